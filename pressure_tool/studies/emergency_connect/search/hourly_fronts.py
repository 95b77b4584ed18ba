"""For each hour, the trade between excess and deficit as a plan's valves go from shut to wide open."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Instant, Run
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.optimisers.fronts import front_of
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.emergency_connect.search.plans import Plan
from pressure_tool.studies.emergency_connect.search.tied_network import TiedNetwork

_SWEPT_SETTINGS = 25
_MOST_MEMBERS = 20
_MOST_GENERATIONS = 10
_OBJECTIVES = 2
_FRONT_DECIMALS = 3  # a point must be better by this much to be on the front


class FrontPoint(NamedTuple):
    """Excess and deficit are summed over the junctions."""

    excess_m: float
    deficit_m: float
    setting_m: float  # of the first valve; NaN without one


@dataclass(frozen=True, kw_only=True)
class HourlyFront:
    """At the hour's busiest step."""

    hour: int  # by the clock
    chosen: FrontPoint  # the plan's own
    front: list[FrontPoint]  # those that no other beats in both excess and deficit
    points: list[FrontPoint]  # those to show, by rising setting; the chosen one is among them


def hourly_fronts(
    tied: TiedNetwork, plan: Plan, run: Run, population: Population | None, time_budget: TimeBudget
) -> list[HourlyFront]:
    """`run` is the plan's. With a population NSGA-II finds each front; without, the valves are opened step by step."""
    search = _FrontSearch(tied, plan, population, time_budget)
    hour_by_step = Timetable.hourly(tied.network, sites=()).slot_at(run.time_s)
    demand = run.required.sum(axis=1)

    fronts = []
    for hour in np.unique(hour_by_step).tolist():
        busiest_step = int(np.where(hour_by_step == hour, demand, -np.inf).argmax())
        fronts.append(search.front_at(hour, run, busiest_step))
    return fronts


class _FrontSearch:
    """An opening is a share of a valve's range of settings: 0 is shut, and 1 is wide open."""

    def __init__(self, tied: TiedNetwork, plan: Plan, population: Population | None, time_budget: TimeBudget) -> None:
        self._outage = tied.outage
        self._solver = tied.solver
        self._plan = plan
        self._population = population
        self._time_budget = time_budget

        self._timetable = Timetable.fixed(tied.network, plan.sites)
        self._shut_m = self._timetable.lowest
        self._range_m = np.maximum(tied.highest_inlet_heads_m(plan.sites) - self._shut_m, 0.0)
        self._solver.install(plan.sites)

    def front_at(self, hour: int, run: Run, step: int) -> HourlyFront:
        tried = self._try_openings(run.instant(step, duration_s=0.0))
        chosen = self._point(run, step, self._chosen_setting_m(hour))
        front = front_of([chosen, *tried], _rounded)

        others = front if self._population else tried
        distinct = dict.fromkeys([chosen, *others])
        points = sorted(distinct, key=lambda point: point.setting_m)
        return HourlyFront(hour=hour, chosen=chosen, front=front, points=points)

    def _chosen_setting_m(self, hour: int) -> float:
        if not self._plan.rule_curve:
            return np.nan
        return self._plan.rule_curve.heads_m[hour] - self._shut_m[0]

    def _try_openings(self, instant: Instant) -> list[FrontPoint]:
        valves = len(self._plan.sites)
        if not valves:
            return []

        tried: list[FrontPoint] = []
        judge = partial(self._judge, instant, tried)
        if self._population:
            population = _small(self._population)
            evolve(judge, valves, population, self._time_budget, objectives=_OBJECTIVES, algorithm="genetic")
        else:
            for opening in np.linspace(0, 1, _SWEPT_SETTINGS):
                judge(np.full(valves, opening))
        return tried

    def _judge(self, instant: Instant, tried: list[FrontPoint], openings: Floats) -> tuple[list[float], float]:
        """Adds the point to `tried`, and answers as NSGA-II wants: the objectives, and the violation."""
        heads_m = self._shut_m + openings * self._range_m
        try:
            run = self._solver.solve([instant], self._timetable.settings(heads_m))
        except SolverError:
            return [FAILED] * _OBJECTIVES, FAILED

        point = self._point(run, step=0, setting_m=heads_m[0] - self._shut_m[0])
        tried.append(point)
        return [point.excess_m, point.deficit_m], 0.0

    def _point(self, run: Run, step: int, setting_m: float) -> FrontPoint:
        return FrontPoint(
            excess_m=self._outage.excess_m(run)[step].sum(),
            deficit_m=self._outage.deficit_m(run)[step].sum(),
            setting_m=setting_m,
        )


def _small(population: Population) -> Population:
    """Every hour has a search of its own, with only one gene for each valve."""
    return Population(
        size=min(population.size, _MOST_MEMBERS),
        generations=min(population.generations, _MOST_GENERATIONS),
    )


def _rounded(point: FrontPoint) -> tuple[float, float]:
    return round(point.excess_m, _FRONT_DECIMALS), round(point.deficit_m, _FRONT_DECIMALS)
