"""Numbers written with a decimal comma, as a program does on a computer set to such a language."""

import re

from pressure_tool.errors import Fault
from pressure_tool.network.columns import ID
from pressure_tool.network.document import NAMING_SECTIONS, NO_HYDRAULICS, Line

_COMMA_NUMBER = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_POINT_NUMBER = re.compile(r"[-+]?\d*\.\d+")


def with_decimal_points(lines: list[Line], notes: list[str], faults: list[Fault]) -> list[Line]:
    """1,5 becomes 1.5.

    1,500 could hold thousands. It is a fault unless another number proves that the file's commas mark decimals,
    and no number in its section has a point.
    """
    suspects = [index for index, line in enumerate(lines) if "," in line.text and line.tokens]
    if not suspects:
        return lines

    ids = {line.id for line in lines if line.tokens and line.section in NAMING_SECTIONS}
    numbers_by_line = {}
    for index in suspects:
        numbers = _comma_numbers(lines[index], ids)
        if numbers:
            numbers_by_line[index] = numbers
    if not numbers_by_line:
        return lines

    commas_are_decimal = any(_proves_decimal_commas(numbers) for numbers in numbers_by_line.values())
    sections_with_points = {line.section for line in lines if _has_decimal_point(line, ids)}

    mended = list(lines)
    for index, numbers in numbers_by_line.items():
        line = lines[index]
        is_certain = commas_are_decimal and line.section not in sections_with_points
        if not is_certain and line.section not in NO_HYDRAULICS:
            faults += _ambiguities(line, numbers)
        with_points = {column: number.replace(",", ".") for column, number in numbers.items()}
        mended[index] = line.with_tokens(with_points)

    first = lines[min(numbers_by_line)]
    notes.append(f"Decimal commas were read as points, first on line {first.number}.")
    return mended


def _comma_numbers(line: Line, ids: set[str]) -> dict[int, str]:
    """By column. An ID may look like a number, and is none."""
    return {
        column: token
        for column, token in enumerate(line.tokens)
        if column != ID and token not in ids and _COMMA_NUMBER.fullmatch(token)
    }


def _proves_decimal_commas(numbers: dict[int, str]) -> bool:
    return any(not _MAYBE_THOUSANDS.fullmatch(number) for number in numbers.values())


def _has_decimal_point(line: Line, ids: set[str]) -> bool:
    after_id = line.tokens[ID + 1 :]
    return any(_POINT_NUMBER.fullmatch(token) and token not in ids for token in after_id)


def _ambiguities(line: Line, numbers: dict[int, str]) -> list[Fault]:
    return [
        Fault(line.number, f"the comma in '{number}' may mark decimals or thousands", "Write it without a comma")
        for number in numbers.values()
        if _MAYBE_THOUSANDS.fullmatch(number)
    ]
