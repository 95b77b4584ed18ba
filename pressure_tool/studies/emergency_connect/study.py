"""Steps, ties and valves that keep a zone supplied while its source is out: the method, from the file to the result."""

from pathlib import Path

from pressure_tool.errors import InputError
from pressure_tool.hydraulics import metrics
from pressure_tool.studies.common import design_file
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.harm.check import tariff_for
from pressure_tool.studies.common.listener import Listener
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

    findings = _findings(scenario, cases, design, fixed_m)
    return conclude(
        scenario,
        answer=wording.answer(scenario, cases, design, tariff_for(scenario, options)),
        before=worst.outage.unaided,
        after=design.run,
        feasible=not design.violations and not cases.others_unmet and cases.all_were_solved,
        findings=findings,
        tables=tables.all_tables(worst, design, fronts, findings),
        notes=wording.notes(scenario, findings, worst, design.run),
    )


def _findings(
    scenario: Scenario, cases: OutageCases, design: WrittenPlan, fixed_m: list[float] | None
) -> EmergencyConnectFindings:
    worst = cases.most_harmful
    plan = design.plan
    valves = valve_table(scenario, design.tied_network, plan.sites, design.settings, design.run)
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
    )
