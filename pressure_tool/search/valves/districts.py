"""Districts with pressure to spare that a few valves together would seal off, found as minimum cuts.

A junction is worth what a lower head there saves, and each pipe into a district costs a valve. The region with the
most worth, less its valves, is the sink's side of a minimum cut. Each level of spare pressure and each price of a
valve gives another region.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import maximum_flow

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.run import State
from pressure_tool.network import graph
from pressure_tool.network.model import LinkKind
from pressure_tool.search.valves.linear_cost import head_weights
from pressure_tool.search.valves.response import Response

LEAST_INLETS = 2  # a district on one pipe is an ordinary candidate

_ONE_WAY_LINKS = (LinkKind.CHECK_PIPE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)
_LEAST_SPARE_M = 0.1
_MOST_SPARE_M = 500.0  # also stands for the infinite slack of a junction that is owed nothing

# The capacities of a cut must be integers, so worth is counted in small units.
_TOTAL_WORTH = 10_000_000
_UNCUTTABLE = 10 * _TOTAL_WORTH
_DEAREST_VALVE = _TOTAL_WORTH / 2.5  # two of them can still pay; each further price is half the one before

_HIGHEST_QUANTILE = 0.9
_QUANTILE_EXPONENT = 1.5  # crowds the quantiles towards the tight junctions


class Inlet(NamedTuple):
    link: int
    direction: int  # into the district: 1 is the way the link is drawn


@dataclass(frozen=True)
class District:
    inlets: tuple[Inlet, ...]
    spare_m: float  # at its tightest junction
    gain: float  # in cost, if all of it were lowered by that much


def districts(
    response: Response, allowed: Flags, most_inlets: int, levels: int, slack_m: Floats | None = None
) -> list[District]:
    """The best first, from `levels` levels of spare pressure and as many prices of a valve.

    `slack_m`, by step and junction, replaces that of the response.
    """
    cuts = _Cuts(response, allowed, response.slack_m if slack_m is None else slack_m)
    found: dict[tuple[Inlet, ...], District] = {}
    for region in cuts.regions(levels):
        for district in cuts.districts_in(region, most_inlets):
            found.setdefault(district.inlets, district)
    return sorted(found.values(), key=lambda district: -district.gain)


@dataclass(frozen=True, eq=False)
class _Arcs:
    """The ways that water can take: each link in its drawn direction, then the two-way links against it."""

    link: Ints
    direction: Ints
    upstream: Ints
    downstream: Ints
    carries_water: Flags  # at any step


def _arcs(response: Response, in_use: Flags) -> _Arcs:
    network = response.problem.model.network
    forwards = np.flatnonzero(in_use)
    backwards = np.flatnonzero(in_use & ~np.isin(network.link_kind, _ONE_WAY_LINKS))
    link = np.concatenate([forwards, backwards])
    direction = np.repeat([1, -1], [len(forwards), len(backwards)])

    return _Arcs(
        link=link,
        direction=direction,
        upstream=np.concatenate([network.start[forwards], network.end[backwards]]),
        downstream=np.concatenate([network.end[forwards], network.start[backwards]]),
        carries_water=(response.run.flow[:, link] * direction).max(axis=0) > 0,
    )


class _Cuts:
    """The network as a graph to cut. Links that are always shut, or that have a valve already, are not in it."""

    def __init__(self, response: Response, allowed: Flags, slack_m: Floats) -> None:
        network = response.problem.model.network
        self._network = network

        self._in_use: Flags = response.run.state.max(axis=0) > State.CLOSED
        self._in_use[[site.link for site in response.policy.sites]] = False
        self._arcs = _arcs(response, self._in_use)
        self._takes_valve = allowed[self._arcs.link]

        # By node. Tanks and reservoirs have nothing to spare.
        for_sources = (0, network.node_count - network.junction_count)
        cost_per_m = head_weights(response).cost_per_m.sum(axis=0)
        self._gain_per_m = np.pad(np.maximum(cost_per_m, 0.0), for_sources)
        self._spare_m = np.pad(np.minimum(slack_m.min(axis=0), _MOST_SPARE_M), for_sources)

    def regions(self, levels: int) -> Iterator[Flags]:
        """The nodes of each distinct best region. A region may be in several pieces."""
        could_gain = (self._spare_m > _LEAST_SPARE_M) & (self._gain_per_m > 0)
        valve_prices = _DEAREST_VALVE / 2.0 ** np.arange(levels)

        seen = set()
        for level_m in _spread_levels(self._spare_m[could_gain], levels):
            for region in self._best_regions(self._spare_m >= level_m, valve_prices):
                if region.tobytes() not in seen:
                    seen.add(region.tobytes())
                    yield region

    def _best_regions(self, eligible: Flags, valve_prices: Floats) -> Iterator[Flags]:
        """For each price, the eligible nodes that are worth most, less the valves around them."""
        arcs = self._arcs
        source = self._network.node_count
        sink = source + 1

        # Nodes that are not eligible merge into the source. An arc that is cut needs a valve.
        leads_in = eligible[arcs.downstream]
        arc_starts = np.where(eligible[arcs.upstream], arcs.upstream, source)[leads_in]
        arc_ends = arcs.downstream[leads_in]
        takes_valve = self._takes_valve[leads_in]

        # Each eligible node has an edge to the sink, which is cut, and its worth lost, if it is left outside.
        nodes = np.flatnonzero(eligible)
        worth = self._gain_per_m[nodes] / self._gain_per_m[nodes].sum() * _TOTAL_WORTH

        starts = np.concatenate([arc_starts, nodes])
        ends = np.concatenate([arc_ends, np.full(len(nodes), sink)])
        for price in valve_prices:
            capacity = np.concatenate([np.where(takes_valve, price, _UNCUTTABLE), worth])
            yield _sink_side(source, sink, starts, ends, capacity) & eligible

    def districts_in(self, region: Flags, most_inlets: int) -> Iterator[District]:
        """Each connected piece with a valve on every way in, and with one only where water enters now."""
        network = self._network
        arcs = self._arcs
        inner_links = self._in_use & region[network.start] & region[network.end]
        piece_of_node = graph.components(network, inner_links)
        entering = np.flatnonzero(region[arcs.downstream] & ~region[arcs.upstream])
        piece_entered = piece_of_node[arcs.downstream[entering]]

        for piece in np.unique(piece_entered):
            ways_in = entering[piece_entered == piece]
            feeding = ways_in[arcs.carries_water[ways_in]]
            for inlet_arcs in (ways_in, feeding):
                if LEAST_INLETS <= len(inlet_arcs) <= most_inlets and self._takes_valve[inlet_arcs].all():
                    yield self._district(inlet_arcs, members=piece_of_node == piece)

    def _district(self, inlet_arcs: Ints, members: Flags) -> District:
        inlets = [Inlet(int(self._arcs.link[arc]), int(self._arcs.direction[arc])) for arc in inlet_arcs]
        spare_m = float(self._spare_m[members].min())
        gain_per_m = float(self._gain_per_m[members].sum())
        return District(inlets=tuple(sorted(inlets)), spare_m=spare_m, gain=spare_m * gain_per_m)


def _spread_levels(spare_m: Floats, count: int) -> Floats:
    """Some of these values, spread both by rank and by size, since a few tight junctions and a wide gap each matter."""
    values = np.unique(spare_m)
    if len(values) <= count:
        return values

    count_by_rank = count // 2
    count_by_size = count - count_by_rank
    quantiles = np.linspace(0, _HIGHEST_QUANTILE, count_by_rank) ** _QUANTILE_EXPONENT
    by_rank = np.quantile(values, quantiles)
    by_size = np.linspace(0, values[-1], count_by_size + 2)[1:-1]

    next_above = np.searchsorted(values, np.concatenate([by_rank, by_size]))
    return np.unique(values[np.minimum(next_above, len(values) - 1)])


def _sink_side(source: int, sink: int, starts: Ints, ends: Ints, capacity: Floats) -> Flags:
    """By node: whether a minimum cut parts it from the source. The source and the sink come after the nodes."""
    vertices = sink + 1
    capacities = graph.adjacency(vertices, starts, ends, capacity)
    capacities.data = np.minimum(capacities.data, _UNCUTTABLE).astype(np.int32)

    residual = (capacities - maximum_flow(capacities, source, sink).flow).tocoo()
    unsaturated = residual.data > 0
    source_side = graph.reachable(vertices, residual.row[unsaturated], residual.col[unsaturated], np.array([source]))
    return ~source_side[:source]
