"""Reading the items of a line, with a list of faults in place of the first exception."""

import re
from collections.abc import Mapping

from pressure_tool.errors import Fault
from pressure_tool.network.document import Line
from pressure_tool.units import DAY, HOUR

LARGEST_NUMBER = 1e15
_TIME_UNITS = {"SEC": 1, "MIN": 60, "HOU": HOUR, "DAY": DAY}
_TIME = re.compile(r"(\d+\.?\d*|\.\d+)(?::(\d+\.?\d*))?(?::(\d+\.?\d*))?", re.ASCII)


class Fields:
    def __init__(self, faults: list[Fault]) -> None:
        self.faults = faults

    def refuse(self, line: Line, cause: str, remedy: str) -> None:
        self.faults.append(Fault(line.number, cause, remedy))

    def number(self, line: Line, place: int, what: str, default: float | None = None) -> float:
        """A finite number. After a fault it is 1, so that reading can go on."""
        if place >= len(line.tokens):
            if default is not None:
                return default
            self.refuse(
                line, f"the {what} of '{line.tokens[0][:40]}' is missing", f"Add it to the [{line.section}] line"
            )
            return 1.0
        token = line.tokens[place]
        try:
            if abs(value := float(token)) < LARGEST_NUMBER and token.isascii() and "_" not in token:
                return value
        except ValueError:
            pass
        self.refuse(line, f"the {what} '{token[:40]}' is not a usable number", "Write a plain number such as 12.5")
        return 1.0

    def positive(self, line: Line, place: int, what: str) -> float:
        value = self.number(line, place, what)
        if value <= 0:
            self.refuse(line, f"the {what} is {value:g}", "Give a value above zero")
            return 1.0
        return value

    def named(self, line: Line, place: int, what: str, known: Mapping[str, object]) -> str | None:
        """An ID that must be among `known`; None after a fault."""
        if place >= len(line.tokens):
            self.refuse(line, f"a {what} is missing after '{line.tokens[-1][:40]}'", "Complete the line")
        elif line.tokens[place] in known:
            return line.tokens[place]
        else:
            remedy = "Define it, or correct the ID (letter case matters)"
            self.refuse(line, f"{what} '{line.tokens[place][:40]}' is not defined", remedy)
        return None

    def seconds(self, line: Line, place: int) -> int:
        """A time as EPANET writes it: 6, 6.5, 6:30, 30 MIN or 6:30 PM."""
        time = _TIME.fullmatch(line.tokens[place]) if place < len(line.tokens) else None
        unit = line.tokens[place + 1].upper()[:3] if place + 1 < len(line.tokens) else ""
        if time and len(time[0]) < 30:
            hours = sum(float(part) / 60**power for power, part in enumerate(time.groups()) if part)
            if unit in ("AM", "PM") and hours < 13:
                return round((hours % 12 + (12 if unit == "PM" else 0)) * HOUR)
            if not unit or (unit in _TIME_UNITS and not time[2]):
                return round(hours * _TIME_UNITS.get(unit, HOUR))
        self.refuse(line, f"'{' '.join(line.tokens)[:60]}' holds no valid time", "Write it as 24:00, 30 MIN or 6 AM")
        return HOUR
