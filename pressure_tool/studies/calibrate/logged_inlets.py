"""The heads that were logged at reservoirs, as the model's own."""

import math

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.edits import SetInletHead
from pressure_tool.studies.calibrate.survey import Survey
from pressure_tool.units import DAY

_COVERED_SHARE = 0.9  # of the model's run, for its days to get their own heads
_HEAD_DECIMALS = 4


def logged_heads_m(survey: Survey) -> dict[int, Floats]:
    """By reservoir and step."""
    nodes = survey.instants[0].inlet_heads_m
    return {node: np.array([instant.inlet_heads_m[node] for instant in survey.instants]) for node in nodes}


def logged_inlet_edits(survey: Survey) -> list[SetInletHead]:
    ids = survey.model.network.node_ids
    return [
        SetInletHead(ids[node], tuple(_by_pattern_step(survey, heads_m).round(_HEAD_DECIMALS).tolist()))
        for node, heads_m in logged_heads_m(survey).items()
    ]


def _by_pattern_step(survey: Survey, heads_m: Floats) -> Floats:
    """Over the model's whole run where the readings cover that, and otherwise over their mean day."""
    settings = survey.model.network.settings
    if not settings.duration_s or DAY % settings.pattern_step_s or not np.ptp(heads_m):
        return np.array([heads_m.mean()])

    is_covered = np.ptp(survey.times.seconds) >= _COVERED_SHARE * settings.duration_s
    count = (math.ceil(settings.duration_s / DAY) if is_covered else 1) * DAY // settings.pattern_step_s
    steps = (survey.times.model_s + settings.pattern_start_s) // settings.pattern_step_s % count
    logged, of_reading = np.unique(steps, return_inverse=True)
    means_m = np.bincount(of_reading, heads_m) / np.bincount(of_reading)
    return np.interp(np.arange(count), logged, means_m, period=count)
