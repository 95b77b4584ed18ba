"""Whether something has changed, and what."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pressure_tool.arrays import Floats
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.watch_leaks.search import scan
from pressure_tool.studies.watch_leaks.search.calendar import QUARTER_S
from pressure_tool.studies.watch_leaks.search.causes import AT_A_JUNCTION, Cause, Kind, Suspects
from pressure_tool.studies.watch_leaks.search.changes import Course
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.placing import Guess, placed, true_signature
from pressure_tool.studies.watch_leaks.search.window import Fit
from pressure_tool.units import DAY, DAYS_PER_YEAR

_CHANCES_A_DAY_AND_SENSOR = 100  # independent ones, that noise has to look like a leak
_WORTH_TIMING_SHARE = 0.6  # of the threshold, and of the best gain
_BRIEF_S = (
    DAY  # a change of this age must pass twice the threshold: brief disturbances are less Gaussian than long ones
)
_FIRST_HOURS_S = 3 * QUARTER_S
_FIRST_HOURS_THRESHOLDS = 5
_OTHER_THRESHOLDS = 1.3  # that a change must pass which is no leak, since it has many more ways to arise by chance
_FREEDOM_OF_A_CAUSE = 2
_PLAIN_IN_ONE_SPELL_THRESHOLDS = 8  # and one that shows in a single spell
_PLAIN_THRESHOLDS = 3  # and one that no cause explains
_UNREST_OF_A_LARGE_CHANGE = 2.0
_LARGE_LEAK_GAIN_SHARE = 0.3  # of the best gain, which a small leak's signature must reach for a large one to be tried
# The fall in χ² by which one explanation must beat another.
_CLEAR_LEAD = 6.0
_LEAD_OVER_A_LEAK = 10.0
# To dismiss a leak at once takes this share of the gain more, up to an ample gain.
_DISMISSING_SHARE = 0.2
_AMPLE_GAIN = 150.0
LONGEST_DOUBT_S = 4 * DAY  # after which the best explanation is taken, however small its lead
_NEARLY_ALL_SHARE = 0.9  # of a gain
_REPAIR_GAIN_SHARE = 0.6  # of the best gain: a known leak that explains this much is what changed
_LEAST_REPAIRED_SHARE = 0.6  # of its flow
_LONGEST_PASSING_QUARTERS = 3
_PASSING_QUARTERS_TRIED = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    cause: Cause
    signature: Floats  # by spell and sensor, for a size of 1
    course: Course
    size: float
    gain: float  # the fall in χ²
    may_be_a_leak: bool = False
    unrest: float = 1.0  # how many times more than the noise it leaves unexplained


class Fall(NamedTuple):
    """Of a known leak's flow."""

    leak: int
    at_s: float
    is_whole: bool


class Passed(NamedTuple):
    """A disturbance that is over, such as a hydrant's draw."""

    cause: Cause
    start_s: float
    end_s: float


def threshold(false_alarms_a_year: float, suspects: Suspects) -> float:
    """The fall in χ² that noise alone gives so often."""
    chances = DAYS_PER_YEAR * _CHANCES_A_DAY_AND_SENSOR * min(suspects.sensor_count, len(suspects.junctions))
    return float(ndtri(false_alarms_a_year / max(chances, DAYS_PER_YEAR))) ** 2


def verdict(solver: SearchSolver, memory: Memory, fit: Fit, least_gain: float) -> Finding | Fall | Passed | None:
    """None where nothing has changed, or it is too early to say what."""
    rough = _best_of_each_kind(memory, fit)
    worth_timing = _WORTH_TIMING_SHARE * max(least_gain, *(each.gain for each in rough))
    findings = [_timed(fit, each) for each in rough if each.gain > worth_timing]
    if not findings:
        return None
    findings += _rivals_at(memory, fit, _best(findings).course)
    if _unrest(fit, _best(findings)) > _UNREST_OF_A_LARGE_CHANGE:
        findings = _with_a_large_leak(solver, memory, fit, findings)

    best = _best(findings)
    unrest = _unrest(fit, best)
    age_s = fit.window.end_s[-1] - best.course.onset_s
    least_gain *= 1 + _BRIEF_S / max(age_s, QUARTER_S)
    # Within its first hours, only a very plain change shows whether it came at once or is rising.
    if best.gain < least_gain * (_FIRST_HOURS_THRESHOLDS if age_s < _FIRST_HOURS_S else 1):
        return None
    if known := _passed(fit, best, unrest) or _fall(memory, fit, best):
        return known
    if best.gain < _PLAIN_IN_ONE_SPELL_THRESHOLDS * least_gain and _rests_on_one_spell(fit, best, least_gain):
        return None
    if best.gain < least_gain * unrest:
        is_plain = best.gain > _PLAIN_THRESHOLDS * least_gain and _has_waited(fit, best)
        return replace(best, cause=Cause(Kind.UNKNOWN, _nearest_junction(findings))) if is_plain else None

    decided = _leak_beside_a_logger(memory, fit, findings, least_gain) or _decided(memory, fit, findings, unrest)
    if decided is None or decided.gain < unrest * least_gain * (
        1 if decided.cause.kind == Kind.LEAK else _OTHER_THRESHOLDS
    ):
        return None
    return replace(decided, unrest=unrest)


