"""All the readings of some files, by time and sensor."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements.clock import Clock
from pressure_tool.measurements.gaps import SensorGaps

Value = TypeVar("Value")

_TIE_DECIMALS = 12  # beyond them, sums differ only by rounding


@dataclass(frozen=True, kw_only=True)
class PressureAndFlow(Generic[Value]):
    """One value for the loggers of pressures, heads and levels, and one for the flow meters."""

    pressure: Value
    flow: Value

    def of(self, sensor: Sensor) -> Value:
        return self.flow if sensor.is_flow else self.pressure


@dataclass(frozen=True, eq=False, kw_only=True)
class Readings:
    """Values are in m and m³/s. Every sensor has at least one, and so has every time."""

    file_name: str
    sensors: tuple[Sensor, ...]  # in the order in which the file first gives them
    units: tuple[str, ...]  # in which each sensor was read
    clock: Clock | None  # None for a file without times, which holds one instant
    seconds: Floats  # on that clock, rising
    values: Floats  # by time and sensor; NaN for a gap
    sigma: Floats  # the standard deviation of each value's noise; NaN for a gap
    sigma_is_stated: PressureAndFlow[bool]  # by the user or in the file, as opposed to our default
    gaps: tuple[SensorGaps, ...] = ()  # of each sensor in the files, even one that has no good reading

    def interpolated(self, column: int, seconds: Floats) -> Floats:
        """One sensor's values at these times, with its gaps bridged by straight lines."""
        is_read = ~np.isnan(self.values[:, column])
        return np.interp(seconds, self.seconds[is_read], self.values[is_read, column])

    def best_read_steps(self, stretches: Iterable[Ints]) -> Ints:
        """Of each stretch of steps, the first with the most readings.

        A sensor counts for more the less it has been used, since loggers may not read at the same times.
        """
        steps = []
        times_used = np.zeros(len(self.sensors))
        for stretch in stretches:
            is_read = ~np.isnan(self.values[stretch])
            best = (is_read @ (1 / (1 + times_used))).round(_TIE_DECIMALS).argmax()
            times_used += is_read[best]
            steps.append(stretch[best])
        return np.array(steps)

    def time_text(self, seconds: float) -> str:
        """A time on the readings' clock, for a table or a message. Empty if they have no clock."""
        return self.clock.text(seconds) if self.clock else ""
