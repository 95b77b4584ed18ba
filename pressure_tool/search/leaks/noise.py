"""All that makes readings differ from the model besides leaks, as one covariance.

Its rows and columns are the readings, step by step and within each step sensor by sensor.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.headloss import pipe_loss
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.hydraulics.sensors import Sensor, changes_at, signature
from pressure_tool.search.leaks.evidence import Evidence
from pressure_tool.search.leaks.scatter import Scatter

# The columns of an array of departures: how far each step is from what its instant assumes.
DEMAND_LEVEL = 0  # as a share of all demands
TANK_LEVELS = slice(1, None)  # in m

_LOSS_PER_ROUGHNESS = {"H-W": 1.852, "C-M": 2.0, "D-W": 0.25}  # d ln(head loss) / d ln(roughness)
_FREE_DEMAND_LEVEL_SIGMA = 1.0  # as a share: so wide that only the readings decide
# A free offset has a sigma of so many times its sensor's largest gap to the model, plus so many times its noise.
_OFFSET_SIGMA_IN_GAPS = 3
_OFFSET_SIGMA_IN_SIGMAS = 10
_MOST_READINGS_JUDGED = 400  # to judge the scatter from; each round inverts a matrix of this size
_DIAGONAL_SHARE_ADDED = 1e-13  # against rounding, where one part dwarfs the others


class Noise:
    """Each step's departures, of the demand level and the tank levels, are part of it. A free one has a wide spread.

    `slopes` is the change of each reading with each departure, by step, sensor and departure. `sigma` is the sensors'
    own noise by step and sensor, as the readings have corrected it.
    """

    def __init__(self, evidence: Evidence, linear: Linearisation) -> None:
        """`linear` is the model without leaks, at the evidence's instants."""
        self._present = evidence.present.ravel()
        self.slopes = _departure_slopes(evidence, linear)
        if evidence.covariance is None:
            self._departure_variance = _departure_sigmas(evidence) ** 2
            covariance, self.sigma = self._assumed(evidence, linear)
        else:
            self._departure_variance = np.zeros_like(_departure_sigmas(evidence))
            covariance, self.sigma = evidence.covariance, evidence.sigma

        covariance = covariance + np.diag(_DIAGONAL_SHARE_ADDED * np.diag(covariance))
        self._cholesky = cholesky(covariance[np.ix_(self._present, self._present)], lower=True)

    def _assumed(self, evidence: Evidence, linear: Linearisation) -> tuple[Floats, Floats]:
        """The covariance, and the sensors' own noise."""
        weighted_slopes = self.slopes * self._departure_variance[:, None, :]
        covariance = block_diag(*(weighted_slopes @ self.slopes.transpose(0, 2, 1)))

        gaps = evidence.gaps_to(linear.run)
        if evidence.has_onset:
            # An offset for each sensor, the same at all times, is what takes the model's own error out.
            covariance += _offset_covariance(evidence, gaps, steps=np.ones(len(gaps)))
        if evidence.roughness_error:
            covariance += _roughness_covariance(evidence, linear)

        scatter = Scatter(evidence, linear)
        if evidence.has_onset:
            # With offsets of their own after the onset, the leaks cannot pass for noise.
            leak_offsets = _offset_covariance(evidence, gaps, steps=evidence.leaking.astype(float))
            scatter.judge(covariance + leak_offsets, gaps.ravel(), _readings_nearest_onset(evidence))
        return covariance + scatter.covariance(), scatter.sensor_sigma()

    def whitened(self, values: Floats) -> Floats:
        """From values by step and sensor, and by anything further, to independent ones of unit variance."""
        by_reading = values.reshape(len(self._present), *values.shape[2:])
        return solve_triangular(self._cholesky, by_reading[self._present], lower=True, check_finite=False)

    def likeliest_departures(self, whitened_residual: Floats) -> Floats:
        """By step and departure: those that best account for what the leaks leave unexplained."""
        of_readings = whitened_residual[: len(self._cholesky)]  # without a known total's
        weighted = np.zeros(len(self._present))
        weighted[self._present] = solve_triangular(self._cholesky.T, of_readings)

        by_step_and_sensor = weighted.reshape(self.slopes.shape[:2])
        return self._departure_variance * np.einsum("tsu,ts->tu", self.slopes, by_step_and_sensor)


def _departure_slopes(evidence: Evidence, linear: Linearisation) -> Floats:
    network = linear.run.network
    demand_factors = np.array([instant.demand_factor for instant in evidence.instants])
    changes = [linear.respond(outflow=linear.run.delivered / demand_factors[:, None])]

    for tank in network.tanks:
        source_head_m = np.zeros(network.node_count - network.junction_count)
        source_head_m[tank.node - network.junction_count] = 1.0
        changes.append(linear.respond(source_head=source_head_m))

    return np.stack([changes_at(evidence.sensors, change) for change in changes], axis=2)


def _departure_sigmas(evidence: Evidence) -> Floats:
    """By step and departure. Without an onset, the demand level is the model's."""
    demand_sigma = _FREE_DEMAND_LEVEL_SIGMA if evidence.has_onset else 0.0
    return np.column_stack([np.full(len(evidence.instants), demand_sigma), evidence.level_sigma_m])


def _offset_covariance(evidence: Evidence, gaps: Floats, steps: Floats) -> Floats:
    """Of a free offset for each sensor, which is the same at all the `steps` that are 1, and absent at the others."""
    largest_gap = np.abs(gaps).max(axis=0)
    largest_sigma = np.nanmax(evidence.sigma, axis=0)
    offset_sigma = _OFFSET_SIGMA_IN_GAPS * largest_gap + _OFFSET_SIGMA_IN_SIGMAS * largest_sigma
    return np.kron(np.outer(steps, steps), np.diag(offset_sigma**2))


def _roughness_covariance(evidence: Evidence, linear: Linearisation) -> Floats:
    """Of an independent error in each pipe, which is the same at all steps."""
    errors = evidence.roughness_error * roughness_slopes(evidence.sensors, linear)
    return errors @ errors.T


def roughness_slopes(sensors: Sequence[Sensor], linear: Linearisation) -> Floats:
    """By reading and link: its change where the pipe's roughness is off by all its value."""
    run = linear.run
    head_loss_m = np.sign(run.flow) * pipe_loss(run.network, run.flow)[0]
    loss_per_share_m = head_loss_m * _LOSS_PER_ROUGHNESS[run.network.settings.headloss]

    by_sensor = [signature(sensor, linear).head_loss * loss_per_share_m for sensor in sensors]
    return np.stack(by_sensor, axis=1).reshape(len(run) * len(sensors), -1)


def _readings_nearest_onset(evidence: Evidence) -> Ints:
    """Their rows in the covariance, nearest first."""
    first_leaking = np.argmax(evidence.leaking)
    steps_from_onset = np.abs(np.arange(len(evidence.leaking)) - first_leaking + 1 / 2)  # it lies between two steps
    by_reading = np.repeat(steps_from_onset, len(evidence.sensors))

    rows = np.flatnonzero(evidence.present)
    nearest_first = np.argsort(by_reading[rows], kind="stable")
    return rows[nearest_first[:_MOST_READINGS_JUDGED]]
