"""The best way to split a day's slots into a few periods, each of which gets the highest setting that it needs."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints


class _Split(NamedTuple):
    """Ordered by the loss, and of equals by the earlier slots."""

    loss: float
    first_slots: list[int]


def best_split(wanted_m: Floats, price_per_m: Floats, periods: int) -> Ints:
    """The first slots of the periods, rising, such that raising each period to its highest head costs least.

    Both arrays are by valve and slot, and all the valves switch together. A period may span midnight, so the dynamic
    programme is solved from each possible first slot.
    """
    losses = _losses_by_period(wanted_m, price_per_m)
    slots = wanted_m.shape[1]

    best = _Split(loss=np.inf, first_slots=[])
    for first in range(slots):
        best = min(best, _best_split_from(first, slots, losses, periods))
    return np.array(best.first_slots)


def _losses_by_period(wanted_m: Floats, price_per_m: Floats) -> Floats:
    """By a period's first slot and the slot after its last, over two days. Infinite where that is no period."""
    slots = wanted_m.shape[1]
    losses = np.full((2 * slots, 2 * slots + 1), np.inf)
    for first in range(slots):
        by_length = _losses_by_length(np.roll(wanted_m, -first, axis=1), np.roll(price_per_m, -first, axis=1))
        losses[first, first + 1 : first + slots + 1] = by_length

        next_day = first + slots
        losses[next_day, next_day + 1 :] = by_length[: slots - first]
    return losses


def _losses_by_length(wanted_m: Floats, price_per_m: Floats) -> Floats:
    """For the periods of 1, 2, 3, … slots from the first: the cost of holding their highest head throughout."""
    highest_m = np.maximum.accumulate(wanted_m, axis=1)
    cost_at_highest = highest_m * np.cumsum(price_per_m, axis=1)
    cost_as_wanted = np.cumsum(wanted_m * price_per_m, axis=1)
    return (cost_at_highest - cost_as_wanted).sum(axis=0)


def _best_split_from(first: int, slots: int, losses: Floats, periods: int) -> _Split:
    """Of those in which a period starts at this slot. In here, slots count from that one."""
    one_day = losses[first : first + slots, first : first + slots + 1]

    # By the slot at which they end: the least loss of the periods so far, and where the last of them then starts.
    least_loss = one_day[0]
    last_starts = []
    for _ in range(periods - 1):
        with_one_more = least_loss[:-1, None] + one_day
        last_starts.append(with_one_more.argmin(axis=0))
        least_loss = with_one_more.min(axis=0)

    # Trace the periods back from the end of the day, which is also the start of the first.
    boundaries = [slots]
    for start_by_end in reversed(last_starts):
        boundaries.append(int(start_by_end[boundaries[-1]]))

    first_slots = sorted((first + boundary) % slots for boundary in boundaries)
    return _Split(loss=float(least_loss[-1]), first_slots=first_slots)
