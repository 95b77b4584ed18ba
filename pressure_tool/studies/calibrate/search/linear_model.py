"""Errors as a sum of normal components, each of which has one standard deviation.

With Cᵢ a component's covariance at a deviation of one, the errors r have the covariance K = N + Σ sᵢ² Cᵢ. All is solved
in the space of the readings, so the number of pipes hardly matters. The cost is −2 ln of the evidence:
rᵀK⁻¹r + ln |K|, and a term for each sᵢ that the readings have moved from its usual value.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular
from scipy.sparse import coo_array, csr_array

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError

_LARGEST_LOG_STEP = 2.5  # of a variance
_LEAST_GAIN = 0.3  # of the cost, for which a further step is taken
_STEP_SHARES = (1.0, 0.3)
_ROUNDING_SHARE = 1e-11  # of each variance, which keeps K positive definite
DETERMINED_SHARE = 0.5  # a value is determined once the readings leave no more than this of its prior doubt

Deviations = Mapping[Hashable, float]


class Prior(NamedTuple):
    """Of a component's standard deviation."""

    usual: float
    log_spread: float = 0.0  # how far the readings may move it: 1 is a factor of e
    least: float = 0.0
    most: float = np.inf


@dataclass(frozen=True, eq=False)
class Component:
    """`response` is by row and unknown. Where that has many columns, or is not needed, there is a `covariance`."""

    key: Hashable
    prior: Prior
    response: Floats | None = None
    covariance: Floats | coo_array | None = None

    def add_to(self, total: Floats, variance: float) -> None:
        if isinstance(self.covariance, coo_array):
            total[self.covariance.row, self.covariance.col] += variance * self.covariance.data
        elif self.covariance is not None:
            total += variance * self.covariance

    def times(self, vector: Floats) -> Floats:
        if self.covariance is not None:
            return self.covariance @ vector
        return self.columns @ (vector @ self.columns)

    def trace_with(self, symmetric: Floats) -> float:
        if isinstance(self.covariance, coo_array):
            return float(symmetric[self.covariance.row, self.covariance.col] @ self.covariance.data)
        if self.covariance is not None:
            return float(np.vdot(symmetric, self.covariance))
        return float(np.vdot(symmetric @ self.columns, self.columns))

    @property
    def columns(self) -> Floats:
        assert self.response is not None
        return self.response


