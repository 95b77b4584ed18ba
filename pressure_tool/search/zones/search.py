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
from pressure_tool.search.valves.extensions import linear_model_of, with_one_more_valve
from pressure_tool.search.valves.plans import plan_of, tune_plan, without
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.search_width import QUICK
from pressure_tool.search.valves.tuning import ROUGH
from pressure_tool.search.zones.effort import Effort
from pressure_tool.search.zones.layouts import Layout, LayoutKey, ZoneScope, inner_closures, shut_in
from pressure_tool.search.zones.moves import Move, Neighbourhood
from pressure_tool.search.zones.new_zones import ZoneIdea, new_zones
from pressure_tool.search.zones.shortlist import Shortlist

_LEAST_GAIN = 1e-4  # in score
_MOST_UNDERRATED = 2.0  # an idea may gain this many times its promise
_SPARE_SHARE = 0.1  # of the closures
_FRESH_LOOK_GAIN = 2e-3  # in score: after a move that gains so much, the others are ranked again
_PAIR = 2  # layouts that are tuned side by side. It is fixed, so that the answer does not depend on the threads
_MOST_VALVES_WITHOUT_GAIN = 2  # the search ends when this many more have gained nothing
_VALVES_FOR_EACH_SET = 2  # of closures
_MOST_ZONES_REPLACED = 4  # in a round


