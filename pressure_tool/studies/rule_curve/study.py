from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pressure_tool.errors import InputError, SolverError, counted
from pressure_tool.hydraulics import metrics
from pressure_tool.network.valves import Site
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.valves import schedules
from pressure_tool.search.valves.placement import tune_with_fallback, wide_open
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import Design
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.economics import saving_in_words
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.results.violations import violations_in_words
from pressure_tool.studies.common.scenario import Scenario, prepare
from pressure_tool.studies.common.valves import safety
from pressure_tool.studies.common.valves.design import WrittenDesign, unchanged, write_design
from pressure_tool.studies.common.valves.problem import given_valves, problem_for, released
from pressure_tool.studies.common.valves.tables import schedule_table
from pressure_tool.studies.rule_curve import feedback, tables
from pressure_tool.studies.rule_curve.findings import Controls, RuleCurveFindings
from pressure_tool.studies.rule_curve.options import RuleCurveOptions
from pressure_tool.studies.rule_curve.rows import Control
from pressure_tool.units import DAY, readable


def run(path: Path, options: RuleCurveOptions, listener: Listener) -> StudyResult[RuleCurveFindings]:
    scenario = prepare(path, options, listener)
    network = scenario.network
    interval_s = _check(scenario, options)
    baseline = scenario.solve()
    given = given_valves(scenario, baseline, options.at, with_own=not options.at)
    if not given:
        raise InputError(
            f"{network.name} has no PRV that regulates all day. Name pipes or PRVs with --at, "
            "or run optimize-prv and use its design.inp."
        )
    model = released(scenario, list(given))
    problem = problem_for(scenario, options, model, baseline, options.objective)
    problem, unmet = safety.with_safety_loads(scenario, options, problem, list(given), interval_s)
    with SolverPool(model, scenario.time_budget) as pool:
        designs = _all_four(pool, scenario, options, problem, given, interval_s)
        solves = pool.solves
    design = designs[options.control]
    if design is None:
        raise SolverError(
            f"{network.name}: the {options.control} controllers do not come to rest. "
            "Try other remote nodes with --node, fewer valves, or --control time."
        )
    for kind in (kind for kind, found in designs.items() if found is None):
        scenario.warnings.append(f"The {kind} controllers do not come to rest, and are left out of the comparison.")

    written = write_design(scenario, problem, design, unmet)
    valves = written.valve_table(scenario)
    compared = tables.controls(scenario, options, baseline, designs, written.run)
    controls = {row.control: row for row in compared.rows}
    controller = tables.controller(scenario, written.design)
    more_demand = safety.with_more_demand(scenario, problem, written.design)
    if len(problem.loads) == 1 and design.outcome.cost > unchanged(scenario, problem).score + 1e-3:
        scenario.warnings.append("This control does worse than the valves do as the file has them.")
    return conclude(
        scenario,
        answer=_answer(scenario, options, problem, written, controls),
        before=baseline,
        after=written.run,
        feasible=not written.violations,
        tables={
            "schedule": schedule_table(
                written.design.outcome.runs[0], design.policy.sites, written.settings, interval_s
            ),
            "controller": controller,
            "controls": compared,
            "valves": valves,
            "pressures": pressure_table(baseline, written.run, scenario.limits),
            "steps": step_tables.steps(written.run, scenario.limits),
        },
        findings=RuleCurveFindings(
            control=options.control,
            valves=valves.rows,
            controls=Controls(
                **{
                    kind: Control(**{k: v for k, v in vars(row).items() if k != "control"})
                    for kind, row in controls.items()
                }
            ),
            controller=controller.rows,
            more_demand=more_demand,
            violations=written.violations,
            solves=solves,
        ),
        notes=safety.more_demand_in_words(scenario, more_demand),
    )


def _check(scenario: Scenario, options: RuleCurveOptions) -> int:
    """Returns the interval in seconds."""
    network = scenario.network
    if not network.settings.duration_s:
        raise InputError(
            f"{network.name} is a single instant, and a rule curve needs a day. Give it one with --pattern FILE, "
            "or with --duration 24 if the file has demand patterns."
        )
    if network.settings.duration_s < DAY:
        scenario.warnings.append("The run is shorter than a day: the settings for the other hours are untested.")
    interval_s = round(options.interval * 60) * 60
    if DAY % interval_s:
        raise InputError(
            f"--interval: {options.interval:g} hours do not divide a day. Use a value such as 0.5, 1 or 2."
        )
    return interval_s


def _all_four(
    pool: SolverPool,
    scenario: Scenario,
    options: RuleCurveOptions,
    problem: Problem,
    given: dict[Site, float],
    interval_s: int,
) -> dict[str, Design | None]:
    time_budget, network = scenario.time_budget, scenario.network
    named = feedback.named_nodes(network, sorted(given), options.node)
    max_change = (
        np.inf if options.max_change is None else network.units.positive(options.max_change, "pressure", "--max-change")
    )
    time_budget.tell("Tuning fixed settings")
    fixed = tune_with_fallback(pool.solver, problem, given, wide_open(given), time_budget.part(0.3))
    if fixed is None:
        raise SolverError(f"{network.name}: EPANET finds no solution with these valves. Try other places with --at.")

    def timers(solver: SearchSolver) -> dict[str, Design | None]:
        time_budget.tell("Tuning time control")
        free = schedules.by_interval(solver, problem, fixed, interval_s, time_budget.part(0.5), max_change)
        timed = (
            schedules.in_few_steps(solver, problem, fixed, free, options.steps, time_budget.part(0.5))
            if options.steps
            else free
        )
        time_budget.tell("Tuning node control")
        return {
            "time": timed,
            "node": feedback.node_control(solver, problem, fixed, free, named, time_budget.part(0.7)),
        }

    def flows(solver: SearchSolver) -> dict[str, Design | None]:
        time_budget.tell("Tuning flow control")
        return {"flow": feedback.flow_control(solver, problem, fixed, time_budget)}

    tasks: list[Callable[[SearchSolver], dict[str, Design | None]]] = [timers, flows]
    timed, flowing = pool.map(lambda solver, task: task(solver), tasks)
    return {"fixed": fixed, "time": timed["time"], "flow": flowing["flow"], "node": timed["node"]}


def _answer(
    scenario: Scenario,
    options: RuleCurveOptions,
    problem: Problem,
    written: WrittenDesign,
    controls: dict[str, Any],
) -> str:
    before, after = (metrics.figures(each, scenario.limits) for each in (problem.baseline, written.run))
    saving = saving_in_words(before, after, scenario.display)
    answer = f"With {options.control} control of {counted(len(written.design.policy.sites), 'valve')}, {saving}."
    if written.violations:
        return f"No settings meet the limits; the closest leave {violations_in_words(written.violations, scenario.display)}. {answer}"
    if options.control == "fixed" or not before.leakage_m3_per_day:
        return answer
    years = controls[options.control].payback_years
    if not controls["fixed"].feasible:
        return f"{answer} No fixed setting meets the limits."
    if years is None or years > 15:
        return f"{answer} A controller does not pay: fixed settings do about as well."
    return f"{answer} Against fixed settings, the controllers pay back in {readable(years)} years."
