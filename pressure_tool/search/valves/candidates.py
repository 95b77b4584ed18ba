"""Which pipes are worth trying for one more valve, by the linear model.

A valve is an added head loss on its pipe. Its gain is the price of a metre of that loss, times the metres that it can
take before a junction reaches its floor, the pipe shuts or a tank runs low.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.sensitivity import Change
from pressure_tool.search.valves.linear_cost import head_weights
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.trust_region import best_step
from pressure_tool.units import GRAVITY_M_PER_S2

_MOST_THROTTLE_M = 200.0
_CLOSING_FACTOR = 2.0  # shutting a pipe takes about this many times the head loss that the tangent predicts
_GENEROSITY = 2  # of the guess at that loss, which serves as an upper bound
_RANDOM_PROBES = 6  # solves behind that guess

_RETUNING_RADIUS_M = 5.0  # of the step that prices the limits which bind the present valves
_MOST_HANDED_OVER_M = 3.0  # of a present valve's head drop, to a new one

_LEAST_GAIN = 1e-7  # in cost
_LEAST_FLOW_M3_S = 1e-7
_FOUND_PER_WANTED = 3  # leaves a choice of different kinds
_ALIKE_COSINE = 0.98  # between two pipes' effects on the heads
_MOST_OF_A_KIND = 2
_LEAST_SHARE_FOR_PUMPING = 0.25  # of a throttling: pumping often rises most with its first metres

# These keep weights and divisors above zero.
_LEAST_TIME_SHARE = 1e-6
_LEAST_SLACK_M = 1e-3
_LEAST_PULL = 1e-9  # metres at a junction for a metre on a pipe
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Candidate:
    link: int
    direction: int  # 1 where the valve passes flow the way the pipe is drawn, else -1
    gain: float  # in cost
    effect: NDArray[np.float32]  # on the heads, as a unit vector


def flow_directions(response: Response) -> Floats:
    """By link: 1 where the water runs mostly the way it is drawn, else -1."""
    run = response.run
    mean_flow = (run.share + _LEAST_TIME_SHARE) @ run.flow
    return np.where(mean_flow >= 0, 1.0, -1.0)


def promising(response: Response, allowed: Flags, count: int, most_examined: int) -> list[Candidate]:
    """The best `count` allowed pipes. Each pipe that is examined costs a solve, so they go in the order of a bound."""
    appraisal = _Appraisal(response, allowed)
    waiting = appraisal.gain_bound > _LEAST_GAIN
    found: list[Candidate] = []

    for _ in range(most_examined):
        link = int(np.argmax(appraisal.gain_bound * waiting))
        if not waiting[link] or appraisal.gain_bound[link] < _gain_to_beat(found, _FOUND_PER_WANTED * count):
            break
        waiting[link] = False
        found.append(appraisal.examine(link))

    ranked = sorted(found, key=lambda candidate: -candidate.gain)
    return _varied(ranked, count)


def _gain_to_beat(found: list[Candidate], count: int) -> float:
    """The least gain among the best `count`, once there are so many."""
    if len(found) < count:
        return -np.inf
    return sorted(candidate.gain for candidate in found)[-count]


def _varied(ranked: list[Candidate], count: int) -> list[Candidate]:
    """Pipes along one main do nearly the same, so no more than two of a kind go before the other kinds."""
    first: list[Candidate] = []
    later = []
    for candidate in ranked:
        if len(first) == count:
            break
        alike = sum(candidate.effect @ other.effect > _ALIKE_COSINE for other in first)
        if alike >= _MOST_OF_A_KIND:
            later.append(candidate)
        else:
            first.append(candidate)
    return (first + later)[:count]


class _Outlook(NamedTuple):
    """What a new valve has to work with, by step and junction."""

    cost_per_m: Floats  # of head
    slack_m: Floats


def _outlooks(response: Response) -> list[_Outlook]:
    """With the present valves as they are; and, if there are any, with those making room for the new one."""
    as_they_are = _Outlook(head_weights(response).cost_per_m, np.maximum(response.slack_m, 0.0))
    if not len(response.heads):
        return [as_they_are]
    retuning = best_step(response, np.full(len(response.heads), _RETUNING_RADIUS_M))
    if retuning is None:
        return [as_they_are]

    # They can open a little, at the price of the limits that bind them.
    run = response.run
    handed_over_m = np.clip(run.inlet_head_m - run.outlet_head_m, 0.0, _MOST_HANDED_OVER_M).T  # by valve and step
    rise_per_m = np.maximum(response.columns[: len(handed_over_m)], 0.0)  # by valve, step and junction
    rise_m = (rise_per_m * handed_over_m[:, :, None]).sum(axis=0)
    making_room = _Outlook(as_they_are.cost_per_m - retuning.duals, as_they_are.slack_m + rise_m)
    return [as_they_are, making_room]


def closing_gains(response: Response) -> Floats:
    """By link, a guess of the cost that shutting it would save, with the present valves making room."""
    cost_per_m = _outlooks(response)[-1].cost_per_m
    gain_per_m = -response.linear.gradient(cost_per_m).head_loss * np.sign(response.run.flow)
    return (gain_per_m * closing_estimate(response)).sum(axis=0) / _GENEROSITY


class _Appraisal:
    """An upper bound on the gain of every pipe, and a closer look at any one. The better outlook counts.

    One adjoint solve prices a metre of head loss on every pipe. The metres that a pipe can take are bounded by the loss
    that shuts it, and by the junctions that have blocked the pipes examined so far.
    """

    def __init__(self, response: Response, allowed: Flags) -> None:
        self._response = response
        self._direction = flow_directions(response)
        self._known_blockers: set[bytes] = set()
        outlooks = _outlooks(response)
        can_throttle = allowed & (response.run.flow * self._direction > _LEAST_FLOW_M3_S)

        # By outlook and step, then by link or junction.
        gains_per_m = [np.maximum(self._fall_per_m(outlook.cost_per_m), 0.0) for outlook in outlooks]
        self._gain_per_m = np.array(gains_per_m) * can_throttle
        self._slack_m = np.array([outlook.slack_m for outlook in outlooks]) + _LEAST_SLACK_M
        self._room_m = np.repeat(closing_estimate(response)[None], len(outlooks), axis=0)
        self._open_loss_m = _least_open_loss_m(response)
        self._bears_a_valve = np.ones((len(outlooks), len(allowed)), bool)

        self.gain_bound = self._bound_by_link()

    def _bound_by_link(self) -> Floats:
        by_outlook = (self._gain_per_m * self._room_m).sum(axis=1) * self._bears_a_valve
        return by_outlook.max(axis=0)

    def _fall_per_m(self, weights: Floats) -> Floats:
        """By step and link: how far a metre of loss there lowers Σ weights × heads."""
        return -self._response.linear.gradient(weights).head_loss * self._direction

    def examine(self, link: int) -> Candidate:
        """Works out the pipe's full linear effect. What that reveals may lower the bounds of the others."""
        run = self._response.run
        loss = np.zeros(run.flow.shape)
        loss[:, link] = self._direction[link]
        change = self._response.linear.respond(head_loss=loss)
        fall = -change.head_m[:, : run.network.junction_count]

        # The metres that the valve can take, by outlook and step.
        slack_used_per_m = fall / self._slack_m
        by_pressure = 1 / np.maximum(slack_used_per_m.max(axis=2), 1 / _MOST_THROTTLE_M)
        flow_lost_per_m = np.maximum(np.abs(change.flow[:, link]), _TINY)
        by_closing = _CLOSING_FACTOR * np.abs(run.flow[:, link]) / flow_lost_per_m
        by_harm = share_without_harm(self._response, change, by_pressure, by_closing)
        throttle_m = np.minimum(by_pressure, by_closing) * by_harm
        throttle_m *= (by_pressure >= self._open_loss_m[:, link]).all(axis=1, keepdims=True)
        gain = float((self._gain_per_m[:, :, link] * throttle_m).sum(axis=1).max())

        # The last outlook has most slack, so what blocks a pipe there blocks it in both.
        bound_was_loose = gain < self.gain_bound[link] / 2
        is_blocked_by_pressure = (by_pressure[-1] < by_closing).any()
        if bound_was_loose and is_blocked_by_pressure:
            self._tighten_bounds(blockers=slack_used_per_m[-1].argmax(axis=1))

        longest_step = int(run.share.argmax())
        return Candidate(link, int(self._direction[link]), gain, effect=_unit_vector(fall[longest_step]))

    def _tighten_bounds(self, blockers: Ints) -> None:
        """No pipe can take more than these junctions allow. There is one for each step."""
        if blockers.tobytes() in self._known_blockers:
            return
        self._known_blockers.add(blockers.tobytes())

        steps = np.arange(len(blockers))
        at_blockers = np.zeros(self._response.slack_m.shape)
        at_blockers[steps, blockers] = 1.0
        pull = np.maximum(self._fall_per_m(at_blockers), _LEAST_PULL)

        by_pressure_m = self._slack_m[:, steps, blockers, None] / pull
        self._room_m = np.minimum(self._room_m, by_pressure_m)
        self._bears_a_valve &= (by_pressure_m >= self._open_loss_m).all(axis=1)
        self.gain_bound = self._bound_by_link()


