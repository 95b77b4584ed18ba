"""What the fit may change, and the edits and instants that some values of it come to."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Instant
from pressure_tool.network import edits
from pressure_tool.network.draft import number
from pressure_tool.network.model import Network
from pressure_tool.studies.calibrate.groups import Groups
from pressure_tool.studies.calibrate.search.background import Background
from pressure_tool.studies.calibrate.search.inlets import Inlet, head_at_m, own_value_m
from pressure_tool.studies.calibrate.search.roughness import Roughness
from pressure_tool.units import DAY, HOUR

_PATTERN_MEMORY_S = 1.5 * HOUR  # over which the errors of a pattern are alike
_ROUGHNESS_DIGITS = 5
_LARGE_CONSUMER_SHARE = 0.01  # of all demand


class Part(Enum):
    """A set of unknowns with one prior."""

    ALL_PIPES = auto()  # the three add up to each pipe's smoothing
    GROUPS = auto()
    EACH_PIPE = auto()
    DEMAND = auto()  # ln of a factor
    CONSUMERS = auto()  # the same, for each large one
    PATTERN = auto()  # see `Unknowns.pattern_basis`
    LEAKAGE = auto()  # m³/s more at the usual pressure
    EXPONENT = auto()


class Throttle(NamedTuple):
    """Its value is ln of the loss coefficient that is added."""

    link: int
    of: str = "throttle"  # keeps it apart from other keys with the same number


Unknown = Part | Throttle | Inlet  # an inlet's value is the metres by which it is higher
ROUGHNESS = (Part.ALL_PIPES, Part.GROUPS, Part.EACH_PIPE)


@dataclass(frozen=True)
class Values:
    """Of the unknowns that are fitted, as changes from the model. All others stay as the model has them."""

    of: Mapping[Unknown, Floats]
    shut: frozenset[int] = frozenset()
    offset: frozenset[int] = frozenset()  # gauges that are off by a constant, or by a factor

    def single(self, unknown: Unknown) -> float:
        return float(self.of[unknown][0]) if unknown in self.of else 0.0

    @property
    def throttles(self) -> dict[int, float]:
        """By link, the loss coefficient that is added: infinite where it is shut."""
        throttled = {each.link: math.exp(self.single(each)) for each in self.of if isinstance(each, Throttle)}
        return throttled | dict.fromkeys(sorted(self.shut), math.inf)

    @property
    def inlets(self) -> list[Inlet]:
        return [each for each in self.of if isinstance(each, Inlet)]

    def with_(self, unknown: Unknown, value: float = 0.0) -> "Values":
        return replace(self, of={**self.of, unknown: np.array([value])})

    def with_own_roughness(self) -> "Values":
        return replace(self, of={key: values * (key not in ROUGHNESS) for key, values in self.of.items()})

    def without(self, *unknowns: Unknown) -> "Values":
        return replace(self, of={key: values for key, values in self.of.items() if key not in unknowns})

    def throttled(self, link: int, coefficient: float) -> "Values":
        """0 opens it, and infinity shuts it."""
        opened = replace(self.without(Throttle(link)), shut=self.shut - {link})
        if coefficient == math.inf:
            return replace(opened, shut=opened.shut | {link})
        return opened.with_(Throttle(link), math.log(coefficient)) if coefficient else opened


class Unknowns:
    def __init__(self, network: Network, groups: Groups, background: Background, inlets: Sequence[Inlet]) -> None:
        self.network = network
        self.groups = groups
        self.roughness = Roughness(network, groups.pipes)
        self.background = background
        self.inlets = inlets
        step_s = network.settings.pattern_step_s
        self.can_fit_pattern = DAY % step_s == 0 and step_s < DAY
        self.slot_s = HOUR if HOUR % step_s == 0 or not self.can_fit_pattern else step_s  # each has its own factor

    @cached_property
    def mean_demands(self) -> Floats:
        """By junction, without any inflow."""
        network = self.network
        factors = {name: sum(each) / len(each) for name, each in network.patterns.items() if each}
        demands = np.zeros(network.junction_count)
        for junction, base, pattern in network.demands:
            demands[junction] += max(base * factors.get(pattern or network.settings.default_pattern, 1.0), 0.0)
        return demands * network.settings.demand_multiplier

    @cached_property
    def consumers(self) -> Ints:
        """The junctions whose demand is large enough to have a factor of its own."""
        return np.flatnonzero(self.mean_demands > _LARGE_CONSUMER_SHARE * self.mean_demands.sum())

    def as_modelled(self, parts: Sequence[Part]) -> Values:
        sizes = {
            Part.GROUPS: len(self.groups.names),
            Part.EACH_PIPE: len(self.groups.pipes),
            Part.CONSUMERS: len(self.consumers),
            Part.PATTERN: len(self.pattern_basis),
        }
        return Values({part: np.zeros(sizes.get(part, 1)) for part in parts})

    @cached_property
    def pattern_basis(self) -> Floats:
        """Takes independent unknowns to ln of each slot's factor: alike in neighbouring slots, and 0 on average."""
        starts_s = np.arange(0, DAY, self.slot_s)
        apart_s = np.abs(starts_s[:, None] - starts_s)
        basis = np.linalg.cholesky(np.exp(-np.minimum(apart_s, DAY - apart_s) / _PATTERN_MEMORY_S))
        return basis - basis.mean(axis=0)

    def slots(self, time_s: Ints) -> Ints:
        return (time_s + self.network.settings.pattern_start_s) % DAY // self.slot_s

    def smoothing(self, values: Values) -> Floats:
        """By pipe."""
        if Part.EACH_PIPE not in values.of:
            return np.zeros(len(self.groups.pipes))
        return values.of[Part.ALL_PIPES] + values.of[Part.GROUPS][self.groups.of_pipe] + values.of[Part.EACH_PIPE]

    def log_pattern(self, values: Values) -> Floats:
        """By slot."""
        return self.pattern_basis @ values.of.get(Part.PATTERN, np.zeros(len(self.pattern_basis)))

    def instants(self, values: Values, own: Sequence[Instant], slots: Sequence[Ints]) -> tuple[Instant, ...]:
        """With the demands and the reservoirs' heads. Each instant stands for some times, which lie in these slots."""
        log_factors = values.single(Part.DEMAND) + self.log_pattern(values)
        reservoirs = {inlet.node: values.single(inlet) for inlet in values.inlets if inlet.link is None}
        instants = []
        for instant, own_slots in zip(own, slots, strict=True):
            heads_m = {node: head_at_m(self.network, node, instant.time_s) + rise for node, rise in reservoirs.items()}
            factor = math.exp(log_factors[own_slots].mean())
            instants.append(replace(instant, demand_factor=factor, inlet_heads_m={**instant.inlet_heads_m, **heads_m}))
        return tuple(instants)

    def live_edits(self, values: Values) -> list[edits.Edit]:
        """Of all but what the instants hold."""
        return self._edits(values, self.roughness.values(self.smoothing(values)))

    def written_edits(self, values: Values) -> list[edits.Edit]:
        """Of all."""
        network = self.network
        changes = self._edits(values, self.written_roughness(values))
        if Part.DEMAND in values.of:
            multiplier = network.settings.demand_multiplier * math.exp(values.single(Part.DEMAND))
            changes.append(edits.SetOptions({"DEMAND MULTIPLIER": number(round(multiplier, 6))}))
        if Part.PATTERN in values.of:
            factors = np.repeat(np.exp(self.log_pattern(values)), self.slot_s // network.settings.pattern_step_s)
            changes.append(edits.ScaleDemandPatterns(tuple(factors.tolist())))
        for inlet in values.inlets:
            if inlet.link is None:
                heads_m = network.reservoir_head_m(inlet.node) + values.single(inlet)
                changes.append(edits.SetInletHead(inlet.id, tuple(heads_m.tolist())))
        return changes

    def written_roughness(self, values: Values) -> Floats:
        """By pipe, with no more digits than mean anything."""
        unit = self.network.roughness_unit
        if Part.EACH_PIPE not in values.of:
            return self.network.roughness[self.groups.pipes]
        exact = self.roughness.values(self.smoothing(values)) / unit
        return np.array([float(f"{each:.{_ROUGHNESS_DIGITS}g}") for each in exact.tolist()]) * unit

    def _edits(self, values: Values, roughness: Floats) -> list[edits.Edit]:
        network = self.network
        ids = network.link_ids
        changes: list[edits.Edit] = []
        if Part.LEAKAGE in values.of:  # first, since another exponent needs the text
            changes.append(self.background.edit(values.single(Part.LEAKAGE), values.single(Part.EXPONENT)))
        if Part.EACH_PIPE in values.of:
            sizes = map(edits.PipeSize, network.diameter_m[self.groups.pipes].tolist(), roughness.tolist())
            changes.append(edits.ResizePipes(dict(zip(self._pipe_ids, sizes, strict=True))))
        if Part.CONSUMERS in values.of:
            names = [network.node_ids[junction] for junction in self.consumers]
            changes.append(
                edits.ScaleDemands(dict(zip(names, np.exp(values.of[Part.CONSUMERS]).tolist(), strict=True)))
            )
        if added := {ids[link]: each for link, each in values.throttles.items() if link not in values.shut}:
            changes.append(edits.ThrottleLinks(added))
        if values.shut:
            changes.append(edits.CloseLinks(tuple(ids[link] for link in sorted(values.shut))))
        for inlet in values.inlets:
            if inlet.link is not None:
                changes.append(edits.SetValve(inlet.id, max(own_value_m(network, inlet) + values.single(inlet), 0.0)))
        return changes

    @cached_property
    def _pipe_ids(self) -> list[str]:
        return [self.network.link_ids[pipe] for pipe in self.groups.pipes]
