"""A table's times, from one column or from a date and a time column, on one clock."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.errors import InputError
from pressure_tool.tables.grid import Row
from pressure_tool.tables.reader import Table
from pressure_tool.tables.times import (
    AmbiguousDate,
    DateOrder,
    Moment,
    date_order,
    from_spreadsheet_serial,
    read_moment,
)
from pressure_tool.units import DAY, HOUR, clock

_UNITS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "d": DAY, "days": DAY}
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d*)?")  # a spreadsheet's count of days, 1982 to 2091
_ORDER_REMEDY = "Settle it with --date-order dmy or --date-order mdy"


@dataclass(frozen=True)
class TimeColumn:
    seconds: dict[int, float]  # by line
    dated: bool
    by_clock: bool  # times of day, as opposed to time elapsed
    zone_s: int | None
    order: DateOrder | None

    @classmethod
    def of(cls, table: Table, rows: Sequence[Row], order: DateOrder | None) -> "TimeColumn | None":
        cells = {row.line: _cell(table, row) for row in rows}
        if not any(cells.values()):
            return None
        order = order or date_order(list(cells.values()))
        heading = table.heading("time")
        unit = _UNITS.get(heading.unit.lower() or heading.words.split()[-1] if heading.words else "")
        are_serials = not unit and all(_SERIAL.fullmatch(cell) for cell in cells.values())
        moments: dict[str, Moment] = {}
        for row in rows:
            cell = cells[row.line]
            if cell in moments:
                continue
            try:
                moment = (
                    from_spreadsheet_serial(float(cell.replace(",", "."))) if are_serials else read_moment(cell, order)
                )
            except ValueError as error:
                remedy = (
                    _ORDER_REMEDY if isinstance(error, AmbiguousDate) else "Write it as 2025-03-14 06:30, 6:30 or 6.5"
                )
                raise table.fault(row, f"the time '{cell[:40]}' {error}", remedy) from None
            if unit and not moment.dated and ":" not in cell:
                moment = Moment(moment.seconds / HOUR * unit, False)
            first = next(iter(moments.values()), moment)
            if moment.dated != first.dated:
                raise table.fault(row, "some times have a date and some have none", "Write them all alike")
            moments[cell] = moment
        by_clock = first.dated or any(":" in cell for cell in moments)
        seconds = {line: _on_zone(moments[cell], first.zone_s) for line, cell in cells.items()}
        if by_clock and not first.dated and not table.has("id"):
            days, last = 0, 0.0
            for line, time in seconds.items():  # a logger that runs past midnight
                days += time < last - DAY / 2
                seconds[line], last = time + days * DAY, time
        return cls(seconds, first.dated, by_clock, first.zone_s, order)

    def parse(self, text: str, option: str, inside: bool) -> float:
        """An option's time on this clock. A time of day alone is on the first day, or the first time `inside` the table."""
        try:
            moment = read_moment(text, self.order)
        except ValueError as error:
            raise InputError(
                f"{option}: '{text}' {error}. Write it as 2025-03-14T06:30, or as in the readings."
            ) from None
        if moment.dated and not self.dated:
            raise InputError(f"{option}: '{text}' has a date, and the readings have none. Write it as they do.")
        first = min(self.seconds.values())
        if self.by_clock and not moment.dated:
            same_day = first // DAY * DAY + moment.seconds
            return same_day + DAY * (same_day < first and same_day + DAY <= max(self.seconds.values()) and inside)
        return _on_zone(moment, self.zone_s)

    def text(self, seconds: float) -> str:
        if not self.dated:
            return clock(seconds)
        return str(
            datetime.datetime.fromordinal(int(seconds // DAY)) + datetime.timedelta(seconds=round(seconds % DAY))
        )


def _cell(table: Table, row: Row) -> str:
    date, time = table.text(row, "date"), table.text(row, "time")
    return f"{date.removesuffix(' 00:00:00')} {time}" if date and time else date or time


def _on_zone(moment: Moment, zone_s: int | None) -> float:
    return moment.seconds if zone_s is None or moment.zone_s is None else moment.seconds - moment.zone_s + zone_s
