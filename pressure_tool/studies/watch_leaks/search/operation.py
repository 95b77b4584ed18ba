"""How the network was run in each slot: its tanks, inlets and switched links, as far as they are read."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pressure_tool.arrays import TINY, Floats
from pressure_tool.hydraulics.model import Model
from pressure_tool.measurements.model_clock import pattern_cycle_s
from pressure_tool.studies.common.observed.operating_state import link_states, modelled_instants, sensor_columns
from pressure_tool.studies.watch_leaks.search.calendar import DAYS_A_WEEK, SLOT_S, SLOTS_A_DAY
from pressure_tool.studies.watch_leaks.search.instruments import Instruments
from pressure_tool.studies.watch_leaks.search.setup import AT_THE_BRIM_SHARE, Setup
from pressure_tool.studies.watch_leaks.search.slots import Slots
from pressure_tool.units import DAY

_LONGEST_BRIDGED_GAP = 4  # slots
_MOST_OTHER_STATES = 6
_LEVEL_TOLERANCE_SHARE = 0.1  # of a tank's range: a reading further outside it is no level

_Running = Mapping[int, bool]  # by link


class Operation:
    def __init__(self, model: Model, instruments: Instruments) -> None:
        """`model` has all its controls. Where they act on anything but pumps with meters, it is run to see how."""
        network = self._network = model.network
        sensors = instruments.sensors
        self._instruments = instruments
        self._cycle_s = pattern_cycle_s(network)
        self._tank_columns = sensor_columns(sensors, network.tank_nodes, "level", "head")
        self._inlet_columns = sensor_columns(sensors, network.reservoir_nodes, "head")
        self._link_columns = sensor_columns(sensors, network.pumps, "flow")
        self._link_columns |= sensor_columns(sensors, range(network.link_count), "status")

        self._run_s = min(math.lcm(self._cycle_s, DAY), DAYS_A_WEEK * DAY)
        is_all_read = all(link in network.pumps and link in self._link_columns for link in network.controlled)
        times_s = np.arange(0, self._run_s, SLOT_S) + SLOT_S // 2
        self._modelled = modelled_instants(model, times_s, until_s=0 if is_all_read else self._run_s)
        self._usual_states = self._by_frequency()

    @property
    def unread_links(self) -> list[int]:
        """Those that switch, and have neither a meter nor a status."""
        switching = {link for link, is_on in self._usual_states[0].items() if link in self._network.pumps}
        switching |= {
            link for state in self._usual_states for link in state if state[link] != self._usual_states[0][link]
        }
        return sorted(switching - self._link_columns.keys())

    @property
    def unread_tanks(self) -> list[int]:
        return [tank.node for tank in self._network.tanks if tank.node not in self._tank_columns]

    def model_time_s(self, wall_s: Floats) -> list[int]:
        return (np.round(wall_s - self._instruments.model_start_s).astype(int) % self._cycle_s).tolist()

    def setups(self, slots: Slots) -> list[Setup]:
        """By slot."""
        network = self._network
        levels_m = {tank.node: self._levels_m(slots, number) for number, tank in enumerate(network.tanks)}
        heads_m = {node: _bridged(slots.means[:, column]) for node, column in self._inlet_columns.items()}
        is_on = {link: self._is_on(slots, link, column) for link, column in self._link_columns.items()}
        half_full_m = network.tank_min_level_m + network.tank_range_m / 2

        setups = []
        for slot, time_s in enumerate(self.model_time_s(slots.wall_s)):
            into_run_s = (slots.wall_s[slot] - self._instruments.model_start_s) % self._run_s
            modelled = self._modelled[int(into_run_s // SLOT_S)]
            read = {link: bool(states[slot]) for link, states in is_on.items() if not np.isnan(states[slot])}
            likeliest, *others = (link_states(network, modelled, each) for each in self._possible_states(read))

            level_m = np.array([series[slot] for series in levels_m.values()])
            instant = replace(
                modelled,
                time_s=time_s,
                duration_s=float(SLOT_S),
                tank_levels_m=tuple(np.where(np.isnan(level_m), half_full_m, level_m).tolist()),
                inlet_heads_m={node: float(each[slot]) for node, each in heads_m.items() if not np.isnan(each[slot])},
                link_states=likeliest,
            )
            unread = tuple(node for node, series in (levels_m | heads_m).items() if np.isnan(series[slot]))
            setup = Setup(instant, unread, tuple(others))
            # A level at the brim is cut off there, and so may be off by any error of its sensor.
            brimming = network.tank_nodes[list(setup.at_the_brim(network))].tolist() if network.tanks else []
            setups.append(setup._replace(unread_sources=tuple(sorted({*unread, *brimming}))))
        return setups

    def _by_frequency(self) -> list[_Running]:
        """The states that the controlled links take together in the model's own run, the most usual first."""
        index = self._network.link_index
        counts = Counter(
            tuple((index[state.link], state.is_open) for state in each.link_states) for each in self._modelled
        )
        return [dict(states) for states, _ in counts.most_common()]

    def _possible_states(self, read: _Running) -> list[_Running]:
        """The model's own that agree with what is read, and those with one unread pump switched. The likeliest first."""
        agreeing = [
            usual for usual in self._usual_states if all(usual.get(link, on) == on for link, on in read.items())
        ]
        states = [{**usual, **read} for usual in agreeing or self._usual_states[:1]]
        likeliest = states[0]
        for link in sorted(
            {*self._link_columns, *(self._network.controlled & self._network.pumps.keys())} - read.keys()
        ):
            switched = {**likeliest, link: not likeliest.get(link, link not in self._network.fixed_status)}
            if switched not in states:
                states.append(switched)
        return list(states[: 1 + _MOST_OTHER_STATES])

    def _is_on(self, slots: Slots, link: int, column: int) -> Floats:
        """By slot: 1 or 0, and NaN where it is not read or switches."""
        least = self._instruments.running_flow[link] if self._instruments.sensors[column].is_flow else 0.0
        is_read = ~np.isnan(slots.means[:, column])
        share_on = np.mean([slots.lowest[:, column] > least, slots.highest[:, column] > least], axis=0)
        share_on = _bridged(np.where(is_read, share_on, np.nan))
        return np.where(np.isin(share_on, (0, 1)), share_on, np.nan)

    def _levels_m(self, slots: Slots, number: int) -> Floats:
        """By slot. Only a tank that is exactly full or empty shuts its pipes, and one that reads nearly so likely is."""
        network = self._network
        tank = network.tanks[number]
        if tank.node not in self._tank_columns:
            return np.full(SLOTS_A_DAY, np.nan)
        column = self._tank_columns[tank.node]
        head_m = slots.means[:, column] + self._instruments.sensors[column].datum_m(network)
        share = (head_m - network.elevation_m[tank.node] - tank.min_level_m) / max(network.tank_range_m[number], TINY)

        share = _bridged(np.where(np.abs(share - share.clip(0, 1)) > _LEVEL_TOLERANCE_SHARE, np.nan, share))
        levels_m = tank.min_level_m + share * network.tank_range_m[number]
        levels_m[share < AT_THE_BRIM_SHARE] = tank.min_level_m
        levels_m[share > 1 - AT_THE_BRIM_SHARE] = tank.max_level_m
        return levels_m


def _bridged(by_slot: Floats) -> Floats:
    """With short gaps between two readings filled by straight lines."""
    read = np.flatnonzero(~np.isnan(by_slot))
    if not len(read):
        return by_slot
    slots = np.arange(len(by_slot))
    bounds = np.concatenate([[-np.inf], read, [np.inf]])
    following = np.searchsorted(read, slots) + 1
    is_short = bounds[following] - bounds[following - 1] <= _LONGEST_BRIDGED_GAP + 1
    return np.where(is_short, np.interp(slots, read, by_slot[read]), by_slot)
