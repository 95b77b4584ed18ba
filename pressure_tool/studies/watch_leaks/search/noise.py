"""What makes a day's readings differ from the next day's when nothing has changed, as one covariance.

It is a sum of parts, each a known matrix times a variance that is learned. A disturbance either passes with its spell
or lasts the day.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from pressure_tool.arrays import Floats
from pressure_tool.studies.watch_leaks.search.causes import Cause, Kind, Suspects
from pressure_tool.studies.watch_leaks.search.instruments import Instruments
from pressure_tool.studies.watch_leaks.search.linear_day import LinearDay, covariance_of


class Source(IntEnum):
    """Of a disturbance. Its variance is that of a share, except where a unit is given."""

    LEVEL = 0  # all demand
    PATTERNS = 1  # the demand of each pattern
    LARGE_CONSUMERS = 2
    SMALL_CONSUMERS = 3
    DISTRICTS = 4
    HEADS = 5  # of each tank, reservoir and regulating valve, in m
    OTHER_STATES = 6  # the model's error in what an unread link does to each sensor
    LEAKS = 7  # its error in what the known leaks do to each
    SENSORS = 8  # each on its own: in m for a logger, and in tenths of the flow for a meter


PASSING, LASTING = 0, 1
# Standard deviations by source, passing and lasting. However calm the first weeks were, a hot day must be no surprise.
_FIRST_SIGMAS = [
    [0.1, 0.2],
    [0.05, 0.05],
    [0.05, 0.02],
    [0.05, 0.02],
    [0.03, 0.01],
    [0.005, 0.005],
    [0.1, 0.05],
    [0.025, 0.005],
    [0.005, 0.005],
]
_LEAST_SIGMAS = [
    [0.03, 0.2],
    [0.01, 0.03],
    [0.005, 0.003],
    [0.005, 0.003],
    [0.003, 0.002],
    [0.0003, 0.0003],
    [0.003, 0.001],
    [0.004, 0.001],
    [0.001, 0.0005],
]
_METER_SHARE_PER_M = 0.1
_FIRST_LOGGER_SIGMA_M = 0.02
_FIRST_METER_SIGMA_SHARE = 0.01
_LOW_FLOW_SHARE = 0.3  # of a meter's typical flow: its noise falls no further with the flow
UNREAD_HEAD_SIGMA_M = 3.0
_ODD_SHAPE_SIGMA = 0.05  # by which each sensor may answer to odd demand otherwise than the model says


@dataclass(frozen=True, eq=False, kw_only=True)
class Noise:
    variances: Floats  # by source, passing and lasting; the modes follow the sources
    modes: Floats  # by mode and sensor: ways in which the sensors move together that no source explains
    reading_variances: Floats  # by sensor, of one reading

    @classmethod
    def first_guess(cls, instruments: Instruments) -> "Noise":
        return cls(
            variances=np.square(_FIRST_SIGMAS),
            modes=np.zeros((0, instruments.fitted_count)),
            reading_variances=instruments.by_kind(_FIRST_LOGGER_SIGMA_M, _FIRST_METER_SIGMA_SHARE) ** 2,
        )

    def least_variances(self) -> Floats:
        return np.pad(np.square(_LEAST_SIGMAS), ((0, len(self.modes)), (0, 0)))


class DayNoise:
    """Its matrices are by reading and reading: spell by spell, and within each sensor by sensor."""

    def __init__(self, instruments: Instruments, suspects: Suspects, noise: Noise, day: LinearDay) -> None:
        self._instruments = instruments
        self._suspects = suspects
        self._noise = noise
        self._day = day
        spells = day.day.spells

        # A disturbance that passes averages out less in a short spell.
        self.passing = np.kron(np.diag([1 / spell.share for spell in spells]), np.ones((instruments.fitted_count,) * 2))
        flow_share = np.maximum(np.abs(day.modelled) / instruments.typical, _LOW_FLOW_SHARE)
        counts = np.maximum([spell.counts for spell in spells], 1)
        self.per_reading_variance = np.where(instruments.is_flow, flow_share**2, 1.0) / counts  # by spell and sensor

        own_variance = self.per_reading_variance * noise.reading_variances + [spell.gap_variance for spell in spells]
        covariance = np.diag(own_variance.ravel()) + self._of_each_spell()
        for lasting, variances in zip(self.lasting_parts(), noise.variances, strict=True):
            covariance += lasting * (variances[LASTING] + variances[PASSING] * self.passing)

        block = np.ix_(day.present.ravel(), day.present.ravel())
        self.precision = np.zeros(covariance.shape)  # zero for a reading that is missing
        if day.present.any():
            self.precision[block] = cho_solve(
                cho_factor(covariance[block] * day.day.wildness), np.eye(day.present.sum())
            )

    def lasting_parts(self) -> list[Floats]:
        """By source and mode: the covariance that a variance of 1 gives, if it lasts the day."""
        day = self._day
        instruments = self._instruments
        spell_count = len(day.demand)
        heads = np.concatenate([self._suspects.columns_of(kind) for kind in (Kind.SOURCE_HEAD, Kind.SETTING)])
        own_errors = np.where(instruments.is_flow, _METER_SHARE_PER_M * day.modelled, 1.0)
        return [
            covariance_of(day.to_night_use * day.demand[:, None]),
            covariance_of(day.to_patterns),
            day.of_large_consumers,
            day.of_small_consumers,
            day.of_districts,
            covariance_of(day.to_suspects[:, :, heads]),
            covariance_of(np.array([np.diag(np.linalg.norm(changes, axis=1)) for changes in day.to_unread])),
            covariance_of(day.leak_effect[:, :, None] * np.eye(instruments.fitted_count)),
            covariance_of(own_errors[:, :, None] * np.eye(instruments.fitted_count)),
            *(covariance_of(np.tile(mode, (spell_count, 1))) for mode in self._noise.modes),
        ]

    def misfit(self, errors: Floats) -> float:
        """The χ² of these, which are by spell and sensor."""
        return float(errors.ravel() @ self.precision @ errors.ravel())

    def _of_each_spell(self) -> Floats:
        """A source that is not read may stand anywhere, its links may be in any of their states, and odd demand is odd."""
        blocks = []
        for number, spell in enumerate(self._day.day.spells):
            columns = [self._suspects.column_of(Cause(Kind.SOURCE_HEAD, node)) for node in spell.setup.unread_sources]
            to_heads = UNREAD_HEAD_SIGMA_M * self._day.to_suspects[number][:, columns]
            to_oddness = spell.oddness * self._day.to_night_use[number] * self._day.demand[number]
            changes = np.column_stack(
                [to_heads, self._day.to_unread[number], to_oddness, np.diag(_ODD_SHAPE_SIGMA * to_oddness)]
            )
            blocks.append(changes @ changes.T)
        return block_diag(*blocks)
