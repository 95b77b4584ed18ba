"""A scheme is a tuned design with a model of turbine, or none, in each station."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.valves import Site
from pressure_tool.search.optimisers.fronts import front_of
from pressure_tool.search.valves.design import Design
from pressure_tool.units import HOURS_PER_DAY

Model = int | None  # an index in the catalogue; None is a plain valve
Models = tuple[Model, ...]  # by station

EVERY_MODEL = slice(None)  # makes `Catalogue.operate` add a last axis, by model
LEAST_ENERGY_GAIN = 0.002  # the share of energy that a dearer scheme must add to stand on a front
_ALIKE_BREACH_FACTOR = 1.02  # a scheme that misses the limits by up to this many times as much is no worse


@dataclass(frozen=True, eq=False, kw_only=True)
class Scheme:
    design: Design
    models: Models
    cost: float  # of the stations and their turbines
    energy_kwh: float  # generated in a day
    extra_pumping_kwh: float  # in a day; negative where the pumps take less than without the scheme
    breach_m: float  # ranks the schemes that miss the limits; zero for the others

    @property
    def net_kwh(self) -> float:
        """Head that a pump must supply again is not recovered. Less pumping is no energy generated."""
        return self.energy_kwh - max(self.extra_pumping_kwh, 0.0)

    @property
    def meets_limits(self) -> bool:
        return bool(self.breach_m == 0)

    @property
    def sites(self) -> tuple[Site, ...]:
        return self.design.policy.sites

    @property
    def model_at(self) -> dict[Site, Model]:
        return dict(zip(self.sites, self.models, strict=True))

    @property
    def turbines(self) -> dict[Site, int]:
        """The sites that have a turbine, with its model."""
        return {site: model for site, model in self.model_at.items() if model is not None}

    @property
    def new_valves(self) -> list[Site]:
        """The sites of new stations without a turbine."""
        return [site for site, model in self.model_at.items() if model is None and site.is_new]

    def comes_as_close_as(self, breach_m: float) -> bool:
        """Whether it misses the limits by hardly more than this."""
        return self.breach_m <= _ALIKE_BREACH_FACTOR * breach_m


def front_coordinates(scheme: Scheme) -> tuple[float, float]:
    """Cost and net energy, each so that lower is better."""
    return scheme.cost, -scheme.net_kwh


def trade_off(schemes: Sequence[Scheme]) -> list[Scheme]:
    """The front of those within the limits, cheapest first; failing any, of those that come closest."""
    least_breach_m = min((scheme.breach_m for scheme in schemes), default=0.0)
    closest = [scheme for scheme in schemes if scheme.comes_as_close_as(least_breach_m)]
    return front_of(closest, front_coordinates, LEAST_ENERGY_GAIN)


def generating(schemes: Iterable[Scheme]) -> list[Scheme]:
    """Those with a turbine that runs."""
    return [scheme for scheme in schemes if scheme.energy_kwh > 0]


class StationDuty(NamedTuple):
    """By step and station. Neither is ever negative."""

    flow: Floats
    drop_m: Floats


def station_duty(run: Run, sites: Sequence[Site]) -> StationDuty:
    """From a search's run, in which these sites are the installed valves."""
    links = [site.link for site in sites]
    directions = np.array([site.direction for site in sites])
    return StationDuty(
        flow=np.maximum(run.flow[:, links] * directions, 0.0),
        drop_m=np.fmax(run.inlet_head_m - run.outlet_head_m, 0.0),
    )


def hours_a_day(run: Run) -> Floats:
    """By step: the hours of a day that it stands for. `hours_a_day(run) @ power_kw` is kWh a day."""
    return HOURS_PER_DAY * run.share
