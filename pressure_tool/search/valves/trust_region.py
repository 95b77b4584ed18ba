"""The best move within a trust region, on the linear model."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.search.optimisers.linear_programme import minimise
from pressure_tool.search.valves.objectives import PiecewiseCost
from pressure_tool.search.valves.problem import EXCESS_PRICE, MARGIN_M
from pressure_tool.search.valves.response import Response

_ROUNDING_M = 1e-4  # of the settings
_MOST_ROUNDS = 12
_MOST_MAXIMUM_ROWS = 300
PAST_THE_END_M = 0.5  # a valve that should shut, or open fully, is set this far beyond doing so


@dataclass(frozen=True, eq=False)
class Step:
    heads: Floats
    move: Floats
    gain: float  # in cost; negative where the move pays for meeting a limit
    price_per_m: float  # of tightening all the limits that bind
    duals: Floats  # by step and junction
    at_edge: bool  # of the trust region
    meets_limits: bool


class _Rows:
    def __init__(self) -> None:
        self.parts: list[tuple[Floats, Floats, Floats]] = []
        self.count = 0

    def add(self, rows: Floats, at_least: Floats, penalty: Floats | float = np.inf) -> slice:
        self.parts.append((rows, at_least, np.broadcast_to(penalty, len(rows))))
        self.count += len(rows)
        return slice(self.count - len(rows), self.count)

    def add_limits(self, rows: Floats, slack: Floats, penalty: float) -> slice:
        """A broken limit may stay broken at a price, so that the programme always has a solution."""
        margin = MARGIN_M + _ROUNDING_M * np.abs(rows).sum(axis=1)
        return self.add(rows, np.where(slack < 0, margin - slack, _needed(slack)), np.where(slack < 0, penalty, np.inf))

    def arrays(self) -> list[Floats]:
        return [np.concatenate(part) for part in zip(*self.parts, strict=True)]


def _needed(slack: Floats) -> Floats:
    return np.where(slack < 0, MARGIN_M - slack, np.minimum(MARGIN_M - slack, 0.0))


def head_weights(response: Response) -> tuple[Floats, Floats]:
    """The cost's slope by step and junction, and the pressure over the maximum."""
    problem = response.problem
    weights = problem.objective.slope(response.linear, problem.limits) / problem.scale
    over = np.full(weights.shape, -np.inf)
    if problem.has_maximum:
        over = np.nan_to_num(response.run.pressure_m - problem.limits.max_m, nan=-np.inf, neginf=-np.inf)
        over[~response.is_ordinary] = -np.inf
    return weights + EXCESS_PRICE * (over > 0), over


