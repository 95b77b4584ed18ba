"""Whether something has changed for sure, and what."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.watch_leaks.search import scan
from pressure_tool.studies.watch_leaks.search.calendar import QUARTER_S
from pressure_tool.studies.watch_leaks.search.causes import AT_A_JUNCTION, Cause, Kind
from pressure_tool.studies.watch_leaks.search.changes import Doubt
from pressure_tool.studies.watch_leaks.search.endings import Fall, Passed, fall, passed
from pressure_tool.studies.watch_leaks.search.findings import Finding, best_of, explanations, unrest_beside
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.rivalry import believed, has_waited
from pressure_tool.studies.watch_leaks.search.window import Fit
from pressure_tool.units import DAY, DAYS_PER_YEAR

_CHANCES_A_DAY = 3  # independent ones, that noise has to pass for a leak, as counted in readings without any
_TAIL_FREEDOM = 7  # of Student's t. The noise is learned, not known, so its rare extremes are far from Gaussian
# Brief disturbances are less Gaussian than long ones, so a change of this age must pass twice the threshold.
_BRIEF_S = DAY
# Within its first hours, only a very plain change shows whether it came at once or is rising.
_FIRST_HOURS_S = 3 * QUARTER_S

# How many times the threshold a change must pass.
_IN_ITS_FIRST_HOURS = 5
_WITHOUT_ITS_BEST_SPELL = 0.6
_IN_ONE_SPELL = 8
_IF_NO_CAUSE_EXPLAINS_IT = 3
_IF_NO_LEAK = 1.3  # since other changes have more ways to arise by chance

Change = Finding | Fall | Passed


def threshold(false_alarms_a_year: float) -> float:
    """The fall in χ² that noise alone gives so often."""
    return float(stdtrit(_TAIL_FREEDOM, false_alarms_a_year / (DAYS_PER_YEAR * _CHANCES_A_DAY))) ** 2


def verdict(solver: SearchSolver, memory: Memory, fit: Fit, least_gain: float) -> Change | Doubt | None:
    """None where nothing has changed."""
    findings = explanations(solver, memory, fit, least_gain)
    if not findings:
        return None
    best = best_of(findings)
    age_s = fit.window.end_s[-1] - best.course.onset_s
    least_gain *= 1 + _BRIEF_S / max(age_s, QUARTER_S)
    if best.gain < least_gain:
        return None

    unrest = unrest_beside(fit, best)
    if ending := passed(fit, best, unrest) or fall(memory, fit, best):
        return ending
    doubt = None if has_waited(fit, best) else Doubt(best.course.onset_s, _nearest_junction(findings))
    if age_s < _FIRST_HOURS_S and best.gain < _IN_ITS_FIRST_HOURS * least_gain:
        return doubt
    if (
        best.gain < _IN_ONE_SPELL * least_gain
        and _gain_without_best_spell(fit, best) < _WITHOUT_ITS_BEST_SPELL * least_gain
    ):
        return doubt
    if best.gain < least_gain * unrest:
        if doubt or best.gain < _IF_NO_CAUSE_EXPLAINS_IT * least_gain:
            return doubt
        return replace(best, cause=Cause(Kind.UNKNOWN, _nearest_junction(findings)))

    finding = believed(memory, fit, findings, unrest, least_gain)
    if finding is None or finding.gain < unrest * least_gain * (1 if finding.cause.kind == Kind.LEAK else _IF_NO_LEAK):
        return doubt
    return replace(finding, unrest=unrest)


def _gain_without_best_spell(fit: Fit, finding: Finding) -> float:
    signature = finding.signature * np.sign(finding.size)
    shares = finding.course.shares(fit.window)
    shares[np.argmax(shares * (signature * fit.pull).sum(axis=1))] = 0.0
    return max(float(scan.tried_in_shapes(fit, signature, shares[None], finding.course.onset_s).sigmas[0]), 0.0) ** 2


def _nearest_junction(findings: list[Finding]) -> int:
    return best_of([each for each in findings if each.cause.kind in AT_A_JUNCTION]).cause.element
