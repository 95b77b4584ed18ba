"""Which of the explanations to believe."""

from dataclasses import replace

import numpy as np

from pressure_tool.studies.watch_leaks.search import scan
from pressure_tool.studies.watch_leaks.search.causes import Kind
from pressure_tool.studies.watch_leaks.search.findings import CLEAR_LEAD, NEARLY_ALL_SHARE, Finding, best_of
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.window import Fit
from pressure_tool.units import DAY

LONGEST_DOUBT_S = 4 * DAY  # after which the best explanation is taken, however small its lead
_LEAD_OVER_A_LEAK = 10.0  # in χ², that a consumer or a meter needs
# To dismiss a leak at once takes this share of the gain more than a clear lead, up to an ample gain.
_DISMISSING_SHARE = 0.2
_AMPLE_GAIN = 150.0
_CLOSE_GAIN_SHARE = 0.6


def believed(memory: Memory, fit: Fit, findings: list[Finding], unrest: float, least_gain: float) -> Finding | None:
    """A leak must beat every other cause, and another cause must beat the leak. None while that is in doubt."""
    leaks = [each for each in findings if each.cause.kind == Kind.LEAK]
    others = [each for each in findings if each.cause.kind != Kind.LEAK]
    if not leaks:
        return _with_its_rival(others, unrest)
    leak = best_of(leaks)
    if _is_beside_a_logger(memory, fit, leak, findings, least_gain):
        return leak

    # Where a consumer or a sound meter explains no more than a leak does, the leak is the likelier.
    others = [
        each for each in others if each.gain > leak.gain + _LEAD_OVER_A_LEAK * unrest or not _yields(memory, each)
    ]
    if not others:
        return leak
    other = _with_its_rival(others, unrest)
    lead = (other.gain - leak.gain) / unrest
    if lead < -CLEAR_LEAD:
        return leak
    is_first_day = fit.window.now_s - other.course.onset_s < DAY
    if other.cause.kind == Kind.SENSOR and is_first_day and leak.gain > _CLOSE_GAIN_SHARE * other.gain:
        return None  # to blame a logger takes its readings away, and with them what shows a leak beside it
    if lead > CLEAR_LEAD + _DISMISSING_SHARE * min(other.gain, _AMPLE_GAIN):
        return other

    if not has_waited(fit, best_of([leak, other])):
        return None
    if lead > CLEAR_LEAD:
        return other
    return replace(other, rival=leak.cause) if other.cause.kind == Kind.SENSOR else leak


def has_waited(fit: Fit, finding: Finding) -> bool:
    course = finding.course
    return fit.window.now_s - (course.onset_s + course.rise_s / 2) > LONGEST_DOUBT_S


def _with_its_rival(findings: list[Finding], unrest: float) -> Finding:
    """The best. A zone's only logger, for one, cannot be told from the valve that feeds the zone."""
    best = best_of(findings)
    rivals = [
        each for each in findings if each.cause.kind != best.cause.kind and each.gain > best.gain - CLEAR_LEAD * unrest
    ]
    return replace(best, rival=best_of(rivals).cause) if rivals else best


def _is_beside_a_logger(memory: Memory, fit: Fit, leak: Finding, findings: list[Finding], least_gain: float) -> bool:
    """Such a leak moves that logger far more than the others. It is no fault of the logger, if the others see it too."""
    sensors = [each for each in findings if each.cause.kind == Kind.SENSOR]
    if not sensors or memory.instruments.is_flow[best_of(sensors).cause.element]:
        return False
    logger = best_of(sensors)
    if min(leak.gain, logger.gain) < NEARLY_ALL_SHARE * best_of(findings).gain:
        return False
    return bool(
        scan.sigmas_without_sensor(fit, leak.signature, leak.course, logger.cause.element) > np.sqrt(least_gain)
    )


def _yields(memory: Memory, finding: Finding) -> bool:
    kind, element = finding.cause
    was_faulty = any(change.cause == finding.cause for change in memory.other_changes)
    return kind == Kind.CONSUMPTION or (
        kind == Kind.SENSOR and bool(memory.instruments.is_flow[element]) and not was_faulty
    )