def _least_open_loss_m(response: Response) -> Floats:
    """By step and link: that of a wide open valve as large as its pipe. Where less can be spared, none can stand."""
    network = response.run.network
    velocity = response.run.flow / np.where(network.is_pipe, network.area_m2, np.inf)
    return response.problem.valve_loss * velocity**2 / (2 * GRAVITY_M_PER_S2)


def _unit_vector(values: Floats) -> NDArray[np.float32]:
    return (values / (np.linalg.norm(values) + _TINY)).astype(np.float32)


def closing_estimate(response: Response) -> Floats:
    """By step and link, a generous guess of the head loss that would shut it.

    With losses of ±1 / √conductance on all links at once, a link's mean squared change of flow is the conductance of
    the loops through it. So a few solves with random signs serve for all links.
    """
    linear = response.linear
    root_conductance = np.sqrt(np.maximum(linear.conductance, _TINY))
    link_count = root_conductance.shape[1]
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (_RANDOM_PROBES, link_count))
    squared_flows = [linear.respond(head_loss=signs / root_conductance).flow ** 2 for signs in probes]
    loop_conductance = np.maximum(np.mean(squared_flows, axis=0), _TINY)

    loss_m = _GENEROSITY * _CLOSING_FACTOR * np.abs(response.run.flow) / loop_conductance
    return np.minimum(loss_m, _MOST_THROTTLE_M)


