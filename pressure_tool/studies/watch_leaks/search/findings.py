"""The causes that would best explain what a fit leaves unexplained."""

from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.watch_leaks.search import scan
from pressure_tool.studies.watch_leaks.search.causes import Cause, Kind
from pressure_tool.studies.watch_leaks.search.changes import Course
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.placing import Guess, placed, true_signature
from pressure_tool.studies.watch_leaks.search.window import Fit

CLEAR_LEAD = 6.0  # the fall in χ² by which one explanation must beat another
NEARLY_ALL_SHARE = 0.9  # of a gain
_WORTH_TIMING_SHARE = 0.6  # of the threshold, and of the best gain
_FREEDOM_OF_A_CAUSE = 2
_UNREST_OF_A_LARGE_CHANGE = 2.0
_LARGE_LEAK_GAIN_SHARE = 0.3  # of the best gain, which a small leak's signature must reach for a large one to be tried


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    cause: Cause
    signature: Floats  # by spell and sensor, for a size of 1
    course: Course
    size: float
    gain: float  # the fall in χ²
    rival: Cause | None = None  # that explains the readings about as well
    unrest: float = 1.0  # how many times more than the noise it leaves unexplained


def explanations(solver: SearchSolver, memory: Memory, fit: Fit, least_gain: float) -> list[Finding]:
    """The best of each kind. None at all, unless one comes near to this gain."""
    rough = _best_of_each_kind(memory, fit)
    worth_timing = _WORTH_TIMING_SHARE * max(least_gain, *(each.gain for each in rough))
    findings = [_timed(fit, each) for each in rough if each.gain > worth_timing]
    if not findings:
        return []
    findings += _rivals_at(memory, fit, best_of(findings).course)
    if unrest_beside(fit, best_of(findings)) > _UNREST_OF_A_LARGE_CHANGE:
        return _with_a_large_leak(solver, memory, fit, findings)
    return findings


def best_of(findings: list[Finding]) -> Finding:
    return max(findings, key=lambda each: each.gain)


def unrest_beside(fit: Fit, best: Finding) -> float:
    """How many times more than the noise the sensors have changed in ways that this does not explain; at least 1."""
    any_gain, freedom = scan.gain_of_any_change(fit, best.course)
    in_the_mean = (any_gain - best.gain + _FREEDOM_OF_A_CAUSE) / (freedom + 1)

    window = fit.window
    first = window.first_spell_of_day_at(best.course.onset_s)
    readings = np.concatenate([day.present for day in window.days])[first:].sum()
    in_all = ((fit.pull * fit.unexplained)[first:].sum() - max(best.gain, any_gain)) / max(readings - freedom, 1)
    return float(max(in_the_mean, in_all, 1.0))


def _best_of_each_kind(memory: Memory, fit: Fit) -> list[Finding]:
    """But for throttles, which are only tried as rivals."""
    signatures = fit.window.to_suspects[:, :, : len(memory.suspects.causes) - len(memory.suspects.pipes)]
    best: dict[Kind, Finding] = {}
    for course in scan.courses_to_try(fit.window):
        for finding in _findings_at(memory, fit, signatures, course):
            kind = finding.cause.kind
            if kind not in best or finding.gain > best[kind].gain:
                best[kind] = finding
    return list(best.values())


def _findings_at(memory: Memory, fit: Fit, signatures: Floats, course: Course) -> list[Finding]:
    """The best of each kind."""
    suspects = memory.suspects
    trial = scan.tried(fit, signatures, course)
    findings = {}
    for column in np.argsort(trial.gains, kind="stable").tolist():
        kind, element = suspects.causes[column]
        if kind == Kind.LEAK and trial.sizes[column] < 0:
            kind = Kind.LESS_DRAWN
        findings[kind] = (element, column)
    return [
        Finding(
            cause=Cause(kind, element),
            signature=signatures[:, :, column],
            course=course,
            size=trial.sizes[column],
            gain=trial.gains[column],
        )
        for kind, (element, column) in findings.items()
    ]


def _rivals_at(memory: Memory, fit: Fit, course: Course) -> list[Finding]:
    """With a consumer that takes more, whose draw stops at night as a leak's does not."""
    window = fit.window
    junctions = memory.suspects.junctions
    by_day = window.to_suspects[:, :, : len(junctions)] * window.busyness[:, None, None]
    trial = scan.tried(fit, by_day, course)
    best = int(np.argmax(trial.sigmas))
    cause = Cause(Kind.CONSUMPTION, junctions[best])
    consumer = Finding(
        cause=cause,
        signature=by_day[:, :, best],
        course=course,
        size=trial.sizes[best],
        gain=max(trial.sigmas[best], 0.0) ** 2,
    )
    rivals = _findings_at(memory, fit, window.to_suspects, course)
    # Behind a valve that is shut, pressure falls with the demand as it does near a new consumer. Valves are commoner.
    is_a_valve = any(
        each.cause.kind == Kind.THROTTLE and each.gain > NEARLY_ALL_SHARE * consumer.gain for each in rivals
    )
    return rivals if is_a_valve else [*rivals, consumer]


def _timed(fit: Fit, finding: Finding) -> Finding:
    signature = finding.signature
    course = scan.best_course(fit, signature * np.sign(finding.size), finding.course)
    trial = scan.tried(fit, signature[:, :, None], course)
    if trial.gains[0] < _WORTH_TIMING_SHARE * finding.gain:  # a shorter one may be the weather's
        return finding
    return replace(finding, course=course, size=trial.sizes[0], gain=trial.gains[0])


def _with_a_large_leak(solver: SearchSolver, memory: Memory, fit: Fit, findings: list[Finding]) -> list[Finding]:
    """One that outweighs the flow in the pipes around it moves the sensors otherwise than a small one would."""
    leaks = [each for each in findings if each.cause.kind == Kind.LEAK]
    if not leaks or best_of(leaks).gain < _LARGE_LEAK_GAIN_SHARE * best_of(findings).gain:
        return findings
    leak = best_of(leaks)
    course, _ = scan.best_of_shape(fit, leak.signature, leak.course, scan.STEP)
    shares = course.shares(fit.window)
    estimate = placed(solver, memory, fit, Guess(leak.cause.element, leak.size, shares), memory.leaks)
    if estimate is None:
        return findings
    guess = Guess(int(estimate.node), float(estimate.flow), shares)
    signature = true_signature(solver, memory, fit.window, guess)
    found = Finding(cause=Cause(Kind.LEAK, guess.node), signature=signature, course=course, size=guess.flow, gain=0.0)
    large = _timed(fit, found)
    if large.gain < NEARLY_ALL_SHARE * leak.gain:
        return findings
    return [*(each for each in findings if each not in leaks), large]
