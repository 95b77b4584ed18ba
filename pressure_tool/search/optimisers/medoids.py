"""A few steps that stand for groups of like steps, by k-medoids."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Floats, Ints

_CLUSTERING_ROUNDS = 10
_LEAST_SHARE = 1e-12  # of the time, so that a group whose steps last no time still has a mean


def medoids(features: Floats, share: Floats, count: int) -> dict[int, float]:
    """At most `count` rows of `features`, each with the sum of `share` over its group.

    The first guess is spread over the first feature.
    """
    centres = _spread_over(features[:, 0], share, count)
    for _ in range(_CLUSTERING_ROUNDS):
        groups = _groups_around(centres, features)
        centres = [_most_central(group, features, share) for group in groups]
    return {centre: float(share[group].sum()) for centre, group in zip(centres, groups, strict=True)}


def _spread_over(values: Floats, share: Floats, count: int) -> list[int]:
    """The steps at the middle of `count` equal parts of the values' duration curve."""
    rising = np.argsort(values, kind="stable")
    time_below = np.cumsum(share[rising])
    middles = (np.arange(count) + 1 / 2) / count * time_below[-1]
    return np.unique(rising[np.searchsorted(time_below, middles)]).tolist()


def _groups_around(centres: Sequence[int], features: Floats) -> list[Ints]:
    """For each centre, the steps that are more like it than like any other."""
    distances = [_squared_distance(features, features[centre]) for centre in centres]
    nearest = np.argmin(distances, axis=0)
    return [np.flatnonzero(nearest == label) for label in np.unique(nearest)]


def _most_central(group: Ints, features: Floats, share: Floats) -> int:
    """The step that is nearest to the group's mean over time."""
    mean = np.average(features[group], axis=0, weights=share[group] + _LEAST_SHARE)
    return int(group[_squared_distance(features[group], mean).argmin()])


def _squared_distance(features: Floats, point: Floats) -> Floats:
    return ((features - point) ** 2).sum(axis=1)
