"""The ways that water can take through a network with new valves and closures, and the zones that these make."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.network import graph
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.valves import Site

ONE_WAY_LINKS = (LinkKind.CHECK_PIPE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)


@dataclass(frozen=True, eq=False)
class Ways:
    """The flags are by link."""

    network: Network
    forward: Flags  # water can pass the way that it is drawn
    backward: Flags
    has_new_valve: Flags

    @classmethod
    def through(cls, network: Network, is_ever_open: Flags) -> "Ways":
        is_two_way = ~np.isin(network.link_kind, ONE_WAY_LINKS)
        return cls(network, is_ever_open, is_ever_open & is_two_way, np.zeros(network.link_count, bool))

    def with_design(self, sites: Iterable[Site], closed: Collection[int]) -> "Ways":
        forward = self.forward.copy()
        backward = self.backward.copy()
        has_new_valve = self.has_new_valve.copy()
        for site in sites:
            barred = backward if site.direction > 0 else forward
            barred[site.link] = False
            has_new_valve[site.link] = site.is_new
        forward[list(closed)] = backward[list(closed)] = False
        return replace(self, forward=forward, backward=backward, has_new_valve=has_new_valve)

    @property
    def is_open(self) -> Flags:
        return self.forward | self.backward

    @cached_property
    def supplied(self) -> Flags:
        """By node: whether water has a way to it from a tank or a reservoir."""
        return self._supplied_over(np.ones(self.network.link_count, bool))

    def _supplied_over(self, usable: Flags) -> Flags:
        no_inflows = np.zeros(self.network.junction_count, bool)
        return graph.supplied_nodes(self.network, self.forward & usable, self.backward & usable, no_inflows)

    @cached_property
    def zone_of(self) -> Ints:
        """A label for each node. Zones end at pumps, regulating valves and shut links. Each source is one of its own."""
        network = self.network
        joins_junctions = np.maximum(network.start, network.end) < network.junction_count
        return graph.zones(network, self.is_open & joins_junctions & ~self.has_new_valve)

    def inlets(self, members: Flags) -> list[int]:
        """The links by which water can reach these nodes, without having passed through them before."""
        start = self.network.start
        end = self.network.end
        has_own_supply = self._supplied_over(~members[start] & ~members[end]) & ~members
        leads_in = (self.forward & has_own_supply[start] & members[end]) | (
            self.backward & has_own_supply[end] & members[start]
        )
        return np.flatnonzero(leads_in).tolist()

    @cached_property
    def is_on_loop(self) -> Flags:
        return graph.links_on_loops(self.network, self.is_open)

    @cached_property
    def is_dead_end(self) -> Flags:
        """By junction: whether only one of its links is open."""
        network = self.network
        ends = np.concatenate([network.start[self.is_open], network.end[self.is_open]])
        return np.bincount(ends, minlength=network.node_count)[: network.junction_count] == 1
