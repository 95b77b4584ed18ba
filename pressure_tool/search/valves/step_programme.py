"""The linear programme that gives one step of a tuning: the cheapest move within the radius that keeps the limits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.search.optimisers.linear_programme import Constraints, Optimum, minimise
from pressure_tool.search.valves.linear_cost import LinearCost
from pressure_tool.search.valves.policy import SETTING_RESOLUTION_M
from pressure_tool.search.valves.problem import MARGIN_M
from pressure_tool.search.valves.response import Response

PAST_THE_END_M = 0.5  # a valve that should shut, or open fully, is set this far beyond doing so

# A broken limit must cost more than any move can gain, and a broken rule of the policy more again.
_LIMIT_PENALTY_FACTOR = 300  # times the cost's steepest slope
_SLOPE_ALLOWANCE_PER_M = 0.01  # added to that slope, which may be zero
_RULE_PENALTY_FACTOR = 10  # times the limits' penalty
_PAYING_PENALTY_SHARE = 0.99  # a limit whose dual is this share of the penalty stays broken

_TIE_BREAK_PER_M = 1e-6  # a setting that only a fire or a peak calls on should still be low
_BINDING_DUAL = 1e-9
_MAIN_WEIGHT = 0.5  # a variable with more weight than this is the one that sets the valve
_LEAST_ROW_SCALE = 1e-7
_FLOW_NOISE_PER_JUNCTION = 2e-10  # m³/s a metre: twice what the linear model gives each, to stay regular


@dataclass(frozen=True, eq=False)
class _PressureRows:
    steps: Ints
    junctions: Ints
    rows: slice  # in the programme


class _EndOfTravel(NamedTuple):
    """Rows that stop variables where their valves are shut, or else where they are fully open."""

    variables: Ints
    rows: slice  # in the programme, one for each of those variables
    direction: int  # towards that end: 1 is up


def least_rise_m(slack_m: Floats) -> Floats:
    """What a limit asks of a move: to mend it if it is broken, and otherwise not to eat into the margin."""
    to_margin_m = MARGIN_M - slack_m
    return np.where(slack_m < 0, to_margin_m, np.minimum(to_margin_m, 0.0))


class StepProgramme:
    """It starts with every constraint but the junctions' floors. Those are many, so the caller adds what it needs."""

    def __init__(self, response: Response, cost: LinearCost, radius: Floats) -> None:
        self._response = response
        self._penalty = _LIMIT_PENALTY_FACTOR * (cost.steepest_per_m + _SLOPE_ALLOWANCE_PER_M)
        is_flat = np.abs(cost.gradient) < _TIE_BREAK_PER_M
        self._gradient = cost.gradient + _TIE_BREAK_PER_M * is_flat

        rules, bounds = response.policy.rules()
        self._has_rules = len(rules) > 0
        may_move = _has_effect(response) | rules.any(axis=0)
        self._low = np.clip(response.policy.lowest - response.heads, -radius, radius) * may_move
        self._high = radius * may_move

        self._constraints = Constraints()
        cost.add_kinks_to(self._constraints)
        self._ends_of_travel = self._add_ends_of_travel()
        self._constraints.add(rules, bounds - rules @ response.heads, _RULE_PENALTY_FACTOR * self._penalty)

        self._first_limit_row = self._constraints.count
        self._add_limits(response.tank_rows, response.outcome.tank_slack_m)
        if response.outcome.balances:
            self._add_limits(response.balance_rows(), response.outcome.balances.slack_m)
        self._pressure_rows: list[_PressureRows] = []

    def add_pressure_limits(self, chosen: Flags) -> None:
        """`chosen` is by step and junction."""
        steps, junctions = np.nonzero(chosen)
        slopes = self._response.pressure_rows(steps, junctions)
        rows = self._add_limits(slopes, self._response.slack_m[steps, junctions])
        self._pressure_rows.append(_PressureRows(steps, junctions, rows))

    def solve(self) -> Optimum | None:
        """Its `x` is the move of the variables."""
        return minimise(self._gradient, self._low, self._high, self._constraints)

    def heads_after(self, optimum: Optimum) -> Floats:
        """The moved variables. Those at the end of a valve's travel go on past it, unless rules tie them."""
        heads = self._response.heads + optimum.x
        if not self._has_rules:
            for end in self._ends_of_travel:
                has_stopped = optimum.duals[end.rows] > _BINDING_DUAL
                heads[end.variables[has_stopped]] += end.direction * PAST_THE_END_M
        return np.maximum(heads, self._response.policy.lowest)

    def pressure_duals(self, optimum: Optimum) -> Floats:
        """By step and junction: what it would cost to raise its floor by a metre."""
        duals = np.zeros(self._response.slack_m.shape)
        for added in self._pressure_rows:
            duals[added.steps, added.junctions] = optimum.duals[added.rows]
        return duals

    def price_of_limits_per_m(self, optimum: Optimum) -> float:
        """What it would cost to raise the floors of all junctions and tanks by a metre."""
        return float(optimum.duals[self._first_limit_row :].sum())

    def meets_limits(self, optimum: Optimum) -> bool:
        dearest = optimum.duals[self._first_limit_row :].max(initial=0.0)
        return bool(dearest < _PAYING_PENALTY_SHARE * self._penalty)

    def _add_limits(self, slopes: Floats, slack_m: Floats) -> slice:
        """A broken limit may stay broken at a price, so that the programme always has a solution."""
        is_broken = slack_m < 0
        rounding_m = SETTING_RESOLUTION_M * np.abs(slopes).sum(axis=1)
        to_mend_m = MARGIN_M + rounding_m - slack_m
        at_least_m = np.where(is_broken, to_mend_m, least_rise_m(slack_m))
        return self._constraints.add(slopes, at_least_m, penalty=np.where(is_broken, self._penalty, np.inf))

    def _add_ends_of_travel(self) -> list[_EndOfTravel]:
        """A valve can neither run backwards nor pump: its flow stays above zero, and its drop above its open loss."""
        response = self._response
        throttles = (response.holding.weights > _MAIN_WEIGHT) & response.active[:, :, None]

        # The only feed of a zone in which nothing is drawn has no flow, and yet a lower setting does not shut it.
        flow_rows = response.flow_rows()
        noise = _LEAST_ROW_SCALE + _FLOW_NOISE_PER_JUNCTION * response.run.network.junction_count
        can_shut = np.abs(flow_rows).max(axis=2, keepdims=True, initial=0.0) > noise
        shut = self._add_end(throttles & can_shut, response.valve_flow, flow_rows, direction=-1)
        fully_open = self._add_end(throttles, *response.throttling(), direction=1)
        return [shut, fully_open]

    def _add_end(self, throttles: Flags, amount: Floats, slopes: Floats, direction: int) -> _EndOfTravel:
        """Each variable stops where the last of its steps would, which is the one with the largest amount.

        `amount` is by step and valve; `throttles` and `slopes` are by step, valve and variable.
        """
        steps, valves, count = throttles.shape
        variables = np.flatnonzero(throttles.any(axis=(0, 1)))
        amount_by_variable = np.where(throttles, amount[:, :, None], -np.inf).reshape(steps * valves, count)
        largest = amount_by_variable.argmax(axis=0)[variables]

        rows = slopes.reshape(steps * valves, count)[largest]
        room = np.maximum(amount.flat[largest], 0.0)
        scale = np.abs(rows).max(axis=1, initial=_LEAST_ROW_SCALE)
        added = self._constraints.add(rows / scale[:, None], -room / scale)
        return _EndOfTravel(variables, added, direction)


def _has_effect(response: Response) -> Flags:
    """By variable: whether it sets a valve that throttles, at any step."""
    moves_an_input = response.inputs.any(axis=(0, 1))
    weight_while_active = np.einsum("tv,tvx->x", response.active, response.holding.weights)
    return moves_an_input & (weight_while_active > 0)
