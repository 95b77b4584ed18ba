"""Which pipes are worth trying for one more valve, by the linear model."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.trust_region import best_step, head_weights

_PROBES = 6
_CLOSING = 2.0  # shutting a pipe takes about this many times the head loss that the tangent predicts
_MOST_THROTTLE_M = 200.0
_ALIKE = 0.98


@dataclass(frozen=True, eq=False)
class Candidate:
    link: int
    direction: int
    gain: float
    effect: Floats  # on the heads, as a unit vector


def flow_directions(response: Response) -> Floats:
    run = response.run
    return np.where((run.share + 1e-6) @ run.flow >= 0, 1.0, -1.0)


def promising(response: Response, allowed: Flags, count: int, columns: int) -> list[Candidate]:
    """The best `count` allowed pipes, after working out the full effect of at most `columns` of them.

    One adjoint solve prices a metre of head loss on every pipe. How many metres a pipe can take is bounded by the
    junctions that blocked earlier candidates, and pipes are examined in the order of the resulting bound.
    """
    linear, run = response.linear, response.run
    direction = flow_directions(response)
    weights = head_weights(response)[0]
    slack = np.maximum(response.slack_m, 0.0)
    views = [(weights, slack)]
    if len(response.heads) and (step := best_step(response, np.full(len(response.heads), 5.0))):
        # The valves already there can make room for a new one, at the price of the limits that bind them.
        drop = np.clip(run.inlet_head_m - run.outlet_head_m, 0.0, 3.0).T[:, :, None]
        views.append(
            (weights - step.duals, slack + (np.maximum(response.columns[: len(drop)], 0.0) * drop).sum(axis=0))
        )
    flowing = allowed & (run.flow * direction > 1e-7)
    prices = np.array([np.maximum(-linear.gradient(view).head_loss * direction, 0.0) * flowing for view, _ in views])
    slacks = np.array([view for _, view in views]) + 1e-3
    room = np.repeat(closing_estimate(response)[None], len(views), axis=0)

    found: list[Candidate] = []
    tightened, steps = set(), np.arange(len(run))
    bound = (prices * room).sum(axis=1).max(axis=0)
    unseen = bound > 1e-7
    for _ in range(columns):
        link = int(np.argmax(bound * unseen))
        if not unseen[link] or (len(found) >= 3 * count and bound[link] < sorted(c.gain for c in found)[-3 * count]):
            break
        unseen[link] = False
        loss = np.zeros(run.flow.shape)
        loss[:, link] = direction[link]
        change = linear.respond(head_loss=loss)
        fall = -change.head_m[:, : slack.shape[1]]
        tightness = fall / slacks
        by_pressure = 1 / np.maximum(tightness.max(axis=2), 1 / _MOST_THROTTLE_M)
        by_closing = _CLOSING * np.abs(run.flow[:, link]) / np.maximum(np.abs(change.flow[:, link]), 1e-12)
        throttle = np.minimum(by_pressure, by_closing) * share_tanks_allow(
            response, change.flow, by_pressure, by_closing
        )
        gain = float((prices[:, :, link] * throttle).sum(axis=1).max())
        effect = fall[int(run.share.argmax())]
        found.append(
            Candidate(link, int(direction[link]), gain, (effect / (np.linalg.norm(effect) + 1e-12)).astype(np.float32))
        )
        blocking = tightness[-1].argmax(axis=1)
        if gain < bound[link] / 2 and (by_pressure[-1] < by_closing).any() and blocking.tobytes() not in tightened:
            tightened.add(blocking.tobytes())
            probe = np.zeros(slack.shape)
            probe[steps, blocking] = 1.0
            pull = np.maximum(-linear.gradient(probe).head_loss * direction, 1e-9)
            room = np.minimum(room, slacks[:, steps, blocking, None] / pull)
            bound = (prices * room).sum(axis=1).max(axis=0)
    return _varied(sorted(found, key=lambda candidate: -candidate.gain), count)


def closing_estimate(response: Response) -> Floats:
    """A generous guess of the head loss that would shut each link, from the flows that random losses cause."""
    linear = response.linear
    root = np.sqrt(np.maximum(linear.conductance, 1e-12))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, root.shape[1]))
    loop_conductance = np.mean([linear.respond(head_loss=sign / root).flow ** 2 for sign in signs], axis=0)
    return np.minimum(2 * _CLOSING * np.abs(response.run.flow) / np.maximum(loop_conductance, 1e-12), _MOST_THROTTLE_M)


def share_tanks_allow(response: Response, flow: Floats, by_pressure: Floats, by_closing: Floats) -> Floats | float:
    problem = response.problem
    if not problem.tanks_move:
        return 1.0
    fall = -(np.minimum(by_pressure, by_closing) * response.run.duration_s) @ problem.tank_inflow(flow)
    slack = np.maximum(response.outcome.tank_slack_m[-fall.shape[1] :], 1e-3)
    return 1 / np.maximum((fall / slack).max(axis=1, keepdims=True), 1.0)


def _varied(ranked: list[Candidate], count: int) -> list[Candidate]:
    """Pipes along one main do nearly the same, so no more than two of a kind go before the other kinds."""
    first: list[Candidate] = []
    later = []
    for candidate in ranked:
        if len(first) == count:
            break
        if sum(candidate.effect @ other.effect > _ALIKE for other in first) >= 2:
            later.append(candidate)
        else:
            first.append(candidate)
    return (first + later)[:count]
