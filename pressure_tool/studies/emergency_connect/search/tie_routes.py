"""Where a tie could run: through a closed link, between two nearby junctions, or from a junction to a pipe."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.network import geometry
from pressure_tool.network.model import LinkKind, Network

_MOST_ROUTES = 400
_AMPLE_HEAD_M = 20.0
_NEIGHBOURS = 12
_LEAST_HEAD_M = 3.0  # between two nodes of one zone, for a tie to be of use


@dataclass(frozen=True)
class Tap:
    """A point part-way along a pipe."""

    pipe: int
    fraction: float
    point: tuple[float, float]
    vertices_before: int
    at_donor: bool


@dataclass(frozen=True)
class Route:
    """Where one end is a tap, the nearer junction of that pipe stands for it."""

    donor: int
    receiver: int
    length_m: float
    link: int | None = None  # a closed one, to be opened
    tap: Tap | None = None
    cost: float | None = field(default=None, compare=False)  # a quoted price


@dataclass(frozen=True, eq=False)
class Need:
    """By node, at the worst moment of an outage."""

    zone: Ints
    head_m: Floats  # NaN where cut off
    wants: Flags  # its zone has a junction that the outage harms

    def could_feed(self, donor: Ints, receiver: Ints) -> Flags:
        gain = self.head_m[donor] - np.nan_to_num(self.head_m[receiver], nan=-np.inf)
        return self.wants[receiver] & (gain > np.where(self.zone[donor] == self.zone[receiver], _LEAST_HEAD_M, 0.0))

    def oriented(self, first: int, second: int) -> tuple[int, int]:
        heads = np.nan_to_num(self.head_m[[first, second]], nan=-np.inf)
        return (first, second) if heads[0] >= heads[1] else (second, first)


def closed_routes(network: Network, need: Need, closed: list[int]) -> list[Route]:
    routes = [Route(*need.oriented(int(network.start[k]), int(network.end[k])), 0.0, k) for k in closed]
    return [route for route in routes if need.wants[route.receiver] or need.wants[route.donor]]


def new_routes(
    network: Network, need: Need, scale: tuple[float, float], splittable: Flags, most_m: float
) -> list[Route]:
    """Straight lines. Where there are too many: the shortest, and those that could carry most."""
    points = geometry.coordinates(network) * scale
    usable = np.flatnonzero(network.is_users_junction & ~np.isnan(points[: network.junction_count, 0]))
    routes = set(_between_junctions(need, points, usable, most_m))
    routes |= set(_to_pipes(network, need, points, scale, usable, splittable, most_m))
    shortest = sorted(routes, key=lambda route: (route.length_m, route.donor, route.receiver, str(route.tap)))
    widest = np.zeros(network.node_count)
    for ends in (network.start, network.end):
        np.maximum.at(widest, ends, network.diameter_m * network.is_pipe)
    gain = {route: need.head_m[route.donor] - need.head_m[route.receiver] for route in routes}

    def capacity(route: Route) -> float:
        head = min(np.nan_to_num(gain[route], nan=_AMPLE_HEAD_M), _AMPLE_HEAD_M)
        return float(min(widest[route.donor], widest[route.receiver]) ** 2 * (head / (route.length_m + 500)) ** 0.5)

    strongest = sorted(shortest, key=capacity, reverse=True)
    return list(dict.fromkeys(route for pair in zip(shortest, strongest, strict=True) for route in pair))[:_MOST_ROUTES]


def _near(points: Floats, others: Floats, most_m: float) -> tuple[Ints, Ints]:
    """Pairs of places in the two lists: each point with its nearest few others."""
    if not len(points) or not len(others):
        return np.zeros(0, int), np.zeros(0, int)
    distance, index = KDTree(others).query(points, _NEIGHBOURS, distance_upper_bound=most_m + 1e-6)
    rows, columns = np.nonzero(np.isfinite(distance))
    return rows, index[rows, columns]


def _groups(need: Need, nodes: Ints, others: Ints) -> Iterator[tuple[Flags, Flags]]:
    """For each zone in need: its members among `nodes`, and possible donors among `others`, outside it and then inside."""
    wet = ~np.isnan(need.head_m[others])
    for zone in np.unique(need.zone[need.wants]):
        inside, also_inside = need.zone[nodes] == zone, need.zone[others] == zone
        yield inside, wet & ~also_inside
        heads = need.head_m[(need.zone == zone) & ~np.isnan(need.head_m)]
        for level in np.linspace(heads.min(), heads.max(), 5)[1:-1] if len(heads) else ():
            yield inside & ~(need.head_m[nodes] > level), also_inside & (need.head_m[others] > level + _LEAST_HEAD_M)


def _between_junctions(need: Need, points: Floats, usable: Ints, most_m: float) -> Iterator[Route]:
    for inside, outside in _groups(need, usable, usable):
        rows, columns = _near(points[usable[inside]], points[usable[outside]], most_m)
        receiver, donor = usable[inside][rows], usable[outside][columns]
        useful = need.could_feed(donor, receiver)
        for start, end in zip(donor[useful].tolist(), receiver[useful].tolist(), strict=True):
            yield Route(start, end, max(round(float(np.hypot(*(points[start] - points[end]))), 1), 1.0))


def _to_pipes(
    network: Network,
    need: Need,
    points: Floats,
    scale: tuple[float, float],
    usable: Ints,
    splittable: Flags,
    most_m: float,
) -> Iterator[Route]:
    bends = geometry.vertices(network)
    pipes = np.flatnonzero(
        splittable
        & (network.link_kind == LinkKind.PIPE)
        & np.isin(network.start, usable)
        & np.isin(network.end, usable)
    )
    middles = (points[network.start[pipes]] + points[network.end[pipes]]) / 2
    reach = most_m + network.length_m[pipes].max(initial=0.0) / 2
    sides = [(nodes, others, True) for nodes, others in _groups(need, usable, network.start[pipes])]
    sides += [(nodes, others, False) for others, nodes in _groups(need, network.start[pipes], usable)]
    for nodes, others, at_donor in sides:
        rows, columns = _near(points[usable[nodes]], middles[others], reach)
        node, pipe = usable[nodes][rows], pipes[others][columns]
        useful = need.could_feed(*(network.start[pipe], node)[:: 1 if at_donor else -1])
        for junction, link in zip(node[useful].tolist(), pipe[useful].tolist(), strict=True):
            ends = [int(network.start[link]), int(network.end[link])]
            line = np.array(
                [points[ends[0]], *(np.multiply(bend, scale) for bend in bends.get(link, [])), points[ends[1]]]
            )
            foot, leg, fraction = _foot(line, points[junction])
            length = float(np.hypot(*(foot - points[junction])))
            if (
                length <= most_m
                and length < 0.98 * np.hypot(*(points[ends] - points[junction]).T).min()
                and 0.01 < fraction < 0.99
            ):
                x, y = (foot / scale).tolist()
                pair = (ends[fraction > 0.5], junction)[:: 1 if at_donor else -1]
                yield Route(
                    pair[0],
                    pair[1],
                    max(round(length, 1), 1.0),
                    tap=Tap(link, round(fraction, 4), (x, y), leg, at_donor),
                )


def _foot(line: Floats, point: Floats) -> tuple[Floats, int, float]:
    """The nearest point of a polyline, the leg that it is on, and how far along the whole it lies."""
    legs = np.diff(line, axis=0)
    lengths = np.hypot(*legs.T)
    along = np.clip(((point - line[:-1]) * legs).sum(axis=1) / np.maximum(lengths**2, 1e-12), 0, 1)
    feet = line[:-1] + along[:, None] * legs
    leg = int(np.hypot(*(feet - point).T).argmin())
    return feet[leg], leg, float((lengths[:leg].sum() + along[leg] * lengths[leg]) / max(lengths.sum(), 1e-12))
