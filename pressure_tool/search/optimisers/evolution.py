"""Adapters to pymoo, for the population searches that the source papers use.

pymoo is slow to import, so only a search that needs it does so.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.search.time_budget import TimeBudget

# From a member's genes to its objectives, and its violation of the limits: zero or less where it meets them.
Judge = Callable[[Floats], tuple[Sequence[float], float]]
Algorithm = Literal["differential", "genetic"]

FAILED = 1e9  # the objectives and the violation of a member that could not be judged
_DIFFERENTIAL_VARIANT = "DE/rand/1/bin"
_CROSSOVER_RATE = 0.9


@dataclass(frozen=True)
class Population:
    size: int
    generations: int


def evolve(
    judge: Judge,
    genes: int,
    population: Population,
    time_budget: TimeBudget,
    *,
    objectives: int = 1,
    algorithm: Algorithm = "differential",
    first: Floats | None = None,
) -> None:
    """Searches genes between 0 and 1. The judge keeps what it needs of the designs that it sees.

    The first generation is random, but for one member with the genes `first`.
    """
    problem = _pymoo_problem(judge, genes, objectives, time_budget)

    members = np.random.default_rng(time_budget.seed).random((population.size, genes))
    if first is not None:
        members[0] = first

    search = _differential(objectives, members) if algorithm == "differential" else _genetic(objectives, members)
    search.setup(problem, termination=("n_gen", population.generations), seed=time_budget.seed)
    while search.has_next() and not time_budget.spent():
        time_budget.tell(f"Generation {search.n_gen or 1} of {population.generations}")
        search.next()


def _pymoo_problem(judge: Judge, genes: int, objectives: int, time_budget: TimeBudget) -> Any:
    from pymoo.config import Config
    from pymoo.core.problem import Problem

    Config.warnings["not_compiled"] = False
    problem = Problem(n_var=genes, n_obj=objectives, n_ieq_constr=1, xl=0.0, xu=1.0)
    problem._evaluate = partial(_judge_generation, judge, objectives, time_budget)
    return problem


def _judge_generation(
    judge: Judge,
    objectives: int,
    time_budget: TimeBudget,
    members: Floats,
    out: dict[str, Any],
    *_: object,
    **__: object,
) -> None:
    """Fills pymoo's `out` with the objectives, F, and the violations, G. Once the time is up, members fail unseen."""
    values = np.full((len(members), objectives), FAILED)
    violations = np.full((len(members), 1), FAILED)
    for index, member in enumerate(members):
        if not time_budget.spent():
            values[index], violations[index] = judge(member)

    out["F"] = values
    out["G"] = violations


def _differential(objectives: int, members: Floats) -> Any:
    if objectives > 1:
        from pymoo.algorithms.moo.nsde import NSDE

        return NSDE(pop_size=len(members), sampling=members, variant=_DIFFERENTIAL_VARIANT, CR=_CROSSOVER_RATE)

    from pymoo.algorithms.soo.nonconvex.de import DE

    return DE(pop_size=len(members), sampling=members, variant=_DIFFERENTIAL_VARIANT, CR=_CROSSOVER_RATE)


def _genetic(objectives: int, members: Floats) -> Any:
    if objectives > 1:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2(pop_size=len(members), sampling=members)

    from pymoo.algorithms.soo.nonconvex.ga import GA

    return GA(pop_size=len(members), sampling=members)
