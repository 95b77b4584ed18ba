"""What a solver returns: arrays with a row for each hydraulic step, in SI."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.network.model import Network


class State(IntEnum):
    """EPANET's own link states. Those up to CLOSED carry no flow."""

    PUMP_STALLED = 0
    TANK_BLOCKED = 1
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4


@dataclass(frozen=True, eq=False)
class Instant:
    """One moment, to be solved on its own with the tanks and the controlled links held."""

    time_s: int
    duration_s: float  # the time that it stands for
    tank_levels_m: tuple[float, ...] = ()
    link_states: tuple[tuple[str, bool, float], ...] = ()  # link, is open, speed or setting in the file's units
    demand_factor: float = 1.0
    draws: Mapping[int, float] = field(default_factory=dict)  # m³/s taken at a junction whatever its pressure


@dataclass(frozen=True, eq=False)
class Run:
    network: Network
    accuracy: float  # the loosest that any step needed
    remarks: tuple[str, ...]

    time_s: Ints
    duration_s: Floats  # how long each solution holds; a single instant stands for a day
    head_m: Floats  # NaN where a node is cut off
    required: Floats  # by junction; negative for an inflow
    delivered: Floats
    leakage: Floats
    flow: Floats
    state: Ints
    device_setting: Floats  # of the pumps and valves, in link order and the file's units
    pump_power_kw: Floats  # of all pumps together

    # By installed valve. Its flow and state are those of its link.
    inlet_head_m: Floats
    outlet_head_m: Floats
    valve_state: Ints
    valve_setting_m: Floats  # where a controller set it; otherwise NaN

    def __len__(self) -> int:
        return len(self.time_s)

    @cached_property
    def pressure_m(self) -> Floats:
        """By junction."""
        count = self.network.junction_count
        return self.head_m[:, :count] - self.network.elevation_m[:count]

    @cached_property
    def share(self) -> Floats:
        """Each step's share of the time."""
        return self.duration_s / max(self.duration_s.sum(), 1e-9)

    @cached_property
    def tank_level_m(self) -> Floats:
        nodes = self.network.tank_nodes
        return self.head_m[:, nodes] - self.network.elevation_m[nodes]

    def setting_of(self, link: int) -> Floats:
        return self.device_setting[:, np.count_nonzero(~self.network.is_pipe[:link])]

    def take(self, steps: Ints, duration_s: Floats | None = None) -> "Run":
        rows: dict[str, Any] = {item.name: getattr(self, item.name)[steps] for item in fields(self)[3:]}
        if duration_s is not None:
            rows["duration_s"] = duration_s
        return replace(self, **rows)

    def without_valves(self) -> "Run":
        """As if the installed valves were part of the network."""
        none: Any = np.zeros((len(self), 0))
        return replace(self, inlet_head_m=none, outlet_head_m=none, valve_state=none, valve_setting_m=none)

    def instant(self, step: int, duration_s: float) -> Instant:
        network = self.network
        states = tuple(
            (
                network.link_ids[link],
                bool(self.state[step, link] != State.CLOSED),
                0.0 if network.is_pipe[link] else self.setting_of(link)[step],
            )
            for link in sorted(network.controlled)
        )
        return Instant(int(self.time_s[step]), duration_s, tuple(self.tank_level_m[step]), states)


def inflow_to(network: Network, flow: Floats, nodes: Ints) -> Floats:
    """The net flow into each of these nodes, by step."""
    inflow = np.zeros((len(flow), len(nodes)))
    for place, node in enumerate(nodes):
        inflow[:, place] = flow[:, network.end == node].sum(1) - flow[:, network.start == node].sum(1)
    return inflow


def joined(runs: Sequence[Run]) -> Run:
    """The steps of several runs in one. Only those of the first stand for any time."""
    if len(runs) == 1:
        return runs[0]
    rows: dict[str, Any] = {
        item.name: np.concatenate([getattr(run, item.name) for run in runs]) for item in fields(Run)[3:]
    }
    rows["duration_s"][len(runs[0]) :] = 0.0
    return replace(runs[0], **rows)
