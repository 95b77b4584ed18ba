"""Where a tank's level is heading. A large tank can sink for months, and be within any tolerance after four weeks."""

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.long_run.record import DAYS_PER_WEEK, LongRun
from pressure_tool.network.model import Network

_STRETCHES = 3  # at the end of a run, whose mean levels give a rate of sinking, and how that rate slows
_MOST_DAYS_AHEAD = 365
_LEAST_SINKING_M = 1e-3  # from one stretch to the next


def settled_fall_m(network: Network, before: LongRun, after: LongRun) -> Floats:
    """By tank: how much lower its mean level is at the end, or will be, if it is still sinking then."""
    at_end_m = before.settled.balance.tank_level_m - after.settled.balance.tank_level_m
    days = min(after.days // _STRETCHES, DAYS_PER_WEEK)
    if not days:
        return at_end_m

    before_m, after_m = (_last_levels_m(each, days) for each in (before, after))
    is_falling_behind = _sinks_steadily(after_m) & _sinks_steadily(after_m - before_m)
    bottom_m = network.tank_min_level_m
    ahead_m = np.maximum(_level_ahead_m(before_m), bottom_m) - np.maximum(_level_ahead_m(after_m), bottom_m)
    return np.where(is_falling_behind, np.maximum(at_end_m, ahead_m), at_end_m)


def days_until_empty(network: Network, long_run: LongRun) -> Floats:
    """By tank, from the start of the run, at its last rate of sinking. Infinite unless it is heading for empty."""
    days = min(long_run.days // _STRETCHES, DAYS_PER_WEEK)
    if not days:
        return np.full(len(network.tanks), np.inf)

    levels_m = _last_levels_m(long_run, days)
    bottom_m = network.tank_min_level_m
    _, second_m, last_m = levels_m.mean(axis=1)
    sinking_m_per_day = np.maximum(second_m - last_m, _LEAST_SINKING_M) / days
    middle_of_last_stretch = long_run.days - days / 2
    empties = _sinks_steadily(levels_m) & (_level_ahead_m(levels_m) < bottom_m)
    return np.where(empties, middle_of_last_stretch + (last_m - bottom_m) / sinking_m_per_day, np.inf)


def _last_levels_m(long_run: LongRun, days: int) -> Floats:
    """Daily means, by stretch, day in it, and tank."""
    levels_m = [day.balance.tank_level_m for day in long_run.by_day[-_STRETCHES * days :]]
    return np.reshape(levels_m, (_STRETCHES, days, -1))


def _sinks_steadily(levels_m: Floats) -> Flags:
    """By tank: every day is lower than the same day of the stretch before, as a pump's cycles would not have it."""
    return np.diff(levels_m, axis=0).max(axis=(0, 1)) < -_LEAST_SINKING_M


def _level_ahead_m(levels_m: Floats) -> Floats:
    """By tank. The sinking is taken to go on slowing by the same ratio, so that it sums as a geometric series."""
    first_m, second_m, last_m = levels_m.mean(axis=1)
    sinking_m = np.where(_sinks_steadily(levels_m), second_m - last_m, 0.0)
    ratio = np.minimum(sinking_m / np.maximum(first_m - second_m, _LEAST_SINKING_M), 1.0)

    stretches_ahead = np.arange(1, _MOST_DAYS_AHEAD // levels_m.shape[1] + 1)
    return last_m - sinking_m * (ratio ** stretches_ahead[:, None]).sum(axis=0)
