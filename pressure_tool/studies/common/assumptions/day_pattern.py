"""--pattern: the user's table of a day's demand factors, fitted to the model's own clock and step."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import InputError
from pressure_tool.network.model import Network
from pressure_tool.tables.cells import Row
from pressure_tool.tables.grid import read_grids
from pressure_tool.tables.headings import Field
from pressure_tool.tables.numbers import ascii_digits
from pressure_tool.tables.reader import NO_HEADER, Table, find_table, no_header
from pressure_tool.tables.times import read_moment
from pressure_tool.units import DAY, HOUR, MINUTE, clock

_FIELDS = (
    Field("factor", "factors?|multipliers?|value|demand|pattern|coefficient"),
    Field("hour", "hours?|time|h|hr|clock", required=False, is_number=False),
)
_REGULAR_SHARE = 0.7  # where more of the steps than this are alike, a longer one is a missing row


class DayPattern(NamedTuple):
    step_s: int
    factors: Floats


def pattern_for_model(network: Network, path: Path, encoding: str | None) -> DayPattern:
    """The table's factors go by the clock; the model's patterns go by its own step and start."""
    settings = network.settings
    by_clock = _read_pattern(path, encoding)
    offset_s = settings.start_clock_s - settings.pattern_start_s
    step_s = math.gcd(by_clock.step_s, offset_s)

    # EPANET has one step for all patterns, so it cannot change while others depend on it.
    if _has_other_patterns(network):
        if step_s % settings.pattern_step_s:
            raise InputError(
                f"{path}: its step of {clock(step_s)} h does not fit the {clock(settings.pattern_step_s)} h of the "
                "model's reservoir or pump patterns. Give the pattern in whole steps of the model."
            )
        step_s = settings.pattern_step_s

    clock_times_s = (np.arange(0, DAY, step_s) + offset_s) % DAY
    return DayPattern(step_s, by_clock.factors[clock_times_s // by_clock.step_s])


def _has_other_patterns(network: Network) -> bool:
    of_pumps = [pump.pattern for pump in network.pumps.values() if pump.pattern]
    return any(len(set(network.patterns[name])) > 1 for name in [*network.head_patterns.values(), *of_pumps])


def _read_pattern(path: Path, encoding: str | None) -> DayPattern:
    """From midnight, in steps that divide an hour. Rows without times share the day equally."""
    table = _pattern_table(path, encoding)
    factors = np.array([table.number(row, "factor", least=0) for row in table.rows])
    if table.has("hour"):
        times_s = np.array([_time_s(table, row) for row in table.rows], float)
        times_s, factors = _from_midnight(times_s, factors)
    else:
        times_s = np.arange(len(factors)) * DAY / len(factors)

    spans_s = np.diff(times_s, append=DAY)
    if times_s[0] != 0 or spans_s.min() <= 0 or (times_s % 1).any():
        raise InputError(f"{path}: the times must start at 0:00, not repeat, and stay within a day. Correct them.")
    common_s = math.gcd(*spans_s.astype(int).tolist())
    if len(set(spans_s)) > 1 and (spans_s == common_s).mean() > _REGULAR_SHARE:
        missing_s = times_s[np.argmax(spans_s > common_s)] + common_s
        raise InputError(f"{path}: there is no factor for {clock(missing_s)}. Give one for every step of the day.")

    step_s = math.gcd(common_s, HOUR)
    return DayPattern(step_s, np.repeat(factors, (spans_s // step_s).astype(int)))


def _pattern_table(path: Path, encoding: str | None) -> Table:
    """Without a header, the last column holds the factors, and one before it the times."""
    grids = read_grids(path, encoding)
    if table := find_table(grids, _FIELDS):
        return table
    first_row = grids[0].rows[0].cells
    if len(first_row) > len(_FIELDS) or not ascii_digits(first_row[-1])[:1].isdigit():
        raise no_header(grids[0], _FIELDS)
    columns = {"factor": 0} if len(first_row) == 1 else {"factor": 1, "hour": 0}
    return Table(grids[0], NO_HEADER, columns, [columns["factor"]])


def _time_s(table: Table, row: Row) -> int:
    """To the nearest minute."""
    text = table.text(row, "hour")
    try:
        moment = read_moment(text, "dmy")
    except ValueError as error:
        raise table.fault(row, f"'{text}' {error}", "Write hours as 6, 6.5 or 6:30") from None
    seconds = moment.seconds % DAY if moment.dated else moment.seconds
    return round(seconds / MINUTE) * MINUTE


def _from_midnight(times_s: Floats, factors: Floats) -> tuple[Floats, Floats]:
    """Both in rising order of time, with each time at the start of its interval."""
    order = np.argsort(times_s, kind="stable")
    times_s, factors = times_s[order], factors[order]
    if times_s[0] == 0 and times_s[-1] == DAY:  # the last row repeats the first
        return times_s[:-1], factors[:-1]
    is_regular = len(set(np.diff(times_s, prepend=0))) == 1
    if times_s[-1] == DAY and is_regular:  # hours counted 1 to 24 name the end of their interval
        return times_s - times_s[0], factors
    return times_s, factors
