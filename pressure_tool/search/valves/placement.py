"""The best sites for 0 to N new valves: a beam search on a screen, whose winners are confirmed on whole runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.beam_search import BeamSearch, Trial
from pressure_tool.search.valves.design import Design, best_of
from pressure_tool.search.valves.lasting_placement import place_for_weeks
from pressure_tool.search.valves.plans import Plan, Scope, tune_with_fallback
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.search_width import QUICK, SearchWidth
from pressure_tool.search.valves.sizing import sized

_CHEAP_RUNS = 4000  # links × steps × loads
_LEAST_GAIN = 2e-4  # in cost, over a design with fewer valves
_SCREEN_ERROR = 0.01  # in score: a design may do this much better on the whole run


@dataclass(frozen=True)
class _Screening:
    """How far the search on the screen is relied on."""

    time_share: float  # of the time limit; the rest is for confirming
    least_promise: float  # in score: how much better than the best confirmed design another must look to be confirmed


# A model of one instant is its own screen, and leaves little to confirm.
_OF_ONE_INSTANT = _Screening(time_share=0.9, least_promise=1e-4)
_OF_A_RUN = _Screening(time_share=0.5, least_promise=0.002)


def place_valves(
    pool: SolverPool,
    problem: Problem,
    scope: Scope,
    time_budget: TimeBudget,
    hints: Sequence[Plan] = (),
    quick: bool = False,
) -> list[Design | None]:
    """For each number of new valves, the best design found, with its valves sized. Element 0 only tunes the given ones.

    `hints` are plans that did well on a similar problem.
    """
    if problem.weeks:
        return place_for_weeks(pool, problem, scope, time_budget, hints, quick)

    ideal = _ideal_designs(pool, problem, scope, time_budget, hints, quick)
    designs = _sized_where_they_gain(pool.solver, problem, ideal, time_budget)
    fails_once_sized = any(
        before and after and before.feasible and not after.feasible
        for before, after in zip(ideal, designs, strict=True)
    )
    if not fails_once_sized or time_budget.spent():
        return designs

    # Some junction cannot spare even an open valve's loss, so the search must know that loss.
    lossy = _ideal_designs(pool, problem, replace(scope, open_loss=problem.valve_loss), time_budget, (), quick)
    shrunk = [_no_larger_than_needed(pool.solver, problem, design, time_budget) if design else None for design in lossy]
    return [best_of(rivals) for rivals in zip(designs, shrunk, strict=True)]


def _no_larger_than_needed(solver: SearchSolver, problem: Problem, design: Design, time_budget: TimeBudget) -> Design:
    unsized = design.policy.with_sites([replace(site, size=None) for site in design.policy.sites])
    shrunk = sized(solver, problem, replace(design, policy=unsized), time_budget)
    is_sized = all(site.size or not site.is_new for site in shrunk.policy.sites)
    return shrunk if is_sized and shrunk.feasible else design


def _ideal_designs(
    pool: SolverPool, problem: Problem, scope: Scope, time_budget: TimeBudget, hints: Sequence[Plan], quick: bool
) -> list[Design | None]:
    """By number of new valves, which are yet to be sized."""
    screen = screen_for(problem)
    screening = _OF_ONE_INSTANT if len(problem.baseline) == 1 else _OF_A_RUN
    width = QUICK if quick else SearchWidth.for_size(problem.model.network.link_count, len(screen.baseline))

    search = BeamSearch(pool, screen, scope, width, time_budget.part(screening.time_share))
    search.run(hints)

    # Under a time limit, the largest design matters most.
    largest_first = range(scope.most_new, -1, -1)
    doubts_screen = width.is_thorough and len(screen.baseline) < len(problem.baseline)
    least_promise = -_SCREEN_ERROR if doubts_screen else screening.least_promise
    confirmation = _Confirmation(problem, scope, search, width.confirmed, least_promise, time_budget)
    designs = pool.map(confirmation.best_design, largest_first)
    return designs[::-1]


def _sized_where_they_gain(
    solver: SearchSolver, problem: Problem, by_count: Sequence[Design | None], time_budget: TimeBudget
) -> list[Design | None]:
    """A valve that gains nothing has no head to spare, which makes sizing slow. Such a design is left out."""
    found: list[Design | None] = []
    to_beat = np.inf
    for ideal in by_count:
        if ideal is None or (ideal.feasible and ideal.outcome.cost > to_beat):
            found.append(None)
            continue
        design = sized(solver, problem, ideal, time_budget)
        found.append(design)
        if design.feasible:
            to_beat = min(to_beat, ideal.outcome.cost - _LEAST_GAIN)
    return found


def screen_for(problem: Problem) -> Problem:
    """Instants cannot show how tanks and their controls answer a valve, so whole runs serve wherever they are cheap."""
    work = problem.model.network.link_count * len(problem.baseline) * len(problem.loads)
    if problem.tanks_move and work <= _CHEAP_RUNS:
        return problem
    return problem.screen()


@dataclass(frozen=True, eq=False)
class _Confirmation:
    """Fine tuning, on the whole problem, of what a finished search found on the screen."""

    problem: Problem
    scope: Scope
    search: BeamSearch
    most_designs: int  # of each size
    least_promise: float
    time_budget: TimeBudget

    def best_design(self, solver: SearchSolver, count: int) -> Design | None:
        """Goes down the screen's ranking for as long as a design there promises more than the best confirmed."""
        best = None
        for rank, trial in enumerate(self.search.best(count, self.most_designs)):
            if self._is_beaten(trial, best):
                break
            if self.time_budget.spent() and not self._is_indispensable(count, rank):
                break

            self.time_budget.tell(f"Confirming {len(trial.plan)} valves on the whole run")
            neutral = self.scope.neutral(trial.plan)
            design = tune_with_fallback(solver, self.problem, trial.plan, neutral, self.time_budget)
            best = best_of([best, design])
        return best

    def _is_beaten(self, trial: Trial, best: Design | None) -> bool:
        if best is None or not best.feasible:
            return False
        return best.score < trial.score + self.least_promise

    def _is_indispensable(self, count: int, rank: int) -> bool:
        """Even out of time, there must be a verdict on the given valves and on the best of the largest designs."""
        return rank == 0 and count in (0, self.search.most_found)
