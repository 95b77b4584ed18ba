"""Learns the noise from a window's readings, by restricted maximum likelihood.

The likelihood is greatest where each part of the noise accounts for as much of χ² as it is expected to.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from pressure_tool.arrays import TINY, Floats
from pressure_tool.studies.watch_leaks.search.instruments import Instruments
from pressure_tool.studies.watch_leaks.search.noise import LASTING, PASSING, Noise
from pressure_tool.studies.watch_leaks.search.window import Fit

_PRIOR_WEIGHT = 0.5  # in readings: it keeps a part as it is where the readings say nothing
_POOLED_WEIGHT = 8.0  # in readings: with which a logger's noise is drawn to that of all loggers
_MOST_MODES = 8
_MODE_MARGIN = 1.2  # over the largest variance that chance gives in some direction
_FEW_SAMPLES = 8  # with so few, chance goes well beyond that
_OTHER_DURATION_VARIANCE = 0.05  # with which a mode that passes may also last, and the reverse
_RIDGE_SHARE = 1e-6


class Balance:
    """What each part of the noise is seen to account for in a fit, and what it is expected to."""

    def __init__(self, noise: Noise, fit: Fit) -> None:
        self._noise = noise
        sensors = len(noise.reading_variances)
        self._of_parts = np.zeros((2, *noise.variances.shape))
        self._of_readings = np.zeros((2, sensors))
        self._between_sensors = np.zeros((2, 2, sensors, sensors))  # seen or expected, and passing or lasting
        self._samples = (len(fit.window.spells), len(fit.window.days))

        for span, linear, day in zip(fit.window.spans, fit.window.days, fit.window.noises, strict=True):
            pull = fit.pull[span].ravel()
            both = np.array([np.outer(pull, pull), day.precision - fit.taken_by_terms(span, day.precision)])
            both *= linear.day.wildness
            by_duration = np.stack([both * day.passing, both], axis=1)

            parts = np.array(day.lasting_parts())
            self._of_parts += np.tensordot(by_duration, parts, axes=((2, 3), (1, 2))).transpose(0, 2, 1)
            diagonals = np.diagonal(both, axis1=1, axis2=2).reshape(2, -1, sensors)
            self._of_readings += (diagonals * day.per_reading_variance).sum(axis=1)
            spells = len(pull) // sensors
            self._between_sensors += by_duration.reshape(2, 2, spells, sensors, spells, sensors).sum(axis=(2, 4))

    def likelier_noise(self, instruments: Instruments, least_reading_sigma: Floats) -> Noise:
        noise = self._noise
        seen, expected = self._of_parts * noise.variances
        variances = noise.variances * (seen + _PRIOR_WEIGHT) / (expected + _PRIOR_WEIGHT)

        seen, expected = self._of_readings * noise.reading_variances
        own = noise.reading_variances * (seen + _PRIOR_WEIGHT) / (expected + _PRIOR_WEIGHT)
        is_logger = ~instruments.is_flow
        if is_logger.any():
            weights = np.maximum(expected[is_logger], 0.0)
            pooled = np.median(own[is_logger])
            own[is_logger] = (weights * own[is_logger] + _POOLED_WEIGHT * pooled) / (weights + _POOLED_WEIGHT)
        return replace(
            noise,
            variances=np.maximum(variances, noise.least_variances()),
            reading_variances=np.maximum(own, least_reading_sigma**2),
        )

    def with_further_modes(self) -> Noise:
        """Directions in which the sensors move together by more than the noise, or chance, accounts for."""
        noise = self._noise
        modes = list(noise.modes)
        variances = list(noise.variances)
        for duration in (PASSING, LASTING):
            seen, expected = self._between_sensors[:, duration]
            ridge = np.diag(_RIDGE_SHARE * np.abs(np.diag(expected)) + TINY**0.5)
            ratios, directions = eigh(seen, (expected + expected.T) / 2 + ridge)

            samples = self._samples[duration]
            by_chance = (1 + np.sqrt(len(seen) / samples)) ** 2  # the edge of Marchenko and Pastur's law
            for ratio, direction in zip(ratios[::-1], directions.T[::-1], strict=True):
                if ratio > _MODE_MARGIN * by_chance + _FEW_SAMPLES / samples and len(modes) < _MOST_MODES:
                    modes.append(direction * np.sqrt(samples * (ratio - 1)))
                    variances.append(np.where(np.arange(2) == duration, 1.0, _OTHER_DURATION_VARIANCE))
        return replace(noise, modes=np.reshape(modes, (-1, len(seen))), variances=np.array(variances))
