"""The outages that the user asks about, each with the plans that were found for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.network.edits import CloseLinks
from pressure_tool.network.model import Network
from pressure_tool.network.patch import patched
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.common.named_links import link_or_source
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.emergency_connect.candidate_routes import CandidateRoutes
from pressure_tool.studies.emergency_connect.design_criteria import population_of
from pressure_tool.studies.emergency_connect.options import EmergencyConnectOptions
from pressure_tool.studies.emergency_connect.search.criteria import DesignCriteria
from pressure_tool.studies.emergency_connect.search.evolution import evolve_ties
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.plans import (
    FoundPlans,
    Plan,
    best_of,
    ranked,
    without_needless_works,
)
from pressure_tool.studies.emergency_connect.search.step_search import StepSearch
from pressure_tool.studies.emergency_connect.search.tie_search import find_ties
from pressure_tool.studies.emergency_connect.search.trials import Trials
from pressure_tool.studies.emergency_connect.service_duration import ServiceDuration, service_duration
from pressure_tool.units import parse_share

_EVERY_SOURCE = "all"
_STEPS_SHARE_OF_TIME = 0.5
_EVOLUTION_SHARE_OF_TIME = 0.9
_LOST_DEMAND_DECIMALS = 2  # of m³ a day: outages that agree this far are ranked by deficit


@dataclass(frozen=True, eq=False, kw_only=True)
class OutageCase:
    name: str  # of what is out
    closed_links: list[int]
    outage: Outage
    plans: list[Plan]  # the best first
    solves: int
    unaided_duration: ServiceDuration

    @property
    def best_plan(self) -> Plan:
        return self.plans[0]

    @cached_property
    def demand_lost_m3_per_day(self) -> float:
        """With nothing done."""
        run = self.outage.unaided
        not_delivered = np.maximum(run.required - run.delivered, 0.0)
        return round(metrics.per_day(run, not_delivered), _LOST_DEMAND_DECIMALS)


@dataclass(frozen=True, eq=False, kw_only=True)
class OutageCases:
    """There is only one, unless every source is taken out in turn. The reports are of the most harmful."""

    by_harm: list[OutageCase]  # the most harmful first: by demand lost, then by deficit
    is_of_every_source: bool
    all_were_solved: bool

    @property
    def most_harmful(self) -> OutageCase:
        return self.by_harm[0]

    @property
    def others_unmet(self) -> list[str]:
        """The names of the less harmful outages for which no plan meets the limits."""
        return [case.name for case in self.by_harm[1:] if not case.best_plan.service.is_feasible]


def plan_outages(
    scenario: Scenario, options: EmergencyConnectOptions, criteria: DesignCriteria, normal: Run
) -> OutageCases:
    """An outage that EPANET cannot solve is left out with a warning, as long as another can be solved."""
    network = scenario.network
    names_an_element = _EVERY_SOURCE in network.node_index or _EVERY_SOURCE in network.link_index
    is_of_every_source = options.outage == (_EVERY_SOURCE,) and not names_an_element
    links_by_name = _each_source(network) if is_of_every_source else _all_at_once(network, options)

    planner = _Planner(scenario, options, criteria, normal)
    cases = []
    failures = []
    for done, (name, links) in enumerate(links_by_name.items()):
        share_of_time = 1 / (len(links_by_name) - done)
        try:
            cases.append(planner.case(name, links, scenario.time_budget.part(share_of_time)))
        except SolverError as error:
            failures.append(error)
            scenario.warnings.append(f"The outage of {name} could not be solved: {error}")
    if not cases:
        raise failures[0]

    cases.sort(key=lambda case: (case.demand_lost_m3_per_day, case.outage.unaided_service.deficit_m), reverse=True)
    return OutageCases(by_harm=cases, is_of_every_source=is_of_every_source, all_were_solved=not failures)


def _each_source(network: Network) -> dict[str, list[int]]:
    """The links to close, by reservoir and tank."""
    sources = range(network.junction_count, network.node_count)
    return {network.node_ids[source]: network.links_at(source) for source in sources}


def _all_at_once(network: Network, options: EmergencyConnectOptions) -> dict[str, list[int]]:
    """The links to close, under one name for all that --outage lists."""
    links = []
    for name in options.outage:
        links += link_or_source(network, name, "--outage")
    return {" and ".join(options.outage): links}


@dataclass(frozen=True, eq=False)
class _Planner:
    scenario: Scenario
    options: EmergencyConnectOptions
    criteria: DesignCriteria
    normal: Run

    def case(self, name: str, links: list[int], time_budget: TimeBudget) -> OutageCase:
        time_budget.tell(f"Taking {name} out")
        outage = self._outage(links)
        found = self._search(name, outage, links, time_budget)
        return OutageCase(
            name=name,
            closed_links=links,
            outage=outage,
            plans=found.plans,
            solves=found.solves,
            unaided_duration=service_duration(outage, outage.unaided, time_budget),
        )

    def _outage(self, links: list[int]) -> Outage:
        intact = self.scenario.network
        link_ids = tuple(intact.link_ids[link] for link in dict.fromkeys(links))
        network = patched(intact, [CloseLinks(link_ids)])
        return Outage(
            network=network,
            limits=self.scenario.limits,
            normal=self.normal,
            unaided=simulate(Model(network)),
            tank_tolerance=parse_share(self.options.tank_tolerance, "--tank-tolerance"),
            export_tolerance=parse_share(self.options.export_tolerance, "--export-tolerance"),
        )

    def _search(self, name: str, outage: Outage, links: list[int], time_budget: TimeBudget) -> FoundPlans:
        """The free steps first, and then new ties."""
        candidates = CandidateRoutes(self.scenario, self.options, outage)
        trials = Trials(outage, self.criteria)
        steps = StepSearch(trials, self._kept_shut(links))
        steps.find(time_budget.part(_STEPS_SHARE_OF_TIME))

        population = population_of(self.options)
        if population:
            evolve_ties(trials, steps, candidates.between, population, time_budget.part(_EVOLUTION_SHARE_OF_TIME))
        else:
            find_ties(trials, steps, candidates.between, time_budget)
        steps.drop_needless(time_budget)

        best = best_of(trials.plans)
        needs_a_new_tie = outage.harmed.any() and not outage.has_normal_deficit(best.service)
        if needs_a_new_tie and not best.shortfalls.are_trifling and candidates.why_none_drawn:
            if not best.steps:
                raise candidates.why_none_drawn
            self.scenario.warnings.append(f"No new tie was tried with {name} out. {candidates.why_none_drawn}")
        return FoundPlans(without_needless_works(ranked(trials.plans)), trials.solves)

    def _kept_shut(self, out_of_service: list[int]) -> set[int]:
        """The links of the outage, and those of --close."""
        kept_shut = set(out_of_service)
        for name in self.options.close:
            kept_shut.update(link_or_source(self.scenario.network, name, "--close"))
        return kept_shut
