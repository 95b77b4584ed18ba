"""Where the file draws its nodes and links."""

import math
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.document import Line
from pressure_tool.network.model import Network
from pressure_tool.units import FOOT

_METRES_PER_DEGREE = 111_195.0


def _point(line: Line) -> tuple[float, float] | None:
    try:
        x, y = float(line.tokens[1]), float(line.tokens[2])
    except (IndexError, ValueError):
        return None
    return (x, y) if math.isfinite(x) and math.isfinite(y) else None


def coordinates(network: Network) -> Floats:
    """x and y by node; NaN where the file gives none."""
    points = np.full((network.node_count, 2), np.nan)
    for line in network.document.rows("COORDINATES"):
        if line.tokens[0] in network.node_index and (point := _point(line)):
            points[network.node_index[line.tokens[0]]] = point
    return points


def vertices(network: Network) -> dict[int, list[tuple[float, float]]]:
    bends: dict[int, list[tuple[float, float]]] = {}
    for line in network.document.rows("VERTICES"):
        if line.tokens[0] in network.link_index and (point := _point(line)):
            bends.setdefault(network.link_index[line.tokens[0]], []).append(point)
    return bends


@dataclass(frozen=True)
class Ground:
    """From the file's coordinates to metres."""

    scale: tuple[float, float]
    is_geographic: bool
    is_to_scale: bool  # most pipes are drawn about as long as they are


def ground(network: Network) -> Ground | None:
    """Judged by the pipes' own lengths. None where too few nodes have coordinates."""
    points, bends = coordinates(network), vertices(network)
    placed = ~np.isnan(points[:, 0])
    pipes = np.flatnonzero(network.is_pipe & ~network.is_stub & placed[network.start] & placed[network.end])
    pipes = pipes[:: len(pipes) // 2000 + 1]
    legs = [
        np.diff([points[network.start[k]], *bends.get(k, []), points[network.end[k]]], axis=0) for k in pipes.tolist()
    ]
    if placed.mean() < 0.5 or not any(leg.any() for leg in legs):
        return None

    def ratios(scale: tuple[float, float]) -> Floats:
        drawn = np.array([np.hypot(*(leg * scale).T).sum() for leg in legs])
        return network.length_m[pipes][drawn > 0] / drawn[drawn > 0]

    scale = (_METRES_PER_DEGREE * math.cos(math.radians(np.median(points[placed, 1]))), _METRES_PER_DEGREE)
    is_geographic = bool((np.abs(points[placed]) <= (180, 90)).all() and 0.5 < np.median(ratios(scale)) < 2)
    if not is_geographic:
        typical = float(np.median(ratios((1.0, 1.0))))
        unit = next((unit for unit in (1.0, FOOT) if 0.95 < typical / unit < 1.15), typical)
        scale = (unit, unit)
    return Ground(scale, is_geographic, bool((np.abs(np.log(ratios(scale))) < math.log(1.3)).mean() >= 0.7))