def _best(findings: list[Finding]) -> Finding:
    return max(findings, key=lambda each: each.gain)


def _rests_on_one_spell(fit: Fit, finding: Finding, least_gain: float) -> bool:
    """Whether little is left without the spell that speaks most for it."""
    signature = finding.signature * np.sign(finding.size)
    shares = finding.course.shares(fit.window)
    shares[np.argmax(shares * (signature * fit.pull).sum(axis=1))] = 0.0
    sigmas = scan.tried_in_shapes(fit, signature, shares[None], finding.course.onset_s).sigmas[0]
    return bool(sigmas < np.sqrt(_WORTH_TIMING_SHARE * least_gain))


def _has_waited(fit: Fit, finding: Finding) -> bool:
    course = finding.course
    return fit.window.now_s - (course.onset_s + course.rise_s / 2) > LONGEST_DOUBT_S


def _nearest_junction(findings: list[Finding]) -> int:
    return _best([each for each in findings if each.cause.kind in AT_A_JUNCTION]).cause.element


def _with_a_large_leak(solver: SearchSolver, memory: Memory, fit: Fit, findings: list[Finding]) -> list[Finding]:
    """One that outweighs the flow in the pipes around it moves the sensors otherwise than a small one would."""
    leaks = [each for each in findings if each.cause.kind == Kind.LEAK]
    if not leaks or _best(leaks).gain < _LARGE_LEAK_GAIN_SHARE * _best(findings).gain:
        return findings
    leak = _best(leaks)
    course, _ = scan.best_of_shape(fit, leak.signature, leak.course, scan.STEP)
    shares = course.shares(fit.window)
    estimate = placed(solver, memory, fit, Guess(leak.cause.element, leak.size, shares), memory.leaks)
    if estimate is None:
        return findings
    guess = Guess(int(estimate.node), float(estimate.flow), shares)
    signature = true_signature(solver, memory, fit.window, guess)
    found = Finding(cause=Cause(Kind.LEAK, guess.node), signature=signature, course=course, size=guess.flow, gain=0.0)
    large = _timed(fit, found)
    if large.gain < _NEARLY_ALL_SHARE * leak.gain:
        return findings
    return [*(each for each in findings if each not in leaks), large]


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
        each.cause.kind == Kind.THROTTLE and each.gain > _NEARLY_ALL_SHARE * consumer.gain for each in rivals
    )
    return rivals if is_a_valve else [*rivals, consumer]


def _timed(fit: Fit, finding: Finding) -> Finding:
    signature = finding.signature
    course = scan.best_course(fit, signature * np.sign(finding.size), finding.course)
    trial = scan.tried(fit, signature[:, :, None], course)
    if trial.gains[0] < _WORTH_TIMING_SHARE * finding.gain:  # a shorter one may be the weather's
        return finding
    return replace(finding, course=course, size=trial.sizes[0], gain=trial.gains[0])


def _unrest(fit: Fit, best: Finding) -> float:
    """How many times more than the noise the sensors have changed in ways that this does not explain; at least 1."""
    any_gain, freedom = scan.gain_of_any_change(fit, best.course)
    in_the_mean = (any_gain - best.gain + _FREEDOM_OF_A_CAUSE) / (freedom + 1)

    window = fit.window
    first = window.first_spell_of_day_at(best.course.onset_s)
    readings = np.concatenate([day.present for day in window.days])[first:].sum()
    in_all = ((fit.pull * fit.unexplained)[first:].sum() - max(best.gain, any_gain)) / max(readings - freedom, 1)
    return float(max(in_the_mean, in_all, 1.0))


