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
from pressure_tool.search.zones.layouts import ZoneScope
from pressure_tool.search.zones.placement import place_zones, with_shut_valves_as_closures
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.design import unchanged
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.optimize_prv.payback import Unpaid, must_pay, new_valves, unpaid_part
from pressure_tool.studies.optimize_prv.search.evolution import evolve_places

_LEAST_GAIN = 3e-4  # as a share of the objective: a valve that gains less saves nothing
_VALVES_TIME_SHARE = 0.35  # where zones are sought after them


@dataclass(frozen=True, eq=False, kw_only=True)
class Recommendation:
    """What to build if pressure may fall short of the minimum by `tolerance_m`."""

    tolerance_m: float
    problem: Problem  # with the minimum eased by that much
    given_valves: int  # new ones, of --at
    by_count: tuple[Design, ...]  # with at most 0, 1, 2, … valves besides the given ones
    design: Design  # the last of those, unless it must pay and does not
    unpaid: Unpaid | None


def recommend_for_each_tolerance(
    check: HarmCheck,
    options: OptimizePrvOptions,
    pool: SolverPool,
    problem: Problem,
    scope: ZoneScope,
    tolerances_m: Sequence[float],
) -> list[Recommendation]:
    """The searches share the time equally, and each takes the valves of the one before as hints."""
    scenario = check.scenario
    seeks_zones = options.closures or options.min_feeds > 1 or options.max_age
    recommendations: list[Recommendation] = []
    hints: list[Plan] = []
    for tolerance_m in tolerances_m:
        eased = problem.eased(tolerance_m)
        searches_left = len(tolerances_m) - len(recommendations)
        time_budget = scenario.time_budget.part(1 / searches_left)

        for_valves = time_budget.part(_VALVES_TIME_SHARE) if seeks_zones else time_budget
        found = _search(options, pool, eased, scope.valves, for_valves, hints)
        hints = [plan_of(design) for design in found if design]
        if seeks_zones:
            found = place_zones(pool, eased, scope, found, time_budget)

        by_count = _worth_having(scenario, eased, scope.valves, found)
        simplified = {
            design: with_shut_valves_as_closures(pool, eased, scope, design, time_budget)
            for design in dict.fromkeys(by_count)
        }
        by_count = tuple(simplified[design] for design in by_count)
        unpaid = _unpaid(check, options, eased, by_count)
        recommendations.append(
            Recommendation(
                tolerance_m=tolerance_m,
                problem=eased,
                given_valves=sum(site.is_new for site in scope.valves.given),
                by_count=by_count,
                design=unpaid.paying if unpaid and must_pay(options) else by_count[-1],
                unpaid=unpaid,
            )
        )
    return recommendations


def _unpaid(
    check: HarmCheck, options: OptimizePrvOptions, problem: Problem, by_count: Sequence[Design]
) -> Unpaid | None:
    if not problem.objective.is_leakage:
        return None
    costs_something = by_count[0].closed or new_valves(by_count[0])
    nothing = [unchanged(check.scenario, problem)] if costs_something else []
    return unpaid_part(check, options, [*nothing, *by_count])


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

    if any(site.link in scenario.network.controlled for site in scope.given):
        scenario.warnings.append("No fixed setting of the file's PRVs beats the controls that they have now.")
    return as_it_is


def _first_solved(scenario: Scenario, found: Sequence[Design | None]) -> Design:
    for design in found:
        if design is not None:
            return design
    raise SolverError(f"{scenario.network.name}: EPANET finds no solution with valves at --at. Try other pipes.")
