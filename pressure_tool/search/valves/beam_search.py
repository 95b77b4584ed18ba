"""Grows designs valve by valve, keeping the best few of each size, and swaps valves in the best of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pressure_tool.hydraulics.run import State
from pressure_tool.network.valves import Site
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, best_of
from pressure_tool.search.valves.extensions import linear_model_of, with_a_district_sealed, with_one_more_valve
from pressure_tool.search.valves.plans import MOST_LINKS_FOR_RESTARTS, Plan, Scope, plan_of, tune_plan, without
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.search_width import SearchWidth
from pressure_tool.search.valves.tuning import ROUGH

_LEAST_GAIN = 1e-4  # in score
_MOST_VALVES_WITHOUT_GAIN = 3  # the search ends when this many more have gained nothing
_TRIED_FIRST = 2  # extensions of each design

_Sites = frozenset[Site]


@dataclass(frozen=True, eq=False)
class Trial:
    """A set of sites, roughly tuned."""

    plan: Plan
    score: float  # infinite if no feasible settings were found; the plan then has its starting heads

    @property
    def sites(self) -> _Sites:
        return frozenset(self.plan)

    @property
    def is_feasible(self) -> bool:
        return self.score < np.inf


class BeamSearch:
    """Each set of sites is tuned once. A `count` is a number of new valves, beside the given ones."""

    def __init__(
        self, pool: SolverPool, problem: Problem, scope: Scope, width: SearchWidth, time_budget: TimeBudget
    ) -> None:
        self._pool = pool
        self._problem = problem
        self._scope = scope
        self._width = width
        self._time_budget = time_budget
        self._trials: dict[_Sites, Trial] = {}
        self._extended: set[_Sites] = set()

    def run(self, hints: Sequence[Plan]) -> None:
        """`hints` are plans that did well on a similar problem."""
        self._try([self._scope.given])
        self._try(hints)

        for count in range(1, self._scope.most_new + 1):
            self._time_budget.tell(f"Placing valve {count} of {self._scope.most_new}")
            beam = self.best(count - 1, self._width.beam)
            self._extend(beam, leader=beam[0] if beam else None)
            if self._width.swaps:
                self._swap_while_it_gains(count)
            if self._has_stalled(count):
                break

    def best(self, count: int, most: int) -> list[Trial]:
        """The feasible designs of this size, the best first. With no new valve, the only one counts in any case."""
        size = len(self._scope.given) + count
        trials = [trial for trial in self._trials.values() if len(trial.plan) == size]
        if count != 0:
            trials = [trial for trial in trials if trial.is_feasible]
        best_by_sites: dict[_Sites, Trial] = {}
        for trial in sorted(trials, key=lambda trial: trial.score):
            best_by_sites.setdefault(trial.sites, trial)
        return list(best_by_sites.values())[:most]

    @property
    def most_found(self) -> int:
        """The largest count with a feasible design."""
        counts = [len(self._scope.new_sites(trial.plan)) for trial in self._trials.values() if trial.is_feasible]
        return max(counts, default=0)

    def _best_score(self, count: int) -> float:
        leaders = self.best(count, most=1)
        return leaders[0].score if leaders else np.inf

    def _has_stalled(self, count: int) -> bool:
        earlier = count - _MOST_VALVES_WITHOUT_GAIN
        return earlier >= 0 and self._best_score(count) > self._best_score(earlier) - _LEAST_GAIN

    def _swap_while_it_gains(self, count: int) -> None:
        """Takes each valve out of the best design in turn, and looks for a better one in its stead."""
        while not self._time_budget.spent():
            leaders = self.best(count, most=1)
            if not leaders:
                return
            leader = leaders[0]

            smaller = [without(leader.plan, site) for site in self._scope.new_sites(leader.plan)]
            self._try(smaller, give_up_early=False)
            self._extend([self._trials[frozenset(plan)] for plan in smaller])
            if self._best_score(count) > leader.score - _LEAST_GAIN:
                return

    def _extend(self, trials: Sequence[Trial], leader: Trial | None = None) -> None:
        """Tries one more valve on each design that has not had that yet, and on the leader whole districts too."""
        parents = [trial for trial in trials if trial.sites not in self._extended]
        if leader and leader not in parents:
            parents.append(leader)
        self._extended.update(parent.sites for parent in parents)

        by_parent = self._pool.map(partial(self._extensions, leader=leader), parents)
        # The likeliest go first, so that the rest have a score to beat.
        self._try([plan for plans in by_parent for plan in plans[:_TRIED_FIRST]])
        self._try([plan for plans in by_parent for plan in plans[_TRIED_FIRST:]])

    def _extensions(self, solver: SearchSolver, parent: Trial, leader: Trial | None) -> list[Plan]:
        if self._time_budget.spent():
            return []
        response = linear_model_of(solver, self._problem, parent.plan)
        if response is None:
            return []

        plans = with_one_more_valve(parent.plan, response, self._scope, self._width)
        if parent is leader:
            plans += with_a_district_sealed(parent.plan, response, self._scope, self._width)
        return plans

    def _try(self, plans: Sequence[Plan], give_up_early: bool = True) -> None:
        """Tunes the new ones. The scores to beat are fixed beforehand, so that the order of threads cannot matter."""
        untried = self._untried(plans)
        sizes = {len(plan) for plan in untried}
        to_beat = {size: self._score_to_enter_beam(size) if give_up_early else np.inf for size in sizes}

        trials = self._pool.map(partial(self._tuned, to_beat=to_beat), untried)
        for plan, trial in zip(untried, trials, strict=True):
            self._trials[frozenset(plan)] = trial  # whose valves may have been turned

    def _untried(self, plans: Sequence[Plan]) -> list[Plan]:
        """Of several with the same sites, the first one's heads are tried, in the last one's turn."""
        untried: dict[_Sites, Plan] = {}
        for plan in plans:
            sites = frozenset(plan)
            if sites not in self._trials:
                first = untried.pop(sites, plan)
                untried[sites] = first
        return list(untried.values())

    def _score_to_enter_beam(self, size: int) -> float:
        """`size` counts the given valves too."""
        beam = self.best(size - len(self._scope.given), self._width.beam)
        is_full = len(beam) == self._width.beam
        return beam[-1].score if is_full else np.inf

    def _tuned(self, solver: SearchSolver, plan: Plan, to_beat: Mapping[int, float]) -> Trial:
        """`to_beat` is by the number of valves in a plan."""
        if self._time_budget.spent():
            return Trial(plan, score=np.inf)

        design = tune_plan(solver, self._problem, plan, self._time_budget, ROUGH, to_beat[len(plan)])
        if self._deserves_restart(plan, design):
            restarted = tune_plan(solver, self._problem, self._scope.neutral(plan), self._time_budget, ROUGH)
            design = best_of([design, restarted])

        if design is None or not design.feasible:
            return Trial(plan, score=np.inf)
        return Trial(plan_of(design), design.score)

    def _deserves_restart(self, plan: Plan, design: Design | None) -> bool:
        """Inherited settings can hold the tuning in a corner, with a valve idle, that a fresh start avoids."""
        is_affordable = self._problem.model.network.link_count <= MOST_LINKS_FOR_RESTARTS
        if not is_affordable or len(plan) <= 1:
            return False
        if design is None:
            return True

        ever_throttles = (design.outcome.runs[0].valve_state == State.ACTIVE).any(axis=0)
        return not ever_throttles.all()
