"""Trade-offs between two things that are both better when lower."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Place = Callable[[Item], tuple[float, float]]


def front_of(items: Iterable[Item], place: Place[Item], least_gain: float = 0.0) -> list[Item]:
    """By rising first value, those that lower the second by more than this share of it."""
    front: list[Item] = []
    to_beat = np.inf
    for item in sorted(items, key=place):
        if (second := place(item)[1]) < to_beat:
            front.append(item)
            to_beat = second - least_gain * abs(second)
    return front


def knee(front: Sequence[Item], place: Place[Item]) -> Item:
    """The one farthest below the straight line between the front's ends; the first if none is."""
    points = np.array([place(item) for item in front])
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-12)
    return front[int(np.argmin(scaled.sum(axis=1).round(9)))]


def by_importance(front: Sequence[Item], place: Place[Item]) -> list[Item]:
    """The last one first; then, one by one, whichever adds most to the area that the chosen ones dominate."""
    points = np.array([place(item) for item in front]).reshape(-1, 2)
    chosen = list(range(len(front)))[-1:]
    while len(chosen) < len(front):
        ranks = np.sort(chosen)
        after = np.searchsorted(ranks, np.arange(len(front)))
        above = np.where(after > 0, points[ranks[after - 1], 1], max(points[0, 1], 0.0) + 1e-9)
        area = (points[ranks[after], 0] - points[:, 0]) * (above - points[:, 1])
        area[chosen] = -1.0
        chosen.append(int(area.argmax()))
    return [front[at] for at in chosen]
