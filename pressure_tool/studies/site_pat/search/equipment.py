"""The ways to equip tuned stations. A bypassed turbine changes no hydraulics, so one run gives many real designs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.turbines import Catalogue
from pressure_tool.network.valves import Site, valve_id
from pressure_tool.search.optimisers.fronts import front_of
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.acceptance import accept
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.plans import Scope
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.site_pat.search.energy_objective import EnergyObjective
from pressure_tool.studies.site_pat.search.pumping import extra_lift_kwh
from pressure_tool.studies.site_pat.search.scheme import (
    EVERY_MODEL,
    LEAST_ENERGY_GAIN,
    Model,
    Models,
    Scheme,
    hours_a_day,
    station_duty,
)
from pressure_tool.units import HOURS_PER_DAY

# The pressure above the maximum that is overlooked at a junction.
_LEEWAY_ON_INSTANTS_M = 0.05
_LEEWAY_ON_A_RUN_M = TOLERANCE_M / 2
_SHORTFALL_WEIGHT = 1e3  # makes any shortfall of pressure or storage rank far behind an excess of pressure


class DeviceCount(NamedTuple):
    turbines: int
    valves: int  # new ones, without a turbine

    @property
    def total(self) -> int:
        return self.turbines + self.valves

    def with_station(self, site: Site, model: Model) -> "DeviceCount":
        if model is not None:
            return DeviceCount(self.turbines + 1, self.valves)
        if site.is_new:
            return DeviceCount(self.turbines, self.valves + 1)
        return self


class _Selection(NamedTuple):
    """Models for some of the stations."""

    cost: float  # of the machines
    minus_energy_kwh: float  # in a day. On a front, lower is better
    models: Models


_COST_AND_ENERGY = attrgetter("cost", "minus_energy_kwh")
_NOTHING = _Selection(cost=0.0, minus_energy_kwh=0.0, models=())
_PLAIN_VALVE = _Selection(cost=0.0, minus_energy_kwh=0.0, models=(None,))

_Fronts = dict[DeviceCount, list[_Selection]]


@dataclass(frozen=True, eq=False, kw_only=True)
class EquipmentChoices:
    """What may be built. The scope's given valves are the file's PRVs, and `most_new` counts new plain valves."""

    catalogue: Catalogue
    scope: Scope
    most_turbines: int
    station_cost: Callable[[Site, float], float]  # given its greatest flow

    @property
    def most_devices(self) -> int:
        return self.most_turbines + self.scope.most_new

    def room_beside(self, scheme: Scheme) -> DeviceCount:
        """How many more devices it may get."""
        return DeviceCount(
            turbines=self.most_turbines - len(scheme.turbines),
            valves=self.scope.most_new - len(scheme.new_valves),
        )

    def machine_cost(self, model: Model) -> float:
        return 0.0 if model is None else self.catalogue.machines[model].cost

    def energy_problem(self, problem: Problem, sites: tuple[Site, ...], models: Models) -> Problem:
        """The same limits, with the energy of these turbines as the objective."""
        energy = EnergyObjective(self.catalogue, problem.baseline, sites, models)
        return replace(problem, objective=energy.objective())

    def accepted_schemes(
        self, solver: SearchSolver, problem: Problem, sample: Problem, tuned: Design, models: Models, budget: TimeBudget
    ) -> list[Scheme]:
        """`schemes` of a design that was tuned on the sample for these models, once it has been accepted."""
        sites = tuned.policy.sites
        own, sampled = (self.energy_problem(each, sites, models) for each in (problem, sample))
        design = accept(solver, own, sampled, tuned, budget)
        return self.schemes(problem, design) if design else []

    def without_turbines(self, problem: Problem, design: Design) -> Scheme:
        """A plain valve in each station, however many they are."""
        scope = replace(self.scope, most_new=len(design.policy.sites))
        return replace(self, most_turbines=0, scope=scope).schemes(problem, design)[0]

    def schemes(self, problem: Problem, design: Design) -> list[Scheme]:
        """The front of cost against energy over all choices of models, cheapest first."""
        run = design.outcome.runs[0]
        sites = design.policy.sites
        flow, drop_m = station_duty(run, sites)
        if problem.is_screen:
            # A rough tuning may leave a shortfall, which the stations would have to give back.
            drop_m = drop_m - max(design.outcome.violation_m, 0.0)

        hours = hours_a_day(run)
        offers = []
        for station, site in enumerate(sites):
            energies_kwh = hours @ self.catalogue.operate(EVERY_MODEL, flow[:, station], drop_m[:, station]).power_kw
            if design.long_run:
                lasting_kwh = self.lasting_energies_kwh(design.long_run, valve_id(run.network, site))
                energies_kwh = np.minimum(energies_kwh, lasting_kwh)
            offers.append(self._offers(site, energies_kwh))

        stations_cost = self._stations_cost(sites, flow)
        extra_pumping_kwh = _extra_pumping_kwh(problem, design)
        breach_m = _breach_m(problem, design)
        return [
            Scheme(
                design=design,
                models=selection.models,
                cost=stations_cost + selection.cost,
                energy_kwh=-selection.minus_energy_kwh,
                extra_pumping_kwh=extra_pumping_kwh,
                breach_m=breach_m,
            )
            for selection in self._best_selections(sites, offers)
        ]

    def lasting_energies_kwh(self, long_run: LongRun, valve: str) -> Floats:
        """By model: what it would generate in a day of the long run, in the station of this PRV."""
        log = long_run.log
        station = log.prvs.index(valve)
        operation = self.catalogue.operate(EVERY_MODEL, log.prv_flow[:, station], log.prv_drop_m[:, station])
        return HOURS_PER_DAY * long_run.share @ operation.power_kw

    def scheme_with(self, problem: Problem, design: Design, models: Models) -> Scheme:
        """With just these models, on a problem of instants. Its breach is the worst shortfall plus the worst excess."""
        run = design.outcome.runs[0]
        sites = design.policy.sites
        stations_cost = self._stations_cost(sites, station_duty(run, sites).flow)
        machines_cost = sum(self.machine_cost(model) for model in models)
        shortfall_m = max(design.outcome.violation_m, 0.0)
        return Scheme(
            design=design,
            models=models,
            cost=stations_cost + machines_cost,
            energy_kwh=EnergyObjective(self.catalogue, problem.baseline, sites, models).energy_kwh(run),
            extra_pumping_kwh=extra_lift_kwh(run, problem.baseline),
            breach_m=shortfall_m + _above_maximum_m(problem, run).max(),
        )

    def _stations_cost(self, sites: Sequence[Site], flow: Floats) -> float:
        greatest_flows = flow.max(axis=0)
        return sum(self.station_cost(site, most) for site, most in zip(sites, greatest_flows, strict=True))

    def _offers(self, site: Site, energies_kwh: Floats) -> list[_Selection]:
        """For one station: a plain valve, and each model that gives more energy than all cheaper ones."""
        if not self.scope.allowed[site.link]:
            return [_PLAIN_VALVE]

        turbines = [
            _Selection(cost=self.machine_cost(model), minus_energy_kwh=-energy_kwh, models=(model,))
            for model, energy_kwh in enumerate(energies_kwh.tolist())
            if energy_kwh > 0
        ]
        return [_PLAIN_VALVE, *front_of(turbines, _COST_AND_ENERGY)]

    def _best_selections(self, sites: Sequence[Site], offers: Sequence[list[_Selection]]) -> list[_Selection]:
        """Dynamic programming over the stations, with a front for each count of devices so far."""
        fronts = {DeviceCount(turbines=0, valves=0): [_NOTHING]}
        for site, offers_there in zip(sites, offers, strict=True):
            fronts = self._with_next_station(fronts, site, offers_there)
        return _front(selection for front in fronts.values() for selection in front)

    def _with_next_station(self, fronts: _Fronts, site: Site, offers: list[_Selection]) -> _Fronts:
        extended: _Fronts = {}
        for count, selections in fronts.items():
            for offer in offers:
                (model,) = offer.models
                new_count = count.with_station(site, model)
                if new_count.turbines <= self.most_turbines and new_count.valves <= self.scope.most_new:
                    extended.setdefault(new_count, []).extend(_each_with(selections, offer))
        return {count: _front(selections) for count, selections in extended.items()}


def _each_with(selections: list[_Selection], offer: _Selection) -> list[_Selection]:
    return [
        _Selection(cost + offer.cost, minus_energy_kwh + offer.minus_energy_kwh, models + offer.models)
        for cost, minus_energy_kwh, models in selections
    ]


def _front(selections: Iterable[_Selection]) -> list[_Selection]:
    return front_of(selections, _COST_AND_ENERGY, LEAST_ENERGY_GAIN)


def _extra_pumping_kwh(problem: Problem, design: Design) -> float:
    """In a day. A whole run has EPANET's own figure; on a few instants only the change of lift counts."""
    run = design.outcome.runs[0]
    if problem.weeks and design.long_run:
        before, after = problem.weeks.baseline.whole.balance, design.long_run.whole.balance
        return after.pumping_kwh_per_day - before.pumping_kwh_per_day
    if problem.is_screen:
        return extra_lift_kwh(run, problem.baseline)
    return metrics.pumping_kwh(run) - metrics.pumping_kwh(problem.baseline)


def _above_maximum_m(problem: Problem, run: Run) -> Floats:
    """By step and junction."""
    return np.fmax(problem.limits.pressure(run) - problem.limits.max_m, 0.0)


def _breach_m(problem: Problem, design: Design) -> float:
    """The sum of the junctions' worst excesses over the maximum, and far more if the design is not feasible."""
    leeway_m = _LEEWAY_ON_INSTANTS_M if problem.is_screen else _LEEWAY_ON_A_RUN_M
    worst_excess_m = _above_maximum_m(problem, design.outcome.runs[0]).max(axis=0)
    excess_m = float(worst_excess_m[worst_excess_m > leeway_m].sum())
    if design.feasible:
        return excess_m
    return excess_m + _SHORTFALL_WEIGHT * (1 + design.outcome.violation_m)
