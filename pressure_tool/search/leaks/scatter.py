"""The random part of the readings: the noise of the sensors and the scatter of the demands."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.hydraulics.sensors import signature
from pressure_tool.measurements.readings import PressureAndFlow
from pressure_tool.search.leaks.evidence import Evidence
from pressure_tool.units import HOUR

_FIRST_DEMAND_ERROR = 0.02  # a share of each demand, from which judging starts
_DEMAND_MEMORY_S = HOUR  # in which the correlation of a lasting error falls to 1/e
_PRIOR_WEIGHT_IN_READINGS = 0.2  # weak: it only keeps a part as it is where the readings say nothing
_JUDGING_ROUNDS = 40


@dataclass(eq=False)
class _Part:
    """One source of scatter, whose covariance is `scale` times the one first assumed."""

    assumed_covariance: Floats
    is_judged: bool  # whether the readings may set its scale
    scale: float = 1.0


class Scatter:
    """What the user has stated of it is taken as it is. The rest can be judged from the readings."""

    def __init__(self, evidence: Evidence, linear: Linearisation) -> None:
        self._evidence = evidence
        is_stated = evidence.sigma_is_stated
        loggers = _Part(_sensor_covariance(evidence, ~evidence.is_flow), is_judged=not is_stated.pressure)
        meters = _Part(_sensor_covariance(evidence, evidence.is_flow), is_judged=not is_stated.flow)
        self._sensor_parts = PressureAndFlow(pressure=loggers, flow=meters)
        self._parts = [loggers, meters, *_demand_parts(evidence, linear)]

    def covariance(self) -> Floats:
        """Of all the parts together, by reading and reading."""
        return self._scaled_sum([part.assumed_covariance for part in self._parts])

    def sensor_sigma(self) -> Floats:
        """By step and sensor."""
        scales = [self._sensor_parts.of(sensor).scale for sensor in self._evidence.sensors]
        return self._evidence.sigma * np.sqrt(scales)

    def judge(self, other_covariance: Floats, gaps: Floats, rows: Ints) -> None:
        """Scales the parts to the greatest likelihood of the `gaps` between readings and model, in these rows."""
        if not any(part.is_judged for part in self._parts):
            return
        block = np.ix_(rows, rows)
        other_block = other_covariance[block]
        part_blocks = [part.assumed_covariance[block] for part in self._parts]

        for _ in range(_JUDGING_ROUNDS):
            total = other_block + self._scaled_sum(part_blocks)
            inverse = cho_solve((cholesky(total, lower=True), True), np.eye(len(rows)))
            weighted_gaps = inverse @ gaps[rows]
            for part, part_block in zip(self._parts, part_blocks, strict=True):
                if part.is_judged:
                    part.scale = _likelier_scale(part.scale, part_block, inverse, weighted_gaps)

    def _scaled_sum(self, covariances: list[Floats]) -> Floats:
        """Of one matrix for each part."""
        total = np.zeros(covariances[0].shape)
        for part, covariance in zip(self._parts, covariances, strict=True):
            total += part.scale * covariance
        return total


def _likelier_scale(scale: float, covariance: Floats, inverse_total: Floats, weighted_gaps: Floats) -> float:
    """The likelihood is greatest where a part accounts for as much of χ² as it is expected to."""
    seen = scale * weighted_gaps @ covariance @ weighted_gaps
    expected = scale * (inverse_total * covariance).sum()
    ratio = (seen + _PRIOR_WEIGHT_IN_READINGS / scale) / (expected + _PRIOR_WEIGHT_IN_READINGS)
    return scale * ratio ** (1 / 2)


def _sensor_covariance(evidence: Evidence, sensors: Flags) -> Floats:
    """Of the flagged sensors' own noise, which is independent from reading to reading."""
    sigma = np.nan_to_num(evidence.sigma) * sensors
    return np.diag(sigma.ravel() ** 2)


def _demand_parts(evidence: Evidence, linear: Linearisation) -> list[_Part]:
    """A stated error is one part. An unknown one is four, for the readings to choose among."""
    is_judged = evidence.has_onset and evidence.demand_error is None
    if not is_judged and not evidence.demand_error:
        return []

    demand = np.maximum(linear.run.delivered, 0.0)
    time_s = linear.run.time_s
    sizes = [demand]  # by step and junction, of which the error is a share
    correlations = [np.eye(len(time_s))]  # by step and step: an error that passes at once
    if is_judged:
        # One large consumer varies with its demand; many small ones together with its root.
        consumers = max(np.count_nonzero(demand), 1)
        sizes.append(np.sqrt(demand * demand.sum() / consumers))
        time_apart_s = np.abs(time_s[:, None] - time_s)
        correlations.append(np.exp(-time_apart_s / _DEMAND_MEMORY_S))  # and one that lasts

    share = evidence.demand_error or _FIRST_DEMAND_ERROR
    slopes = np.stack([signature(sensor, linear).outflow for sensor in evidence.sensors], axis=1)
    all_sensors = np.ones((len(evidence.sensors), len(evidence.sensors)))
    parts = []
    for size in sizes:
        errors = (share * slopes * size[:, None]).reshape(evidence.values.size, -1)  # by reading and junction
        if_constant = errors @ errors.T
        for correlation in correlations:
            parts.append(_Part(if_constant * np.kron(correlation, all_sensors), is_judged))
    return parts
