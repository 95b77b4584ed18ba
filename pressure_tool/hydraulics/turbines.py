"""A pump run as a turbine, and its best operating point in a station with a series valve and a bypass.

The curves are those of Derakhshan and Nourbakhsh (2008), in x = flow / (best flow at that speed). At a relative speed
s the best flow is s times the catalogue's, the best head s² times, and the best power s³ times.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.units import WATER_WEIGHT_KN_PER_M3

# The fits are not physical outside this range.
LEAST_X = 0.5
MOST_X = 1.5

# Coefficients, from the highest power of x down.
_HEAD_FIT = (1.0283, -0.5468, 0.5314)
_POWER_FIT = (-0.3092, 2.1472, -0.8865, 0.0452)

_GRID_POINTS = 2001
_LEAST_RELATIVE_DUTY = 1e-9  # stands for no flow or no drop, which are divided by
_SPEED_TOLERANCE = 1e-9  # rounding must not put a point on the lowest speed below it


def relative_head(x: Floats) -> Floats:
    """Head over the best head at that speed."""
    a, b, c = _HEAD_FIT
    return (a * x + b) * x + c


def relative_power(x: Floats) -> Floats:
    """Shaft power over the best power at that speed."""
    a, b, c, d = _POWER_FIT
    return ((a * x + b) * x + c) * x + d


# With the speed free: where a given flow yields most (s = q / x), and where a given head does (s² = h / head(x)).
_GRID = np.linspace(LEAST_X, MOST_X, _GRID_POINTS)
_BEST_X_FOR_A_FLOW = float(_GRID[np.argmax(relative_power(_GRID) / _GRID**3)])
_BEST_X_FOR_A_HEAD = float(_GRID[np.argmax(relative_power(_GRID) / relative_head(_GRID) ** 1.5)])


@dataclass(frozen=True)
class Machine:
    """At its best point in turbine mode."""

    name: str
    flow: float  # m³/s
    head_m: float
    efficiency: float
    speed_rpm: float
    cost: float

    @property
    def power_kw(self) -> float:
        """At the shaft."""
        return WATER_WEIGHT_KN_PER_M3 * self.flow * self.head_m * self.efficiency


class Operation(NamedTuple):
    """All zero where the machine rests."""

    flow: Floats
    head_m: Floats
    speed: Floats  # relative to the catalogue's
    power_kw: Floats  # electrical


class _RelativePoint(NamedTuple):
    x: Floats
    speed: Floats
    power: Floats  # over the catalogue's


@dataclass(frozen=True, eq=False)
class Catalogue:
    machines: Sequence[Machine]
    speeds: tuple[float, float]  # the lowest and the highest, relative to each machine's own
    generator_efficiency: float

    @cached_property
    def _best_points(self) -> Floats:
        return np.array([(machine.flow, machine.head_m, machine.power_kw) for machine in self.machines])

    def operate(self, model: int | slice, flow: Floats, drop_m: Floats) -> Operation:
        """The most power from a station's flow and head drop. A slice of models adds a last axis."""
        best_flow, best_head_m, best_power_kw = self._best_points[model].T
        if isinstance(model, slice):
            flow = flow[..., None]
            drop_m = drop_m[..., None]
        q = np.fmax(flow / best_flow, _LEAST_RELATIVE_DUTY)
        h = np.fmax(drop_m / best_head_m, _LEAST_RELATIVE_DUTY)

        x, speed, power = self._most_power(*np.broadcast_arrays(q, h))
        speed = speed * (power > 0)
        return Operation(
            flow=x * speed * best_flow,
            head_m=relative_head(x) * speed**2 * best_head_m,
            speed=speed,
            power_kw=power * best_power_kw * self.generator_efficiency,
        )

    def _most_power(self, q: Floats, h: Floats) -> _RelativePoint:
        """q and h are the flow and the drop on offer, over the catalogue's best."""
        lowest_speed, highest_speed = self.speeds
        x = self._candidates(q, h)
        speed_within_offer = np.minimum(q / x, np.sqrt(h / relative_head(x)))
        speed = np.minimum(speed_within_offer, highest_speed)
        can_run = speed >= lowest_speed - _SPEED_TOLERANCE
        power = np.where(can_run, speed * speed * speed * relative_power(x), 0.0)

        best = power.argmax(axis=0)[None]
        return _RelativePoint(*(np.take_along_axis(values, best, axis=0)[0] for values in (x, speed, power)))

    def _candidates(self, q: Floats, h: Floats) -> Floats:
        """Values of x, along a new first axis.

        Power rises with speed, so the best lies on a bound: where two meet, or at the peak along one.
        """
        speed_limits = dict.fromkeys(self.speeds)
        candidates = [np.minimum(q / speed, _x_at_head(h / speed**2)) for speed in speed_limits]
        if len(speed_limits) > 1:
            candidates.append(np.clip(_x_using_both(h / q**2), _BEST_X_FOR_A_FLOW, _BEST_X_FOR_A_HEAD))
        return np.clip(candidates, LEAST_X, MOST_X)


def _x_at_head(head: Floats) -> Floats:
    """Solves relative_head(x) = head, on the branch where that rises with x."""
    a, b, c = _HEAD_FIT
    discriminant = np.maximum(b * b - 4 * a * (c - head), 0.0)
    return (-b + np.sqrt(discriminant)) / (2 * a)


def _x_using_both(ratio: Floats) -> Floats:
    """Solves relative_head(x) / x² = ratio, on the branch where that falls with x."""
    a, b, c = _HEAD_FIT
    discriminant = np.maximum(b * b - 4 * c * (a - ratio), 0.0)
    return 2 * c / (-b + np.sqrt(discriminant))
