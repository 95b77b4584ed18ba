"""The sensors of a watch, and what each is for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.sensors import Sensor


@dataclass(frozen=True, eq=False, kw_only=True)
class Instruments:
    """A column is an index into `sensors`. The first `fitted_count` are compared with the model; the rest set it."""

    sensors: tuple[Sensor, ...]
    fitted_count: int
    running_flow: dict[int, float]  # by pump with a meter: above this it runs, in m³/s
    typical: Floats  # by fitted sensor: the size of its readings, in m or m³/s
    model_start_s: float

    @property
    def fitted(self) -> tuple[Sensor, ...]:
        return self.sensors[: self.fitted_count]

    @cached_property
    def is_flow(self) -> Flags:
        """By fitted sensor."""
        return np.array([sensor.is_flow for sensor in self.fitted])

    @property
    def metered_links(self) -> list[int]:
        return [sensor.index for sensor in self.fitted if sensor.is_flow]

    def by_kind(self, logger_m: float, meter_share: float) -> Floats:
        """By fitted sensor: so many metres for a logger, and this share of its typical flow for a meter."""
        return np.where(self.is_flow, meter_share * self.typical, logger_m)
