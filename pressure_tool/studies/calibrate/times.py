"""Which times of the readings are fitted and which are held out, and where they fall on the model's clock."""

import math
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import InputError
from pressure_tool.measurements.model_clock import elapsed_times_s, pattern_cycle_s, within_run_s
from pressure_tool.measurements.readings import Readings
from pressure_tool.network.model import Network
from pressure_tool.units import DAY, HOUR, clock

_TRAINING_SHARE = 0.75
_FEWEST_TIMES_TO_SPLIT = 4
# Each time costs a solve in every pass over the series.
_MOST_NODE_SOLUTIONS = 1_000_000
_MOST_TIMES = 2400
_LEAST_ROOM = 96  # times, however large the network
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples never fall into step with a day


class Times(NamedTuple):
    steps: Ints  # of the readings, rising
    seconds: Floats  # on their clock
    model_s: Ints  # into the model's run; they keep the time of day
    is_fitted: Flags
    fitted_h: float
    held_out_h: float


def chosen_times(
    readings: Readings, network: Network, model_start: str | None, train_h: float | None, warnings: list[str]
) -> Times:
    elapsed_s = elapsed_times_s(readings, network, model_start, warnings)
    _check_overlap(readings, network, elapsed_s)
    model_s = within_run_s(network, elapsed_s, math.lcm(pattern_cycle_s(network), DAY))

    since_first_s = readings.seconds - readings.seconds[0]
    span_s = float(since_first_s[-1] + (np.median(np.diff(since_first_s)) if len(since_first_s) > 1 else 0.0))
    train_s = train_h * HOUR if train_h else _usual_training_s(span_s, len(since_first_s))
    is_fitted = since_first_s < train_s

    steps = _thinned(readings, is_fitted, network)
    if len(steps) < len(is_fitted):
        warnings.append(f"{len(steps):,} of the {len(is_fitted):,} times in the readings are used, evenly spread.")
    fitted_s = span_s if is_fitted.all() else train_s
    return Times(
        steps, readings.seconds[steps], model_s[steps], is_fitted[steps], fitted_s / HOUR, (span_s - fitted_s) / HOUR
    )


def _check_overlap(readings: Readings, network: Network, elapsed_s: Ints) -> None:
    """Readings that start within the model's time may go on beyond it, as its patterns do."""
    varies = any(len(set(factors)) > 1 for factors in network.patterns.values())
    if not varies and not network.settings.duration_s:
        return
    end_s = max(network.settings.duration_s, pattern_cycle_s(network), DAY)
    if not ((elapsed_s >= 0) & (elapsed_s <= end_s)).any():
        first, last = (f"{seconds / HOUR:g}" for seconds in elapsed_s[[0, -1]])
        raise InputError(
            f"{readings.file_name}: the readings do not overlap the model's time. They lie from {first} to {last} h "
            f"after its start, and it covers 0 to {clock(end_s)} h. Say with --model-start when its time 0 falls, "
            f"at or shortly before {readings.time_text(readings.seconds[0])}."
        )


def _usual_training_s(span_s: float, times: int) -> float:
    """Whole days, where there are any."""
    if times < _FEWEST_TIMES_TO_SPLIT:
        return math.inf
    share_s = _TRAINING_SHARE * span_s
    return share_s // DAY * DAY or share_s


def _thinned(readings: Readings, is_fitted: Flags, network: Network) -> Ints:
    """Of each of some equal stretches, a time at which most sensors are read."""
    most = min(max(_MOST_NODE_SOLUTIONS // network.node_count, _LEAST_ROOM), _MOST_TIMES)
    if len(is_fitted) <= most:
        return np.arange(len(is_fitted))

    fitted, held_out = np.flatnonzero(is_fitted), np.flatnonzero(~is_fitted)
    room_to_fit = min(len(fitted), max(int(_TRAINING_SHARE * most), most - len(held_out)))
    stretches = np.array_split(fitted, room_to_fit)
    if len(held_out):
        stretches += np.array_split(held_out, most - room_to_fit)

    starts = [int(number * _GOLDEN_RATIO % 1 * len(stretch)) for number, stretch in enumerate(stretches)]
    return readings.best_read_steps(np.roll(stretch, -start) for stretch, start in zip(stretches, starts, strict=True))
