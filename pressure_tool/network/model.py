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

Curve = tuple[tuple[float, float], ...]  # its points, as x and y
FixedStatus = Literal["OPEN", "CLOSED"]
HeadlossFormula = Literal["H-W", "D-W", "C-M"]  # Hazen-Williams, Darcy-Weisbach, Chezy-Manning
NodeKind = Literal["junction", "tank", "reservoir"]
Sought = Literal["node", "link", "node or link"]

_ROUGHNESS_UNITS_PER_LENGTH_UNIT = 1000  # Darcy-Weisbach roughness is in millimetres or millifeet
_MOST_IDS_COMPARED = 20_000  # with a mistyped one, which takes time
_MOST_IDS_SUGGESTED = 3


class LinkKind(IntEnum):
    """Numbered as in the EPANET toolkit."""

    CHECK_PIPE = 0  # a pipe with a check valve
    PIPE = 1
    PUMP = 2
    PRV = 3  # pressure reducing valve
    PSV = 4  # pressure sustaining valve
    PBV = 5  # pressure breaker valve
    FCV = 6  # flow control valve
    TCV = 7  # throttle control valve
    GPV = 8  # general purpose valve
    PCV = 9  # positional control valve


@dataclass(frozen=True)
class Settings:
    """[OPTIONS] and [TIMES], with EPANET's defaults."""

    units: FileUnits
    headloss: HeadlossFormula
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
    hydraulic_step_s: int  # no longer than the pattern step or the report step
    pattern_step_s: int
    pattern_start_s: int
    start_clock_s: int  # from midnight

    @property
    def roughness_unit(self) -> float:
        """The SI value of one of the file's units of roughness."""
        if self.headloss == "D-W":
            return self.units.factor("length") / _ROUGHNESS_UNITS_PER_LENGTH_UNIT
        return 1.0


class Demand(NamedTuple):
    """One of a junction's demands. A negative one is an inflow."""

    junction: int
    base_m3_per_s: float
    pattern: str  # empty for the default pattern


@dataclass(frozen=True)
class Tank:
    """Its levels count from the elevation of its node."""

    node: int
    initial_level_m: float
    min_level_m: float
    max_level_m: float
    area_m2: float  # the mean, for a tank with a volume curve
    volume_curve: Curve = ()  # m and m³


@dataclass(frozen=True)
class Pump:
    curve: Curve  # m³/s and m of head; empty at constant power
    power_kw: float  # zero for a pump with a curve
    pattern: str  # of its speed; empty for none


