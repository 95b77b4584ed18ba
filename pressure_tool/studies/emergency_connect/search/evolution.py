"""Ties, sizes, the valve's place and its settings by NSGA-II, on excess, deficit and cost."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.tie_plans import VALVE_PLACES, Connected, Plan, Tie, Works, ranked
from pressure_tool.studies.emergency_connect.search.tie_routes import Route


def evolve_plans(
    outage: Outage, works: Works, routes: Sequence[Route], population: Population, time_budget: TimeBudget
) -> tuple[list[Plan], int]:
    """The rule curve has two genes, the outlet's pressure at the least and the greatest demand, and is straight between."""
    network, normal = outage.model.network, outage.normal
    best = {(frozenset[Tie](), "none"): Plan.of_nothing(outage)}
    hours = Timetable.hourly(network, ())
    demand = np.zeros(len(hours.starts_s))
    np.maximum.at(demand, hours.slot_at(normal.time_s), normal.required.sum(axis=1))
    busy = (demand - demand.min()) / max(np.ptp(demand), 1e-12)
    solves = [0]

    @lru_cache(max(200_000 // network.link_count, 2))
    def connect(ties: tuple[Tie, ...]) -> Connected:
        return Connected(outage, works, ties)

    def attempt(connected: Connected, valve: str, night: float, peak: float) -> Plan:
        sites = connected.sites(valve) if valve != "none" else []
        if not sites:
            return connected.plan(connected.open_run)
        policy = Timetable.hourly(connected.network, sites)
        highest = np.nan_to_num(connected.open_run.head_m[:, [site.upstream for site in sites]]).max(axis=0)
        span = np.maximum(highest - [site.elevation_m for site in sites], 0.0)
        heads = policy.lowest + np.outer(span, night + (peak - night) * busy).ravel()
        connected.solver.install(sites)
        return connected.plan(connected.solver.run(policy.settings(heads)), valve, policy, heads)

    def judge(genes: Floats) -> tuple[list[float], float]:
        genes = np.minimum(genes, 1 - 1e-9)
        chosen: dict[object, Tie] = {}
        for count, (exists, place, size) in enumerate(genes[3:].reshape(-1, 3)):
            route = routes[int(place * len(routes))]
            sizes = works.sizes(network, route)
            if not count or exists > 0.5:
                chosen.setdefault(route.tap.pipe if route.tap else route, sizes[int(size * len(sizes))])
        connected = connect(tuple(chosen.values()))
        before = connected.solver.solves
        try:
            plan = attempt(connected, ("none", *VALVE_PLACES)[int(genes[0] * 3)], genes[1], genes[2])
        except SolverError:
            return [FAILED] * 3, FAILED
        solves[0] += connected.solver.solves - before
        key = frozenset(plan.ties), plan.valve
        best[key] = ranked([best.get(key, plan), plan])[0]
        return [plan.service.excess_m, plan.service.deficit_m, plan.cost], plan.service.harm_m + plan.service.overspeed

    if routes:
        evolve(judge, 3 + 3 * works.most_ties, population, time_budget, objectives=3, algorithm="genetic")
    return ranked(best.values()), solves[0]
