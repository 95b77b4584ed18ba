"""How far the linear model is trusted, and the best step within that distance."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.search.optimisers.linear_programme import Optimum
from pressure_tool.search.valves.linear_cost import linear_cost
from pressure_tool.search.valves.problem import MARGIN_M
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.step_programme import StepProgramme, least_rise_m

_GROWTH = 2  # of a radius, when its variable runs into it and keeps its direction
_FULL_MOVE_SHARE = 0.99  # of the radius: a move this long has run into it
_TURNING_MOVE_SHARE = 0.7  # when a variable turns back, its radius becomes this share of that move
_MOST_TURNING_SHRINKAGE = 4  # but shrinks by no more than this factor
_FAILURE_SHRINKAGE = 3  # after a failed move, every radius is at most its length over this

_AT_EDGE_SHARE = 0.999  # of the radius
_LEAST_REACH_M = 1e-9  # spares a pressure that no valve moves a division by zero
_MOST_ROUNDS = 12  # of adding limits and solving again
_MISSED_BY_M = 2e-4  # a limit that a move misses by more than this joins the programme
_LIMITS_A_ROUND = 12  # shared among the steps, as are the next
_LIMITS_A_ROUND_PER_VARIABLE = 2
_LEAST_LIMITS_A_STEP = 3


class TrustRegion:
    """A box: each variable has a radius of its own, in metres."""

    def __init__(self, variables: int, radius_m: float) -> None:
        self.radius = np.full(variables, radius_m)
        self._last_move = np.zeros(variables)

    def adapt_to(self, move: Floats) -> None:
        """After a move that succeeded: narrower where it turned back, wider where the radius held it back."""
        agreement = move * self._last_move
        length = np.abs(move)

        turned_back = agreement < 0
        narrower = np.maximum(length * _TURNING_MOVE_SHARE, self.radius / _MOST_TURNING_SHRINKAGE)
        self.radius = np.where(turned_back, narrower, self.radius)

        held_back = (agreement > 0) & (length > _FULL_MOVE_SHARE * self.radius)
        self.radius = np.where(held_back, _GROWTH * self.radius, self.radius)
        self._last_move = move

    def shrink_below(self, failed_move: Floats) -> None:
        self.radius = np.minimum(self.radius, np.abs(failed_move).max() / _FAILURE_SHRINKAGE)


@dataclass(frozen=True, eq=False)
class Step:
    """A move, and what the linear model expects of it."""

    heads: Floats  # the variables to try next
    move: Floats
    gain: float  # in cost; negative where the move pays for meeting a limit
    price_per_m: float  # of tightening all the limits that bind
    duals: Floats  # by step and junction: the price of each floor alone
    at_edge: bool  # of the trust region, so that a longer move might gain more
    meets_limits: bool


def best_step(response: Response, radius: Floats, is_rough: bool = False) -> Step | None:
    """The cheapest move within the radius that keeps the limits, or comes closest. None if HiGHS finds none.

    A rough step takes little trouble to come close where the limits cannot be kept.
    """
    reach_m = response.pressure_reach(radius) + _LEAST_REACH_M
    cost = linear_cost(response, radius, reach_m)
    programme = StepProgramme(response, cost, radius)

    optimum = _solve_adding_limits(programme, response, reach_m, is_rough)
    if optimum is None:
        return None

    move = optimum.x
    return Step(
        heads=programme.heads_after(optimum),
        move=move,
        gain=cost.gain(move),
        price_per_m=programme.price_of_limits_per_m(optimum),
        duals=programme.pressure_duals(optimum),
        at_edge=bool((np.abs(move) > _AT_EDGE_SHARE * radius).any()),
        meets_limits=programme.meets_limits(optimum),
    )


def _solve_adding_limits(
    programme: StepProgramme, response: Response, reach_m: Floats, is_rough: bool
) -> Optimum | None:
    """Most junctions' floors cannot bind, so start with the nearest and add those that the move would break."""
    variables = len(response.heads)
    needed_m = least_rise_m(response.slack_m)
    reaches_away = (response.slack_m - MARGIN_M) / reach_m
    wanted = _most_negative_by_step(reaches_away - 1, variables)
    included = np.zeros(wanted.shape, bool)

    optimum = None
    for _ in range(_MOST_ROUNDS):
        programme.add_pressure_limits(wanted)
        included |= wanted
        optimum = programme.solve()
        if optimum is None or (is_rough and not programme.meets_limits(optimum)):
            break

        spare_m = response.pressure_change(optimum.x) - needed_m + _MISSED_BY_M
        wanted = _most_negative_by_step(np.where(included, 0.0, spare_m), variables)
        if not wanted.any():
            break
    return optimum


def _most_negative_by_step(score: Floats, variables: int) -> Flags:
    """Marks a few junctions of each step, and none whose score is zero or more."""
    steps, junctions = score.shape
    in_all = _LIMITS_A_ROUND + _LIMITS_A_ROUND_PER_VARIABLE * variables
    count = min(max(_LEAST_LIMITS_A_STEP, in_all // steps), junctions)

    lowest = np.argpartition(score, count - 1, axis=1)[:, :count]
    chosen = np.zeros(score.shape, bool)
    chosen[np.arange(steps)[:, None], lowest] = True
    return chosen & (score < 0)
