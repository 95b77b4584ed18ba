"""Readings at some times, beside the instants at which the model is solved for them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.run import Instant, Run
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.hydraulics.solver import Solver

_MOST_NODE_SOLUTIONS_HELD = 200_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """A step is one time of the readings. Values are in m and m³/s."""

    sensors: tuple[Sensor, ...]
    values: Floats  # by step and sensor; NaN for a gap
    sigma: Floats

    instants: tuple[Instant, ...]  # by step
    level_sigma_m: Floats  # by step and tank: how far the level may be from the instant's
    doubtful_steps: tuple[int, ...] = ()  # where the readings leave it open which links were on

    @property
    def present(self) -> Flags:
        """By step and sensor: whether there is a reading."""
        return ~np.isnan(self.values)

    @property
    def is_flow(self) -> Flags:
        """By sensor."""
        return np.array([sensor.is_flow for sensor in self.sensors], bool)


def read_at(solver: Solver, read: Callable[[Run], Floats], instants: Sequence[Instant]) -> Floats:
    """What `read` takes from the solution of each instant. The solutions are not held all at once."""
    size = max(_MOST_NODE_SOLUTIONS_HELD // solver.network.node_count, 1)
    return np.vstack([read(solver.solve(instants[start : start + size])) for start in range(0, len(instants), size)])
