"""The best ties: every route and size is screened at the outage's worst moment, and the promising ones solved all day.

Plans grow by one tie in each round. The plans to which a round adds a tie are its parents.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, zip_longest
from typing import NamedTuple, TypeVar

import numpy as np

from pressure_tool.errors import SolverError
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.emergency_connect.search.criteria import DesignCriteria
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.plans import FoundPlans, Plan, best_of, doing_nothing, ranked
from pressure_tool.studies.emergency_connect.search.screening import ScreenedTie, screen
from pressure_tool.studies.emergency_connect.search.service_level import ServiceLevel, tolerated_deficit_m
from pressure_tool.studies.emergency_connect.search.tied_network import TiedNetwork
from pressure_tool.studies.emergency_connect.search.ties import Route, Tie
from pressure_tool.studies.emergency_connect.search.valve_place import ValvePlace
from pressure_tool.studies.emergency_connect.search.valve_sites import valve_sites
from pressure_tool.studies.emergency_connect.search.valve_tuning import tuned_plan

Item = TypeVar("Item")

# A trial solves one set of ties all day. The first round has the most, and the parents of a later round share fewer.
_WORK_BUDGET = 1_200_000  # links × steps × trials
_LEAST_FIRST_TRIALS = 6
_MOST_FIRST_TRIALS = 40
_LEAST_TRIALS_A_PARENT = 4

_PARENTS = 2
_PARENTS_IF_QUICK = 4
_QUICK_ABOVE_TRIALS = 20  # a model is quick to solve if its first round can afford more than this
_TIME_RESERVE_FACTOR = 1.5  # divides a parent's share of the time while another round may follow

_RUNNERS_UP = 5  # dearer than the best plan, yet tried in the first round, for options.csv
_CHEAPEST_FIRST = 8  # promising ties, before those with the most pressure to spare get turns too
_NEGLIGIBLE_DEFICIT_M = 0.01
_TAP_DOUBT_M = 3.0  # of summed deficit: on the screen, a tap is taken to be at the nearer junction
_DEFICIT_DECIMALS = 1  # screened ties whose deficits agree this far go by cost


def find_plans(
    outage: Outage, criteria: DesignCriteria, routes: Sequence[Route], time_budget: TimeBudget
) -> FoundPlans:
    search = _TieSearch(outage, criteria, routes)
    parents = list(search.plans)
    for tie_count in range(1, criteria.most_ties + 1):
        search.run_round(parents, tie_count, time_budget)
        parents = search.worth_extending(tie_count)
    return FoundPlans(ranked(search.plans), search.solves)


class _Shortlist(NamedTuple):
    in_order: list[ScreenedTie]  # all of them, as they are to be tried
    hopeful: set[ScreenedTie]  # worth a trial even once some plan restores the service
    closed_links: int  # how many only open a link; their trials are not counted


class _TieSearch:
    def __init__(self, outage: Outage, criteria: DesignCriteria, routes: Sequence[Route]) -> None:
        self._outage = outage
        self._criteria = criteria
        self._prices = criteria.tie_prices
        self._routes = routes
        self._tried: set[frozenset[Tie]] = set()
        self.plans = [doing_nothing(outage)]
        self.solves = 0

        affordable = _WORK_BUDGET // (outage.network.link_count * len(outage.unaided))
        self._first_trials = min(max(affordable, _LEAST_FIRST_TRIALS), _MOST_FIRST_TRIALS)

    def run_round(self, parents: Sequence[Plan], tie_count: int, time_budget: TimeBudget) -> None:
        """Adds plans of `tie_count` ties."""
        sharers = 1 + (tie_count - 1) * len(parents)
        trials = max(self._first_trials // sharers, _LEAST_TRIALS_A_PARENT)
        runners_up = _RUNNERS_UP if tie_count == 1 else 0

        for done, parent in enumerate(parents):
            share_of_time = 1 / (len(parents) - done)
            if tie_count < self._criteria.most_ties:
                share_of_time /= _TIME_RESERVE_FACTOR
            self._extend(parent, trials, runners_up, time_budget.part(share_of_time))

    def worth_extending(self, tie_count: int) -> list[Plan]:
        """The best and the cheapest of the plans with so many ties that one more could still make the winner."""
        smallest_ties = [self._criteria.ties_on(self._outage.network, route)[0] for route in self._routes]
        cheapest_tie = min((self._prices.of_tie(tie) for tie in smallest_ties), default=np.inf)
        cost_to_beat = self._cost_to_beat()

        plans = [
            plan
            for plan in self.plans
            if len(plan.ties) == tie_count
            and not self._outage.is_restored(plan.service)
            and self._prices.of_ties(plan.ties) + cheapest_tie < cost_to_beat
        ]
        by_cost = sorted(plans, key=lambda plan: (plan.cost, plan.service.deficit_m))
        by_ties = {plan.ties: plan for plan in _by_turns(ranked(plans), by_cost)}

        most_parents = _PARENTS_IF_QUICK if self._first_trials > _QUICK_ABOVE_TRIALS else _PARENTS
        return list(by_ties.values())[:most_parents]

    def _cost_to_beat(self, runners_up: int = 0) -> float:
        """That of the cheapest ties that restore the service, or of their nth runner-up. Infinite if there are none."""
        cost_by_ties: dict[frozenset[Tie], float] = {}
        for plan in ranked(self.plans):
            if self._outage.is_restored(plan.service):
                cost_by_ties.setdefault(frozenset(plan.ties), plan.cost)

        costs = sorted(cost_by_ties.values())
        return costs[runners_up] if runners_up < len(costs) else np.inf

    def _extend(self, parent: Plan, trials: int, runners_up: int, time_budget: TimeBudget) -> None:
        outage = self._outage
        if outage.is_restored(parent.service) and not outage.deficit_m(outage.unaided).any():
            return  # nobody is short

        screening = screen(outage, self._criteria, parent, self._routes, time_budget)
        self.solves += screening.solves
        untried = [each for each in screening.ties if frozenset((*parent.ties, each.tie)) not in self._tried]
        shortlist = _shortlist(untried)

        trials_left = trials + shortlist.closed_links
        for candidate in shortlist.in_order:
            if not trials_left:
                break
            if candidate not in shortlist.hopeful and np.isfinite(self._cost_to_beat()):
                continue

            ties = (*parent.ties, candidate.tie)
            is_cheap_enough = self._prices.of_ties(ties) < self._cost_to_beat(runners_up)
            if is_cheap_enough and not time_budget.spent():
                trials_left -= 1
                self._try(ties, time_budget)

    def _try(self, ties: tuple[Tie, ...], time_budget: TimeBudget) -> None:
        """Where EPANET fails, the trial ends with the plans that it has given so far."""
        time_budget.tell(f"Trying tie {len(self._tried) + 1} through the day")
        self._tried.add(frozenset(ties))

        with TiedNetwork(self._outage, self._criteria, ties) as tied:
            with suppress(SolverError):
                without_valve = tied.plan(tied.open_run)
                self.plans.append(without_valve)
                if self._could_a_valve_help(without_valve.service):
                    self._try_valves(tied, time_budget)
            self.solves += tied.solver.solves

    def _could_a_valve_help(self, service: ServiceLevel) -> bool:
        """A valve takes head away. Unless the open tie does harm, it cannot lessen a deficit by much."""
        if service.harm_m:
            return True
        if not service.overspeed and not service.excess_m:
            return False
        least_deficit_m = best_of(self.plans).service.deficit_m
        return service.deficit_m <= tolerated_deficit_m(least_deficit_m) + _NEGLIGIBLE_DEFICIT_M

    def _try_valves(self, tied: TiedNetwork, time_budget: TimeBudget) -> None:
        for valve_place in (ValvePlace.TIE, ValvePlace.DONOR):
            sites = valve_sites(tied, valve_place)
            if not sites:
                continue
            plan = tuned_plan(tied, Timetable.hourly(tied.network, sites), valve_place, time_budget)
            if plan:
                self.plans.append(plan)


def _shortlist(screened: Sequence[ScreenedTie]) -> _Shortlist:
    """First the closed links, which are free. Then the promising ties, and then all the rest by deficit."""
    promising = _promising(screened)
    cheapest = sorted(promising, key=lambda each: each.cost)
    strongest = sorted(promising, key=lambda each: -each.margin_m)
    by_deficit = sorted(screened, key=_harm_then_deficit_then_cost)
    closed_links = [each for each in by_deficit if not each.tie.route.is_new]

    with_repeats = [*closed_links, *cheapest[:_CHEAPEST_FIRST], *_by_turns(cheapest, strongest), *by_deficit]
    return _Shortlist(
        in_order=list(dict.fromkeys(with_repeats)),
        hopeful={*promising, *closed_links},
        closed_links=len(closed_links),
    )


def _promising(screened: Sequence[ScreenedTie]) -> list[ScreenedTie]:
    """Those that may be harmless, and leave about the least deficit of any such."""
    harmless = [each for each in screened if each.may_be_harmless]
    least_deficit_m = min((each.deficit_m for each in harmless), default=0.0)
    tolerated_m = tolerated_deficit_m(least_deficit_m) + _NEGLIGIBLE_DEFICIT_M

    promising = []
    for each in harmless:
        doubt_m = _TAP_DOUBT_M if each.tie.route.tap else 0.0
        if each.deficit_m <= tolerated_m + doubt_m:
            promising.append(each)
    return promising


def _harm_then_deficit_then_cost(screened: ScreenedTie) -> tuple[bool, float, float]:
    return not screened.may_be_harmless, round(screened.deficit_m, _DEFICIT_DECIMALS), screened.cost


def _by_turns(first: Sequence[Item], second: Sequence[Item]) -> list[Item]:
    pairs = zip_longest(first, second)
    return [item for item in chain.from_iterable(pairs) if item is not None]
