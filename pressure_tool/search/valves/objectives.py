"""What valves are set to lower, and how each objective responds to the heads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics import metrics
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
    flow: Floats  # by step and valve
    flow_rows: Floats  # by step, valve and variable
    drop_rows: Floats


class PiecewiseCost(NamedTuple):
    """A convex cost of a move x: gradient · x + Σ prices × max(at_least − rows · x, 0)."""

    gradient: Floats
    rows: Floats
    at_least: Floats
    prices: Floats

    def cost(self, move: Floats) -> float:
        return float(self.gradient @ move + self.prices @ np.maximum(self.at_least - self.rows @ move, 0.0))


@dataclass(frozen=True)
class Objective:
    name: str
    value: Callable[[Run, Limits], float]
    slope: Callable[[Linearisation, Limits], Floats]  # by step and junction
    scale: float | None = None  # by default, its value without the design
    # Its part that depends on the valves' own flows and head drops, within a trust radius.
    duty_cost: Callable[[DutyResponse, Floats], PiecewiseCost] | None = None


def _excess(run: Run, limits: Limits) -> Floats:
    return np.fmax(limits.pressure(run) - limits.min_m, 0.0) * limits.holds


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective(
            "leakage",
            lambda run, _: metrics.per_day(run, run.leakage),
            lambda linear, _: linear.run.share[:, None] * DAY * linear.leak_slope,
        ),
        Objective(
            "mean-pressure",
            lambda run, _: metrics.mean_pressure(run),
            lambda linear, _: metrics.pressure_weights(linear.run),
        ),
        Objective(
            "excess",
            lambda run, limits: float(run.share @ _excess(run, limits).sum(axis=1)),
            lambda linear, limits: linear.run.share[:, None] * (_excess(linear.run, limits) > 0),
        ),
        Objective(
            "squared-excess",
            lambda run, limits: float(run.share @ (_excess(run, limits) ** 2).sum(axis=1)),
            lambda linear, limits: 2 * linear.run.share[:, None] * _excess(linear.run, limits),
        ),
    )
}
