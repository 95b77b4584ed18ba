"""What is known of each leak: from its first placing, through each day's flow, to its place on more evidence."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import TINY, Floats
from pressure_tool.search.leaks.estimates import LeakEstimate, SearchArea
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.watch_leaks.search import scan
from pressure_tool.studies.watch_leaks.search.calendar import DAYS_A_WEEK
from pressure_tool.studies.watch_leaks.search.changes import Leak, Repair
from pressure_tool.studies.watch_leaks.search.findings import Finding
from pressure_tool.studies.watch_leaks.search.fitting import Fitted
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.placing import Guess, placed
from pressure_tool.studies.watch_leaks.search.terms import known_terms
from pressure_tool.studies.watch_leaks.search.window import Fit, Window
from pressure_tool.units import DAY

# In days from its detection. After those, a leak that is still growing is placed again every so many days.
_PLACING_AGES = (1, 3, 7)
_DAYS_BETWEEN_PLACINGS = 10
_FRESH_EVIDENCE_FACTOR = 1.2  # by which the evidence must have grown for that
_UNSETTLED_S = 4 * DAY  # until when it need not have
_LEAST_GROWTH_FACTOR = 1.2  # in a week
_FADED_SHARE = 0.15  # of the flow with which it was placed: a leak that has less has stopped
_LEAST_FLOW = 1e-7  # m³/s, that a known leak keeps


def new_leak(solver: SearchSolver, fitted: Fitted, finding: Finding, now_s: float) -> Leak:
    window = fitted.fit.window
    guess = Guess(finding.cause.element, float(finding.size), finding.course.shares(window), is_solved=False)
    estimate = placed(solver, fitted.memory, fitted.fit, guess, fitted.memory.leaks) or _as_guessed(guess)
    times_s, flows = _in_time_order(window, estimate.flow * guess.shares)
    return Leak(
        onset_s=finding.course.onset_s,
        detected_s=now_s,
        is_sudden=not finding.course.rise_s,
        sigmas=float(np.sqrt(finding.gain)),
        course=finding.course,
        times_s=times_s,
        flows=flows,
        daily_flows={},
        placed_day=int(now_s // DAY),
        estimate=estimate,
        evidence=float(finding.gain),
    )


def with_fitted_flows(fitted: Fitted, now_s: float) -> Memory:
    """What lies before the window stays as it was last fitted."""
    window = fitted.fit.window
    memory = fitted.memory
    for number, linear in fitted.flows.items():
        leak = memory.leaks[number]
        by_spell = np.maximum(linear.value(fitted.fit.weights), 0.0)
        times_s, flows = _in_time_order(window, by_spell)
        flows[-1] = max(flows[-1], _LEAST_FLOW)
        is_earlier = leak.times_s < window.first_s
        leak = replace(
            leak,
            times_s=np.concatenate([leak.times_s[is_earlier], times_s]),
            flows=np.concatenate([leak.flows[is_earlier], flows]),
            daily_flows=leak.daily_flows | _daily_flows(leak, by_spell * leak.running_shares(window), fitted.fit),
        )
        memory = with_leak(memory, number, _ended_if_faded(leak, now_s))
    return memory


def is_due(leak: Leak, today: int) -> bool:
    """Whether to see if the leak can be placed better."""
    if leak.ends_s:
        return False
    detected_day = int(leak.detected_s // DAY)
    if any(leak.placed_day < detected_day + age <= today for age in _PLACING_AGES):
        return True
    has_grown = leak.flows[-1] > _LEAST_GROWTH_FACTOR * leak.flow_at((today - DAYS_A_WEEK) * DAY)
    return today - leak.placed_day >= _DAYS_BETWEEN_PLACINGS and bool(has_grown)


def placed_again(solver: SearchSolver, memory: Memory, window: Window, number: int) -> Memory:
    """With its course timed anew, if there is more evidence than its place rests on."""
    leak = replace(memory.leaks[number], placed_day=window.days[-1].day.number)
    memory = with_leak(memory, number, leak)
    signature = window.to_leak(leak.node)
    flows = leak.flows_in(window)
    began_in_window = leak.course.onset_s > scan.earliest_onset_s(window)
    has_grown = flows[-1] > _LEAST_GROWTH_FACTOR * flows[0] and len(window.days) >= DAYS_A_WEEK
    if not began_in_window and not has_grown:  # then nothing in the window shows where it is
        return memory

    unaware = Fit(window, known_terms(memory, window, without_leak=number).terms)
    course = scan.best_course(unaware, signature, leak.course) if began_in_window else leak.course
    shares = course.shares(window) if began_in_window else flows / flows.max()
    trial = scan.tried_in_shapes(unaware, signature, shares[None], window.first_s)
    evidence = float(trial.gains[0])
    is_settled = len(leak.estimate.search_area.pipes) > 0 and window.now_s - leak.detected_s > _UNSETTLED_S
    if trial.sizes[0] <= 0 or (is_settled and evidence < _FRESH_EVIDENCE_FACTOR * leak.evidence):
        return memory

    others = [each for each in memory.leaks if each is not leak]
    estimate = placed(solver, memory, unaware, Guess(leak.node, float(trial.sizes[0]), shares, is_solved=True), others)
    if estimate is None:
        return memory
    times_s, flows = leak.times_s, leak.flows * estimate.flow / flows.max()
    if began_in_window:
        times_s, flows = _in_time_order(window, estimate.flow * shares)
    leak = replace(leak, course=course, times_s=times_s, flows=flows, estimate=estimate, evidence=evidence)
    return with_leak(memory, number, leak)


def with_leak(memory: Memory, number: int, leak: Leak) -> Memory:
    return replace(memory, leaks=(*memory.leaks[:number], leak, *memory.leaks[number + 1 :]))


def _as_guessed(guess: Guess) -> LeakEstimate:
    """For a leak that cannot be placed yet: at the junction that showed it."""
    return LeakEstimate(
        node=guess.node,
        flow=guess.flow,
        flow_low=0.0,
        flow_high=2 * guess.flow,
        likelihood=0.0,
        search_area=SearchArea(pipes=np.zeros(0, int), likelihoods=np.zeros(0)),
    )


def _in_time_order(window: Window, flows: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(window.middle_s, kind="stable")
    return window.middle_s[order], flows[order]


def _ended_if_faded(leak: Leak, now_s: float) -> Leak:
    """It stopped when it last had half of its greatest flow."""
    if leak.repair or leak.flows[-1] > _FADED_SHARE * leak.estimate.flow:
        return leak
    last_running = np.flatnonzero(leak.flows >= leak.flows.max() / 2)[-1]
    return replace(leak, repair=Repair(max(float(leak.times_s[last_running]), leak.onset_s), now_s))


def _daily_flows(leak: Leak, fitted: Floats, fit: Fit) -> dict[int, float]:
    """The `fitted` flows, with what each day's readings leave unexplained along the leak's signature."""
    window = fit.window
    signature = window.to_leak(leak.node)
    information = (signature * window.weighted(signature[:, :, None])[:, :, 0]).sum(axis=1)
    scores = (signature * fit.pull).sum(axis=1)
    shares = [spell.share for spell in window.spells]
    return {
        day.day.number: float(
            np.average(fitted[span], weights=shares[span]) + scores[span].sum() / information[span].sum()
        )
        for day, span in zip(window.days, window.spans, strict=True)
        if information[span].sum() > TINY and day.day.number * DAY > leak.course.onset_s - DAYS_A_WEEK * DAY
    }
