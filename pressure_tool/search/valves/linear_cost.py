"""What a move of the variables costs on the linear model: the objective, and pressure above the maximum."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.search.optimisers.linear_programme import Constraints
from pressure_tool.search.valves.objectives import PiecewiseCost
from pressure_tool.search.valves.problem import EXCESS_PRICE, MARGIN_M
from pressure_tool.search.valves.response import Response

_MOST_CROSSINGS = 300  # rows of the programme for pressures that may cross the maximum


class HeadWeights(NamedTuple):
    """By step and junction."""

    cost_per_m: Floats  # of head
    above_maximum_m: Floats  # negative below it; −∞ where none applies


def head_weights(response: Response) -> HeadWeights:
    """The slope of the cost: the objective's, and the price of excess wherever there is some now."""
    problem = response.problem
    objective_per_m = problem.objective.slope(response.linear, problem.limits) / problem.scale

    above_maximum_m = np.full(objective_per_m.shape, -np.inf)
    if problem.has_maximum:
        difference_m = response.run.pressure_m - problem.limits.max_m
        above_maximum_m = np.nan_to_num(difference_m, nan=-np.inf, neginf=-np.inf)
        above_maximum_m[~response.is_ordinary] = -np.inf

    has_excess = above_maximum_m > 0
    return HeadWeights(objective_per_m + EXCESS_PRICE * has_excess, above_maximum_m)


@dataclass(frozen=True, eq=False)
class LinearCost:
    """A slope, with a kink for each pressure that may cross the maximum, and the kinks of the valves' own duty."""

    head_gradient: Floats  # by variable: the cost of a metre through the heads, leaving out those crossings
    crossing_above_m: Floats  # by crossing: how far the pressure is above the maximum now
    crossing_rows: Floats  # by crossing and variable
    duty: PiecewiseCost

    @property
    def gradient(self) -> Floats:
        """The part without kinks."""
        return self.head_gradient + self.duty.gradient

    @property
    def steepest_per_m(self) -> float:
        """A measure of the most that a metre's move can gain, with every kink in its favour."""
        crossings = len(self.crossing_above_m)
        return np.abs(self.gradient).sum() + self.duty.prices.sum() + EXCESS_PRICE * crossings

    def add_kinks_to(self, constraints: Constraints) -> None:
        """A kink is a row that may fall short at a price."""
        constraints.add(-self.crossing_rows, self.crossing_above_m + MARGIN_M, penalty=EXCESS_PRICE)
        constraints.add(self.duty.rows, self.duty.at_least, penalty=self.duty.prices)

    def gain(self, move: Floats) -> float:
        """How much this move lowers the cost."""
        excess_before_m = np.maximum(self.crossing_above_m, 0.0).sum()
        excess_after_m = np.maximum(self.crossing_above_m + self.crossing_rows @ move, 0.0).sum()
        through_heads = EXCESS_PRICE * (excess_before_m - excess_after_m) - self.head_gradient @ move

        duty_before = self.duty.cost(np.zeros(len(move)))
        duty_after = self.duty.cost(move)
        return float(through_heads + duty_before - duty_after)


def linear_cost(response: Response, radius: Floats, reach_m: Floats) -> LinearCost:
    """Holds within the radius. `reach_m` is how far that lets each pressure move, by step and junction."""
    cost_per_m, above_maximum_m = head_weights(response)
    crossings = _may_cross_maximum(above_maximum_m, reach_m)
    crossing_above_m = above_maximum_m.flat[crossings]
    steps, junctions = np.unravel_index(crossings, above_maximum_m.shape)

    # Their kinks carry the price of excess, so the slope must not count it again.
    has_excess = crossing_above_m > 0
    cost_per_m.flat[crossings] -= EXCESS_PRICE * has_excess

    return LinearCost(
        head_gradient=response.gradient(cost_per_m),
        crossing_above_m=crossing_above_m,
        crossing_rows=response.pressure_rows(steps, junctions),
        duty=_with_extra_pumping(response, _duty_cost(response, radius)),
    )


def _may_cross_maximum(above_maximum_m: Floats, reach_m: Floats) -> Ints:
    """Flat indices of the pressures that are within reach of the maximum, those that need least of it first."""
    distance_m = np.abs(above_maximum_m)
    within_reach = np.flatnonzero(distance_m < reach_m)
    share_of_reach = distance_m.flat[within_reach] / reach_m.flat[within_reach]
    nearest_first = np.argsort(share_of_reach, kind="stable")
    return within_reach[nearest_first[:_MOST_CROSSINGS]]


def _duty_cost(response: Response, radius: Floats) -> PiecewiseCost:
    duty_cost = response.problem.objective.duty_cost
    if duty_cost is None:
        return PiecewiseCost.zero(len(radius))
    return duty_cost(response.duty(), radius)


def _with_extra_pumping(response: Response, cost: PiecewiseCost) -> PiecewiseCost:
    """More pumping than without the design is paid for. Less is not what the search is after."""
    weight = response.problem.pumping_weight
    balances = response.outcome.balances
    if not weight or balances is None:
        return cost
    return cost.with_kink(-weight * response.pumping_row(), at_least=weight * balances.extra_pumping_cost, price=1.0)
