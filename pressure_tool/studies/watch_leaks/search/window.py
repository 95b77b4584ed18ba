"""The last weeks as one linear model, fitted by generalised least squares."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, cholesky, lapack

from pressure_tool.arrays import Floats
from pressure_tool.studies.watch_leaks.search.calendar import QUARTERS_A_DAY
from pressure_tool.studies.watch_leaks.search.linear_day import LinearDay
from pressure_tool.studies.watch_leaks.search.noise import DayNoise
from pressure_tool.units import DAY


class Window:
    """Its days' spells one after the other. Arrays are by spell, and most then by sensor."""

    def __init__(self, days: Sequence[LinearDay], noises: Sequence[DayNoise]) -> None:
        self.days = days
        self.noises = noises
        self.spells = [spell for day in days for spell in day.day.spells]
        ends = np.cumsum([len(day.demand) for day in days]).tolist()
        self.spans = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]  # of each day's spells

        self.start_s = np.array([spell.start_s for spell in self.spells])
        self.end_s = np.array([spell.end_s for spell in self.spells])
        self.middle_s = (self.start_s + self.end_s) / 2
        self.first_s = float(days[0].day.number * DAY)
        self.now_s = float((days[-1].day.number + 1) * DAY)
        self.in_quarter = np.eye(QUARTERS_A_DAY)[[spell.quarter for spell in self.spells]]  # by spell and quarter
        self.level = np.array([spell.level for spell in self.spells])

        self.modelled = self.stacked(lambda day: day.modelled)
        self.residual = self.stacked(lambda day: day.residual)
        self.demand = self.stacked(lambda day: day.demand)
        self.to_level = self.stacked(lambda day: day.to_level)
        self.to_patterns = self.stacked(lambda day: day.to_patterns)
        self.to_night_use = self.stacked(lambda day: day.to_night_use)

    def stacked(self, of_day: Callable[[LinearDay], Floats]) -> Floats:
        return np.concatenate([of_day(day) for day in self.days])

    @cached_property
    def to_suspects(self) -> Floats:
        return self.stacked(lambda day: day.to_suspects)

    @cached_property
    def busyness(self) -> Floats:
        """By spell: the demand over its mean."""
        return self.demand / self.demand.mean()

    def to_draw(self, node: int) -> Floats:
        """For 1 m³/s more at this junction."""
        return self.stacked(lambda day: day.to_draws[:, :, node].astype(float))

    def to_leak(self, node: int) -> Floats:
        """The same for a leak with that mean flow, which follows the pressure."""
        return self.to_draw(node) * self.leak_profile(node)[:, None]

    def leak_profile(self, node: int) -> Floats:
        """By spell: a leak's flow over its mean."""
        roots = self.stacked(lambda day: day.root_pressures[:, node])
        return roots / roots.mean()

    def weighted(self, columns: Floats) -> Floats:
        """The precision times these, which are by spell, sensor and column, and may start at a later day."""
        skipped = len(self.spells) - len(columns)
        weighted = np.empty(columns.shape)
        for span, precision in self.precisions(skipped):
            own = slice(span.start - skipped, span.stop - skipped)
            by_reading = columns[own].reshape(len(precision), -1)
            np.matmul(precision, by_reading, out=weighted[own].reshape(by_reading.shape))
        return weighted

    def precisions(self, first_spell: int = 0) -> Iterator[tuple[slice, Floats]]:
        for span, noise in zip(self.spans, self.noises, strict=True):
            if span.start >= first_spell:
                yield span, noise.precision

    def first_spell_of_day_at(self, time_s: float) -> int:
        """Of the first day that ends after this time, or else of the last."""
        later = (span for span, day in zip(self.spans, self.days, strict=True) if (day.day.number + 1) * DAY > time_s)
        return next(later, self.spans[-1]).start


@dataclass(eq=False)
class Terms:
    """What may explain the readings, each times its standard deviation, so that its weight has a prior of N(0, 1).

    A `shared` term has one weight. Of an `own` term, each sensor has its own. All are by spell and sensor.
    """

    target: Floats
    shared: list[Floats] = field(default_factory=list)
    own: list[Floats] = field(default_factory=list)

    def add_shared(self, to_unit: Floats, shapes: Floats) -> slice:
        """The response `to_unit` in each of these shapes, which are by shape and spell. Returns where they stand."""
        first = len(self.shared)
        self.shared += [to_unit * shape[:, None] for shape in shapes]
        return slice(first, len(self.shared))


