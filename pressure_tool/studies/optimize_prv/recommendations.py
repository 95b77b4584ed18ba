"""Runs the search, and decides which of the valves that it finds are worth having."""

from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.errors import SolverError
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.acceptance import accept
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.long_run_sample import sample_of
from pressure_tool.search.valves.placement import place_valves
from pressure_tool.search.valves.plans import Plan, Scope, plan_of
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.design import unchanged
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.optimize_prv.search.evolution import evolve_places

_LEAST_GAIN = 3e-4  # as a share of the objective: a valve that gains less saves nothing


@dataclass(frozen=True, eq=False, kw_only=True)
class Recommendation:
    """What to build if pressure may fall short of the minimum by `tolerance_m`."""

    tolerance_m: float
    problem: Problem  # with the minimum eased by that much
    by_count: tuple[Design, ...]  # with at most 0, 1, 2, … valves besides the given ones

    @property
    def design(self) -> Design:
        """The one that may use all the valves allowed."""
        return self.by_count[-1]


def recommend_for_each_tolerance(
    scenario: Scenario,
    options: OptimizePrvOptions,
    pool: SolverPool,
    problem: Problem,
    scope: Scope,
    tolerances_m: Sequence[float],
) -> list[Recommendation]:
    """The searches share the time equally, and each takes the designs of the one before as hints."""
    recommendations: list[Recommendation] = []
    hints: list[Plan] = []
    for tolerance_m in tolerances_m:
        eased = problem.eased(tolerance_m)
        searches_left = len(tolerances_m) - len(recommendations)
        time_budget = scenario.time_budget.part(1 / searches_left)

        found = _search(options, pool, eased, scope, time_budget, hints)
        by_count = _worth_having(scenario, eased, scope, found)
        recommendations.append(Recommendation(tolerance_m=tolerance_m, problem=eased, by_count=by_count))
        hints = [plan_of(design) for design in by_count]
    return recommendations


def _search(
    options: OptimizePrvOptions,
    pool: SolverPool,
    problem: Problem,
    scope: Scope,
    time_budget: TimeBudget,
    hints: Sequence[Plan],
) -> list[Design | None]:
    """For each number of valves besides the given ones, the best design found."""
    if options.method == "evolution":
        population = Population(options.population, options.generations)
        sample = sample_of(problem)
        evolved = evolve_places(pool.solver, sample, scope, population, time_budget)
        return [accept(pool.solver, problem, sample, design, time_budget) if design else None for design in evolved]
    return place_valves(pool, problem, scope, time_budget, hints)


def _worth_having(
    scenario: Scenario, problem: Problem, scope: Scope, found: Sequence[Design | None]
) -> tuple[Design, ...]:
    """For each number of valves, the design to recommend: one with fewer, unless the extra ones gain something."""
    best = _least_design(scenario, problem, scope, found)
    by_count = []
    for design in found:
        if design is not None and _is_clearly_better(design, best):
            best = design
        by_count.append(best)
    return tuple(by_count)


def _is_clearly_better(design: Design, other: Design) -> bool:
    if not design.feasible:
        return False
    return not other.feasible or design.outcome.cost < other.outcome.cost - _LEAST_GAIN


def _least_design(scenario: Scenario, problem: Problem, scope: Scope, found: Sequence[Design | None]) -> Design:
    """The one that further valves must beat: the given valves alone, or the network as it is."""
    as_it_is = unchanged(scenario, problem)
    if any(site.is_new for site in scope.given):
        # The user chose these pipes, and is told what valves there do even if they gain nothing.
        return _first_solved(scenario, found)

    retuned = found[0]
    if not scope.given or retuned is None or not retuned.feasible:
        return as_it_is

    is_no_worse = retuned.outcome.cost <= as_it_is.outcome.cost + _LEAST_GAIN
    if is_no_worse or not as_it_is.feasible:
        return retuned

    scenario.warnings.append("No fixed setting of the file's PRVs beats the controls that they have now.")
    return as_it_is


def _first_solved(scenario: Scenario, found: Sequence[Design | None]) -> Design:
    for design in found:
        if design is not None:
            return design
    raise SolverError(f"{scenario.network.name}: EPANET finds no solution with valves at --at. Try other pipes.")
