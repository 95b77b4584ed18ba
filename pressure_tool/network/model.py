"""The network as SI arrays. Nodes and links are in EPANET's order: junctions first, otherwise as in the file."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import InputError
from pressure_tool.network.document import Document
from pressure_tool.units import FileUnits


class LinkKind(IntEnum):
    """Numbered as in the EPANET toolkit."""

    CHECK_PIPE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8
    PCV = 9


@dataclass(frozen=True)
class Settings:
    """[OPTIONS] and [TIMES], with EPANET's defaults."""

    units: FileUnits
    headloss: Literal["H-W", "D-W", "C-M"]
    viscosity_m2_per_s: float
    pressure_driven: bool
    no_flow_pressure_m: float
    required_pressure_m: float
    demand_exponent: float
    demand_multiplier: float
    default_pattern: str
    emitter_exponent: float
    accuracy: float
    trials: int
    duration_s: int
    hydraulic_step_s: int
    pattern_step_s: int
    pattern_start_s: int
    start_clock_s: int

    @property
    def roughness_unit(self) -> float:
        """The SI value of one of the file's units of roughness."""
        return self.units.factor("length") / 1000 if self.headloss == "D-W" else 1.0


class Demand(NamedTuple):
    junction: int
    base_m3_per_s: float
    pattern: str  # empty for the default pattern


@dataclass(frozen=True)
class Tank:
    node: int
    initial_level_m: float
    min_level_m: float
    max_level_m: float
    area_m2: float  # the mean, for a tank with a volume curve


@dataclass(frozen=True)
class Pump:
    curve: tuple[tuple[float, float], ...]  # flow and head; empty at constant power
    power_kw: float
    pattern: str


@dataclass(frozen=True, eq=False)
class Network:
    document: Document
    settings: Settings

    node_ids: tuple[str, ...]
    junction_count: int
    elevation_m: Floats  # a reservoir's is its base head
    hosts: Mapping[int, int]  # for each node that pressure-tool added beside a device: the user's node there
    tanks: tuple[Tank, ...]
    head_patterns: Mapping[int, str]
    demands: tuple[Demand, ...]
    patterns: Mapping[str, tuple[float, ...]]
    emitters: Floats  # m³/s per m^exponent, by junction

    link_ids: tuple[str, ...]
    link_kind: Ints
    start: Ints
    end: Ints
    length_m: Floats
    diameter_m: Floats
    roughness: Floats  # metres for Darcy-Weisbach
    minor_loss: Floats
    valve_setting: Floats  # in the file's units
    fixed_status: Mapping[int, str]  # OPEN or CLOSED, where the file says so
    pumps: Mapping[int, Pump]
    loss_curves: Mapping[int, tuple[tuple[float, float], ...]]  # of general purpose valves
    crack_area: Floats  # [LEAKAGE]: m² on the whole pipe
    crack_expansion: Floats  # and m² per m of head
    controlled: frozenset[int]  # links that a control or a rule acts on

    @property
    def name(self) -> str:
        return self.document.name

    @property
    def units(self) -> FileUnits:
        return self.settings.units

    @property
    def roughness_unit(self) -> float:
        return self.settings.roughness_unit

    @property
    def node_count(self) -> int:
        return len(self.node_ids)

    @property
    def link_count(self) -> int:
        return len(self.link_ids)

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.node_ids)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.link_ids)}

    @cached_property
    def is_pipe(self) -> Flags:
        return self.link_kind <= LinkKind.PIPE

    @cached_property
    def area_m2(self) -> Floats:
        """The cross-section of each link; zero for a pump."""
        return np.pi / 4 * self.diameter_m**2

    @cached_property
    def is_users_junction(self) -> Flags:
        own = np.ones(self.junction_count, bool)
        own[list(self.hosts)] = False
        return own

    @cached_property
    def tank_nodes(self) -> Ints:
        return np.array([tank.node for tank in self.tanks], int)

    @cached_property
    def has_demand(self) -> Flags:
        found = np.zeros(self.junction_count, bool)
        found[[demand.junction for demand in self.demands if demand.base_m3_per_s > 0]] = True
        return found

    @cached_property
    def host_of(self) -> Ints:
        host = np.arange(self.node_count)
        host[list(self.hosts)] = list(self.hosts.values())
        return host

    @cached_property
    def is_stub(self) -> Flags:
        """The token pipes that pressure-tool put between a device and the user's node."""
        return self.is_pipe & (self.host_of[self.start] == self.host_of[self.end])

    @cached_property
    def served_length_m(self) -> Floats:
        """Half the length of the pipes at each junction. A device does not move it off the user's junction."""
        half = np.where(self.is_pipe & ~self.is_stub, self.length_m / 2, 0.0)
        ends = self.host_of[np.concatenate([self.start, self.end])]
        return np.bincount(ends, np.tile(half, 2), self.node_count)[: self.junction_count].astype(float)

    def links_of_kind(self, kind: LinkKind) -> list[int]:
        return np.flatnonzero(self.link_kind == kind).tolist()

    def links_at(self, node: int) -> list[int]:
        return np.flatnonzero((self.start == node) | (self.end == node)).tolist()

    def node_kind(self, node: int) -> str:
        return "junction" if node < self.junction_count else "tank" if node in self.tank_nodes else "reservoir"

    def find_link(self, name: str, place: str) -> int:
        if name not in self.link_index:
            raise self.unknown(name, "link", place)
        return self.link_index[name]

    def find_junction(self, name: str, place: str) -> int:
        if name not in self.node_index:
            raise self.unknown(name, "node", place)
        if self.node_index[name] >= self.junction_count:
            raise InputError(f"{place}: '{name}' is a {self.node_kind(self.node_index[name])}. Name a junction.")
        return self.node_index[name]

    def unknown(self, name: str, what: Literal["node", "link", "node or link"], place: str) -> InputError:
        from difflib import get_close_matches

        names = (self.node_ids if "node" in what else ()) + (self.link_ids if "link" in what else ())
        near = [other for other in names if other.casefold() == name.casefold()]
        near = near or get_close_matches(name, names[:20_000], 3)
        remedy = f"Did you mean {' or '.join(dict.fromkeys(near))}?" if near else "Use an ID from the file."
        if name in self.node_index or name in self.link_index:
            remedy = f"That ID names a {'node' if name in self.node_index else 'link'}; give a {what}."
        return InputError(f"{place}: {self.name} has no {what} '{name}'. {remedy}")
