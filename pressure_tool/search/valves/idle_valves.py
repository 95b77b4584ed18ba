"""Gives a gradient to valves that stand wide open or shut.

A small change in the setting of such a valve does nothing, so a linear model would leave it idle for ever.
Its variable is therefore moved to where the valve would just begin to throttle, which leaves the run as it is.
"""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.search.valves.policy import RULE_TOLERANCE_M, Holding, Policy

_STATE_TOLERANCE_M = 0.01  # how far a set point may lie on the wrong side for the state that EPANET reports
_SAME_GAP_M = 1e-3  # steps whose gaps agree this well begin to throttle together
_SOLE_WEIGHT = 0.999  # a variable with more weight than this sets the valve alone


class Engagement(NamedTuple):
    heads: Floats  # the variables, after those moves
    active: Flags  # by step and valve: it throttles, or is just about to


class _IdleState(NamedTuple):
    """One of the two ways to be idle."""

    applies: Flags  # by step and valve
    gap_m: Floats  # by step and valve: how far the set point must move for the valve to throttle
    direction: int  # of that move: 1 is up


def engage_idle_valves(policy: Policy, run: Run, holding: Holding, heads: Floats, is_sample: bool) -> Engagement:
    """Moves each variable whose valve never throttles, if the policy's rules allow it.

    A sample of a long run has extreme instants that stand for no time. To throttle only at those gains nothing.
    """
    outlets = [site.downstream for site in policy.sites]
    is_supplied = ~np.isnan(run.head_m[:, outlets])
    active = (run.valve_state == State.ACTIVE) & is_supplied
    idle_states = _idle_states(run, holding, heads, is_supplied)
    rules, bounds = policy.rules()
    counts = (run.duration_s > 0)[:, None]
    is_open_for_a_time = counts & (run.valve_state == State.OPEN) & is_supplied

    for variable in range(len(heads)):
        weight = holding.weights[:, :, variable]
        if is_sample and (is_open_for_a_time & (weight > _SOLE_WEIGHT)).any():
            weight = weight * counts
        if (active & (weight > 0)).any():
            continue
        idle = _first_that_applies(idle_states, where=weight > _SOLE_WEIGHT)
        if idle is None:
            continue

        least_gap_m = idle.gap_m[idle.applies].min()
        moved = heads.copy()
        moved[variable] += idle.direction * least_gap_m
        if (rules @ moved >= bounds - RULE_TOLERANCE_M).all():
            heads = moved
            active |= idle.applies & (idle.gap_m < least_gap_m + _SAME_GAP_M)

    return Engagement(heads, active)


def _idle_states(run: Run, holding: Holding, heads: Floats, is_supplied: Flags) -> list[_IdleState]:
    """Wide open, with the set point above the head; and shut, with the set point below it."""
    above_head_m = holding.weights @ heads - _controlled_head_m(run, holding)

    is_open = is_supplied & (run.valve_state == State.OPEN)
    could_throttle = is_open & (above_head_m > -_STATE_TOLERANCE_M)

    is_shut = is_supplied & (run.valve_state <= State.CLOSED)
    would_flow_forwards = run.inlet_head_m > run.outlet_head_m
    could_open = is_shut & would_flow_forwards & (above_head_m < _STATE_TOLERANCE_M)

    return [
        _IdleState(applies=could_throttle, gap_m=above_head_m, direction=-1),
        _IdleState(applies=could_open, gap_m=-above_head_m, direction=1),
    ]


def _controlled_head_m(run: Run, holding: Holding) -> Floats:
    """By step and valve: the head at its outlet, or at its remote node."""
    head_m = run.outlet_head_m.copy()
    for valve, node in enumerate(holding.remote):
        if node is not None:
            head_m[:, valve] = run.head_m[:, node]
    return head_m


def _first_that_applies(states: list[_IdleState], where: Flags) -> _IdleState | None:
    """The first state that occurs at any of these steps and valves, narrowed to them."""
    for state in states:
        applies = state.applies & where
        if applies.any():
            return _IdleState(applies, state.gap_m, state.direction)
    return None
