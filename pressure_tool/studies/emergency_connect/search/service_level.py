"""How well a run serves during an outage, and when one deficit counts as no worse than another."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.limits import TOLERANCE_M

NEGLIGIBLE_DEFICIT_M = 0.01
LEAST_LIFT_WORTH_A_TIE_M = 0.1  # no model is closer than this to its network
_AS_GOOD_FACTOR = 1.02  # deficits within 2 % are alike, and cost decides between them
_LEAST_GAP_M = TOLERANCE_M / 2  # stricter than the reports, which must agree that a plan meets the limits


class ServiceLevel(NamedTuple):
    """Lower is better, and the fields stand in order of importance, so that these sort from best to worst.

    Excess and deficit are metres summed over the junctions, and averaged over time.
    """

    harm_m: float  # the most by which the plan itself breaks a limit: a donor's minimum, a tank, or the maximum
    supply_taken: float  # the greatest share that an export, or the spared junctions, lose beyond what they may
    overspeed: float  # the share by which the fastest tie is over the velocity limit
    excess_m: float  # above the maximum
    deficit_m: float  # below the minimum

    @property
    def is_harmless(self) -> bool:
        """It makes nothing worse, though some junctions may stay short."""
        return not self.harm_m and not self.supply_taken and not self.overspeed

    @property
    def is_feasible(self) -> bool:
        return self.is_harmless and not self.excess_m and not self.deficit_m


class Shortfalls(NamedTuple):
    """By junction, how far it is below the minimum."""

    worst_m: Floats
    mean_m: Floats  # over time

    @property
    def are_trifling(self) -> bool:
        """Some junction is short, but none by enough to lay a tie for."""
        return bool(0 < self.worst_m.max(initial=0.0) <= LEAST_LIFT_WORTH_A_TIE_M)

    def lift_over_m(self, other: "Shortfalls") -> float:
        """The most that any junction gains against the other's, at its worst or on average."""
        return float(np.max([other.worst_m - self.worst_m, other.mean_m - self.mean_m], initial=0.0))


def tolerated_deficit_m(best_m: float) -> float:
    """The greatest deficit that is as good as this one."""
    return _AS_GOOD_FACTOR * best_m


def beyond_tolerance(gap_m: Floats) -> Floats:
    """How far each value misses its limit, with zero for those that are on it or inside."""
    return np.where(gap_m > _LEAST_GAP_M, gap_m, 0.0)
