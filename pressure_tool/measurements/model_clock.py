"""The readings' times on the model's clock."""

import math

import numpy as np

from pressure_tool.arrays import Ints
from pressure_tool.errors import InputError
from pressure_tool.measurements.readings import Readings
from pressure_tool.network.model import Network
from pressure_tool.tables.time_column import TimeColumn
from pressure_tool.units import DAY

_WEEK_S = 7 * DAY
_LONGEST_CYCLE_S = 366 * DAY
_FIRST_MONDAY_S = DAY  # dates are counted in days, and day 1 is a Monday


def model_times_s(readings: Readings, network: Network, model_start: str | None, warnings: list[str]) -> Ints:
    """For each time of the readings, the seconds into the model's run.

    `model_start` is when that run starts on the readings' clock, as the user wrote it. Outside the model's duration,
    time goes round with its patterns. Whatever had to be assumed is added to `warnings`.
    """
    if readings.clock is None:
        return _time_of_one_instant(readings, network, model_start, warnings)

    cycle_s = _pattern_cycle_s(network)
    if model_start is not None:
        start_s = readings.clock.parse(model_start, "--model-start", inside=False)
    elif readings.clock.by_clock:
        start_s = _latest_start_s(readings.seconds[0], readings.clock, network, cycle_s, warnings)
    else:
        start_s = 0.0  # the readings give the time elapsed

    elapsed_s = np.round(readings.seconds - start_s).astype(int)
    is_within_run = (elapsed_s >= 0) & (elapsed_s <= network.settings.duration_s)
    return np.where(is_within_run, elapsed_s, elapsed_s % cycle_s)


def _time_of_one_instant(readings: Readings, network: Network, model_start: str | None, warnings: list[str]) -> Ints:
    if model_start is not None:
        raise InputError(f"--model-start: {readings.file_name} has no times. Add a time column, or leave it out.")
    if network.settings.duration_s:
        warnings.append("The readings have no time, and are compared with the start of the model's run.")
    return np.zeros(1, int)


def _pattern_cycle_s(network: Network) -> int:
    """The time after which all the patterns repeat together."""
    step_s = network.settings.pattern_step_s
    varying = [factors for factors in network.patterns.values() if len(set(factors)) > 1]
    steps = math.lcm(*(len(factors) for factors in varying))
    return min(steps, _LONGEST_CYCLE_S // step_s) * step_s


def _latest_start_s(first_s: float, clock: TimeColumn, network: Network, cycle_s: int, warnings: list[str]) -> float:
    """The last time, up to the first reading, at which the clock showed the model's time of starting."""
    is_weekly = clock.dated and cycle_s > DAY
    period_s = _WEEK_S if is_weekly else DAY
    since_start_s = (first_s - network.settings.start_clock_s - _FIRST_MONDAY_S) % period_s
    start_s = first_s - since_start_s

    if is_weekly:
        warnings.append(
            f"The model's patterns span more than a day, and are taken to start on Monday, {clock.text(start_s)}. "
            "--model-start sets another time."
        )
    return start_s
