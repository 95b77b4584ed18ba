"""The times in a file's column, or in a column of dates and one of times."""

import datetime
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import InputError, excerpt
from pressure_tool.measurements.zones import offset_in
from pressure_tool.tables.cells import Row, cleaned
from pressure_tool.tables.headings import Heading
from pressure_tool.tables.numbers import ascii_digits
from pressure_tool.tables.stream import Block
from pressure_tool.tables.times import (
    EARLIEST_UNIX_S,
    AmbiguousDate,
    DateOrder,
    Moment,
    decimal_number,
    from_spreadsheet_serial,
    read_moment,
)
from pressure_tool.units import DAY, HOUR, MINUTE

_SPELLINGS = {
    1e-3: "ms msec millis millisecond milliseconds",
    1: "s sec secs second seconds seg segundos sek sekunden secondes secondi с сек",
    MINUTE: "m min mins minute minutes minutos minuten minuti мин",
    HOUR: "h hr hrs hour hours hora horas std stunden heure heures ore uur ч",
    DAY: "d days días dias tage jours giorni",
}
_SECONDS_PER_UNIT = {word: unit_s for unit_s, words in _SPELLINGS.items() for word in words.split()}
# In brackets, these tell how a time is written, and not its unit.
_NO_UNIT = re.compile(r".*(?::|utc|gmt|local|unix|epoch|excel|serial|decimal|24|hhmm|yy).*|", re.IGNORECASE)
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?")
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d*)?")  # a spreadsheet's count of days, 1982 to 2091
_DAY_FIRST = re.compile(r"\bdd?\W?mm?\W?yy", re.IGNORECASE)
_MONTH_FIRST = re.compile(r"\bmm?\W?dd?\W?yy", re.IGNORECASE)
_WHOLE_HOUR = re.compile(r"\d\d?")
_DATE_AND_HOUR = re.compile(r"(?:19|20)\d{8}")
_SPREADSHEET_DAY_ZERO = ("1899-12-30 ", "1899-12-31 ", "1900-01-01 ")  # which a time alone may come with
_MIDNIGHT_JUMP_S = DAY / 2  # a time of day that falls back by more than this is on the next day
_SHORT_NUMBER = 30_000  # less than any date as a number
_MOST_REMEMBERED = 300_000
_ORDER_REMEDY = "Settle it with --date-order dmy or --date-order mdy"
_SPELLING_REMEDY = "Write it as 2025-03-14 06:30, 6:30 or 6.5"


@dataclass(frozen=True)
class TimeColumns:
    """Where a file has its times."""

    date: int | None
    time: int | None
    heading: Heading
    offset_s: int | None = None  # from UTC, as the lines above the table state it
    is_elapsed: bool = False  # even if it is written as 6:30

    def text(self, row: Row) -> str:
        return _joined(row.cell(self.date), row.cell(self.time))

    def cells(self, block: Block) -> Sequence[str]:
        if self.date is None or self.time is None:
            return block.columns[self.time if self.date is None else self.date]  # type: ignore[index]
        return list(map(_joined, block.columns[self.date], block.columns[self.time]))

    @property
    def stated_order(self) -> DateOrder | None:
        """By a heading such as "Date (dd/mm/yyyy)"."""
        text = f"{self.heading.text} {self.heading.unit}"
        return "dmy" if _DAY_FIRST.search(text) else "mdy" if _MONTH_FIRST.search(text) else None


def _joined(date: str, time: str) -> str:
    """A workbook's date may come with a midnight of its own, and its time with a day."""
    date, time = date.strip(), time.strip()
    if not date or not time:
        return date or time
    if time.startswith(_SPREADSHEET_DAY_ZERO):
        time = time.partition(" ")[2]
    return f"{date.removesuffix(' 00:00:00')} {time}{':00' if _WHOLE_HOUR.fullmatch(time) else ''}"


def is_a_time(text: str) -> bool:
    return _in_either_order(text) is not None or bool(_NUMBER.fullmatch(text))


def is_unit_of_time(text: str) -> bool:
    return text.lower() in _SECONDS_PER_UNIT


def is_dated(text: str) -> bool:
    moment = _in_either_order(text)
    return moment is not None and moment.dated and not text.startswith(_SPREADSHEET_DAY_ZERO)


def _in_either_order(text: str) -> Moment | None:
    for order in get_args(DateOrder):
        with suppress(ValueError):
            return read_moment(text, order)
    return None


class Times(NamedTuple):
    """Of some rows. Both are NaN where the text is no time, and the offset also where it has none."""

    seconds: Floats  # as written
    offsets_s: Floats


class Form(NamedTuple):
    """How a column writes its times. Columns of the same form share what has been read."""

    order: DateOrder | None
    unit_s: float | None  # of a bare number; None for hours, where nothing says so
    are_serials: bool
    are_dates_with_hours: bool  # such as 2025031715, which could be Unix time too


Remembered = dict[Form, dict[str, tuple[float, float, bool]]]


