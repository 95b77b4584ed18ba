from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pressure_tool.errors import InputError, counted
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.optimisers.fronts import knee
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.valves import schedules
from pressure_tool.search.valves.placement import Scope, place_valves, plan_of
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import Design
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.named_links import read_links
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.results.violations import violations_in_words
from pressure_tool.studies.common.scenario import Scenario, prepare
from pressure_tool.studies.common.valves.design import unchanged, write_design
from pressure_tool.studies.common.valves.duty import station_cost
from pressure_tool.studies.common.valves.problem import allowed_pipes, given_valves, problem_for, released
from pressure_tool.studies.site_pat import tables
from pressure_tool.studies.site_pat.catalog import catalogue_for
from pressure_tool.studies.site_pat.economics import Appraisal, Economy
from pressure_tool.studies.site_pat.findings import SitePatFindings
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices, Scheme, place_of
from pressure_tool.studies.site_pat.search.evolution import evolve_front
from pressure_tool.studies.site_pat.search.front_search import find_front
from pressure_tool.units import HOUR, readable


def run(path: Path, options: SitePatOptions, listener: Listener) -> StudyResult[SitePatFindings]:
    pick = str(options.pick).lower()
    if pick not in ("knee", "energy", "npv") and not (pick.isdecimal() and int(pick) > 0):
        raise InputError(
            f"--pick: '{options.pick}' cannot be used. Give knee, energy, npv, or a row number of front.csv."
        )
    scenario = prepare(path, options, listener)
    network, time_budget = scenario.network, scenario.time_budget
    catalogue, economy = catalogue_for(scenario, options), Economy.of(options)
    baseline = scenario.solve()
    before = metrics.figures(baseline, scenario.limits)
    if not network.settings.duration_s:
        scenario.warnings.append(
            "One instant stands for the whole day, which misstates the energy. Give a day with --pattern."
        )
    scope = _scope(scenario, options, baseline)
    problem = problem_for(scenario, options, released(scenario, list(scope.given)), baseline, None)
    equipment = EquipmentChoices(catalogue, scope, options.turbines, partial(station_cost, options))

    def appraised(scheme: Scheme) -> Appraisal:
        after = metrics.figures(scheme.design.outcome.runs[0], scenario.limits)
        return economy.appraise(before, after, scheme.cost, scheme.energy_kwh)

    with SolverPool(problem.model, time_budget) as pool:
        ladder = _valves_alone(pool, scenario, problem, equipment)
        plain = min(
            (_bare(equipment, problem, design) for design in ladder), key=lambda s: (s.breach_m, -appraised(s).npv)
        )
        if plain.models and network.settings.duration_s:
            timed = schedules.by_interval(pool.solver, problem, plain.design, HOUR, time_budget.part(0.1))
            plain = _bare(equipment, problem, timed)
        if options.method == "evolution":
            front = evolve_front(
                pool.solver, problem, equipment, Population(options.population, options.generations), time_budget
            )
        else:
            front = find_front(pool, problem, equipment, [plan_of(design) for design in ladder[1:]], time_budget)
        solves = pool.solves
    front = [each for each in front if each.net_kwh > 0.01 and each.breach_m <= 1.02 * plain.breach_m]
    worth = [appraised(scheme) for scheme in front]
    picked = _picked(pick, front, worth) if front else plain
    # The front counts no water, so turbines on the best valves may be worth more than any of its rows.
    added = [each for each in equipment.schemes(problem, plain.design) if each.energy_kwh > 0] if plain.models else []
    combined = max(added, key=lambda each: appraised(each).npv, default=None)
    if front and combined and appraised(combined).npv > max(each.npv for each in worth) + 1:
        picked = combined if pick == "npv" else picked
    else:
        combined = None

    sites = picked.design.policy.sites
    aimed = equipment.aimed(problem, sites, picked.models) if front else problem
    written = write_design(scenario, aimed if sites else replace(aimed, model=scenario.model), picked.design)
    final = picked._replace(design=written.design)
    stations = tables.stations(network, catalogue, final, written.run)
    energy = float(sum(24 * written.run.share @ each.operation.power_kw for each in stations))
    verdict = economy.appraise(before, metrics.figures(written.run, scenario.limits), picked.cost, energy)
    rows = [(row, each, verdict if each is picked else worth[row - 1]) for row, each in enumerate(front, 1)]
    compared = [("picked", picked, verdict)] * bool(front)
    if combined and combined is not picked:
        compared.append(("turbines on the best PRVs", combined, appraised(combined)))
    compared.append(("PRVs only", plain, appraised(plain)))
    valves = written.valve_table(scenario)
    shown: dict[str, Any] = {
        "turbines": tables.turbines(stations, written.run),
        "valves": valves,
        "front": tables.designs(network, catalogue, "row", rows, picked),
        "comparison": tables.designs(network, catalogue, "design", compared, picked),
        "schedule": tables.schedule(stations, final, catalogue, written.run, by_hour=True),
        "operation": tables.schedule(stations, final, catalogue, written.run, by_hour=False),
        "curves": tables.curves(stations, catalogue),
        "pressures": pressure_table(baseline, written.run, scenario.limits),
        "steps": step_tables.steps(written.run, scenario.limits),
    }
    answer = _answer(picked, verdict, appraised(plain), plain)
    if not front and time_budget.was_cut_short:
        answer = "No turbine was placed before the time limit."
    if written.violations:
        broken = violations_in_words(written.violations, scenario.display)
        answer = f"No design meets the limits; the closest leaves {broken}. {answer}"
    return conclude(
        scenario,
        answer=answer,
        before=baseline,
        after=written.run,
        feasible=not written.violations,
        tables=shown,
        findings=SitePatFindings(
            **asdict(verdict),
            turbines=shown["turbines"].rows,
            valves=tuple(row for row, model in zip(valves.rows, picked.models, strict=True) if model is None),
            picked_row=next((row for row, each, _ in rows if each is picked), None),
            turbines_pay=bool(front) and _pays(verdict, appraised(plain), plain),
            prv_only=shown["comparison"].rows[-1],
            generic_catalog=not options.catalog,
            violations=written.violations,
            solves=solves,
        ),
        notes=_notes(
            network, [*(each for *_, each in rows), *(each for *_, each in compared[:-1])], verdict, list(scope.given)
        ),
    )


