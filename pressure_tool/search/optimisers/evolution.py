"""Adapters to pymoo, for the population searches that the source papers use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.search.time_budget import TimeBudget

Judge = Callable[[Floats], tuple[Sequence[float], float]]  # genes to objectives and violation
FAILED = 1e9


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
    algorithm: Literal["differential", "genetic"] = "differential",
    first: Floats | None = None,
) -> None:
    """Searches genes between 0 and 1. The judge keeps what it needs of the designs that it sees."""
    from pymoo.config import Config
    from pymoo.core.problem import Problem

    Config.warnings["not_compiled"] = False
    problem = Problem(n_var=genes, n_obj=objectives, n_ieq_constr=1, xl=0.0, xu=1.0)

    def evaluate(members: Floats, out: dict[str, Any], *_: object, **__: object) -> None:
        judged = [([FAILED] * objectives, FAILED) if time_budget.spent() else judge(member) for member in members]
        out["F"], out["G"] = np.array([values for values, _ in judged]), np.array([[broken] for _, broken in judged])

    problem._evaluate = evaluate
    start = np.random.default_rng(time_budget.seed).random((population.size, genes))
    if first is not None:
        start[0] = first
    search = _algorithm(algorithm, objectives, start)
    search.setup(problem, termination=("n_gen", population.generations), seed=time_budget.seed)
    while search.has_next() and not time_budget.spent():
        time_budget.tell(f"Generation {search.n_gen or 1} of {population.generations}")
        search.next()


def _algorithm(kind: str, objectives: int, start: Floats) -> Any:
    if objectives > 1 and kind == "differential":
        from pymoo.algorithms.moo.nsde import NSDE

        return NSDE(pop_size=len(start), sampling=start, variant="DE/rand/1/bin", CR=0.9)
    if objectives > 1:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2(pop_size=len(start), sampling=start)
    if kind == "genetic":
        from pymoo.algorithms.soo.nonconvex.ga import GA

        return GA(pop_size=len(start), sampling=start)
    from pymoo.algorithms.soo.nonconvex.de import DE

    return DE(pop_size=len(start), sampling=start, variant="DE/rand/1/bin", CR=0.9)
