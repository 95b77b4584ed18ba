"""What a plan may not do to the junctions and tanks that the outage spares, the donor's among them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.limits import TOLERANCE_M, Limits, tank_floors
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.emergency_connect.search.service_level import beyond_tolerance

_UNNOTICED_M = 0.5  # a junction that is outside the limits anyway may move by this much more
_CUT_OFF_PRESSURE_M = -1e3  # stands for the pressure of a junction that is cut off
_ANY_LEVEL_M = -1e3  # a floor that no tank reaches


class TankFloors(NamedTuple):
    """The least levels, by tank."""

    at_any_time_m: Floats
    at_end_m: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class HarmLimits:
    """A plan that stays within these does no harm. The pressures are by junction, and hold at all times."""

    floor_m: Floats
    ceiling_m: Floats
    tanks: TankFloors

    def harm_m(self, run: Run) -> float:
        """The most by which the run breaks any of them."""
        pressure_m = run.pressure_m[:, : len(self.floor_m)]
        below_floor_m = self.floor_m - np.nan_to_num(pressure_m, nan=_CUT_OFF_PRESSURE_M)
        above_ceiling_m = np.fmax(pressure_m - self.ceiling_m, 0.0)
        emptied_m = self.tanks.at_any_time_m - run.tank_level_m
        not_refilled_m = self.tanks.at_end_m - run.tank_level_m[-1]

        gaps_m = (below_floor_m, above_ceiling_m, emptied_m, not_refilled_m)
        return max(float(beyond_tolerance(gap_m).max(initial=0.0)) for gap_m in gaps_m)


def pressure_floors_m(limits: Limits, normal: Run, unaided: Run, harmed: Flags) -> Floats:
    """The minimum, or a little under its own lowest for a junction that misses the minimum without any plan.

    A junction that the outage harms, or that is ever cut off, has no floor.
    """
    lowest_normal_m = limits.pressure(normal).min(axis=0)
    lowest_unaided_m = limits.pressure(unaided).min(axis=0)
    lowest_m = np.minimum(lowest_normal_m, lowest_unaided_m)

    floor_m = np.where(lowest_m < limits.min_m, lowest_m - _UNNOTICED_M, limits.min_m)
    return np.where(harmed | np.isnan(lowest_m), -np.inf, floor_m)


def pressure_ceilings_m(limits: Limits, normal: Run, unaided: Run) -> Floats:
    """The maximum, or a little over its own highest for a junction that is above the maximum without any plan."""
    highest_normal_m = np.fmax.reduce(limits.pressure(normal), axis=0)
    highest_unaided_m = np.fmax.reduce(limits.pressure(unaided), axis=0)
    highest_m = np.fmax(highest_normal_m, highest_unaided_m)

    is_above_anyway = highest_m > limits.max_m + TOLERANCE_M
    return np.where(is_above_anyway, highest_m + _UNNOTICED_M, limits.max_m)


def spared_tank_floors(normal: Run, unaided: Run, tank_tolerance: float) -> TankFloors:
    """A tank that the outage drains is there to be used. Any other may not empty, or end below its usual range."""
    at_any_time_m, below_normal_end_m = tank_floors(normal, tank_tolerance)
    from_end_to_lowest_m = normal.tank_level_m.min(axis=0) - normal.tank_level_m[-1]
    at_end_m = below_normal_end_m + from_end_to_lowest_m

    empties = unaided.tank_level_m.min(axis=0) < at_any_time_m
    ends_low = unaided.tank_level_m[-1] < at_end_m
    is_drained = empties | ends_low
    return TankFloors(
        at_any_time_m=np.where(is_drained, _ANY_LEVEL_M, at_any_time_m),
        at_end_m=np.where(is_drained, _ANY_LEVEL_M, at_end_m),
    )
