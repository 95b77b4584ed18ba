"""Placement where there is a long run: a beam search on a sample of it, whose winners must pass the whole of it.

The first search is bold, and trusts a pump on a level control to make up what its tank loses. Where the long run then
finds much less than was promised, the search is made again: on the whole sample, without that trust, with the
allowances that proved harmless, and without the pipes that let it down.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.acceptance import accept_plan, on_own_period
from pressure_tool.search.valves.beam_search import BeamSearch, Trial
from pressure_tool.search.valves.design import Design, best_of
from pressure_tool.search.valves.long_run_sample import sample_of
from pressure_tool.search.valves.plans import Plan, Scope, plan_of
from pressure_tool.search.valves.probing import with_a_valve_on_a_feed
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.search_width import QUICK, SearchWidth

_MOST_SEARCHES = 3
_KEPT_PROMISE = 0.8  # the share of the promised gain that makes another search needless
_LEAST_PROMISE = 0.001  # in score: how much better than the best harmless design another must look to get a long run
_SCREEN_TIME_SHARE = 0.4  # of the time that is left

_CHEAP_SAMPLE = 800  # links × instants: it then serves as the screen
_CONFIRMING_WORK = 6_000_000  # links × steps of one long run for each design of a size that is tried
_FEWEST_CONFIRMED = 2
_MOST_LET_DOWNS = 3  # among the designs of one size, before the ranking is given up


def place_for_weeks(
    pool: SolverPool, problem: Problem, scope: Scope, time_budget: TimeBudget, hints: Sequence[Plan], quick: bool
) -> list[Design | None]:
    """As `place_valves`. A number of valves has no design unless it beats all smaller ones."""
    placement = _Placement(pool, problem, scope, time_budget, quick)
    for search in range(_MOST_SEARCHES):
        promised_score = placement.search(hints, is_bold=search == 0)
        if time_budget.spent() or placement.has_kept(promised_score):
            break
        hints = [plan_of(design) for design in placement.by_count if design and design.feasible]
    placement.use_a_spare_valve()
    return placement.by_count


def screen_of_sample(sample: Problem, is_bold: bool) -> Problem:
    is_cheap = sample.model.network.link_count * len(sample.baseline) <= _CHEAP_SAMPLE
    return sample.screen() if is_bold and not is_cheap else sample


class _Placement:
    def __init__(self, pool: SolverPool, problem: Problem, scope: Scope, time_budget: TimeBudget, quick: bool) -> None:
        self._pool = pool
        self._problem = problem
        self._scope = scope
        self._time_budget = time_budget
        self._quick = quick
        self._let_down: set[int] = set()  # links of the valves in designs that fell far short of their promise
        self._learnt: list[Floats] = []  # the flat allowances with which designs proved harmless
        self.by_count: list[Design | None] = [None] * (scope.most_new + 1)

    def search(self, hints: Sequence[Plan], is_bold: bool) -> float:
        """Improves `by_count`, and returns the best score that the screen promised."""
        sample = self._narrowed(sample_of(self._problem, counts_on_controls=is_bold))
        links = sample.model.network.link_count
        screen = screen_of_sample(sample, is_bold)
        width = QUICK if self._quick else SearchWidth.for_size(links, len(screen.baseline))

        scope = replace(self._scope, allowed=self._trusted_pipes())
        search = BeamSearch(self._pool, screen, scope, width, self._time_budget.part(_SCREEN_TIME_SHARE))
        search.run(hints)

        assert self._problem.weeks
        most = min(max(_CONFIRMING_WORK // self._problem.weeks.work, _FEWEST_CONFIRMED), width.confirmed)
        finalists = [search.best(count, most) for count in range(scope.most_new + 1)]
        for count, trials in enumerate(finalists):
            if count or self.by_count[0] is None:
                self._confirm(self._pool.solver, sample, count, trials, is_largest=count == search.most_found)
        return min(trial.score for trials in finalists for trial in trials)

    def use_a_spare_valve(self) -> None:
        """Where the best design needs fewer valves than are allowed, one more is tried on the tanks' feeds."""
        best = best_of(design for design in self.by_count if design and design.feasible)
        if best is None or best is self.by_count[-1] or self._quick:
            return
        count = self.by_count.index(best) + 1

        solver = self._pool.solver
        sample = sample_of(self._problem)
        probed = with_a_valve_on_a_feed(solver, sample, self._scope, plan_of(best), best.score, self._time_budget)
        if probed and probed.score < best.score - _LEAST_PROMISE:
            self.by_count[count] = on_own_period(solver, self._problem, probed)

    def has_kept(self, promised_score: float) -> bool:
        """Whether the best harmless design gains nearly what was promised over the given valves alone."""
        if not self._scope.most_new or np.isinf(promised_score):
            return True
        start = self._best_score(0)
        best = self._best_score(self._scope.most_new)
        if np.isinf(start):
            return bool(np.isfinite(best))
        return start - best >= _KEPT_PROMISE * (start - promised_score) - _LEAST_PROMISE

    def _narrowed(self, sample: Problem) -> Problem:
        """With no more of any allowance than the long runs so far have left."""
        assert sample.balances
        allowed = sample.balances.allowed
        least = np.min([allowed.flat, *self._learnt], axis=0)
        return replace(sample, balances=replace(sample.balances, allowed=allowed.shaped(least)))

    def _trusted_pipes(self) -> Flags:
        allowed = self._scope.allowed.copy()
        allowed[list(self._let_down - self._links_in_use())] = False
        return allowed

    def _links_in_use(self) -> set[int]:
        harmless = [design for design in self.by_count if design and design.feasible]
        return {site.link for design in harmless for site in design.policy.sites}

    def _best_score(self, count: int) -> float:
        """Of the harmless designs with up to this many new valves."""
        scores = [design.score for design in self.by_count[: count + 1] if design and design.feasible]
        return min(scores, default=np.inf)

    def _confirm(
        self, solver: SearchSolver, sample: Problem, count: int, trials: Sequence[Trial], is_largest: bool
    ) -> None:
        """Goes down the screen's ranking for as long as a design there promises more than the best harmless one."""
        let_downs = 0
        for rank, trial in enumerate(trials):
            to_beat = self._best_score(count) - _LEAST_PROMISE
            if (count and trial.score > to_beat) or let_downs == _MOST_LET_DOWNS:
                break
            # Even out of time, there must be a verdict on the given valves and on the best of the largest designs.
            is_indispensable = rank == 0 and (count == 0 or is_largest)
            if self._time_budget.spent() and not is_indispensable:
                break

            neutral = self._scope.neutral(trial.plan)
            accepted = accept_plan(solver, sample, trial.plan, neutral, self._time_budget, to_beat)
            design = on_own_period(solver, self._problem, accepted.design) if accepted else None
            if accepted and accepted.sample.balances and accepted.design.feasible:
                self._learnt.append(accepted.sample.balances.allowed.flat)
            if count == 0 or (design and design.feasible and design.score < to_beat):
                self.by_count[count] = best_of([self.by_count[count], design])
            else:
                let_downs += 1
                self._let_down.update(site.link for site in self._scope.new_sites(trial.plan))
