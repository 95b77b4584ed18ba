from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pressure_tool.errors import InputError, SolverError
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.network.edits import CloseLinks
from pressure_tool.network.patch import patched
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.common import design_file
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.named_links import link_or_source
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.results.table import RowTable, positional
from pressure_tool.studies.common.scenario import Scenario, prepare
from pressure_tool.studies.common.valves.design import valve_edits
from pressure_tool.studies.common.valves.tables import schedule_table, valve_table
from pressure_tool.studies.emergency_connect import remaining_shortfall, tables, wording
from pressure_tool.studies.emergency_connect.findings import EmergencyConnectFindings
from pressure_tool.studies.emergency_connect.options import EmergencyConnectOptions
from pressure_tool.studies.emergency_connect.routes import routes_for, works_for
from pressure_tool.studies.emergency_connect.rows import OutageRow
from pressure_tool.studies.emergency_connect.search.evolution import evolve_plans
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.tie_plans import Connected, Plan, Works, ranked
from pressure_tool.studies.emergency_connect.search.tie_search import find_plans
from pressure_tool.units import HOUR, parse_share


@dataclass(frozen=True, eq=False)
class _Case:
    name: str
    links: list[int]
    outage: Outage
    plans: list[Plan]
    solves: int
    carried_h: float | None
    looked_h: float

    @property
    def harm(self) -> tuple[float, float]:
        lost = np.maximum(self.outage.run.required - self.outage.run.delivered, 0.0)
        return round(metrics.per_day(self.outage.run, lost), 2), self.outage.unaided.deficit_m


def run(path: Path, options: EmergencyConnectOptions, listener: Listener) -> StudyResult[EmergencyConnectFindings]:
    if not options.outage:
        raise InputError("--outage: it is missing. Name a reservoir, tank, pump or main, or write --outage all.")
    scenario = prepare(path, options, listener)
    normal = design_file.settle_emitters(scenario, scenario.solve())
    network, works = scenario.network, works_for(scenario, options)
    each_source = options.outage == ("all",) and "all" not in network.node_index | network.link_index
    if each_source:
        outages = {
            network.node_ids[node]: network.links_at(node) for node in range(network.junction_count, network.node_count)
        }
    else:
        outages = {
            " and ".join(options.outage): [
                k for name in options.outage for k in link_or_source(network, name, "--outage")
            ]
        }
    cases, failures = [], []
    for done, (name, links) in enumerate(outages.items()):
        try:
            cases.append(
                _case(
                    scenario, options, works, normal, name, links, scenario.time_budget.part(1 / (len(outages) - done))
                )
            )
        except SolverError as error:
            failures.append(error)
            scenario.warnings.append(f"The outage of {name} could not be solved: {error}")
    if not cases:
        raise failures[0]
    cases.sort(key=lambda case: case.harm, reverse=True)
    return _reported(scenario, options, works, cases, each_source, bool(failures))


def _case(
    scenario: Scenario,
    options: EmergencyConnectOptions,
    works: Works,
    normal: Run,
    name: str,
    links: list[int],
    time_budget: TimeBudget,
) -> _Case:
    time_budget.tell(f"Taking {name} out")
    network = scenario.network
    model = Model(patched(network, [CloseLinks(tuple(network.link_ids[link] for link in dict.fromkeys(links)))]))
    outage = Outage(
        model, scenario.limits, normal, simulate(model), parse_share(options.tank_tolerance, "--tank-tolerance")
    )
    routes, obstacle = routes_for(scenario, options, outage, links)
    if options.method == "evolution":
        plans, solves = evolve_plans(
            outage, works, routes, Population(options.population, options.generations), time_budget.part(0.9)
        )
    else:
        plans, solves = find_plans(outage, works, routes, time_budget)
    if obstacle and outage.harmed.any() and plans[0].service.deficit_m > 1.02 * outage.usual.deficit_m:
        raise obstacle
    return _Case(name, links, outage, plans, solves, *remaining_shortfall.hours_held(outage, outage.run, time_budget))


