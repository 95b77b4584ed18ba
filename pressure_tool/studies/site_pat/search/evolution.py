"""The source paper's two stages of differential evolution: devices at the extreme hours, then each hour's settings."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.network.valves import Site, site_on
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.optimisers.fronts import by_importance
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.genes import head_from
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import Design, evaluate
from pressure_tool.studies.site_pat.search.energy_objective import EnergyObjective, Models, station_duty
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices, Scheme, place_of, trade_off
from pressure_tool.units import DAY, HOUR

_MOST_SCHEDULED = 6


def evolve_front(
    solver: SearchSolver, problem: Problem, equipment: EquipmentChoices, population: Population, time_budget: TimeBudget
) -> list[Scheme]:
    devices = by_importance(_devices(solver, problem, equipment, population, time_budget.part(0.5)), place_of)
    devices = [scheme for scheme in devices if scheme.energy_kwh > 0][:_MOST_SCHEDULED]
    schemes = []
    for done, scheme in enumerate(devices):
        if design := _scheduled(
            solver, problem, equipment, scheme, population, time_budget.part(1 / (len(devices) - done))
        ):
            schemes += equipment.schemes(problem, design)
    return trade_off(schemes)


def _judged(
    solver: SearchSolver,
    problem: Problem,
    equipment: EquipmentChoices,
    policy: Timetable,
    models: Models,
    heads: Floats,
) -> Scheme | None:
    outcome = evaluate(solver, problem, policy, heads)
    if outcome is None:
        return None
    run, harvest = outcome.runs[0], EnergyObjective(equipment.catalogue, problem.baseline, policy.sites, models)
    flow, drop = station_duty(run, policy.sites)
    cost = sum(map(equipment.station_cost, policy.sites, flow.max(axis=0)))
    cost += sum(equipment.catalogue.machines[model].cost for _, model in harvest.turbines)
    breach = max(outcome.violation_m, 0.0) + np.fmax(problem.limits.pressure(run) - problem.limits.max_m, 0.0).max()
    design = Design(policy, heads, outcome, outcome.violation_m <= 0, outcome.cost)
    return Scheme(
        design, models, cost, float(24 * run.share @ harvest.power_kw(flow, drop)), harvest.extra_lift_kwh(run), breach
    )


def _devices(
    solver: SearchSolver, problem: Problem, equipment: EquipmentChoices, population: Population, time_budget: TimeBudget
) -> list[Scheme]:
    """Each device has five genes: whether it exists, its pipe, its model, and its outlet head at each extreme."""
    network, baseline, scope = problem.model.network, problem.baseline, equipment.scope
    demand = baseline.required.sum(axis=1)
    steps = np.array([demand.argmin(), demand.argmax()])
    hours, slots = np.unique(
        (baseline.time_s[steps] + network.settings.start_clock_s) % DAY // HOUR, return_inverse=True
    )
    extremes, links = problem.at_steps(steps), np.flatnonzero(scope.allowed)
    directions = np.where(baseline.share @ baseline.flow >= 0, 1, -1)
    count = (equipment.most_turbines + scope.most_new) * bool(len(links))
    front: list[Scheme] = []

    def judge(genes: Floats) -> tuple[list[float], float]:
        genes = np.minimum(genes, 1 - 1e-9)
        own = genes[5 * count :].reshape(-1, 2)
        chosen: dict[Site, tuple[int | None, Floats]] = {
            site: (None, two) for site, two in zip(scope.given, own, strict=True)
        }
        for device, (exists, pipe, model, *two) in reversed(list(enumerate(genes[: 5 * count].reshape(-1, 5)))):
            if exists > 0.5:
                link = int(links[int(pipe * len(links))])
                machine = int(model * len(equipment.catalogue.machines)) if device < equipment.most_turbines else None
                chosen[site_on(network, link, int(directions[link]), scope.service_pressure_m)] = machine, np.array(two)
        sites = tuple(sorted(chosen))
        variable = np.arange(len(sites) * len(hours)).reshape(-1, len(hours))
        policy, heads = Timetable(network, sites, tuple((hours * HOUR).tolist()), variable), np.zeros(variable.shape)
        heads[:, slots] = np.reshape([[head_from(problem, s, gene) for gene in chosen[s][1]] for s in sites], (-1, 2))
        solver.install(sites)
        scheme = _judged(solver, extremes, equipment, policy, tuple(chosen[site][0] for site in sites), heads.ravel())
        if scheme is None:
            return [FAILED, FAILED], FAILED
        front[:] = trade_off([*front, scheme])
        return list(place_of(scheme)), scheme.breach_m

    if genes := 5 * count + 2 * len(scope.given):
        evolve(judge, genes, population, time_budget, objectives=2)
    return front


def _scheduled(
    solver: SearchSolver,
    problem: Problem,
    equipment: EquipmentChoices,
    scheme: Scheme,
    population: Population,
    time_budget: TimeBudget,
) -> Design | None:
    sites, baseline = scheme.design.policy.sites, problem.baseline
    policy, fixed = Timetable.hourly(problem.model.network, sites), Timetable.fixed(problem.model.network, sites)
    slot, demand = policy.slot_at(baseline.time_s), baseline.required.sum(axis=1)
    extremes = scheme.design.outcome.runs[0]
    known = (
        np.array(
            [
                [edit.setting_at(int(time), fixed.network.settings.start_clock_s) for time in extremes.time_s]
                for edit in scheme.design.policy.settings(scheme.design.heads, extremes)
            ]
        )
        + fixed.lowest[:, None]
    )
    low, high = (np.array([head_from(problem, site, gene) for site in sites]) for gene in (0.0, 1.0))
    heads = np.repeat(known.max(axis=1)[:, None], len(policy.starts_s), axis=1)
    smaller = Population(min(population.size, 8 + 2 * len(sites)), population.generations)
    solver.install(sites)

    def best_heads(steps: Ints, time_budget: TimeBudget) -> Floats:
        start = np.array([np.interp(demand[steps].max(), extremes.required.sum(axis=1), two) for two in known])
        hour, best = problem.at_steps(steps), [((np.inf, 0.0), start)]

        def judge(genes: Floats) -> tuple[list[float], float]:
            found = _judged(solver, hour, equipment, fixed, scheme.models, low + genes * (high - low))
            if found is None:
                return [FAILED], FAILED
            if (found.breach_m, -found.net_kwh) < best[0][0]:
                best[0] = (found.breach_m, -found.net_kwh), found.design.heads
            return [-found.net_kwh], found.breach_m

        evolve(
            judge, len(sites), smaller, time_budget, first=np.clip((start - low) / np.maximum(high - low, 1e-9), 0, 1)
        )
        return best[0][1]

    used = np.unique(slot)
    for done, each in enumerate(used):
        steps = np.flatnonzero(slot == each)
        steps = np.unique(steps[[demand[steps].argmin(), demand[steps].argmax()]])
        heads[:, each] = best_heads(steps, time_budget.part(1 / (len(used) - done)))
    outcome = evaluate(solver, problem, policy, heads.ravel())
    design = replace(scheme.design, policy=policy, heads=heads.ravel())
    return replace(design, outcome=outcome, feasible=outcome.violation_m <= 1e-3) if outcome else None
