"""The best layouts for 0 to N new valves: a search on a screen, whose winners are confirmed as any design is.

Where the long run then finds much less than was promised, the search is made again with more caution, and without the
pipes that let it down.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pressure_tool.network.edits import ValveSize
from pressure_tool.network.valves import Site
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.acceptance import accept_plan, on_own_period
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.lasting_placement import screen_of_sample
from pressure_tool.search.valves.long_run_sample import sample_of
from pressure_tool.search.valves.placement import screen_for
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.sizing import valve_size_m
from pressure_tool.search.zones.effort import GLANCE, Effort
from pressure_tool.search.zones.layouts import Layout, ZoneScope, layout_of, with_closures
from pressure_tool.search.zones.search import Parent, ZoneSearch
from pressure_tool.search.zones.trials import ZoneTrial

_SCREEN_TIME_SHARE = 0.6  # of the time that is left
_LEAST_PROMISE = 2e-4  # in score: how much better than the best confirmed design a layout must look to be confirmed
_KEPT_PROMISE = 0.7  # the share of the promised gain that makes another search needless
_WORTH_ANOTHER_SEARCH = 0.005  # in score
_NO_WORSE = 3e-4  # in cost
_SAMPLE_DOUBT = 0.05  # in score: how much worse a design may look on the sample than in the long run


def place_zones(
    pool: SolverPool, problem: Problem, scope: ZoneScope, of_valves: Sequence[Design | None], time_budget: TimeBudget
) -> list[Design | None]:
    """For each number of new valves, the best design found. `of_valves` are the best without closures."""
    placement = _Placement(pool, problem, scope, of_valves, time_budget)
    start = placement.best_score(scope.valves.most_new)
    for is_bold in (True, False):
        promised = placement.search(is_bold)
        let_down = placement.best_score(scope.valves.most_new) - promised
        has_kept_promise = let_down <= max((1 - _KEPT_PROMISE) * (start - promised), _WORTH_ANOTHER_SEARCH)
        if has_kept_promise or time_budget.spent():
            break
    return placement.by_count


def with_shut_valves_as_closures(
    pool: SolverPool, problem: Problem, scope: ZoneScope, design: Design, time_budget: TimeBudget
) -> Design:
    """A new valve that never opens gives way to a shut pipe, wherever that is allowed and does as well."""
    layout = layout_of(design)
    for valve, site in enumerate(design.policy.sites):
        if site.is_new and scope.closable[site.link] and design.is_always_shut(valve):
            plan = {other: head for other, head in layout.plan.items() if other != site}
            simpler = Layout(plan, layout.closed | {site.link})
            layout = simpler if scope.keeps_feeds(simpler) else layout
    if layout.closed == design.closed or not design.feasible:
        return design

    unlimited = replace(time_budget, deadline=np.inf)
    closed = _confirmed(pool, problem, sample_of(problem), scope, layout, unlimited, design.score + _SAMPLE_DOUBT)
    return closed if closed and closed.outcome.cost < design.outcome.cost + _NO_WORSE else design


def glance_at_zones(
    pool: SolverPool, problem: Problem, scope: ZoneScope, smaller: Design, best: Design, time_budget: TimeBudget
) -> tuple[Layout, float] | None:
    """The smaller design with one more zone, and what that gains over the best one, in cost. It is not confirmed."""
    search = ZoneSearch(pool, _screen(problem, sample_of(problem), is_bold=True), scope, GLANCE, time_budget)
    rivals = search.trials.try_to_the_end([layout_of(best)])
    search.extend([Parent(layout_of(smaller))])
    leader = search.trials.leader()
    if not rivals or leader is None or np.isinf(rivals[0].score):
        return None
    return leader.layout, rivals[0].score - leader.score


def _screen(problem: Problem, sample: Problem, is_bold: bool) -> Problem:
    if problem.weeks:
        return screen_of_sample(sample, is_bold)
    return screen_for(problem)


class _Placement:
    def __init__(
        self,
        pool: SolverPool,
        problem: Problem,
        scope: ZoneScope,
        of_valves: Sequence[Design | None],
        time_budget: TimeBudget,
    ) -> None:
        self._pool = pool
        self._problem = problem
        self._scope = scope
        self._time_budget = time_budget
        self._seeds = [layout_of(design) for design in of_valves if design]
        self._let_down: set[int] = set()  # the links of the devices in layouts that failed

        # New valves that the user has placed are reported in any case.
        must_report = any(site.is_new for site in scope.valves.given)
        self.by_count = [
            design if design and ((count == 0 and must_report) or _keeps_limits(scope, design)) else None
            for count, design in enumerate(of_valves)
        ]

    def search(self, is_bold: bool) -> float:
        """Improves `by_count`, and returns the best score that the screen promised."""
        sample = sample_of(self._problem, counts_on_controls=is_bold)
        screen = _screen(self._problem, sample, is_bold)
        effort = Effort.for_size(screen.model.network.link_count, len(screen.baseline))
        scope = self._scope if is_bold else self._cautious_scope()
        search = ZoneSearch(self._pool, screen, scope, effort, self._time_budget.part(_SCREEN_TIME_SHARE))
        search.run(self._seeds)

        leader = search.trials.leader()
        if leader is None:
            return np.inf
        # Under a time limit, the best layout matters most.
        most_valves = len(scope.valves.new_sites(leader.layout.plan))
        self._confirm(sample, most_valves, search.trials.best(most_valves, effort.confirmed), is_indispensable=is_bold)
        for count in reversed(range(most_valves)):
            self._confirm(sample, count, search.trials.best(count, effort.confirmed // 2), is_indispensable=False)
        return leader.score

    def best_score(self, count: int) -> float:
        """Of the designs within the limits that have up to this many new valves."""
        designs = [design for design in self.by_count[: count + 1] if design and design.feasible]
        return min((design.score + self._scope.price_of(layout_of(design)) for design in designs), default=np.inf)

    def _cautious_scope(self) -> ZoneScope:
        """New valves have their open loss from the start, where some junction has nothing to spare."""
        scope = self._scope
        in_use = {link for design in self.by_count if design for link in _links_of(layout_of(design))}
        is_trusted = ~np.isin(np.arange(len(scope.closable)), list(self._let_down - in_use))
        open_loss = self._problem.valve_loss if self._problem.short_junctions.any() else 0.0
        valves = replace(scope.valves, allowed=scope.valves.allowed & is_trusted, open_loss=open_loss)
        return replace(scope, valves=valves, closable=scope.closable & is_trusted)

    def _confirm(self, sample: Problem, count: int, trials: Sequence[ZoneTrial], is_indispensable: bool) -> None:
        """Goes down the screen's ranking for as long as a layout there promises more than the best confirmed."""
        for rank, (layout, promised) in enumerate(trials):
            to_beat = self.best_score(count) - _LEAST_PROMISE
            if promised > to_beat or (self._time_budget.spent() and not (is_indispensable and rank == 0)):
                return
            if any(layout.key == seed.key for seed in self._seeds):
                continue

            self._time_budget.tell(f"Confirming {len(layout.plan)} valves with {len(layout.closed)} closures")
            to_beat -= self._scope.price_of(layout)
            design = _confirmed(self._pool, self._problem, sample, self._scope, layout, self._time_budget, to_beat)
            if design and design.score < to_beat:
                self.by_count[count] = design
            else:
                self._let_down.update(_links_of(layout))


