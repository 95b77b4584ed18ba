"""Trade-offs between two things that are both better when lower, such as cost and leakage.

A front lists items by rising first value and falling second value, so that none is better than another in both.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from pressure_tool.arrays import Floats

Item = TypeVar("Item")
Coordinates = Callable[[Item], tuple[float, float]]  # an item's first and second value

_LEAST_RANGE = 1e-12  # spares a front of one point a division by zero
_TIE_DECIMALS = 9  # scaled distances that agree this far are a tie, which the earlier item wins
_LEAST_HEIGHT = 1e-9  # so that the first item of a front adds some area


def front_of(items: Iterable[Item], coordinates: Coordinates[Item], least_gain: float = 0.0) -> list[Item]:
    """By rising first value, the items that lower the second by more than `least_gain`, a share of it."""
    front: list[Item] = []
    to_beat = np.inf
    for item in sorted(items, key=coordinates):
        _, second = coordinates(item)
        if second < to_beat:
            front.append(item)
            to_beat = second - least_gain * abs(second)
    return front


def knee(front: Sequence[Item], coordinates: Coordinates[Item]) -> Item:
    """The item farthest below the straight line between the front's ends; the first if none is below it."""
    points = np.array([coordinates(item) for item in front])
    ranges = np.maximum(np.ptp(points, axis=0), _LEAST_RANGE)
    scaled = (points - points.min(axis=0)) / ranges

    # Once both values run from 0 to 1, their sum is 1 on that line and falls with the distance below it.
    sums = scaled.sum(axis=1).round(_TIE_DECIMALS)
    return front[int(np.argmin(sums))]


def by_importance(front: Sequence[Item], coordinates: Coordinates[Item]) -> list[Item]:
    """The last item first; then, one by one, whichever adds most to the area that the chosen ones dominate."""
    if not front:
        return []

    points = np.array([coordinates(item) for item in front])
    chosen = [len(front) - 1]
    while len(chosen) < len(front):
        area = _added_area(points, chosen)
        area[chosen] = -1.0  # below any real area
        chosen.append(int(area.argmax()))
    return [front[index] for index in chosen]


def _added_area(points: Floats, chosen: list[int]) -> Floats:
    """By point: the rectangle between it and its chosen neighbours, which only it would dominate."""
    first = points[:, 0]
    second = points[:, 1]
    in_order = np.sort(chosen)
    chosen_before = np.searchsorted(in_order, np.arange(len(points)))
    next_chosen = in_order[chosen_before]
    previous_chosen = in_order[chosen_before - 1]

    # With no chosen point before it, a rectangle reaches up to the front's top, or to zero if that is higher.
    top_of_front = max(second[0], 0.0) + _LEAST_HEIGHT
    top = np.where(chosen_before > 0, second[previous_chosen], top_of_front)
    return (first[next_chosen] - first) * (top - second)
