"""What the fit allows for before it looks for anything new: the model's own error, and the changes that are known."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import TINY, Floats
from pressure_tool.studies.watch_leaks.search.calendar import DAYS_A_WEEK, WINDOW_DAYS
from pressure_tool.studies.watch_leaks.search.causes import AT_A_JUNCTION, Cause, Kind
from pressure_tool.studies.watch_leaks.search.changes import Course, Leak, OtherChange
from pressure_tool.studies.watch_leaks.search.flow_shapes import flow_shapes
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.window import Terms, Window
from pressure_tool.units import DAY

# Standard deviations of the demand level, as shares of the model's.
_QUARTER_LEVEL_SIGMA = 0.5
_WEEKDAY_LEVEL_SIGMA = 0.1
# Of each sensor's own error: for a logger in m, and for a meter as a share of its flow.
_OFFSET_SIGMAS = (3.0, 0.04)
_CREEP_SIGMAS = (0.003, 0.002)  # in a window's time
_FAULT_SIGMAS = (10.0, 1.0)
# And as shares of how much it moves with the demand, and with all else.
_LOGGER_LOSS_SIGMA = 0.25
_METER_LOSS_SIGMA = 0.05
_SWING_SIGMA = 0.06
_QUARTER_SIGMA = 0.05
_WEEKEND_SIGMA = 0.02
_STATE_SIGMA = 0.2
_MOST_STATE_TERMS = 6
_LEAST_STATE_SPREAD = 1e-6
_WEEKEND = (6, 0)  # the remainders of Saturday's and Sunday's numbers in a week

_FREE_SIGMA = 10.0  # of a change that is no leak, in its own size
# How far the sensors may answer to a known change otherwise than the model says, as shares.
_SUDDEN_SHAPE_SIGMA = 0.25
_GRADUAL_SHAPE_SIGMA = 0.05
_LEAST_NOTABLE_SHARE = 0.1  # of its flow, by which a leak must change in the window for that to matter
_LIKE_PLACES = 4  # where a leak may lie instead
_LIKE_PLACE_SIGMA = 0.4


class Linear(NamedTuple):
    """A quantity by spell that follows from the weights of some shared terms."""

    base: Floats
    shapes: Floats  # by term and spell
    where: slice

    def value(self, weights: Floats) -> Floats:
        return self.base + weights[self.where] @ self.shapes


class Known(NamedTuple):
    terms: Terms
    level: Linear
    flows: dict[int, Linear]  # by the number of each leak that runs in the window, had it not been repaired


def known_terms(memory: Memory, window: Window, without_leak: int | None = None) -> Known:
    """The target is what the readings show beyond the model as it is in the file."""
    terms = Terms(window.residual + window.to_level * (window.level - 1)[:, None])
    for node in sorted({node for spell in window.spells for node in spell.setup.instant.draws}):
        draws = np.array([spell.setup.instant.draws.get(node, 0.0) for spell in window.spells])
        terms.target += window.to_draw(node) * draws[:, None]

    level = _add_demand_level(terms, window)
    _add_model_error(terms, memory, window)
    for change in memory.other_changes:
        _add_other_change(terms, memory, window, change)

    flows = {}
    gradual = np.zeros(window.modelled.shape)
    for number, leak in enumerate(memory.leaks):
        if number != without_leak and runs_in(leak, window):
            flows[number] = _add_leak(terms, window, leak)
            gradual = np.hypot(gradual, _allow_for_wrong_place(terms, memory, window, leak))
    if gradual.any():  # one term serves for all, since each would hide as much as any other
        terms.own.append(_GRADUAL_SHAPE_SIGMA * gradual)
    return Known(terms, level, flows)


def runs_in(leak: Leak, window: Window) -> bool:
    return leak.repair is None or leak.repair.at_s > window.first_s


def _signature_of(cause: Cause, memory: Memory, window: Window) -> Floats:
    """By spell and sensor."""
    if cause.kind not in AT_A_JUNCTION:
        return window.to_suspects[:, :, memory.suspects.column_of(cause)]
    signature = window.to_draw(cause.element)
    return signature * window.busyness[:, None] if cause.kind == Kind.CONSUMPTION else signature


def _add_demand_level(terms: Terms, window: Window) -> Linear:
    """The daily and the weekly shape of all demand."""
    in_weekday = np.eye(DAYS_A_WEEK)[(window.start_s // DAY % DAYS_A_WEEK).astype(int)]
    in_both = np.einsum("tq,tw->qwt", window.in_quarter, in_weekday).reshape(-1, len(window.spells))
    shapes = np.vstack([_QUARTER_LEVEL_SIGMA * window.in_quarter.T, _WEEKDAY_LEVEL_SIGMA * in_both])
    return Linear(np.ones(len(window.spells)), shapes, terms.add_shared(window.to_level, shapes))


def _add_model_error(terms: Terms, memory: Memory, window: Window) -> None:
    """That in its pipes and demands, and each sensor's own, which may vary with the load, the time and the links."""
    instruments = memory.instruments
    to_all_demand = window.to_level * window.level[:, None]
    swing = window.modelled - window.modelled.mean(axis=0)
    with_demand = _typical(to_all_demand)
    is_weekend = np.isin(window.start_s // DAY % DAYS_A_WEEK, _WEEKEND)

    terms.shared += list(window.stacked(lambda day: day.to_errors).transpose(2, 0, 1))
    creep = instruments.by_kind(*_CREEP_SIGMAS)
    terms.own += [
        np.broadcast_to(instruments.by_kind(*_OFFSET_SIGMAS), swing.shape),
        np.outer((window.middle_s - window.now_s) / (WINDOW_DAYS * DAY), creep),
        np.where(instruments.is_flow, _METER_LOSS_SIGMA, _LOGGER_LOSS_SIGMA) * to_all_demand,
        _SWING_SIGMA * swing,
        *(_QUARTER_SIGMA * np.outer(is_in, with_demand) for is_in in window.in_quarter.T[1:]),
        _WEEKEND_SIGMA * to_all_demand * is_weekend[:, None],
        *(_STATE_SIGMA * np.outer(state, with_demand + _typical(swing)) for state in _link_state_shapes(window)),
    ]


def _link_state_shapes(window: Window) -> Floats:
    """By shape and spell: the few ways in which the links switch together."""
    states = [{link: is_open for link, is_open, _ in spell.setup.instant.link_states} for spell in window.spells]
    links = sorted({link for each in states for link in each})
    is_open = np.array([[each.get(link, True) for link in links] for each in states], float)
    if not links:
        return is_open.T
    shapes, spreads, _ = np.linalg.svd(is_open - is_open.mean(axis=0), full_matrices=False)
    return (shapes * spreads).T[spreads > _LEAST_STATE_SPREAD][:_MOST_STATE_TERMS]


def _add_other_change(terms: Terms, memory: Memory, window: Window, change: OtherChange) -> None:
    """One that is gradual may go on long after it was found."""
    course = change.course
    is_recent = change.detected_s > window.first_s
    if change.is_upheaval or (not is_recent and not course.rise_s):
        return
    signature = _signature_of(change.cause, memory, window)
    since_s = max(course.onset_s, window.first_s)
    shapes = np.array([Course(since_s).shares(window), Course(since_s, window.now_s - since_s).shares(window)])

    if change.cause.kind == Kind.SENSOR:
        sigma = _FAULT_SIGMAS[bool(memory.instruments.is_flow[change.cause.element])]
        terms.add_shared(signature, sigma * shapes)
        terms.add_shared(np.sign(np.abs(signature)) * _typical(signature), sigma * shapes[:1])
        return
    terms.add_shared(signature, _FREE_SIGMA * change.size * shapes)
    if is_recent:
        _add_shape_error(terms, signature, change.size * course.shares(window), is_sudden=not course.rise_s)


def _add_leak(terms: Terms, window: Window, leak: Leak) -> Linear:
    base, shapes = flow_shapes(leak, window)
    signature = window.to_leak(leak.node)
    while_running = signature * leak.running_shares(window)[:, None]
    terms.target -= while_running * base[:, None]
    return Linear(base, shapes, terms.add_shared(while_running, shapes))


def _allow_for_wrong_place(terms: Terms, memory: Memory, window: Window, leak: Leak) -> Floats:
    """Returns by spell and sensor the effect of its gradual change, which is left to be allowed for."""
    flows = leak.flows_in(window)
    if np.ptp(flows) <= _LEAST_NOTABLE_SHARE * flows.max():
        return np.zeros(window.modelled.shape)
    signature = window.to_leak(leak.node)
    for other in _like_places(memory, window, signature):
        terms.add_shared(other - signature, _LIKE_PLACE_SIGMA * flows[None])

    is_burst = not leak.course.rise_s and leak.course.onset_s > window.first_s
    if is_burst or any(time_s > window.first_s for time_s in leak.ends_s):
        _add_shape_error(terms, signature, flows, is_sudden=True)
        return np.zeros(window.modelled.shape)
    return signature * (flows - flows[0])[:, None]


def _add_shape_error(terms: Terms, signature: Floats, sizes: Floats, is_sudden: bool) -> None:
    """Much can be allowed for a sudden change, since no later one looks like it. A gradual one would hide others."""
    sigma = _SUDDEN_SHAPE_SIGMA if is_sudden else _GRADUAL_SHAPE_SIGMA
    terms.own.append(sigma * signature * sizes[:, None])
    if is_sudden:
        terms.own.append(sigma * np.outer(sizes, _typical(signature)))


def _like_places(memory: Memory, window: Window, signature: Floats) -> list[Floats]:
    """The signatures of the junctions that are most like this one."""
    others = window.to_suspects[:, :, : len(memory.suspects.junctions)]
    precision = window.noises[-1].precision
    differences = (others - signature[:, :, None])[window.spans[-1]].reshape(len(precision), -1)
    distances = np.einsum("rk,rk->k", differences, precision @ differences)
    return [others[:, :, column] for column in np.argsort(distances, kind="stable")[:_LIKE_PLACES]]


def _typical(by_spell: Floats) -> Floats:
    """By sensor: the root of the mean square, over the spells in which any is not zero."""
    return np.sqrt(np.square(by_spell).sum(axis=0) / max(by_spell.any(axis=1).sum(), TINY))
