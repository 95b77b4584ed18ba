"""What loggers and meters would read in a run, and how those readings respond to changes anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Change, Gradient, Linearisation
from pressure_tool.network.model import Network


@dataclass(frozen=True)
class Sensor:
    id: str
    kind: str  # pressure, head or level at a node; flow in a link
    index: int

    @property
    def is_flow(self) -> bool:
        return self.kind == "flow"

    def datum_m(self, network: Network) -> float:
        return float(network.elevation_m[self.index]) if self.kind in ("pressure", "level") else 0.0


def changes_at(sensors: Sequence[Sensor], change: Change) -> Floats:
    """By step and sensor."""
    return np.column_stack([(change.flow if each.is_flow else change.head_m)[:, each.index] for each in sensors])


def would_read(sensors: Sequence[Sensor], run: Run) -> Floats:
    return changes_at(sensors, Change(run.head_m, run.flow)) - [each.datum_m(run.network) for each in sensors]


def signature(sensor: Sensor, linear: Linearisation) -> Gradient:
    """One adjoint solve: the sensor's response to an outflow at every junction, and to a head loss in every link."""
    heads, flows = np.zeros(linear.run.pressure_m.shape), np.zeros(linear.run.flow.shape)
    (flows if sensor.is_flow else heads)[:, sensor.index] = 1.0
    return linear.gradient(heads, flows if sensor.is_flow else None)