def best_step(response: Response, radius: Floats) -> Step | None:
    weights, over = head_weights(response)
    reach = response.pressure_reach(radius) + 1e-9
    rows = _Rows()
    near = np.flatnonzero(np.abs(over) < reach)
    near = near[np.argsort(np.abs(over.flat[near]) / reach.flat[near], kind="stable")[:_MOST_MAXIMUM_ROWS]]
    weights.flat[near] -= EXCESS_PRICE * (over.flat[near] > 0)
    ceiling_rows = response.pressure_rows(*np.unravel_index(near, over.shape))
    rows.add(-ceiling_rows, over.flat[near] + MARGIN_M, EXCESS_PRICE)
    gradient = response.gradient(weights)
    own = response.problem.objective.duty_cost
    duty_cost = (
        own(response.duty(), radius)
        if own
        else PiecewiseCost(0 * gradient, np.zeros((0, len(radius))), np.zeros(0), np.zeros(0))
    )
    rows.add(duty_cost.rows, duty_cost.at_least, duty_cost.prices)
    of_heads, gradient = gradient, gradient + duty_cost.gradient
    tie_break = 1e-6 * (np.abs(gradient) < 1e-6)  # a setting that only a fire or a peak calls on should still be low
    penalty = 300 * (np.abs(gradient).sum() + duty_cost.prices.sum() + EXCESS_PRICE * len(near) + 0.01)

    ends = _add_valve_ends(rows, response)
    rules, bounds = response.policy.rules()
    rows.add(rules, bounds - rules @ response.heads, 10 * penalty)
    first_limit = rows.add_limits(response.tank_rows, response.outcome.tank_slack_m, penalty).start
    slack = response.slack_m
    low = np.clip(response.policy.lowest - response.heads, -radius, radius)
    moves = response.inputs.any(axis=(0, 1)) & (np.einsum("tv,tvp->p", response.active, response.holding.weights) > 0)
    moves |= rules.any(axis=0)
    # Most limits cannot bind, so start with the nearest and add those that the move would break.
    taken, added = np.zeros(slack.shape, bool), []
    wanted = _worst_by_step((slack - MARGIN_M) / reach - 1, len(radius))
    for _ in range(_MOST_ROUNDS):
        where = np.nonzero(wanted)
        added.append((where, rows.add_limits(response.pressure_rows(*where), slack[where], penalty)))
        taken |= wanted
        optimum = minimise(gradient + tie_break, low * moves, radius * moves, *rows.arrays())
        if optimum is None:
            return None
        move = optimum.x
        wanted = _worst_by_step(
            np.where(taken, 0.0, response.pressure_change(move) - _needed(slack) + 2e-4), len(radius)
        )
        if not wanted.any():
            break

    assert optimum
    duals = np.zeros(slack.shape)
    for where, place in added:
        duals[where] = optimum.duals[place]
    heads = response.heads + move
    for variables, place, sign in ends:
        heads[variables[optimum.duals[place] > 1e-9]] += sign * PAST_THE_END_M * (not len(rules))
    excess = np.maximum(over.flat[near], 0.0).sum() - np.maximum(over.flat[near] + ceiling_rows @ move, 0.0).sum()
    return Step(
        heads=np.maximum(heads, response.policy.lowest),
        move=move,
        gain=float(EXCESS_PRICE * excess - of_heads @ move + duty_cost.cost(0 * move) - duty_cost.cost(move)),
        price_per_m=float(optimum.duals[first_limit:].sum()),
        duals=duals,
        meets_limits=bool(optimum.duals[first_limit:].max(initial=0.0) < 0.99 * penalty),
        at_edge=bool((np.abs(move) > 0.999 * radius).any()),
    )


def _worst_by_step(score: Floats, variables: int) -> Flags:
    """The few most negative entries of each row."""
    count = min(max(3, (12 + 2 * variables) // len(score)), score.shape[1])
    chosen = np.zeros(score.shape, bool)
    chosen[np.arange(len(score))[:, None], np.argpartition(score, count - 1, axis=1)[:, :count]] = True
    return chosen & (score < 0)


def _add_valve_ends(rows: _Rows, response: Response) -> list[tuple[Ints, slice, int]]:
    """A valve can neither pump nor run backwards. Each variable stops where the last of its steps would."""
    run = response.run
    governs = (response.holding.weights > 0.5) & response.active[:, :, None]
    variables = np.flatnonzero(governs.any(axis=(0, 1)))
    ends: list[tuple[Ints, slice, int]] = []
    for amount, slopes, sign in (
        (response.valve_flow, response.flow_rows(), -1),
        (run.inlet_head_m - run.outlet_head_m, response.drop_rows(), 1),
    ):
        largest = (
            np.where(governs, amount[:, :, None], -np.inf).reshape(-1, governs.shape[2] or 1).argmax(axis=0)[variables]
        )
        chosen = slopes.reshape(-1, governs.shape[2] or 1)[largest]
        scale = np.abs(chosen).max(axis=1, initial=1e-7)
        ends.append(
            (variables, rows.add(chosen / scale[:, None], -np.maximum(amount.flat[largest], 0.0) / scale), sign)
        )
    return ends
