from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pressure_tool.errors import InputError, SolverError, counted
from pressure_tool.hydraulics import metrics
from pressure_tool.network.valves import Site
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.placement import Plan, Scope, place_valves, plan_of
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
from pressure_tool.studies.common.valves.problem import allowed_pipes, given_valves, own_prvs, problem_for, released
from pressure_tool.studies.optimize_prv import tables
from pressure_tool.studies.optimize_prv.findings import OptimizePrvFindings
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.optimize_prv.search.evolution import evolve_places

LEAST_GAIN = 3e-4  # of the objective: a valve that gains less saves nothing


def run(path: Path, options: OptimizePrvOptions, listener: Listener) -> StudyResult[OptimizePrvFindings]:
    scenario = prepare(path, options, listener)
    network = scenario.network
    tolerances = sorted(network.units.parse(each, "pressure", "--tolerance") for each in options.tolerance or (0,))
    if tolerances[0] < 0:
        raise InputError("--tolerance: a shortfall cannot be negative. Give values such as 0,1,2,5.")
    baseline = scenario.solve()
    given = given_valves(scenario, baseline, options.at, options.retune)
    if options.retune and not own_prvs(network):
        scenario.warnings.append("--retune: the file has no PRV in service.")
    most_new = options.valves if options.valves is not None else 0 if options.at else 3
    allowed = allowed_pipes(scenario, baseline, options.candidates)
    allowed[[site.link for site in given]] = False
    scope = Scope(given, allowed, most_new, scenario.min_pressure_m)
    strict = problem_for(scenario, options, released(scenario, list(given)), baseline, options.objective)
    strict, unmet = safety.with_safety_loads(scenario, options, strict, list(given))
    problems = [strict.eased(tolerance) for tolerance in tolerances]

    ladders: list[list[Design]] = []
    with SolverPool(strict.model, scenario.time_budget) as pool:
        for done, problem in enumerate(problems):
            hints = [plan_of(design) for ladder in ladders[-1:] for design in ladder]
            found = _search(pool, problem, scope, options, scenario.time_budget.part(1 / (len(problems) - done)), hints)
            ladders.append(_ladder(scenario, problem, found, list(given)))
        solves = pool.solves

    design = ladders[0][-1]
    problem = problems[0] if design.policy.sites else replace(problems[0], model=scenario.model)
    written = write_design(scenario, problem, design, unmet)
    if tolerances[0] > 0:
        scenario.warnings.append(
            f"The design lets pressure fall {scenario.display.show(tolerances[0], 'pressure')} short of the minimum."
        )
    valves = written.valve_table(scenario)
    more_demand = safety.with_more_demand(scenario, problem, written.design)
    shown: dict[str, Any] = {
        "valves": valves,
        "tradeoff": tables.tradeoff(scenario, options, baseline, ladders[0], written.run),
        "pressures": pressure_table(baseline, written.run, scenario.limits),
        "steps": step_tables.steps(written.run, scenario.limits),
    }
    if options.tolerance != ("0",):
        shown["tolerance"] = tables.tolerance(scenario, baseline, tolerances, [ladder[-1] for ladder in ladders])
    return conclude(
        scenario,
        answer=_answer(scenario, problem, written),
        before=baseline,
        after=written.run,
        feasible=not written.violations,
        tables=shown,
        findings=OptimizePrvFindings(
            valves=valves.rows, more_demand=more_demand, violations=written.violations, solves=solves
        ),
        notes=safety.more_demand_in_words(scenario, more_demand),
    )


def _search(
    pool: SolverPool,
    problem: Problem,
    scope: Scope,
    options: OptimizePrvOptions,
    time_budget: TimeBudget,
    hints: Sequence[Plan],
) -> list[Design | None]:
    if options.method == "evolution":
        return evolve_places(
            pool.solver, problem, scope, Population(options.population, options.generations), time_budget
        )
    return place_valves(pool, problem, scope, time_budget, hints)


def _ladder(scenario: Scenario, problem: Problem, found: list[Design | None], given: list[Site]) -> list[Design]:
    """For each number of further valves, the design to recommend: one with fewer, unless the extra ones gain something."""
    best = unchanged(scenario, problem)
    if any(site.is_new for site in given):  # the user chose these places, and is told what they do
        if not any(found):
            raise SolverError(
                f"{scenario.network.name}: EPANET finds no solution with valves at --at. Try other pipes."
            )
        best = next(filter(None, found))
    elif given and found[0] and found[0].feasible:
        if not best.feasible or found[0].outcome.cost <= best.outcome.cost + LEAST_GAIN:
            best = found[0]
        else:
            scenario.warnings.append("No fixed setting of the file's PRVs beats the controls that they have now.")
    ladder = []
    for design in found:
        if design and design.feasible and (not best.feasible or design.outcome.cost < best.outcome.cost - LEAST_GAIN):
            best = design
        ladder.append(best)
    return ladder


def _answer(scenario: Scenario, problem: Problem, written: WrittenDesign) -> str:
    sites = written.design.policy.sites
    new = sum(site.is_new for site in sites)
    parts = [counted(count, noun) for count, noun in ((new, "new valve"), (len(sites) - new, "retuned valve")) if count]
    before, after = (metrics.figures(each, scenario.limits) for each in (problem.baseline, written.run))
    answer = f"With {' and '.join(parts)}, {saving_in_words(before, after, scenario.display)}."
    if not sites:
        answer = "No valve helps: the search found none that gains anything within the limits."
        if scenario.time_budget.was_cut_short:
            answer = "No helpful valve was found before the time limit."
    if written.violations:
        broken = violations_in_words(written.violations, scenario.display)
        return f"No design meets the limits; the closest leaves {broken}." + (f" {answer}" if sites else "")
    return answer
