"""The parts of a network into which all flow is metered, and what each takes at night."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.network import graph
from pressure_tool.network.model import Network, Tank
from pressure_tool.studies.common.observed.operating_state import sensor_columns
from pressure_tool.studies.watch_leaks.search.calendar import SLOT_S
from pressure_tool.studies.watch_leaks.search.slots import Slots
from pressure_tool.units import HOUR

_NIGHT = slice(2 * HOUR // SLOT_S, 4 * HOUR // SLOT_S + 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class MeteredZone:
    name: str  # after the meters that feed it
    junctions: Ints
    signs: dict[int, int]  # by a meter's column: 1 if its link is drawn into the zone, and -1 if out of it
    tanks: dict[int, Tank]  # by the column of the level

    def night_flow(self, network: Network, sensors: Sequence[Sensor], slots: Slots) -> float:
        """In m³/s: what comes in, less what its tanks store. NaN where those are not read together."""
        means = slots.means[_NIGHT]
        inflow = means[:, list(self.signs)] @ list(self.signs.values())
        stored_m3 = np.zeros(len(means))
        for column, tank in self.tanks.items():
            stored_m3 += _volume_m3(
                tank, means[:, column] + sensors[column].datum_m(network) - network.elevation_m[tank.node]
            )

        is_read = ~np.isnan(inflow + stored_m3)
        if is_read.sum() <= bool(self.tanks):
            return np.nan
        inflow = inflow[is_read]
        if not self.tanks:
            return float(inflow.mean())
        # From each reading to the next. The median passes over the interval in which a pump switches.
        storing = np.diff(stored_m3[is_read]) / np.diff(slots.wall_s[_NIGHT][is_read])
        return float(np.median((inflow[:-1] + inflow[1:]) / 2 - storing))


def metered_zones(network: Network, sensors: Sequence[Sensor]) -> list[MeteredZone]:
    """Those with consumers, without a reservoir, and with the level of each tank read. The largest first."""
    meters = sensor_columns(sensors, range(network.link_count), "flow")
    levels = sensor_columns(sensors, network.tank_nodes, "level", "head")
    shut = [
        link for link, status in network.fixed_status.items() if status == "CLOSED" and link not in network.controlled
    ]
    passable = np.ones(network.link_count, bool)
    passable[[*meters, *shut]] = False
    labels = graph.components(network, passable)

    zones = []
    for label in set(labels[np.flatnonzero(network.has_demand)]) - set(labels[network.reservoir_nodes]):
        is_inside = labels == label
        signs = {
            column: int(is_inside[network.end[link]]) - int(is_inside[network.start[link]])
            for link, column in meters.items()
        }
        signs = {column: sign for column, sign in signs.items() if sign}
        tanks = [tank for tank in network.tanks if is_inside[tank.node]]
        if signs and all(tank.node in levels for tank in tanks):
            feeds = [column for column, sign in signs.items() if sign > 0] or list(signs)
            zones.append(
                MeteredZone(
                    name=" + ".join(sensors[column].id for column in feeds),
                    junctions=np.flatnonzero(is_inside[: network.junction_count]),
                    signs=signs,
                    tanks={levels[tank.node]: tank for tank in tanks},
                )
            )
    return sorted(zones, key=lambda zone: (-len(zone.junctions), zone.junctions[0]))


def _volume_m3(tank: Tank, level_m: Floats) -> Floats:
    if tank.volume_curve:
        levels_m, volumes_m3 = np.array(tank.volume_curve).T
        return np.interp(level_m, levels_m, volumes_m3)
    return tank.area_m2 * level_m
