"""What a watch has found. Times are on the local clock, and flows in m³/s."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.search.leaks.estimates import LeakEstimate
from pressure_tool.studies.watch_leaks.search.causes import Cause
from pressure_tool.studies.watch_leaks.search.window import Window
from pressure_tool.units import HOUR

TIMING_ERROR_S = 1.5 * HOUR  # of a sudden change


class Course(NamedTuple):
    """From nothing at its onset, a change grows evenly to its full size."""

    onset_s: float
    rise_s: float = 0.0

    def shares(self, window: Window) -> Floats:
        """By spell: its mean share of the full size."""
        return (self._integral_s(window.end_s) - self._integral_s(window.start_s)) / (window.end_s - window.start_s)

    def _integral_s(self, time_s: Floats) -> Floats:
        age_s = np.maximum(time_s - self.onset_s, 0.0)
        rising_s = np.minimum(age_s, self.rise_s)
        return age_s - rising_s + rising_s**2 / (2 * max(self.rise_s, 1.0))


class Doubt(NamedTuple):
    """Something has changed, but it is too early to say what."""

    onset_s: float
    junction: int  # at which a draw would come nearest to explaining it


class Repair(NamedTuple):
    at_s: float
    detected_s: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Leak:
    # As they were when it was detected.
    onset_s: float
    detected_s: float
    is_sudden: bool
    sigmas: float  # how far the evidence stood above the noise

    # As they are known now.
    course: Course
    times_s: Floats
    flows: Floats  # at those times, had it not been repaired
    daily_flows: dict[int, float]  # by day: what that day's readings alone say is lost there
    estimate: LeakEstimate  # when it was last placed
    placed_day: int  # on which it was last seen whether it can be placed better
    evidence: float  # the fall in χ² on which its place rests
    falls_s: tuple[float, ...] = ()  # when a part of it ended
    repair: Repair | None = None

    @property
    def node(self) -> int:
        return int(self.estimate.node)

    @property
    def ends_s(self) -> tuple[float, ...]:
        """Of its parts, and of the whole."""
        return (*self.falls_s, self.repair.at_s) if self.repair else self.falls_s

    def running_shares(self, window: Window) -> Floats:
        """By spell: the share of it that lies before any repair."""
        return 1 - Course(self.repair.at_s).shares(window) if self.repair else np.ones(len(window.spells))

    def flow_at(self, time_s: Floats | float) -> Floats:
        """Had it not been repaired."""
        return np.asarray(np.interp(time_s, self.times_s, self.flows, left=0.0))

    def flows_in(self, window: Window) -> Floats:
        """By spell."""
        return self.flow_at(window.middle_s) * self.running_shares(window)


@dataclass(frozen=True, eq=False, kw_only=True)
class OtherChange:
    """One that is no new leak."""

    cause: Cause
    course: Course
    detected_s: float
    size: float  # in m or m³/s; for a meter, as a share of its flow
    rival: Cause | None = None  # that explains the readings about as well
    is_upheaval: bool = False  # so large that the watch began afresh


@dataclass(frozen=True, kw_only=True)
class Outage:
    """A time in which a sensor was stuck, or gave no reading."""

    column: int
    start_s: float
    detected_s: float
    end_s: float | None = None
    stuck_at: float | None = None
