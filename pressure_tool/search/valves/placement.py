"""The best places for 0 to N new valves: a beam search with districts and swaps on a screen, then whole runs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import State
from pressure_tool.network.valves import Site, site_on
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.candidates import flow_directions, promising
from pressure_tool.search.valves.districts import districts
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.tuning import FINE, ROUGH, WIDE_OPEN_M, Design, Precision, evaluate, tune

Plan = Mapping[Site, float]  # outlet heads to start from
_CHEAP_RUN = 4000  # links × steps
_RESTART_LINKS = 30


@dataclass(frozen=True)
class Breadth:
    beam: int  # designs of each size that are extended
    shortlist: int  # extensions of each that are tuned
    columns: int  # pipes whose full linear effect is worked out
    cuts: int
    levels: int
    confirmed: int  # designs of each size that may be tuned on the whole run
    swaps: bool = True

    @classmethod
    def for_size(cls, links: int, steps: int) -> "Breadth":
        """Small networks are cheap to solve, and have the sharpest interplay between valves."""
        if links <= 60 and links * steps <= 500:
            return cls(6, 20, 60, 12, 12, 8)
        if links * steps <= 800:
            return cls(3, 12, 150, 8, 8, 5)
        if steps > 10:
            return cls(2, 10, 60, 4, 6, 3)
        return cls(1, 8, 100, 4, 6, 3)


@dataclass(frozen=True, eq=False)
class Scope:
    """Where valves may go."""

    given: Plan  # tuned in every design
    allowed: Flags  # pipes
    most_new: int
    service_pressure_m: float


def plan_of(design: Design) -> dict[Site, float]:
    return dict(zip(design.policy.sites, design.heads.tolist(), strict=True))


def wide_open(sites: Iterable[Site]) -> dict[Site, float]:
    return {site: site.elevation_m + WIDE_OPEN_M for site in sites}


def tune_plan(
    solver: SearchSolver,
    problem: Problem,
    plan: Plan,
    time_budget: TimeBudget,
    precision: Precision = FINE,
    to_beat: float = np.inf,
) -> Design | None:
    sites = sorted(plan)
    policy = Timetable.fixed(problem.model.network, sites)
    heads = np.maximum(np.array([plan[site] for site in sites]), policy.lowest)
    return tune(solver, problem, policy, heads, time_budget, precision, to_beat)


def tune_with_fallback(
    solver: SearchSolver, problem: Problem, plan: Plan, safe: Plan, time_budget: TimeBudget
) -> Design | None:
    """Where the tuning cannot recover from an infeasible start, it starts again from settings that change little."""
    first = tune_plan(solver, problem, plan, time_budget)
    if (first and first.feasible) or plan == safe:
        return first
    return best_of([first, tune_plan(solver, problem, safe, time_budget)])


def best_of(designs: Iterable[Design | None]) -> Design | None:
    return min(filter(None, designs), key=lambda design: design.rank, default=None)


def place_valves(
    pool: SolverPool,
    problem: Problem,
    scope: Scope,
    time_budget: TimeBudget,
    hints: Sequence[Plan] = (),
    quick: bool = False,
) -> list[Design | None]:
    """For each number of new valves, the best design found. Element 0 only tunes the given valves."""
    links = problem.model.network.link_count
    # Instants cannot show how tanks and their controls answer a valve, so whole runs serve wherever they are cheap.
    is_cheap = problem.tanks_move and links * len(problem.baseline) * len(problem.loads) <= _CHEAP_RUN
    screen = problem if is_cheap else problem.screen()
    breadth = Breadth.for_size(links, len(screen.baseline))
    breadth = Breadth(1, 5, 60, 3, 6, 2, swaps=False) if quick else breadth
    is_instant = len(problem.baseline) == 1
    search = _Search(pool, screen, scope, breadth, time_budget.part(0.9 if is_instant else 0.5))
    search.run(hints)

    def confirm(solver: SearchSolver, count: int) -> Design | None:
        """Goes down the screen's ranking for as long as a design there promises more than the best confirmed."""
        best = None
        for tries, key in enumerate(search.best(count, breadth.confirmed)):
            promise, plan = search.tried[key]
            beaten = best and best.feasible and best.score < promise + (1e-4 if is_instant else 0.002)
            if beaten or (time_budget.spent() and (tries or count not in (0, search.most_found))):
                break
            time_budget.tell(f"Confirming {len(plan)} valves on the whole run")
            best = best_of(
                [best, tune_with_fallback(solver, problem, plan, wide_open(plan) | dict(scope.given), time_budget)]
            )
        return best

    # Under a time limit, the largest design matters most.
    return pool.map(confirm, range(scope.most_new, -1, -1))[::-1]


def _has_idle_valve(design: Design | None) -> bool:
    return design is None or not (design.outcome.runs[0].valve_state == State.ACTIVE).any(axis=0).all()


Key = frozenset[Site]


