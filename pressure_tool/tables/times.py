"""Times and dates as people and loggers write them."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pressure_tool.tables.numbers import ascii_digits
from pressure_tool.units import DAY, HOUR, HOURS_PER_HALF_DAY, MINUTE, MINUTES_PER_HOUR, hour_of_day

DateOrder = Literal["dmy", "mdy"]

_BARE_HOURS = re.compile(r"(\d+(?:[.,]\d*)?)\s*h?")
_OVERLONG_NUMBER = re.compile(r"(?<![\d.,])\d{7}")  # seven digits that are not decimals
_CLOCK = re.compile(
    # 18:30, 18:30:15.5 or 6:30 pm
    r"(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    # 6 pm
    r"|(?P<lone_hour>\d\d?)\s*(?P<lone_half>[ap])\.?m\.?",
    re.IGNORECASE,
)
_ZONE = re.compile(r"\s*(?:z|utc|gmt|(?:utc|gmt)?(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)\s*", re.IGNORECASE)
_LONGEST_MINUTE_S = 61  # with a leap second

_YEAR_LAST_DATE = re.compile(r"(?<![\d:./-])(\d\d?)[./-](\d\d?)[./-]\d{2,4}")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS, 1)}
_MONTH_NAME_LETTERS = 3
_LAST_MONTH = 12
_YEAR_DIGITS = 4
_TWO_DIGIT_YEARS = range(100)
_ASSUMED_CENTURY = 2000
_HIJRI_YEARS = range(1300, 1500)
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()

_NOT_A_MOMENT = "is not a date or a time"


class AmbiguousDate(ValueError):
    """Such as 01/02/2025, where nothing says whether the day or the month comes first."""


@dataclass(frozen=True)
class Moment:
    seconds: float  # from the start of the calendar if dated, else from midnight or the start of the run
    dated: bool
    zone_s: int | None = None  # ahead of UTC, where the text says so


class _Date(NamedTuple):
    """As written, so perhaps not in the calendar."""

    year: int
    month: int
    day: int


def read_moment(cell: str, order: DateOrder | None = None) -> Moment:
    """A date, a time or both. A bare number is hours. Raises ValueError with the cause."""
    text = ascii_digits(cell).strip()
    if _OVERLONG_NUMBER.search(text):
        raise ValueError(_NOT_A_MOMENT)

    bare = _BARE_HOURS.fullmatch(text)
    if bare:
        return Moment(decimal_number(bare[1]) * HOUR, dated=False)

    clock = _CLOCK.search(text)
    if clock is None:
        midnight_s = _day_number(text, order) * DAY
        return Moment(float(midnight_s), dated=True)

    seconds = _clock_seconds(clock)
    before = text[: clock.start()].rstrip("T ,")
    after = text[clock.end() :]
    zone_s = _zone_seconds(after)

    date = before if zone_s is not None else f"{before} {after}"
    if not date.strip():
        return Moment(seconds, dated=False)
    midnight_s = _day_number(date, order) * DAY
    return Moment(midnight_s + seconds, dated=True, zone_s=zone_s)


def decimal_number(text: str) -> float:
    """With a point or a comma: no number in a time has thousands."""
    return float(text.replace(",", "."))


def _clock_seconds(clock: re.Match[str]) -> float:
    hours: float = int(clock["hour"] or clock["lone_hour"])
    minutes = int(clock["minute"] or 0)
    seconds = decimal_number(clock["second"] or "0")
    if minutes >= MINUTES_PER_HOUR or seconds >= _LONGEST_MINUTE_S:
        raise ValueError("is not a time")

    half_of_day = clock["half"] or clock["lone_half"]
    if half_of_day:
        if hours > HOURS_PER_HALF_DAY:
            raise ValueError("is not a time")
        hours = hour_of_day(hours, is_pm=half_of_day.lower() == "p")
    return hours * HOUR + minutes * MINUTE + seconds


def _zone_seconds(text: str) -> int | None:
    """The offset from UTC that the text is, such as Z or +03:30; None if it is anything else."""
    zone = _ZONE.fullmatch(text)
    if zone is None:
        return None
    hours = int(zone["hours"] or 0)
    minutes = int(zone["minutes"] or 0)
    offset_s = hours * HOUR + minutes * MINUTE
    return -offset_s if zone["sign"] == "-" else offset_s


def _day_number(text: str, order: DateOrder | None) -> int:
    """The date's ordinal in the Gregorian calendar."""
    year, month, day = _written_date(text, order)
    if year in _HIJRI_YEARS:
        raise ValueError("looks like a Solar or Lunar Hijri date, and only Gregorian dates are read")
    if year in _TWO_DIGIT_YEARS:
        year += _ASSUMED_CENTURY

    try:
        return datetime.date(year, month, day).toordinal()
    except ValueError:
        raise ValueError("is not a date in the calendar") from None


def _written_date(text: str, order: DateOrder | None) -> _Date:
    """From three numbers, or from two and the name of a month."""
    digit_runs = re.findall(r"\d+", text)
    months = _named_months(text)
    has_three_parts = len(digit_runs) + len(months) == len(_Date._fields)
    if not has_three_parts or len(months) > 1 or max(map(len, digit_runs)) > _YEAR_DIGITS:
        raise ValueError(_NOT_A_MOMENT)

    numbers = [int(digits) for digits in digit_runs]
    is_year_first = len(digit_runs[0]) == _YEAR_DIGITS
    if months:
        year, day = numbers if is_year_first else reversed(numbers)
        return _Date(year, months[0], day)
    if is_year_first:
        return _Date(*numbers)

    first, second, year = numbers
    if (order or _order_of(first, second)) == "mdy":
        return _Date(year, month=first, day=second)
    return _Date(year, month=second, day=first)


def _named_months(text: str) -> list[int]:
    word_starts = [word[:_MONTH_NAME_LETTERS] for word in re.findall("[a-z]+", text.lower())]
    return [_MONTH_NUMBERS[start] for start in word_starts if start in _MONTH_NUMBERS]


def _order_of(first: int, second: int) -> DateOrder:
    """Of the two numbers before the year, where only this date can tell."""
    if second > _LAST_MONTH:
        return "mdy"
    if first > _LAST_MONTH or first == second:
        return "dmy"
    raise AmbiguousDate("could be day/month or month/day")


def date_order(cells: Sequence[str]) -> DateOrder | None:
    """The order that some date in a column proves, by a number above 12."""
    for cell in cells:
        date = _YEAR_LAST_DATE.search(ascii_digits(cell))
        if date is None:
            continue
        first, second = map(int, date.groups())
        if first > _LAST_MONTH:
            return "dmy"
        if second > _LAST_MONTH:
            return "mdy"
    return None


def from_spreadsheet_serial(days: float) -> Moment:
    """A spreadsheet holds a date and time as the days since its epoch."""
    return Moment(round((_SPREADSHEET_EPOCH + days) * DAY), dated=True)
