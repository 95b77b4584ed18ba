"""How well a run serves during an outage, and when one deficit counts as no worse than another."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.limits import TOLERANCE_M

NEGLIGIBLE_DEFICIT_M = 0.01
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


def tolerated_deficit_m(best_m: float) -> float:
    """The greatest deficit that is as good as this one."""
    return _AS_GOOD_FACTOR * best_m


def beyond_tolerance(gap_m: Floats) -> Floats:
    """How far each value misses its limit, with zero for those that are on it or inside."""
    return np.where(gap_m > _LEAST_GAP_M, gap_m, 0.0)
