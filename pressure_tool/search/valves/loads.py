"""The conditions in which the pressure limits must hold: normal demand, a higher demand, a fire."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Instant, Run

CUT_OFF_M = 1000.0  # a junction that is cut off counts as this far below its floor


@dataclass(frozen=True, eq=False)
class Load:
    """One condition: a whole run, or separate instants if it has any."""

    name: str
    baseline: Run  # without the design
    limits: Limits
    demand_factor: float = 1.0
    instants: tuple[Instant, ...] = ()
    fixed_floor_m: Floats | None = None  # by instant and junction, or by junction for all times

    def floor_m(self, run: Run) -> Floats:
        """The least pressure allowed in this run. A junction is owed nothing at the times when it was cut off anyway."""
        if self.fixed_floor_m is not None:
            return self.fixed_floor_m
        if not self._cut_off.any():
            return self._floor_while_supplied_m
        # Tanks and controls that switch at other times give a run steps of its own.
        cut_off = self._cut_off if self.instants else self.limits.cut_off_around(self.baseline, run.time_s)
        return np.where(cut_off, -np.inf, self._floor_while_supplied_m)

    @property
    def floor_by_step_m(self) -> Floats:
        """By step of the baseline, and junction."""
        return np.broadcast_to(self.floor_m(self.baseline), (len(self.baseline), len(self.limits)))

    def instant(self, step: int, duration_s: float) -> Instant:
        """A step of the baseline, to be solved on its own."""
        instant = self.instants[step] if self.instants else self.baseline.instant(step, duration_s)
        return replace(instant, duration_s=duration_s, demand_factor=self.demand_factor)

    @cached_property
    def _floor_while_supplied_m(self) -> Floats:
        return self.limits.floor(self.baseline)

    @cached_property
    def _cut_off(self) -> Flags:
        return np.isnan(self.limits.pressure(self.baseline))

    def slack_m(self, run: Run) -> Floats:
        """The pressure above the floor, by step and junction. Infinite at a junction that is owed nothing."""
        floor = np.broadcast_to(self.floor_m(run), (len(run), len(self.limits)))
        slack = self.limits.pressure(run) - floor

        cut_off = np.isnan(slack)
        if cut_off.any():
            is_owed_water = np.isfinite(floor[cut_off])
            slack[cut_off] = np.where(is_owed_water, -CUT_OFF_M, np.inf)
        return slack

    def eased(self, shortfall_m: float) -> "Load":
        """With a lower minimum. A load of instants is a fire, and keeps its own."""
        if self.instants:
            return self
        return replace(self, limits=self.limits.eased(shortfall_m))
