"""The ways in which one sensor can be off, and how much misfit each must explain to be believed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from pressure_tool.arrays import Flags, Floats
from pressure_tool.search.leaks.fit import LeakFit

_FALSE_DRIFT_CHANCE = 0.01  # that noise alone pays for an error of any shape, beyond the price of an offset
_STUCK_SPREAD_IN_SIGMAS = 0.01  # readings that differ by less than this are one reading repeated


@dataclass(frozen=True, eq=False, kw_only=True)
class Fault:
    column: int  # of the sensor, in the evidence
    shapes: Floats  # the errors that it may have, whitened, as orthonormal columns
    price: float  # in χ²


def faults_of(fit: LeakFit, column: int) -> Iterator[Fault]:
    """An offset while the leaks run, which costs as much as a leak, and in a series an error of any shape."""
    evidence = fit.evidence
    steps = evidence.present[:, column] & evidence.leaking
    if not steps.any():
        return
    yield Fault(column=column, shapes=_whitened(fit, column, steps[:, None]), price=fit.price_of_a_leak)

    further_shapes = int(steps.sum()) - 1
    if further_shapes:
        # A stuck sensor shows what it is, so it pays only for what its further shapes take from the noise on average.
        surcharge = further_shapes if _is_stuck(fit, column, steps) else chdtri(further_shapes, _FALSE_DRIFT_CHANCE)
        yield Fault(column=column, shapes=any_error(fit, column), price=fit.price_of_a_leak + float(surcharge))


def any_error(fit: LeakFit, column: int) -> Floats:
    """The shapes that leave the sensor no say about leaks."""
    steps = fit.evidence.present[:, column] & fit.evidence.leaking
    return _whitened(fit, column, np.diag(steps)[:, steps])


def _is_stuck(fit: LeakFit, column: int, steps: Flags) -> bool:
    spread = np.ptp(fit.evidence.values[steps, column])
    return bool(spread < _STUCK_SPREAD_IN_SIGMAS * fit.noise.sigma[steps, column].min())


def _whitened(fit: LeakFit, column: int, is_off: Flags) -> Floats:
    """From flags by step and shape to orthonormal columns."""
    errors = np.zeros((*fit.evidence.values.shape, is_off.shape[1]))
    errors[:, column] = is_off

    whitened = fit.noise.whitened(errors)
    if fit.evidence.total is not None:
        whitened = np.pad(whitened, ((0, 1), (0, 0)))
    return np.linalg.qr(whitened).Q