class ZoneTrial(NamedTuple):
    """A layout, roughly tuned."""

    layout: Layout
    score: float  # with the price of its closures; infinite if it breaks a limit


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
    """Each layout is tuned once. A `count` is a number of new valves, beside the given ones."""

    def __init__(
        self, pool: SolverPool, problem: Problem, scope: ZoneScope, effort: Effort, time_budget: TimeBudget
    ) -> None:
        self._pool = pool
        self._problem = problem
        self._scope = scope
        self._effort = effort
        self._time_budget = time_budget
        self._trials: dict[LayoutKey, ZoneTrial] = {}
        self._extended: set[tuple[LayoutKey, frozenset[int]]] = set()

    def run(self, seeds: Sequence[Layout]) -> None:
        """`seeds` are the best layouts without closures."""
        given = Layout(self._scope.valves.given)
        self.try_to_the_end([given, *seeds])
        self.extend([Parent(given)])
        self._try_every_small_set_of_closures(given)

        most_new = self._scope.valves.most_new
        for count in range(1, most_new + 1):
            self._time_budget.tell(f"Drawing zones with {count} of {most_new} valves")
            self.extend(self._parents(count - 1))
            self._replace_zones(count)
            if self._best_score(count) > self._best_score(count - _MOST_VALVES_WITHOUT_GAIN) - _LEAST_GAIN:
                break

        self._time_budget.tell("Moving the zones' boundaries")
        self._make_small_changes()

    def best(self, count: int, most: int = 1, most_closed: float = np.inf) -> list[ZoneTrial]:
        """The feasible layouts with this many new valves, the best first."""
        best_by_key: dict[LayoutKey, ZoneTrial] = {}
        for trial in sorted(self._trials.values(), key=lambda trial: trial.score):
            if trial.score < np.inf and self._count(trial.layout) == count and len(trial.layout.closed) <= most_closed:
                best_by_key.setdefault(trial.layout.key, trial)
        return list(best_by_key.values())[:most]

    def leader(self) -> ZoneTrial | None:
        """The best of all. A further valve must gain something."""
        leaders = [trial for count in range(self._scope.valves.most_new + 1) for trial in self.best(count)]
        return min(leaders, key=lambda trial: trial.score + _LEAST_GAIN * self._count(trial.layout), default=None)

    def _count(self, layout: Layout) -> int:
        return len(layout.plan) - len(self._scope.valves.given)

    def _best_score(self, count: int, most_closed: float = np.inf) -> float:
        """With no more than this many new valves and closures."""
        scores = [
            trial.score
            for trial in self._trials.values()
            if self._count(trial.layout) <= count and len(trial.layout.closed) <= most_closed
        ]
        return min(scores, default=np.inf)

    def _try_every_small_set_of_closures(self, given: Layout) -> None:
        """Each with a valve or two, where they are few. In a small town one closure can change where a valve should be."""
        loops = np.flatnonzero(self._scope.closable & self._scope.ways.is_on_loop).tolist()
        layouts: list[Layout] = []
        for size in range(1, self._scope.most_closed + 1):
            if len(layouts) + comb(len(loops), size) > self._effort.closure_sets:
                break
            layouts += [Layout(given.plan, frozenset(closed)) for closed in combinations(loops, size)]

        for parent, score in self.try_to_the_end(layouts):
            response = self._linear_model(self._pool.solver, parent) if score < np.inf else None
            if response:
                self._try(self._with_a_valve(parent, response)[:_VALVES_FOR_EACH_SET])

    def _parents(self, count: int) -> list[Parent]:
        """The first zones should not always use up the closures, so there is a parent for each share of them."""
        shares = np.linspace(0, self._scope.most_closed, self._effort.parents)
        return [Parent(trial.layout) for most_closed in shares for trial in self.best(count, most_closed=most_closed)]

    def _replace_zones(self, count: int) -> None:
        """Takes each out of the best layout in turn, and looks for a better one in its stead."""
        for _ in range(self._effort.rounds):
            leaders = self.best(count)
            if not leaders:
                return
            score = leaders[0].score
            layout = self._with_best_inlet(leaders[0])
            sites = self._scope.valves.new_sites(layout.plan)[-_MOST_ZONES_REPLACED:]
            self.extend([parent for site in sites if (parent := self._without_zone(layout, site))])
            if self._best_score(count) > score - _LEAST_GAIN:
                return

    def _with_best_inlet(self, trial: ZoneTrial) -> Layout:
        response = self._linear_model(self._pool.solver, trial.layout)
        moves = Neighbourhood(trial.layout, response, self._scope).other_inlets() if response else []
        trials = self._try(_made_on(trial.layout, moves[: self._effort.valves_tuned]), to_beat=trial.score)
        return min([trial, *trials], key=lambda each: each.score).layout

    def _without_zone(self, layout: Layout, inlet: Site) -> Parent | None:
        merged = Layout(without(layout.plan, inlet), layout.closed)
        needless = inner_closures(self._scope.ways_with(merged), layout.closed)
        trials = self.try_to_the_end([Layout(merged.plan, layout.closed - needless)])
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
                self._try(extensions.with_a_valve)

    def _extensions(self, solver: SearchSolver, origin: Parent) -> _Extensions | None:
        parent = origin.layout
        response = self._linear_model(solver, parent)
        if response is None:
            return None
        ideas = new_zones(parent, response, self._scope, self._effort.levels, sorted(origin.former_zone))
        return _Extensions(
            zones=[idea for idea in ideas if idea.gain > _LEAST_GAIN],
            with_a_valve=self._with_a_valve(parent, response),
            mean_flow=response.run.share @ response.run.flow,
            parent_score=response.outcome.cost + self._scope.price_of(parent),
        )

    def _with_a_valve(self, parent: Layout, response: Response) -> list[Layout]:
        """On an open pipe, the likeliest first, and then in place of a closure."""
        wanted = self._effort.valves_tuned
        if not wanted or self._count(parent) == self._scope.valves.most_new:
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
            trials = self.try_to_the_end([ideas[choice].layout for choice in pair])
            for choice, trial in zip(pair, trials, strict=True):
                shortlist.learn(choice, gain=extensions.parent_score - trial.score)

    def _could_lead(self, idea: ZoneIdea, parent_score: float) -> bool:
        """Among the layouts with no more valves and closures, if it gained far more than it promises."""
        to_beat = self._best_score(self._count(idea.layout), len(idea.layout.closed))
        return idea.layout.key not in self._trials and parent_score - _MOST_UNDERRATED * idea.gain < to_beat

    def _make_small_changes(self) -> None:
        """To the best layout, and to the best that have closures left to place."""
        leader = self.leader()
        if leader is None:
            return
        count = self._count(leader.layout)
        step = max(round(_SPARE_SHARE * self._scope.most_closed), 1)
        budgets = [self._scope.most_closed - spare * step for spare in range(self._effort.climbs)]
        starts = {trial.layout.key: trial for budget in budgets for trial in self.best(count, most_closed=budget)}
        for start in starts.values():
            self._climb(start, self._effort.moves // len(starts))

    def _climb(self, best: ZoneTrial, moves_left: int) -> None:
        """Each move is tried once, on the best layout so far. A layout that has changed has some new ones."""
        tried: set[Move] = set()
        while moves_left > 0:
            response = self._linear_model(self._pool.solver, best.layout)
            moves = Neighbourhood(best.layout, response, self._scope).moves() if response else []
            moves = [move for move in moves if move not in tried]
            moves = [move for move in moves if any(map(self._is_worth_trying, _made_on(best.layout, [move])))]
            if not moves:
                return

            score_before = best.score
            for first in range(0, min(len(moves), moves_left), _PAIR):
                pair = moves[first : first + _PAIR]
                tried.update(pair)
                moves_left -= len(pair)
                trials = self._try(_made_on(best.layout, pair), to_beat=best.score)
                best = min([best, *trials], key=lambda trial: trial.score)
                if best.score < score_before - _FRESH_LOOK_GAIN:
                    break

    def _linear_model(self, solver: SearchSolver, layout: Layout) -> Response | None:
        if self._time_budget.spent():
            return None
        with shut_in(solver, layout.closed):
            return linear_model_of(solver, self._problem, layout.plan)

    def _is_worth_trying(self, layout: Layout) -> bool:
        return layout.key not in self._trials and self._scope.allows(layout)

    def try_to_the_end(self, layouts: Sequence[Layout]) -> list[ZoneTrial]:
        """However poor they turn out. Those that are not allowed are left out."""
        return self._try(layouts, to_beat=np.inf)

    def _try(self, layouts: Sequence[Layout], to_beat: float | None = None) -> list[ZoneTrial]:
        """By default each must beat those with no more valves and closures. That is fixed before the threads start."""
        untried = list({layout.key: layout for layout in layouts if self._is_worth_trying(layout)}.values())
        challenges = [
            ZoneTrial(layout, self._best_score(self._count(layout), len(layout.closed)) if to_beat is None else to_beat)
            for layout in untried
        ]
        for layout, trial in zip(untried, self._pool.map(self._tuned, challenges), strict=True):
            self._trials[layout.key] = trial  # whose valves may have been turned
        return [self._trials[layout.key] for layout in layouts if layout.key in self._trials]

    def _tuned(self, solver: SearchSolver, challenge: ZoneTrial) -> ZoneTrial:
        """`challenge` holds the score to beat."""
        layout, to_beat = challenge
        failed = ZoneTrial(layout, np.inf)
        if self._time_budget.spent():
            return failed

        price = self._scope.price_of(layout)
        with shut_in(solver, layout.closed):
            design = tune_plan(solver, self._problem, layout.plan, self._time_budget, ROUGH, to_beat - price)
        if design is None or not design.feasible:
            return failed

        tuned = ZoneTrial(Layout(plan_of(design), layout.closed), design.score + price)
        if tuned.layout.key != layout.key and not self._scope.keeps_feeds(tuned.layout):
            return failed
        return tuned if self._is_fresh_enough(tuned) else ZoneTrial(tuned.layout, np.inf)

    def _is_fresh_enough(self, trial: ZoneTrial) -> bool:
        """The age of water takes long to find, so where it has a limit, a layout that could not lead is dropped."""
        keeps_water_fresh = self._scope.keeps_water_fresh
        if keeps_water_fresh is None:
            return True
        layout = trial.layout
        return trial.score < self._best_score(self._count(layout), len(layout.closed)) and keeps_water_fresh(layout)


def _made_on(layout: Layout, moves: Iterable[Move]) -> list[Layout]:
    return [changed for move in moves if (changed := move.made_on(layout))]
