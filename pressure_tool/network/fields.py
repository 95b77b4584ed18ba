"""Reading the items of a line, with a list of faults in place of the first exception."""

import re
from collections.abc import Container

from pressure_tool.errors import WHOLE_FILE, Fault, excerpt
from pressure_tool.network.document import Line
from pressure_tool.units import DAY, HOUR, HOURS_PER_HALF_DAY, MINUTE, MINUTES_PER_HOUR, hour_of_day

LARGEST_NUMBER = 1e15
MOST_LINE_CHARACTERS_QUOTED = 60

# What an item is taken for after a fault, so that reading can go on.
STAND_IN_NUMBER = 1.0
_STAND_IN_TIME_S = HOUR

_TIME = re.compile(r"(?P<hours>\d+\.?\d*|\.\d+)(?::(?P<minutes>\d+\.?\d*))?(?::(?P<seconds>\d+\.?\d*))?", re.ASCII)
_MOST_TIME_CHARACTERS = 29
_SECONDS_PER_UNIT = {"SEC": 1, "MIN": MINUTE, "HOU": HOUR, "DAY": DAY}
_UNIT_LETTERS = 3  # EPANET reads no more of a unit's name


class Fields:
    """Reads an item by its column. `what` names the item in a fault."""

    def __init__(self, faults: list[Fault]) -> None:
        self.faults = faults

    def refuse(self, line: Line, cause: str, remedy: str) -> None:
        self.faults.append(Fault(line.number, cause, remedy))

    def refuse_file(self, cause: str, remedy: str) -> None:
        self.faults.append(Fault(WHOLE_FILE, cause, remedy))

    def number(self, line: Line, column: int, what: str, default: float | None = None) -> float:
        """A finite number. Without a default, the line must have it."""
        if column >= len(line.tokens):
            if default is not None:
                return default
            cause = f"the {what} of '{excerpt(line.id)}' is missing"
            self.refuse(line, cause, f"Add it to the [{line.section}] line")
            return STAND_IN_NUMBER

        token = line.tokens[column]
        try:
            value = float(token)
        except ValueError:
            pass
        else:
            # Python reads other scripts' digits, and 1_000. EPANET does not.
            if abs(value) < LARGEST_NUMBER and token.isascii() and "_" not in token:
                return value

        self.refuse(line, f"the {what} '{excerpt(token)}' is not a usable number", "Write a plain number such as 12.5")
        return STAND_IN_NUMBER

    def positive(self, line: Line, column: int, what: str) -> float:
        value = self.number(line, column, what)
        if value <= 0:
            self.refuse(line, f"the {what} is {value:g}", "Give a value above zero")
            return STAND_IN_NUMBER
        return value

    def named(self, line: Line, column: int, what: str, known: Container[str]) -> str:
        """An ID that must be among `known`; empty after a fault."""
        if column >= len(line.tokens):
            self.refuse(line, f"a {what} is missing after '{excerpt(line.tokens[-1])}'", "Complete the line")
            return ""

        name = line.tokens[column]
        if name not in known:
            remedy = "Define it, or correct the ID (letter case matters)"
            self.refuse(line, f"{what} '{excerpt(name)}' is not defined", remedy)
            return ""
        return name

    def seconds(self, line: Line, column: int) -> int:
        """A time as EPANET writes it: 6, 6.5, 6:30, 30 MIN or 6:30 PM."""
        unit = line.word(column + 1)[:_UNIT_LETTERS]
        seconds = _time_in_seconds(line.word(column), unit)
        if seconds is None:
            items = excerpt(" ".join(line.tokens), MOST_LINE_CHARACTERS_QUOTED)
            self.refuse(line, f"'{items}' holds no valid time", "Write it as 24:00, 30 MIN or 6 AM")
            return _STAND_IN_TIME_S
        return round(seconds)


def _time_in_seconds(text: str, unit: str) -> float | None:
    """None for what is no time."""
    time = _TIME.fullmatch(text)
    if time is None or len(text) > _MOST_TIME_CHARACTERS:
        return None

    whole, minutes, seconds = (float(part or 0) for part in time.groups())
    amount = sum([whole, minutes / MINUTES_PER_HOUR, seconds / HOUR])
    if not unit:
        return amount * HOUR

    is_on_clock_face = amount < HOURS_PER_HALF_DAY + 1  # 12:59 is
    if unit in ("AM", "PM") and is_on_clock_face:
        return hour_of_day(amount, is_pm=unit == "PM") * HOUR
    if unit in _SECONDS_PER_UNIT and not time["minutes"]:
        return amount * _SECONDS_PER_UNIT[unit]
    return None
