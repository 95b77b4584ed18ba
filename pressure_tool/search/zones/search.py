"""Grows layouts zone by zone, replaces each zone of the best in turn, and ends with small changes to it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations, islice
from math import comb
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.valves import Site
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.extensions import with_one_more_valve
from pressure_tool.search.valves.plans import without
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.search_width import QUICK
from pressure_tool.search.zones.effort import Effort
from pressure_tool.search.zones.layouts import Layout, LayoutKey, ZoneScope, inner_closures
from pressure_tool.search.zones.moves import Move, Neighbourhood
from pressure_tool.search.zones.new_zones import ZoneIdea, new_zones
from pressure_tool.search.zones.shortlist import Shortlist
from pressure_tool.search.zones.trials import LEAST_GAIN, ZoneTrial, ZoneTrials

_MOST_UNDERRATED = 2.0  # an idea may gain this many times its promise
_SPARE_SHARE = 0.1  # of the closures
_FRESH_LOOK_GAIN = 2e-3  # in score: after a move that gains so much, the others are ranked again
_PAIR = 2  # layouts that are tuned side by side. It is fixed, so that the answer does not depend on the threads
_MOST_VALVES_WITHOUT_GAIN = 2  # the search ends when this many more have gained nothing
_VALVES_FOR_EACH_SET = 2  # of closures
_MOST_ZONES_REPLACED = 4  # in a round


class Parent(NamedTuple):
    """A layout to add to."""

    layout: Layout
    former_zone: frozenset[int] = frozenset()  # the junctions of one that has been taken out of it


class _Extensions(NamedTuple):
    """Of one parent."""

    zones: list[ZoneIdea]
    with_a_valve: list[Layout]
    mean_flow: Floats
    parent_score: float


class ZoneSearch:
    """What it finds is in `trials`."""

    def __init__(
        self, pool: SolverPool, problem: Problem, scope: ZoneScope, effort: Effort, time_budget: TimeBudget
    ) -> None:
        self._pool = pool
        self._scope = scope
        self._effort = effort
        self._time_budget = time_budget
        self.trials = ZoneTrials(pool, problem, scope, time_budget)
        self._extended: set[tuple[LayoutKey, frozenset[int]]] = set()

    def run(self, seeds: Sequence[Layout]) -> None:
        """`seeds` are the best layouts without closures."""
        given = Layout(self._scope.valves.given)
        self.trials.try_to_the_end([given, *seeds])
        self.extend([Parent(given)])
        self._try_every_small_set_of_closures(given)

        most_new = self._scope.valves.most_new
        for count in range(1, most_new + 1):
            self._time_budget.tell(f"Drawing zones with {count} of {most_new} valves")
            self.extend(self._parents(count - 1))
            self._replace_zones(count)
            if self.trials.best_score(count) > self.trials.best_score(count - _MOST_VALVES_WITHOUT_GAIN) - LEAST_GAIN:
                break

        self._time_budget.tell("Moving the zones' boundaries")
        self._make_small_changes()

    def _try_every_small_set_of_closures(self, given: Layout) -> None:
        """Each with a valve or two, where they are few. In a small town one closure can change where a valve should be."""
        loops = np.flatnonzero(self._scope.closable & self._scope.ways.is_on_loop).tolist()
        layouts: list[Layout] = []
        for size in range(1, self._scope.most_closed + 1):
            if len(layouts) + comb(len(loops), size) > self._effort.closure_sets:
                break
            layouts += [Layout(given.plan, frozenset(closed)) for closed in combinations(loops, size)]

        for parent, score in self.trials.try_to_the_end(layouts):
            response = self.trials.linear_model(self._pool.solver, parent) if score < np.inf else None
            if response:
                self.trials.attempt(self._with_a_valve(parent, response)[:_VALVES_FOR_EACH_SET])

    def _parents(self, count: int) -> list[Parent]:
        """The first zones should not always use up the closures, so there is a parent for each share of them."""
        shares = np.linspace(0, self._scope.most_closed, self._effort.parents)
        return [
            Parent(trial.layout) for most_closed in shares for trial in self.trials.best(count, most_closed=most_closed)
        ]

    def _replace_zones(self, count: int) -> None:
        """Takes each out of the best layout in turn, and looks for a better one in its stead."""
        for _ in range(self._effort.rounds):
            leaders = self.trials.best(count)
            if not leaders:
                return
            score = leaders[0].score
            layout = self._with_best_inlet(leaders[0])
            sites = self._scope.valves.new_sites(layout.plan)[-_MOST_ZONES_REPLACED:]
            self.extend([parent for site in sites if (parent := self._without_zone(layout, site))])
            if self.trials.best_score(count) > score - LEAST_GAIN:
                return

    def _with_best_inlet(self, trial: ZoneTrial) -> Layout:
        response = self.trials.linear_model(self._pool.solver, trial.layout)
        moves = Neighbourhood(trial.layout, response, self._scope).other_inlets() if response else []
        trials = self.trials.attempt(_made_on(trial.layout, moves[: self._effort.valves_tuned]), to_beat=trial.score)
        return min([trial, *trials], key=lambda each: each.score).layout

    def _without_zone(self, layout: Layout, inlet: Site) -> Parent | None:
        merged = Layout(without(layout.plan, inlet), layout.closed)
        needless = inner_closures(self._scope.ways_with(merged), layout.closed)
        trials = self.trials.try_to_the_end([Layout(merged.plan, layout.closed - needless)])
        zone_of = self._scope.ways_with(layout).zone_of
        is_sealed = zone_of[inlet.downstream] != zone_of[inlet.upstream]
        former_zone = frozenset(np.flatnonzero(zone_of == zone_of[inlet.downstream]).tolist() if is_sealed else ())
        return Parent(trials[0].layout, former_zone) if trials else None

    def extend(self, parents: Iterable[Parent]) -> None:
        """Tries one more zone, valve or inlet on each that has not had that yet."""
        by_key = {(parent.layout.key, parent.former_zone): parent for parent in parents}
        fresh = [parent for key, parent in by_key.items() if key not in self._extended]
        self._extended.update(by_key)
        for parent, extensions in zip(fresh, self._pool.map(self._extensions, fresh), strict=True):
            if extensions:
                self._try_zones(parent.layout, extensions)
                self.trials.attempt(extensions.with_a_valve)

    def _extensions(self, solver: SearchSolver, origin: Parent) -> _Extensions | None:
        parent = origin.layout
        response = self.trials.linear_model(solver, parent)
        if response is None:
            return None
        ideas = new_zones(parent, response, self._scope, self._effort.levels, sorted(origin.former_zone))
        return _Extensions(
            zones=[idea for idea in ideas if idea.gain > LEAST_GAIN],
            with_a_valve=self._with_a_valve(parent, response),
            mean_flow=response.run.share @ response.run.flow,
            parent_score=response.outcome.cost + self._scope.price_of(parent),
        )

    def _with_a_valve(self, parent: Layout, response: Response) -> list[Layout]:
        """On an open pipe, the likeliest first, and then in place of a closure."""
        wanted = self._effort.valves_tuned
        if not wanted or self.trials.count(parent) == self._scope.valves.most_new:
            return []
        width = replace(QUICK, tuned_per_round=wanted)
        plans = with_one_more_valve(parent.plan, response, self._scope.free_of(parent), width)
        inlets = islice(Neighbourhood(parent, response, self._scope).further_inlets(), wanted)
        return [Layout(plan, parent.closed) for plan in plans] + _made_on(parent, inlets)

    def _try_zones(self, parent: Layout, extensions: _Extensions) -> None:
        """Two at a time. Each is tuned to the end, since the next choices go by what it gains."""
        ideas = [idea for idea in extensions.zones if self._could_lead(idea, extensions.parent_score)]
        if not ideas:
            return
        shortlist = Shortlist(parent, ideas, extensions.mean_flow)
        choices = (choice for choice in iter(shortlist.next, None) if self._scope.allows(ideas[choice].layout))
        for _ in range(0, self._effort.zones_tuned, _PAIR):
            pair = list(islice(choices, _PAIR))
            trials = self.trials.try_to_the_end([ideas[choice].layout for choice in pair])
            for choice, trial in zip(pair, trials, strict=True):
                shortlist.learn(choice, gain=extensions.parent_score - trial.score)

    def _could_lead(self, idea: ZoneIdea, parent_score: float) -> bool:
        """Among the layouts with no more valves and closures, if it gained far more than it promises."""
        to_beat = self.trials.best_score(self.trials.count(idea.layout), len(idea.layout.closed))
        return idea.layout not in self.trials and parent_score - _MOST_UNDERRATED * idea.gain < to_beat

    def _make_small_changes(self) -> None:
        """To the best layout, and to the best that have closures left to place."""
        leader = self.trials.leader()
        if leader is None:
            return
        count = self.trials.count(leader.layout)
        step = max(round(_SPARE_SHARE * self._scope.most_closed), 1)
        budgets = [self._scope.most_closed - spare * step for spare in range(self._effort.climbs)]
        starts = {
            trial.layout.key: trial for budget in budgets for trial in self.trials.best(count, most_closed=budget)
        }
        for start in starts.values():
            self._climb(start, self._effort.moves // len(starts))

    def _climb(self, best: ZoneTrial, moves_left: int) -> None:
        """Each move is tried once, on the best layout so far. A layout that has changed has some new ones."""
        tried: set[Move] = set()
        while moves_left > 0:
            response = self.trials.linear_model(self._pool.solver, best.layout)
            moves = Neighbourhood(best.layout, response, self._scope).moves() if response else []
            moves = [move for move in moves if move not in tried]
            moves = [move for move in moves if any(map(self.trials.is_worth_trying, _made_on(best.layout, [move])))]
            if not moves:
                return

            score_before = best.score
            for first in range(0, min(len(moves), moves_left), _PAIR):
                pair = moves[first : first + _PAIR]
                tried.update(pair)
                moves_left -= len(pair)
                trials = self.trials.attempt(_made_on(best.layout, pair), to_beat=best.score)
                best = min([best, *trials], key=lambda trial: trial.score)
                if best.score < score_before - _FRESH_LOOK_GAIN:
                    break


def _made_on(layout: Layout, moves: Iterable[Move]) -> list[Layout]:
    return [changed for move in moves if (changed := move.made_on(layout))]
