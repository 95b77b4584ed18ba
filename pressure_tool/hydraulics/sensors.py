"""What loggers and meters would read in a run, and how those readings respond to changes anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Change, Gradient, Linearisation
from pressure_tool.network.model import Network

SensorKind = Literal["pressure", "head", "level", "flow", "status"]  # a status is 1 for on or open, and 0


@dataclass(frozen=True)
class Sensor:
    id: str
    kind: SensorKind
    index: int  # of the link for a flow or a status, and otherwise of the node

    @property
    def is_flow(self) -> bool:
        return self.kind == "flow"

    def datum_m(self, network: Network) -> float:
        """The head at which it reads zero."""
        if self.kind in ("pressure", "level"):
            return float(network.elevation_m[self.index])
        return 0.0


def changes_at(sensors: Sequence[Sensor], change: Change) -> Floats:
    """By step and sensor."""
    columns = []
    for sensor in sensors:
        values = change.flow if sensor.is_flow else change.head_m
        columns.append(values[:, sensor.index])
    return np.column_stack(columns)


def would_read(sensors: Sequence[Sensor], run: Run) -> Floats:
    """By step and sensor, in m and m³/s."""
    datums_m = [sensor.datum_m(run.network) for sensor in sensors]
    return changes_at(sensors, Change(run.head_m, run.flow)) - datums_m


def signature(sensor: Sensor, linear: Linearisation) -> Gradient:
    """One adjoint solve: the sensor's response to an outflow at every junction, and to a head loss in every link."""
    head_weights = np.zeros(linear.run.pressure_m.shape)
    if not sensor.is_flow:
        head_weights[:, sensor.index] = 1.0
        return linear.gradient(head_weights)

    flow_weights = np.zeros(linear.run.flow.shape)
    flow_weights[:, sensor.index] = 1.0
    return linear.gradient(head_weights, flow_weights)
