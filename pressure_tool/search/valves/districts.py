"""Districts with pressure to spare that a few valves together would seal off, found as minimum cuts."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import maximum_flow

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.run import State
from pressure_tool.network import graph
from pressure_tool.network.model import LinkKind
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.trust_region import head_weights

_TOTAL = 10_000_000  # capacities are integers
_UNCUTTABLE = 10 * _TOTAL


@dataclass(frozen=True)
class District:
    inlets: tuple[tuple[int, int], ...]  # each pipe, and the direction into the district
    spare_m: float
    gain: float


def districts(
    response: Response, allowed: Flags, most_inlets: int, levels: int, slack_m: Floats | None = None
) -> list[District]:
    """For several levels of spare pressure and prices per valve: the region that is worth most, less its valves."""
    network, run = response.problem.model.network, response.run
    size, count = network.node_count, network.junction_count
    weight = np.pad(np.maximum(head_weights(response)[0].sum(axis=0), 0.0), (0, size - count))
    slack_m = response.slack_m if slack_m is None else slack_m
    spare = np.pad(np.minimum(slack_m.min(axis=0), 500.0), (0, size - count))
    regulated = np.zeros(network.link_count, bool)
    regulated[[site.link for site in response.policy.sites]] = True
    in_use = (run.state > State.CLOSED).any(axis=0) & ~regulated
    two_way = in_use & ~np.isin(network.link_kind, (LinkKind.CHECK_PIPE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV))
    links = np.concatenate([np.flatnonzero(in_use), np.flatnonzero(two_way)])
    sign = np.repeat([1, -1], [in_use.sum(), two_way.sum()])
    tail = np.where(sign > 0, network.start[links], network.end[links])
    head = np.where(sign > 0, network.end[links], network.start[links])
    feeds = (run.flow[:, links] * sign).max(axis=0) > 0

    found: dict[tuple[tuple[int, int], ...], District] = {}
    seen = set()
    for level in _levels(spare[(spare > 0.1) & (weight > 0)], levels):
        eligible = spare >= level
        worth = weight * eligible / weight[eligible].sum() * _TOTAL
        # Nodes without enough spare pressure merge into the source; each other node pays the sink if left outside.
        starts = np.concatenate([np.where(eligible[tail], tail, size)[eligible[head]], np.flatnonzero(eligible)])
        ends = np.concatenate([head[eligible[head]], np.full(eligible.sum(), size + 1)])
        for price in _TOTAL / 2.5 / 2.0 ** np.arange(levels):
            capacity = np.concatenate([np.where(allowed[links], price, _UNCUTTABLE)[eligible[head]], worth[eligible]])
            inside = _sink_side(size, starts, ends, capacity) & eligible
            if inside.tobytes() in seen:
                continue
            seen.add(inside.tobytes())
            label = graph.components(network, in_use & inside[network.start] & inside[network.end])
            crossing = np.flatnonzero(inside[head] & ~inside[tail])
            for part in np.unique(label[head[crossing]]):
                inlets, members = crossing[label[head[crossing]] == part], label == part
                for chosen in (inlets, inlets[feeds[inlets]]):
                    if 2 <= len(chosen) <= most_inlets and allowed[links[chosen]].all():
                        key = tuple(sorted(zip(links[chosen].tolist(), sign[chosen].tolist(), strict=True)))
                        least = float(spare[members].min())
                        found.setdefault(key, District(key, least, least * float(weight[members].sum())))
    return sorted(found.values(), key=lambda district: -district.gain)


def _levels(spare: Floats, count: int) -> Floats:
    """Spread both by rank and by size, since a few tight junctions and a wide gap each matter."""
    values = np.unique(spare)
    if len(values) <= count:
        return values
    by_rank = np.quantile(values, np.linspace(0, 0.9, count // 2) ** 1.5)
    by_size = np.linspace(0, values[-1], count - count // 2 + 2)[1:-1]
    return np.unique(values[np.minimum(np.searchsorted(values, np.concatenate([by_rank, by_size])), len(values) - 1)])


def _sink_side(size: int, starts: Ints, ends: Ints, capacity: Floats) -> Flags:
    capacities = graph.adjacency(size + 2, starts, ends, capacity)
    capacities.data = np.minimum(capacities.data, _UNCUTTABLE).astype(np.int32)
    residual = (capacities - maximum_flow(capacities, size, size + 1).flow).tocoo()
    unsaturated = residual.data > 0
    return ~graph.reachable(size + 2, residual.row[unsaturated], residual.col[unsaturated], np.array([size]))[:size]