def _links_of(layout: Layout) -> set[int]:
    return {*layout.closed, *(site.link for site in layout.plan if site.is_new)}


def _keeps_limits(scope: ZoneScope, design: Design) -> bool:
    """On feeds, and on the age of water."""
    layout = layout_of(design)
    return scope.keeps_feeds(layout) and (scope.keeps_water_fresh is None or scope.keeps_water_fresh(layout))


def _confirmed(
    pool: SolverPool,
    problem: Problem,
    sample: Problem,
    scope: ZoneScope,
    layout: Layout,
    time_budget: TimeBudget,
    to_beat: float,
) -> Design | None:
    """Finely tuned, sized and harmless; or else None."""
    shut_problem = with_closures(problem, layout.closed)
    shut_sample = replace(sample, model=shut_problem.model, has_closures=shut_problem.has_closures)

    with pool.solver_for(shut_problem.model) as solver:
        accepted = accept_plan(
            solver, shut_sample, layout.plan, scope.valves.neutral(layout.plan), time_budget, to_beat
        )
        if accepted and (larger := _sized_to_stand_by(scope, accepted.design, layout.closed)):
            accepted = accept_plan(solver, shut_sample, larger, larger, time_budget, to_beat)
        design = on_own_period(solver, shut_problem, accepted.design) if accepted else None
    if design is None or not design.feasible:
        return None
    design = replace(design, closed=layout.closed)
    return design if _keeps_limits(scope, design) else None


def _sized_to_stand_by(scope: ZoneScope, design: Design, closed: frozenset[int]) -> dict[Site, float] | None:
    """Where a zone must have several feeds, each valve into it can pass the flow of all. None if that is so already."""
    if scope.least_feeds == 1:
        return None
    sites = design.policy.sites
    zone_of = scope.ways.with_design(sites, closed).zone_of
    flow = np.abs(design.outcome.steps.flow)

    plan = {}
    for site, head_m in zip(sites, design.heads.tolist(), strict=True):
        inlets = [other.link for other in sites if zone_of[other.downstream] == zone_of[site.downstream]]
        needed_m = valve_size_m(flow[:, inlets].sum(axis=1).max(), design.outcome.steps.network.units.system)
        size = ValveSize(max(site.size.diameter_m, needed_m), site.size.open_loss) if site.size else None
        plan[replace(site, size=size)] = head_m
    return plan if [site.size for site in plan] != [site.size for site in sites] else None
