"""Graph searches on the network."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.network.model import LinkKind, Network


def adjacency(size: int, start: Ints, end: Ints, weights: Floats | Ints | None = None) -> csr_array:
    values = np.ones(len(start)) if weights is None else weights
    return csr_array((values, (start.astype(np.int32), end.astype(np.int32))), shape=(size, size))


def components(network: Network, passable: Flags) -> Ints:
    """A label for each node, shared by the nodes that passable links join."""
    graph = adjacency(network.node_count, network.start[passable], network.end[passable])
    return connected_components(graph, directed=False)[1]


def reachable(size: int, start: Ints, end: Ints, seeds: Ints) -> Flags:
    """The nodes that can be reached from the seeds along one-way edges."""
    graph = adjacency(size + 1, np.concatenate([start, np.full(len(seeds), size)]), np.concatenate([end, seeds]))
    found = np.zeros(size + 1, bool)
    found[breadth_first_order(graph, size, return_predecessors=False)] = True
    return found[:size]


def supplied_nodes(network: Network, forward: Flags, backward: Flags, inflows: Flags) -> Flags:
    """The nodes that water can reach, given the way in which each link lets it pass.

    A junction with an inflow is a source too, but only while some open path ties its head to a tank or reservoir.
    """
    start = np.concatenate([network.start[forward], network.end[backward]])
    end = np.concatenate([network.end[forward], network.start[backward]])
    seeds: Ints = np.arange(network.junction_count, network.node_count)
    if inflows.any():
        label = components(network, forward | backward)
        wells = np.flatnonzero(inflows)
        seeds = np.concatenate([seeds, wells[np.isin(label[wells], label[seeds])]])
    return reachable(network.node_count, start, end, seeds)


def islands(network: Network) -> list[int]:
    """One junction of each part that no link, open or closed, joins to a tank or reservoir."""
    label = components(network, np.ones(network.link_count, bool))
    parts, first = np.unique(label, return_index=True)
    return first[~np.isin(parts, label[network.junction_count :])].tolist()


def distances_m(network: Network, nodes: Ints) -> Floats:
    """Along the pipes, from each of these nodes to every node."""
    ends = np.sort(np.column_stack([network.start, network.end]), axis=1)
    order = np.argsort(network.length_m, kind="stable")
    shortest = order[np.unique(ends[order], axis=0, return_index=True)[1]]  # of parallel links
    graph = adjacency(network.node_count, ends[shortest, 0], ends[shortest, 1], network.length_m[shortest] + 1e-6)
    return dijkstra(graph, directed=False, indices=nodes)


def zones(network: Network, passable: Flags) -> Ints:
    """Pressure zones: a label for each node, shared across open pipes and valves that only throttle."""
    kinds = (LinkKind.PIPE, LinkKind.CHECK_PIPE, LinkKind.TCV, LinkKind.PCV)
    return components(network, passable & np.isin(network.link_kind, kinds))
