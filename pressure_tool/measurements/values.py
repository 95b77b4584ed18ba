"""A column of cells as numbers. Plain ones are converted all at once, and only the others one by one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.tables.cells import Uncalculated, cleaned
from pressure_tool.tables.numbers import NumberStyle, starts_like_a_number
from pressure_tool.tables.plain_cells import PlainColumn

_EMPTY = ("", "nan", "NaN", "NA", "null", "NULL", "None")  # as programs write a cell that has nothing
_NOT_IN_PLAIN_NUMBERS = ("_", "٫")  # though Python would read the one, and the other is a decimal mark


class Values(NamedTuple):
    numbers: Floats  # NaN where there is none
    is_filled: Flags  # the cell is not empty
    faults: dict[int, str]  # by row: the cause, where it starts like a number and is none


def read_values(cells: Sequence[str], style: NumberStyle, unit: str = "") -> Values:
    """`unit` may follow a number."""
    numbers = _numbers_in_text(cells, style) if isinstance(cells, PlainColumn) else _plain_numbers(cells, style)

    is_filled = np.ones(len(cells), bool)
    faults = {}
    remembered: dict[tuple[type, str], float | str | None] = {}
    for row in np.flatnonzero(~np.isfinite(numbers)).tolist():
        cell = cells[row]
        key = (type(cell), cell)
        if key not in remembered:
            remembered[key] = _one_value(cleaned(cell), style, unit)
        value = remembered[key]
        numbers[row] = value if isinstance(value, float) else math.nan
        if value is None:
            is_filled[row] = False
        elif isinstance(value, str):
            faults[row] = value
    return Values(numbers, is_filled, faults)


def _numbers_in_text(column: PlainColumn, style: NumberStyle) -> Floats:
    numbers, marks, _ = column.decimals
    is_certain = marks == 0
    for mark in filter(style.is_always_decimal, ".,"):
        is_certain |= marks == ord(mark)
    certain = np.where(is_certain, numbers, np.nan)
    others = np.flatnonzero(np.isnan(numbers))
    certain[others] = _plain_numbers(column.at(others), style)
    return certain


def _plain_numbers(cells: Sequence[str], style: NumberStyle) -> Floats:
    """NaN for all that are not certain."""
    joined = "\n".join(cells)
    if "," in joined and "." not in joined and style.is_always_decimal(","):
        cells = [cell.replace(",", ".") for cell in cells]
    elif ("." in joined and not style.is_always_decimal(".")) or any(mark in joined for mark in _NOT_IN_PLAIN_NUMBERS):
        return np.full(len(cells), np.nan)
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return np.fromiter(map(_number_or_nan, cells), float, len(cells))


def _number_or_nan(cell: str) -> float:
    try:
        return float(cell) if cell else math.nan
    except ValueError:
        return math.nan


def _one_value(cell: str, style: NumberStyle, unit: str) -> float | str | None:
    """None for an empty cell, NaN for a text, and the cause for what is neither that nor a number."""
    if cell in _EMPTY:
        return None
    if isinstance(cell, Uncalculated):
        return "is a formula whose value was not saved"
    if not starts_like_a_number(cell):
        return math.nan
    try:
        return style.read(cell.removesuffix(unit).strip(), most=math.inf)
    except ValueError as error:
        return str(error)
