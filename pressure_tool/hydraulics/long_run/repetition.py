"""Once the tanks and the controls are back where they were, at the same point of every pattern, the days repeat."""

import math

import numpy as np

from pressure_tool.hydraulics.limits import EMPTY_WITHIN_M
from pressure_tool.hydraulics.long_run.state_log import StateLog
from pressure_tool.network.model import Network
from pressure_tool.units import DAY

_MOST_DRIFT_M = 0.002  # of any tank, over all the days that are left


class Repetition:
    def __init__(self, network: Network, days: int) -> None:
        self._days = days
        self._period_days = None if _has_timers(network) else _pattern_period_days(network)
        self._starts: dict[int, StateLog] = {}  # by day: the piece of the run that starts it
        self._empty_below_m = network.tank_min_level_m + EMPTY_WITHIN_M
        self._most_drift_m = _MOST_DRIFT_M

    def note(self, log: StateLog) -> None:
        """Given every piece. EPANET empties a tank to the second, and a second's difference can change the next day."""
        if (log.tank_level_m < self._empty_below_m).any():
            self._most_drift_m = 0.0

    def cycle_days(self, day: int, log: StateLog) -> int | None:
        """Given the first piece of each day in turn: how many days ago the same day began, if it did."""
        if not self._period_days or day % self._period_days or log.time_s[0] != day * DAY:
            return None
        for earlier_day, earlier in reversed(self._starts.items()):
            cycle_days = day - earlier_day
            cycles_left = (self._days - day) / cycle_days
            if _starts_alike(log, earlier, within_m=self._most_drift_m / max(cycles_left, 1)):
                return cycle_days
        self._starts[day] = log
        return None


def _starts_alike(log: StateLog, other: StateLog, within_m: float) -> bool:
    return bool(
        np.abs(log.tank_level_m[0] - other.tank_level_m[0]).max(initial=0.0) <= within_m
        and np.array_equal(log.is_open[0], other.is_open[0])
        and np.array_equal(log.setting[0], other.setting[0])
    )


def _pattern_period_days(network: Network) -> int:
    """The whole days after which every pattern, the clock and the time steps are back at their start."""
    settings = network.settings
    periods_s = [
        len(factors) * settings.pattern_step_s for factors in network.patterns.values() if len(set(factors)) > 1
    ]
    return math.lcm(DAY, settings.hydraulic_step_s, *periods_s) // DAY


def _has_timers(network: Network) -> bool:
    """Controls and rules that go by the time since the start act only once, and may yet do so."""
    lines = network.document.rows("CONTROLS", "RULES")
    return any(line.word(column) == "TIME" for line in lines for column in range(len(line.tokens)))
