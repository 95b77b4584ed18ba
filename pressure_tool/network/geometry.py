"""Where the file draws its nodes and links."""

import math

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.document import Line
from pressure_tool.network.model import Network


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
