"""A plan for an outage: its ties as edits, its valves tuned, and its place in the ranking."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Instant, Run, State
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.network import edits
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.patch import patched
from pressure_tool.network.valves import Site, fresh_id, site_on
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.objectives import DutyResponse, Objective, PiecewiseCost
from pressure_tool.search.valves.placement import wide_open
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Load, Problem
from pressure_tool.search.valves.tuning import FINE, Design, tune
from pressure_tool.studies.emergency_connect.search.outage import Outage, Service
from pressure_tool.studies.emergency_connect.search.tie_routes import Route

VALVE_PLACES = ("tie", "donor")
_PRECISION = replace(FINE, gain=1e-3, most_runs=14, radius_m=0.01)
_SPEED_PRICE = 100.0  # for each step at twice the limit
_AS_GOOD = 1.02  # deficits this close are ranked by cost


@dataclass(frozen=True)
class Tie:
    route: Route
    diameter_m: float


@dataclass(frozen=True)
class Works:
    """What can be built, and at what price."""

    diameters_m: tuple[float, ...]
    roughness: float
    max_velocity: float
    most_ties: int
    service_pressure_m: float
    cost_per_m: Callable[[float], float]
    station_cost: Callable[[Site, float], float]

    def cost(self, ties: Iterable[Tie]) -> float:
        return sum(
            tie.route.length_m * self.cost_per_m(tie.diameter_m) if tie.route.cost is None else tie.route.cost
            for tie in ties
        )

    def sizes(self, network: Network, route: Route) -> list[Tie]:
        return [
            Tie(route, size) for size in (self.diameters_m if route.link is None else [network.diameter_m[route.link]])
        ]


def tie_edits(network: Network, ties: Sequence[Tie], roughness: float) -> tuple[list[edits.Edit], list[str]]:
    """The edits, and the ID of each tie."""
    changes: list[edits.Edit] = []
    names = []
    for count, tie in enumerate(ties, 1):
        route = tie.route
        if route.link is not None:
            names.append(network.link_ids[route.link])
            changes.append(edits.OpenLinks((names[-1],)))
            continue
        ends = [network.node_ids[route.donor], network.node_ids[route.receiver]]
        if tap := route.tap:
            pipe, node = network.link_ids[tap.pipe], fresh_id(network, "TIEtap", str(count), network.node_index)
            ground = np.interp(
                tap.fraction, [0, 1], network.elevation_m[[network.start[tap.pipe], network.end[tap.pipe]]]
            )
            rest = fresh_id(network, "TIErest", pipe, network.link_index)
            changes.append(
                edits.SplitPipe(pipe, rest, node, tap.fraction, round(float(ground), 3), tap.point, tap.vertices_before)
            )
            ends[not tap.at_donor] = node
        names.append(fresh_id(network, "TIE", str(count), network.link_index))
        changes.append(edits.AddPipe(edits.NewLink(names[-1], *ends), route.length_m, tie.diameter_m, roughness))
    return changes, names


@dataclass(frozen=True, eq=False)
class Plan:
    ties: tuple[Tie, ...]
    valve: str  # "none", or one of VALVE_PLACES
    cost: float
    service: Service
    velocities: tuple[float, ...]
    worst: Instant
    policy: Timetable | None = None
    heads: Floats | None = None

    @classmethod
    def of_nothing(cls, outage: Outage) -> "Plan":
        return cls((), "none", 0.0, outage.unaided, (), outage.run.instant(outage.worst_step(outage.run), 0.0))


def ranked(plans: Iterable[Plan]) -> list[Plan]:
    """Those within the limits by cost. Then those that do no harm, by deficit and, where that is alike, by cost."""
    left = sorted(plans, key=lambda plan: (plan.cost, len(plan.ties), plan.service.deficit_m))
    order = [plan for plan in left if plan.service.is_feasible]
    partial = [plan for plan in left if plan.service.is_admissible and not plan.service.is_feasible]
    while partial:
        least = min(plan.service.deficit_m for plan in partial)
        order += [plan for plan in partial if plan.service.deficit_m <= _AS_GOOD * least]
        partial = [plan for plan in partial if plan.service.deficit_m > _AS_GOOD * least]
    return order + sorted((plan for plan in left if not plan.service.is_admissible), key=lambda plan: plan.service)


class Connected:
    """The network in its outage with some ties, held open for trying valves."""

    def __init__(self, outage: Outage, works: Works, ties: tuple[Tie, ...]) -> None:
        self.outage, self.works, self.ties = outage, works, ties
        changes, self.names = tie_edits(outage.model.network, ties, works.roughness)
        self.network = patched(outage.model.network, changes)
        self.links = [self.network.link_index[name] for name in self.names]
        self.solver = SearchSolver(Model(self.network))
        self._area = np.pi / 4 * self.network.diameter_m[self.links] ** 2

    @cached_property
    def open_run(self) -> Run:
        if not self.ties:
            return self.outage.run
        self.solver.install(())
        return self.solver.run()

    def plan(self, run: Run, valve: str = "none", policy: Timetable | None = None, heads: Floats | None = None) -> Plan:
        velocities = np.abs(run.flow[:, self.links]).max(axis=0) / self._area
        overspeed = velocities.max(initial=0.0) / self.works.max_velocity - 1
        cost = self.works.cost(self.ties)
        cost += sum(
            self.works.station_cost(site, np.abs(run.flow[:, site.link]).max())
            for site in (policy.sites if policy else ())
        )
        service = self.outage.service(run, float(overspeed) if overspeed > 1e-3 else 0.0)
        return Plan(
            self.ties,
            valve,
            cost,
            service,
            tuple(velocities.tolist()),
            run.instant(self.outage.worst_step(run), 0.0),
            policy,
            heads,
        )

    def sites(self, valve: str) -> list[Site]:
        """On the ties, or on what feeds the donors' zones. Empty where a PRV cannot go there."""
        network, run, before = self.network, self.open_run, self.outage.model.network
        signs = np.where(run.share @ run.flow >= 0, 1, -1)
        links = self.links
        if valve == "donor":
            zone = self.outage.need.zone
            donors = {
                before.node_ids[node]
                for node in np.flatnonzero(np.isin(zone, [zone[tie.route.donor] for tie in self.ties]))
            }
            inside = np.array([name in donors for name in network.node_ids[: network.junction_count]])
            inside = np.pad(
                inside | (np.arange(len(inside)) >= before.junction_count), (0, network.node_count - len(inside))
            )
            upstream, downstream = np.where(signs > 0, [network.start, network.end], [network.end, network.start])
            links = np.flatnonzero(
                inside[downstream] & ~inside[upstream] & (run.state > State.CLOSED).any(axis=0)
            ).tolist()
            links = [link for link in links if link not in self.links and np.abs(run.flow[:, link]).max() > 1e-6]
            if len(links) > 3 or any((run.flow[:, link] * signs[link] < -1e-5).any() for link in links):
                return []  # a PRV would keep a tank from filling
        fit = [
            link
            for link in links
            if network.is_pipe[link] or (network.link_kind[link] == LinkKind.PRV and link not in network.controlled)
        ]
        return sorted(site_on(network, link, int(signs[link]), self.works.service_pressure_m) for link in fit)

    def tuned(self, policy: Timetable, valve: str, time_budget: TimeBudget) -> Plan | None:
        """First for the least pressure within the limits. Failing that, for the least deficit that does no harm."""
        heads = np.repeat(list(wide_open(policy.sites).values()), policy.variable.shape[1])
        plans: list[Plan] = []
        for strict in (True, False):
            design: Design | None = tune(
                self.solver, self._problem(policy, strict), policy, heads, time_budget, _PRECISION
            )
            if design:
                plans.append(
                    self.plan(design.outcome.runs[0], valve, policy, policy.capped(design.heads, design.outcome.runs))
                )
                service = plans[-1].service
                if service.is_admissible and service.deficit_m <= self.outage.usual.deficit_m * _AS_GOOD:
                    break
        return ranked(plans)[0] if plans else None

    def _problem(self, policy: Timetable, strict: bool) -> Problem:
        outage, count = self.outage, self.network.junction_count
        limits, floor = outage.tuning_limits(count, strict), outage.floor_m
        if strict:
            normal, opened = (outage.limits.pressure(run).min(axis=0) for run in (outage.normal, self.open_run))
            owed = np.where(
                outage.limits.holds & ~np.isnan(opened),
                np.minimum(outage.limits.min_m, np.fmax(normal, opened) - 0.004),
                -np.inf,
            )
            floor = np.maximum(floor, owed)
        load = Load(
            "outage",
            self.open_run,
            limits,
            fixed_floor_m=np.pad(floor, (0, count - len(floor)), constant_values=-np.inf),
        )
        return Problem(
            Model(self.network), self._objective(policy, strict), (load,), outage.tank_tolerance, outage.tank_floors
        )

    def _objective(self, policy: Timetable, strict: bool) -> Objective:
        valves = [place for place, site in enumerate(policy.sites) if site.link in self.links]
        links = [policy.sites[place].link for place in valves]
        most = 0.998 * self.works.max_velocity * np.pi / 4 * self.network.diameter_m[links] ** 2
        per_metre = 0.02 if strict else 1e-4
        per_deficit = 0.0 if strict else 1 / max(self.outage.unaided.deficit_m, 1.0)

        def value(run: Run, _: Limits) -> float:
            overspeed = np.maximum(np.abs(run.flow[:, links]) / most - 1, 0.0).sum()
            deficit = run.share @ self.outage.deficit_m(run).sum(axis=1)
            return float(per_metre * metrics.mean_pressure(run) + per_deficit * deficit + _SPEED_PRICE * overspeed)

        def slope(linear: Linearisation, limits: Limits) -> Floats:
            short = limits.below(linear.run) & (linear.run.pressure_m > 0)
            return per_metre * metrics.pressure_weights(linear.run) - per_deficit * linear.run.share[:, None] * short

        def duty_cost(response: DutyResponse, radius: Floats) -> PiecewiseCost:
            rows = (-response.flow_rows[:, valves] / most[:, None]).reshape(-1, len(radius))
            over = (response.flow[:, valves] / most - 1).ravel()
            return PiecewiseCost(np.zeros(len(radius)), rows, over, np.full(len(over), _SPEED_PRICE))

        return Objective("service", value, slope, 1.0, duty_cost)
