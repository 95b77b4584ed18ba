"""What an engineer needs to order a valve: its duty, a size, a price, and its likely troubles."""

import math
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, valve_id
from pressure_tool.search.valves.design import SHUT_FLOW_M3_PER_S
from pressure_tool.search.valves.sizing import valve_size_m
from pressure_tool.studies.common.options.groups import StationPriceOptions
from pressure_tool.units import System

_MM_PER_M = 1000
_THROTTLING_DROP_M = 0.01

# A valve that is nearly shut cannot hold its setting steadily.
_HUNTING_VELOCITY_M_PER_S = 0.1
_HUNTING_FLOW_M3_PER_S = 1e-4

# The cavitation index is the outlet's absolute pressure, less the vapour pressure, over the head drop.
_ATMOSPHERE_LESS_VAPOUR_M = 10.1
_LEAST_CAVITATION_INDEX = 0.5
_LEAST_DROP_M = 1e-6  # keeps the index of an open valve finite


def station_cost(prices: StationPriceOptions, site: Site, greatest_flow: float, system: System) -> float:
    """One of the file's own valves costs nothing. One that is yet to be sized costs what its flow calls for."""
    if not site.is_new:
        return 0.0
    size_m = site.size.diameter_m if site.size else valve_size_m(greatest_flow, system)
    return prices.valve_cost + prices.valve_cost_per_mm * _MM_PER_M * size_m


@dataclass(frozen=True, eq=False, kw_only=True)
class Duty:
    """A valve through a run. The IDs of nodes and of `link` are the user's own."""

    site: Site
    link: str
    valve: str  # in design.inp
    from_node: str
    to_node: str
    at_node: str
    flow: Floats
    drop_m: Floats
    outlet_head_m: Floats
    size_m: float  # as it is simulated
    system: System = "si"  # of the standard sizes

    def cost(self, prices: StationPriceOptions) -> float:
        return station_cost(prices, self.site, self.flow.max(), self.system)

    def troubles(self) -> list[str]:
        """Each reads on from "The valve"."""
        if self.flow.max() < SHUT_FLOW_M3_PER_S:
            return ["stays shut: closing the pipe does the same, unless it is to stand by for a fire or a failure"]

        found = []
        throttles = self.drop_m.max() >= _THROTTLING_DROP_M
        if not throttles and self.flow.min() < SHUT_FLOW_M3_PER_S:
            found.append("never throttles: a check valve does the same")
        elif not throttles:
            found.append("stays wide open and saves nothing")

        index = self._least_cavitation_index()
        if index < _LEAST_CAVITATION_INDEX:
            found.append(f"may cavitate (index {index:.2f}): use two stages or an anti-cavitation trim")

        steady_flow = max(_HUNTING_VELOCITY_M_PER_S * math.pi / 4 * self.size_m**2, _HUNTING_FLOW_M3_PER_S)
        if throttles and self.flow.min() < steady_flow:
            found.append("barely flows at times, and may hunt: consider a small bypass valve")
        return found

    def _least_cavitation_index(self) -> float:
        above_vapour_m = self.outlet_head_m - self.site.elevation_m + _ATMOSPHERE_LESS_VAPOUR_M
        index = above_vapour_m / np.maximum(self.drop_m, _LEAST_DROP_M)
        return np.nanmin(index[self.flow >= SHUT_FLOW_M3_PER_S])


def duty(network: Network, site: Site, run: Run, installed_as: int | None = None) -> Duty:
    """From a run of design.inp, or from a search's run in which the valve had this number among those installed."""
    name = valve_id(network, site)
    if installed_as is None:
        link = run.network.link_index[name]
        flow = run.flow[:, link]
        inlet_head_m = run.head_m[:, run.network.start[link]]
        outlet_head_m = run.head_m[:, run.network.end[link]]
    else:
        flow = site.direction * run.flow[:, site.link]
        inlet_head_m = run.inlet_head_m[:, installed_as]
        outlet_head_m = run.outlet_head_m[:, installed_as]

    def users_node(node: int) -> str:
        return network.node_ids[network.host_of[node]]

    return Duty(
        site=site,
        link=network.link_ids[site.link],
        valve=name,
        from_node=users_node(site.upstream),
        to_node=users_node(site.downstream),
        at_node=users_node(site.node),
        flow=np.maximum(flow, 0.0),
        drop_m=np.fmax(inlet_head_m - outlet_head_m, 0.0),
        outlet_head_m=outlet_head_m,
        size_m=site.size.diameter_m if site.size else network.diameter_m[site.link],
        system=network.units.system,
    )
