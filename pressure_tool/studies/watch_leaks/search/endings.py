"""Changes that are the end of something: of a known leak, or of a brief disturbance."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.studies.watch_leaks.search import scan
from pressure_tool.studies.watch_leaks.search.calendar import QUARTER_S
from pressure_tool.studies.watch_leaks.search.causes import Cause
from pressure_tool.studies.watch_leaks.search.changes import Course
from pressure_tool.studies.watch_leaks.search.findings import CLEAR_LEAD, Finding
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.window import Fit

_REPAIR_GAIN_SHARE = 0.6  # of the best gain: a known leak that explains this much is what changed
# Shares of its flow, by which a leak must fall to be repaired, and can seem to.
_LEAST_REPAIRED_SHARE = 0.6
_MOST_REPAIRED_SHARE = 2.2
_LONGEST_PASSING_QUARTERS = 3
_PASSING_QUARTERS_TRIED = 12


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


def passed(fit: Fit, best: Finding, unrest: float) -> Passed | None:
    """If its cause explains more by having lasted a few hours."""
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
    if max(passing) > lasting + CLEAR_LEAD * unrest:
        return Passed(best.cause, *spans_s[int(np.argmax(passing))])
    return None


def fall(memory: Memory, fit: Fit, best: Finding) -> Fall | None:
    """Of the running leak whose end explains most, if that is nearly all that the best finding does."""
    running = [number for number, leak in enumerate(memory.leaks) if leak.repair is None]
    if not running:
        return None
    ends = np.dstack([-_effect(memory, fit, number) for number in running])
    likeliest = int(np.argmax(scan.tried(fit, ends, best.course).sigmas))
    course, _ = scan.best_of_shape(fit, ends[:, :, likeliest], best.course, scan.STEP)
    trial = scan.tried(fit, ends[:, :, [likeliest]], course)

    leak = memory.leaks[running[likeliest]]
    is_within_leak = 0 < trial.sizes[0] < _MOST_REPAIRED_SHARE and course.onset_s > leak.course.onset_s
    if not is_within_leak or trial.gains[0] < _REPAIR_GAIN_SHARE * best.gain:
        return None
    return Fall(running[likeliest], course.onset_s, is_whole=bool(trial.sizes[0] > _LEAST_REPAIRED_SHARE))


def _effect(memory: Memory, fit: Fit, number: int) -> Floats:
    leak = memory.leaks[number]
    return fit.window.to_leak(leak.node) * leak.flows_in(fit.window)[:, None]
