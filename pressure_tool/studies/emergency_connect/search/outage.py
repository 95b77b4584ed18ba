"""A network during an outage, and how well a run of it serves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Instant, Run
from pressure_tool.network.model import Network
from pressure_tool.studies.emergency_connect.search import harm
from pressure_tool.studies.emergency_connect.search.service_level import (
    ServiceLevel,
    Shortfalls,
    beyond_tolerance,
    tolerated_deficit_m,
)
from pressure_tool.studies.emergency_connect.search.spared_supply import SparedSupply
from pressure_tool.studies.emergency_connect.search.zones import PressureZones, pressure_zones

_DRY_DEFICIT_M = 0.01  # on top of the minimum, so that a dry junction is short even where the minimum is zero
_LEAST_HARM_M = 0.05  # of deficit, beyond that in normal service
_LEAST_SHARE_OF_TIME = 1e-9  # so that a run's last step counts too, though it stands for no time
_DEFICIT_DECIMALS = 2  # steps whose deficits agree this far are equally bad


@dataclass(frozen=True, eq=False, kw_only=True)
class Outage:
    """The two runs that every plan is measured against, and the measures."""

    network: Network  # with the outage's links closed
    limits: Limits
    normal: Run  # without the outage
    unaided: Run  # with the outage, and nothing done about it
    tank_tolerance: float  # a share of a tank's range
    export_tolerance: float  # a share of what a reservoir receives

    def deficit_m(self, run: Run) -> Floats:
        """By step and junction. A junction that is cut off, or higher than the head, lacks the whole minimum."""
        pressure_m = self.limits.pressure(run)
        is_dry = ~(pressure_m > 0)  # true of NaN too
        lacking_m = self.limits.min_m - np.fmax(pressure_m, 0.0) + _DRY_DEFICIT_M * is_dry
        return beyond_tolerance(lacking_m) * self.limits.holds

    def excess_m(self, run: Run) -> Floats:
        """By step and junction."""
        above_maximum_m = np.fmax(self.limits.pressure(run) - self.limits.max_m, 0.0)
        return beyond_tolerance(above_maximum_m)

    @cached_property
    def harmed(self) -> Flags:
        """Junctions that lack more than in normal service."""
        unaided_deficit_m = self.deficit_m(self.unaided).max(axis=0)
        normal_deficit_m = self.deficit_m(self.normal).max(axis=0)
        return unaided_deficit_m > normal_deficit_m + _LEAST_HARM_M

    @cached_property
    def harm_limits(self) -> harm.HarmLimits:
        return harm.HarmLimits(
            floor_m=harm.pressure_floors_m(self.limits, self.normal, self.unaided, self.harmed),
            ceiling_m=harm.pressure_ceilings_m(self.limits, self.normal, self.unaided),
            tanks=harm.spared_tank_floors(self.normal, self.unaided, self.tank_tolerance),
        )

    @cached_property
    def spared_supply(self) -> SparedSupply:
        return SparedSupply(self.normal, self.unaided, ~self.harmed, self.export_tolerance)

    def service(self, run: Run, overspeed: float = 0.0) -> ServiceLevel:
        share = run.share + _LEAST_SHARE_OF_TIME
        return ServiceLevel(
            harm_m=self.harm_limits.harm_m(run),
            supply_taken=self.spared_supply.share_taken(run),
            overspeed=overspeed,
            excess_m=float(share @ self.excess_m(run).sum(axis=1)),
            deficit_m=float(share @ self.deficit_m(run).sum(axis=1)),
        )

    def shortfalls(self, run: Run) -> Shortfalls:
        deficit_m = self.deficit_m(run)
        return Shortfalls(worst_m=deficit_m.max(axis=0), mean_m=run.share @ deficit_m)

    @cached_property
    def normal_service(self) -> ServiceLevel:
        return self.service(self.normal)

    @cached_property
    def unaided_service(self) -> ServiceLevel:
        return self.service(self.unaided)

    def has_normal_deficit(self, service: ServiceLevel) -> bool:
        """Whether its deficit is as good as that of normal service, which is usually none."""
        return service.deficit_m <= tolerated_deficit_m(self.normal_service.deficit_m)

    def is_restored(self, service: ServiceLevel) -> bool:
        """Within the limits, or as near to them as in normal service."""
        has_new_excess = service.excess_m > 0 and not self.normal_service.excess_m
        return service.is_harmless and self.has_normal_deficit(service) and not has_new_excess

    def worst_step(self, run: Run) -> int:
        """That with the greatest summed deficit. Of equally bad steps, the one with most demand."""
        deficit_m = self.deficit_m(run).sum(axis=1).round(_DEFICIT_DECIMALS)
        demand = run.required.sum(axis=1)
        from_best_to_worst = np.lexsort((demand, deficit_m))
        return int(from_best_to_worst[-1])

    def worst_instant(self, run: Run) -> Instant:
        return run.instant(self.worst_step(run), duration_s=0.0)

    def short_in(self, run: Run) -> Flags:
        """The junctions to supply: those that the outage harms and the run leaves short. Failing those, any short."""
        is_ever_short = self.deficit_m(run).max(axis=0) > 0
        is_still_harmed = is_ever_short & self.harmed
        return is_still_harmed if is_still_harmed.any() else is_ever_short

    def zones_in(self, run: Run) -> PressureZones:
        """For a run without new ties."""
        return pressure_zones(self.network, run, self.worst_step(run), self.short_in(run))

    @cached_property
    def zones(self) -> PressureZones:
        """With nothing done."""
        return self.zones_in(self.unaided)
