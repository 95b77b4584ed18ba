"""How the levels of tanks respond through a run to the variables of a tuning."""

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.run import Run

_FULL_WITHIN_M = 1e-4


def level_changes(run: Run, rise: Floats, set_points: Floats) -> Floats:
    """By step, tank and variable. Changes are carried forward by implicit steps; switching times are taken as fixed.

    `rise` is by step, tank and input: in m/s for a metre on each valve's set point, then on each tank's level.
    `set_points` is by step, valve and variable.
    """
    tanks = run.network.tanks
    steps, valves, variables = set_points.shape
    rise_by_valve = rise[:, :, :valves]
    rise_by_level = rise[:, :, valves:]
    top_m = np.array([tank.max_level_m for tank in tanks])
    is_full = run.tank_level_m > top_m - _FULL_WITHIN_M

    levels = np.zeros((steps, len(tanks), variables))
    for step, span_s in enumerate(np.diff(run.time_s)):
        if span_s <= 0:  # another load begins, from the file's own levels
            continue

        # next = now + span × (rise_by_valve · set_points + rise_by_level · next)
        pushed = levels[step] + span_s * rise_by_valve[step] @ set_points[step]
        feedback = np.eye(len(tanks)) - span_s * rise_by_level[step]
        following = np.linalg.lstsq(feedback, pushed)[0]
        following[is_full[step + 1]] = 0.0  # a full tank forgets what came before
        levels[step + 1] = following
    return levels


def at_lowest_and_at_end(levels: Floats, run: Run, is_ordinary: Flags) -> Floats:
    """The rows of `level_changes` that go with `Outcome.tank_slack_m`. The ordinary load's steps come first."""
    ordinary = np.flatnonzero(is_ordinary)
    lowest_step = run.tank_level_m[ordinary].argmin(axis=0)
    at_lowest = levels[lowest_step, np.arange(len(lowest_step))]
    at_end = levels[ordinary[-1]]
    return np.concatenate([at_lowest, at_end])