class Stamps:
    """Reads one column's times, block by block."""

    def __init__(
        self, columns: TimeColumns, sample: Sequence[str], order: DateOrder | None, name: str, remembered: Remembered
    ) -> None:
        """`sample` are the first of them."""
        self._columns = columns
        self._name = name
        sample = [ascii_digits(text) for text in sample if text[:1].isdigit()]
        unit_s = _unit_seconds(columns.heading, sample, name)
        is_in_days = unit_s is None or unit_s == DAY
        self._form = Form(
            order=order,
            unit_s=unit_s,
            are_serials=is_in_days and bool(sample) and all(map(_SERIAL.fullmatch, sample)),
            are_dates_with_hours=unit_s is None and bool(sample) and all(map(_is_date_and_hour, sample)),
        )
        self._known = remembered.setdefault(self._form, {})
        self._offset_s = offset_in(f"{columns.heading.text} {columns.heading.unit}")
        if self._offset_s is None:
            self._offset_s = columns.offset_s

        self.dated: bool | None = None  # until a time has been read
        self._has_colons = any(":" in text for text in sample) and not columns.is_elapsed
        self._last_s = 0.0
        self._days = 0

    @property
    def by_clock(self) -> bool:
        return bool(self.dated) or self._has_colons

    def read(self, block: Block, is_one_series: bool) -> Times:
        """With a column of IDs, the times may fall back because the next sensor begins. In one series, a day does."""
        cells = self._columns.cells(block)
        if len(self._known) > _MOST_REMEMBERED:
            self._known.clear()
        distinct = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
        table = np.array([self._known.get(cell) or self._remember(cell) for cell in distinct])
        seconds, offsets_s, is_dated = table[np.fromiter(map(distinct.__getitem__, cells), int, len(cells))].T

        is_time = ~np.isnan(seconds)
        if self.dated is None and is_time.any():
            self.dated = bool(is_dated[is_time][0])
        seconds = np.where(is_dated == self.dated, seconds, np.nan)
        if self.dated and self._offset_s is not None:
            offsets_s = np.where(np.isnan(offsets_s), self._offset_s, offsets_s)
        if is_one_series and self._has_colons and not self.dated:
            self._count_past_midnight(seconds)
        return Times(seconds, offsets_s)

    def refusal(self, row: Row) -> InputError:
        """Of a row that has readings, and no time that could be read."""
        text = self._columns.text(row)
        cause, remedy = "some times have a date and some have none", "Write them all alike"
        try:
            self._moment(text)
        except ValueError as error:
            cause = f"the time '{excerpt(text)}' {error}"
            remedy = _ORDER_REMEDY if isinstance(error, AmbiguousDate) else _SPELLING_REMEDY
        return InputError(f"{self._name}, line {row.line}: {cause}. {remedy}.")

    def _remember(self, cell: str) -> tuple[float, float, bool]:
        try:
            moment = self._moment(cleaned(cell))
            self._known[cell] = (moment.seconds, math.nan if moment.zone_s is None else moment.zone_s, moment.dated)
        except ValueError:
            self._known[cell] = (math.nan, math.nan, False)
        return self._known[cell]

    def _moment(self, text: str) -> Moment:
        order, unit_s, are_serials, are_dates_with_hours = self._form
        if are_serials and _SERIAL.fullmatch(text):
            return from_spreadsheet_serial(decimal_number(text))
        if are_dates_with_hours:
            return read_moment(f"{text}00")
        if unit_s is None or not _NUMBER.fullmatch(text):
            return read_moment(text, order)
        seconds = decimal_number(text) * unit_s
        if seconds < EARLIEST_UNIX_S:
            return Moment(seconds, dated=False)
        return read_moment(text)  # Unix time, or a date without marks

    def _count_past_midnight(self, seconds: Floats) -> None:
        is_time = ~np.isnan(seconds)
        if is_time.any():
            of_day = seconds[is_time]
            days = self._days + np.cumsum(np.diff(of_day, prepend=self._last_s) < -_MIDNIGHT_JUMP_S)
            self._last_s, self._days = of_day[-1], days[-1]
            seconds[is_time] += days * DAY


def _is_date_and_hour(text: str) -> bool:
    try:
        return bool(_DATE_AND_HOUR.fullmatch(text) and datetime.datetime.strptime(text, "%Y%m%d%H"))
    except ValueError:
        return False


def _unit_seconds(heading: Heading, sample: Sequence[str], name: str) -> float | None:
    """The unit of a heading such as "Time (mins)" or "minutes since start". None where it names none."""
    for words in (Heading.of(heading.unit).words, heading.words):
        named = {_SECONDS_PER_UNIT[word] for word in words.split() if word in _SECONDS_PER_UNIT}
        if len(named) == 1 and not re.search(r"\d", heading.unit):
            return named.pop()

    are_short_numbers = sample and all(
        _NUMBER.fullmatch(text) and decimal_number(text) < _SHORT_NUMBER for text in sample
    )
    if are_short_numbers and not _NO_UNIT.fullmatch(heading.unit):
        raise InputError(
            f"{name}: '{heading.unit}' is not a unit of time. Head the column 'Time (h)', or (min) or (s)."
        )
    return None