@dataclass(frozen=True, eq=False)
class Network:
    """A node or a link is known by its index in these arrays. IDs are for the user."""

    document: Document
    settings: Settings

    node_ids: tuple[str, ...]
    junction_count: int
    elevation_m: Floats  # a reservoir's is its base head
    hosts: Mapping[int, int]  # for each node that pressure-tool added beside a device: the user's node there
    tanks: tuple[Tank, ...]
    head_patterns: Mapping[int, str]  # by reservoir
    demands: tuple[Demand, ...]
    patterns: Mapping[str, tuple[float, ...]]
    emitters: Floats  # m³/s per m^exponent, by junction

    link_ids: tuple[str, ...]
    link_kind: Ints  # values of LinkKind
    start: Ints  # a node; flow is positive from it to the end
    end: Ints
    length_m: Floats  # zero for pumps and valves
    diameter_m: Floats
    roughness: Floats  # metres for Darcy-Weisbach
    minor_loss: Floats
    valve_setting: Floats  # in the file's units
    fixed_status: Mapping[int, FixedStatus]  # where the file says so
    pumps: Mapping[int, Pump]
    loss_curves: Mapping[int, Curve]  # of general purpose valves: m³/s and m of head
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
        """With or without a check valve."""
        return self.link_kind <= LinkKind.PIPE

    @cached_property
    def area_m2(self) -> Floats:
        """The cross-section of each link; zero for a pump."""
        return np.pi / 4 * self.diameter_m**2

    @cached_property
    def is_users_junction(self) -> Flags:
        """False for the junctions that pressure-tool added beside a device."""
        is_users = np.ones(self.junction_count, bool)
        is_users[list(self.hosts)] = False
        return is_users

    @cached_property
    def tank_nodes(self) -> Ints:
        return np.array([tank.node for tank in self.tanks], int)

    @cached_property
    def reservoir_nodes(self) -> Ints:
        return np.setdiff1d(np.arange(self.junction_count, self.node_count), self.tank_nodes)

    @cached_property
    def tank_min_level_m(self) -> Floats:
        return np.array([tank.min_level_m for tank in self.tanks])

    @cached_property
    def tank_range_m(self) -> Floats:
        """By tank: from its lowest level to its highest."""
        return np.array([tank.max_level_m - tank.min_level_m for tank in self.tanks])

    @cached_property
    def has_demand(self) -> Flags:
        """By junction. An inflow is no demand, nor is one whose pattern never draws anything."""
        never_drawn = {name for name, factors in self.patterns.items() if factors and max(factors) <= 0}
        consumers = [
            demand.junction
            for demand in self.demands
            if demand.base_m3_per_s > 0 and (demand.pattern or self.settings.default_pattern) not in never_drawn
        ]
        has_demand = np.zeros(self.junction_count, bool)
        has_demand[consumers] = True
        return has_demand

    @cached_property
    def host_of(self) -> Ints:
        """By node: the user's node that it stands beside, or itself."""
        host = np.arange(self.node_count)
        host[list(self.hosts)] = list(self.hosts.values())
        return host

    @cached_property
    def is_stub(self) -> Flags:
        """The token pipes that pressure-tool put between a device and the user's node."""
        ends_share_host = self.host_of[self.start] == self.host_of[self.end]
        return self.is_pipe & ends_share_host

    @cached_property
    def served_length_m(self) -> Floats:
        """Half the length of the pipes at each junction. A device does not move it off the user's junction."""
        is_real_pipe = self.is_pipe & ~self.is_stub
        half_m = np.where(is_real_pipe, self.length_m / 2, 0.0)
        both_ends = np.concatenate([self.start, self.end])
        by_node = np.bincount(self.host_of[both_ends], weights=np.tile(half_m, 2), minlength=self.node_count)
        return by_node[: self.junction_count].astype(float)

    def loss_coefficient(self, link: int) -> float:
        """Of a pipe or a TCV. A TCV's setting takes the place of its minor loss, unless its status is fixed."""
        is_set = self.link_kind[link] == LinkKind.TCV and link not in self.fixed_status
        return float(self.valve_setting[link] if is_set else self.minor_loss[link])

    def reservoir_head_m(self, node: int) -> Floats:
        """For each step of its pattern, or one value."""
        factors = self.patterns.get(self.head_patterns.get(node, "")) or (1.0,)
        return self.elevation_m[node] * np.array(factors)

    def links_of_kind(self, kind: LinkKind) -> list[int]:
        return np.flatnonzero(self.link_kind == kind).tolist()

    def links_at(self, node: int) -> list[int]:
        touches_node = (self.start == node) | (self.end == node)
        return np.flatnonzero(touches_node).tolist()

    def node_kind(self, node: int) -> NodeKind:
        if node < self.junction_count:
            return "junction"
        if node in self.tank_nodes:
            return "tank"
        return "reservoir"

    def find_link(self, name: str, place: str) -> int:
        """The index of a link that the user named. `place` is the option or the line, to begin a refusal."""
        if name not in self.link_index:
            raise self.unknown(name, "link", place)
        return self.link_index[name]

    def find_junction(self, name: str, place: str) -> int:
        """As `find_link`. A tank or a reservoir is refused."""
        if name not in self.node_index:
            raise self.unknown(name, "node", place)
        node = self.node_index[name]
        if node >= self.junction_count:
            raise InputError(f"{place}: '{name}' is a {self.node_kind(node)}. Name a junction.")
        return node

    def unknown(self, name: str, what: Sought, place: str) -> InputError:
        """The refusal of an ID that the network lacks, with what the user may have meant."""
        similar = self._similar_ids(name, what)
        if name in self.node_index:
            remedy = f"That ID names a node; give a {what}."
        elif name in self.link_index:
            remedy = f"That ID names a link; give a {what}."
        elif similar:
            remedy = f"Did you mean {' or '.join(similar)}?"
        else:
            remedy = "Use an ID from the file."
        return InputError(f"{place}: {self.name} has no {what} '{name}'. {remedy}")

    def _similar_ids(self, name: str, what: Sought) -> list[str]:
        """Those that differ only in letter case; failing that, the closest in spelling."""
        from difflib import get_close_matches

        ids: list[str] = []
        if "node" in what:
            ids += self.node_ids
        if "link" in what:
            ids += self.link_ids

        similar = [other for other in ids if other.casefold() == name.casefold()]
        if not similar:
            similar = get_close_matches(name, ids[:_MOST_IDS_COMPARED], _MOST_IDS_SUGGESTED)
        return list(dict.fromkeys(similar))  # a node and a link may share an ID
