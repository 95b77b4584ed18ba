"""All series in one table by time and sensor."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import InputError
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements.clock import Clock
from pressure_tool.measurements.gaps import Gap
from pressure_tool.measurements.series import Series
from pressure_tool.units import DAY, HOUR

MOST_READINGS = 50_000_000  # times by sensors, gaps included

_COMMON_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300)  # a reading moves by half of one at most
_LEAST_READINGS_FOR_A_STEP = 10
_LEAST_SCATTER = 1.5  # all times over those of the sensor that has most, from which loggers are out of step
_JITTER = 1.05  # an interval may be this much shorter than its step
_SAME_VALUE_SI = 1e-9

# Where and when clocks go back: in spring or autumn, on a night from Thursday to Sunday.
_MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
_FIRST_WEEKDAY_OF_CHANGE = 3
_YEARS_APART_S = 300 * DAY
_NIGHT_S = (23 * HOUR, 4 * HOUR)


class Trace(NamedTuple):
    """The good readings of one sensor, by rising time, in SI."""

    seconds: Floats
    values: Floats
    sigma: Floats | None


class Merged(NamedTuple):
    seconds: Floats
    values: Floats  # by time and sensor
    sigma: Floats  # NaN where none is stated


def too_many_readings(name: str) -> InputError:
    return InputError(
        f"{name}: over the limit of {MOST_READINGS:,} readings, counted as times by sensors. "
        "Give a shorter stretch, or fewer sensors."
    )


def trace_of(sensor: Sensor, parts: Sequence[Series], clock: Clock | None, warnings: list[str]) -> Trace:
    """A reading may be repeated, but not contradicted."""
    is_good = np.concatenate([series.gaps == Gap.NONE for series in parts])
    all_seconds = np.concatenate([series.seconds for series in parts])
    rows = np.flatnonzero(is_good)
    rows = rows[np.argsort(all_seconds[rows], kind="stable")]
    seconds = all_seconds[rows]
    values = np.concatenate([each.values * each.source.factor + each.source.offset_m for each in parts])[rows]

    is_repeat = np.diff(seconds, prepend=-np.inf) == 0
    contradicts = is_repeat & (np.abs(np.diff(values, prepend=0.0)) > _SAME_VALUE_SI)
    if contradicts.any():
        _allow_only_the_repeated_hour(sensor, parts, rows[contradicts], seconds[contradicts], clock, warnings)

    sigma = None
    if any(series.sigma is not None for series in parts):
        stated = [np.full(len(each.values), np.nan) if each.sigma is None else each.sigma for each in parts]
        sigma = np.concatenate(stated)[rows[~is_repeat]]
    return Trace(seconds[~is_repeat], values[~is_repeat], sigma)


def _allow_only_the_repeated_hour(
    sensor: Sensor, parts: Sequence[Series], rows: Ints, seconds: Floats, clock: Clock | None, warnings: list[str]
) -> None:
    if clock and clock.dated and clock.zone is None and _may_be_the_end_of_summer_time(seconds):
        warnings.append(
            f"An hour of {clock.text(seconds[0]).split()[0]} is there twice, as when summer time ends. "
            "The second is left out; --timezone would keep it."
        )
        return
    names = [series.name for series in parts]
    part = np.searchsorted(np.cumsum([len(series.lines) for series in parts]), rows[0], side="right")
    line = np.concatenate([series.lines for series in parts])[rows[0]]
    remedy = "Keep one, or give each its time" if len(set(names)) == 1 else f"Compare it with {names[0]}, and keep one"
    raise InputError(f"{names[part]}, line {line}: '{sensor.id}' already has another reading at this time. {remedy}.")


def _may_be_the_end_of_summer_time(seconds: Floats) -> bool:
    """Whether these times lie within one hour of each year, on a night on which some country's clocks go back."""
    for hour in np.split(seconds, np.flatnonzero(np.diff(seconds) > _YEARS_APART_S) + 1):
        day = datetime.date.fromordinal(min(int(hour[0] // DAY), datetime.date.max.toordinal()))
        is_night = not _NIGHT_S[1] < hour[0] % DAY < _NIGHT_S[0]
        is_such_a_day = day.month in _MONTHS_OF_CHANGE and day.weekday() >= _FIRST_WEEKDAY_OF_CHANGE
        if np.ptp(hour) > HOUR or not is_night or not is_such_a_day:
            return False
    return True


def in_step(traces: Sequence[Trace], warnings: list[str]) -> Sequence[Trace]:
    """Loggers' clocks differ by seconds or minutes. Readings then move to common times, so that they can be compared."""
    intervals_s = [
        np.median(np.diff(each.seconds)) for each in traces if len(each.seconds) >= _LEAST_READINGS_FOR_A_STEP
    ]
    longest = max(len(each.seconds) for each in traces)
    if not intervals_s or len(_all_times(traces, _LEAST_SCATTER * longest)) <= _LEAST_SCATTER * longest:
        return traces

    step_s = max((step for step in _COMMON_STEPS_S if step <= _JITTER * min(intervals_s)), default=_COMMON_STEPS_S[0])
    largest_move_s = max(np.abs(_nearest_step(each.seconds, step_s) - each.seconds).max(initial=0) for each in traces)
    if largest_move_s == 0:
        return traces
    warnings.append(
        f"The loggers read at different times. Each reading is moved to the nearest multiple of {step_s} s, "
        f"by {largest_move_s:g} s at most."
    )
    return [_on_steps(each, step_s) for each in traces]


def _nearest_step(seconds: Floats, step_s: int) -> Floats:
    return np.floor(seconds / step_s + 0.5) * step_s


def _on_steps(trace: Trace, step_s: int) -> Trace:
    """Of several readings for one step, the nearest is kept."""
    steps_s = _nearest_step(trace.seconds, step_s)
    order = np.lexsort((np.abs(steps_s - trace.seconds), steps_s))
    kept = order[np.diff(steps_s[order], prepend=-np.inf) > 0]
    return Trace(steps_s[kept], trace.values[kept], None if trace.sigma is None else trace.sigma[kept])


def _all_times(traces: Sequence[Trace], most: float) -> Floats:
    """It stops once there are more than `most`."""
    seconds = traces[0].seconds
    for trace in traces[1:]:
        if len(seconds) <= most and not np.array_equal(trace.seconds, seconds):
            seconds = np.union1d(seconds, trace.seconds)
    return seconds


def merged(traces: Sequence[Trace], name: str) -> Merged:
    seconds = _all_times(traces, MOST_READINGS / len(traces))
    if len(seconds) * len(traces) > MOST_READINGS:
        raise too_many_readings(name)

    values = np.full((len(seconds), len(traces)), np.nan, order="F")
    sigma = np.full(values.shape, np.nan, order="F")
    for column, trace in enumerate(traces):
        steps = np.searchsorted(seconds, trace.seconds)
        values[steps, column] = trace.values
        if trace.sigma is not None:
            sigma[steps, column] = trace.sigma
    return Merged(seconds, values, sigma)
