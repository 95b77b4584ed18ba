"""The layouts that a search has tuned on its screen, and their ranking."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.extensions import linear_model_of
from pressure_tool.search.valves.plans import plan_of, tune_plan
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.tuning import ROUGH
from pressure_tool.search.zones.layouts import Layout, LayoutKey, ZoneScope, shut_in

LEAST_GAIN = 1e-4  # in score


class ZoneTrial(NamedTuple):
    """A layout, roughly tuned."""

    layout: Layout
    score: float  # with the price of its closures; infinite if it breaks a limit


class ZoneTrials:
    """Each layout is tuned once. A `count` is a number of new valves, beside the given ones."""

    def __init__(self, pool: SolverPool, problem: Problem, scope: ZoneScope, time_budget: TimeBudget) -> None:
        self._pool = pool
        self._problem = problem
        self._scope = scope
        self._time_budget = time_budget
        self._trials: dict[LayoutKey, ZoneTrial] = {}

    def __contains__(self, layout: Layout) -> bool:
        return layout.key in self._trials

    def best(self, count: int, most: int = 1, most_closed: float = np.inf) -> list[ZoneTrial]:
        """The feasible layouts with this many new valves, the best first."""
        best_by_key: dict[LayoutKey, ZoneTrial] = {}
        for trial in sorted(self._trials.values(), key=lambda trial: trial.score):
            if trial.score < np.inf and self.count(trial.layout) == count and len(trial.layout.closed) <= most_closed:
                best_by_key.setdefault(trial.layout.key, trial)
        return list(best_by_key.values())[:most]

    def leader(self) -> ZoneTrial | None:
        """The best of all. A further valve must gain something."""
        leaders = [trial for count in range(self._scope.valves.most_new + 1) for trial in self.best(count)]
        return min(leaders, key=lambda trial: trial.score + LEAST_GAIN * self.count(trial.layout), default=None)

    def count(self, layout: Layout) -> int:
        return len(layout.plan) - len(self._scope.valves.given)

    def best_score(self, count: int, most_closed: float = np.inf) -> float:
        """With no more than this many new valves and closures."""
        scores = [
            trial.score
            for trial in self._trials.values()
            if self.count(trial.layout) <= count and len(trial.layout.closed) <= most_closed
        ]
        return min(scores, default=np.inf)

    def linear_model(self, solver: SearchSolver, layout: Layout) -> Response | None:
        if self._time_budget.spent():
            return None
        with shut_in(solver, layout.closed):
            return linear_model_of(solver, self._problem, layout.plan)

    def is_worth_trying(self, layout: Layout) -> bool:
        return layout.key not in self._trials and self._scope.allows(layout)

    def try_to_the_end(self, layouts: Sequence[Layout]) -> list[ZoneTrial]:
        """However poor they turn out. Those that are not allowed are left out."""
        return self.attempt(layouts, to_beat=np.inf)

    def attempt(self, layouts: Sequence[Layout], to_beat: float | None = None) -> list[ZoneTrial]:
        """By default each must beat those with no more valves and closures. That is fixed before the threads start."""
        untried = list({layout.key: layout for layout in layouts if self.is_worth_trying(layout)}.values())
        challenges = [
            ZoneTrial(layout, self.best_score(self.count(layout), len(layout.closed)) if to_beat is None else to_beat)
            for layout in untried
        ]
        for layout, trial in zip(untried, self._pool.map(self._tuned, challenges), strict=True):
            self._trials[layout.key] = trial  # whose valves may have been turned
        return [self._trials[layout.key] for layout in layouts if layout.key in self._trials]

    def _tuned(self, solver: SearchSolver, challenge: ZoneTrial) -> ZoneTrial:
        """`challenge` holds the score to beat."""
        layout, to_beat = challenge
        failed = ZoneTrial(layout, np.inf)
        if self._time_budget.spent():
            return failed

        price = self._scope.price_of(layout)
        with shut_in(solver, layout.closed):
            design = tune_plan(solver, self._problem, layout.plan, self._time_budget, ROUGH, to_beat - price)
        if design is None or not design.feasible:
            return failed

        tuned = ZoneTrial(Layout(plan_of(design), layout.closed), design.score + price)
        if tuned.layout.key != layout.key and not self._scope.keeps_feeds(tuned.layout):
            return failed
        return tuned if self._is_fresh_enough(tuned) else ZoneTrial(tuned.layout, np.inf)

    def _is_fresh_enough(self, trial: ZoneTrial) -> bool:
        """The age of water takes long to find, so where it has a limit, a layout that could not lead is dropped."""
        keeps_water_fresh = self._scope.keeps_water_fresh
        if keeps_water_fresh is None:
            return True
        layout = trial.layout
        return trial.score < self.best_score(self.count(layout), len(layout.closed)) and keeps_water_fresh(layout)
