"""A point on the map for every node, whether or not the file gives one."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pressure_tool.arrays import Floats
from pressure_tool.network import geometry, graph
from pressure_tool.network.model import Network

# A schematic is laid out in hops, so that a link is about 1 long.
_MOST_PIVOTS = 30
_HOPS_BETWEEN_PARTS = 2  # a node that no path reaches is this much farther than the farthest one that a path does
_JITTER_HOPS = 0.1
_JITTER_SEED = 0
_TINY_HOPS = 1e-12  # against dividing by zero
_MOST_NODES_RELAXED = 300  # relaxing takes every pair of nodes
_RELAXATION_ROUNDS = 60
_MAP_UNITS_PER_HOP = 100
_MAP_DECIMALS = 2


class Layout(NamedTuple):
    points: Floats  # x and y by node
    is_schematic: bool  # the points are invented


def node_places(network: Network) -> Layout:
    """The file's coordinates, with a few missing ones put between their neighbours; otherwise a schematic."""
    points = geometry.coordinates(network)
    is_placed = ~np.isnan(points[:, 0])
    if is_placed.mean() < geometry.LEAST_SHARE_PLACED or _all_coincide(points[is_placed]):
        return Layout(_schematic(network), is_schematic=True)

    _fill_in_missing(network, points)
    return Layout(points, is_schematic=False)


def _all_coincide(points: Floats) -> bool:
    return not np.ptp(points, axis=0).any()


def _fill_in_missing(network: Network, points: Floats) -> None:
    """Each goes to the mean of its placed neighbours, ring by ring. Those with no path to any go to a corner."""
    one_way = graph.adjacency(network.node_count, network.start, network.end)
    neighbours = one_way + one_way.T

    is_missing = np.isnan(points[:, 0])
    while is_missing.any():
        placed_neighbours = neighbours @ ~is_missing
        ring = is_missing & (placed_neighbours > 0)
        if not ring.any():
            points[is_missing] = points[~is_missing].min(axis=0)
            return

        sums = neighbours @ np.nan_to_num(points)
        points[ring] = sums[ring] / placed_neighbours[ring, None]
        is_missing &= ~ring


def _schematic(network: Network) -> Floats:
    """Multidimensional scaling on the numbers of links to a few far-flung nodes. Small networks are then relaxed."""
    links = graph.adjacency(network.node_count, network.start, network.end)
    points = _scaled_to_plane(_hops_to_pivots(links))

    along_x, along_y = (points[network.start] - points[network.end]).T
    mean_link = np.hypot(along_x, along_y).mean()
    points /= max(mean_link, _TINY_HOPS)

    # Nodes that are equally far from every pivot would coincide.
    random = np.random.default_rng(_JITTER_SEED)
    points += random.normal(0, _JITTER_HOPS, points.shape)

    if network.node_count <= _MOST_NODES_RELAXED:
        points = _relaxed(points, _hops(links, origin=None))
    return (_MAP_UNITS_PER_HOP * points).round(_MAP_DECIMALS)


def _hops(links: csr_array, origin: int | None) -> Floats:
    """The fewest links from the origin to each node; without an origin, between each two nodes."""
    hops = dijkstra(links, directed=False, indices=origin, unweighted=True)
    is_reached = np.isfinite(hops)
    beyond_all = hops[is_reached].max() + _HOPS_BETWEEN_PARTS
    return np.where(is_reached, hops, beyond_all)


def _hops_to_pivots(links: csr_array) -> Floats:
    """Nodes × pivots. The first pivot is the last source, and each next is the node farthest from all so far."""
    node_count = links.shape[0]
    by_pivot = [_hops(links, origin=node_count - 1)]
    while len(by_pivot) < min(_MOST_PIVOTS, node_count):
        to_nearest_pivot = np.min(by_pivot, axis=0)
        farthest = int(to_nearest_pivot.argmax())
        by_pivot.append(_hops(links, origin=farthest))
    return np.array(by_pivot).T


def _scaled_to_plane(distances: Floats) -> Floats:
    """x and y by node: the two main axes of the squared distances, centred by row and by column."""
    squares = distances**2
    pivot_means = squares.mean(axis=0)
    node_means = squares.mean(axis=1, keepdims=True)
    squares -= pivot_means + node_means - squares.mean()

    axes, strengths, _ = np.linalg.svd(squares, full_matrices=False)
    return axes[:, :2] * np.sqrt(strengths[:2])


def _relaxed(points: Floats, hops: Floats) -> Floats:
    """Moves the nodes until each two are about as far apart as they are hops. Near pairs count the most."""
    weights = 1 / np.where(hops > 0, hops, np.inf) ** 2
    total_weights = weights.sum(axis=1)

    positions = points @ [1, 1j]  # as complex numbers
    for _ in range(_RELAXATION_ROUNDS):
        offsets = positions[:, None] - positions
        # Each other node would have this one in its present direction, at the right distance.
        wished = positions + hops * offsets / (np.abs(offsets) + _TINY_HOPS)
        targets = (weights * wished).sum(axis=1) / total_weights
        positions = (positions + targets) / 2
    return np.column_stack([positions.real, positions.imag])
