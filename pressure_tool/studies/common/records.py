"""Frozen dataclasses as rows of a table and as objects of summary.json.

A field's name is the column or key. A field whose type is one of the measures below holds SI, and its unit is added
to the name on the way out: `max_flow: Flow` holds m³/s, and is written as `max_flow_lps` or `max_flow_gpm`. Any other
field is written as it is, so its name must end in its unit. A name that Python reserves takes a final underscore.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

import numpy as np

from pressure_tool.units import Display, Measure

SI = Display()
_SIGNIFICANT_DIGITS = 10  # beyond them lies only the noise of arithmetic


@dataclass(frozen=True)
class Measured:
    """Marks a field as holding this measure, in SI."""

    measure: Measure


@dataclass(frozen=True)
class Digits:
    """Marks a field that a CSV file gives with this many significant digits, in place of six decimals."""

    count: int


class Priced(Enum):
    """Marks a field that rests on prices: on those of what is built, on those of water and energy, or on both."""

    COST = "cost"
    SAVING = "saving"
    BOTH = "both"


class _OmittedIfNone:
    pass


class _Nominal:
    pass


Pressure = Annotated[float, Measured("pressure")]  # m
Head = Annotated[float, Measured("head")]  # m
Length = Annotated[float, Measured("length")]  # m
Diameter = Annotated[float, Measured("diameter")]  # m
NominalSize = Annotated[float, Measured("diameter"), _Nominal]  # m; a standard size is shown as it is ordered
Flow = Annotated[float, Measured("flow")]  # m³/s
Velocity = Annotated[float, Measured("velocity")]  # m/s
Volume = Annotated[float, Measured("volume")]  # m³
DailyVolume = Annotated[float, Measured("daily")]  # m³ a day
YearlyVolume = Annotated[float, Measured("yearly")]  # m³ a year
Cost = Annotated[float, Priced.COST]
YearlyMoney = Annotated[float, Priced.SAVING]
PresentValue = Annotated[float, Priced.BOTH]
Payback = Annotated[float, Priced.BOTH]  # years

_Value = TypeVar("_Value")
Omittable = Annotated[_Value | None, _OmittedIfNone]  # where it is None, the summary has no such key


@dataclass(frozen=True)
class Column:
    """One field of a record, as a column of a table or a key of the summary."""

    name: str
    measure: Measure | None = None
    attribute: str = ""  # of the record
    digits: int | None = None
    is_omittable: bool = False
    is_real: bool = False  # its cells are floats, or None
    is_nominal: bool = False
    priced: Priced | None = None

    def heading(self, display: Display) -> str:
        return f"{self.name}_{display.suffix(self.measure)}" if self.measure else self.name

    def factor(self, display: Display) -> float:
        """The SI value of one of the units in which it is shown."""
        return display.factor(self.measure) if self.measure else 1.0

    def shown(self, cell: Any, display: Display) -> Any:
        """The cell in these units, as a plain value."""
        if self.is_nominal and cell is not None:
            cell = display.nominal(cell)
        if self.measure and cell is not None:
            cell = cell / self.factor(display)
        return plain(cell)


@cache
def columns_of(record_type: type[Any]) -> tuple[Column, ...]:
    columns = []
    for item in fields(record_type):
        parts = list(_parts_of(item.type))
        columns.append(
            Column(
                name=item.name.removesuffix("_"),
                measure=next((part.measure for part in parts if isinstance(part, Measured)), None),
                attribute=item.name,
                digits=next((part.count for part in parts if isinstance(part, Digits)), None),
                is_omittable=_OmittedIfNone in parts,
                is_real=float in parts and str not in parts,
                is_nominal=_Nominal in parts,
                priced=next((part for part in parts if isinstance(part, Priced)), None),
            )
        )
    return tuple(columns)


def _parts_of(annotation: Any) -> Iterator[Any]:
    """The types that a union allows, and the marks on them."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        for part in get_args(annotation):
            yield from _parts_of(part)
    else:
        yield annotation


def plain(value: Any) -> Any:
    """As the types that JSON has, with None for a number that is not finite. A record becomes a dictionary in SI."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.{_SIGNIFICANT_DIGITS}g}") if math.isfinite(value) else None
    if isinstance(value, Enum):
        return value.value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if is_dataclass(value):
        return _plain_record(value)
    raise TypeError(f"A {type(value).__name__} cannot be written to a report.")


def _plain_record(record: Any) -> dict[str, Any]:
    record_type: type = type(record)
    values = {}
    for column in columns_of(record_type):
        cell = getattr(record, column.attribute)
        if cell is not None or not column.is_omittable:
            values[column.heading(SI)] = column.shown(cell, SI)
    return values
