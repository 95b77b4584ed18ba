"""A long series folded into a few instants.

Times at the same hour of the day, with the same pumps running, share a bin. The bin is solved at one of them, and is
given that solution plus the mean error of the model over all of them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.run import Instant
from pressure_tool.measurements.model_clock import demand_at
from pressure_tool.studies.calibrate.survey import Survey
from pressure_tool.units import DAY, HOUR

_MOST_ROWS = 900  # bins times gauges: the work grows with their cube
_MOST_BINS = 48
_LEAST_ROOM = 4  # bins, however many gauges there are
_MOST_DROPPED_SHARE = 0.25  # of the times: those with rare states of the pumps, where there is no room for them
_LEAST_CLEAR_SHARE = 0.5  # of the times, for those to be left out at which it is unclear which links were open
_WIDTHS_H = (1, 2, 3, 4, 6, 12, 24)

# A few errors far beyond a gauge's usual ones are spikes, or a hydrant. They count only up to a limit.
_SPIKE_SIGMAS = 6
_MOST_SPIKE_SHARE = 0.05
_SIGMAS_PER_MEDIAN_ERROR = 1.4826  # of a normal distribution


@dataclass(frozen=True, eq=False, kw_only=True)
class Bins:
    """A row is a gauge that is read in a bin. Rows go bin by bin."""

    survey: Survey
    members: list[Ints]  # by bin, steps of the survey
    solved_at: Ints  # one of each

    @cached_property
    def instants(self) -> tuple[Instant, ...]:
        return tuple(self.survey.instants[step] for step in self.solved_at)

    @cached_property
    def counts(self) -> Floats:
        """Of readings, by bin and gauge."""
        return self._sums(~np.isnan(self.survey.values))

    @cached_property
    def is_row(self) -> Flags:
        return self.counts > 0

    @cached_property
    def bin_of(self) -> Ints:
        """By row."""
        return np.nonzero(self.is_row)[0]

    @cached_property
    def gauge_of(self) -> Ints:
        return np.nonzero(self.is_row)[1]

    @cached_property
    def noise_variance(self) -> Floats:
        """By row. The errors of a tank's inflows in a row of times cancel, but for the first and the last."""
        survey = self.survey
        is_read = ~np.isnan(survey.values)
        variance = np.where(is_read, survey.sigma, 0.0) ** 2
        bin_of_step = np.full(len(is_read), -1)
        for number, steps in enumerate(self.members):
            bin_of_step[steps] = number
        follows = np.roll(is_read, 1, axis=0) & (np.diff(bin_of_step, prepend=-2) == 0)[:, None]
        variance[follows & survey.gauges.is_tank] = 0.0
        return self._sums(variance)[self.is_row] / self.counts[self.is_row] ** 2

    @cached_property
    def mean_readings(self) -> Floats:
        """By row."""
        return self._sums(np.nan_to_num(self.survey.values))[self.is_row] / self.counts[self.is_row]

    @cached_property
    def pairs_in_a_bin(self) -> tuple[Ints, ...]:
        """Of rows."""
        return np.nonzero(self.bin_of[:, None] == self.bin_of)

    @cached_property
    def pairs_of_a_gauge(self) -> tuple[Ints, ...]:
        return np.nonzero(self.gauge_of[:, None] == self.gauge_of)

    @cached_property
    def apart_s(self) -> Floats:
        """Between each two bins, by the time of day: the model's errors come again each day."""
        time_s = self.survey.times.model_s[self.solved_at]
        apart_s = (time_s[:, None] - time_s) % DAY
        return np.minimum(apart_s, DAY - apart_s).astype(float)

    def mean_errors(self, modelled: Floats, without_spikes: bool) -> Floats:
        """By row, the readings less `modelled`, which is by step and gauge up to the last that is fitted."""
        errors = self.survey.values[: len(modelled)] - modelled
        if without_spikes:
            errors = _without_spikes(errors, self.survey.sigma[: len(modelled)])
        counts = self._sums(~np.isnan(errors))
        return (self._sums(np.nan_to_num(errors)) / np.maximum(counts, 1))[self.is_row]

    def _sums(self, by_step: Floats | Flags) -> Floats:
        return np.array([by_step[steps].sum(axis=0) for steps in self.members], float)


def bins_of(survey: Survey) -> Bins:
    """Of the times that are fitted. A short series has one for each."""
    steps = np.flatnonzero(survey.times.is_fitted & ~np.isnan(survey.values).all(axis=1))
    least_count = _LEAST_CLEAR_SHARE * len(steps)
    for doubtful in (survey.observed.doubtful_steps, *survey.brim_steps):
        clear = np.setdiff1d(steps, np.array(doubtful, int))
        if len(clear) >= least_count:
            steps = clear
    room = max(min(_MOST_BINS, _MOST_ROWS // len(survey.gauges)), _LEAST_ROOM)
    members: list[Ints] = [steps[index : index + 1] for index in range(len(steps))]
    for width_h in _WIDTHS_H:
        if len(members) > room:
            members = _folded(survey, steps, width_h * HOUR)
            members = _fullest(members, room, may_drop_many=width_h == _WIDTHS_H[-1])

    demand = demand_at(survey.model.network, survey.times.model_s)
    solved_at = [own[np.abs(demand[own] - demand[own].mean()).argmin()] for own in members]
    return Bins(survey=survey, members=members, solved_at=np.array(solved_at))


def _folded(survey: Survey, steps: Ints, width_s: int) -> list[Ints]:
    by_key: dict[tuple[object, ...], list[int]] = {}
    pattern_start_s = survey.model.network.settings.pattern_start_s
    for step in steps.tolist():
        instant = survey.instants[step]
        hour = (instant.time_s + pattern_start_s) % DAY // width_s
        by_key.setdefault((hour, *(state.is_open for state in instant.link_states)), []).append(step)
    return [np.array(by_key[key]) for key in sorted(by_key)]


def _fullest(members: list[Ints], room: int, may_drop_many: bool) -> list[Ints]:
    """As many as there is room for, if the others hold few times. Otherwise all."""
    sizes = np.array([len(own) for own in members])
    kept = np.sort(np.argsort(-sizes, kind="stable")[:room])
    drops_few = sizes[kept].sum() >= (1 - _MOST_DROPPED_SHARE) * sizes.sum()
    return [members[each] for each in kept] if drops_few or may_drop_many else members


def _without_spikes(errors: Floats, sigma: Floats) -> Floats:
    tamed = errors.copy()
    for own, own_sigma in zip(tamed.T, sigma.T, strict=True):
        is_read = ~np.isnan(own)
        if not is_read.any():
            continue
        usual = np.median(own[is_read])
        scatter = max(_SIGMAS_PER_MEDIAN_ERROR * np.median(np.abs(own[is_read] - usual)), np.median(own_sigma[is_read]))
        limit = _SPIKE_SIGMAS * scatter
        if np.mean(np.abs(own[is_read] - usual) > limit) <= _MOST_SPIKE_SHARE:
            np.clip(own, usual - limit, usual + limit, out=own)
    return tamed
