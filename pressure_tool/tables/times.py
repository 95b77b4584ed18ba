"""Times and dates as people and loggers write them."""

import datetime
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from pressure_tool.tables.numbers import ascii_digits
from pressure_tool.tables.time_words import ZONE_ABBREVIATION, is_afternoon, month_number
from pressure_tool.units import DAY, HOUR, HOURS_PER_HALF_DAY, MINUTE, MINUTES_PER_HOUR, hour_of_day

DateOrder = Literal["dmy", "mdy"]

_BARE_HOURS = re.compile(r"(\d+(?:[.,]\d*)?)\s*h?")
_OVERLONG_NUMBER = re.compile(r"(?<![\d.,])\d{7}")  # seven digits that are not decimals
_CLOCK = re.compile(
    # 18:30 or 18:30:15.5
    r"(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    # the 6 of 6 pm
    r"|(?<!\d)(?P<lone_hour>\d\d?)(?=\s*[ap]\.?\s?m\b)",
    re.IGNORECASE,
)
# Other ways to write a date or a time, and the same with hyphens and colons.
_RESPELLINGS = (
    (re.compile(r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[T _-]?([0-2]\d)([0-5]\d)([0-5]\d)?(?!\d)"), r"\1-\2-\3 \4:\5:\6"),
    (re.compile(r"^((?:19|20)\d\d)([01]\d)([0-3]\d)(?!\d)"), r"\1-\2-\3"),
    (re.compile(r"(?<!\d)(\d\d?) ?h ?(\d\d)(?![\d./-])"), r"\1:\2"),
    (re.compile(r"(\d\d?) ?[時时시] ?(\d\d) ?[分분](?: ?(\d\d) ?[秒초])?"), r"\1:\2:\3"),
    (re.compile(r"(\d[./-]\w+[./-]\d+\.?,?(?:T| +(?:klo? )?))(\d\d?)\.(\d\d)\.(\d\d)"), r"\1\2:\3:\4"),
    (re.compile(r"(\d\.\d+\.\d+\.?,? +(?:klo? )?)(\d\d?)\.(\d\d)(?!\d)"), r"\1\2:\3"),
    (re.compile(r"(:\d\d):(?!\d)"), r"\1"),  # without seconds
)
_UNIX_TIME = re.compile(r"\d{9,19}(?:[.,]\d+)?")
_UNIX_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
UNIX_EPOCH_S = datetime.date(1970, 1, 1).toordinal() * DAY
EARLIEST_UNIX_S = 600_000_000  # 1989
_LATEST_UNIX_S = 4_100_000_000  # 2099
_ZONE = re.compile(
    r"\s*(?:z|utc|gmt|(?:utc|gmt)? ?(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)\s*(?:[(\[].*)?",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\s\d.,:;/+()\[\]_-]+")
_UP_TO_A_NUMBER = re.compile(r"[^\d+-]*")
_LONGEST_TEXT = 80
_REMEMBERED_TEXTS = 4096
_LONGEST_MINUTE_S = 61  # with a leap second

_YEAR_LAST_DATE = re.compile(r"(?<![\d:./-])(\d\d?)[./-](\d\d?)[./-]\d{2,4}")
_BESIDE_A_DAY = ("st", "nd", "rd", "th", "of", "de", "del", "er")
_LAST_MONTH = 12
_YEAR_DIGITS = 4
_TWO_DIGIT_YEARS = range(100)
_ASSUMED_CENTURY = 2000
_HIJRI_YEARS = range(1300, 1500)
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()

_NOT_A_MOMENT = "is not a date or a time"


class AmbiguousDate(ValueError):
    """Such as 01/02/2025, where nothing says whether the day or the month comes first."""


class Moment(NamedTuple):
    seconds: float  # from the start of the calendar if dated, else from midnight or the start of the run
    dated: bool
    zone_s: int | None = None  # ahead of UTC, where the text says so


class _AroundClock(NamedTuple):
    day: int | None  # its ordinal
    is_pm: bool | None  # None on a clock of 24 hours
    zone_s: int | None


class _Date(NamedTuple):
    """As written, so perhaps not in the calendar."""

    year: int
    month: int
    day: int


def read_moment(cell: str, order: DateOrder | None = None) -> Moment:
    """A date, a time or both. A short number is hours, and a long one Unix time. Raises ValueError with the cause."""
    text = ascii_digits(cell).strip()
    if len(text) > _LONGEST_TEXT:
        raise ValueError(_NOT_A_MOMENT)
    if ":" not in text or text[:8].isdigit():
        for pattern, spelling in _RESPELLINGS:
            text = pattern.sub(spelling, text)

    if _UNIX_TIME.fullmatch(text):
        return from_unix_time(decimal_number(text))
    if _OVERLONG_NUMBER.search(text):
        raise ValueError(_NOT_A_MOMENT)
    bare = _BARE_HOURS.fullmatch(text)
    if bare:
        return Moment(decimal_number(bare[1]) * HOUR, dated=False)

    clock = _CLOCK.search(text)
    if clock is None:
        midnight_s = _day_number(text, order) * DAY
        return Moment(float(midnight_s), dated=True)

    around = _around_clock(text[: clock.start()], text[clock.end() :], order)
    seconds = _clock_seconds(clock, around.is_pm)
    if around.day is None:
        return Moment(seconds, dated=False)
    if seconds > DAY:
        raise ValueError("is not a time")
    return Moment(around.day * DAY + seconds, dated=True, zone_s=around.zone_s)


@lru_cache(_REMEMBERED_TEXTS)
def _around_clock(before: str, after: str, order: DateOrder | None) -> _AroundClock:
    """A logger repeats all of this for a whole day."""
    words_after = _WORD.findall(_up_to_a_number(after))
    words_before = _WORD.findall(_up_to_a_number(before[::-1])[::-1])[::-1]
    zone_s = next((zone for start in range(len(after)) if (zone := _zone_from(after, start)) is not None), None)
    if zone_s is not None:
        words_after = [word for word in words_after if not _ZONE.fullmatch(word)]
        after = ""

    date = f"{before} {after}"
    day = _day_number(date, order) if any(map(str.isdigit, date)) else None
    is_pm = is_afternoon(words_after, is_before=False)
    if is_pm is None:
        is_pm = is_afternoon(words_before, is_before=True)
    return _AroundClock(day, is_pm, zone_s)


def _up_to_a_number(text: str) -> str:
    start = _UP_TO_A_NUMBER.match(text)
    return start[0].partition("(")[0] if start else ""


def _zone_from(text: str, start: int) -> int | None:
    """A mark such as "PM" may stand before the zone, but no date."""
    follows_a_word = start > 0 and text[start - 1].isalpha() and text[start].isalpha()
    return None if follows_a_word or any(map(str.isdigit, text[:start])) else zone_seconds(text[start:])


def from_unix_time(count: float) -> Moment:
    """Of seconds, or of thousandths, millionths or billionths of one, since 1970 in UTC."""
    for unit_s in _UNIX_UNITS_S:
        if EARLIEST_UNIX_S <= count * unit_s <= _LATEST_UNIX_S:
            return Moment(UNIX_EPOCH_S + round(count * unit_s, 3), dated=True, zone_s=0)
    raise ValueError(_NOT_A_MOMENT)


def decimal_number(text: str) -> float:
    """With a point or a comma: no number in a time has thousands."""
    return float(text.replace(",", "."))


def _clock_seconds(clock: re.Match[str], is_pm: bool | None) -> float:
    hours: float = int(clock["hour"] or clock["lone_hour"])
    minutes = int(clock["minute"] or 0)
    seconds = decimal_number(clock["second"] or "0")
    if minutes >= MINUTES_PER_HOUR or seconds >= _LONGEST_MINUTE_S:
        raise ValueError("is not a time")

    if is_pm is not None:
        if hours > HOURS_PER_HALF_DAY:
            raise ValueError("is not a time")
        hours = hour_of_day(hours, is_pm=is_pm)
    return hours * HOUR + minutes * MINUTE + seconds


def zone_seconds(text: str) -> int | None:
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
    months = _named_months(text) if len(digit_runs) == len(_Date._fields) - 1 else []
    has_three_parts = len(digit_runs) + len(months) == len(_Date._fields)
    if not has_three_parts or max(map(len, digit_runs)) > _YEAR_DIGITS:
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
    """The month, if one is named: between the two numbers, or else just before them, where a weekday may stand too."""
    before, between, _ = re.split(r"\d+", text)
    words = [word for word in _WORD.findall(between) if word.lower() not in _BESIDE_A_DAY]
    words = [word for word in words if not ZONE_ABBREVIATION.fullmatch(word)]
    month = month_number("".join(words or _WORD.findall(before)[-1:]))
    return [month] if month else []


def _order_of(first: int, second: int) -> DateOrder:
    """Of the two numbers before the year, where only this date can tell."""
    if second > _LAST_MONTH:
        return "mdy"
    if first > _LAST_MONTH or first == second:
        return "dmy"
    raise AmbiguousDate("could be day/month or month/day")


def has_year_last(cell: str) -> bool:
    return bool(_YEAR_LAST_DATE.search(ascii_digits(cell)))


def date_order(cells: Iterable[str]) -> DateOrder | None:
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
