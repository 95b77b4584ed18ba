"""Turbines for most energy at least cost, set against what valves alone would do."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.plans import plan_of
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.economics.valuation import STATION_PRICES
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.scenario import prepare
from pressure_tool.studies.site_pat import wording
from pressure_tool.studies.site_pat.choice import (
    Choice,
    choose,
    parse_pick,
    picked_from,
    without_a_front,
    worth_listing,
)
from pressure_tool.studies.site_pat.design_tables import comparison_table, front_table
from pressure_tool.studies.site_pat.findings import SitePatFindings
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.studies.site_pat.search.evolution import evolve_front
from pressure_tool.studies.site_pat.search.front_search import find_front
from pressure_tool.studies.site_pat.search.scheme import Scheme
from pressure_tool.studies.site_pat.siting import Siting, siting_for
from pressure_tool.studies.site_pat.station_tables import curve_table, operation_table, schedule_table, turbine_table
from pressure_tool.studies.site_pat.valves_alone import best_within_the_count, fixed_valve_designs, rivals_of
from pressure_tool.studies.site_pat.written_scheme import WrittenScheme, write_scheme

_TURBINES_TIME_SHARE = 0.6  # of what is left; valves alone have had some, and get the rest


def run(path: Path, options: SitePatOptions, listener: Listener) -> StudyResult[SitePatFindings]:
    pick = parse_pick(options.pick)
    scenario = prepare(path, options, listener)
    siting = siting_for(scenario, options)

    with SolverPool(siting.problem.model, scenario.time_budget) as pool:
        valve_designs = fixed_valve_designs(pool, siting)
        valves_alone = best_within_the_count(pool, siting, valve_designs)
        front = worth_listing(siting, _front_of_turbines(pool, siting, options, valve_designs), valves_alone)
        if front:
            rivals = rivals_of(pool, siting, front, picked_from(front, pick), valve_designs)
            choice = choose(siting, front, [valves_alone, *rivals], pick)
        else:
            choice = without_a_front(valves_alone)
        solves = pool.solves

    written = write_scheme(siting, choice.picked.scheme)
    return _result(siting, options, choice.with_verdict(written.appraisal, written.without_machines), written, solves)


def _front_of_turbines(
    pool: SolverPool, siting: Siting, options: SitePatOptions, valve_designs: Sequence[Design]
) -> list[Scheme]:
    time_budget = siting.scenario.time_budget.part(_TURBINES_TIME_SHARE if siting.valves_earn else 1.0)
    if options.method == "evolution":
        population = Population(size=options.population, generations=options.generations)
        return evolve_front(pool.solver, siting.problem, siting.sample, siting.equipment, population, time_budget)

    seeds = [plan_of(design) for design in valve_designs if design.policy.sites]
    return find_front(pool, siting.problem, siting.sample, siting.equipment, seeds, time_budget)


def _priced_by(choice: Choice) -> Iterator[str]:
    """The options behind the cost of any design in the tables."""
    if any(site.is_new for each in (*choice.front, choice.prv_only) for site in each.scheme.sites):
        yield from STATION_PRICES
    if choice.front:
        yield "catalog"


def _result(
    siting: Siting, options: SitePatOptions, choice: Choice, written: WrittenScheme, solves: int
) -> StudyResult[SitePatFindings]:
    scenario = siting.scenario
    baseline = siting.problem.baseline
    catalogue = siting.equipment.catalogue
    violations = written.design.violations

    turbines = turbine_table(written)
    valves = written.design.valve_table(scenario, options)
    comparison = comparison_table(siting, choice)
    plain_valves = [row for row, station in zip(valves.rows, written.stations, strict=True) if not station.machine]

    valuation = siting.check.value(
        written.run,
        written.design.assessment.saving,
        cost=written.appraisal.cost,
        priced_by=list(_priced_by(choice)),
        energy_kwh_per_day=written.appraisal.energy_kwh_per_day,
    )
    return conclude(
        scenario,
        answer=wording.answer(scenario, choice, violations),
        assessment=written.design.assessment,
        violations=violations,
        valuation=valuation,
        notes=wording.notes(siting, choice),
        before=baseline,
        after=written.run,
        feasible=not violations,
        findings=SitePatFindings(
            **asdict(written.appraisal),
            turbines=turbines.rows,
            valves=tuple(plain_valves),
            picked_row=choice.picked_row,
            turbines_pay=choice.turbines_pay,
            prv_only=comparison.rows[-1],
            generic_catalog=not options.catalog,
            violations=violations,
            solves=solves,
            turbines_add=choice.turbines_add,
        ),
        tables={
            "turbines": turbines,
            "valves": valves,
            "front": front_table(siting, choice),
            "comparison": comparison,
            "schedule": schedule_table(written, catalogue),
            "operation": operation_table(written, catalogue),
            "curves": curve_table(written, catalogue),
            "pressures": pressure_table(baseline, written.run, scenario.limits),
            "steps": step_tables.steps(written.run, scenario.limits),
        },
    )