def share_without_harm(response: Response, change: Change, by_pressure: Floats, by_closing: Floats) -> Floats | float:
    """The share of a throttling that the tanks and the balances allow, by outlook. `change` is for a metre of it."""
    by_tanks = _share_tanks_allow(response, change.flow, by_pressure, by_closing)
    balances = response.problem.balances
    if not (balances and response.loss_slopes and response.outcome.balances):
        return by_tanks

    lost = np.minimum(by_pressure, by_closing) @ balances.scaled(response.loss_slopes.losses(change).flat)
    slack_used = lost / np.maximum(response.outcome.balances.slack_m, _LEAST_SLACK_M)
    if balances.limits_pumping:
        slack_used[:, -1] = np.minimum(slack_used[:, -1], 1 / _LEAST_SHARE_FOR_PUMPING)
    return np.minimum(by_tanks, 1 / slack_used.max(axis=1, keepdims=True, initial=1.0))


def _share_tanks_allow(response: Response, flow: Floats, by_pressure: Floats, by_closing: Floats) -> Floats | float:
    """The share of a throttling that leaves every tank high enough at the end, by outlook.

    `flow` is the change by step and link for a metre of it. The metres are the lesser of the two limits, which are by
    outlook and step.
    """
    problem = response.problem
    if not problem.tanks_move:
        return 1.0

    metre_seconds = np.minimum(by_pressure, by_closing) * response.run.duration_s
    level_fall_m = -metre_seconds @ problem.tank_rise(flow)
    tank_count = level_fall_m.shape[1]
    slack_at_end_m = np.maximum(response.outcome.tank_slack_m[-tank_count:], _LEAST_SLACK_M)

    slack_used = (level_fall_m / slack_at_end_m).max(axis=1, keepdims=True)
    return 1 / np.maximum(slack_used, 1.0)
