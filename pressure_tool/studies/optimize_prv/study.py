"""PRVs with fixed settings, and closures, searched once for each allowed shortfall below the minimum pressure."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.zones.layouts import ZoneScope, layout_of, with_closures
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.economics.valuation import STATION_PRICES
from pressure_tool.studies.common.harm.check import harm_check
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.results.violations import NORMAL_DEMAND, Violation, ViolationKind
from pressure_tool.studies.common.scenario import Scenario, prepare
from pressure_tool.studies.common.valves import safety
from pressure_tool.studies.common.valves.design import write_design
from pressure_tool.studies.optimize_prv.answer import answer
from pressure_tool.studies.optimize_prv.ceiling import ceiling_in_words, ceiling_of
from pressure_tool.studies.optimize_prv.closure_hint import closure_hint
from pressure_tool.studies.optimize_prv.findings import OptimizePrvFindings
from pressure_tool.studies.optimize_prv.freshness import Freshness
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.optimize_prv.payback import must_pay, new_valves, unpaid_in_words
from pressure_tool.studies.optimize_prv.problem import allowed_shortfalls_m, valve_problem, valve_scope, zone_scope
from pressure_tool.studies.optimize_prv.recommendations import Recommendation, recommend_for_each_tolerance
from pressure_tool.studies.optimize_prv.tables import all_tables
from pressure_tool.studies.optimize_prv.zones import safety_in_words, safety_of, zones_of


def run(path: Path, options: OptimizePrvOptions, listener: Listener) -> StudyResult[OptimizePrvFindings]:
    scenario = prepare(path, options, listener)
    tolerances_m = allowed_shortfalls_m(scenario, options)
    check = harm_check(scenario, options)
    baseline = check.baseline
    valves = valve_scope(scenario, options, baseline)
    problem, unmet = valve_problem(check, options, valves)
    freshness = Freshness(scenario, baseline, options.max_age)
    scope = zone_scope(check, options, valves, problem, freshness)
    freshness.check_baseline()
    ceiling = ceiling_of(scenario.model, baseline, scenario.limits.eased(tolerances_m[0]))

    with SolverPool(problem.model, scenario.time_budget) as pool:
        recommendations = recommend_for_each_tolerance(check, options, pool, problem, scope, tolerances_m)
        strictest = recommendations[0]
        hint = closure_hint(pool, scope, strictest, ceiling, scenario.time_budget)
        solves = pool.solves

    design = strictest.design
    final_problem = _final_problem(scenario, strictest)
    written = write_design(check, final_problem, design, unmet)
    age = freshness.age_in(written.run.network) if design.closed or options.max_age else None
    written = replace(
        written, violations=(*written.violations, *freshness.violations(age), *_lost_feeds(scope, design))
    )
    zones = zones_of(scope.ways, design, baseline, written.run, scenario.limits)
    zone_safety = safety_of(scope.ways, design, zones, freshness, age)
    more_demand = safety.with_more_demand(scenario, final_problem, written.design)

    _warn_of_choices(scenario, options, strictest)
    valve_rows = written.valve_table(scenario, options, options.closure_cost)
    cost = sum(row.cost for row in valve_rows.rows)
    valuation = check.value(written.run, written.assessment.saving, cost=cost, priced_by=_priced_by(strictest))
    return conclude(
        scenario,
        answer=answer(scenario, options, written, strictest.unpaid if must_pay(options) else None, hint),
        before=baseline,
        after=written.run,
        feasible=not written.violations,
        tables=all_tables(check, options, recommendations, written, valve_rows, zones),
        assessment=written.assessment,
        violations=written.violations,
        valuation=valuation,
        checks=safety.more_demand_checks(scenario, more_demand),
        findings=OptimizePrvFindings(
            valves=valve_rows.rows,
            more_demand=more_demand,
            violations=written.violations,
            solves=solves,
            ceiling=ceiling,
            zones=zones.rows,
            zone_safety=zone_safety,
            with_closures=hint,
        ),
        notes=[
            ceiling_in_words(ceiling, scenario.display),
            *safety_in_words(zone_safety, bool(design.closed)),
            *safety.more_demand_in_words(scenario, more_demand),
        ],
    )


def _final_problem(scenario: Scenario, chosen: Recommendation) -> Problem:
    """The search took the file's controls off the valves that it tuned. A design without valves gets them back."""
    design = chosen.design
    is_unchanged = not (design.policy.sites or design.closed)
    return (
        replace(chosen.problem, model=scenario.model) if is_unchanged else with_closures(chosen.problem, design.closed)
    )


def _priced_by(chosen: Recommendation) -> Iterator[str]:
    """The options behind the cost of any design of the trade-off."""
    if any(new_valves(design) for design in chosen.by_count):
        yield from STATION_PRICES
    if any(design.closed for design in chosen.by_count):
        yield "closure_cost"


def _lost_feeds(scope: ZoneScope, design: Design) -> list[Violation]:
    """Only the valves of --at can do that, since they are reported in any case."""
    if scope.keeps_feeds(layout_of(design)):
        return []
    return [Violation(kind=ViolationKind.TOO_FEW_FEEDS, node=None, by_m=None, time_h=None, load=NORMAL_DEMAND)]


def _warn_of_choices(scenario: Scenario, options: OptimizePrvOptions, chosen: Recommendation) -> None:
    if chosen.tolerance_m > 0:
        shortfall = scenario.display.show(chosen.tolerance_m, "pressure")
        scenario.warnings.append(f"The design lets pressure fall {shortfall} short of the minimum.")
    if chosen.unpaid and not must_pay(options):
        scenario.warnings.append(
            f"Kept as asked, but does not pay: {unpaid_in_words(chosen.unpaid, options.lifetime, scenario.display)}."
        )
    if options.closable and not (options.closures or chosen.design.closed):
        scenario.warnings.append("--closable: no pipe is shut unless --closures allows some.")
