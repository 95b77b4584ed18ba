"""What an engineer needs to order a valve: its duty, a size, a price, and cautions."""

import math
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, valve_id
from pressure_tool.studies.common.options import StationPriceOptions
from pressure_tool.units import DAYS_PER_YEAR, Display, readable

_SIZES_MM = (25, 32, 40, 50, 65, 80, 100, *range(150, 501, 50), *range(600, 1001, 100), 1200, 1400, 1600, 2000)
_SIZING_VELOCITY = 2.5  # m/s at the greatest flow
_HUNTING_VELOCITY = 0.1
_SHUT_FLOW = 1e-5
_ATMOSPHERE_LESS_VAPOUR_M = 10.1
_LEAST_CAVITATION_INDEX = 0.5


def _size_m(flow: float) -> float:
    needed_mm = 1000 * math.sqrt(4 * flow / (math.pi * _SIZING_VELOCITY))
    return next((size for size in _SIZES_MM if size >= needed_mm), needed_mm) / 1000


def station_cost(prices: StationPriceOptions, site: Site, greatest_flow: float) -> float:
    return (prices.valve_cost + prices.valve_cost_per_mm * 1000 * _size_m(greatest_flow)) * site.is_new


@dataclass(frozen=True, eq=False)
class Duty:
    """A valve through a run."""

    link: str
    valve: str
    from_node: str
    to_node: str
    at_node: str
    site: Site
    flow: Floats
    drop_m: Floats
    outlet_head_m: Floats

    @property
    def size_m(self) -> float:
        return _size_m(self.flow.max())

    @property
    def is_shut(self) -> bool:
        return bool(self.flow.max() < _SHUT_FLOW)

    def cost(self, prices: StationPriceOptions) -> float:
        return station_cost(prices, self.site, self.flow.max())

    def cautions(self) -> list[str]:
        if self.is_shut:
            return ["stays shut: closing the pipe does the same"]
        found = []
        if self.drop_m.max() < 0.01:
            blocks = self.flow.min() < _SHUT_FLOW
            found.append(
                "never throttles: a check valve does the same" if blocks else "stays wide open and saves nothing"
            )
        index = (self.outlet_head_m - self.site.elevation_m + _ATMOSPHERE_LESS_VAPOUR_M) / np.maximum(self.drop_m, 1e-6)
        if (least := np.nanmin(index[self.flow >= _SHUT_FLOW])) < _LEAST_CAVITATION_INDEX:
            found.append(f"may cavitate (index {least:.2f}): use two stages or an anti-cavitation trim")
        if self.drop_m.max() >= 0.01 and self.flow.min() < max(_HUNTING_VELOCITY * math.pi / 4 * self.size_m**2, 1e-4):
            found.append("barely flows at times, and may hunt: consider a small bypass valve")
        return found


def duty(network: Network, site: Site, run: Run, place: int | None = None) -> Duty:
    """From a run of design.inp, or from a live run in which the valve was installed at `place`."""
    name = valve_id(network, site)
    if place is None:
        link = run.network.link_index[name]
        flow, inlet, outlet = (
            run.flow[:, link],
            run.head_m[:, run.network.start[link]],
            run.head_m[:, run.network.end[link]],
        )
    else:
        flow, inlet, outlet = (
            site.direction * run.flow[:, site.link],
            run.inlet_head_m[:, place],
            run.outlet_head_m[:, place],
        )
    upstream, downstream, at = (
        network.node_ids[network.host_of[node]] for node in (site.upstream, site.downstream, site.node)
    )
    return Duty(
        network.link_ids[site.link],
        name,
        upstream,
        downstream,
        at,
        site,
        np.maximum(flow, 0.0),
        np.fmax(inlet - outlet, 0.0),
        outlet,
    )


def saving_in_words(before: Figures, after: Figures, display: Display) -> str:
    """Such as "cuts leakage from 100 m³/day to 80 m³/day (20 % saved)"."""
    if before.leakage_m3_per_day > 0:
        saved = 100 * (1 - after.leakage_m3_per_day / before.leakage_m3_per_day)
        return (
            f"leakage goes from {display.show(before.leakage_m3_per_day, 'daily')} to "
            f"{display.show(after.leakage_m3_per_day, 'daily')} ({readable(abs(saved))} % {'saved' if saved >= 0 else 'more'})"
        )
    pressures = (display.show(figures.mean_pressure_m or 0.0, "pressure") for figures in (before, after))
    return "mean pressure goes from {} to {}".format(*pressures)


def saved_per_year(before: Figures, after: Figures) -> float:
    return (before.leakage_m3_per_day - after.leakage_m3_per_day) * DAYS_PER_YEAR


def saved_percent(before: Figures, after: Figures) -> float | None:
    return 100 * (1 - after.leakage_m3_per_day / before.leakage_m3_per_day) if before.leakage_m3_per_day else None


def payback_years(cost: float, yearly_gain: float) -> float | None:
    return cost / yearly_gain if yearly_gain > 1e-6 else None
