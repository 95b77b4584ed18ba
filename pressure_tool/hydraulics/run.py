"""What a solver returns: arrays with a row for each hydraulic step, in SI."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site

_LEAST_DURATION_S = 1e-9  # steps that stand for no time have shares of zero


class State(IntEnum):
    """EPANET's own link states. Those up to CLOSED carry no flow."""

    PUMP_STALLED = 0
    TANK_BLOCKED = 1  # its tank is full or empty
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4  # a valve that regulates


class LinkState(NamedTuple):
    """What the controls have made of a link."""

    link: str
    is_open: bool
    setting: float  # a pump's speed, or a valve's setting in the file's units; 0 for none


@dataclass(frozen=True, eq=False)
class Instant:
    """One moment, to be solved on its own with the tanks and the controlled links held."""

    time_s: int
    duration_s: float  # the time that it stands for
    tank_levels_m: tuple[float, ...] = ()
    link_states: tuple[LinkState, ...] = ()  # of two for one link, the later holds
    inlet_heads_m: Mapping[int, float] = field(default_factory=dict)  # by reservoir, in place of the file's
    demand_factor: float = 1.0
    draws: Mapping[int, float] = field(default_factory=dict)  # m³/s taken at a junction whatever its pressure


@dataclass(frozen=True, eq=False)
class Run:
    """Flows are in m³/s."""

    network: Network
    accuracy: float  # the loosest that any step needed
    remarks: tuple[str, ...]
    added_valves: tuple[Site, ...]  # inserted by applied edits; a pipe is ACTIVE while its valve is

    time_s: Ints
    duration_s: Floats  # how long each solution holds; a single instant stands for a day
    head_m: Floats  # by node; NaN where it is cut off
    required: Floats  # by junction; negative for an inflow
    delivered: Floats
    leakage: Floats
    flow: Floats  # by link, in its drawn direction
    state: Ints  # by link, a State
    device_setting: Floats  # of the pumps and valves, in link order and the file's units
    pump_power_kw: Floats  # by pump

    # By installed valve. Its flow and state are those of its link.
    inlet_head_m: Floats
    outlet_head_m: Floats
    valve_state: Ints
    valve_setting_m: Floats  # where a controller set it; otherwise NaN

    def __len__(self) -> int:
        return len(self.time_s)

    @cached_property
    def pressure_m(self) -> Floats:
        """By step and junction."""
        count = self.network.junction_count
        return self.head_m[:, :count] - self.network.elevation_m[:count]

    @cached_property
    def share(self) -> Floats:
        """Each step's share of the time."""
        return self.duration_s / max(self.duration_s.sum(), _LEAST_DURATION_S)

    @cached_property
    def tank_level_m(self) -> Floats:
        """By step and tank."""
        nodes = self.network.tank_nodes
        return self.head_m[:, nodes] - self.network.elevation_m[nodes]

    def ever_open(self) -> Flags:
        """By link: whether it can carry water at some step."""
        return self.state.max(axis=0) > State.CLOSED

    def setting_of(self, link: int) -> Floats:
        """By step: a pump's speed, or a valve's setting in the file's units."""
        devices_before = np.count_nonzero(~self.network.is_pipe[:link])
        return self.device_setting[:, devices_before]

    def take(self, steps: Ints, duration_s: Floats | None = None) -> "Run":
        """Only these steps, which may be given other durations."""
        arrays: dict[str, Any] = {name: getattr(self, name)[steps] for name in _BY_STEP}
        if duration_s is not None:
            arrays["duration_s"] = duration_s
        return replace(self, **arrays)

    def without_valves(self) -> "Run":
        """As if the installed valves were part of the network."""
        none: Any = np.zeros((len(self), 0))
        return replace(self, inlet_head_m=none, outlet_head_m=none, valve_state=none, valve_setting_m=none)

    def instant(self, step: int, duration_s: float) -> Instant:
        """What it takes to solve this step again on its own."""
        return Instant(
            time_s=int(self.time_s[step]),
            duration_s=duration_s,
            tank_levels_m=tuple(self.tank_level_m[step]),
            link_states=tuple(self._link_state(step, link) for link in sorted(self.network.controlled)),
        )

    def _link_state(self, step: int, link: int) -> LinkState:
        return LinkState(
            link=self.network.link_ids[link],
            is_open=bool(self.state[step, link] != State.CLOSED),
            setting=0.0 if self.network.is_pipe[link] else self.setting_of(link)[step],
        )


_BY_STEP = [item.name for item in fields(Run) if item.type in (Floats, Ints)]


def inflow_to(network: Network, flow: Floats, nodes: Ints) -> Floats:
    """The net flow into each of these nodes, by step."""
    inflow = np.zeros((len(flow), len(nodes)))
    for column, node in enumerate(nodes):
        arriving = flow[:, network.end == node].sum(axis=1)
        leaving = flow[:, network.start == node].sum(axis=1)
        inflow[:, column] = arriving - leaving
    return inflow


def joined(runs: Sequence[Run]) -> Run:
    """The steps of several runs in one. Only those of the first stand for any time."""
    first = runs[0]
    if len(runs) == 1:
        return first
    arrays: dict[str, Any] = {name: np.concatenate([getattr(run, name) for run in runs]) for name in _BY_STEP}
    arrays["duration_s"][len(first) :] = 0.0
    return replace(first, **arrays)
