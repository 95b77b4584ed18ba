"""Where a new tie could run: in a straight line between two nearby junctions, or from a junction to a pipe."""

from collections.abc import Iterator, Set
from itertools import chain

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.network.model import Network
from pressure_tool.studies.emergency_connect.search.site_map import SiteMap, distance_m, neighbours, tie_length_m
from pressure_tool.studies.emergency_connect.search.taps import routes_to_pipes
from pressure_tool.studies.emergency_connect.search.ties import Route
from pressure_tool.studies.emergency_connect.search.zones import PressureZones

_MOST_ROUTES = 400

# For the rough capacity by which routes are compared.
_AMPLE_HEAD_M = 20.0  # more than this across a tie counts for nothing; a receiver that is cut off has this much
_ADDED_LENGTH_M = 500  # to a tie's own, so that the capacity of a very short one stays bounded


def new_routes(site_map: SiteMap, zones: PressureZones, splittable: Flags, max_length_m: float) -> list[Route]:
    """`splittable` marks the links that a tie may tap."""
    routes = set(_between_junctions(site_map, zones, max_length_m))
    routes.update(routes_to_pipes(site_map, zones, splittable, max_length_m))
    return _shortest_and_strongest(site_map.network, zones, routes)


def _between_junctions(site_map: SiteMap, zones: PressureZones, max_length_m: float) -> Iterator[Route]:
    junctions = site_map.junctions
    points_m = site_map.points_m
    for sides in zones.boundaries(receivers=junctions, donors=junctions):
        receivers = junctions[sides.receivers]
        donors = junctions[sides.donors]
        near = neighbours(points_m[receivers], points_m[donors], max_length_m)
        near_receivers = receivers[near.in_points]
        near_donors = donors[near.in_others]

        is_useful = zones.could_feed(near_donors, near_receivers)
        for donor, receiver in zip(near_donors[is_useful].tolist(), near_receivers[is_useful].tolist(), strict=True):
            length_m = tie_length_m(distance_m(points_m[donor], points_m[receiver]))
            yield Route(donor=donor, receiver=receiver, length_m=length_m)


def _shortest_and_strongest(network: Network, zones: PressureZones, routes: Set[Route]) -> list[Route]:
    """By turns the next shortest and the next of those that could carry most, until there are enough."""
    shortest = sorted(routes, key=lambda route: (route.length_m, route.donor, route.receiver, str(route.tap)))

    widest_m = _widest_pipes_m(network)
    strongest = sorted(shortest, key=lambda route: _capacity(route, zones, widest_m), reverse=True)

    by_turns = chain.from_iterable(zip(shortest, strongest, strict=True))
    return list(dict.fromkeys(by_turns))[:_MOST_ROUTES]


def _widest_pipes_m(network: Network) -> Floats:
    """By node: the diameter of the widest pipe that meets it."""
    widest_m = np.zeros(network.node_count)
    for ends in (network.start, network.end):
        np.maximum.at(widest_m, ends, network.diameter_m * network.is_pipe)
    return widest_m


def _capacity(route: Route, zones: PressureZones, widest_m: Floats) -> float:
    """In proportion to a flow: the section of the narrower end's mains, times the root of the hydraulic gradient."""
    gain_m = zones.head_m[route.donor] - zones.head_m[route.receiver]
    # A tap stands at its pipe's nearer end, whose head may lie below the receiver's.
    head_m = np.clip(np.nan_to_num(gain_m, nan=_AMPLE_HEAD_M), 0.0, _AMPLE_HEAD_M)
    gradient = head_m / (route.length_m + _ADDED_LENGTH_M)
    diameter_m = min(widest_m[route.donor], widest_m[route.receiver])
    return float(diameter_m**2 * gradient**0.5)
