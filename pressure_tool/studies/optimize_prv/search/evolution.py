"""Places and settings by differential evolution: the same problem as `placement`, without derivatives."""

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.valves import site_on
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.genes import head_from
from pressure_tool.search.valves.placement import Plan, Scope, best_of, plan_of
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import Design, evaluate


def evolve_places(
    solver: SearchSolver, problem: Problem, scope: Scope, population: Population, time_budget: TimeBudget
) -> list[Design | None]:
    """One search with all the valves. Smaller designs are what remains as its least useful valves are taken out."""
    network, baseline = problem.model.network, problem.baseline
    links = np.flatnonzero(scope.allowed)
    directions = np.where(baseline.share @ baseline.flow >= 0, 1, -1)
    count = scope.most_new if len(links) else 0
    best: list[Design | None] = [None] * (scope.most_new + 1)

    def attempt(plan: Plan) -> Design | None:
        policy = Timetable.fixed(network, sorted(plan))
        heads = np.array([plan[site] for site in policy.sites])
        solver.install(policy.sites)
        outcome = evaluate(solver, problem, policy, heads)
        design = Design(policy, heads, outcome, outcome.violation_m <= 0, outcome.cost) if outcome else None
        size = len(plan) - len(scope.given)
        best[size] = best_of([best[size], design])
        return design

    def judge(genes: Floats) -> tuple[list[float], float]:
        chosen = links[np.minimum((genes[:count] * len(links)).astype(int), len(links) - 1)].tolist()
        sites = [site_on(network, link, int(directions[link]), scope.service_pressure_m) for link in chosen]
        design = attempt(
            {
                site: head_from(problem, site, gene)
                for site, gene in zip([*sites, *scope.given], genes[count:], strict=True)
            }
        )
        return ([design.score], design.outcome.violation_m) if design else ([FAILED], FAILED)

    attempt(scope.given)
    if genes := 2 * count + len(scope.given):
        evolve(judge, genes, population, time_budget)
    for size in range(count, 0, -1):
        if larger := best[size]:
            plan = plan_of(larger)
            for left in sorted(plan.keys() - scope.given.keys()):
                attempt({site: value for site, value in plan.items() if site != left})
    return best
