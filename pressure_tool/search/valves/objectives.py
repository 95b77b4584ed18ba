"""What valves are set to lower, and how each objective responds to the heads."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.balance import Balance
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.units import DAY


@dataclass(frozen=True, eq=False)
class DutyResponse:
    """How the flow through each valve, and the head that it takes, respond to the variables of a tuning."""

    run: Run
    active: Flags  # by step and valve: it throttles
    weights: Floats  # by step, valve and variable: which variables set it
    flow: Floats  # by step and valve, in m³/s
    flow_rows: Floats  # by step, valve and variable, in m³/s a metre
    drop_rows: Floats  # likewise, in metres a metre


class PiecewiseCost(NamedTuple):
    """A convex cost of a move x: gradient · x + Σ prices × max(at_least − rows · x, 0)."""

    gradient: Floats
    rows: Floats
    at_least: Floats
    prices: Floats

    @classmethod
    def zero(cls, variables: int) -> "PiecewiseCost":
        return cls(
            gradient=np.zeros(variables),
            rows=np.zeros((0, variables)),
            at_least=np.zeros(0),
            prices=np.zeros(0),
        )

    def with_kink(self, row: Floats, at_least: float, price: float) -> "PiecewiseCost":
        return self._replace(
            rows=np.vstack([self.rows, row]),
            at_least=np.append(self.at_least, at_least),
            prices=np.append(self.prices, price),
        )

    def cost(self, move: Floats) -> float:
        shortfall = np.maximum(self.at_least - self.rows @ move, 0.0)
        return float(self.gradient @ move + self.prices @ shortfall)


@dataclass(frozen=True)
class Objective:
    """A figure of a run that is better when lower, with its derivatives."""

    name: str
    value: Callable[[Run, Limits], float]
    slope: Callable[[Linearisation, Limits], Floats]  # by step and junction: the value's rise with a metre of head
    scale: float | None = None  # the value that counts as a cost of 1; by default, the value without the design
    # Its part that depends on the valves' own flows and head drops, within a trust radius.
    duty_cost: Callable[[DutyResponse, Floats], PiecewiseCost] | None = None
    of_balance: Callable[[Balance], float] | None = None  # its value over a long run, where that keeps it
    is_leakage: bool = False  # in m³ a day, so that the cost of extra pumping can be set against it


def _leakage_m3_per_day(run: Run, _: Limits) -> float:
    return metrics.per_day(run, run.leakage)


def _leakage_slope(linear: Linearisation, _: Limits) -> Floats:
    seconds_a_day = linear.run.share[:, None] * DAY
    return seconds_a_day * linear.leak_slope


def _mean_pressure_m(run: Run, _: Limits) -> float:
    return metrics.mean_pressure(run)


def _mean_pressure_slope(linear: Linearisation, _: Limits) -> Floats:
    return metrics.pressure_weights(linear.run)


def _above_minimum_m(run: Run, limits: Limits) -> Floats:
    """By step and junction. Zero where it is short or cut off, or where the limits do not hold."""
    return np.fmax(limits.pressure(run) - limits.min_m, 0.0) * limits.holds


def _excess_m(run: Run, limits: Limits) -> float:
    """Summed over the junctions, and averaged over time."""
    excess = _above_minimum_m(run, limits)
    return float(run.share @ excess.sum(axis=1))


def _excess_slope(linear: Linearisation, limits: Limits) -> Floats:
    has_excess = _above_minimum_m(linear.run, limits) > 0
    return linear.run.share[:, None] * has_excess


def _squared_excess_m2(run: Run, limits: Limits) -> float:
    """Summed over the junctions, and averaged over time."""
    squares = _above_minimum_m(run, limits) ** 2
    return float(run.share @ squares.sum(axis=1))


def _squared_excess_slope(linear: Linearisation, limits: Limits) -> Floats:
    excess = _above_minimum_m(linear.run, limits)
    return 2 * linear.run.share[:, None] * excess


# By the name that --objective takes.
OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("leakage", _leakage_m3_per_day, _leakage_slope, of_balance=attrgetter("leakage"), is_leakage=True),
        Objective("mean-pressure", _mean_pressure_m, _mean_pressure_slope, of_balance=attrgetter("mean_pressure_m")),
        Objective("excess", _excess_m, _excess_slope),
        Objective("squared-excess", _squared_excess_m2, _squared_excess_slope),
    )
}
