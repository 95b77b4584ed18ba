"""A pump run as a turbine, and its best operating point in a station with a series valve and a bypass.

The curves are those of Derakhshan and Nourbakhsh (2008), in x = flow / (best flow at that speed).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.units import WATER_WEIGHT_KN_PER_M3

LEAST_X, MOST_X = 0.5, 1.5  # the fits are not physical outside
_HEAD = (1.0283, -0.5468, 0.5314)
_POWER = (-0.3092, 2.1472, -0.8865, 0.0452)


def relative_head(x: Floats) -> Floats:
    return (_HEAD[0] * x + _HEAD[1]) * x + _HEAD[2]


def relative_power(x: Floats) -> Floats:
    return ((_POWER[0] * x + _POWER[1]) * x + _POWER[2]) * x + _POWER[3]


_X = np.linspace(LEAST_X, MOST_X, 2001)
_BEST_X_FOR_A_FLOW = float(_X[np.argmax(relative_power(_X) / _X**3)])
_BEST_X_FOR_A_HEAD = float(_X[np.argmax(relative_power(_X) / relative_head(_X) ** 1.5)])


@dataclass(frozen=True)
class Machine:
    """At its best point in turbine mode."""

    name: str
    flow: float
    head_m: float
    efficiency: float
    speed_rpm: float
    cost: float

    @property
    def power_kw(self) -> float:
        return WATER_WEIGHT_KN_PER_M3 * self.flow * self.head_m * self.efficiency


class Operation(NamedTuple):
    """All zero where the machine rests."""

    flow: Floats
    head_m: Floats
    speed: Floats  # relative to the catalogue's
    power_kw: Floats  # electrical


@dataclass(frozen=True, eq=False)
class Catalogue:
    machines: Sequence[Machine]
    speeds: tuple[float, float]
    generator_efficiency: float

    @cached_property
    def _best_points(self) -> Floats:
        return np.array([(machine.flow, machine.head_m, machine.power_kw) for machine in self.machines])

    def operate(self, model: int | slice, flow: Floats, drop_m: Floats) -> Operation:
        """The most power from a station's flow and head drop. A slice of models adds a last axis."""
        best_flow, best_head, best_power = self._best_points[model].T
        if isinstance(model, slice):
            flow, drop_m = flow[..., None], drop_m[..., None]
        q, h = np.broadcast_arrays(np.fmax(flow / best_flow, 1e-9), np.fmax(drop_m / best_head, 1e-9))
        # Power rises with speed, so the best lies on a bound: where two meet, or at the peak along one.
        choices = [np.minimum(q / speed, _x_at_head(h / speed**2)) for speed in dict.fromkeys(self.speeds)]
        if len(choices) > 1:
            choices.append(np.clip(_x_using_both(h / q**2), _BEST_X_FOR_A_FLOW, _BEST_X_FOR_A_HEAD))
        x = np.clip(choices, LEAST_X, MOST_X)
        speed = np.minimum(np.minimum(q / x, np.sqrt(h / relative_head(x))), self.speeds[1])
        power = np.where(speed >= self.speeds[0] - 1e-9, speed * speed * speed * relative_power(x), 0.0)
        best = power.argmax(axis=0)[None]
        x, speed, power = (np.take_along_axis(each, best, 0)[0] for each in (x, speed, power))
        speed = speed * (power > 0)
        return Operation(
            x * speed * best_flow,
            relative_head(x) * speed**2 * best_head,
            speed,
            power * best_power * self.generator_efficiency,
        )


def _x_at_head(head: Floats) -> Floats:
    a, b, c = _HEAD
    return (-b + np.sqrt(np.maximum(b * b - 4 * a * (c - head), 0.0))) / (2 * a)


def _x_using_both(ratio: Floats) -> Floats:
    """Solves relative_head(x) / x² = ratio, on the branch where that falls with x."""
    a, b, c = _HEAD
    return 2 * c / (-b + np.sqrt(np.maximum(b * b - 4 * c * (a - ratio), 0.0)))
