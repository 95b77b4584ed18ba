"""One day of a watch: what has changed, and what more is known of the leaks."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.studies.watch_leaks.search import scan, tracking
from pressure_tool.studies.watch_leaks.search.calendar import DAYS_A_WEEK, QUARTER_S, WINDOW_DAYS
from pressure_tool.studies.watch_leaks.search.causes import AT_A_JUNCTION, Cause, Kind
from pressure_tool.studies.watch_leaks.search.changes import Doubt, OtherChange, Repair
from pressure_tool.studies.watch_leaks.search.distrust import blurred_at, with_wildness, without_readings
from pressure_tool.studies.watch_leaks.search.endings import Fall, Passed
from pressure_tool.studies.watch_leaks.search.findings import Finding
from pressure_tool.studies.watch_leaks.search.fitting import Fitted, Fitter
from pressure_tool.studies.watch_leaks.search.intake import Intake
from pressure_tool.studies.watch_leaks.search.learning import LATER_ROUNDS, with_learned_noise
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.rivalry import LONGEST_DOUBT_S
from pressure_tool.studies.watch_leaks.search.verdict import Change, verdict
from pressure_tool.studies.watch_leaks.search.window import Window
from pressure_tool.units import DAY

_MOST_CHANGES_A_DAY = 6
_MOST_UNREST = 5.0  # that a cause may leave, and be believed
_UPHEAVAL_GAIN = 900.0  # in χ², of a change after which the network no longer answers as it did


class Watcher:
    def __init__(self, intake: Intake, fitter: Fitter, least_gain: float, least_sigma: Floats) -> None:
        self._intake = intake
        self._fitter = fitter
        self._least_gain = least_gain
        self._least_sigma = least_sigma

    def after_next_day(self, memory: Memory) -> Memory:
        """It uses no reading of a later day."""
        today = memory.next_day
        memory = self._intake.with_next_day(memory)
        if memory.last_read_day != today or len(memory.days) <= scan.LEAST_DAYS_BEFORE:
            return memory

        now_s = self._intake.last_reading_s
        fitted = self._fitter.fitted(replace(memory, doubt=None))
        found: set[Cause] = set()
        for _ in range(_MOST_CHANGES_A_DAY):
            change = verdict(self._fitter.solver, fitted.memory, fitted.fit, self._least_gain)
            if isinstance(change, Doubt):  # what is known must not be bent to explain it
                return replace(fitted.memory, doubt=change)
            if change is None or (isinstance(change, Finding) and change.cause in found):
                break
            if isinstance(change, Finding):
                if _is_upheaval(change):
                    return _begun_afresh(fitted.memory, change, now_s)
                found.add(change.cause)
            fitted = self._fitter.fitted(self._with_change(fitted, change, now_s))
        return self._brought_up_to_date(fitted, today, now_s)

    def _brought_up_to_date(self, fitted: Fitted, today: int, now_s: float) -> Memory:
        """The leaks' flows and places, and the noise."""
        memory = tracking.with_fitted_flows(fitted, now_s)
        for number, leak in enumerate(memory.leaks):
            if tracking.is_due(leak, today):
                memory = tracking.placed_again(self._fitter.solver, memory, fitted.fit.window, number)
        memory = with_wildness(memory, fitted.fit, today - int(LONGEST_DOUBT_S // DAY))

        # Again once the days have doubled, and from then on with each window.
        is_due = memory.next_day - memory.noise_day >= min(memory.noise_day - memory.first_day, WINDOW_DAYS)
        if is_due and len(memory.days) >= DAYS_A_WEEK:
            return with_learned_noise(self._fitter, memory, LATER_ROUNDS, self._least_sigma)
        return memory

    def _with_change(self, fitted: Fitted, change: Change, now_s: float) -> Memory:
        memory = fitted.memory
        if isinstance(change, Fall):
            return _with_fall(memory, fitted.fit.window, change, now_s)
        sensor = change.cause.element if change.cause.kind == Kind.SENSOR else None
        if isinstance(change, Passed):
            return without_readings(memory, change.start_s, change.end_s, sensor)

        if change.cause.kind == Kind.LEAK:
            memory = replace(
                memory, leaks=(*memory.leaks, tracking.new_leak(self._fitter.solver, fitted, change, now_s))
            )
        else:
            memory = replace(memory, other_changes=(*memory.other_changes, _other_change(change, now_s)))

        if sensor is not None:  # its normal is learned anew from the next day on
            return without_readings(memory, change.course.onset_s - QUARTER_S, np.inf, sensor)
        if change.course.rise_s:
            return memory
        return blurred_at(memory, change.course.onset_s, change.size * change.signature)


def _is_upheaval(finding: Finding) -> bool:
    kind = finding.cause.kind
    if kind in (Kind.LEAK, Kind.SENSOR):
        return False
    is_beyond_the_model = kind != Kind.LESS_DRAWN or finding.unrest > _MOST_UNREST
    return kind == Kind.UNKNOWN or (is_beyond_the_model and finding.gain > _UPHEAVAL_GAIN)


def _begun_afresh(memory: Memory, finding: Finding, now_s: float) -> Memory:
    """The next days show what is normal now. The noise and the leaks are kept."""
    change = replace(_other_change(finding, now_s), is_upheaval=True)
    if finding.unrest > _MOST_UNREST and finding.cause.kind in AT_A_JUNCTION:
        change = replace(change, cause=Cause(Kind.UNKNOWN, finding.cause.element))
    return replace(memory, days=(), other_changes=(*memory.other_changes, change))


def _with_fall(memory: Memory, window: Window, fall: Fall, now_s: float) -> Memory:
    leak = memory.leaks[fall.leak]
    memory = blurred_at(memory, fall.at_s, window.to_leak(leak.node) * leak.flow_at(fall.at_s))
    if fall.is_whole:
        return tracking.with_leak(memory, fall.leak, replace(leak, repair=Repair(fall.at_s, now_s)))
    return tracking.with_leak(memory, fall.leak, replace(leak, falls_s=(*leak.falls_s, fall.at_s)))


def _other_change(finding: Finding, now_s: float) -> OtherChange:
    return OtherChange(
        cause=finding.cause,
        course=finding.course,
        detected_s=now_s,
        size=float(finding.size),
        rival=finding.rival,
    )
