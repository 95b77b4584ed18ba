"""Steps, ties and valves that keep a zone supplied while its source is out: the method, from the file to the result."""

from collections.abc import Iterator
from pathlib import Path

from pressure_tool.errors import InputError, listing
from pressure_tool.hydraulics import metrics
from pressure_tool.studies.common import design_file
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.economics.valuation import STATION_PRICES, value_works
from pressure_tool.studies.common.harm.check import tariff_for
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results.checks import Check, passed_if
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.scenario import Scenario, prepare
from pressure_tool.studies.common.valves.tables import valve_table
from pressure_tool.studies.emergency_connect import tables, wording
from pressure_tool.studies.emergency_connect.booster import needed_booster
from pressure_tool.studies.emergency_connect.design import WrittenPlan, write_plan
from pressure_tool.studies.emergency_connect.design_criteria import design_criteria, population_of
from pressure_tool.studies.emergency_connect.findings import EmergencyConnectFindings
from pressure_tool.studies.emergency_connect.options import EmergencyConnectOptions
from pressure_tool.studies.emergency_connect.outage_cases import OutageCases, plan_outages
from pressure_tool.studies.emergency_connect.search.hourly_fronts import hourly_fronts
from pressure_tool.studies.emergency_connect.search.tied_network import TiedNetwork
from pressure_tool.studies.emergency_connect.search.valve_tuning import fixed_settings_m
from pressure_tool.studies.emergency_connect.service_duration import service_duration
from pressure_tool.studies.emergency_connect.service_table import service_kept


def run(path: Path, options: EmergencyConnectOptions, listener: Listener) -> StudyResult[EmergencyConnectFindings]:
    if not options.outage:
        raise InputError("--outage: it is missing. Name a reservoir, tank, pump or main, or write --outage all.")
    scenario = prepare(path, options, listener)
    normal = design_file.settle_emitters(scenario, scenario.solve_baseline())
    criteria = design_criteria(scenario, options)

    cases = plan_outages(scenario, options, criteria, normal)
    worst = cases.most_harmful
    plan = worst.best_plan

    with TiedNetwork(worst.outage, criteria, plan.ties) as tied:
        design = write_plan(scenario, tied, plan)
        fixed_m = fixed_settings_m(tied, plan, scenario.time_budget)
        fronts = hourly_fronts(tied, plan, design.search_run, population_of(options), scenario.time_budget)

    findings = _findings(scenario, options, cases, design, fixed_m)
    tariff = tariff_for(scenario, options)
    pays_flat_price = tariff.has_flat_price and wording.changes_pumping(worst.outage, design.run)
    running_on = ["energy_price"] if pays_flat_price else []
    if options.bursts_per_year is not None and options.burst_cost is not None:
        scenario.warnings.append("--bursts-per-year: a plan for an outage does not last, so no bursts are counted.")
    return conclude(
        scenario,
        answer=wording.answer(scenario, cases, design, tariff),
        before=worst.outage.unaided,
        after=design.run,
        feasible=not design.violations and not cases.others_unmet and cases.all_were_solved,
        findings=findings,
        violations=design.violations,
        valuation=value_works(options, cost=plan.cost, priced_by=_priced_by(cases), running_on=running_on),
        checks=list(_checks(cases)),
        tables=tables.all_tables(worst, design, fronts, findings),
        notes=wording.notes(scenario, findings, worst, design.run),
    )


def _priced_by(cases: OutageCases) -> Iterator[str]:
    """The options behind the cost of any plan in the tables."""
    plans = [plan for case in cases.by_harm for plan in case.plans]
    if any(tie.route.quoted_cost is None for plan in plans for tie in plan.new_ties):
        yield from ("tie_cost", "tie_cost_per_mm")
    if any(site.is_new for plan in plans for site in plan.sites):
        yield from STATION_PRICES


def _checks(cases: OutageCases) -> Iterator[Check]:
    plan = cases.most_harmful.best_plan
    if plan.ties:
        detail = "to the junctions, tanks and exports that the outage spares, or by too high a velocity"
        yield Check("No harm", passed_if(plan.service.is_harmless), detail)
    if cases.is_of_every_source:
        unmet = f"the limits are not met without {listing(cases.others_unmet)}" if cases.others_unmet else ""
        unsolved = "" if cases.all_were_solved else "some could not be solved"
        yield Check("Other outages", passed_if(not unmet and not unsolved), unmet or unsolved or "each has a plan")


def _findings(
    scenario: Scenario,
    options: EmergencyConnectOptions,
    cases: OutageCases,
    design: WrittenPlan,
    fixed_m: list[float] | None,
) -> EmergencyConnectFindings:
    worst = cases.most_harmful
    plan = design.plan
    valves = valve_table(scenario, options, design.tied_network, plan.sites, design.settings, design.run)
    ties = tables.tie_rows(worst.outage.network, design)

    plan_fails_after_h = None
    if plan.ties and not design.violations:
        plan_fails_after_h = service_duration(worst.outage, design.run, scenario.time_budget).fails_after_h

    return EmergencyConnectFindings(
        outage=worst.name,
        closed_links=tuple(scenario.network.link_ids[link] for link in worst.closed_links),
        ties=ties,
        valves=valves.rows,
        valve_place=plan.valve_place,
        fixed_setting_suffices=fixed_m is not None if plan.sites else None,
        fixed_settings_m=fixed_m,
        cost=plan.cost,
        normal=metrics.figures(worst.outage.normal, scenario.limits),
        service_fails_after_h=worst.unaided_duration.fails_after_h,
        plan_fails_after_h=plan_fails_after_h,
        booster=needed_booster(worst.outage, design.run, [tie.link for tie in ties]),
        violations=design.violations,
        solves=sum(case.solves for case in cases.by_harm),
        outages=tables.outage_rows(cases.by_harm) if cases.is_of_every_source else None,
        steps=tables.step_rows(worst.outage.network, plan),
        service_kept=service_kept(design.run, scenario.limits),
        service_kept_unaided=service_kept(worst.outage.unaided, scenario.limits),
    )
