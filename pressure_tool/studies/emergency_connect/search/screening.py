"""A first look at every route and size: each is solved alone, at the worst moment of the plan that it would join."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import LinkState, Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import PipeSize, ResizePipes
from pressure_tool.network.patch import patched
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.emergency_connect.search.criteria import DesignCriteria
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.plans import Plan
from pressure_tool.studies.emergency_connect.search.ties import Route, Tie, tie_edits
from pressure_tool.studies.emergency_connect.search.zones import PressureZones

_WORK_BUDGET = 2_000_000  # links × solves
_LEAST_ROUTES = 40  # however large the network
_ROUTES_DESPITE_TIME_LIMIT = 10

# What a tie may exceed and still pass. A tap is solved as if at the nearer junction, so it gets more.
_VELOCITY_LIMIT_FACTOR = 1.001
_TAP_VELOCITY_DOUBT = 0.02  # a share of the limit
_FLOOR_TOLERANCE_M = 0.01
_TAP_PRESSURE_DOUBT_M = 1.0


class ScreenedTie(NamedTuple):
    tie: Tie
    cost: float
    deficit_m: float  # summed over the junctions in need
    margin_m: float  # the least of their pressures above the minimum
    may_be_harmless: bool  # within the velocity limit and the donor's floors, or a valve could make it so
    may_spare_supply: bool  # as it stands open, the exports and the spared junctions seem to keep enough


class Screening(NamedTuple):
    ties: list[ScreenedTie]
    solves: int


def screen(
    outage: Outage,
    criteria: DesignCriteria,
    parent: Plan,
    zones: PressureZones,
    routes: Sequence[Route],
    time_budget: TimeBudget,
) -> Screening:
    """All routes go into one model as pipes, beside the parent's ties, and are opened one at a time.

    `zones` are as the parent's steps leave them.
    """
    affordable = _WORK_BUDGET // (outage.network.link_count * len(criteria.diameters_m))
    routes = _still_free(routes, parent)[: max(affordable, _LEAST_ROUTES)]

    stand_ins = [criteria.ties_on(replace(route, tap=None))[-1] for route in routes]
    laying = tie_edits(outage.network, [*parent.ties, *stand_ins], criteria.roughness)
    link_ids = laying.link_ids[len(parent.ties) :]

    screened: list[ScreenedTie] = []
    with Solver(Model(patched(outage.network, laying.edits))) as solver:
        trials = _Trials(outage, criteria, parent, zones, solver, link_ids)
        for done, (route, link_id) in enumerate(zip(routes, link_ids, strict=True)):
            time_budget.tell(f"Screening route {done + 1} of {len(routes)}")
            if done < _ROUTES_DESPITE_TIME_LIMIT or not time_budget.spent():
                screened += trials.at_each_size(route, link_id)
        return Screening(screened, solver.solves)


def _still_free(routes: Sequence[Route], parent: Plan) -> list[Route]:
    """A plan uses no route twice, and splits no pipe twice."""
    taken = [tie.route for tie in parent.ties]
    split_pipes = {route.tap.pipe for route in taken if route.tap}

    free = []
    for route in routes:
        taps_a_split_pipe = route.tap and route.tap.pipe in split_pipes
        if route not in taken and not taps_a_split_pipe:
            free.append(route)
    return free


class _Trials:
    """Solves one candidate after another, each from the solution before it."""

    def __init__(
        self,
        outage: Outage,
        criteria: DesignCriteria,
        parent: Plan,
        zones: PressureZones,
        solver: Solver,
        link_ids: list[str],
    ) -> None:
        self._outage = outage
        self._criteria = criteria
        self._parent = parent
        self._zones = zones
        self._solver = solver
        self._network = solver.network
        self._all_link_ids = link_ids
        self._open_link_ids = link_ids  # in the engine, until the next solve shuts them

        limits = outage.limits
        self._in_need = zones.needs_supply[: len(limits)] & limits.holds

    def at_each_size(self, route: Route, link_id: str) -> Iterator[ScreenedTie]:
        """A size that EPANET cannot solve is left out."""
        link = self._network.link_index[link_id]
        could_be_throttled = self._has_other_supply(route)
        for tie in self._criteria.ties_on(route):
            self._resize(link, tie.diameter_m)
            run = self._solve_with_only(link)
            if run is None:
                continue

            pressure_m = np.nan_to_num(self._outage.limits.pressure(run)[0])
            margins_m = pressure_m - self._outage.limits.min_m
            yield ScreenedTie(
                tie=tie,
                cost=self._criteria.tie_prices.of_tie(tie),
                deficit_m=float(self._outage.deficit_m(run)[0, self._in_need].sum()),
                margin_m=float(margins_m[self._in_need].min(initial=np.inf)),
                may_be_harmless=could_be_throttled or self._is_harmless(tie, run.flow[0, link], pressure_m),
                may_spare_supply=self._outage.spared_supply.seems_kept_at(run),
            )

    def _has_other_supply(self, route: Route) -> bool:
        """Whether the receiver's zone could make up for what a valve on this tie held back."""
        zones = self._zones
        tank_zones = zones.zone[self._outage.network.tank_nodes]
        has_a_tank = zones.zone[route.receiver] in tank_zones
        is_still_fed = np.isfinite(zones.head_m[route.receiver])
        return bool(self._parent.new_ties or has_a_tank or is_still_fed)

    def _resize(self, link: int, diameter_m: float) -> None:
        network = self._network
        size = PipeSize(diameter_m, roughness=network.roughness[link])
        self._solver.apply([ResizePipes({network.link_ids[link]: size})])

    def _solve_with_only(self, link: int) -> Run | None:
        link_id = self._network.link_ids[link]
        shut = [LinkState(other, is_open=False, setting=0.0) for other in self._open_link_ids]
        opened = LinkState(link_id, is_open=True, setting=0.0)
        worst = self._parent.worst_instant
        instant = replace(worst, link_states=(*worst.link_states, *shut, opened))

        try:
            run = self._solver.solve([instant])
        except SolverError:
            self._open_link_ids = self._all_link_ids  # the solver now restarts, with every link as in the text
            return None
        self._open_link_ids = [link_id]
        return run

    def _is_harmless(self, tie: Tie, flow: float, pressure_m: Floats) -> bool:
        velocity_factor = _VELOCITY_LIMIT_FACTOR
        floor_m = self._outage.harm_limits.floor_m - _FLOOR_TOLERANCE_M
        if tie.route.tap:
            velocity_factor += _TAP_VELOCITY_DOUBT
            floor_m -= _TAP_PRESSURE_DOUBT_M

        velocity_m_per_s = abs(flow) / (np.pi / 4 * tie.diameter_m**2)
        is_slow_enough = velocity_m_per_s <= self._criteria.max_velocity_m_per_s * velocity_factor
        spares_the_donor = (pressure_m > floor_m).all()
        return bool(is_slow_enough and spares_the_donor)
