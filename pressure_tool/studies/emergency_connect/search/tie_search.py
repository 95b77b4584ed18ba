"""The best ties: every route and size is screened at the outage's worst moment, and the promising ones solved all day.

Plans grow by one tie in each round. The plans to which a round adds a tie are its parents.
"""

from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import NamedTuple, TypeVar

import numpy as np

from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.emergency_connect.search.plans import Plan, ranked
from pressure_tool.studies.emergency_connect.search.screening import ScreenedTie, screen
from pressure_tool.studies.emergency_connect.search.service_level import NEGLIGIBLE_DEFICIT_M, tolerated_deficit_m
from pressure_tool.studies.emergency_connect.search.step_search import StepSearch
from pressure_tool.studies.emergency_connect.search.trials import RoutesFor, Trials

Item = TypeVar("Item")

# The first round has the most trials, and the parents of a later round share fewer.
_LEAST_TRIALS_A_PARENT = 4

_PARENTS = 2
_PARENTS_IF_QUICK = 4
_QUICK_ABOVE_TRIALS = 20  # a model is quick to solve if its first round can afford more than this
_TIME_RESERVE_FACTOR = 1.5  # divides a parent's share of the time while another round may follow

_RUNNERS_UP = 5  # dearer than the best plan, yet tried in the first round, for options.csv
_CHEAPEST_FIRST = 8  # promising ties, before those with the most pressure to spare get turns too
_TAP_DOUBT_M = 3.0  # of summed deficit: on the screen, a tap is taken to be at the nearer junction
_DEFICIT_DECIMALS = 1  # screened ties whose deficits agree this far go by cost


def find_ties(trials: Trials, steps: StepSearch, routes_for: RoutesFor, time_budget: TimeBudget) -> None:
    """Adds plans with new ties to the trials, with and without the steps that have been tried."""
    search = _TieSearch(trials, routes_for)
    parents = steps.worth_building_on()
    for tie_count in range(1, trials.criteria.most_ties + 1):
        search.run_round(parents, tie_count, time_budget)
        for plan in search.worth_extending(tie_count, added_cost=0.0):
            steps.add_to(plan, time_budget)
        parents = search.worth_extending(tie_count, added_cost=search.cheapest_tie)


class _Shortlist(NamedTuple):
    in_order: list[ScreenedTie]  # all of them, as they are to be tried
    hopeful: set[ScreenedTie]  # worth a trial even once some plan restores the service


class _TieSearch:
    def __init__(self, trials: Trials, routes_for: RoutesFor) -> None:
        self._trials = trials
        self._outage = trials.outage
        self._criteria = trials.criteria
        self._prices = trials.criteria.tie_prices
        self._routes_for = routes_for
        self.cheapest_tie = np.inf  # on any route so far

    def run_round(self, parents: Sequence[Plan], tie_count: int, time_budget: TimeBudget) -> None:
        """Adds plans of `tie_count` new ties."""
        sharers = 1 + (tie_count - 1) * len(parents)
        trials = max(self._trials.affordable // sharers, _LEAST_TRIALS_A_PARENT)

        for done, parent in enumerate(parents):
            share_of_time = 1 / (len(parents) - done)
            if tie_count < self._criteria.most_ties:
                share_of_time /= _TIME_RESERVE_FACTOR
            runners_up = 0 if parent.ties else _RUNNERS_UP
            self._extend(parent, trials, runners_up, time_budget.part(share_of_time))

    def worth_extending(self, tie_count: int, added_cost: float) -> list[Plan]:
        """The best and the cheapest of the plans with so many new ties that an addition could still make the winner."""
        cost_to_beat = self._trials.cost_to_beat()
        plans = [
            plan
            for plan in self._trials.plans
            if len(plan.new_ties) == tie_count
            and not self._outage.is_restored(plan.service)
            and self._prices.of_ties(plan.ties) + added_cost < cost_to_beat
        ]
        by_cost = sorted(plans, key=lambda plan: (plan.cost, plan.service.deficit_m))
        by_ties = {plan.ties: plan for plan in _by_turns(ranked(plans), by_cost)}

        most_parents = _PARENTS_IF_QUICK if self._trials.affordable > _QUICK_ABOVE_TRIALS else _PARENTS
        return list(by_ties.values())[:most_parents]

    def _extend(self, parent: Plan, trials_left: int, runners_up: int, time_budget: TimeBudget) -> None:
        outage = self._outage
        if outage.is_restored(parent.service) and not outage.deficit_m(outage.unaided).any():
            return  # nobody is short
        if parent.service.is_harmless and parent.shortfalls.are_trifling:
            return

        shortlist = _shortlist(self._screened(parent, time_budget))
        for candidate in shortlist.in_order:
            if not trials_left:
                break
            if candidate not in shortlist.hopeful and np.isfinite(self._trials.cost_to_beat()):
                continue

            ties = (*parent.ties, candidate.tie)
            is_cheap_enough = self._prices.of_ties(ties) < self._trials.cost_to_beat(runners_up)
            if is_cheap_enough and not time_budget.spent():
                trials_left -= 1
                self._trials.try_in_full(ties, time_budget)

    def _screened(self, parent: Plan, time_budget: TimeBudget) -> list[ScreenedTie]:
        """The ties that have not yet been tried with this parent."""
        zones = self._trials.zones_after(parent.steps)
        routes = self._routes_for(zones)
        for route in routes:
            smallest, *_ = self._criteria.ties_on(route)
            self.cheapest_tie = min(self.cheapest_tie, self._prices.of_tie(smallest))

        screening = screen(self._outage, self._criteria, parent, zones, routes, time_budget)
        self._trials.solves += screening.solves
        return [each for each in screening.ties if not self._trials.has_tried((*parent.ties, each.tie))]


def _shortlist(screened: Sequence[ScreenedTie]) -> _Shortlist:
    """The promising ties, and then all the rest by deficit. Those that spare the supply of others get every other turn."""
    promising = _cheap_and_strong(_promising(screened))
    sparing = _cheap_and_strong(_promising([each for each in screened if each.may_spare_supply]))
    by_deficit = sorted(screened, key=_harm_then_deficit_then_cost)

    with_repeats = [*_by_turns(promising, sparing), *by_deficit]
    return _Shortlist(in_order=list(dict.fromkeys(with_repeats)), hopeful={*promising, *sparing})


def _cheap_and_strong(promising: Sequence[ScreenedTie]) -> list[ScreenedTie]:
    cheapest = sorted(promising, key=lambda each: each.cost)
    strongest = sorted(promising, key=lambda each: -each.margin_m)
    return [*cheapest[:_CHEAPEST_FIRST], *_by_turns(cheapest, strongest)]


def _promising(screened: Sequence[ScreenedTie]) -> list[ScreenedTie]:
    """Those that may be harmless, and leave about the least deficit of any such."""
    harmless = [each for each in screened if each.may_be_harmless]
    least_deficit_m = min((each.deficit_m for each in harmless), default=0.0)
    tolerated_m = tolerated_deficit_m(least_deficit_m) + NEGLIGIBLE_DEFICIT_M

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
