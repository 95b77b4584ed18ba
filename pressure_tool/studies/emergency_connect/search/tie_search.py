"""The best ties: every route and size is solved at the outage's worst moment, and the promising ones all day."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from typing import NamedTuple, TypeVar

import numpy as np

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.patch import patched
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.tie_plans import (
    VALVE_PLACES,
    Connected,
    Plan,
    Tie,
    Works,
    ranked,
    tie_edits,
)
from pressure_tool.studies.emergency_connect.search.tie_routes import Route

Item = TypeVar("Item")

_SCREENING = 2_000_000  # links × solves
_CONFIRMING = 1_200_000  # links × steps × sets of ties
_RUNNERS_UP = 5
_TAP_DOUBT_M = 3.0  # of summed deficit: on the screen, a tap is taken to be at the nearer junction


class _Screened(NamedTuple):
    tie: Tie
    cost: float
    deficit_m: float  # of the junctions in need
    margin_m: float
    could_hold: bool  # within the velocity limit and harmless to the donor, or a valve could make it so


def find_plans(
    outage: Outage, works: Works, routes: Sequence[Route], time_budget: TimeBudget
) -> tuple[list[Plan], int]:
    """The plans tried, best first, and the solves that they took."""
    search = _Search(outage, works, routes, time_budget)
    parents = search.plans[:]
    for count in range(works.most_ties):
        for done, parent in enumerate(parents):
            search.extend(
                parent,
                time_budget.part(1 / (len(parents) - done) / (1 + (count + 1 < works.most_ties) / 2)),
                1 + count * len(parents),
            )
        parents = search.worth_extending(count + 1)
    return ranked(search.plans), search.solves


class _Search:
    def __init__(self, outage: Outage, works: Works, routes: Sequence[Route], time_budget: TimeBudget) -> None:
        self.outage, self.works, self.routes, self.time_budget = outage, works, routes, time_budget
        self.network = outage.model.network
        self.plans = [Plan.of_nothing(outage)]
        self.tried: set[frozenset[Tie]] = set()
        self.solves = 0
        self.room = min(max(_CONFIRMING // (self.network.link_count * len(outage.run)), 6), 40)

    def _cost_to_beat(self, place: int = 0) -> float:
        costs = sorted(
            {
                frozenset(plan.ties): plan.cost
                for plan in ranked(self.plans)[::-1]
                if self.outage.is_mended(plan.service)
            }.values()
        )
        return costs[place] if place < len(costs) else np.inf

    def worth_extending(self, count: int) -> list[Plan]:
        cheapest = min(
            (self.works.cost(self.works.sizes(self.network, route)[:1]) for route in self.routes), default=np.inf
        )
        plans = [plan for plan in self.plans if len(plan.ties) == count and not self.outage.is_mended(plan.service)]
        plans = [plan for plan in plans if self.works.cost(plan.ties) + cheapest < self._cost_to_beat()]
        by_cost = sorted(plans, key=lambda plan: (plan.cost, plan.service.deficit_m))
        chosen = {plan.ties: plan for plan in _interleaved(ranked(plans), by_cost)}
        return list(chosen.values())[: 2 + 2 * (self.room > 20)]

    def extend(self, parent: Plan, time_budget: TimeBudget, sharing: int) -> None:
        if self.outage.is_mended(parent.service) and not self.outage.deficit_m(self.outage.run).any():
            return
        screened = [
            each for each in self._screen(parent, time_budget) if frozenset((*parent.ties, each.tie)) not in self.tried
        ]
        least = min((each.deficit_m for each in screened if each.could_hold), default=0.0)
        promising = [
            each
            for each in screened
            if each.could_hold and each.deficit_m <= 1.02 * least + 0.01 + _TAP_DOUBT_M * bool(each.tie.route.tap)
        ]
        cheap, strong = (
            sorted(promising, key=lambda each: each.cost),
            sorted(promising, key=lambda each: -each.margin_m),
        )
        others = sorted(screened, key=lambda each: (not each.could_hold, round(each.deficit_m, 1), each.cost))
        free = [each for each in others if each.tie.route.link is not None]
        left = max(self.room // sharing, 4) + len(free)
        hopeful = {*promising, *free}
        for each in dict.fromkeys([*free, *cheap[:8], *_interleaved(cheap, strong), *others]):
            if not left:
                break
            ties = (*parent.ties, each.tie)
            is_hopeful = each in hopeful or np.isinf(self._cost_to_beat())
            if (
                is_hopeful
                and self.works.cost(ties) < self._cost_to_beat(_RUNNERS_UP * (sharing == 1))
                and not time_budget.spent()
            ):
                left -= 1
                time_budget.tell(f"Trying tie {len(self.tried) + 1} through the day")
                self.tried.add(frozenset(ties))
                self._try(ties, time_budget)

    def _try(self, ties: tuple[Tie, ...], time_budget: TimeBudget) -> None:
        connected = Connected(self.outage, self.works, ties)
        try:
            bare = connected.plan(connected.open_run)
            self.plans.append(bare)
            # A valve takes head away. Unless the open tie does harm, it cannot lessen a deficit by much.
            best = ranked(self.plans)[0]
            hopeless = bare.service.deficit_m > 1.02 * best.service.deficit_m + 0.01 and not (
                bare.service.harm_m and self.network.tanks
            )
            if (bare.service.is_admissible and not bare.service.excess_m) or (hopeless and not bare.service.harm_m):
                return
            for valve in VALVE_PLACES:
                sites = connected.sites(valve)
                if sites and (plan := connected.tuned(Timetable.hourly(connected.network, sites), valve, time_budget)):
                    self.plans.append(plan)
        except SolverError:
            return
        finally:
            self.solves += connected.solver.solves
            connected.solver.close()

    def _screen(self, parent: Plan, time_budget: TimeBudget) -> list[_Screened]:
        """All routes go into one model as pipes, and are opened one at a time."""
        outage, works = self.outage, self.works
        taken = [tie.route for tie in parent.ties]
        split = {route.tap.pipe for route in taken if route.tap}
        routes = [route for route in self.routes if route not in taken and not (route.tap and route.tap.pipe in split)]
        routes = routes[: max(_SCREENING // (self.network.link_count * len(works.diameters_m)), 40)]
        ties = [*parent.ties, *(works.sizes(self.network, replace(route, tap=None))[-1] for route in routes)]
        changes, names = tie_edits(self.network, ties, works.roughness)
        network, names = patched(self.network, changes), names[len(parent.ties) :]
        instant, short = parent.worst, outage.need.wants[: len(outage.limits)] & outage.limits.holds
        found = []
        with Solver(Model(network)) as solver:
            shut = [(name, False, 0.0) for name in names]
            for count, (route, name) in enumerate(zip(routes, names, strict=True)):
                time_budget.tell(f"Screening route {count + 1} of {len(routes)}")
                link = network.link_index[name]
                zone = outage.need.zone == outage.need.zone[route.receiver]
                has_other_supply = bool(
                    parent.ties
                    or zone[self.network.tank_nodes].any()
                    or np.isfinite(outage.need.head_m[route.receiver])
                )
                for tie in works.sizes(self.network, route) if count < 10 or not time_budget.spent() else []:
                    if route.link is None:
                        sizes = np.where(np.arange(network.link_count) == link, tie.diameter_m, network.diameter_m)
                        solver.take_sizes(replace(network, diameter_m=sizes))
                    states = (*instant.link_states, *shut, (name, True, float(network.valve_setting[link])))
                    try:
                        run = solver.solve([replace(instant, link_states=states)])
                    except SolverError:
                        shut = [(other, False, 0.0) for other in names]
                        continue
                    shut = [(name, False, 0.0)]
                    pressure = np.nan_to_num(outage.limits.pressure(run)[0])
                    velocity = abs(run.flow[0, link]) / (np.pi / 4 * tie.diameter_m**2)
                    doubt = 1.0 * bool(route.tap)
                    holds = (
                        velocity <= works.max_velocity * (1.001 + 0.02 * doubt)
                        and (pressure > outage.floor_m - 0.01 - doubt).all()
                    )
                    margin = (pressure - outage.limits.min_m)[short].min(initial=np.inf)
                    deficit = outage.deficit_m(run)[0, short].sum()
                    found.append(
                        _Screened(
                            tie, works.cost([tie]), float(deficit), float(margin), bool(holds or has_other_supply)
                        )
                    )
            self.solves += solver.solves
        return found


def _interleaved(first: Sequence[Item], second: Sequence[Item]) -> list[Item]:
    return [item for item in chain.from_iterable(zip_longest(first, second)) if item is not None]
