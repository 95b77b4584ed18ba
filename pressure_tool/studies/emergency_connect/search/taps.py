"""Routes between a junction and the nearest point of a pipe, which the tie then splits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.network import geometry
from pressure_tool.network.model import LinkKind
from pressure_tool.studies.emergency_connect.search.site_map import SiteMap, distance_m, neighbours, tie_length_m
from pressure_tool.studies.emergency_connect.search.ties import Route, Tap
from pressure_tool.studies.emergency_connect.search.zones import PressureZones

# A tap must be clearly shorter than a tie to either end of its pipe, and lie clear of both.
_MOST_SHARE_OF_DIRECT_LENGTH = 0.98
_FIRST_FRACTION = 0.01
_LAST_FRACTION = 0.99

_MIDWAY = 0.5
_FRACTION_DECIMALS = 4
_LEAST_DIVISOR = 1e-12  # for a leg, or a whole pipe, that is drawn without length


class _NearestPoint(NamedTuple):
    """Of a pipe's drawn line."""

    point_m: Floats
    leg: int  # the straight piece that it is on
    fraction: float  # of the whole line, from its start


def routes_to_pipes(site_map: SiteMap, zones: PressureZones, splittable: Flags, max_length_m: float) -> Iterator[Route]:
    """A pipe is taken to have the zone and the head of its start."""
    network = site_map.network
    junctions = site_map.junctions
    is_drawn = np.isin(network.start, junctions) & np.isin(network.end, junctions)
    pipes = np.flatnonzero(splittable & (network.link_kind == LinkKind.PIPE) & is_drawn)
    finder = _TapFinder(site_map, zones, max_length_m, longest_pipe_m=network.length_m[pipes].max(initial=0.0))

    for sides in zones.boundaries(receivers=junctions, donors=network.start[pipes]):
        yield from finder.routes(junctions[sides.receivers], pipes[sides.donors], pipe_is_donor=True)
    for sides in zones.boundaries(receivers=network.start[pipes], donors=junctions):
        yield from finder.routes(junctions[sides.donors], pipes[sides.receivers], pipe_is_donor=False)


class _TapFinder:
    def __init__(self, site_map: SiteMap, zones: PressureZones, max_length_m: float, longest_pipe_m: float) -> None:
        self._map = site_map
        self._network = site_map.network
        self._zones = zones
        self._vertices = geometry.vertices(site_map.network)
        self._max_length_m = max_length_m
        self._reach_m = max_length_m + longest_pipe_m / 2  # to the middle of a pipe

    def routes(self, junctions: Ints, pipes: Ints, *, pipe_is_donor: bool) -> Iterator[Route]:
        """From each of these junctions to the nearest few of these pipes."""
        network = self._network
        points_m = self._map.points_m
        middles_m = (points_m[network.start[pipes]] + points_m[network.end[pipes]]) / 2
        near = neighbours(points_m[junctions], middles_m, self._reach_m)
        near_junctions = junctions[near.in_points]
        near_pipes = pipes[near.in_others]

        if pipe_is_donor:
            is_useful = self._zones.could_feed(network.start[near_pipes], near_junctions)
        else:
            is_useful = self._zones.could_feed(near_junctions, network.start[near_pipes])

        for junction, pipe in zip(near_junctions[is_useful].tolist(), near_pipes[is_useful].tolist(), strict=True):
            route = self._route(junction, pipe, pipe_is_donor)
            if route:
                yield route

    def _route(self, junction: int, pipe: int, pipe_is_donor: bool) -> Route | None:
        """None where it would be too long, or a tie to one of the pipe's ends would do as well."""
        line_m = self._drawn_line_m(pipe)
        junction_m = self._map.points_m[junction]
        nearest = _nearest_point(line_m, junction_m)
        length_m = distance_m(nearest.point_m, junction_m)
        direct_m = min(distance_m(line_m[0], junction_m), distance_m(line_m[-1], junction_m))

        is_shorter = length_m < _MOST_SHARE_OF_DIRECT_LENGTH * direct_m
        is_clear_of_ends = _FIRST_FRACTION < nearest.fraction < _LAST_FRACTION
        if length_m > self._max_length_m or not is_shorter or not is_clear_of_ends:
            return None

        tap = self._tap(pipe, nearest, pipe_is_donor)
        nearer_ends = self._network.end if nearest.fraction > _MIDWAY else self._network.start
        nearer_end = int(nearer_ends[pipe])
        if pipe_is_donor:
            return Route(donor=nearer_end, receiver=junction, length_m=tie_length_m(length_m), tap=tap)
        return Route(donor=junction, receiver=nearer_end, length_m=tie_length_m(length_m), tap=tap)

    def _drawn_line_m(self, pipe: int) -> Floats:
        """Its start, its vertices and its end."""
        start_m = self._map.points_m[self._network.start[pipe]]
        end_m = self._map.points_m[self._network.end[pipe]]
        vertices_m = [np.multiply(vertex, self._map.scale) for vertex in self._vertices.get(pipe, [])]
        return np.array([start_m, *vertices_m, end_m])

    def _tap(self, pipe: int, nearest: _NearestPoint, at_donor: bool) -> Tap:
        x, y = (nearest.point_m / self._map.scale).tolist()
        return Tap(
            pipe=pipe,
            fraction=round(nearest.fraction, _FRACTION_DECIMALS),
            point=(x, y),
            vertices_before=nearest.leg,
            at_donor=at_donor,
        )


def _nearest_point(line_m: Floats, point_m: Floats) -> _NearestPoint:
    starts_m = line_m[:-1]
    legs_m = np.diff(line_m, axis=0)
    lengths_m = np.hypot(*legs_m.T)

    # The foot of the perpendicular on each leg, as a share of the leg, and held within it.
    projections = ((point_m - starts_m) * legs_m).sum(axis=1)
    shares = np.clip(projections / np.maximum(lengths_m**2, _LEAST_DIVISOR), 0, 1)
    feet_m = starts_m + shares[:, None] * legs_m

    distances_m = np.hypot(*(feet_m - point_m).T)
    leg = int(distances_m.argmin())
    along_m = lengths_m[:leg].sum() + shares[leg] * lengths_m[leg]
    fraction = float(along_m / max(lengths_m.sum(), _LEAST_DIVISOR))
    return _NearestPoint(point_m=feet_m[leg], leg=leg, fraction=fraction)
