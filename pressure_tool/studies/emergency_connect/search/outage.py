"""A network during an outage, and how well a run of it serves."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.limits import TOLERANCE_M, Limits, tank_floors
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.network import graph
from pressure_tool.studies.emergency_connect.search.tie_routes import Need

_UNNOTICED_M = 0.5  # a junction that is outside the limits anyway may move by this much more


class Service(NamedTuple):
    """Excess and deficit are metres summed over the junctions, and averaged over time."""

    harm_m: float  # the most by which the plan itself breaks a limit: a donor's minimum, a tank, or the maximum
    overspeed: float  # relative to the velocity limit
    excess_m: float
    deficit_m: float

    @property
    def is_admissible(self) -> bool:
        return not self.harm_m and not self.overspeed

    @property
    def is_feasible(self) -> bool:
        return not any(self)


def _beyond(gap_m: Floats) -> Floats:
    return np.where(gap_m > TOLERANCE_M / 2, gap_m, 0.0)


@dataclass(frozen=True, eq=False)
class Outage:
    model: Model  # with the outage's links closed
    limits: Limits
    normal: Run
    run: Run  # with nothing done about it
    tank_tolerance: float

    def deficit_m(self, run: Run) -> Floats:
        """By step and junction. A junction that is cut off, or higher than the head, lacks the whole minimum."""
        pressure = self.limits.pressure(run)
        lacking = self.limits.min_m - np.fmax(pressure, 0.0) + 0.01 * ~(pressure > 0)
        return _beyond(lacking) * self.limits.holds

    def excess_m(self, run: Run) -> Floats:
        return _beyond(np.fmax(self.limits.pressure(run) - self.limits.max_m, 0.0))

    @cached_property
    def harmed(self) -> Flags:
        """Junctions that lack more than in normal service."""
        return self.deficit_m(self.run).max(axis=0) > self.deficit_m(self.normal).max(axis=0) + 0.05

    @cached_property
    def floor_m(self) -> Floats:
        """What a plan owes to the junctions that the outage spares."""
        least = np.minimum(*(self.limits.pressure(run).min(axis=0) for run in (self.normal, self.run)))
        return np.where(
            self.harmed | np.isnan(least),
            -np.inf,
            np.minimum(self.limits.min_m, least - _UNNOTICED_M * (least < self.limits.min_m)),
        )

    @cached_property
    def ceiling_m(self) -> Floats:
        most = np.fmax(*(np.fmax.reduce(self.limits.pressure(run), axis=0) for run in (self.normal, self.run)))
        return np.where(most > self.limits.max_m + TOLERANCE_M, most + _UNNOTICED_M, self.limits.max_m)

    @cached_property
    def tank_floors(self) -> tuple[Floats, Floats]:
        """A tank that the outage drains is there to be used. Any other may not empty, or end below its usual range."""
        lowest, final = tank_floors(self.normal, self.tank_tolerance)
        usual = self.normal.tank_level_m
        final += usual.min(axis=0) - usual[-1]
        drains = (self.run.tank_level_m.min(axis=0) < lowest) | (self.run.tank_level_m[-1] < final)
        return np.where(drains, -1e3, lowest), np.where(drains, -1e3, final)

    def service(self, run: Run, overspeed: float = 0.0) -> Service:
        pressure, (lowest, final) = self.limits.pressure(run), self.tank_floors
        gaps = (
            self.floor_m - np.nan_to_num(pressure, nan=-1e3),
            np.fmax(pressure - self.ceiling_m, 0.0),
            lowest - run.tank_level_m,
            final - run.tank_level_m[-1],
        )
        harm = max(float(_beyond(gap).max(initial=0.0)) for gap in gaps)
        share = run.share + 1e-9
        return Service(
            harm,
            overspeed,
            float(share @ self.excess_m(run).sum(axis=1)),
            float(share @ self.deficit_m(run).sum(axis=1)),
        )

    @cached_property
    def usual(self) -> Service:
        return self.service(self.normal)

    @cached_property
    def unaided(self) -> Service:
        return self.service(self.run)

    def is_mended(self, service: Service) -> bool:
        """Within the limits, or as near to them as in normal service."""
        near = service.deficit_m <= 1.02 * self.usual.deficit_m and (not service.excess_m or self.usual.excess_m > 0)
        return service.is_admissible and near

    def worst_step(self, run: Run) -> int:
        """Of equally bad steps, the one with most demand."""
        return int(np.lexsort((run.required.sum(axis=1), self.deficit_m(run).sum(axis=1).round(2)))[-1])

    @cached_property
    def need(self) -> Need:
        network, step = self.model.network, self.worst_step(self.run)
        zone = graph.zones(network, (self.run.state != State.CLOSED).any(axis=0))
        short = self.harmed if self.harmed.any() else self.deficit_m(self.run).any(axis=0)
        # A zone that lives off one in need, through a valve or a pump, is helped by a tie to that one.
        dry = np.isnan(self.run.head_m[step])
        return Need(zone, self.run.head_m[step], np.isin(zone, zone[np.flatnonzero(short)]) | (dry & short.any()))

    def tuning_limits(self, junctions: int, strict: bool) -> Limits:
        return (self.limits if strict else replace(self.limits, max_m=self.ceiling_m)).padded(junctions)
