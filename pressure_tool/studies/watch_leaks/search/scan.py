"""How much of what a fit leaves unexplained each cause would explain, had it begun at some time."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import TINY, Floats
from pressure_tool.studies.watch_leaks.search.calendar import QUARTER_S, SLOT_S
from pressure_tool.studies.watch_leaks.search.changes import Course
from pressure_tool.studies.watch_leaks.search.window import Fit, Window
from pressure_tool.units import DAY

# The ages, in days, of the changes that are tried each day. The best is then timed more closely.
_STEP_AGES = (0.25, 0.5, 0.75, 1, 1.5, 2.5, 4.5)
_RAMP_AGES = (2.5,)
_LONG_STEP_AGES = (7, 11, 17)
_LONG_RAMP_AGES = (6, 12, 24)
LEAST_DAYS_BEFORE = 2  # an onset, in the window

# All demand may change in the same way: by much for a few days of heat, and for longer only by a little of the night's.
LONGEST_HOT_SPELL_S = 4 * DAY
_HOT_SPELL_SIGMA = 0.3
_HOT_NIGHT_USE_SIGMA = 0.2  # of the mean demand
_SEASON_SIGMA = 0.05
_LEAST_INFORMATION_SHARE = 1e-9  # that the terms must leave to a column; less is rounding

_TRIED_ONSETS = 9
# For how much of its age a change has been rising.
STEP = (0.0,)
_RISES = (0.4, 0.7, 1.0)
_LONGEST_RECENT_S = 3 * DAY
# By which a rise must fit better than a step: in χ², and as a share, since no signature is exact.
_RISE_LEAD = 2.0
_RISE_LEAD_SHARE = 0.025


class Trial(NamedTuple):
    """By column."""

    sizes: Floats  # the best
    information: Floats  # their inverse variances

    @property
    def sigmas(self) -> Floats:
        """The sizes in standard errors."""
        return self.sizes * np.sqrt(self.information)

    @property
    def gains(self) -> Floats:
        """The fall in χ²."""
        return self.sigmas**2


def courses_to_try(window: Window) -> list[Course]:
    """The long ones take turns, since a day adds little to them."""
    turn = int(window.now_s // DAY) % len(_LONG_STEP_AGES)
    oldest_s = window.now_s - earliest_onset_s(window)
    steps_s = {min(age * DAY, oldest_s) for age in (*_STEP_AGES, _LONG_STEP_AGES[turn])}
    ramps_s = {min(age * DAY, oldest_s) for age in (*_RAMP_AGES, _LONG_RAMP_AGES[turn])}
    steps = [Course(window.now_s - age_s) for age_s in sorted(steps_s)]
    return steps + [Course(window.now_s - age_s, age_s) for age_s in sorted(ramps_s)]


def earliest_onset_s(window: Window) -> float:
    return float(window.days[min(LEAST_DAYS_BEFORE, len(window.days) - 1)].day.number * DAY)


def tried(fit: Fit, signatures: Floats, course: Course) -> Trial:
    """Each of these, which are by spell, sensor and cause, on its own. Only the spells from the onset's day are needed."""
    scores, information = _beside_demand(fit, signatures, course.shares(fit.window), course.onset_s, each=True)
    return _trial(scores, information)


def gain_of_any_change(fit: Fit, course: Course) -> tuple[float, int]:
    """The fall in χ² if each sensor may change as it likes, and the number of them that have a say."""
    spells, sensors = fit.pull.shape
    signatures = np.broadcast_to(np.eye(sensors), (spells, sensors, sensors))
    scores, gram = _beside_demand(fit, signatures, course.shares(fit.window), course.onset_s, each=False)
    scale = 1 / np.sqrt(np.maximum(np.diag(gram), TINY))
    weights, _, rank, _ = np.linalg.lstsq(gram * np.outer(scale, scale), scores * scale, rcond=_LEAST_INFORMATION_SHARE)
    return float(weights @ (scores * scale)), int(rank)


def sigmas_without_sensor(fit: Fit, signature: Floats, course: Course, column: int) -> float:
    """Of one signature, where that sensor may read anything from the onset's day on."""
    first = fit.window.first_spell_of_day_at(course.onset_s)
    spells, sensors = fit.pull[first:].shape
    anything = np.zeros((spells, sensors, spells))
    anything[:, column] = np.eye(spells)
    both = fit.project(np.dstack([(signature * course.shares(fit.window)[:, None])[first:], anything]))

    gram = both.gram()
    taken = np.linalg.lstsq(gram[1:, 1:], gram[1:, 0], rcond=_LEAST_INFORMATION_SHARE)[0]
    information = gram[0, 0] - taken @ gram[1:, 0]
    if information <= _LEAST_INFORMATION_SHARE * gram[0, 0]:
        return 0.0
    return float((both.scores[0] - taken @ both.scores[1:]) / np.sqrt(information))


