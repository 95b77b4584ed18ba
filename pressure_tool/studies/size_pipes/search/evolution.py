"""Pipe sizes by pymoo's genetic algorithm, with a real solve for each member."""

from collections import Counter

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.size_pipes.search.choices import NO_CLASS, PipeChoices
from pressure_tool.studies.size_pipes.search.design import Design, FoundDesigns, Objective, feasible_front
from pressure_tool.studies.size_pipes.search.problem import SizingProblem


def evolve_sizes(
    solver: SearchSolver,
    problem: SizingProblem,
    objective: Objective,
    start: Design,
    population: Population,
    time_budget: TimeBudget,
) -> FoundDesigns:
    """`start` is a member of the first generation."""
    encoding = _Encoding(problem.choices)
    fitness = _Fitness(solver, problem, objective, encoding, start)
    first_member = encoding.genes(start.picks)
    evolve(fitness.of, len(first_member), population, time_budget, algorithm="genetic", first=first_member)
    return FoundDesigns(fitness.best, fitness.front)


class _Encoding:
    """A gene for each pipe, which runs from 0 at its narrowest choice to 1 at its widest."""

    def __init__(self, choices: PipeChoices) -> None:
        forbidden_last = np.where(choices.allowed, -choices.resistance, np.inf)
        self._narrowest_first = np.argsort(forbidden_last, axis=1, kind="stable")
        self._counts = choices.allowed.sum(axis=1)

    def picks(self, genes: Floats) -> Ints:
        position = np.minimum((genes * self._counts).astype(int), self._counts - 1)
        return self._narrowest_first[np.arange(len(genes)), position]

    def genes(self, picks: Ints) -> Floats:
        """Each in the middle of the stretch that stands for its pick."""
        position = (self._narrowest_first == picks[:, None]).argmax(axis=1)
        return (position + 1 / 2) / self._counts


class _Fitness:
    """Solves the members, and keeps the best of them and their front."""

    def __init__(
        self, solver: SearchSolver, problem: SizingProblem, objective: Objective, encoding: _Encoding, start: Design
    ) -> None:
        self._solver = solver
        self._problem = problem
        self._objective = objective
        self._encoding = encoding
        self.best = start
        self.front: list[Design] = []

    def of(self, genes: Floats) -> tuple[list[float], float]:
        """The member's objectives, of which it has one, and how far it is outside the limits."""
        problem = self._problem
        picks = _within_class_caps(problem, self._encoding.picks(genes))
        design = problem.solve(self._solver, problem.choices.as_blend(picks))
        if design is None:
            return [FAILED], FAILED

        self.front = feasible_front([self.best, *self.front, design])
        if self._objective.is_better(design, self.best):
            self.best = design
        return [self._objective.value(design)], design.breach + design.excess_m


def _within_class_caps(problem: SizingProblem, picks: Ints) -> Ints:
    """A member keeps its commonest classes, and its other pipes take the nearest choice among those."""
    choices = problem.choices
    pipes = np.arange(choices.pipe_count)
    allowed = choices.allowed
    for cap in problem.class_caps:
        uses = Counter(each for each in cap.classes[picks].tolist() if each != NO_CLASS)
        commonest = [each for each, _ in uses.most_common(cap.most)]
        allowed = allowed & np.isin(cap.classes, [NO_CLASS, *commonest])

        substitutes = choices.nearest(choices.resistance[pipes, picks], allowed)
        picks = np.where(allowed[pipes, picks], picks, substitutes)
    return picks
