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
        """In m³/s: what comes in, less what its tanks store. NaN where one of those is not read."""
        flow = 0.0
        for column, sign in self.signs.items():
            values = slots.means[_NIGHT, column]
            flow += sign * np.nanmean(values) if not np.isnan(values).all() else np.nan
        for column, tank in self.tanks.items():
            level_m = slots.means[_NIGHT, column] + sensors[column].datum_m(network) - network.elevation_m[tank.node]
            flow -= _rate(slots.wall_s[_NIGHT], _volume_m3(tank, level_m))
        return float(flow)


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


def _rate(time_s: Floats, values: Floats) -> float:
    """From the first that is read to the last."""
    read = np.flatnonzero(~np.isnan(values))
    if len(read) <= 1:
        return np.nan
    return (values[read[-1]] - values[read[0]]) / (time_s[read[-1]] - time_s[read[0]])
