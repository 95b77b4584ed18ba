"""Service limits by junction, and what a design owes to junctions that were short before it."""

from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.run import Run

TOLERANCE_M = 0.005  # a pressure this close to a limit is on it
_NO_WORSE_M = 0.004


@dataclass(frozen=True, eq=False)
class Limits:
    """By junction of the user's network. A design's new nodes come after those, and have no limits."""

    holds: Flags
    min_m: Floats  # zero where the limits do not hold
    max_m: Floats

    def __len__(self) -> int:
        return len(self.holds)

    def pressure(self, run: Run) -> Floats:
        return run.pressure_m[:, : len(self)]

    def below(self, run: Run) -> Flags:
        return self.holds & (self.pressure(run) < self.min_m - TOLERANCE_M)

    def above(self, run: Run) -> Flags:
        return self.pressure(run) > self.max_m + TOLERANCE_M

    def padded(self, count: int) -> "Limits":
        """For a network with further junctions."""
        more = (0, count - len(self))
        return Limits(
            np.pad(self.holds, more), np.pad(self.min_m, more), np.pad(self.max_m, more, constant_values=np.inf)
        )

    def eased(self, shortfall_m: float) -> "Limits":
        return replace(self, min_m=np.where(self.holds, np.maximum(self.min_m - shortfall_m, 0.0), self.min_m))

    def floor(self, baseline: Run, time_s: Ints | None = None) -> Floats:
        """The least pressure allowed: the limit, or the baseline's pressure at that time where it was lower.

        Between two of the baseline's steps the lower one counts. A junction that was cut off is owed nothing.
        """
        before = np.nan_to_num(self.pressure(baseline), nan=-np.inf)
        if time_s is not None:
            last = len(baseline) - 1
            earlier = np.clip(np.searchsorted(baseline.time_s, time_s, "right") - 1, 0, last)
            before = np.minimum(before[earlier], before[np.minimum(np.searchsorted(baseline.time_s, time_s), last)])
        floor = np.minimum(self.min_m, before - _NO_WORSE_M)
        # Such as the piece between a pump and its check valve, which is dry whenever the pump happens to rest.
        floor[:, ~self.holds & np.isnan(self.pressure(baseline)).any(axis=0)] = -np.inf
        return floor


def tank_floors(baseline: Run, share_of_range: float) -> tuple[Floats, Floats]:
    """By tank: the lowest level allowed at any time, and at the end. Draining storage is not a saving."""
    tanks, level = baseline.network.tanks, baseline.tank_level_m
    bottom = np.array([tank.min_level_m for tank in tanks])
    span = np.array([tank.max_level_m for tank in tanks]) - bottom
    lowest = np.minimum(bottom + 0.01 * span, level.min(axis=0) - _NO_WORSE_M)
    return lowest, level[-1] - np.maximum(share_of_range * span, _NO_WORSE_M)
