"""A place for every node, whether or not the file gives one."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from pressure_tool.arrays import Floats
from pressure_tool.network import geometry, graph
from pressure_tool.network.model import Network

_PIVOTS = 30
_MOST_REFINED = 300  # nodes


def node_places(network: Network) -> tuple[Floats, bool]:
    """x and y by node, and whether they are invented. A few missing ones go between their neighbours."""
    points = geometry.coordinates(network)
    missing = np.isnan(points[:, 0])
    if missing.mean() > 0.5 or not np.ptp(points[~missing], axis=0).any():
        return _schematic(network), True
    links = graph.adjacency(network.node_count, network.start, network.end)
    links = links + links.T
    while missing.any():
        known = links @ ~missing
        reached = missing & (known > 0)
        if not reached.any():
            points[missing] = points[~missing].min(axis=0)
            break
        points[reached] = (links @ np.nan_to_num(points))[reached] / known[reached, None]
        missing &= ~reached
    return points, False


def _schematic(network: Network) -> Floats:
    """Multidimensional scaling on the numbers of links to a few far-flung nodes. Small networks are then relaxed."""
    size = network.node_count
    links = graph.adjacency(size, network.start, network.end, np.ones(network.link_count))

    def hops(nodes: int | None) -> Floats:
        found = dijkstra(links, directed=False, indices=nodes, unweighted=True)
        return np.where(np.isfinite(found), found, found[np.isfinite(found)].max() + 2)

    rows = [hops(size - 1)]
    while len(rows) < min(_PIVOTS, size):
        rows.append(hops(int(np.min(rows, axis=0).argmax())))
    squares = np.array(rows).T ** 2
    squares -= squares.mean(axis=0) + squares.mean(axis=1, keepdims=True) - squares.mean()
    left, values, _ = np.linalg.svd(squares, full_matrices=False)
    points = left[:, :2] * np.sqrt(values[:2])
    points /= max(np.hypot(*(points[network.start] - points[network.end]).T).mean(), 1e-12)
    points += np.random.default_rng(0).normal(0, 0.1, points.shape)  # twins would coincide
    if size <= _MOST_REFINED:
        wanted = hops(None)
        weights = 1 / np.where(wanted > 0, wanted, np.inf) ** 2
        flat = points @ [1, 1j]
        for _ in range(60):
            apart = flat[:, None] - flat
            flat = (
                flat + (weights * (flat + wanted * apart / (np.abs(apart) + 1e-12))).sum(axis=1) / weights.sum(axis=1)
            ) / 2
        points = np.column_stack([flat.real, flat.imag])
    return (100 * points).round(2)
