"""Ties, sizes, the valve's place and its settings by NSGA-II, on excess, deficit and cost.

Every gene runs from 0 to 1. The first three are those of the valves, and three more follow for each tie.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.network.edits import ValveSize
from pressure_tool.network.valves import Site
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.sizing import valve_size_m
from pressure_tool.studies.emergency_connect.search.criteria import DesignCriteria
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.plans import Plan, RuleCurve, best_of
from pressure_tool.studies.emergency_connect.search.step_search import StepSearch
from pressure_tool.studies.emergency_connect.search.tied_network import TiedNetwork
from pressure_tool.studies.emergency_connect.search.ties import Route, Tie
from pressure_tool.studies.emergency_connect.search.trials import RoutesFor, Trials
from pressure_tool.studies.emergency_connect.search.valve_place import ValvePlace
from pressure_tool.studies.emergency_connect.search.valve_sites import valve_places, valve_sites

Choice = TypeVar("Choice")

_OBJECTIVES = 3
_HIGHEST_GENE = 1 - 1e-9  # a gene of 1 would pick beyond the last choice
_LAID_ABOVE = 0.5
_LEAST_DEMAND_RANGE = 1e-12  # m³/s, for a model whose demand is constant

# Members often share their ties, so the latest tied networks are kept open.
_MOST_OPEN_LINKS = 200_000  # in all of them together
_LEAST_OPEN_NETWORKS = 2


class _ValveGenes(NamedTuple):
    """The rule curve is straight between its settings at the least and the greatest demand: 0 shut, 1 wide open."""

    valve_place: float
    at_night: float
    at_peak: float


class _TieGenes(NamedTuple):
    is_laid: float  # the first tie always is
    route: float
    size: float


_VALVE_GENES = len(_ValveGenes._fields)
_GENES_A_TIE = len(_TieGenes._fields)


def evolve_ties(
    trials: Trials, steps: StepSearch, routes_for: RoutesFor, population: Population, time_budget: TimeBudget
) -> None:
    """Adds the best plan met for each set of ties and place of its valves. All stand on the most helpful steps."""
    base, *_ = steps.worth_building_on()
    routes = routes_for(trials.zones_after(base.steps))
    if not routes:
        return

    members = _Members(trials.outage, trials.criteria, base.steps, routes)
    genes = _VALVE_GENES + _GENES_A_TIE * trials.criteria.most_ties
    evolve(members.judge, genes, population, time_budget, objectives=_OBJECTIVES, algorithm="genetic")
    trials.plans += members.best.values()
    trials.solves += members.solves
    if members.best:
        steps.add_to(best_of(members.best.values()), time_budget)


class _Members:
    """Turns members into plans, and keeps the best."""

    def __init__(
        self, outage: Outage, criteria: DesignCriteria, steps: tuple[Tie, ...], routes: Sequence[Route]
    ) -> None:
        self._criteria = criteria
        self._steps = steps
        self._routes = routes
        self._valve_places = [ValvePlace.NONE, *valve_places(steps)]
        self._relative_demand = _relative_demand(outage)
        self.best: dict[tuple[frozenset[Tie], ValvePlace], Plan] = {}
        self.solves = 0

        # A network that drops out of the cache closes its solver as it is freed.
        most_open = max(_MOST_OPEN_LINKS // outage.network.link_count, _LEAST_OPEN_NETWORKS)
        self._tied_network = lru_cache(most_open)(partial(TiedNetwork, outage, criteria))

    def judge(self, genes: Floats) -> tuple[list[float], float]:
        """The objectives, and the violation of the limits."""
        genes = np.minimum(genes, _HIGHEST_GENE)
        tied = self._tied_network(self._steps + self._ties(genes[_VALVE_GENES:]))

        earlier_solves = tied.solver.solves
        try:
            plan = self._plan(tied, _ValveGenes(*genes[:_VALVE_GENES]))
        except SolverError:
            return [FAILED] * _OBJECTIVES, FAILED
        self.solves += tied.solver.solves - earlier_solves

        layout = (frozenset(plan.ties), plan.valve_place)
        self.best[layout] = best_of([self.best.get(layout, plan), plan])

        service = plan.service
        return [
            service.excess_m,
            service.deficit_m,
            plan.cost,
        ], service.harm_m + service.supply_taken + service.overspeed

    def _ties(self, genes: Floats) -> tuple[Tie, ...]:
        """Of two ties on one route, or on one split pipe, only the first is laid."""
        first, *further = (_TieGenes(*row) for row in genes.reshape(-1, _GENES_A_TIE))
        laid = [first, *(each for each in further if each.is_laid > _LAID_ABOVE)]

        ties: dict[Route | int, Tie] = {}
        for tie_genes in laid:
            route = _pick(self._routes, tie_genes.route)
            tie = _pick(self._criteria.ties_on(route), tie_genes.size)
            occupies = route.tap.pipe if route.tap else route
            ties.setdefault(occupies, tie)
        return tuple(ties.values())

    def _plan(self, tied: TiedNetwork, genes: _ValveGenes) -> Plan:
        valve_place = _pick(self._valve_places, genes.valve_place)
        sites = valve_sites(tied, valve_place)
        if not sites:
            return tied.plan(tied.open_run)

        timetable = Timetable.hourly(tied.network, [self._sized(tied, site) for site in sites])
        elevations_m = [site.elevation_m for site in sites]
        wide_open_settings_m = np.maximum(tied.highest_inlet_heads_m(sites) - elevations_m, 0.0)
        opening = genes.at_night + (genes.at_peak - genes.at_night) * self._relative_demand
        heads_m = timetable.lowest + np.outer(wide_open_settings_m, opening).ravel()

        rule_curve = RuleCurve(valve_place=valve_place, timetable=timetable, heads_m=heads_m)
        return tied.plan(tied.regulated_run(rule_curve), rule_curve)

    def _sized(self, tied: TiedNetwork, site: Site) -> Site:
        """For the most that it may have to pass, whatever its settings."""
        if not site.is_new:
            return site
        at_the_limit = self._criteria.max_velocity_m_per_s * tied.network.area_m2[site.link]
        greatest_flow = min(np.abs(tied.open_run.flow[:, site.link]).max(), at_the_limit)
        size_m = valve_size_m(greatest_flow, tied.network.units.system)
        return replace(site, size=ValveSize(size_m, self._criteria.valve_loss))


def _pick(choices: Sequence[Choice], gene: float) -> Choice:
    return choices[int(gene * len(choices))]


def _relative_demand(outage: Outage) -> Floats:
    """By hour of the day, in normal service: 0 in the quietest and 1 in the busiest."""
    hours = Timetable.hourly(outage.network, sites=())
    demand = np.zeros(len(hours.starts_s))
    np.maximum.at(demand, hours.slot_at(outage.normal.time_s), outage.normal.required.sum(axis=1))
    return (demand - demand.min()) / max(np.ptp(demand), _LEAST_DEMAND_RANGE)
