"""The layouts next to a scheme: with a station less, with one more, or with stations on all inlets of a district."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.valves import Site, site_on
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.districts import LEAST_INLETS, District, districts
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.studies.site_pat.search.energy_objective import EnergyObjective
from pressure_tool.studies.site_pat.search.equipment import DeviceCount, EquipmentChoices
from pressure_tool.studies.site_pat.search.hour_slots import HourSlots
from pressure_tool.studies.site_pat.search.layouts import Layout, Station, layout_of
from pressure_tool.studies.site_pat.search.prospects import Prospect, prospects
from pressure_tool.studies.site_pat.search.scheme import EVERY_MODEL, Scheme, station_duty

# How many of each kind of addition are tried.
_TURBINES_BY_ENERGY = 4
_TURBINES_BY_ENERGY_PER_COST = 2
_PLAIN_VALVES = 3
_DISTRICTS = 3

_DISTRICT_LEVELS = 6  # of spare pressure, and prices of a valve, at which districts are sought
_LEAST_GAIN = 0.005  # as a share of the scheme's energy
_ALIKE_COSINE = 0.98  # between two pipes' effects on the heads
_LEAST_COST = 1e-9  # spares equipment that is free a division by zero


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    screen: Problem
    equipment: EquipmentChoices
    slots: HourSlots

    def around(self, solver: SearchSolver, scheme: Scheme) -> list[Layout]:
        """The scheme's own layout comes first, since it may have been tuned for other models."""
        layout = layout_of(scheme, self.slots)
        found: list[Layout] = [layout]
        found += [_without(layout, site) for site in layout if site.is_new]

        design = scheme.design
        problem = self.equipment.energy_problem(self.screen, scheme.sites, scheme.models)
        try:
            response = Response(solver, problem, design.policy, design.heads, design.outcome)
        except SolverError:
            return found

        free_pipes = self.equipment.scope.allowed & self.screen.model.network.is_pipe
        free_pipes[[site.link for site in layout]] = False
        additions = self._single_stations(scheme, response, free_pipes)
        additions += self._district_inlets(scheme, response, free_pipes)
        return found + [{**layout, **addition} for addition in additions]

    def _single_stations(self, scheme: Scheme, response: Response, free_pipes: Flags) -> list[Layout]:
        room = self.equipment.room_beside(scheme)
        if not room.total:
            return []

        energy = EnergyObjective(self.equipment.catalogue, self.screen.baseline, scheme.sites, scheme.models)
        least_gain_kwh = _LEAST_GAIN * scheme.energy_kwh
        promising = [each for each in prospects(response, energy, free_pipes) if each.gain_kwh > least_gain_kwh]

        chosen = []
        if room.turbines:
            turbines = [each for each in promising if each.model is not None]
            chosen += _best(turbines, _gain_kwh, _TURBINES_BY_ENERGY)
            chosen += _best(
                turbines, lambda each: self._gain_per_cost(each, response.run), _TURBINES_BY_ENERGY_PER_COST
            )
        if room.valves:
            valves = [each for each in promising if each.model is None]
            chosen += _best(valves, _gain_kwh, _PLAIN_VALVES)
        return [self._as_layout(prospect) for prospect in chosen]

    def _gain_per_cost(self, prospect: Prospect, run: Run) -> float:
        site = self._site(prospect.link, prospect.direction)
        greatest_flow = np.abs(run.flow[:, prospect.link]).max()
        cost = self.equipment.station_cost(site, greatest_flow) + self.equipment.machine_cost(prospect.model)
        return prospect.gain_kwh / (cost + _LEAST_COST)

    def _as_layout(self, prospect: Prospect) -> Layout:
        site = self._site(prospect.link, prospect.direction)
        return {site: Station(prospect.model, self.slots.highest(prospect.outlet_head_m))}

    def _district_inlets(self, scheme: Scheme, response: Response, free_pipes: Flags) -> list[Layout]:
        room = self.equipment.room_beside(scheme)
        if room.total < LEAST_INLETS:
            return []

        chosen = _best_per_inlet(districts(response, free_pipes, room.total, _DISTRICT_LEVELS))
        if scheme.turbines and room.turbines:
            slack_m = _slack_if_handed_over_m(response)
            chosen += _best_per_inlet(districts(response, free_pipes, room.total, _DISTRICT_LEVELS, slack_m))
        return [self._on_every_inlet(district, response.run, room) for district in chosen]

    def _on_every_inlet(self, district: District, run: Run, room: DeviceCount) -> Layout:
        """The inlets with most flow get the model that suits half the spare head."""
        sites = [self._site(inlet.link, inlet.direction) for inlet in district.inlets]
        sites.sort(key=lambda site: -_mean_flow(site, run))
        drop_m = np.full(len(run), district.spare_m / 2)
        least_turbines = len(sites) - room.valves

        stations = {}
        for rank, site in enumerate(sites):
            flow = np.abs(run.flow[:, site.link])
            power_by_model_kw = run.share @ self.equipment.catalogue.operate(EVERY_MODEL, flow, drop_m).power_kw
            wants_turbine = power_by_model_kw.max() > 0 or rank < least_turbines
            gets_turbine = wants_turbine and rank < room.turbines

            model = int(power_by_model_kw.argmax()) if gets_turbine else None
            heads_m = self.slots.highest(run.head_m[:, site.downstream] - drop_m, at_least=site.elevation_m)
            stations[site] = Station(model, heads_m)
        return stations

    def _site(self, link: int, direction: int) -> Site:
        return site_on(self.screen.model.network, link, direction, self.equipment.scope.service_pressure_m)


def _without(layout: Layout, left_out: Site) -> Layout:
    return {site: station for site, station in layout.items() if site != left_out}


def _gain_kwh(prospect: Prospect) -> float:
    return prospect.gain_kwh


def _mean_flow(site: Site, run: Run) -> float:
    return float(site.direction * run.share @ run.flow[:, site.link])


def _best(found: list[Prospect], merit: Callable[[Prospect], float], count: int) -> list[Prospect]:
    """The best few on different pipes. Pipes along one main do nearly the same, so one stands for them all."""
    chosen: list[Prospect] = []
    for prospect in sorted(found, key=lambda each: -merit(each)):
        if len(chosen) == count:
            break
        if not any(_are_alike(prospect, other) for other in chosen):
            chosen.append(prospect)
    return chosen


def _are_alike(first: Prospect, second: Prospect) -> bool:
    return first.link == second.link or bool(first.effect @ second.effect > _ALIKE_COSINE)


def _best_per_inlet(found: list[District]) -> list[District]:
    ranked = sorted(found, key=lambda district: -district.gain / len(district.inlets))
    return ranked[:_DISTRICTS]


def _slack_if_handed_over_m(response: Response) -> Floats:
    """By step and junction: the slack that there would be if the stations left their head drop to others further down."""
    sites = response.policy.sites

    # By station, step and junction.
    drop_m = station_duty(response.run, sites).drop_m.T[:, :, None]
    rise_per_m = np.maximum(response.columns[: len(sites)], 0.0)
    slack_m = response.slack_m + (rise_per_m * drop_m).sum(axis=0)

    # With no slack at the present outlets, a district has to start below them.
    junction_count = slack_m.shape[1]
    outlets = [site.downstream for site in sites if site.downstream < junction_count]
    slack_m[:, outlets] = 0.0
    return slack_m