class LinearModel:
    def __init__(self, components: Sequence[Component], noise: Floats, errors: Floats, deviations: Deviations) -> None:
        """`noise` is a variance by row. A component that `deviations` lacks has its usual one."""
        self.components = {each.key: each for each in components}
        self.deviations = {each.key: deviations.get(each.key, each.prior.usual) for each in components}
        self.noise = noise
        self.errors = errors
        self._free = [each for each in components if each.prior.log_spread]
        self._lower = self._factorised()
        self.weights: Floats = cho_solve((self._lower, True), errors, check_finite=False)  # K⁻¹r

    @property
    def misfit(self) -> float:
        return float(self.errors @ self.weights)

    @cached_property
    def cost(self) -> float:
        surprises = [
            np.log(self.deviations[each.key] / each.prior.usual) / each.prior.log_spread for each in self._free
        ]
        return self.misfit + 2 * float(np.log(np.diag(self._lower)).sum()) + float(np.square(surprises).sum())

    def whitened(self, columns: Floats) -> Floats:
        """Such that squares add up to a misfit."""
        return solve_triangular(self._lower, columns, lower=True, check_finite=False)

    @cached_property
    def inverse(self) -> Floats:
        lower, _ = lapack.dpotri(self._lower, lower=True)
        return lower + np.tril(lower, -1).T

    def mean(self, key: Hashable) -> Floats:
        """Of a component's unknowns, given the errors."""
        return self.deviations[key] ** 2 * (self.weights @ self.components[key].columns)

    def standard_errors(self, sums: Mapping[Hashable, Floats | csr_array]) -> tuple[Floats, Floats]:
        """Of some weighted sums of the unknowns, before and after the readings. Weights are by sum and unknown."""
        variances = {key: self.deviations[key] ** 2 for key in sums}
        before = sum(variances[key] * (weights**2).sum(axis=1) for key, weights in sums.items())
        with_rows = sum(variances[key] * self.components[key].columns @ weights.T for key, weights in sums.items())
        explained = (self.whitened(np.asarray(with_rows)) ** 2).sum(axis=0)
        return np.sqrt(before), np.sqrt(np.maximum(before - explained, 0.0))

    def standard_error(self, key: Hashable) -> float:
        """Of a component that has one unknown."""
        _, (after,) = self.standard_errors({key: np.ones((1, 1))})
        return float(after)

    def is_determined(self, key: Hashable) -> bool:
        return self.standard_error(key) <= DETERMINED_SHARE * self.deviations[key]

    def changed(self, added: Sequence[Component] = (), without: Sequence[Hashable] = ()) -> "LinearModel":
        kept = [each for key, each in self.components.items() if key not in without]
        return LinearModel([*kept, *added], self.noise, self.errors, self.deviations)

    def with_deviation(self, key: Hashable, deviation: float) -> "LinearModel":
        return LinearModel(list(self.components.values()), self.noise, self.errors, {**self.deviations, key: deviation})

    def refined(self, most_steps: int) -> "LinearModel":
        """With the deviations that the readings make likeliest."""
        model = self
        for _ in range(most_steps):
            log_steps, expected_gain = model._newton_step()
            if expected_gain < _LEAST_GAIN:
                break
            trials = (model._moved(share * log_steps) for share in _STEP_SHARES)
            better = next((trial for trial in trials if trial.cost < model.cost), None)
            if better is None:
                break
            model = better
        return model

    def _factorised(self) -> Floats:
        slim = [each for each in self.components.values() if each.covariance is None]
        columns = np.hstack(
            [np.zeros((len(self.noise), 0)), *(self.deviations[each.key] * each.columns for each in slim)]
        )
        total = columns @ columns.T
        for key, component in self.components.items():
            component.add_to(total, self.deviations[key] ** 2)
        total[np.diag_indices_from(total)] += self.noise + _ROUNDING_SHARE * np.diag(total)
        try:
            return cholesky(total, lower=True, overwrite_a=True)
        except (np.linalg.LinAlgError, ValueError):
            raise SolverError("The readings' response to the model's values could not be worked out.") from None

    def _newton_step(self) -> tuple[Floats, float]:
        """In ln of the free variances, with the average information for the curvature."""
        deviations = np.array([self.deviations[each.key] for each in self._free])
        usual, log_spread, least, most = np.array([each.prior for each in self._free]).reshape(-1, 4).T
        pulls = np.array([each.times(self.weights) for each in self._free]).T * deviations**2
        traces = np.array([each.trace_with(self.inverse) for each in self._free]) * deviations**2

        slopes = traces - self.weights @ pulls + np.log(deviations / usual) / log_spread**2
        is_held = ((deviations <= least) & (slopes > 0)) | ((deviations >= most) & (slopes < 0))
        slopes[is_held] = 0.0
        pulls[:, is_held] = 0.0
        whitened = self.whitened(pulls)
        curvature = whitened.T @ whitened + np.diag(0.5 / log_spread**2 + np.abs(slopes) / _LARGEST_LOG_STEP)
        steps = np.clip(-np.linalg.solve(curvature, slopes), -_LARGEST_LOG_STEP, _LARGEST_LOG_STEP)
        return steps, float(-slopes @ steps)

    def _moved(self, log_steps: Floats) -> "LinearModel":
        deviations = dict(self.deviations)
        for each, step in zip(self._free, log_steps, strict=True):
            deviations[each.key] = float(
                np.clip(deviations[each.key] * np.exp(step / 2), each.prior.least, each.prior.most)
            )
        return LinearModel(list(self.components.values()), self.noise, self.errors, deviations)
