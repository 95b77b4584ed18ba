"""How a few numbers, the variables of a tuning, decide what each valve holds at each step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import SetValve
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched
from pressure_tool.network.valves import Site, valve_edits, valve_id
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.search.valves.loads import Load
from pressure_tool.units import DAY, HOUR

_SETTING_DECIMALS = 4
SETTING_RESOLUTION_M = 1e-4  # the last of those decimals
RULE_TOLERANCE_M = 1e-4  # a policy's rule that is missed by no more than this is met
_JUMP_MARGIN_M = 2e-4  # inside the largest jump, for that tolerance and for the rounding of the settings
_REPEATED_DAYS = 28
_ABOVE_INLET_M = 1.0  # the setting of a valve that stays wide open, over its highest inlet head


@dataclass(frozen=True, eq=False)
class Holding:
    """By step and valve: the valve holds (head at its node) − slope × (its flow) at weights · variables."""

    weights: Floats  # by step, valve and variable
    remote: Sequence[int | None]  # by valve: the node, or None for the valve's outlet
    slope: Floats | float = 0.0  # in metres per m³/s


class ControllerLog(NamedTuple):
    """The settings at which controllers arrived in a run."""

    time_s: Ints
    setting_m: Floats  # by step and valve

    def repeated(self) -> "ControllerLog":
        """A run of whole days, again and again for some weeks, so that design.inp can be run for longer."""
        period_s = int(self.time_s[-1])
        if not period_s or period_s % DAY:
            return self
        starts_s = np.arange(period_s, _REPEATED_DAYS * DAY, period_s)
        return ControllerLog(
            np.concatenate([self.time_s, *(start_s + self.time_s[1:] for start_s in starts_s)]),
            np.concatenate([self.setting_m, *(self.setting_m[1:] for _ in starts_s)]),
        )


class Policy(Protocol):
    """A way to control valves, such as a timetable or a flow table. Its variables, `heads`, are in metres."""

    @property
    def sites(self) -> tuple[Site, ...]:
        """The valves, in the order of every array that is by valve."""

    @property
    def lowest(self) -> Floats:
        """The least that each variable may be."""

    def run(self, solver: Solver, load: Load, heads: Floats) -> Run:
        """Solves one load. The sites must be installed in the solver."""

    def long_run(self, solver: Solver, weeks: Weeks, heads: Floats, given_up_below: Limits | None) -> LongRun | None:
        """See `Weeks.run`. The solver holds the problem's model."""

    def with_sites(self, sites: Sequence[Site]) -> Self:
        """The same valves, with other sizes."""

    def holding(self, run: Run, heads: Floats) -> Holding:
        """The control law, linearised at this run."""

    def settings(self, heads: Floats, log: ControllerLog) -> list[SetValve]:
        """What makes plain EPANET repeat the run that has this log."""

    def rules(self) -> tuple[Floats, Floats]:
        """Rows and bounds that the variables must meet: rows · heads ≥ bounds."""


