"""Sites and fixed settings for PRVs, searched once for each allowed shortfall below the minimum pressure."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.harm.check import HarmCheck, harm_check
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.common.scenario import Scenario, prepare
from pressure_tool.studies.common.valves import safety
from pressure_tool.studies.common.valves.design import WrittenDesign, write_design
from pressure_tool.studies.optimize_prv.answer import answer
from pressure_tool.studies.optimize_prv.findings import OptimizePrvFindings
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.optimize_prv.problem import allowed_shortfalls_m, valve_problem, valve_scope
from pressure_tool.studies.optimize_prv.recommendations import Recommendation, recommend_for_each_tolerance
from pressure_tool.studies.optimize_prv.tables import all_tables


def run(path: Path, options: OptimizePrvOptions, listener: Listener) -> StudyResult[OptimizePrvFindings]:
    scenario = prepare(path, options, listener)
    tolerances_m = allowed_shortfalls_m(scenario, options)
    check = harm_check(scenario, options)
    baseline = check.baseline
    scope = valve_scope(scenario, options, baseline)
    problem, unmet = valve_problem(check, options, scope)

    with SolverPool(problem.model, scenario.time_budget) as pool:
        recommendations = recommend_for_each_tolerance(scenario, options, pool, problem, scope, tolerances_m)
        solves = pool.solves

    strictest = recommendations[0]
    written = _write(check, strictest, unmet)
    valves = written.valve_table(scenario)
    more_demand = safety.with_more_demand(scenario, _final_problem(scenario, strictest), written.design)

    return conclude(
        scenario,
        answer=answer(scenario, written),
        before=baseline,
        after=written.run,
        feasible=not written.violations,
        tables=all_tables(check, options, recommendations, written, valves),
        assessment=written.assessment,
        findings=OptimizePrvFindings(
            valves=valves.rows, more_demand=more_demand, violations=written.violations, solves=solves
        ),
        notes=safety.more_demand_in_words(scenario, more_demand),
    )


def _write(check: HarmCheck, chosen: Recommendation, unmet: Sequence[Violation]) -> WrittenDesign:
    scenario = check.scenario
    written = write_design(check, _final_problem(scenario, chosen), chosen.design, unmet)
    if chosen.tolerance_m > 0:
        shortfall = scenario.display.show(chosen.tolerance_m, "pressure")
        scenario.warnings.append(f"The design lets pressure fall {shortfall} short of the minimum.")
    return written


def _final_problem(scenario: Scenario, chosen: Recommendation) -> Problem:
    """The search took the file's controls off the valves that it tuned. A design without valves gets them back."""
    if chosen.design.policy.sites:
        return chosen.problem
    return replace(chosen.problem, model=scenario.model)
