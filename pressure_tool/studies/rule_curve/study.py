"""Four kinds of control are designed for the same valves and compared. The one that was asked for is written."""

from pathlib import Path

from pressure_tool.errors import SolverError
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.economics.valuation import STATION_PRICES
from pressure_tool.studies.common.harm.check import harm_check
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.scenario import Scenario, prepare
from pressure_tool.studies.common.valves import safety
from pressure_tool.studies.common.valves.design import unchanged, write_design
from pressure_tool.studies.rule_curve.answer import answer
from pressure_tool.studies.rule_curve.comparison import compare_controls
from pressure_tool.studies.rule_curve.findings import RuleCurveFindings
from pressure_tool.studies.rule_curve.options import ControlKind, RuleCurveOptions
from pressure_tool.studies.rule_curve.problem import (
    controlled_valves,
    controller_spec,
    require_a_day,
    timer_interval_s,
    valve_problem,
)
from pressure_tool.studies.rule_curve.search.four_controls import ControlDesigns, design_four_controls
from pressure_tool.studies.rule_curve.tables import make_tables

_NOTICEABLY_WORSE = 1e-3  # as a share of the objective


def run(path: Path, options: RuleCurveOptions, listener: Listener) -> StudyResult[RuleCurveFindings]:
    scenario = prepare(path, options, listener)
    require_a_day(scenario)
    interval_s = timer_interval_s(options)
    check = harm_check(scenario, options, slot_s=interval_s)
    baseline = check.baseline
    valves = controlled_valves(scenario, options, baseline)
    problem, unmet = valve_problem(check, options, valves, interval_s)
    spec = controller_spec(scenario.network, options, valves, interval_s)

    with SolverPool(problem.model, scenario.time_budget) as pool:
        designs = design_four_controls(pool, problem, valves, spec, scenario.time_budget)
        solves = pool.solves

    kind = spec.chosen
    design = _chosen_design(scenario, designs, kind)
    written = write_design(check, problem, design, unmet)
    controls = compare_controls(check, options, designs, written)
    tables = make_tables(scenario, options, baseline, written, controls, interval_s)
    more_demand = safety.with_more_demand(scenario, problem, written.design)
    is_worse = _is_worse_than_now(scenario, problem, design)

    cost = sum(row.cost for row in tables.valves.rows) + (controls.of(kind).cost or 0.0)
    priced_by = ["controller_cost", *(STATION_PRICES if any(site.is_new for site in valves) else ())]
    valuation = check.value(written.run, written.assessment.saving, cost=cost, priced_by=priced_by)
    return conclude(
        scenario,
        answer=answer(scenario, options, written, controls, is_worse),
        assessment=written.assessment,
        violations=written.violations,
        valuation=valuation,
        checks=safety.more_demand_checks(scenario, more_demand),
        before=baseline,
        after=written.run,
        feasible=not written.violations,
        tables=tables.by_name(),
        findings=RuleCurveFindings(
            control=kind,
            valves=tables.valves.rows,
            controls=controls,
            controller=tables.controller.rows,
            more_demand=more_demand,
            violations=written.violations,
            solves=solves,
            worse_than_now=is_worse,
        ),
        notes=safety.more_demand_in_words(scenario, more_demand),
    )


def _chosen_design(scenario: Scenario, designs: ControlDesigns, chosen: ControlKind) -> Design:
    """Controllers that do not come to rest are an error if they were asked for, and otherwise a warning."""
    design = designs.of(chosen)
    if design is None:
        raise SolverError(
            f"{scenario.network.name}: the {chosen} controllers do not come to rest. "
            "Try other remote nodes with --node, fewer valves, or --control time."
        )

    for kind in ControlKind:
        if designs.of(kind) is None:
            scenario.warnings.append(f"The {kind} controllers do not come to rest, and are left out of the comparison.")
    return design


def _is_worse_than_now(scenario: Scenario, problem: Problem, design: Design) -> bool:
    """With a warning. Safety loads may well call for higher settings than the file has. Then that is given as the reason."""
    as_it_is = unchanged(scenario, problem)
    if design.outcome.cost <= as_it_is.outcome.cost + _NOTICEABLY_WORSE:
        return False
    if len(problem.loads) > 1 and not as_it_is.feasible:
        reason = (
            "The file's settings break the limits under --robust-factor or --fire-flow, so the new ones are higher."
        )
        scenario.warnings.append(reason)
    else:
        scenario.warnings.append("This control does worse than the valves do as the file has them.")
    return as_it_is.feasible
