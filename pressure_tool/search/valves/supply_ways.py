"""Low ground can be sealed off only if the high ground keeps a way to a source that does not lead through it."""

from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from pressure_tool.arrays import Flags, Ints
from pressure_tool.network import graph
from pressure_tool.network.ways import Ways
from pressure_tool.search.valves.response import Response

# The length of a way counts each pipe's over the square of its diameter.
_DETOUR_FACTOR = 50  # times as long on low ground
_TOKEN_LENGTH = 1e-3  # of a pump or a valve
_LEAST_FLOW_M3_S = 1e-9


class SupplyWays:
    """Each method takes the low nodes, and leaves out those that lie on the ways to all the others."""

    def __init__(self, response: Response) -> None:
        self._network = response.problem.model.network
        self._run = response.run
        self._ways = Ways.through(self._network, response.run.ever_open()).with_design(response.policy.sites, closed=())

    def off_the_busiest(self, is_low: Flags) -> Flags:
        """High ground keeps the way that brings it most water now."""
        return ~_with_their_suppliers(~is_low, self._main_suppliers)

    def off_the_shortest(self, is_low: Flags) -> Flags:
        """High ground keeps its shortest way round the low ground."""
        network = self._network
        ways = self._ways
        links = np.concatenate([np.flatnonzero(ways.forward), np.flatnonzero(ways.backward)])
        upstream = np.concatenate([network.start[ways.forward], network.end[ways.backward]])
        downstream = np.concatenate([network.end[ways.forward], network.start[ways.backward]])

        length = network.length_m / np.where(network.is_pipe, network.diameter_m**2, 1.0) + _TOKEN_LENGTH
        weights = length[links] * np.where(is_low[downstream], _DETOUR_FACTOR, 1)
        sources = np.arange(network.junction_count, network.node_count)
        roads = graph.adjacency(network.node_count, upstream, downstream, weights)
        _, before, _ = dijkstra(roads, indices=sources, return_predecessors=True, min_only=True)
        return ~_with_their_suppliers(~is_low, np.where(before < 0, np.arange(network.node_count), before))

    @cached_property
    def _main_suppliers(self) -> Ints:
        """By node: the neighbour that sends it most water, or itself."""
        network = self._network
        flow = self._run.share @ self._run.flow
        upstream = np.where(flow > 0, network.start, network.end)
        downstream = np.where(flow > 0, network.end, network.start)
        least_first = np.argsort(np.abs(flow), kind="stable")
        least_first = least_first[np.abs(flow[least_first]) > _LEAST_FLOW_M3_S]

        supplier = np.arange(network.node_count)
        supplier[downstream[least_first]] = upstream[least_first]
        return supplier


def _with_their_suppliers(nodes: Flags, supplier: Ints) -> Flags:
    """These nodes, and all that lie on their ways from a source. Each round looks twice as far upstream."""
    nodes = nodes.copy()
    for _ in range(len(nodes).bit_length()):
        nodes[supplier[nodes]] = True
        supplier = supplier[supplier]
    return nodes
