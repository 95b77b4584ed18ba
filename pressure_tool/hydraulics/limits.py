"""Service limits by junction, and what a design owes to junctions that were short before it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.run import Run

TOLERANCE_M = 0.005  # a pressure this close to a limit is on it
EMPTY_WITHIN_M = 1e-3  # of a tank's lowest level
HIGHEST_REAL_PRESSURE_M = 300.0  # the strongest pipes in common use are rated for 250 m
NO_WORSE_M = 0.004  # a pressure or level this little below the baseline's is no worse than it
TANK_RESERVE = 0.01  # the share of a tank's range that must stay in it


@dataclass(frozen=True, eq=False)
class Limits:
    """By junction of the user's network. A design's new nodes come after those, and have no limits."""

    holds: Flags
    min_m: Floats  # zero where the limits do not hold
    max_m: Floats  # infinite there

    def __len__(self) -> int:
        return len(self.holds)

    def pressure(self, run: Run) -> Floats:
        """By step and junction of the user's network."""
        return run.pressure_m[:, : len(self)]

    def below(self, run: Run) -> Flags:
        """By step and junction. One that is cut off is neither below nor above."""
        return self.holds & (self.pressure(run) < self.min_m - TOLERANCE_M)

    def above(self, run: Run) -> Flags:
        """By step and junction."""
        return self.pressure(run) > self.max_m + TOLERANCE_M

    def padded(self, count: int) -> "Limits":
        """For a network with further junctions, `count` in all."""
        at_end = (0, count - len(self))
        return Limits(
            holds=np.pad(self.holds, at_end),
            min_m=np.pad(self.min_m, at_end),
            max_m=np.pad(self.max_m, at_end, constant_values=np.inf),
        )

    def eased(self, shortfall_m: float) -> "Limits":
        """With each minimum lower by this much, but not below zero."""
        lowered_m = np.maximum(self.min_m - shortfall_m, 0.0)
        return replace(self, min_m=np.where(self.holds, lowered_m, self.min_m))

    def floor(self, baseline: Run) -> Floats:
        """By junction, the least pressure allowed: the limit, or its own lowest in the baseline where that was lower.

        A junction that never had supply is owed nothing.
        """
        pressure_m = self.pressure(baseline)
        lowest_m = np.nan_to_num(np.fmin.reduce(pressure_m, axis=0), nan=-np.inf)
        floor_m = np.minimum(self.min_m, lowest_m - NO_WORSE_M)

        # Such as the piece between a pump and its check valve, which is dry whenever the pump happens to rest.
        may_run_dry = ~self.holds & np.isnan(pressure_m).any(axis=0)
        return np.where(may_run_dry, -np.inf, floor_m)

    def cut_off_around(self, baseline: Run, time_s: Ints) -> Flags:
        """By time and junction: whether it had no supply in the baseline's step before that time, or in the next."""
        last = len(baseline) - 1
        at_or_before = np.maximum(np.searchsorted(baseline.time_s, time_s, "right") - 1, 0)
        at_or_after = np.minimum(np.searchsorted(baseline.time_s, time_s), last)
        cut_off = np.isnan(self.pressure(baseline))
        return cut_off[at_or_before] | cut_off[at_or_after]


class TankFloors(NamedTuple):
    """The least levels allowed, by tank."""

    lowest_m: Floats  # at any time
    final_m: Floats  # at the end of the run


def tank_floors(baseline: Run, share_of_range: float) -> TankFloors:
    """Draining storage is not a saving.

    A tank may not run empty, unless it did in the baseline, nor end lower than there by more than a share of its range.
    """
    tanks = baseline.network.tanks
    bottom_m = np.array([tank.min_level_m for tank in tanks])
    range_m = baseline.network.tank_range_m
    level_m = baseline.tank_level_m

    reserve_m = bottom_m + TANK_RESERVE * range_m
    allowed_fall_m = np.maximum(share_of_range * range_m, NO_WORSE_M)
    return TankFloors(
        lowest_m=np.minimum(reserve_m, level_m.min(axis=0) - NO_WORSE_M),
        final_m=level_m[-1] - allowed_fall_m,
    )
