"""The readings' times on the model's clock."""

import math
from collections import defaultdict

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import InputError
from pressure_tool.measurements.clock import Clock, wall_text
from pressure_tool.measurements.readings import Readings
from pressure_tool.network.model import Network
from pressure_tool.units import DAY

_WEEK_S = 7 * DAY
_LONGEST_CYCLE_S = 366 * DAY
_FIRST_MONDAY_S = DAY  # dates are counted in days, and day 1 is a Monday


def model_times_s(readings: Readings, network: Network, model_start: str | None, warnings: list[str]) -> Ints:
    """For each time of the readings, the seconds into the model's run.

    `model_start` is when that run starts on the readings' clock, as the user wrote it. Outside the model's duration,
    time goes round with its patterns. Whatever had to be assumed is added to `warnings`.
    """
    elapsed_s = elapsed_times_s(readings, network, model_start, warnings)
    return within_run_s(network, elapsed_s, pattern_cycle_s(network))


def within_run_s(network: Network, elapsed_s: Ints, cycle_s: int) -> Ints:
    is_within_run = (elapsed_s >= 0) & (elapsed_s <= network.settings.duration_s)
    return np.where(is_within_run, elapsed_s, elapsed_s % cycle_s)


def elapsed_times_s(readings: Readings, network: Network, model_start: str | None, warnings: list[str]) -> Ints:
    """The same, but they may lie before or after the run."""
    if readings.clock is None:
        return _time_of_one_instant(readings, network, model_start, warnings)

    wall_s = readings.clock.on_the_wall(readings.seconds)
    start_s = model_start_s(readings.clock, wall_s[0], network, model_start, warnings)
    return np.round(wall_s - start_s).astype(int)


def model_start_s(
    clock: Clock, first_s: float, network: Network, model_start: str | None, warnings: list[str]
) -> float:
    """When the model's run starts. It is in local time, as is that of the first reading."""
    if model_start is not None:
        return float(clock.on_the_wall(clock.parse(model_start, "--model-start", inside=False)))
    if clock.by_clock:
        return _latest_start_s(first_s, clock, network, pattern_cycle_s(network), warnings)
    return 0.0  # the readings give the time elapsed


def _time_of_one_instant(readings: Readings, network: Network, model_start: str | None, warnings: list[str]) -> Ints:
    if model_start is not None:
        raise InputError(f"--model-start: {readings.file_name} has no times. Add a time column, or leave it out.")
    if network.settings.duration_s:
        warnings.append("The readings have no time, and are compared with the start of the model's run.")
    return np.zeros(1, int)


def pattern_cycle_s(network: Network) -> int:
    """The time after which all the patterns repeat together."""
    step_s = network.settings.pattern_step_s
    varying = [factors for factors in network.patterns.values() if len(set(factors)) > 1]
    steps = math.lcm(*(len(factors) for factors in varying))
    return min(steps, _LONGEST_CYCLE_S // step_s) * step_s


def _latest_start_s(first_s: float, clock: Clock, network: Network, cycle_s: int, warnings: list[str]) -> float:
    """The last time, up to the first reading, at which the clock showed the model's time of starting."""
    is_weekly = clock.dated and cycle_s > DAY
    period_s = _WEEK_S if is_weekly else DAY
    since_start_s = (first_s - network.settings.start_clock_s - _FIRST_MONDAY_S) % period_s
    start_s = first_s - since_start_s

    if is_weekly:
        warnings.append(
            f"The model's patterns span more than a day, and are taken to start on Monday, {wall_text(start_s)}. "
            "--model-start sets another time."
        )
    return start_s


def demand_at(network: Network, time_s: Ints) -> Floats:
    """What the model's consumers ask for in all, at these times of its run, before any multiplier."""
    settings = network.settings
    base_by_pattern: dict[str, float] = defaultdict(float)
    for demand in network.demands:
        base_by_pattern[demand.pattern or settings.default_pattern] += max(demand.base_m3_per_s, 0.0)

    period = (time_s + settings.pattern_start_s) // settings.pattern_step_s
    total = np.zeros(len(time_s))
    for name, base in base_by_pattern.items():
        factors = np.array(network.patterns.get(name) or (1.0,))
        total += base * factors[period % len(factors)]
    return total
