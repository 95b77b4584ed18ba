"""The network as it lies on the ground, in metres, for drawing new ties."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pressure_tool.arrays import Floats, Ints
from pressure_tool.network import geometry
from pressure_tool.network.model import Network

_NEIGHBOURS = 12  # that each junction may be tied to, across one boundary
_REACH_MARGIN_M = 1e-6  # the tree leaves out points that lie exactly at its bound
_LENGTH_DECIMALS = 1
_SHORTEST_TIE_M = 1.0


class SiteMap:
    """`scale` turns the file's x and y into metres."""

    def __init__(self, network: Network, scale: tuple[float, float]) -> None:
        self.network = network
        self.scale = scale
        self.points_m = geometry.coordinates(network) * scale  # by node

        is_drawn = ~np.isnan(self.points_m[: network.junction_count, 0])
        self.junctions = np.flatnonzero(network.is_users_junction & is_drawn)  # at which a tie may end


class Neighbours(NamedTuple):
    """Pairs, as indices in two lists of points."""

    in_points: Ints
    in_others: Ints


def neighbours(points_m: Floats, others_m: Floats, reach_m: float) -> Neighbours:
    """Each point with its nearest few others."""
    if not len(points_m) or not len(others_m):
        return Neighbours(np.zeros(0, int), np.zeros(0, int))

    tree = KDTree(others_m)
    apart_m, nearest = tree.query(points_m, _NEIGHBOURS, distance_upper_bound=reach_m + _REACH_MARGIN_M)
    rows, columns = np.nonzero(np.isfinite(apart_m))
    return Neighbours(in_points=rows, in_others=nearest[rows, columns])


def distance_m(first_m: Floats, second_m: Floats) -> float:
    east_m, north_m = first_m - second_m
    return float(np.hypot(east_m, north_m))


def tie_length_m(straight_m: float) -> float:
    """The length of pipe to lay over this distance."""
    return max(round(straight_m, _LENGTH_DECIMALS), _SHORTEST_TIE_M)
