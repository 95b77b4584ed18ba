"""What the fit compares with the model: the sensors, and each logged tank's inflow, which its level shows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.run import Run, inflow_to
from pressure_tool.hydraulics.sensitivity import Gradient, Linearisation
from pressure_tool.hydraulics.sensors import Sensor, signature, would_read


@dataclass(frozen=True)
class Gauges:
    """The sensors come first."""

    sensors: tuple[Sensor, ...]
    tanks: tuple[Sensor, ...]  # their level loggers

    def __len__(self) -> int:
        return len(self.sensors) + len(self.tanks)

    def __getitem__(self, gauge: int) -> Sensor:
        return (*self.sensors, *self.tanks)[gauge]

    @cached_property
    def is_logger(self) -> Flags:
        """Of a pressure or a head. All others give flows."""
        return np.array([not sensor.is_flow for sensor in self.sensors] + [False] * len(self.tanks), bool)

    @cached_property
    def is_tank(self) -> Flags:
        return np.arange(len(self)) >= len(self.sensors)

    @cached_property
    def is_meter(self) -> Flags:
        return ~self.is_logger & ~self.is_tank

    def read(self, run: Run) -> Floats:
        """By step and gauge."""
        nodes = np.array([tank.index for tank in self.tanks], int)
        return np.hstack([would_read(self.sensors, run), inflow_to(run.network, run.flow, nodes)])

    def signatures(self, linear: Linearisation) -> Iterator[Gradient]:
        for sensor in self.sensors:
            yield signature(sensor, linear)
        network = linear.run.network
        for tank in self.tanks:
            inwards = (network.end == tank.index).astype(float) - (network.start == tank.index)
            yield linear.gradient(np.zeros(linear.run.pressure_m.shape), inwards)
