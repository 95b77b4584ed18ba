"""Times and dates as people and loggers write them."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pressure_tool.tables.numbers import ascii_digits
from pressure_tool.units import DAY, HOUR

DateOrder = Literal["dmy", "mdy"]
_CLOCK = re.compile(r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?|(\d\d?)\s*([ap])\.?m\.?", re.IGNORECASE)
_ZONE = re.compile(r"\s*(?:z|utc|gmt|(?:utc|gmt)?([-+])(\d\d):?(\d\d)?)\s*", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()


class AmbiguousDate(ValueError):
    pass


@dataclass(frozen=True)
class Moment:
    seconds: float  # from the start of the calendar if dated, else from midnight or the start of the run
    dated: bool
    zone_s: int | None = None


def read_moment(cell: str, order: DateOrder | None = None) -> Moment:
    """Raises ValueError with the cause. A bare number is hours."""
    text = ascii_digits(cell).strip()
    if re.search(r"(?<![\d.,])\d{7}", text):
        raise ValueError("is not a date or a time")
    if bare := re.fullmatch(r"(\d+(?:[.,]\d*)?)\s*h?", text):
        return Moment(float(bare[1].replace(",", ".")) * HOUR, False)
    seconds, zone = 0.0, None
    if clock := _CLOCK.search(text):
        hours, half = int(clock[1] or clock[5]), (clock[4] or clock[6] or "").lower()
        minutes, rest = int(clock[2] or 0), float((clock[3] or "0").replace(",", "."))
        if minutes > 59 or rest >= 61 or (half and hours > 12):
            raise ValueError("is not a time")
        seconds = (hours % 12 + 12 * (half == "p") if half else hours) * HOUR + minutes * 60 + rest
        after = text[clock.end() :]
        if offset := _ZONE.fullmatch(after):
            zone, after = int(f"{offset[1] or '+'}1") * (int(offset[2] or 0) * HOUR + int(offset[3] or 0) * 60), ""
        text = (text[: clock.start()].rstrip("T ,") + " " + after).strip()
        if not text:
            return Moment(seconds, False)
    return Moment(_day_number(text, order) * DAY + seconds, True, zone)


def _day_number(text: str, order: DateOrder | None) -> int:
    parts = re.findall(r"\d+", text)
    named = [_MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]+", text.lower()) if word[:3] in _MONTHS]
    if len(parts) + len(named) != 3 or len(named) > 1 or max(map(len, parts)) > 4:
        raise ValueError("is not a date or a time")
    numbers = [int(part) for part in parts]
    if named:
        month, (year, day) = named[0], numbers if len(parts[0]) == 4 else numbers[::-1]
    elif len(parts[0]) == 4:
        year, month, day = numbers
    else:
        day, month, year = numbers
        if order is None and day <= 12 and month <= 12 and day != month:
            raise AmbiguousDate("could be day/month or month/day")
        if order == "mdy" or (order is None and month > 12):
            day, month = month, day
    if 1300 <= year < 1500:
        raise ValueError("looks like a Solar or Lunar Hijri date, and only Gregorian dates are read")
    try:
        return datetime.date(year + 2000 * (year < 100), month, day).toordinal()
    except ValueError:
        raise ValueError("is not a date in the calendar") from None


def date_order(cells: Sequence[str]) -> DateOrder | None:
    """The order that some date in a column proves, by a number above 12."""
    for cell in cells:
        if parts := re.search(r"(?<![\d:./-])(\d\d?)[./-](\d\d?)[./-]\d{2,4}", ascii_digits(cell)):
            if int(parts[1]) > 12:
                return "dmy"
            if int(parts[2]) > 12:
                return "mdy"
    return None


def from_spreadsheet_serial(days: float) -> Moment:
    return Moment(round((_SPREADSHEET_EPOCH + days) * DAY), True)
