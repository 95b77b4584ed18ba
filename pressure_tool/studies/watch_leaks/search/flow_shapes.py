"""How a known leak's flow may go on through a window."""

from collections.abc import Iterator

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.studies.watch_leaks.search.calendar import QUARTER_S
from pressure_tool.studies.watch_leaks.search.changes import TIMING_ERROR_S, Course, Leak
from pressure_tool.studies.watch_leaks.search.window import Window
from pressure_tool.units import DAY

# Standard deviations, as shares of its flow.
_FREE_SIGMA = 10.0
_PLACED_SIGMA = 0.03  # from the flow with which it was placed
_PLACED_STANDARD_ERRORS = 2  # of that flow, besides
_BREAK_SIGMA = 0.3  # in a spell in which it may have begun or ended
_CARRIED_SIGMA = 0.002  # at the window's start. Each day's fit starts from the last, so more would let it wander

# A bend is a change in its growth. Their standard deviations are shares of its flow, or of its growth before.
_BURST_BEND_A_DAY = 0.001
_STEADY_BEND_A_DAY = 0.005
_YOUNG_BEND_A_DAY = 0.15
_BEND_PER_GROWTH = 0.7
_BENDS_IN_A_GROWTH = 2  # so many of those allow for all of its growth to go on
_DAYS_BETWEEN_BENDS = 3
_DAYS_BETWEEN_STEADY_BENDS = 12
_GROWTH_DAYS = 4  # over which its growth is taken

_FRESH_S = DAY
_YOUNG_DAYS = 7
_CLEAR_EVIDENCE = 200.0  # in χ², that a burst was one


def flow_shapes(leak: Leak, window: Window) -> tuple[Floats, Floats]:
    """By spell, the flow that is carried into the window; and by shape and spell, how it may change from there."""
    size = float(leak.flows.max())
    onset_s = leak.course.onset_s
    breaks_s = list(leak.ends_s)
    shapes = [_FREE_SIGMA * size * Course(time_s).shares(window) for time_s in leak.falls_s if time_s > window.first_s]

    if onset_s > window.first_s:
        base = leak.estimate.flow * leak.course.shares(window)
        shapes.append(base * (_PLACED_SIGMA + _PLACED_STANDARD_ERRORS / np.sqrt(max(leak.evidence, 1.0))))
        breaks_s.append(onset_s)
    else:
        base = np.full(len(window.spells), leak.flow_at(window.middle_s[0]))
        shapes.append(base * (_FREE_SIGMA if leak.repair else _CARRIED_SIGMA))
        shapes.append(
            _BENDS_IN_A_GROWTH * _bend(leak, window, window.first_s, about_s=window.first_s + _GROWTH_DAYS * DAY / 2)
        )

    for time_s in breaks_s:
        is_near = (window.start_s < time_s + TIMING_ERROR_S) & (window.end_s > time_s - TIMING_ERROR_S)
        shapes += list(_BREAK_SIGMA * size * np.eye(len(window.spells))[is_near])

    risen_s = onset_s + leak.course.rise_s
    if leak.course.rise_s and onset_s > window.first_s:  # it may well have gone on rising
        shapes.append(_BENDS_IN_A_GROWTH * _bend(leak, window, risen_s, about_s=risen_s))
    return base, np.array([*shapes, *_bends(leak, window)])


def _bends(leak: Leak, window: Window) -> Iterator[Floats]:
    """On fixed days: on each while the leak is young, and seldom once it is steady."""
    onset_s = leak.course.onset_s
    end_s = leak.repair.at_s if leak.repair else window.now_s
    for day in range(int(max(onset_s, window.first_s) // DAY) + 1, int(end_s // DAY)):
        is_steady = _growth_a_day(leak, day * DAY) < _STEADY_BEND_A_DAY * leak.flow_at(day * DAY)
        if _is_young(leak, day * DAY) or day % (_DAYS_BETWEEN_STEADY_BENDS if is_steady else _DAYS_BETWEEN_BENDS) == 0:
            yield _bend(leak, window, day * DAY, about_s=day * DAY)


def _bend(leak: Leak, window: Window, from_s: float, about_s: float) -> Floats:
    """By spell: a change in the leak's growth from that time on, as large as its growth before `about_s` makes likely."""
    settled_share = _BURST_BEND_A_DAY if _is_clear_burst(leak) else _STEADY_BEND_A_DAY
    least_a_day = float(leak.flow_at(about_s)) * (_YOUNG_BEND_A_DAY if _is_young(leak, from_s) else settled_share)
    sigma_a_day = max(_BEND_PER_GROWTH * _growth_a_day(leak, about_s), least_a_day)
    return sigma_a_day * np.maximum(window.middle_s - from_s, 0.0) / DAY


def _growth_a_day(leak: Leak, time_s: float) -> float:
    """In the days before that time, without any step at its onset. A clear burst has none: what grows near it is another."""
    seen_s = leak.times_s[-1] - leak.course.onset_s
    if seen_s < _FRESH_S:  # it may yet turn out to be rising as fast as it came
        return float(leak.flows[-1]) / max(seen_s / DAY, 1 / 2)
    if _is_clear_burst(leak):
        return 0.0
    time_s = min(time_s, leak.times_s[-1])
    earlier_s = max(time_s - _GROWTH_DAYS * DAY, leak.course.onset_s + QUARTER_S, leak.times_s[0])
    return max(float(leak.flow_at(time_s) - leak.flow_at(earlier_s)), 0.0) / max((time_s - earlier_s) / DAY, 1.0)


def _is_young(leak: Leak, time_s: float) -> bool:
    """Whether its course is still anyone's guess."""
    return time_s - leak.course.onset_s < _YOUNG_DAYS * DAY and not _is_clear_burst(leak)


def _is_clear_burst(leak: Leak) -> bool:
    is_fresh = leak.times_s[-1] - leak.course.onset_s < _FRESH_S
    return not leak.course.rise_s and not is_fresh and leak.evidence > _CLEAR_EVIDENCE
