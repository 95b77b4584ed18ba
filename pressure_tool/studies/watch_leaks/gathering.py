"""Joins a run's new readings to those that the state still holds."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pressure_tool.arrays import Ints
from pressure_tool.errors import InputError, counted, listing
from pressure_tool.measurements.clock import date_text
from pressure_tool.measurements.logs import Log, Logs, joined
from pressure_tool.measurements.model_clock import model_start_s, pattern_cycle_s
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.watch_leaks.options import WatchLeaksOptions
from pressure_tool.studies.watch_leaks.search.calendar import QUARTER_S
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.outages import DAYS_COMPARED
from pressure_tool.studies.watch_leaks.state import Ground, State, check_same_ground, section_hashes
from pressure_tool.units import DAY

_LONGEST_SILENCE_DAYS = 366  # after a longer one, a date is more likely wrong
_INTERVALS_COMPARED = 50
# So that no stray date closes the days before it, time has come only as far as two sensors are read in a steady run.
_WITNESSES = 2
_RUN_READINGS = 4  # within a day
_MOST_LATE_SHARE = 0.5  # of a run's readings
_SAME_VALUE_SI = 1e-9


def gathered(scenario: Scenario, options: WatchLeaksOptions, kept: State | None, new: Logs) -> State:
    """The state with the new readings in its logs. Refuses one that was begun on other ground."""
    read = [log for log in new.by_sensor.values() if len(log.wall_s)]
    if kept is None and not read:
        raise InputError(f"{new.file_name}: it holds no readings that are good. Check its flags and its numbers.")
    first_s = min((float(log.wall_s[0]) for log in read), default=0.0)
    ground = _ground(scenario, options, kept, new, first_s)
    if kept is None:
        kept = State(
            ground=ground, first_day=0, memory=None, logs=(), readings_by_day=(), events_reported=0, habits=new.habits
        )
    elif options.state_path:
        check_same_ground(
            options.state_path, kept.ground, ground, pattern_cycle_s(scenario.network), kept.memory is not None
        )

    earlier = {log.source.sensor: log for log in kept.logs}
    open_from_s = 0.0 if kept.memory is None else kept.memory.next_day * DAY
    later = {sensor: log.between(open_from_s) for sensor, log in new.by_sensor.items()}
    logs = tuple(log for log in joined(earlier, later).values() if len(log.wall_s))
    scenario.warnings += _about_what_is_not_taken(kept, new, open_from_s)
    _check_no_stray_date(new.file_name, logs)

    if kept.memory is None:  # a first day that is read only in part does not count
        first_s = min(float(log.wall_s[0]) for log in logs)
        kept = replace(kept, ground=ground, first_day=int((first_s - QUARTER_S) // DAY) + 1)
    state = replace(kept, logs=logs, habits=new.habits)
    scenario.warnings += _about_what_is_not_yet_taken(state)
    return state


def end_day(state: State) -> int:
    """The first that is not read to its end."""
    reached_s = sorted((_reached_s(log) for log in state.logs if log.source.sensor.kind != "status"), reverse=True)
    witnesses = _WITNESSES if len(reached_s) > _WITNESSES else 1
    return int(reached_s[witnesses - 1] // DAY) if reached_s else 0


def _reached_s(log: Log) -> float:
    """When the reading after its last steady run is due."""
    run_s = log.wall_s[_RUN_READINGS - 1 :] - log.wall_s[: 1 - _RUN_READINGS]
    steady = np.flatnonzero(run_s <= DAY)
    if not len(steady):
        return 0.0
    wall_s = log.wall_s[: steady[-1] + _RUN_READINGS]
    return float(wall_s[-1] + min(np.median(np.diff(wall_s[-_INTERVALS_COMPARED:])), QUARTER_S))


def to_keep(state: State, memory: Memory | None, events_reported: int) -> State:
    """With this memory, and without the readings that it has no more use for."""
    if memory is None:
        return replace(state, events_reported=events_reported)
    closed_days = range(state.first_day + len(state.readings_by_day), memory.next_day)
    from_s = (memory.next_day - DAYS_COMPARED + 1) * DAY
    # A status holds until the next, so the last reading before then stays too.
    logs = (log.between(log.wall_s[log.wall_s < from_s].max(initial=0.0)) for log in state.logs)
    return replace(
        state,
        memory=memory,
        logs=tuple(logs),
        readings_by_day=(*state.readings_by_day, *_counts(state.logs, closed_days).tolist()),
        events_reported=events_reported,
    )


def _ground(scenario: Scenario, options: WatchLeaksOptions, kept: State | None, new: Logs, first_s: float) -> Ground:
    """A --model-start that is left out is that of the state."""
    if kept and options.model_start is None:
        start_s = kept.ground.model_start_s
    else:
        start_s = model_start_s(new.clock, first_s, scenario.network, options.model_start, scenario.warnings)
    return Ground(
        sections=section_hashes(scenario.model),
        learn_days=options.learn,
        timezone=options.timezone,
        model_start_s=start_s,
    )


def _counts(logs: Iterable[Log], days: range) -> Ints:
    """Of readings, by day."""
    midnights_s = DAY * np.arange(days.start, max(days.stop, days.start) + 1)
    return sum((np.diff(np.searchsorted(log.wall_s, midnights_s)) for log in logs), np.zeros(len(days), int))


def _about_what_is_not_taken(kept: State, new: Logs, open_from_s: float) -> list[str]:
    warnings = []
    closed_days = range(kept.first_day, kept.first_day + len(kept.readings_by_day))
    more = np.maximum(_counts(new.by_sensor.values(), closed_days) - kept.readings_by_day, 0)
    too_late = (
        f"{counted(int(more.sum()), 'reading')} came too late to be used: the days before {date_text(open_from_s)} are "
        "closed. To use them, start a new --state with all the readings."
    )
    if more.sum() > _MOST_LATE_SHARE * sum(len(log.wall_s) for log in new.by_sensor.values()):
        raise InputError(f"{new.file_name}: {too_late}")
    if more.any():
        warnings.append(too_late)

    contradicted = []
    for log in kept.logs:
        if other := new.by_sensor.get(log.source.sensor):
            _, own, others = np.intersect1d(log.wall_s, other.wall_s, return_indices=True)
            if (np.abs(log.values[own] - other.values[others]) > _SAME_VALUE_SI).any():
                contradicted.append(log.source.sensor.id)
    if contradicted:
        warnings.append(f"Some readings of {listing(contradicted)} were given before with other values. Those stand.")
    return warnings


def _about_what_is_not_yet_taken(state: State) -> list[str]:
    from_s = (max(end_day(state), state.first_day) + 1) * DAY
    if ahead := [log.source.sensor.id for log in state.logs if log.wall_s[-1] >= from_s]:
        return [
            f"Some readings of {listing(ahead)} are dated {date_text(from_s)} or later, ahead of the rest. Check their clock."
        ]
    return []


def _check_no_stray_date(file_name: str, logs: Iterable[Log]) -> None:
    days = {day for log in logs if log.source.sensor.kind != "status" for day in np.unique(log.wall_s // DAY).tolist()}
    for before, after in pairwise(sorted(days)):
        if after - before > _LONGEST_SILENCE_DAYS:
            raise InputError(
                f"{file_name}: there is no reading between {date_text(before * DAY)} and "
                f"{date_text(after * DAY)}. Check those dates, and leave out any that are wrong."
            )
