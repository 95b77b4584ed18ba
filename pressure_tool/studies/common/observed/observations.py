"""Readings at some times, beside the instants at which the model is solved for them."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.sensors import Sensor


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """A step is one time of the readings. Values are in m and m³/s."""

    sensors: tuple[Sensor, ...]
    values: Floats  # by step and sensor; NaN for a gap
    sigma: Floats

    instants: tuple[Instant, ...]  # by step
    level_sigma_m: Floats  # by step and tank: how far the level may be from the instant's

    @property
    def present(self) -> Flags:
        """By step and sensor: whether there is a reading."""
        return ~np.isnan(self.values)

    @property
    def is_flow(self) -> Flags:
        """By sensor."""
        return np.array([sensor.is_flow for sensor in self.sensors], bool)
