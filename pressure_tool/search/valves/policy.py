"""How a few numbers, the variables of a tuning, decide what each valve holds at each step."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import SetValve
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, valve_id
from pressure_tool.search.valves.problem import Load
from pressure_tool.units import DAY, HOUR


@dataclass(frozen=True, eq=False)
class Holding:
    """By step and valve: the valve holds (head at its node) − slope × (its flow) at weights · variables."""

    weights: Floats  # by step, valve and variable
    remote: Sequence[int | None]  # by valve: the node, or None for the valve's outlet
    slope: Floats | float = 0.0


class Policy(Protocol):
    """The variables are heads, in metres."""

    @property
    def sites(self) -> tuple[Site, ...]: ...

    @property
    def lowest(self) -> Floats: ...

    def run(self, solver: Solver, load: Load, heads: Floats) -> Run: ...

    def holding(self, run: Run, heads: Floats) -> Holding: ...

    def settings(self, heads: Floats, run: Run) -> list[SetValve]:
        """What makes plain EPANET repeat this run."""

    def rules(self) -> tuple[Floats, Floats]:
        """Rows and bounds that the variables must meet: rows · heads ≥ bounds."""


@dataclass(frozen=True, eq=False)
class Timetable:
    """Outlet heads by time of day. One slot is a fixed setting."""

    network: Network
    sites: tuple[Site, ...]
    starts_s: tuple[int, ...]  # clock times, rising
    variable: Ints  # by valve and slot; slots that share a variable share a setting
    max_change_m: float = np.inf

    @classmethod
    def fixed(cls, network: Network, sites: Sequence[Site]) -> "Timetable":
        return cls(network, tuple(sites), (0,), np.arange(len(sites))[:, None])

    @classmethod
    def hourly(cls, network: Network, sites: Sequence[Site]) -> "Timetable":
        """A model of one instant has a single slot."""
        starts = tuple(range(0, DAY, HOUR)) if network.settings.duration_s else (0,)
        return cls(network, tuple(sites), starts, np.arange(len(sites) * len(starts)).reshape(-1, len(starts)))

    @property
    def size(self) -> int:
        return int(self.variable.max(initial=-1)) + 1

    @property
    def lowest(self) -> Floats:
        lowest = np.zeros(self.size)
        lowest[self.variable] = np.array([site.elevation_m for site in self.sites]).reshape(-1, 1)
        return lowest

    def capped(self, heads: Floats, runs: Sequence[Run]) -> Floats:
        """Where a valve is to stay wide open, a setting just above its highest inlet head does that."""
        highest = np.zeros(self.size)
        highest[self.variable] = (
            np.max([np.nan_to_num(run.inlet_head_m).max(axis=0) for run in runs], axis=0)[:, None] + 1.0
        )
        return np.minimum(heads, np.maximum(highest, self.lowest))

    def slot_at(self, time_s: Ints) -> Ints:
        clock = (time_s + self.network.settings.start_clock_s) % DAY
        return (np.searchsorted(self.starts_s, clock, "right") - 1) % len(self.starts_s)

    def settings(self, heads: Floats, run: Run | None = None) -> list[SetValve]:
        first = self.slot_at(np.zeros(1, int))[0]
        edits = []
        for site, variables in zip(self.sites, self.variable, strict=True):
            settings = np.round(heads[variables] - site.elevation_m, 4).tolist()
            changes = [
                (start, settings[slot])
                for slot, start in enumerate(self.starts_s)
                if settings[slot] != settings[slot - 1]
            ]
            edits.append(SetValve(valve_id(self.network, site), settings[first], tuple(changes)))
        return edits

    def run(self, solver: Solver, load: Load, heads: Floats) -> Run:
        if load.instants:
            return solver.solve(load.instants, self.settings(heads))
        return solver.run(self.settings(heads), load.demand_factor)

    def holding(self, run: Run, heads: Floats) -> Holding:
        return Holding(np.eye(self.size)[self.variable[:, self.slot_at(run.time_s)].T], [None] * len(self.sites))

    def rules(self) -> tuple[Floats, Floats]:
        if np.isinf(self.max_change_m):
            return np.zeros((0, self.size)), np.zeros(0)
        unit = np.eye(self.size)
        jumps = unit[self.variable.ravel()] - unit[np.roll(self.variable, 1, axis=1).ravel()]
        jumps = jumps[jumps.any(axis=1)]
        return np.concatenate([jumps, -jumps]), np.full(2 * len(jumps), 2e-4 - self.max_change_m)
