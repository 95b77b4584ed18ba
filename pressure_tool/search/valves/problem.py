"""What a set of valves must achieve, and how a given run measures up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.limits import Limits, tank_floors
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run, inflow_to, joined
from pressure_tool.search.valves.loads import CUT_OFF_M, Load
from pressure_tool.search.valves.objectives import Objective
from pressure_tool.search.valves.screening import screen_of
from pressure_tool.units import DAY

MARGIN_M = 0.001  # aimed for inside each limit, so that rounding the settings cannot cross it
EXCESS_PRICE = 10.0  # of a metre above the maximum, at one junction and step; the whole objective is worth 1
_LEAST_SCALE = 1e-9  # for an objective that is zero without the design
_TYPICAL_INSTANTS = 3


@dataclass(frozen=True, eq=False)
class Outcome:
    """The verdict on one set of valves and settings. Slack is negative where a limit is broken."""

    runs: tuple[Run, ...]  # one for each load
    slack_m: Floats  # above the floor, by step of all runs and junction
    tank_slack_m: Floats  # of each tank at its lowest point, then of each at the end. Instants have only the latter
    value: float  # the objective, in its own unit
    cost: float  # the objective relative to the baseline's, plus the price of pressure above the maximum
    violation_m: float  # the worst shortfall of a junction or tank; zero or less if there is none

    @cached_property
    def steps(self) -> Run:
        """All the runs in one, in the order of `slack_m`."""
        return joined(self.runs)

    @property
    def cuts_off_junctions(self) -> bool:
        return self.violation_m >= CUT_OFF_M


@dataclass(frozen=True, eq=False)
class Problem:
    """Lower the objective, and keep junctions and tanks above their floors. The maximum pressure is only priced.

    The first load is the ordinary one: the objective, the maximum pressure and the tanks are judged on it.
    """

    model: Model
    objective: Objective
    loads: tuple[Load, ...]
    tank_tolerance: float  # the share of its range by which a tank may end lower than in the baseline
    # The least levels at any time and at the end, in place of those that follow from the baseline.
    fixed_tank_floors: tuple[Floats, Floats] | None = None

    @property
    def limits(self) -> Limits:
        return self.loads[0].limits

    @property
    def baseline(self) -> Run:
        return self.loads[0].baseline

    @property
    def tanks_move(self) -> bool:
        """Whether the model has tanks, and time for their levels to change."""
        network = self.model.network
        return bool(network.tanks and network.settings.duration_s)

    @property
    def follows_tank_levels(self) -> bool:
        """Whether the runs show the levels changing. Separate instants hold them at the baseline's."""
        return self.tanks_move and not self.loads[0].instants

    @cached_property
    def scale(self) -> float:
        """The value of the objective that counts as a cost of 1."""
        if self.objective.scale:
            return self.objective.scale
        without_design = self.objective.value(self.baseline, self.limits)
        return max(abs(without_design), _LEAST_SCALE)

    @cached_property
    def has_maximum(self) -> bool:
        return bool(np.isfinite(self.limits.max_m).any())

    def judge(self, runs: Sequence[Run]) -> Outcome:
        """Takes one run for each load."""
        ordinary = runs[0]
        slack = np.concatenate([load.slack_m(run) for load, run in zip(self.loads, runs, strict=True)])
        tank_slack = self._tank_slack(ordinary)
        least_slack = min(slack.min(), tank_slack.min(initial=0.0))

        value = self.objective.value(ordinary, self.limits)
        cost = value / self.scale
        if self.has_maximum:
            above_maximum_m = np.fmax(self.limits.pressure(ordinary) - self.limits.max_m, 0.0)
            cost += EXCESS_PRICE * above_maximum_m.sum()

        return Outcome(
            runs=tuple(runs),
            slack_m=slack,
            tank_slack_m=tank_slack,
            value=value,
            cost=cost,
            violation_m=float(-least_slack),
        )

    def _tank_slack(self, run: Run) -> Floats:
        if not self.tanks_move:
            return np.zeros(0)

        lowest_allowed_m, final_allowed_m = self._tank_floors
        if self.follows_tank_levels:
            at_lowest = run.tank_level_m.min(axis=0) - lowest_allowed_m
            at_end = run.tank_level_m[-1] - final_allowed_m
            return np.concatenate([at_lowest, at_end])

        # Levels are held, so the change in net inflow stands for the change in level.
        allowed_fall_m = self.baseline.tank_level_m[-1] - final_allowed_m
        extra_rise_m = run.duration_s @ self.tank_rise(run.flow - self.baseline.flow)
        return allowed_fall_m + extra_rise_m

    @cached_property
    def _tank_floors(self) -> tuple[Floats, Floats]:
        return self.fixed_tank_floors or tank_floors(self.baseline, self.tank_tolerance)

    def tank_rise(self, flow: Floats) -> Floats:
        """How fast these flows in the links raise the tanks: in m/s, by step and tank."""
        network = self.model.network
        return inflow_to(network, flow, network.tank_nodes) / self._tank_areas_m2

    @cached_property
    def _tank_areas_m2(self) -> Floats:
        return np.array([tank.area_m2 for tank in self.model.network.tanks])

    def eased(self, shortfall_m: float) -> "Problem":
        """With a lower minimum, except at fires."""
        return replace(self, loads=tuple(load.eased(shortfall_m) for load in self.loads))

    def at_steps(self, steps: Ints) -> "Problem":
        """The ordinary load at these steps alone, each standing for an equal part of a day."""
        ordinary = self.loads[0]
        duration_s = DAY / len(steps)
        load = Load(
            name=ordinary.name,
            baseline=self.baseline.take(steps, np.full(len(steps), duration_s)),
            limits=self.limits,
            instants=tuple(self.baseline.instant(step, duration_s) for step in steps),
            fixed_floor_m=ordinary.floor_m(self.baseline)[steps],
        )
        return replace(self, loads=(load,))

    def screen(self, count: int = _TYPICAL_INSTANTS) -> "Problem":
        """The same problem on a few instants: `count` typical ones, one more if tanks move, and the tightest."""
        if self.tanks_move:
            count += 1
        return replace(self, loads=(screen_of(self.loads, count),))