def tried_in_shapes(fit: Fit, signature: Floats, shapes: Floats, from_s: float) -> Trial:
    """One signature in each of these shapes, which are by shape and spell, and zero before that time."""
    first = fit.window.first_spell_of_day_at(from_s)
    own = fit.project(signature[first:, :, None] * shapes.T[first:, None, :])
    return _trial(own.scores, own.information())


def best_course(fit: Fit, signature: Floats, near: Course) -> Course:
    """For a positive size. Where a step and a rise fit alike, what is recent is a step and what is old a rise."""
    step, step_gain = best_of_shape(fit, signature, near, STEP)
    rise, rise_gain = best_of_shape(fit, signature, near, _RISES)
    is_recent = fit.window.now_s - step.onset_s < _LONGEST_RECENT_S
    lead = _RISE_LEAD_SHARE * step_gain + (_RISE_LEAD if is_recent else -_RISE_LEAD)
    return rise if rise_gain > step_gain + lead and rise.rise_s > QUARTER_S else step


def best_of_shape(fit: Fit, signature: Floats, near: Course, rise_shares: tuple[float, ...]) -> tuple[Course, float]:
    """For a positive size, and its gain. The onsets that are tried close in on the best."""
    window = fit.window
    earliest_s = earliest_onset_s(window)
    latest_s = float(window.end_s[-1]) - QUARTER_S / 2
    onset_s = near.onset_s
    reach_s = max(window.now_s - onset_s, DAY)
    while True:
        onsets_s = (onset_s + reach_s * np.linspace(-1, 1, _TRIED_ONSETS)).clip(min(earliest_s, latest_s), latest_s)
        courses = [
            Course(each_s, share * (window.now_s - each_s))
            for each_s in np.unique(onsets_s // SLOT_S * SLOT_S).tolist()
            for share in rise_shares
        ]
        shapes = np.array([course.shares(window) for course in courses])
        sigmas = tried_in_shapes(fit, signature, shapes, courses[0].onset_s).sigmas
        best = int(np.argmax(sigmas))
        if reach_s <= SLOT_S * (_TRIED_ONSETS // 2):
            return courses[best], max(float(sigmas[best]), 0.0) ** 2
        onset_s = courses[best].onset_s
        reach_s /= _TRIED_ONSETS // 2 - 1


def _trial(scores: Floats, information: Floats) -> Trial:
    return Trial(scores / np.where(information > 0, information, np.inf), np.maximum(information, 0.0))


def _beside_demand(fit: Fit, signatures: Floats, shares: Floats, onset_s: float, each: bool) -> tuple[Floats, Floats]:
    """Scores and information, where all demand may change in the same way. For `each` alone, or as a matrix."""
    window = fit.window
    first = window.first_spell_of_day_at(onset_s)
    count = signatures.shape[2]
    of_demand = _changes_of_demand(window, window.now_s - onset_s)
    both = fit.project(
        np.concatenate([signatures[first - len(shares) :], of_demand[first:]], axis=2) * shares[first:, None, None]
    )

    with_demand = both.gram(slice(count, None))
    taken = np.linalg.solve(with_demand[count:] + np.eye(of_demand.shape[2]), with_demand[:count].T)
    scores = both.scores[:count] - both.scores[count:] @ taken
    if not each:
        return scores, both.gram(slice(count))[:count] - with_demand[:count] @ taken

    information = both.information()[:count] - np.einsum("kd,dk->k", with_demand[:count], taken)
    alone = np.einsum("rk,rk->k", both.columns[:, :count], both.weighted[:, :count])
    return scores, np.where(information > _LEAST_INFORMATION_SHARE * alone, information, 0.0)


def _changes_of_demand(window: Window, duration_s: float) -> Floats:
    """By spell, sensor and way, each times its standard deviation."""
    by_quarter = (window.to_night_use * window.demand[:, None])[:, :, None] * window.in_quarter[:, None, :]
    if duration_s < LONGEST_HOT_SPELL_S:
        sigma = _HOT_SPELL_SIGMA
        night_use = _HOT_NIGHT_USE_SIGMA * window.demand.mean()
    else:
        sigma = _SEASON_SIGMA
        night_use = _SEASON_SIGMA * window.demand.min()
    return np.dstack([sigma * by_quarter, sigma * window.to_patterns, night_use * window.to_night_use])
