"""Every pair of leaks fitted in closed form, from the cosines between their signatures.

Take two unit vectors with the cosine c between them, along which the target measures g₁ and g₂. Least squares gives
them the weights (g₁ − c g₂) / (1 − c²) and (g₂ − c g₁) / (1 − c²), and lowers χ² by g₁² + (g₂ − c g₁)² / (1 − c²).
"""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints

LEAST_SINE_SQUARED = 1e-9  # two signatures closer than this in 1 − c² cannot be sized apart
_PAIRS_AT_A_TIME = 200_000  # so that no matrix of nodes by nodes is held
_MOST_PAIRS = 30_000_000  # beyond them, the first of a pair is among those that gain most alone


class _Pairs(NamedTuple):
    members: Ints  # by pair, the lower index first
    explained: Floats  # the fall in χ²


def best_pairs(directions: Floats, gains: Floats, keep: int) -> Ints:
    """Up to `keep` pairs of indices that explain most with positive weights, in no order.

    `directions` has a unit vector in each column, and `gains` the target along each. They come by falling gain.
    """
    count = max(len(gains), 1)
    first_count = min(int((gains > 0).sum()), _MOST_PAIRS // count)
    firsts_at_a_time = max(_PAIRS_AT_A_TIME // count, 1)

    members: Ints = np.zeros((0, 2), int)
    explained = np.zeros(0)
    to_beat = 0.0
    for start in range(0, first_count, firsts_at_a_time):
        stop = min(start + firsts_at_a_time, first_count)
        found = _pairs_starting_in(start, stop, directions, gains, to_beat)
        members = np.concatenate([members, found.members])
        explained = np.concatenate([explained, found.explained])

        if len(explained) > keep:
            kept = np.argpartition(-explained, keep)[:keep]
            members = members[kept]
            explained = explained[kept]
            to_beat = explained.min()
    return members


def _pairs_starting_in(start: int, stop: int, directions: Floats, gains: Floats, to_beat: float) -> _Pairs:
    """Those whose first member lies from `start` to before `stop`, and which explain more than `to_beat`."""
    first_gain = gains[start:stop, None]
    second_gain = gains[start:]
    cosine = directions[:, start:stop].T @ directions[:, start:]
    sine_squared = 1 - cosine**2

    further_gain = second_gain - cosine * first_gain
    explained = first_gain**2 + further_gain**2 / np.maximum(sine_squared, LEAST_SINE_SQUARED)
    both_positive = (further_gain > 0) & (first_gain > cosine * second_gain)
    can_be_sized = sine_squared > LEAST_SINE_SQUARED
    first, second = np.nonzero((explained > to_beat) & both_positive & can_be_sized)

    is_in_order = second > first  # each pair once
    first = first[is_in_order]
    second = second[is_in_order]
    return _Pairs(members=start + np.column_stack([first, second]), explained=explained[first, second])
