"""One day of a watch: what has changed, and what more is known of the leaks."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.search.leaks.estimates import LeakEstimate, SearchArea
from pressure_tool.studies.watch_leaks.search import scan
from pressure_tool.studies.watch_leaks.search.calendar import DAYS_A_WEEK, QUARTER_S
from pressure_tool.studies.watch_leaks.search.causes import Kind
from pressure_tool.studies.watch_leaks.search.changes import Leak, OtherChange, Repair
from pressure_tool.studies.watch_leaks.search.distrust import blurred_at, without_readings
from pressure_tool.studies.watch_leaks.search.fitting import Fitter
from pressure_tool.studies.watch_leaks.search.intake import Intake
from pressure_tool.studies.watch_leaks.search.learning import LATER_ROUNDS, with_learned_noise
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.placing import Guess, placed
from pressure_tool.studies.watch_leaks.search.terms import known_terms
from pressure_tool.studies.watch_leaks.search.verdict import Fall, Finding, Passed, threshold, verdict
from pressure_tool.studies.watch_leaks.search.window import Fit, Window
from pressure_tool.units import DAY

_MOST_CHANGES_A_DAY = 6
_DAYS_BETWEEN_LEARNING = 14
_EARLY_PLACING_AGES = (1, 2, 4)  # in days from its detection; after those, a leak is placed again each week
_FRESH_EVIDENCE_FACTOR = 1.3  # by which the evidence must have grown for that
_LEAST_GROWTH_FACTOR = 1.1  # in the window, of a leak whose onset has left it


class Watcher:
    def __init__(self, intake: Intake, fitter: Fitter, false_alarms_a_year: float, least_sigma: Floats) -> None:
        self._intake = intake
        self._fitter = fitter
        self._false_alarms_a_year = false_alarms_a_year
        self._least_sigma = least_sigma

    def after_next_day(self, memory: Memory) -> Memory:
        """It uses no reading of a later day."""
        today = memory.next_day
        memory = self._intake.with_next_day(memory)
        if memory.days[-1].number != today:
            return memory

        memory, fit = self._fitter.settled(memory)
        for number, leak in enumerate(memory.leaks):
            if _is_due(leak, today, fit.window):
                memory, fit = self._placed_again(memory, fit, number)

        least_gain = threshold(self._false_alarms_a_year, memory.suspects)
        for _ in range(_MOST_CHANGES_A_DAY):
            change = verdict(self._fitter.solver, memory, fit, least_gain)
            if change is None:
                break
            memory, fit = self._fitter.settled(_with_change(memory, fit.window, change, self._intake.last_reading_s))
            if isinstance(change, Finding) and change.cause.kind == Kind.LEAK:
                memory, fit = self._placed_again(memory, fit, len(memory.leaks) - 1)
            if isinstance(change, Finding) and change.cause.kind != Kind.SENSOR and not change.course.rise_s:
                memory = blurred_at(memory, change.course.onset_s, change.size * change.signature)
                memory, fit = self._fitter.settled(memory)

        if memory.next_day - memory.noise_day >= _DAYS_BETWEEN_LEARNING:
            memory = with_learned_noise(self._fitter, memory, LATER_ROUNDS, self._least_sigma)
        return memory

    def _placed_again(self, memory: Memory, fit: Fit, number: int) -> tuple[Memory, Fit]:
        """With its course timed anew, if there is more evidence than its place rests on."""
        window = fit.window
        leak = memory.leaks[number]
        signature = window.to_leak(leak.node)
        terms = known_terms(memory, window, without_leak=number).terms
        flows = leak.flows_in(window)
        began_in_window = leak.course.onset_s > scan.earliest_onset_s(window)
        unaware = Fit(window, terms)

        if began_in_window:
            course, _ = scan.best_course(unaware, signature, leak.course)
            leak = replace(leak, course=course)
            shares = course.shares(window)
        else:
            shares = flows / flows.max()
        trial = scan.tried_in_shapes(unaware, signature, shares[None], window.first_s)
        evidence = float(trial.gains[0])
        if trial.sizes[0] <= 0 or evidence < _FRESH_EVIDENCE_FACTOR * leak.evidence:
            return memory, fit

        others = [each for each in memory.leaks if each is not memory.leaks[number]]
        estimate = placed(self._fitter.solver, memory, unaware, Guess(leak.node, float(trial.sizes[0]), shares), others)
        if estimate is None:
            return memory, fit
        if began_in_window:
            leak = _with_flows(leak, window, estimate.flow * shares)
        else:
            leak = replace(leak, flows=leak.flows * estimate.flow / flows.max())
        leak = replace(leak, node=int(estimate.node), estimate=estimate, evidence=evidence)
        return self._fitter.settled(_with_leak(memory, number, leak))


def _is_due(leak: Leak, today: int, window: Window) -> bool:
    """Whether to see if the leak can be placed better."""
    age = today - int(leak.detected_s // DAY)
    if leak.repair or leak.falls_s or (age not in _EARLY_PLACING_AGES and age % DAYS_A_WEEK):
        return False
    flows = leak.flows_in(window)
    return bool(flows[-1] > _LEAST_GROWTH_FACTOR * flows[0])


def _with_change(memory: Memory, window: Window, change: Finding | Fall | Passed, now_s: float) -> Memory:
    if isinstance(change, Fall):
        leak = memory.leaks[change.leak]
        memory = blurred_at(memory, change.at_s, window.to_leak(leak.node) * leak.flow_at(change.at_s))
        if change.is_whole:
            return _with_leak(memory, change.leak, replace(leak, repair=Repair(change.at_s, now_s)))
        return _with_leak(memory, change.leak, replace(leak, falls_s=(*leak.falls_s, change.at_s)))

    sensor = change.cause.element if change.cause.kind == Kind.SENSOR else None
    if isinstance(change, Passed):
        return without_readings(memory, change.start_s, change.end_s, sensor)
    if change.cause.kind == Kind.LEAK:
        return replace(memory, leaks=(*memory.leaks, _new_leak(window, change, now_s)))

    other = OtherChange(
        cause=change.cause,
        course=change.course,
        detected_s=now_s,
        size=float(change.size),
        may_be_a_leak=change.may_be_a_leak,
    )
    memory = replace(memory, other_changes=(*memory.other_changes, other))
    if sensor is None:
        return memory
    return without_readings(memory, change.course.onset_s - QUARTER_S, np.inf, sensor)


def _new_leak(window: Window, finding: Finding, now_s: float) -> Leak:
    """Until it is placed, it is at the junction that showed it, and has no search area."""
    nowhere = SearchArea(pipes=np.zeros(0, int), likelihoods=np.zeros(0))
    node, flow = finding.cause.element, float(finding.size)
    leak = Leak(
        estimate=LeakEstimate(
            node=node, flow=flow, flow_low=0.0, flow_high=2 * flow, likelihood=0.0, search_area=nowhere
        ),
        onset_s=finding.course.onset_s,
        detected_s=now_s,
        is_sudden=not finding.course.rise_s,
        sigmas=float(np.sqrt(finding.gain)),
        node=node,
        course=finding.course,
        times_s=np.zeros(0),
        flows=np.zeros(0),
        daily_flows={},
    )
    return _with_flows(leak, window, finding.size * finding.course.shares(window))


def _with_flows(leak: Leak, window: Window, flows: Floats) -> Leak:
    order = np.argsort(window.middle_s, kind="stable")
    return replace(leak, times_s=window.middle_s[order], flows=flows[order])


def _with_leak(memory: Memory, number: int, leak: Leak) -> Memory:
    return replace(memory, leaks=(*memory.leaks[:number], leak, *memory.leaks[number + 1 :]))
