"""The sizes that keep the limits for least cost or least leakage."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pressure_tool.arrays import Flags
from pressure_tool.errors import InputError
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.studies.common import design_file
from pressure_tool.studies.common.assumptions.leakage import coefficient_of_an_earlier_run
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.economics.prices import Gains
from pressure_tool.studies.common.economics.valuation import value_works
from pressure_tool.studies.common.harm.check import HarmCheck, harm_check
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.scenario import LoadedNetwork, Scenario, load, prepare
from pressure_tool.studies.size_pipes import tables
from pressure_tool.studies.size_pipes.answer import answer
from pressure_tool.studies.size_pipes.catalog import Product, read_products
from pressure_tool.studies.size_pipes.findings import SizePipesFindings
from pressure_tool.studies.size_pipes.harm_rules import tolerances_for_pipes
from pressure_tool.studies.size_pipes.limits import default_velocity_in_words, design_limits
from pressure_tool.studies.size_pipes.options import LEAKAGE_VELOCITY_M_PER_S, SizePipesOptions
from pressure_tool.studies.size_pipes.pipes_to_size import pipe_choices
from pressure_tool.studies.size_pipes.placeholders import (
    is_new_network,
    placeholder_pipes,
    placeholder_warnings,
    with_placeholders_sized,
)
from pressure_tool.studies.size_pipes.search.design import Design
from pressure_tool.studies.size_pipes.search.long_run import run_long
from pressure_tool.studies.size_pipes.search.problem import SizingProblem
from pressure_tool.studies.size_pipes.search.tradeoff import SearchResult, find_designs
from pressure_tool.studies.size_pipes.violations import not_lifted, violations_of


def run(path: Path, options: SizePipesOptions, listener: Listener) -> StudyResult[SizePipesFindings]:
    if options.catalog is None:
        raise InputError("--catalog: it is missing. Name a CSV or xlsx file with columns diameter and cost.")
    network, sha256 = load(path, options)
    products = read_products(Path(options.catalog), network, options.encoding)

    is_placeholder = placeholder_pipes(network)
    solvable = with_placeholders_sized(network, diameter_m=products[-1].diameter_m)
    scenario = prepare(path, options, listener, LoadedNetwork(solvable, sha256))
    scenario.warnings += placeholder_warnings(is_placeholder)
    if options.objective == "leakage" and options.max_velocity is None:
        _state_default_velocity(scenario)
    check = _harm_check(scenario, options, is_placeholder)

    problem = _sizing_problem(check, options, products, is_placeholder)
    found = find_designs(scenario, options, problem)
    design = _as_written(scenario, problem, found.best)
    return _result(check, options, problem, found, design)


def _state_default_velocity(scenario: Scenario) -> None:
    in_words = default_velocity_in_words(scenario.display)
    scenario.listener.say(in_words)
    scenario.assumptions += (in_words,)
    scenario.settled_options["max_velocity_m_per_s"] = LEAKAGE_VELOCITY_M_PER_S


def _harm_check(scenario: Scenario, options: SizePipesOptions, is_placeholder: Flags) -> HarmCheck:
    check = harm_check(scenario, options)
    check = replace(check, baseline=design_file.settle_emitters(scenario, check.baseline))
    return replace(check, tolerances=tolerances_for_pipes(check, options, is_placeholder))


def _sizing_problem(
    check: HarmCheck, options: SizePipesOptions, products: Sequence[Product], is_placeholder: Flags
) -> SizingProblem:
    scenario = check.scenario
    if options.objective == "leakage" and not scenario.model.leaks:
        raise InputError("--objective leakage: the model does not leak. Add --leak-coefficient or --leak-share.")
    choices = pipe_choices(scenario.network, options, products, is_placeholder)

    leak_coefficient = scenario.leak_coefficient or coefficient_of_an_earlier_run(scenario.network) or 0.0
    has_leak_factors = any(product.leak_factor != 1 for product in products)
    if has_leak_factors and not leak_coefficient:
        found = "the model's emitters do not follow pipe length" if scenario.model.leaks else "there is none"
        scenario.warnings.append(
            f"The catalogue's leakage factors scale background leakage, and {found}: see --leak-coefficient."
        )
    limits = design_limits(check, options, choices.links)
    return SizingProblem(choices=choices, limits=limits, leak_coefficient=leak_coefficient)


def _as_written(scenario: Scenario, problem: SizingProblem, design: Design) -> Design:
    """The design with the runs of design.inp, under each load and in the long run, in place of the search's own."""
    normal_run = design_file.write_and_solve(scenario, scenario.network, problem.edits(design.network))
    with Solver(Model(normal_run.network)) as solver:
        other_runs = [solver.run(demand_factor=factor) for factor in problem.limits.demand_factors[1:]]
        weeks = problem.limits.weeks
        long_run = run_long(solver, weeks.spec) if weeks else None
    return problem.assess(design.blend, design.network, (normal_run, *other_runs), long_run)


def _result(
    check: HarmCheck, options: SizePipesOptions, problem: SizingProblem, found: SearchResult, design: Design
) -> StudyResult[SizePipesFindings]:
    scenario = check.scenario
    baseline = check.baseline
    written = design.runs[0]
    assessment = check.assess(written, design.long_run.record if design.long_run else None)
    violations = violations_of(problem, design, assessment.violations)
    totals = tables.totals(problem.choices, design)
    findings = SizePipesFindings(
        cost=design.cost,
        pumping_cost_change_per_year=assessment.saving.pumping_cost_change_per_year,
        present_cost=-check.prices.account(design.cost, Gains.of(assessment.saving)).npv,
        not_lifted=not_lifted(problem, design, violations),
        totals=totals.rows,
        violations=tuple(violations),
        solves=found.solves,
    )
    if is_new_network(problem.choices.network, problem.choices.is_placeholder):
        valuation = value_works(options, cost=design.cost, priced_by=())  # there is no "before" to save against
    else:
        valuation = check.value(written, assessment.saving, cost=design.cost, priced_by=())
    return conclude(
        scenario,
        answer=answer(scenario, findings, assessment.saving),
        assessment=assessment,
        violations=violations,
        valuation=valuation,
        before=baseline,
        after=written,
        feasible=not findings.violations,
        findings=findings,
        tables={
            "pipes": tables.pipes(problem.choices, design),
            "totals": totals,
            "front": tables.front(found.best, design, found.others),
            "over_pressure": tables.over_pressure(baseline, written, scenario.limits),
            "pressures": pressure_table(baseline, written, scenario.limits),
            "steps": step_tables.steps(written, scenario.limits),
        },
    )
