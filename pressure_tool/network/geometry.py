"""Where the file draws its nodes and links."""

import math
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.network.columns import PointColumn
from pressure_tool.network.document import Line
from pressure_tool.network.model import Network
from pressure_tool.units import FOOT

Point = tuple[float, float]  # x and y
Scale = tuple[float, float]  # metres in one unit of x, and in one of y

LEAST_SHARE_PLACED = 0.5  # of the nodes, for the file's drawing to be used
_MOST_PIPES_MEASURED = 2000

_METRES_PER_DEGREE = 111_195.0
_LARGEST_LONGITUDE = 180
_LARGEST_LATITUDE = 90
_SHORTEST_TYPICAL_PIPE_M = 0.1  # a pipe of 3 km is 0.03 degrees long

# Bounds on a pipe's length over its drawn length.
_GEOGRAPHIC_FACTOR = 2  # the median is within this factor of 1, if the coordinates are degrees
_LEAST_RATIO_FOR_UNIT = 0.95  # the median is between these, if they are metres or feet
_MOST_RATIO_FOR_UNIT = 1.15
_TO_SCALE_FACTOR = 1.3  # a pipe within this factor of 1 is drawn to scale
_LEAST_SHARE_TO_SCALE = 0.7  # of the pipes, for the whole drawing to be


def coordinates(network: Network) -> Floats:
    """x and y by node; NaN where the file gives none."""
    points = np.full((network.node_count, 2), np.nan)
    for line in network.document.rows("COORDINATES"):
        node = network.node_index.get(line.id)
        point = _point(line)
        if node is not None and point:
            points[node] = point
    return points


def vertices(network: Network) -> dict[int, list[Point]]:
    """By each link that is not drawn straight: the points between its ends, from its start on."""
    points: dict[int, list[Point]] = {}
    for line in network.document.rows("VERTICES"):
        link = network.link_index.get(line.id)
        point = _point(line)
        if link is not None and point:
            points.setdefault(link, []).append(point)
    return points


def _point(line: Line) -> Point | None:
    """None for a faulty line, which is no reason to refuse the network."""
    try:
        x = float(line.tokens[PointColumn.X])
        y = float(line.tokens[PointColumn.Y])
    except (IndexError, ValueError):
        return None
    if math.isfinite(x) and math.isfinite(y):
        return x, y
    return None


@dataclass(frozen=True)
class Ground:
    """From the file's coordinates to metres."""

    scale: Scale
    is_geographic: bool  # x is longitude and y is latitude
    is_to_scale: bool  # most pipes are drawn about as long as they are


def ground(network: Network) -> Ground | None:
    """Judged by the pipes' own lengths. None where too few nodes have coordinates."""
    points = coordinates(network)
    is_placed = ~np.isnan(points[:, 0])
    pipes = _DrawnPipes(network, points, is_placed)
    if is_placed.mean() < LEAST_SHARE_PLACED or not pipes.have_extent():
        return None

    if has_lengths_in_degrees(network):
        return Ground(scale=_scale_of_degrees(points[is_placed]), is_geographic=True, is_to_scale=False)

    geographic_scale = _geographic_scale(points[is_placed], pipes)
    scale = geographic_scale or _plane_scale(pipes)

    misfits = np.abs(np.log(pipes.length_ratios(scale)))
    share_to_scale = (misfits < math.log(_TO_SCALE_FACTOR)).mean()
    return Ground(
        scale=scale,
        is_geographic=geographic_scale is not None,
        is_to_scale=bool(share_to_scale >= _LEAST_SHARE_TO_SCALE),
    )


def has_lengths_in_degrees(network: Network) -> bool:
    """As when a GIS, or EPANET's automatic lengths, measured the pipes on a map in longitude and latitude."""
    length_m = network.length_m[network.is_pipe & ~network.is_stub]
    if not len(length_m) or np.median(length_m) >= _SHORTEST_TYPICAL_PIPE_M:
        return False
    points = coordinates(network)
    placed = points[~np.isnan(points[:, 0])]
    return bool(len(placed)) and _could_be_degrees(placed)


class _DrawnPipes:
    """An even sample of the user's pipes whose ends both have coordinates."""

    def __init__(self, network: Network, points: Floats, is_placed: Flags) -> None:
        is_drawn = is_placed[network.start] & is_placed[network.end]
        pipes = np.flatnonzero(network.is_pipe & ~network.is_stub & is_drawn)
        stride = len(pipes) // _MOST_PIPES_MEASURED + 1
        pipes = pipes[::stride]
        self._length_m = network.length_m[pipes]

        between_ends = vertices(network)
        self._segments: list[Floats] = []  # by pipe: the step in x and y of each straight piece
        for pipe in pipes.tolist():
            start = points[network.start[pipe]]
            end = points[network.end[pipe]]
            path = [start, *between_ends.get(pipe, []), end]
            self._segments.append(np.diff(path, axis=0))

    def have_extent(self) -> bool:
        return any(segments.any() for segments in self._segments)

    def length_ratios(self, scale: Scale) -> Floats:
        """Length over drawn length at this scale, for each pipe that is not drawn as a point."""
        drawn_m = np.array([_path_length(segments * scale) for segments in self._segments])
        has_extent = drawn_m > 0
        return self._length_m[has_extent] / drawn_m[has_extent]


def _path_length(segments: Floats) -> float:
    along_x, along_y = segments.T
    return np.hypot(along_x, along_y).sum()


def _geographic_scale(points: Floats, pipes: _DrawnPipes) -> Scale | None:
    """The scale of degrees at the network's latitude; None if the coordinates cannot be degrees."""
    if not _could_be_degrees(points):
        return None

    scale = _scale_of_degrees(points)
    typical_ratio = np.median(pipes.length_ratios(scale))
    if 1 / _GEOGRAPHIC_FACTOR < typical_ratio < _GEOGRAPHIC_FACTOR:
        return scale
    return None


def _could_be_degrees(points: Floats) -> bool:
    return bool((np.abs(points) <= (_LARGEST_LONGITUDE, _LARGEST_LATITUDE)).all())


def _scale_of_degrees(points: Floats) -> Scale:
    latitude = math.radians(np.median(points[:, 1]))
    return _METRES_PER_DEGREE * math.cos(latitude), _METRES_PER_DEGREE


def _plane_scale(pipes: _DrawnPipes) -> Scale:
    """Metres or feet if the pipes agree; otherwise whatever makes the typical pipe as long as it is."""
    typical_m = float(np.median(pipes.length_ratios((1.0, 1.0))))
    for unit_m in (1.0, FOOT):
        if _LEAST_RATIO_FOR_UNIT < typical_m / unit_m < _MOST_RATIO_FOR_UNIT:
            return unit_m, unit_m
    return typical_m, typical_m
