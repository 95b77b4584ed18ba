"""Regions with pressure to spare and few ways in, as minimum cuts.

A junction is worth what a lower head there saves, and each way into a region has a price. The region with the most
worth, less those prices, is the sink's side of a minimum cut.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import maximum_flow

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.network import graph
from pressure_tool.network.ways import ONE_WAY_LINKS
from pressure_tool.search.valves.linear_cost import head_weights
from pressure_tool.search.valves.response import Response

LEAST_SPARE_M = 0.1
_MOST_SPARE_M = 500.0  # also stands for the infinite slack of a junction that is owed nothing

# The capacities of a cut must be integers, so worth is counted in small units.
_TOTAL_WORTH = 10_000_000
_UNCUTTABLE = 10 * _TOTAL_WORTH

_HIGHEST_QUANTILE = 0.9
_QUANTILE_EXPONENT = 1.5  # crowds the quantiles towards the tight junctions


@dataclass(frozen=True, eq=False)
class Arcs:
    """The ways that water can take: each link in its drawn direction, then the two-way links against it."""

    link: Ints
    direction: Ints
    upstream: Ints
    downstream: Ints


class CutGraph:
    """The network as a graph to cut. Links that are always shut, or that have a valve already, are not in it.

    Attributes:
        gain_per_m: by node, the cost that a metre less of head saves.
        spare_m: by node, at its tightest step. Tanks and reservoirs have nothing to spare.
    """

    def __init__(self, response: Response, slack_m: Floats) -> None:
        network = response.problem.model.network
        self.network = network
        self.in_use = response.run.ever_open()
        self.in_use[[site.link for site in response.policy.sites]] = False

        forwards = np.flatnonzero(self.in_use)
        backwards = np.flatnonzero(self.in_use & ~np.isin(network.link_kind, ONE_WAY_LINKS))
        self.arcs = Arcs(
            link=np.concatenate([forwards, backwards]),
            direction=np.repeat([1, -1], [len(forwards), len(backwards)]),
            upstream=np.concatenate([network.start[forwards], network.end[backwards]]),
            downstream=np.concatenate([network.end[forwards], network.start[backwards]]),
        )

        for_sources = (0, network.node_count - network.junction_count)
        cost_per_m = head_weights(response).cost_per_m.sum(axis=0)
        self.gain_per_m = np.pad(np.maximum(cost_per_m, 0.0), for_sources)
        self.spare_m = np.pad(np.minimum(slack_m.min(axis=0), _MOST_SPARE_M), for_sources)

    def levels_m(self, count: int) -> Floats:
        """Of spare pressure, spread both by rank and by size, since a few tight junctions and a wide gap each matter."""
        could_gain = (self.spare_m > LEAST_SPARE_M) & (self.gain_per_m > 0)
        values = np.unique(self.spare_m[could_gain])
        if len(values) <= count:
            return values

        count_by_rank = count // 2
        count_by_size = count - count_by_rank
        quantiles = np.linspace(0, _HIGHEST_QUANTILE, count_by_rank) ** _QUANTILE_EXPONENT
        by_rank = np.quantile(values, quantiles)
        by_size = np.linspace(0, values[-1], count_by_size + 2)[1:-1]

        next_above = np.searchsorted(values, np.concatenate([by_rank, by_size]))
        return np.unique(values[np.minimum(next_above, len(values) - 1)])

    def best_region(self, eligible: Flags, prices: Floats) -> Flags:
        """The eligible nodes that are worth most, less the ways into them. It may be in several pieces.

        `prices` are by arc, as shares of what all the eligible nodes are worth. They may be infinite.
        """
        arcs = self.arcs
        source = self.network.node_count
        sink = source + 1

        # Nodes that are not eligible merge into the source.
        leads_in = eligible[arcs.downstream]
        arc_starts = np.where(eligible[arcs.upstream], arcs.upstream, source)[leads_in]

        # Each eligible node has an edge to the sink, which is cut, and its worth lost, if it is left outside.
        nodes = np.flatnonzero(eligible)
        worth = self.gain_per_m[nodes] / self.gain_per_m[nodes].sum()

        starts = np.concatenate([arc_starts, nodes])
        ends = np.concatenate([arcs.downstream[leads_in], np.full(len(nodes), sink)])
        capacity = np.minimum(_TOTAL_WORTH * np.concatenate([prices[leads_in], worth]), _UNCUTTABLE)
        return _sink_side(source, sink, starts, ends, capacity) & eligible

    def pieces(self, region: Flags) -> tuple[Ints, Ints]:
        """A label for each node, shared within each connected piece of the region; and the arcs that enter it."""
        network = self.network
        inner_links = self.in_use & region[network.start] & region[network.end]
        entering = np.flatnonzero(region[self.arcs.downstream] & ~region[self.arcs.upstream])
        return graph.components(network, inner_links), entering


def _sink_side(source: int, sink: int, starts: Ints, ends: Ints, capacity: Floats) -> Flags:
    """By node: whether a minimum cut parts it from the source. The source and the sink come after the nodes."""
    vertices = sink + 1
    capacities = graph.adjacency(vertices, starts, ends, capacity)
    capacities.data = np.minimum(capacities.data, _UNCUTTABLE).astype(np.int32)

    residual = (capacities - maximum_flow(capacities, source, sink).flow).tocoo()
    unsaturated = residual.data > 0
    source_side = graph.reachable(vertices, residual.row[unsaturated], residual.col[unsaturated], np.array([source]))
    return ~source_side[:source]
