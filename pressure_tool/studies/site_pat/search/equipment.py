"""The ways to equip tuned stations. A bypassed turbine changes no hydraulics, so one run gives many real designs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.hydraulics.turbines import Catalogue
from pressure_tool.network.valves import Site
from pressure_tool.search.optimisers.fronts import front_of
from pressure_tool.search.valves.placement import Scope
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import Design
from pressure_tool.studies.site_pat.search.energy_objective import EnergyObjective, Models, station_duty

_LEAST_GAIN = 0.002


class Scheme(NamedTuple):
    design: Design
    models: Models
    cost: float
    energy_kwh: float  # a day
    pumping_kwh: float  # more than without it
    breach_m: float  # 0 within the limits

    @property
    def net_kwh(self) -> float:
        return self.energy_kwh - max(self.pumping_kwh, 0.0)

    @property
    def stations(self) -> dict[Site, int | None]:
        return dict(zip(self.design.policy.sites, self.models, strict=True))


def place_of(scheme: Scheme) -> tuple[float, float]:
    return scheme.cost, -scheme.net_kwh


def trade_off(schemes: Iterable[Scheme]) -> list[Scheme]:
    """The front of those within the limits; failing any, of those that come closest."""
    schemes = list(schemes)
    least = min((scheme.breach_m for scheme in schemes), default=0.0)
    return front_of((scheme for scheme in schemes if scheme.breach_m <= 1.02 * least), place_of, _LEAST_GAIN)


@dataclass(frozen=True, eq=False)
class EquipmentChoices:
    """What may be built. The scope's given valves are the file's PRVs, and `most_new` counts new plain valves."""

    catalogue: Catalogue
    scope: Scope
    most_turbines: int
    station_cost: Callable[[Site, float], float]  # given its greatest flow

    def allows(self, site: Site) -> bool:
        return bool(self.scope.allowed[site.link])

    def aimed(self, problem: Problem, sites: tuple[Site, ...], models: Models) -> Problem:
        return replace(problem, objective=EnergyObjective(self.catalogue, problem.baseline, sites, models).objective())

    def schemes(self, problem: Problem, design: Design) -> list[Scheme]:
        """The front of cost against energy over all choices of models, by dynamic programming over the stations."""
        run, sites = design.outcome.runs[0], design.policy.sites
        flow, drop = station_duty(run, sites)
        if problem.loads[
            0
        ].instants:  # a rough tuning may leave a shortfall, which the stations would have to give back
            drop = drop - max(design.outcome.violation_m, 0.0)
        partial: dict[tuple[int, int], list[tuple[float, float, Models]]] = {(0, 0): [(0.0, 0.0, ())]}
        for place, site in enumerate(sites):
            energy = 24 * run.share @ self.catalogue.operate(slice(None), flow[:, place], drop[:, place]).power_kw
            offers = [(each.cost, -energy[at], at) for at, each in enumerate(self.catalogue.machines) if energy[at] > 0]
            choices = [(0.0, 0.0, None), *front_of(offers * self.allows(site), lambda offer: offer[:2])]
            grown: dict[tuple[int, int], list[tuple[float, float, Models]]] = {}
            for (turbines, valves), sets in partial.items():
                for price, loss, model in choices:
                    counts = turbines + (model is not None), valves + (model is None and site.is_new)
                    if counts[0] <= self.most_turbines and counts[1] <= self.scope.most_new:
                        grown.setdefault(counts, []).extend((c + price, e + loss, (*m, model)) for c, e, m in sets)
            partial = {counts: front_of(sets, lambda each: each[:2], _LEAST_GAIN) for counts, sets in grown.items()}
        stations = sum(self.station_cost(site, most) for site, most in zip(sites, flow.max(axis=0), strict=True))
        if problem.loads[0].instants:
            pumping = EnergyObjective(self.catalogue, problem.baseline, (), ()).extra_lift_kwh(run)
        else:
            pumping = metrics.pumping_kwh(run) - metrics.pumping_kwh(problem.baseline)
        over = np.fmax(problem.limits.pressure(run) - problem.limits.max_m, 0.0).max(axis=0)
        leeway = 0.05 if problem.loads[0].instants else TOLERANCE_M / 2
        breach = float(over[over > leeway].sum()) + (0.0 if design.feasible else 1e3 * (1 + design.outcome.violation_m))
        best = front_of((each for sets in partial.values() for each in sets), lambda each: each[:2], _LEAST_GAIN)
        return [Scheme(design, models, stations + cost, -loss, pumping, breach) for cost, loss, models in best]
