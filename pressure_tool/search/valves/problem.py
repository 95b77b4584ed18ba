"""What a set of valves must achieve, and how a given run measures up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.limits import Limits, tank_floors
from pressure_tool.hydraulics.run import Instant, Run, inflow_to, joined
from pressure_tool.search.valves.objectives import Objective
from pressure_tool.units import DAY

MARGIN_M = 0.001  # aimed for inside each limit, so that rounding the settings cannot cross it
EXCESS_PRICE = 10.0  # per metre, junction and step; the whole objective is worth 1
CUT_OFF_M = 1000.0


@dataclass(frozen=True, eq=False)
class Load:
    """One condition in which the limits must hold: a whole run, or separate instants."""

    name: str
    baseline: Run  # without the design
    limits: Limits
    demand_factor: float = 1.0
    instants: tuple[Instant, ...] = ()
    fixed_floor_m: Floats | None = None  # by instant and junction, or by junction for all times

    @cached_property
    def _floor_m(self) -> Floats:
        return self.limits.floor(self.baseline) if self.fixed_floor_m is None else self.fixed_floor_m

    def floor_m(self, run: Run) -> Floats:
        if self.instants or self.fixed_floor_m is not None or np.array_equal(run.time_s, self.baseline.time_s):
            return self._floor_m
        return self.limits.floor(self.baseline, run.time_s)


@dataclass(frozen=True, eq=False)
class Outcome:
    runs: tuple[Run, ...]  # one for each load
    slack_m: Floats  # above the floor, by step of all runs and junction
    tank_slack_m: Floats  # at the lowest point of each tank, then at the end
    value: float  # the objective
    cost: float  # the objective relative to the baseline's, plus the price of pressure above the maximum
    violation_m: float

    @cached_property
    def steps(self) -> Run:
        return joined(self.runs)


@dataclass(frozen=True, eq=False)
class Problem:
    """The first load is the ordinary one: the objective, the maximum pressure and the tanks are judged on it."""

    model: Model
    objective: Objective
    loads: tuple[Load, ...]
    tank_tolerance: float
    fixed_tank_floors: tuple[Floats, Floats] | None = None  # in place of those that follow from the baseline

    @property
    def limits(self) -> Limits:
        return self.loads[0].limits

    @property
    def baseline(self) -> Run:
        return self.loads[0].baseline

    @property
    def tanks_move(self) -> bool:
        return bool(self.model.network.tanks and self.model.network.settings.duration_s)

    @cached_property
    def scale(self) -> float:
        return self.objective.scale or max(abs(self.objective.value(self.baseline, self.limits)), 1e-9)

    @cached_property
    def has_maximum(self) -> bool:
        return bool(np.isfinite(self.limits.max_m).any())

    @cached_property
    def tank_areas_m2(self) -> Floats:
        return np.array([tank.area_m2 for tank in self.model.network.tanks])

    @cached_property
    def _tank_floors(self) -> tuple[Floats, Floats]:
        return self.fixed_tank_floors or tank_floors(self.baseline, self.tank_tolerance)

    def tank_inflow(self, flow: Floats) -> Floats:
        """How fast each tank rises, in m/s, by step."""
        return inflow_to(self.model.network, flow, self.model.network.tank_nodes) / self.tank_areas_m2

    def _tank_slack(self, run: Run) -> Floats:
        if not self.tanks_move:
            return np.zeros(0)
        lowest, final = self._tank_floors
        if self.loads[0].instants:  # levels are held, so the change in net inflow stands for the change in level
            allowed = self.baseline.tank_level_m[-1] - final
            return allowed + run.duration_s @ self.tank_inflow(run.flow - self.baseline.flow)
        return np.concatenate([run.tank_level_m.min(axis=0) - lowest, run.tank_level_m[-1] - final])

    def judge(self, runs: Sequence[Run]) -> Outcome:
        slack = np.concatenate([_slack(load, run) for load, run in zip(self.loads, runs, strict=True)])
        tank_slack = self._tank_slack(runs[0])
        value = self.objective.value(runs[0], self.limits)
        cost = value / self.scale
        if self.has_maximum:
            cost += EXCESS_PRICE * np.fmax(self.limits.pressure(runs[0]) - self.limits.max_m, 0.0).sum()
        violation = -min(slack.min(), tank_slack.min(initial=0.0))
        return Outcome(tuple(runs), slack, tank_slack, value, cost, float(violation))

    def eased(self, shortfall_m: float) -> "Problem":
        """With a lower minimum, except at fires."""
        return replace(
            self,
            loads=tuple(
                load if load.instants else replace(load, limits=load.limits.eased(shortfall_m)) for load in self.loads
            ),
        )

    def at_steps(self, steps: Ints) -> "Problem":
        """The ordinary load at these steps alone, each standing for an equal part of a day."""
        first, lasts = self.loads[0], np.full(len(steps), DAY / len(steps))
        instants = tuple(self.baseline.instant(step, lasts[0]) for step in steps)
        floor = first.floor_m(self.baseline)[steps]
        return replace(
            self, loads=(Load(first.name, self.baseline.take(steps, lasts), self.limits, 1.0, instants, floor),)
        )

    def screen(self, count: int = 3) -> "Problem":
        """The same problem on a few instants: typical ones for the objective, and the tightest for the limits."""
        steps, duration = typical_steps(self.baseline, count + self.tanks_move)
        if self.has_maximum:
            steps.append(
                int(np.nan_to_num(self.limits.pressure(self.baseline) - self.limits.max_m, nan=-1e9).max(1).argmax())
            )
        instants, floors, runs = [], [], []
        for load in self.loads:
            ordinary = load is self.loads[0]
            chosen = list(dict.fromkeys((steps if ordinary else []) + _tightest(load)))
            for step in chosen:
                held = load.instants[step] if load.instants else load.baseline.instant(step, 0.0)
                lasts = duration.get(step, 0.0) if ordinary else 0.0
                instants.append(replace(held, duration_s=lasts, demand_factor=load.demand_factor))
            floors.append(load.floor_m(load.baseline)[chosen])
            runs.append(
                load.baseline.take(np.array(chosen), np.array([held.duration_s for held in instants[-len(chosen) :]]))
            )
        load = Load("screen", joined(runs), self.limits, 1.0, tuple(instants), np.concatenate(floors))
        return replace(self, loads=(load,))


def _slack(load: Load, run: Run) -> Floats:
    floor = np.broadcast_to(load.floor_m(run), (len(run), len(load.limits)))
    slack = load.limits.pressure(run) - floor
    dry = np.isnan(slack)
    if dry.any():
        slack[dry] = np.where(np.isfinite(floor[dry]), -CUT_OFF_M, np.inf)
    return slack


def _tightest(load: Load) -> list[int]:
    """The step of the greatest demand, and the step at which most junctions have their least pressure."""
    run = load.baseline
    pressure = np.nan_to_num(load.limits.pressure(run), nan=np.inf)
    margin = np.maximum(pressure.min(axis=0) - load.limits.min_m, 0.0)
    votes = np.bincount(pressure.argmin(axis=0), 1 / (1 + margin) ** 2, len(run))
    return [int(votes.argmax()), int(run.required.sum(axis=1).argmax())]


def typical_steps(run: Run, count: int) -> tuple[list[int], dict[int, float]]:
    """Steps that stand for groups of like steps, by k-medoids on demand and on the flows of pumps and tanks."""
    network = run.network
    features = np.column_stack(
        [run.required.sum(axis=1), run.flow[:, list(network.pumps)], inflow_to(network, run.flow, network.tank_nodes)]
    )
    order = np.argsort(features[:, 0], kind="stable")
    centres: Ints = np.unique(order[np.searchsorted(np.cumsum(run.share[order]), (np.arange(count) + 0.5) / count)])
    for _ in range(10):
        group = np.argmin([((features - features[centre]) ** 2).sum(axis=1) for centre in centres], axis=0)
        members = [np.flatnonzero(group == label) for label in np.unique(group)]
        means = [np.average(features[steps], axis=0, weights=run.share[steps] + 1e-12) for steps in members]
        centres = np.array(
            [
                steps[((features[steps] - mean) ** 2).sum(axis=1).argmin()]
                for steps, mean in zip(members, means, strict=True)
            ]
        )
    span = min(run.duration_s.sum(), DAY)
    return centres.tolist(), {
        int(centre): float(run.share[steps].sum() * span) for centre, steps in zip(centres, members, strict=True)
    }
