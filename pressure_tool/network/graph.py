"""Graph searches on the network."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.network.model import LinkKind, Network

_TOKEN_LENGTH_M = 1e-6  # added to each link, so that no pump or valve is an edge of weight zero
_KINDS_WITHIN_A_ZONE = (LinkKind.PIPE, LinkKind.CHECK_PIPE, LinkKind.TCV, LinkKind.PCV)


def adjacency(size: int, start: Ints, end: Ints, weights: Floats | Ints | None = None) -> csr_array:
    """A graph of `size` nodes with an edge from each start to its end. Parallel edges add their weights."""
    if weights is None:
        weights = np.ones(len(start))
    rows = start.astype(np.int32)
    columns = end.astype(np.int32)
    return csr_array((weights, (rows, columns)), shape=(size, size))


def components(network: Network, passable: Flags) -> Ints:
    """A label for each node, shared by the nodes that passable links join."""
    graph = adjacency(network.node_count, network.start[passable], network.end[passable])
    _, labels = connected_components(graph, directed=False)
    return labels


def reachable(size: int, start: Ints, end: Ints, seeds: Ints) -> Flags:
    """The nodes that can be reached from the seeds along one-way edges."""
    # One search serves for all the seeds, from an extra node with an edge to each.
    root = size
    start = np.concatenate([start, np.full(len(seeds), root)])
    end = np.concatenate([end, seeds])
    graph = adjacency(size + 1, start, end)

    visited = breadth_first_order(graph, root, return_predecessors=False)
    is_reached = np.zeros(size + 1, bool)
    is_reached[visited] = True
    return is_reached[:size]


def supplied_nodes(network: Network, forward: Flags, backward: Flags, inflows: Flags) -> Flags:
    """The nodes that water can reach, given the way in which each link lets it pass.

    A junction with an inflow is a source too, but only while some open path ties its head to a tank or reservoir.
    """
    sources: Ints = np.arange(network.junction_count, network.node_count)
    if inflows.any():
        labels = components(network, forward | backward)
        wells = np.flatnonzero(inflows)
        has_head = np.isin(labels[wells], labels[sources])
        sources = np.concatenate([sources, wells[has_head]])

    start = np.concatenate([network.start[forward], network.end[backward]])
    end = np.concatenate([network.end[forward], network.start[backward]])
    return reachable(network.node_count, start, end, sources)


def islands(network: Network) -> list[int]:
    """One junction of each part that no link, open or closed, joins to a tank or reservoir."""
    every_link = np.ones(network.link_count, bool)
    labels = components(network, every_link)
    parts, first_nodes = np.unique(labels, return_index=True)
    has_source = np.isin(parts, labels[network.junction_count :])
    return first_nodes[~has_source].tolist()


def distances_m(network: Network, nodes: Ints) -> Floats:
    """Along the pipes, from each of these nodes to every node."""
    ends = np.column_stack([network.start, network.end])
    ends = np.sort(ends, axis=1)

    # Of parallel links, only the shortest counts.
    by_length = np.argsort(network.length_m, kind="stable")
    _, first_of_each_pair = np.unique(ends[by_length], axis=0, return_index=True)
    links = by_length[first_of_each_pair]

    start, end = ends[links].T
    length_m = network.length_m[links] + _TOKEN_LENGTH_M
    graph = adjacency(network.node_count, start, end, length_m)
    return dijkstra(graph, directed=False, indices=nodes)


def links_on_loops(network: Network, passable: Flags) -> Flags:
    """Those without which their ends are still joined. A path from one source to another counts as a loop."""
    all_sources = network.junction_count
    links_at: list[list[tuple[int, int]]] = [[] for _ in range(all_sources + 1)]
    starts = np.minimum(network.start, all_sources).tolist()
    ends = np.minimum(network.end, all_sources).tolist()
    for link in np.flatnonzero(passable).tolist():
        links_at[starts[link]].append((link, ends[link]))
        links_at[ends[link]].append((link, starts[link]))

    # Tarjan's search in depth: a link is on no loop if nothing beyond it leads back to before it.
    on_loop = passable.copy()
    depth = {all_sources: 0}
    least_depth_reached = {all_sources: 0}
    path = [(all_sources, -1, iter(links_at[all_sources]))]
    while path:
        node, entered_by, untried = path[-1]
        for link, neighbour in untried:
            if neighbour not in depth:
                depth[neighbour] = least_depth_reached[neighbour] = len(path)
                path.append((neighbour, link, iter(links_at[neighbour])))
                break
            if link != entered_by:
                least_depth_reached[node] = min(least_depth_reached[node], depth[neighbour])
        else:
            path.pop()
            if path:
                parent = path[-1][0]
                on_loop[entered_by] = least_depth_reached[node] <= depth[parent]
                least_depth_reached[parent] = min(least_depth_reached[parent], least_depth_reached[node])
    return on_loop


def zones(network: Network, passable: Flags) -> Ints:
    """Pressure zones: a label for each node, shared across open pipes and valves that only throttle."""
    is_within_zone = np.isin(network.link_kind, _KINDS_WITHIN_A_ZONE)
    return components(network, passable & is_within_zone)