class _Search:
    def __init__(
        self, pool: SolverPool, problem: Problem, scope: Scope, breadth: Breadth, time_budget: TimeBudget
    ) -> None:
        self.pool, self.problem, self.scope, self.breadth, self.time_budget = pool, problem, scope, breadth, time_budget
        self.tried: dict[Key, tuple[float, Plan]] = {}  # score, infinite if infeasible, and tuned heads
        self.extended: set[Key] = set()

    def run(self, hints: Sequence[Plan]) -> None:
        self._try([self.scope.given])
        self._try(hints)
        for count in range(1, self.scope.most_new + 1):
            self.time_budget.tell(f"Placing valve {count} of {self.scope.most_new}")
            self._grow(self.best(count - 1, self.breadth.beam), self.best(count - 1, 1))
            if self.breadth.swaps:
                self._swap(count)
            if count >= 3 and self._score(count) > self._score(count - 3) - 1e-4:
                break  # three more valves have gained nothing

    def plan(self, key: Key) -> Plan:
        return self.tried[key][1]

    def _new(self, sites: Iterable[Site]) -> list[Site]:
        return sorted(site for site in sites if site not in self.scope.given)

    @property
    def most_found(self) -> int:
        return max(
            len(self._new(key)) for key, (score, _) in self.tried.items() if score < np.inf or not self._new(key)
        )

    def best(self, count: int, most: int) -> list[Key]:
        size = len(self.scope.given) + count
        ranked = sorted(
            (key for key, (score, _) in self.tried.items() if len(key) == size and (score < np.inf or not count)),
            key=lambda key: self.tried[key][0],
        )
        return ranked[:most]

    def _score(self, count: int) -> float:
        return min((self.tried[key][0] for key in self.best(count, 1)), default=np.inf)

    def _swap(self, count: int) -> None:
        """Takes each valve out of the best design in turn, and looks for a better one in its place."""
        while not self.time_budget.spent() and (leaders := self.best(count, 1)):
            before, plan = self._score(count), self.plan(leaders[0])
            smaller = [{site: head for site, head in plan.items() if site != left} for left in self._new(plan)]
            self._try(smaller, keep_all=True)
            self._grow([frozenset(each) for each in smaller], [])
            if self._score(count) > before - 1e-4:
                return

    def _grow(self, parents: list[Key], district_parents: list[Key]) -> None:
        parents = [key for key in parents if key in self.tried and key not in self.extended]
        parents += [key for key in district_parents if key not in parents]
        self.extended.update(parents)
        found = self.pool.map(lambda solver, key: self._children(solver, key, key in district_parents), parents)
        # The likeliest go first, so that the rest have a score to beat.
        self._try([plan for plans in found for plan in plans[:2]])
        self._try([plan for plans in found for plan in plans[2:]])

    def _children(self, solver: SearchSolver, key: Key, with_districts: bool) -> list[Plan]:
        plan, network = self.plan(key), self.problem.model.network
        policy = Timetable.fixed(network, sorted(plan))
        heads = np.array([plan[site] for site in policy.sites])
        solver.install(policy.sites)
        outcome = None if self.time_budget.spent() else evaluate(solver, self.problem, policy, heads)
        if outcome is None:
            return []
        try:
            response = Response(solver, self.problem, policy, heads, outcome)
        except SolverError:
            return []
        allowed = self.scope.allowed.copy()
        allowed[[site.link for site in plan]] = False

        def new_valve(link: int, direction: int, lower_by_m: float = 0.0) -> dict[Site, float]:
            site = site_on(network, link, direction, self.scope.service_pressure_m)
            heads = np.nan_to_num(response.run.head_m[:, site.downstream], nan=np.inf)
            return {site: min(heads.min() - lower_by_m, wide_open([site])[site])} if lower_by_m else wide_open([site])

        singles = [
            (c.link, c.direction) for c in promising(response, allowed, self.breadth.shortlist, self.breadth.columns)
        ]
        if allowed.sum() <= self.breadth.shortlist:
            singles += [(link, int(flow_directions(response)[link])) for link in np.flatnonzero(allowed).tolist()]
        children: list[Plan] = [{**plan, **new_valve(*single)} for single in singles]
        room = self.scope.most_new - len(self._new(plan))
        if with_districts and room >= 2:
            found = districts(response, allowed, room, self.breadth.levels)
            for size in range(2, room + 1):
                for district in [each for each in found if len(each.inlets) == size][: self.breadth.cuts]:
                    valves = [new_valve(*inlet, 0.5 * district.spare_m) for inlet in district.inlets]
                    children.append({**plan, **{site: head for valve in valves for site, head in valve.items()}})
        return children

    def _try(self, plans: Sequence[Plan], keep_all: bool = False) -> None:
        fresh = list({frozenset(plan): plan for plan in reversed(plans) if frozenset(plan) not in self.tried}.values())[
            ::-1
        ]
        to_beat = {}
        for size in {len(plan) for plan in fresh}:
            beam = self.best(size - len(self.scope.given), self.breadth.beam)
            to_beat[size] = self.tried[beam[-1]][0] if len(beam) == self.breadth.beam and not keep_all else np.inf

        def attempt(solver: SearchSolver, plan: Plan) -> tuple[float, Plan]:
            if self.time_budget.spent():
                return np.inf, plan
            design = tune_plan(solver, self.problem, plan, self.time_budget, ROUGH, to_beat[len(plan)])
            if self.problem.model.network.link_count <= _RESTART_LINKS and len(plan) > 1 and _has_idle_valve(design):
                # Inherited settings can hold the tuning in a corner that a fresh start avoids.
                fresh_start = wide_open(plan) | dict(self.scope.given)
                design = best_of([design, tune_plan(solver, self.problem, fresh_start, self.time_budget, ROUGH)])
            return (design.score, plan_of(design)) if design and design.feasible else (np.inf, plan)

        for plan, outcome in zip(fresh, self.pool.map(attempt, fresh), strict=True):
            self.tried[frozenset(plan)] = outcome
