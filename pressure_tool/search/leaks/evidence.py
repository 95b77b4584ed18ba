"""The readings that leaks are fitted to, and what is known of the network at their times."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.measurements.observations import Observations
from pressure_tool.measurements.readings import PressureAndFlow

# A tank level this many times as uncertain as the noisiest reading is an unknown that the readings must settle.
_UNKNOWN_LEVEL_SIGMAS = 20


class KnownTotal(NamedTuple):
    """The flow of all the leaks together, in m³/s. It is fitted as one more reading."""

    flow: float
    sigma: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence(Observations):
    sigma_is_stated: PressureAndFlow[bool]  # where it is not, the readings around an onset may correct it
    leaking: Flags  # by step: false before an onset

    exponent: float  # the power of pressure in the leaks sought
    total: KnownTotal | None = None
    demand_error: float | None = None  # a share, of each junction at each step; None to judge it from the readings
    roughness_error: float = 0.0  # a share, of each pipe
    # Of the readings, step by step. Where weeks of them have shown it, nothing else is assumed about their errors.
    covariance: Floats | None = None

    @property
    def has_onset(self) -> bool:
        return not self.leaking.all()

    @property
    def degrees_of_freedom(self) -> int:
        """How many independent numbers the readings give about leaks."""
        present = self.present
        is_level_unknown = self.level_sigma_m > _UNKNOWN_LEVEL_SIGMAS * np.nanmax(self.sigma)
        unknowns_by_step = is_level_unknown.sum(axis=1)
        offsets = 0
        if self.has_onset:
            # Each step has a free demand level and each sensor a free offset. One offset does what the levels can.
            unknowns_by_step += 1
            offsets = int(present.any(axis=0).sum()) - 1

        left_by_step = np.maximum(present.sum(axis=1) - unknowns_by_step, 0)
        freedom = int(left_by_step.sum()) - offsets
        return freedom + 1 if self.total else freedom

    def most_leaks(self, sensors_left_out: int = 0, freedom_lost: int = 0) -> int:
        """Sizing n leaks takes n numbers, and telling their places from others at least one more."""
        numbers = len(self.sensors) - sensors_left_out  # reading a sensor again tells nothing new about the place
        if not numbers:
            return 0

        if self.total is not None:
            numbers += 1
        if self.has_onset:
            numbers -= 1  # for the free demand level
        return min(self.degrees_of_freedom - freedom_lost, numbers) - 1

    def gaps_to(self, run: Run) -> Floats:
        """By step and sensor: the readings less what the sensors would read in this run. Zero where there is none."""
        return np.nan_to_num(self.values - would_read(self.sensors, run))