def _reported(
    scenario: Scenario,
    options: EmergencyConnectOptions,
    works: Works,
    cases: list[_Case],
    each_source: bool,
    incomplete: bool,
) -> StudyResult[EmergencyConnectFindings]:
    """The plan for the first case, which is the most harmful."""
    case = cases[0]
    outage, plan = case.outage, case.plans[0]
    connected = Connected(outage, works, plan.ties)
    sites = plan.policy.sites if plan.policy else ()
    settings = plan.policy.settings(plan.heads) if plan.policy and plan.heads is not None else []
    written = design_file.write_and_solve(scenario, connected.network, valve_edits(connected.network, sites, settings))
    violations = remaining_shortfall.violations(outage, written)
    live = connected.open_run
    if sites:
        connected.solver.install(sites)
        live = connected.solver.run(settings)
    fixed = _fixed_settings(scenario, connected, plan)
    states = {"normal": outage.normal, "outage": outage.run, "tie alone": connected.open_run, "tie with valve": written}
    worst_s = int(outage.run.time_s[outage.worst_step(outage.run)]) if scenario.network.tanks else None
    evolution = (Population(min(options.population, 20), min(options.generations, 10)), scenario.time_budget)
    shown: dict[str, Any] = {
        "ties": tables.ties(connected, plan),
        "valves": valve_table(scenario, connected.network, sites, settings, written),
        "options": tables.options(outage.model.network, case.plans),
        "schedule": schedule_table(live, sites, settings, HOUR),
        "service": tables.service(states, outage.normal, scenario.limits, worst_s),
        "fronts": tables.hourly_fronts(connected, plan, live, evolution if options.method == "evolution" else None),
        "pressures": pressure_table(outage.run, written, scenario.limits),
        "steps": step_tables.steps(written, scenario.limits),
    }
    connected.solver.close()
    findings = EmergencyConnectFindings(
        outage=case.name,
        closed_links=tuple(scenario.network.link_ids[link] for link in case.links),
        ties=shown["ties"].rows,
        valves=shown["valves"].rows,
        valve_place=plan.valve,
        fixed_setting_suffices=fixed is not None if sites else None,
        fixed_settings_m=fixed,
        cost=plan.cost,
        normal=metrics.figures(outage.normal, scenario.limits),
        service_fails_after_h=case.carried_h,
        plan_fails_after_h=remaining_shortfall.hours_held(outage, written, scenario.time_budget)[0]
        if plan.ties and not violations
        else None,
        booster=remaining_shortfall.booster(outage, written, connected.names),
        violations=tuple(violations),
        solves=sum(each.solves for each in cases),
        outages=None,
    )
    answer = wording.answer(scenario, case.name, outage, plan, violations)
    unmet = [each.name for each in cases[1:] if not each.plans[0].service.is_feasible]
    if each_source:
        shown["outages"] = _ranking(scenario, cases)
        findings = replace(findings, outages=shown["outages"].rows)
        first = (
            f"The loss of {case.name} does most harm."
            if case.outage.harmed.any()
            else "No one source's loss does harm."
        )
        answer = f"{first} {answer}" + (f" No plan meets the limits for {', '.join(unmet)}." if unmet else "")
    return conclude(
        scenario,
        answer=answer,
        before=outage.run,
        after=written,
        feasible=not violations and not unmet and not incomplete,
        tables=shown,
        findings=findings,
        notes=wording.notes(scenario, findings, case.looked_h),
    )


def _fixed_settings(scenario: Scenario, connected: Connected, plan: Plan) -> list[float] | None:
    """One setting for each valve that serves as well as the rule curve, if there is one."""
    if not plan.policy:
        return None
    policy = Timetable.fixed(connected.network, plan.policy.sites)
    fixed = connected.tuned(policy, plan.valve, replace(scenario.time_budget, deadline=np.inf))
    if fixed is None or fixed.heads is None or ranked([replace(fixed, cost=0.0), replace(plan, cost=1.0)])[0].cost:
        return None
    return [edit.setting_m for edit in policy.settings(fixed.heads)]


def _ranking(scenario: Scenario, cases: list[_Case]) -> RowTable[Any]:
    by_cost = sorted(cases, key=lambda case: (not case.plans[0].service.is_feasible, case.plans[0].cost))
    rows = []
    for rank, case in enumerate(cases, 1):
        figures, plan = metrics.figures(case.outage.run, scenario.limits), case.plans[0]
        ties = "; ".join(tables.tie_in_words(scenario.network, tie) for tie in plan.ties)
        harm = figures.nodes_cut_off, figures.nodes_below, case.harm[0], case.carried_h
        rows.append(
            (
                rank,
                by_cost.index(case) + 1,
                case.name,
                *harm,
                ties,
                plan.valve,
                plan.service.deficit_m,
                plan.cost,
                plan.service.is_feasible,
            )
        )
    return positional(
        OutageRow,
        rows,
    )
