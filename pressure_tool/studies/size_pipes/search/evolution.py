"""Pipe sizes by pymoo's genetic algorithm, with a real solve for each member."""

from collections import Counter

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.optimisers.fronts import front_of
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.size_pipes.search.pipe_choices import Aim, Sizing, Trial


def evolve_sizes(
    solver: SearchSolver, sizing: Sizing, aim: Aim, start: Trial, population: Population, time_budget: TimeBudget
) -> list[Trial]:
    """The best design, then a front of those met. A gene runs from the narrowest choice to the widest."""
    choices = sizing.choices
    order = np.argsort(np.where(choices.allowed, -choices.resistance, np.inf), axis=1, kind="stable")
    counts, found = choices.allowed.sum(axis=1), [start]

    def judge(genes: Floats) -> tuple[list[float], float]:
        picks = order[np.arange(len(genes)), np.minimum((genes * counts).astype(int), counts - 1)]
        allowed = choices.allowed
        for classes, most in sizing.capped_classes():  # a member keeps its commonest classes
            used = Counter(each for each in classes[picks].tolist() if each >= 0)
            allowed = allowed & np.isin(classes, [-1, *(each for each, _ in used.most_common(most))])
            rows = np.arange(len(picks))
            picks = np.where(allowed[rows, picks], picks, choices.nearest(choices.resistance[rows, picks], allowed))
        trial = sizing.attempt(solver, choices.blend(picks))
        if trial is None:
            return [FAILED], FAILED
        met = front_of((each for each in [*found, trial] if each.is_feasible), lambda each: (each.cost, each.leakage))
        found[:] = [min(found[0], trial, key=aim.rank), *met]
        return [aim.value(trial)], trial.breach + trial.excess_m

    first = ((order == start.picks[:, None]).argmax(axis=1) + 0.5) / counts
    evolve(judge, len(counts), population, time_budget, algorithm="genetic", first=first)
    return found