def _passed(fit: Fit, best: Finding, unrest: float) -> Passed | None:
    window = fit.window
    signature = best.signature * np.sign(best.size)
    last_end_s = (window.end_s[-1] - 1) // QUARTER_S * QUARTER_S
    spans_s = [
        (last_end_s - (since + quarters) * QUARTER_S, last_end_s - since * QUARTER_S)
        for since in range(_PASSING_QUARTERS_TRIED)
        for quarters in range(1, _LONGEST_PASSING_QUARTERS + 1)
    ]
    shapes = [Course(start_s).shares(window) - Course(end_s).shares(window) for start_s, end_s in spans_s]
    from_s = min(spans_s[-1][0], best.course.onset_s)
    sigmas = scan.tried_in_shapes(fit, signature, np.array([*shapes, best.course.shares(window)]), from_s).sigmas
    *passing, lasting = np.maximum(sigmas, 0.0) ** 2
    if max(passing) > lasting + _CLEAR_LEAD * unrest:
        return Passed(best.cause, *spans_s[int(np.argmax(passing))])
    return None


def _fall(memory: Memory, fit: Fit, best: Finding) -> Fall | None:
    """Of the running leak whose end explains most, if that is nearly all that the best finding does."""
    window = fit.window
    running = [number for number, leak in enumerate(memory.leaks) if leak.repair is None]
    if not running:
        return None
    ends = np.dstack([-_effect(memory, fit, number) for number in running])
    likeliest = int(np.argmax(scan.tried(fit, ends, best.course).sigmas))
    course, _ = scan.best_of_shape(fit, ends[:, :, likeliest], best.course, scan.STEP)
    trial = scan.tried(fit, ends[:, :, [likeliest]], course)

    leak = memory.leaks[running[likeliest]]
    is_within_leak = 0 < trial.sizes[0] < 2 + 2 / max(trial.sigmas[0], 1) and course.onset_s > leak.course.onset_s
    if not is_within_leak or trial.gains[0] < _REPAIR_GAIN_SHARE * best.gain or course.onset_s >= window.now_s:
        return None
    return Fall(running[likeliest], course.onset_s, is_whole=bool(trial.sizes[0] > _LEAST_REPAIRED_SHARE))


def _effect(memory: Memory, fit: Fit, number: int) -> Floats:
    leak = memory.leaks[number]
    return fit.window.to_leak(leak.node) * leak.flows_in(fit.window)[:, None]


def _leak_beside_a_logger(memory: Memory, fit: Fit, findings: list[Finding], least_gain: float) -> Finding | None:
    """One that moves that logger far more than the others. It is no fault of the logger, if the others see it too."""
    leaks = [each for each in findings if each.cause.kind == Kind.LEAK]
    sensors = [each for each in findings if each.cause.kind == Kind.SENSOR]
    if not leaks or not sensors or memory.instruments.is_flow[_best(sensors).cause.element]:
        return None
    leak, logger = _best(leaks), _best(sensors)
    if min(leak.gain, logger.gain) < _NEARLY_ALL_SHARE * _best(findings).gain:
        return None
    sigmas = scan.sigmas_without_sensor(fit, leak.signature, leak.course, logger.cause.element)
    return leak if sigmas > np.sqrt(least_gain) else None


def _decided(memory: Memory, fit: Fit, findings: list[Finding], unrest: float) -> Finding | None:
    """A leak must beat every other cause, and another cause must beat the leak. Doubt is borne for a few days."""
    leak = max((each for each in findings if each.cause.kind == Kind.LEAK), key=lambda each: each.gain, default=None)
    others = [each for each in findings if each.cause.kind != Kind.LEAK]
    if leak is None:
        return max(others, key=lambda each: each.gain)
    # Where a consumer or a meter explains no more than a leak does, the leak is the likelier.
    others = [
        each for each in others if each.gain > leak.gain + _LEAD_OVER_A_LEAK * unrest or not _yields(memory, each)
    ]
    other = max(others, key=lambda each: each.gain, default=None)

    if other is None or leak.gain > other.gain + _CLEAR_LEAD * unrest:
        return leak
    if other.gain > leak.gain + (_CLEAR_LEAD + _DISMISSING_SHARE * min(other.gain, _AMPLE_GAIN)) * unrest:
        return other
    if not _has_waited(fit, _best([leak, other])):
        return None
    if other.gain > leak.gain + _CLEAR_LEAD * unrest:
        return other
    return replace(other, may_be_a_leak=True) if other.cause.kind == Kind.SENSOR else leak


def _yields(memory: Memory, finding: Finding) -> bool:
    kind, element = finding.cause
    return kind == Kind.CONSUMPTION or (kind == Kind.SENSOR and bool(memory.instruments.is_flow[element]))
