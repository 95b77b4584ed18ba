"""Which steps of a long run go into its linear model, so that the model fits in memory."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.valves.policy import Policy
from pressure_tool.search.valves.problem import Outcome

_MOST_VALUES = 3_000_000  # steps × nodes × arrays in one linearisation
_WORKING_ARRAYS = 8  # beside the one for each input
_LEAST_ROOM = 6  # steps, however large the network
_EVENLY_SPREAD_SHARE = 0.5  # of the room
_TIGHTEST_SHARE = 0.25
_PEAK_DEMAND_STEPS = 2


class Sample(NamedTuple):
    steps: Ints  # among those of all the outcome's runs, rising
    run: Run  # of those steps alone


def sample_steps(outcome: Outcome, policy: Policy, heads: Floats, input_count: int) -> Sample:
    """All steps if they fit; otherwise those that tell most. The inputs are valves and tanks."""
    run = outcome.steps
    values_per_step = run.network.node_count * (input_count + _WORKING_ARRAYS)
    room = max(_LEAST_ROOM, _MOST_VALUES // values_per_step)
    if len(run) <= room:
        return Sample(np.arange(len(run)), run)

    steps = _telling_steps(outcome, policy, heads, room)
    return Sample(steps, run.take(steps, _time_stood_for(steps, outcome.runs[0])))


def _telling_steps(outcome: Outcome, policy: Policy, heads: Floats, room: int) -> Ints:
    """Evenly spread ones for the objective, tight ones for the limits, and the first and last of each run."""
    run = outcome.steps
    evenly_spread = np.linspace(0, len(run) - 1, int(_EVENLY_SPREAD_SHARE * room)).astype(int)
    peak_demand = np.argsort(-run.required.sum(axis=1), kind="stable")[:_PEAK_DEMAND_STEPS]

    least_slack_m = outcome.slack_m.min(axis=1)
    tightest = np.argsort(least_slack_m, kind="stable")[: int(_TIGHTEST_SHARE * room)]
    in_force = policy.holding(run, heads).weights.any(axis=1)  # by step and variable
    tightest_by_variable = np.where(in_force, least_slack_m[:, None], np.inf).argmin(axis=0)

    run_ends = np.cumsum([len(each) for each in outcome.runs])
    last_of_each_run = run_ends - 1
    first_of_later_runs = run_ends[:-1]

    chosen = [evenly_spread, peak_demand, tightest, tightest_by_variable, last_of_each_run, first_of_later_runs]
    return np.unique(np.concatenate(chosen))


def _time_stood_for(steps: Ints, ordinary_run: Run) -> Floats:
    """Each step of the ordinary run hands its seconds to the nearest sampled one. Other loads stand for no time."""
    ordinary = steps[steps < len(ordinary_run)]
    midpoints = (ordinary[1:] + ordinary[:-1]) / 2
    nearest = np.searchsorted(midpoints, np.arange(len(ordinary_run)))
    return np.bincount(nearest, weights=ordinary_run.duration_s, minlength=len(steps)).astype(float)