def _scope(scenario: Scenario, options: SitePatOptions, baseline: Run) -> Scope:
    """The file's PRVs are tuned in every design, and may take a turbine."""
    given = given_valves(scenario, baseline, (), with_own=True)
    allowed = allowed_pipes(scenario, baseline, options.candidates)
    own = [site.link for site in given]
    listed = read_links(Path(options.candidates), scenario.network, options.encoding) if options.candidates else own
    allowed[own] = np.isin(own, listed)
    return Scope(given, allowed, options.valves, scenario.min_pressure_m)


def _valves_alone(pool: SolverPool, scenario: Scenario, problem: Problem, equipment: EquipmentChoices) -> list[Design]:
    """The network as it is, and the best fixed settings for each number of new valves."""
    scope = replace(equipment.scope, allowed=equipment.scope.allowed & scenario.network.is_pipe)
    ladder, time_budget = [unchanged(scenario, problem)], scenario.time_budget.part(0.25)
    # Without leakage valves earn nothing, and the best design is the least that meets the limits.
    for count in [scope.most_new] if problem.model.leaks else sorted({min(1, scope.most_new), scope.most_new}):
        if problem.model.leaks or all(_bare(equipment, problem, design).breach_m for design in ladder):
            quick = count > 3 and scenario.network.link_count > 150
            found = place_valves(pool, problem, replace(scope, most_new=count), time_budget, quick=quick)
            ladder += [design for design in found if design and design.policy.sites]
    return ladder


def _bare(equipment: EquipmentChoices, problem: Problem, design: Design) -> Scheme:
    return replace(equipment, most_turbines=0).schemes(problem, design)[0]


def _picked(pick: str, front: list[Scheme], worth: list[Appraisal]) -> Scheme:
    if pick == "knee":
        return knee(front, place_of)
    if pick == "npv":
        return front[int(np.argmax([each.npv for each in worth]))]
    if pick != "energy" and int(pick) > len(front):
        raise InputError(f"--pick: the front has {counted(len(front), 'row')}. Give a number from 1 to {len(front)}.")
    return front[-1 if pick == "energy" else int(pick) - 1]


def _pays(verdict: Appraisal, without: Appraisal, plain: Scheme) -> bool:
    return verdict.npv > (0.0 if plain.breach_m else without.npv)


def _answer(picked: Scheme, verdict: Appraisal, without: Appraisal, plain: Scheme) -> str:
    turbines = sum(model is not None for model in picked.models)
    valves = sum(model is None and site.is_new for site, model in picked.stations.items())
    if not turbines:
        instead = f"The design has {counted(valves, 'new valve')} alone." if picked.models else "Nothing is changed."
        return f"Turbines do not pay: none was found that recovers energy within the limits. {instead}"
    text = f"With {counted(turbines, 'turbine')}" + (f" and {counted(valves, 'new valve')}" if valves else "")
    text += (
        f", {readable(verdict.energy_kwh_per_day)} kWh a day are generated for a capital cost of {verdict.cost:,.0f}."
    )
    if _pays(verdict, without, plain):
        payback = (
            f"It pays back in {readable(verdict.payback_years)} years"
            if verdict.payback_years is not None
            else "It beats valves alone"
        )
        return f"{text} {payback}, with a net present value of {verdict.npv:,.0f}."
    worth = f"a net present value of {verdict.npv:,.0f}"
    if plain.models and not plain.breach_m:
        return f"{text} These turbines do not pay beside valves alone: {worth} against {without.npv:,.0f}."
    return f"{text} These turbines do not pay: they have {worth}."


def _notes(network: Network, others: list[Appraisal], verdict: Appraisal, own: list[Site]) -> list[str]:
    notes = []
    if network.pumps and verdict.energy_kwh_per_day:
        change = verdict.pumping_change_kwh_per_day
        notes.append(
            f"Pumping takes {readable(abs(change))} kWh a day {'more' if change > 0 else 'less'}, so the net energy is "
            f"{readable(verdict.net_energy_kwh_per_day)} kWh a day."
        )
    if own:
        notes.append("The file's own PRVs get hourly settings too, at no cost in these figures.")
    if (best := max((each.npv for each in others), default=verdict.npv)) > verdict.npv + 1:
        notes.append(f"Another design with turbines has a net present value of {best:,.0f}: see --pick npv.")
    return notes
