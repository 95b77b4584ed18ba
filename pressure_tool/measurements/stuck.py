"""Readings that stay exactly the same while they should have moved."""

from collections.abc import Iterator, Sequence

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.network.model import LinkKind, Network

_SHORTEST_RUN = 3  # readings
_LEAST_READINGS_OUTSIDE = 6  # from which to learn how a sensor moves
_MOST_READINGS_COMPARED = 2000
_WITNESSES = 2  # other sensors, which must agree
_LEAST_CORRELATION = 0.9
_LEAST_MOVE_IN_SCATTERS = 6  # that a witness must predict, in the scatter about that prediction
_LEAST_MOVE_IN_STEPS = 4  # and in the sensor's own smallest step
_UNUSUAL_CHANCE = 0.05  # of so long a run, at the rate at which the sensor repeats itself elsewhere

# Without a witness, a run must be long, and all but impossible.
_SHORTEST_LONE_RUN = 12
_LONE_CHANCE = 1e-9
_AT_THE_BRIM_SHARE = 0.02  # of a tank's range


def stuck_readings(
    network: Network, sensors: Sequence[Sensor], values: Floats, demand: Floats
) -> Iterator[tuple[int, Ints]]:
    """For each sensor that has any, its column and their steps. The first of a run is taken as true.

    `values` are by step and sensor, and `demand` is the model's own by step. It, or other sensors, can be the witness.
    """
    held = _held_by_valves(network)
    for column, sensor in enumerate(sensors):
        steps = np.flatnonzero(~np.isnan(values[:, column]))
        may_stay = sensor.kind == "status" or (sensor.is_flow, sensor.index) in held
        if not may_stay and len(steps) > _LEAST_READINGS_OUTSIDE:
            is_stuck = _is_stuck(values, column, steps, demand, _may_rest(network, sensor, values[steps, column]))
            if is_stuck.any():
                yield column, steps[is_stuck]


def _held_by_valves(network: Network) -> set[tuple[bool, int]]:
    """By whether it is a flow, and its index."""
    return {
        *((False, int(network.end[link])) for link in network.links_of_kind(LinkKind.PRV)),
        *((False, int(network.start[link])) for link in network.links_of_kind(LinkKind.PSV)),
        *((True, link) for link in network.links_of_kind(LinkKind.FCV)),
    }


def _may_rest(network: Network, sensor: Sensor, own: Floats) -> Flags:
    """By reading: a flow of zero, or a tank that is full or empty."""
    for tank in network.tanks if sensor.kind == "level" else ():
        if tank.node == sensor.index:
            margin_m = _AT_THE_BRIM_SHARE * (tank.max_level_m - tank.min_level_m)
            return (own >= tank.max_level_m - margin_m) | (own <= tank.min_level_m + margin_m)
    return own == 0


def _is_stuck(values: Floats, column: int, steps: Ints, demand: Floats, may_rest: Flags) -> Flags:
    own = values[steps, column]
    is_start = np.diff(own, prepend=np.nan) != 0
    starts = np.flatnonzero(is_start)
    lengths = np.diff(starts, append=len(own))
    run_of = np.cumsum(is_start) - 1

    # Each run is judged by the rate of repeats outside it, with one repeat more, so that the rate is never zero.
    repeats = (lengths - 1) * ~may_rest[starts]
    rate = (repeats.sum() - repeats + 1) / (np.count_nonzero(~may_rest) - repeats + 1)
    chance = np.minimum(rate, 1.0) ** repeats
    is_unusual = (repeats >= _SHORTEST_RUN - 1) & (chance < _UNUSUAL_CHANCE)
    outside = np.flatnonzero(~(is_unusual[run_of] & ~is_start))
    if not is_unusual.any() or len(np.unique(own[outside])) < _LEAST_READINGS_OUTSIDE:
        return np.zeros(len(own), bool)

    is_stuck = (lengths >= _SHORTEST_LONE_RUN) & (chance * len(starts) < _LONE_CHANCE)
    compared = outside[:: len(outside) // _MOST_READINGS_COMPARED + 1]
    smallest_step = np.diff(np.unique(own)).min()
    in_runs = np.flatnonzero(is_unusual[run_of])
    run_starts = np.flatnonzero(is_start[in_runs])

    def sees_a_move(witness: Floats) -> Flags:
        slope, scatter = _relation(witness[compared], own[compared])
        moved = np.zeros(len(starts))
        moved[is_unusual] = np.fmax.reduceat(witness[in_runs], run_starts) - np.fmin.reduceat(
            witness[in_runs], run_starts
        )
        return abs(slope) * moved > max(_LEAST_MOVE_IN_SCATTERS * scatter, _LEAST_MOVE_IN_STEPS * smallest_step)

    # One other sensor may have a burst beside it, or a fault of its own.
    by_others = [sees_a_move(values[steps, other]) for other in _likest_others(values, column, steps[compared])]
    is_witnessed = sees_a_move(demand[steps]) | (np.all(by_others, axis=0) if by_others else False)
    is_stuck |= is_unusual & is_witnessed
    return is_stuck[run_of] & ~is_start


def _likest_others(values: Floats, column: int, steps: Ints) -> list[int]:
    """The columns that move most like this one in these steps."""
    sample = values[steps]
    is_read = ~np.isnan(sample)
    means = np.nansum(sample, axis=0) / np.maximum(is_read.sum(axis=0), 1)
    centred = np.where(is_read, sample - means, 0.0)
    likeness = np.abs(centred[:, column] @ centred) / np.maximum(np.linalg.norm(centred, axis=0), np.finfo(float).tiny)
    return [other for other in np.argsort(-likeness).tolist() if other != column][:_WITNESSES]


def _relation(witness: Floats, own: Floats) -> tuple[float, float]:
    """The slope of a straight line, and the scatter about it. The slope is zero unless the two move closely together."""
    is_read = ~np.isnan(witness)
    x, y = witness[is_read], own[is_read]
    if len(x) < _LEAST_READINGS_OUTSIDE or not np.ptp(x) or not np.ptp(y):
        return 0.0, 0.0
    x, y = x - x.mean(), y - y.mean()
    if (x @ y) ** 2 < _LEAST_CORRELATION**2 * (x @ x) * (y @ y):
        return 0.0, 0.0
    slope = float(x @ y / (x @ x))
    return slope, float(np.std(y - slope * x))