class Projection(NamedTuple):
    """Further columns, beside the terms that are fitted already."""

    scores: Floats  # their products with what is unexplained
    columns: Floats  # by reading and column
    weighted: Floats
    overlap: Floats  # with the terms

    def information(self) -> Floats:
        """By column: the inverse variance of its weight."""
        return np.einsum("rk,rk->k", self.columns, self.weighted) - np.einsum("pk,pk->k", self.overlap, self.overlap)

    def gram(self, others: slice = slice(None)) -> Floats:
        """The same between all columns and some of them."""
        return self.columns.T @ self.weighted[:, others] - self.overlap.T @ self.overlap[:, others]


class Fit:
    """`weights` are those of the shared terms, `unexplained` is by spell and sensor, and `pull` is that weighted."""

    def __init__(self, window: Window, terms: Terms) -> None:
        self.window = window
        self._shared = np.ascontiguousarray(np.array(terms.shared).transpose(1, 2, 0))
        self._own = np.ascontiguousarray(np.array(terms.own).transpose(2, 0, 1))  # by sensor, term and spell

        with_shared = self._products(window.weighted(self._shared))
        own_with_shared = with_shared[len(terms.shared) :]
        normal = np.hstack([with_shared, np.vstack([own_with_shared.T, self._own_gram()])])
        normal[np.diag_indices_from(normal)] += 1.0
        self.whitening, _ = lapack.dtrtri(cholesky(normal, lower=True, check_finite=False), lower=True)

        right_side = self._products(window.weighted(terms.target[:, :, None]))[:, 0]
        weights = self.whitening.T @ (self.whitening @ right_side)
        self.weights = weights[: len(terms.shared)]
        own_weights = weights[len(terms.shared) :].reshape(self._own.shape[:2])
        self.unexplained = terms.target - self._shared @ self.weights - np.einsum("sft,sf->ts", self._own, own_weights)
        self.pull = window.weighted(self.unexplained[:, :, None])[:, :, 0]

    def project(self, columns: Floats) -> Projection:
        """They are by spell, sensor and column. Where they start at a later day, they are zero before it."""
        weighted = self.window.weighted(columns)
        by_reading = columns.reshape(-1, columns.shape[2])
        return Projection(
            scores=self.pull[-len(columns) :].ravel() @ by_reading,
            columns=by_reading,
            weighted=weighted.reshape(by_reading.shape),
            overlap=blas.dtrmm(1.0, self.whitening, self._products(weighted).T, side=1, lower=True, trans_a=True).T,
        )

    def _products(self, columns: Floats) -> Floats:
        """By term and column."""
        spells, sensors, count = columns.shape
        with_shared = self._shared[-spells:].reshape(spells * sensors, -1).T @ columns.reshape(-1, count)
        with_own = self._own[:, :, -spells:] @ columns.transpose(1, 0, 2)
        return np.vstack([with_shared, with_own.reshape(-1, count)])

    def _own_gram(self) -> Floats:
        """Between the own terms. Each is zero at all sensors but one, which saves most of the work."""
        sensors, count, spells = self._own.shape
        weighted = np.empty((sensors, spells, sensors, count))  # the precision times the terms, by reading and term
        by_spell = self._own.transpose(0, 2, 1)
        for span, precision in self.window.precisions():
            length = span.stop - span.start
            blocks = (
                precision.reshape(length, sensors, length, sensors).transpose(3, 1, 0, 2).reshape(sensors, -1, length)
            )
            weighted[:, span] = (
                (blocks @ by_spell[:, span]).reshape(sensors, sensors, length, count).transpose(1, 2, 0, 3)
            )
        gram = self._own @ weighted.reshape(sensors, spells, -1)
        return gram.reshape(sensors * count, -1)

    def taken_by_terms(self, span: slice, precision: Floats) -> Floats:
        """By reading and reading of one day: the part of its precision that the fit has used up."""
        own = np.einsum("sft,su->tsuf", self._own[:, :, span], np.eye(len(self._own)))
        terms = np.hstack([self._shared[span].reshape(len(precision), -1), own.reshape(len(precision), -1)])
        whitened = blas.dtrmm(1.0, self.whitening, (precision @ terms).T, lower=True)
        return whitened.T @ whitened
