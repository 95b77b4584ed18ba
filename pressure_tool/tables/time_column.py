"""A table's times, from one column or from a date and a time column, on one clock."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pressure_tool.errors import InputError, excerpt
from pressure_tool.tables.grid import Row
from pressure_tool.tables.headings import Heading
from pressure_tool.tables.reader import Table
from pressure_tool.tables.times import (
    AmbiguousDate,
    DateOrder,
    Moment,
    date_order,
    decimal_number,
    from_spreadsheet_serial,
    read_moment,
)
from pressure_tool.units import DAY, HOUR, MINUTE, clock

# What a heading may say in place of hours.
_SECONDS_PER_UNIT = {
    "s": 1,
    "sec": 1,
    "seconds": 1,
    "min": MINUTE,
    "minutes": MINUTE,
    "d": DAY,
    "days": DAY,
}
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d*)?")  # a spreadsheet's count of days, 1982 to 2091
_MIDNIGHT_JUMP_S = DAY / 2  # a time of day that falls back by more than this is on the next day
_ORDER_REMEDY = "Settle it with --date-order dmy or --date-order mdy"
_SPELLING_REMEDY = "Write it as 2025-03-14 06:30, 6:30 or 6.5"


@dataclass(frozen=True)
class TimeColumn:
    seconds: dict[int, float]  # by line, counted as in a Moment
    dated: bool
    by_clock: bool  # times of day, as opposed to time elapsed
    zone_s: int | None  # the first row's; times in other zones are moved to it
    order: DateOrder | None

    @classmethod
    def of(cls, table: Table, rows: Sequence[Row], order: DateOrder | None) -> "TimeColumn | None":
        """From the fields "date" and "time". None if both are empty in all these rows."""
        cells = {row.line: _date_and_time(table, row) for row in rows}
        if not any(cells.values()):
            return None

        order = order or date_order(list(cells.values()))
        moments = _read_moments(table, rows, cells, order)
        first = moments[cells[rows[0].line]]
        by_clock = first.dated or any(":" in cell for cell in moments)
        seconds = {line: _on_zone(moments[cell], first.zone_s) for line, cell in cells.items()}

        # With a column of IDs, the times may fall back because the next sensor begins.
        is_one_series = not table.has("id")
        if by_clock and not first.dated and is_one_series:
            seconds = _counted_past_midnight(seconds)
        return cls(seconds, dated=first.dated, by_clock=by_clock, zone_s=first.zone_s, order=order)

    def parse(self, text: str, option: str, inside: bool) -> float:
        """An option's time on this clock.

        A time of day alone is on the first day. If it should lie `inside` the table, it may be on the second.
        """
        try:
            moment = read_moment(text, self.order)
        except ValueError as error:
            raise InputError(
                f"{option}: '{text}' {error}. Write it as 2025-03-14T06:30, or as in the readings."
            ) from None
        if moment.dated and not self.dated:
            raise InputError(f"{option}: '{text}' has a date, and the readings have none. Write it as they do.")

        if moment.dated or not self.by_clock:
            return _on_zone(moment, self.zone_s)

        first_s = min(self.seconds.values())
        last_s = max(self.seconds.values())
        on_first_day = first_s // DAY * DAY + moment.seconds
        on_second_day = on_first_day + DAY
        if inside and on_first_day < first_s and on_second_day <= last_s:
            return on_second_day
        return on_first_day

    def text(self, seconds: float) -> str:
        """A time on this clock, for a report: with its date where the table has dates."""
        if not self.dated:
            return clock(seconds)
        midnight = datetime.datetime.fromordinal(int(seconds // DAY))
        time_of_day = datetime.timedelta(seconds=round(seconds % DAY))
        return str(midnight + time_of_day)


def _date_and_time(table: Table, row: Row) -> str:
    date = table.text(row, "date")
    time = table.text(row, "time")
    if date and time:
        # A workbook's date may come with a midnight of its own.
        return f"{date.removesuffix(' 00:00:00')} {time}"
    return date or time


def _read_moments(
    table: Table, rows: Sequence[Row], cells: Mapping[int, str], order: DateOrder | None
) -> dict[str, Moment]:
    """By the text of a cell, since many rows may share one. `cells` are by line."""
    unit_s = _unit_seconds(table.heading("time"))
    are_serials = unit_s is None and all(_SERIAL.fullmatch(cell) for cell in cells.values())

    moments: dict[str, Moment] = {}
    for row in rows:
        cell = cells[row.line]
        if cell in moments:
            continue

        try:
            moment = from_spreadsheet_serial(decimal_number(cell)) if are_serials else _moment(cell, order, unit_s)
        except ValueError as error:
            remedy = _ORDER_REMEDY if isinstance(error, AmbiguousDate) else _SPELLING_REMEDY
            raise table.fault(row, f"the time '{excerpt(cell)}' {error}", remedy) from None

        first = next(iter(moments.values()), moment)
        if moment.dated != first.dated:
            raise table.fault(row, "some times have a date and some have none", "Write them all alike")
        moments[cell] = moment
    return moments


def _unit_seconds(heading: Heading) -> int | None:
    """The unit of a heading such as "time (min)" or "elapsed seconds". None for hours, or where it names none."""
    words = heading.words.split()
    if not words:
        return None
    unit = heading.unit.lower() or words[-1]
    return _SECONDS_PER_UNIT.get(unit)


def _moment(cell: str, order: DateOrder | None, unit_s: int | None) -> Moment:
    """As `read_moment`, but a bare number is in the heading's unit."""
    moment = read_moment(cell, order)
    is_bare_number = not moment.dated and ":" not in cell
    if unit_s is None or not is_bare_number:
        return moment
    number = moment.seconds / HOUR
    return Moment(number * unit_s, dated=False)


def _counted_past_midnight(times_of_day: Mapping[int, float]) -> dict[int, float]:
    """By line: seconds from the first midnight, for a logger that runs on into further days."""
    seconds = {}
    days = 0
    previous = 0.0
    for line, time in times_of_day.items():
        if time < previous - _MIDNIGHT_JUMP_S:
            days += 1
        seconds[line] = time + days * DAY
        previous = time
    return seconds


def _on_zone(moment: Moment, zone_s: int | None) -> float:
    """The moment's seconds on a clock that is `zone_s` ahead of UTC."""
    if zone_s is None or moment.zone_s is None:
        return moment.seconds
    return moment.seconds - moment.zone_s + zone_s
