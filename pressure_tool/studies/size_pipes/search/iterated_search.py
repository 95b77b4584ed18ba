"""Iterated local search. Each try perturbs a good blend, optimises it, and rounds it to single sizes if it promises."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import SolverError
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.size_pipes.search.design import Design, FoundDesigns, Objective, feasible_front
from pressure_tool.studies.size_pipes.search.local_search import MOVE_LIMITS, BlendedOptimum, LocalSearch
from pressure_tool.studies.size_pipes.search.perturbation import perturbed
from pressure_tool.studies.size_pipes.search.problem import SizingProblem

_TRIES_AT_ONCE = 2  # does not depend on the cores, so that the answer does not
_FIRST_MOVE_LIMITS = (1.0, 1.0, *MOVE_LIMITS)  # the first tries start far from any optimum

# How many pipes a try perturbs is drawn from these, and from one larger count that grows with the problem.
_SMALL_PERTURBATIONS = (1, 1, 2, 3)
_LEAST_LARGE_PERTURBATION = 2
_PIPES_PER_FURTHER_PERTURBED = 30

# Rounding is slow, so it is kept for a blend that would beat the best design if rounding it lost only a random share
# of the least that rounding has lost so far, and for a blend about as good as any.
_LEAST_ROUNDING_LOSS_SHARE = 0.2
_AS_GOOD_SCORE_RATIO = 1.001

# A blend somewhat worse than the best still becomes the origin of the next tries, so that the search can wander.
_WANDERING_SHARE_OF_ROUNDING_LOSS = 0.15
_MOST_ROUNDING_LOSS_FOR_WANDERING = 0.03  # in score


class _Try(NamedTuple):
    blended: BlendedOptimum | None  # None where it failed, or ran out of time
    rounded: Design | None
    discrete_designs: list[Design]  # all that it solved


class IteratedSearch:
    """Tries run side by side and only read its state, which changes between their batches."""

    def __init__(
        self, problem: SizingProblem, objective: Objective, allowed: Flags, start: Design, time_budget: TimeBudget
    ) -> None:
        self._problem = problem
        self._objective = objective
        self._allowed = allowed
        self._time_budget = time_budget

        self._best = start
        self._front: list[Design] = []
        self._origin = start  # what the next tries perturb
        self._best_blend_score = np.inf
        self._least_rounding_loss = np.inf  # in score, from a blend to a feasible design of single sizes
        self._tries_without_gain = 0

    def run(self, pool: SolverPool, patience: int) -> FoundDesigns:
        """It ends after `patience` tries without a clear gain, or when the time is up and it has tried at all."""
        tries = 0
        while self._tries_without_gain < patience:
            if tries and self._time_budget.spent():
                break
            self._time_budget.tell(f"Try {tries + 1}: cost {self._best.cost:,.0f}")
            batch = pool.map(self._try, range(tries, tries + _TRIES_AT_ONCE))
            tries += _TRIES_AT_ONCE
            self._tries_without_gain += _TRIES_AT_ONCE

            for outcome in batch:
                self._front = feasible_front([*self._front, *outcome.discrete_designs])
                if outcome.rounded:
                    self._keep_if_better(outcome.rounded)
                if outcome.blended:
                    self._learn_from(outcome.blended, outcome.rounded)
        return FoundDesigns(self._best, self._front)

    def _keep_if_better(self, found: Design) -> None:
        if self._objective.is_clearly_better(found, self._best):
            self._tries_without_gain = 0
        if self._objective.is_better(found, self._best):
            self._best = found

    def _learn_from(self, blended: BlendedOptimum, rounded: Design | None) -> None:
        """Updates what to expect of blends and of rounding them, and where the next tries start."""
        self._best_blend_score = min(self._best_blend_score, blended.predicted_score)
        if rounded and rounded.is_feasible:
            rounding_loss = max(self._objective.score(rounded) - blended.predicted_score, 0.0)
            self._least_rounding_loss = min(self._least_rounding_loss, rounding_loss)

        rounding_loss = min(self._least_rounding_loss, _MOST_ROUNDING_LOSS_FOR_WANDERING)
        leeway = _WANDERING_SHARE_OF_ROUNDING_LOSS * rounding_loss
        if blended.predicted_score <= self._best_blend_score + leeway:
            self._origin = blended.design

    def _try(self, solver: SearchSolver, number: int) -> _Try:
        search = LocalSearch(
            solver=solver,
            problem=self._problem,
            objective=self._objective,
            allowed=self._allowed,
            time_budget=self._time_budget,
        )
        random = np.random.default_rng([self._time_budget.seed, number])
        is_first_batch = number < _TRIES_AT_ONCE
        try:
            start = self._start_of_try(solver, number, random)
            if start is None or self._must_stop(number):
                return _Try(blended=None, rounded=None, discrete_designs=[])

            blended = search.optimise_blend(start, _FIRST_MOVE_LIMITS if is_first_batch else MOVE_LIMITS)
            is_worth_rounding = is_first_batch or self._is_promising(blended, random)
            rounded = None
            if is_worth_rounding and not self._must_stop(number):
                rounded = search.round_to_sizes(blended.design)
        except SolverError:
            return _Try(blended=None, rounded=None, discrete_designs=search.discrete_designs)
        return _Try(blended=blended, rounded=rounded, discrete_designs=search.discrete_designs)

    def _start_of_try(self, solver: SearchSolver, number: int, random: np.random.Generator) -> Design | None:
        """The very first try takes the search's start as it is."""
        if number == 0:
            return self._origin
        large = _LEAST_LARGE_PERTURBATION + self._problem.choices.pipe_count // _PIPES_PER_FURTHER_PERTURBED
        count = int(random.choice([*_SMALL_PERTURBATIONS, large]))
        return perturbed(solver, self._problem, self._origin, allowed=self._allowed, pipe_count=count, random=random)

    def _must_stop(self, number: int) -> bool:
        """The very first try goes on when the time is up, so that there is a design to report."""
        return number > 0 and self._time_budget.spent()

    def _is_promising(self, blended: BlendedOptimum, random: np.random.Generator) -> bool:
        if not self._best.is_feasible:
            return True
        hoped_loss = random.uniform(_LEAST_ROUNDING_LOSS_SHARE, 1.0) * self._least_rounding_loss
        may_beat_best = blended.predicted_score + hoped_loss < self._objective.score(self._best)
        is_as_good_as_any = blended.predicted_score < _AS_GOOD_SCORE_RATIO * self._best_blend_score
        return may_beat_best or is_as_good_as_any