@dataclass(frozen=True, eq=False)
class Timetable:
    """Outlet heads by time of day, which is divided into slots. One slot is a fixed setting."""

    network: Network
    sites: tuple[Site, ...]
    starts_s: tuple[int, ...]  # of the slots: clock times, rising
    variable: Ints  # by valve and slot; slots that share a variable share a setting
    max_change_m: float = np.inf  # from one slot to the next

    @classmethod
    def by_slot(
        cls, network: Network, sites: Sequence[Site], starts_s: Sequence[int], max_change_m: float = np.inf
    ) -> "Timetable":
        """Each valve has a variable of its own in each slot."""
        variable = np.arange(len(sites) * len(starts_s)).reshape(len(sites), len(starts_s))
        return cls(network, tuple(sites), tuple(starts_s), variable, max_change_m)

    @classmethod
    def fixed(cls, network: Network, sites: Sequence[Site]) -> "Timetable":
        return cls.by_slot(network, sites, starts_s=[0])

    @classmethod
    def hourly(cls, network: Network, sites: Sequence[Site]) -> "Timetable":
        """A model of one instant has a single slot."""
        if not network.settings.duration_s:
            return cls.fixed(network, sites)
        return cls.by_slot(network, sites, starts_s=range(0, DAY, HOUR))

    @property
    def size(self) -> int:
        """The number of variables."""
        return int(self.variable.max(initial=-1)) + 1

    @property
    def lowest(self) -> Floats:
        """A setting of zero: the head is the outlet's elevation."""
        return self._by_variable(np.array([site.elevation_m for site in self.sites]))

    def _by_variable(self, by_valve: Floats) -> Floats:
        """Gives each variable the value of its valve."""
        values = np.zeros(self.size)
        values[self.variable] = by_valve[:, None]
        return values

    def capped(self, heads: Floats, runs: Sequence[Run]) -> Floats:
        """Where a valve is to stay wide open, a setting just above its highest inlet head does that."""
        highest_by_run = [np.nan_to_num(run.inlet_head_m).max(axis=0) for run in runs]
        just_open = self._by_variable(np.max(highest_by_run, axis=0) + _ABOVE_INLET_M)
        return np.minimum(heads, np.maximum(just_open, self.lowest))

    def slot_at(self, time_s: Ints) -> Ints:
        """From times since the start of the run. Until the first slot starts, the day's last one still holds."""
        clock_s = (time_s + self.network.settings.start_clock_s) % DAY
        slots_started = np.searchsorted(self.starts_s, clock_s, "right")
        return (slots_started - 1) % len(self.starts_s)

    def settings(self, heads: Floats, log: ControllerLog | None = None) -> list[SetValve]:
        opening_slot = self.slot_at(np.zeros(1, int))[0]
        edits = []
        for site, variables in zip(self.sites, self.variable, strict=True):
            settings_m = np.round(heads[variables] - site.elevation_m, _SETTING_DECIMALS).tolist()
            changes = tuple(
                (start_s, settings_m[slot])
                for slot, start_s in enumerate(self.starts_s)
                if settings_m[slot] != settings_m[slot - 1]
            )
            edits.append(SetValve(valve_id(self.network, site), settings_m[opening_slot], changes))
        return edits

    def run(self, solver: Solver, load: Load, heads: Floats) -> Run:
        settings = self.settings(heads)
        if load.instants:
            return solver.solve(load.instants, settings)
        return solver.run(settings, load.demand_factor)

    def long_run(self, solver: Solver, weeks: Weeks, heads: Floats, given_up_below: Limits | None) -> LongRun | None:
        """Of the text that design.inp would have, so that the run need not be made again."""
        written = patched(solver.network, valve_edits(solver.network, self.sites, self.settings(heads)))
        with Solver(Model(written)) as own_solver:
            own_solver.cancelled = solver.cancelled
            return weeks.run(own_solver, given_up_below=given_up_below)

    def with_sites(self, sites: Sequence[Site]) -> Self:
        return replace(self, sites=tuple(sites))

    def holding(self, run: Run, heads: Floats) -> Holding:
        in_force = self.variable[:, self.slot_at(run.time_s)].T  # by step and valve
        return Holding(weights=np.eye(self.size)[in_force], remote=[None] * len(self.sites))

    def rules(self) -> tuple[Floats, Floats]:
        """No setting jumps by more than `max_change_m`, up or down, even over midnight."""
        if np.isinf(self.max_change_m):
            return np.zeros((0, self.size)), np.zeros(0)

        unit = np.eye(self.size)
        previous = np.roll(self.variable, 1, axis=1)
        jumps = unit[self.variable.ravel()] - unit[previous.ravel()]
        jumps = jumps[jumps.any(axis=1)]

        rows = np.concatenate([jumps, -jumps])
        return rows, np.full(len(rows), _JUMP_MARGIN_M - self.max_change_m)
