"""A few instants that stand for a long run: typical ones for what a design saves, and extreme ones for its limits."""

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.long_run.extremes import Extremes
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.hydraulics.long_run.state_log import StateLog
from pressure_tool.hydraulics.run import Instant
from pressure_tool.search.optimisers.medoids import medoids
from pressure_tool.units import DAY

_TYPICAL_IN_A_DAY = 8
_TYPICAL_IN_A_SLOT = 2
_LOWEST_IN_A_DAY = 3
_LOWEST_IN_A_SLOT = 1


def sample_instants(long_run: LongRun, limits: Limits, start_clock_s: int, by_slot: bool) -> tuple[Instant, ...]:
    """They stand for a day together. `by_slot` gives each slot of the day its own, as a timer needs."""
    log = long_run.log
    slot_of_step = (log.time_s + start_clock_s) % DAY // long_run.extremes.slot_s
    slots = np.unique(slot_of_step)
    groups = [slots[[each]] for each in range(len(slots))] if by_slot else [slots]
    typical_count = _TYPICAL_IN_A_SLOT if by_slot else _TYPICAL_IN_A_DAY
    lowest_count = _LOWEST_IN_A_SLOT if by_slot else _LOWEST_IN_A_DAY

    share = long_run.share
    seconds_by_step: dict[int, float] = {}
    for group in groups:
        steps = np.flatnonzero(np.isin(slot_of_step, group))
        extreme = [int(steps[log.demand[steps].argmax()])]
        extreme += map(log.step_at, _times_of_lowest_s(long_run.extremes, group, limits, lowest_count))
        if not by_slot:
            extreme += map(log.step_at, _times_of_lowest_s(long_run.own_period, group, limits, 1))
        if np.isfinite(limits.max_m).any():
            extreme += [int(steps[log.demand[steps].argmin()])]
            extreme += [log.step_at(_time_of_highest_s(long_run.extremes, group, limits))]
        seconds_by_step |= dict.fromkeys(extreme, 0.0) | _typical(log, steps, share, typical_count)
    return tuple(log.instant(step, seconds_by_step[step]) for step in sorted(seconds_by_step))


def _typical(log: StateLog, steps: Ints, share: Floats, count: int) -> dict[int, float]:
    """By step: the seconds of a day that it stands for."""
    if not share[steps].any():
        return {}
    features = np.column_stack([log.demand[steps], log.pump_flow[steps], log.tank_inflow[steps]])
    shares = medoids(features, share[steps], count)
    return {int(steps[centre]): DAY * centre_share for centre, centre_share in shares.items()}


def _times_of_lowest_s(extremes: Extremes, slots: Ints, limits: Limits, count: int) -> list[int]:
    """Each junction votes for the time of its lowest. The less it has to spare then, the more its vote counts."""
    junctions = np.arange(len(limits))
    worst_slot = slots[extremes.lowest_by_slot_m[slots].argmin(axis=0)]
    spare_m = np.maximum(extremes.lowest_by_slot_m[worst_slot, junctions] - limits.min_m, 0.0)

    times_s, voted_for = np.unique(extremes.time_of_lowest_s[worst_slot, junctions], return_inverse=True)
    votes = np.bincount(voted_for, weights=1 / (1 + spare_m) ** 2)
    most_first = np.argsort(-votes, kind="stable")[:count]
    return times_s[most_first[votes[most_first] > 0]].tolist()


def _time_of_highest_s(extremes: Extremes, slots: Ints, limits: Limits) -> int:
    """When a junction is highest against its maximum."""
    over_m = np.where(np.isfinite(limits.max_m), extremes.highest_by_slot_m[slots] - limits.max_m, -np.inf)
    return int(extremes.time_of_highest_s[slots].flat[over_m.argmax()])
