"""The front of energy against cost: stations are added, dropped and refitted on a few instants, then tuned all day."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.valves import Site, site_on
from pressure_tool.search.optimisers.fronts import by_importance
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.districts import District, districts
from pressure_tool.search.valves.placement import Plan, best_of, wide_open
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.tuning import Design, Precision, tune
from pressure_tool.studies.site_pat.search.energy_objective import EnergyObjective
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices, Scheme, place_of, trade_off
from pressure_tool.studies.site_pat.search.sites import Prospect, handed_over, prospects, varied
from pressure_tool.units import DAY, HOUR

_ROUGH = Precision(gain=2e-3, violation_m=0.6, most_runs=7, radius_m=0.05, first_radius_m=5.0)
_FINE = Precision(gain=2e-5, violation_m=0.0, most_runs=25, radius_m=0.01, first_radius_m=3.0)
_GOOD = replace(_FINE, gain=5e-4, most_runs=14)
_LEAST_GAIN = 0.005
_EXPANDING = 20_000  # links × designs whose neighbours are tried
_CONFIRMING = 400_000  # links × steps × designs that are tuned on the whole run
_BATCH = 2  # does not depend on the cores, so that the answer does not


class Station(NamedTuple):
    model: int | None
    heads: Floats  # at its outlet, by slot


Layout = Mapping[Site, Station]
Key = frozenset[tuple[Site, int | None]]


def find_front(
    pool: SolverPool, problem: Problem, equipment: EquipmentChoices, seeds: Sequence[Plan], time_budget: TimeBudget
) -> list[Scheme]:
    """`seeds` are sets of valves that do well without turbines."""
    search = _Search(pool, problem.screen(4), equipment, time_budget.part(0.6))
    search.run(seeds)
    schemes: list[Scheme] = []
    promised = trade_off(search.schemes)
    size = problem.model.network.link_count * len(problem.baseline)
    most = min(max(_CONFIRMING // size, 3), 24)
    waiting = [scheme for scheme in by_importance(promised, place_of) if scheme.energy_kwh > 0]
    confirmed: set[Key] = set()

    def confirm(solver: SearchSolver, scheme: Scheme) -> list[Scheme]:
        design = _tuned_all_day(solver, problem, equipment, scheme, search.slots_by_hour(problem), time_budget)
        return equipment.schemes(problem, design) if design else []

    def is_matched(scheme: Scheme) -> bool:
        return any(
            other.cost <= scheme.cost * 1.001
            and other.net_kwh >= 0.99 * scheme.net_kwh
            and other.breach_m <= scheme.breach_m
            for other in schemes
        )

    while waiting and len(confirmed) < most and not (confirmed and time_budget.spent()):
        time_budget.tell(f"Tuning design {len(confirmed) + 1} through the day")
        batch, waiting = waiting[:2], waiting[2:]
        confirmed.update(_key(scheme.stations) for scheme in batch)
        schemes += [scheme for found in pool.map(confirm, batch) for scheme in found]
        # On small networks every row is worth its own tuning.
        waiting = [scheme for scheme in waiting if len(confirmed) + len(waiting) <= most or not is_matched(scheme)]
    return trade_off(schemes)


def _tuned_all_day(
    solver: SearchSolver,
    problem: Problem,
    equipment: EquipmentChoices,
    scheme: Scheme,
    slots: Ints,
    time_budget: TimeBudget,
) -> Design | None:
    sites = scheme.design.policy.sites
    policy = Timetable.hourly(problem.model.network, sites)
    aimed = equipment.aimed(problem, sites, scheme.models)
    precision = _FINE if problem.model.network.link_count <= 150 else _GOOD
    heads = scheme.design.heads.reshape(len(sites), -1)[:, slots].ravel()
    design = tune(solver, aimed, policy, heads, time_budget, precision)
    if design and not design.feasible and design.outcome.violation_m < 2:
        # More head at every outlet alike hardly moves the flows, so it lifts a small shortfall surely.
        short = np.zeros(len(slots))
        np.maximum.at(short, policy.slot_at(design.outcome.runs[0].time_s), -design.outcome.slack_m.min(axis=1))
        heads = design.heads + np.tile(1.3 * short + 0.005 * (short > 0), len(sites))
        design = best_of(
            [
                design,
                tune(solver, aimed, policy, heads, time_budget, replace(precision, most_runs=5, first_radius_m=0.1)),
            ]
        )
    if design is None or not design.feasible:
        safe = wide_open(sites) | dict(equipment.scope.given)
        heads = np.repeat([safe[site] for site in sites], len(slots))
        design = best_of([design, tune(solver, aimed, policy, heads, time_budget, precision)])
    return design


def _fewest_first(found: list[District]) -> list[District]:
    return sorted(found, key=lambda district: -district.gain / len(district.inlets))[:3]


def _key(models: Mapping[Site, int | None]) -> Key:
    return frozenset(models.items())


class _Search:
    def __init__(self, pool: SolverPool, screen: Problem, equipment: EquipmentChoices, time_budget: TimeBudget) -> None:
        self.pool, self.screen, self.equipment, self.time_budget = pool, screen, equipment, time_budget
        self.network = network = screen.model.network
        hours = (screen.baseline.time_s + network.settings.start_clock_s) % DAY // HOUR
        self.hours, self.slot_of_step = np.unique(hours, return_inverse=True)
        self.schemes: list[Scheme] = []
        self.tried: set[Key] = set()
        self.expanded: set[Key] = set()
        self.shortlist = 4

    def slots_by_hour(self, problem: Problem) -> Ints:
        """For each hour of the day, the screen's slot with the nearest demand."""
        run, table = problem.baseline, Timetable.hourly(self.network, ())
        demand, typical = np.zeros(len(table.starts_s)), np.zeros(len(self.hours))
        np.maximum.at(demand, table.slot_at(run.time_s), run.required.sum(axis=1))
        np.maximum.at(typical, self.slot_of_step, self.screen.baseline.required.sum(axis=1))
        return np.abs(demand[:, None] - typical).argmin(axis=1)

    def run(self, seeds: Sequence[Plan]) -> None:
        equipment = self.equipment
        self._try([self._plain(plan) for plan in [equipment.scope.given, *seeds]])
        budget = min(max(_EXPANDING // self.network.link_count, 12), 32)
        for _ in range(equipment.most_turbines + equipment.scope.most_new + 1):
            self.time_budget.tell("Adding stations")
            if not self._expand(trade_off(self.schemes)[-1:]):
                break
        while len(self.expanded) < budget:
            self.time_budget.tell(f"Improving the front ({len(self.expanded)} of {budget})")
            if not self._expand(by_importance(trade_off(self.schemes), place_of)):
                break
        self._try([self._layout(scheme) for scheme in by_importance(trade_off(self.schemes), place_of)[:budget]])

    def _plain(self, plan: Plan) -> dict[Site, Station]:
        return {site: Station(None, np.full(len(self.hours), head)) for site, head in plan.items()}

    def _layout(self, scheme: Scheme) -> dict[Site, Station]:
        heads = scheme.design.heads.reshape(-1, len(self.hours))
        return {site: Station(model, row) for (site, model), row in zip(scheme.stations.items(), heads, strict=True)}

    def _expand(self, ranked: list[Scheme]) -> bool:
        """Tries the neighbours of the first few that are new. False if there are none, or no time."""
        alike = {_key(dict.fromkeys(scheme.stations)): scheme for scheme in reversed(ranked)}
        fresh = [
            scheme
            for scheme in ranked
            if (key := _key(dict.fromkeys(scheme.stations))) not in self.expanded and alike[key] is scheme
        ][:_BATCH]
        if not fresh or self.time_budget.spent():
            return False
        self.expanded.update(_key(dict.fromkeys(scheme.stations)) for scheme in fresh)
        self._try([layout for layouts in self.pool.map(self._neighbours, fresh) for layout in layouts])
        return True

    def _neighbours(self, solver: SearchSolver, scheme: Scheme) -> list[Layout]:
        layout, equipment = self._layout(scheme), self.equipment
        found: list[Layout] = [layout]
        new = [site for site in layout if site.is_new]
        found += [{site: station for site, station in layout.items() if site != left} for left in new]
        turbines = sum(model is not None for model in scheme.models)
        valves = sum(layout[site].model is None for site in new)
        room = equipment.most_turbines - turbines, equipment.scope.most_new - valves
        design = scheme.design
        aimed = equipment.aimed(self.screen, design.policy.sites, scheme.models)
        try:
            response = Response(solver, aimed, design.policy, design.heads, design.outcome)
        except SolverError:
            return found
        allowed = equipment.scope.allowed & self.network.is_pipe
        allowed[[site.link for site in layout]] = False
        harvest = EnergyObjective(equipment.catalogue, self.screen.baseline, design.policy.sites, scheme.models)
        offers = prospects(response, harvest, allowed, 120) if any(room) else []
        offers = [each for each in offers if each.gain_kwh > _LEAST_GAIN * scheme.energy_kwh]
        machines = [each for each in offers if each.model is not None and room[0]]

        def per_cost(each: Prospect) -> float:
            site = self._site(each.link, each.direction)
            price = equipment.station_cost(site, np.abs(response.run.flow[:, each.link]).max())
            return each.gain_kwh / (price + equipment.catalogue.machines[each.model or 0].cost + 1e-9)

        chosen = varied(sorted(machines, key=lambda each: -each.gain_kwh), self.shortlist)
        chosen += varied(sorted(machines, key=lambda each: -per_cost(each)), self.shortlist // 2)
        steering = [each for each in offers if each.model is None and room[1]]
        chosen += varied(sorted(steering, key=lambda each: -each.gain_kwh), self.shortlist - 1)
        for each in chosen:
            heads = np.full(len(self.hours), -np.inf)
            np.fmax.at(heads, self.slot_of_step, each.outlet_head_m)
            found.append({**layout, self._site(each.link, each.direction): Station(each.model, heads)})
        if sum(room) >= 2:
            cuts = _fewest_first(districts(response, allowed, sum(room), 6))
            if turbines and room[0]:
                cuts += _fewest_first(districts(response, allowed, sum(room), 6, handed_over(response)))
            found += [layout | self._sealed(district, response.run, *room) for district in cuts]
        return found

    def _sealed(self, district: District, run: Run, turbines: int, valves: int) -> dict[Site, Station]:
        """A station on each inlet. Those with most flow get the model that suits half the spare head."""
        sites = sorted(
            (self._site(*inlet) for inlet in district.inlets),
            key=lambda s: -s.direction * run.share @ run.flow[:, s.link],
        )
        stations = {}
        for rank, site in enumerate(sites):
            flow, drop = np.abs(run.flow[:, site.link]), np.full(len(run), district.spare_m / 2)
            energy = run.share @ self.equipment.catalogue.operate(slice(None), flow, drop).power_kw
            has_turbine = rank < turbines and (energy.max() > 0 or rank < len(sites) - valves)
            heads = np.full(len(self.hours), site.elevation_m)
            np.fmax.at(heads, self.slot_of_step, run.head_m[:, site.downstream] - drop)
            stations[site] = Station(int(energy.argmax()) if has_turbine else None, heads)
        return stations

    def _site(self, link: int, direction: int) -> Site:
        return site_on(self.network, link, direction, self.equipment.scope.service_pressure_m)

    def _try(self, layouts: Sequence[Layout]) -> None:
        """Each is tuned, and again if other models then suit it clearly better."""
        for _ in range(2):
            keyed = {_key({site: each.model for site, each in layout.items()}): layout for layout in layouts}
            fresh = [layout for key, layout in keyed.items() if key not in self.tried]
            self.tried.update(keyed)
            layouts = []
            for layout, schemes in zip(fresh, self.pool.map(self._tuned, fresh), strict=True):
                self.schemes += schemes
                models = tuple(layout[site].model for site in sorted(layout))
                as_given = max((scheme.energy_kwh for scheme in schemes if scheme.models == models), default=0.0)
                if schemes and schemes[-1].energy_kwh > 1.03 * as_given:
                    layouts.append(self._layout(schemes[-1]))
            self.schemes = trade_off(self.schemes)

    def _tuned(self, solver: SearchSolver, layout: Layout) -> list[Scheme]:
        if self.time_budget.spent() and self.schemes:
            return []
        sites = tuple(sorted(layout))
        variable = np.arange(len(sites) * len(self.hours)).reshape(len(sites), len(self.hours))
        policy = Timetable(self.network, sites, tuple((self.hours * HOUR).tolist()), variable)
        heads = np.maximum(np.ravel([layout[site].heads for site in sites]), policy.lowest)
        aimed = self.equipment.aimed(self.screen, sites, tuple(layout[site].model for site in sites))
        design = tune(solver, aimed, policy, heads, self.time_budget, _ROUGH)
        return self.equipment.schemes(self.screen, design) if design else []
