"""The few time steps at which a design is linearised."""

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.valves.screening import TypicalSteps, typical_steps
from pressure_tool.studies.size_pipes.search.design import Design
from pressure_tool.studies.size_pipes.search.problem import SizingProblem

_TYPICAL_STEPS = 2
_TYPICAL_STEPS_WITH_TANKS = 4


def key_steps(problem: SizingProblem, design: Design) -> Run:
    """Typical steps, which stand for all the time, and the tightest for each kind of limit, which stand for none."""
    run = design.all_loads
    is_steady_state = len(run) == len(design.runs)
    if is_steady_state:
        return run.take(np.arange(len(run)), run.duration_s)

    typical = _typical_steps(problem, design.runs[0])
    chosen = list(typical.steps)
    for kind, slack in problem.slacks(design, run).items():
        if kind.holds_at_each_step:
            chosen += _tightest_steps(slack)

    steps = np.unique(chosen)
    duration_s = np.array([typical.duration_s.get(step, 0.0) for step in steps.tolist()])
    return run.take(steps, duration_s)


def _typical_steps(problem: SizingProblem, normal_run: Run) -> TypicalSteps:
    """The instants of a sample are few already."""
    if problem.sample:
        duration_s = dict(enumerate(normal_run.duration_s.tolist()))
        return TypicalSteps(steps=list(duration_s), duration_s=duration_s)
    count = _TYPICAL_STEPS_WITH_TANKS if normal_run.network.tanks else _TYPICAL_STEPS
    return typical_steps(normal_run, count)


def _tightest_steps(slack: Floats) -> list[int]:
    """The step that is worst for most elements, and the one with the least slack of all. None if nothing is limited.

    Each element votes for its own worst step, with a weight that falls as its slack grows.
    """
    spare = np.maximum(slack.min(axis=0), 0.0)
    weights = 1 / (1 + spare) ** 2
    votes = np.bincount(slack.argmin(axis=0), weights, minlength=len(slack))
    if not votes.any():
        return []

    worst_for_most = int(votes.argmax())
    worst_of_all = int(slack.min(axis=1).argmin())
    return [worst_for_most, worst_of_all]
