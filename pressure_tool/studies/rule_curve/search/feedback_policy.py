"""What flow and node control share: settings that follow a measurement, and are known only once a run is solved."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.feedback import Feedback, Law
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import SetValve
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, valve_id
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.loads import Load
from pressure_tool.search.valves.policy import ControllerLog
from pressure_tool.search.valves.tuning import Precision

# Coarser than a timer's. Every step of these runs takes several solves, while the controllers settle.
FEEDBACK_PRECISION = Precision(gain=2e-4, violation_m=0.0, most_runs=25, radius_m=0.01)
_HEAD_DECIMALS = 4


def as_entered(heads_m: Floats) -> Floats:
    """Rounded to the 0.1 mm with which they go into a controller."""
    return np.round(heads_m, _HEAD_DECIMALS)


def fixed_settings_m(fixed: Design) -> tuple[float, ...]:
    """By valve: the outlet pressure in a design with fixed settings."""
    outlet_elevations_m = fixed.policy.lowest
    return tuple(as_entered(fixed.heads - outlet_elevations_m).tolist())


@dataclass(frozen=True, eq=False, kw_only=True)
class FeedbackPolicy(ABC):
    """The part of a `Policy` that does not depend on what is measured."""

    network: Network
    sites: tuple[Site, ...]
    first_settings_m: tuple[float, ...]  # where the controllers stand when they are switched on

    @abstractmethod
    def laws(self, heads: Floats) -> Sequence[Law]:
        """By valve: what its controller does with these variables."""

    def run(self, solver: Solver, load: Load, heads: Floats) -> Run:
        feedback = self._controllers(heads)
        if load.instants:
            return solver.solve(load.instants, feedback)
        return solver.run(feedback, load.demand_factor)

    def long_run(self, solver: Solver, weeks: Weeks, heads: Floats, given_up_below: Limits | None) -> LongRun | None:
        solver.install(self.sites)
        return weeks.run(solver, self._controllers(heads), given_up_below)

    def _controllers(self, heads: Floats) -> Feedback:
        return Feedback(self.sites, self.laws(as_entered(heads)), self.first_settings_m)

    def with_sites(self, sites: Sequence[Site]) -> Self:
        return replace(self, sites=tuple(sites))

    def settings(self, heads: Floats, log: ControllerLog) -> list[SetValve]:
        """Plain EPANET has no such controllers, so it gets the settings that they arrived at, step by step."""
        edits = []
        for site, settings_m in zip(self.sites, log.setting_m.T, strict=True):
            changed_steps = np.flatnonzero(np.diff(settings_m)) + 1
            changes = tuple((int(log.time_s[step]), float(settings_m[step])) for step in changed_steps)
            edits.append(SetValve(valve_id(self.network, site), float(settings_m[0]), changes, daily=False))
        return edits
