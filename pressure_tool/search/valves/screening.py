"""A screen is a few instants that stand for whole runs, so that a search can afford to try many designs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pressure_tool.hydraulics.run import Run, inflow_to, joined
from pressure_tool.search.optimisers.medoids import medoids
from pressure_tool.search.valves.loads import Load
from pressure_tool.units import DAY

SCREEN = "screen"  # the name of its load
_FAR_BELOW_M = -1e9  # how a junction that is cut off compares with its maximum


class TypicalSteps(NamedTuple):
    steps: list[int]
    duration_s: dict[int, float]  # by step: the time that it stands for. Together a day, or the run if that is shorter


def screen_of(loads: Sequence[Load], typical_count: int) -> Load:
    """One load of instants: typical ones for the objective, and the tightest of each load for the limits."""
    ordinary, *others = loads
    typical = typical_steps(ordinary.baseline, typical_count)
    steps = typical.steps + _steps_nearest_maximum(ordinary) + _steps_nearest_minimum(ordinary)

    parts = [_as_instants(ordinary, steps, typical.duration_s)]
    for load in others:
        parts.append(_as_instants(load, _steps_nearest_minimum(load), duration_s={}))

    return Load(
        name=SCREEN,
        baseline=joined([part.baseline for part in parts]),
        limits=ordinary.limits,
        instants=tuple(instant for part in parts for instant in part.instants),
        fixed_floor_m=np.concatenate([part.floor_m(part.baseline) for part in parts]),
    )


def _as_instants(load: Load, steps: Sequence[int], duration_s: Mapping[int, float]) -> Load:
    """The load at these steps, each once. A step without a duration stands for no time, and only checks the limits."""
    steps = list(dict.fromkeys(steps))
    durations = [duration_s.get(step, 0.0) for step in steps]

    return Load(
        name=load.name,
        baseline=load.baseline.take(np.array(steps), np.array(durations)),
        limits=load.limits,
        instants=tuple(map(load.instant, steps, durations)),
        fixed_floor_m=load.floor_by_step_m[steps],
    )


def _steps_nearest_maximum(load: Load) -> list[int]:
    """The step at which a junction is highest against its maximum; none if there is no maximum."""
    limits = load.limits
    if not np.isfinite(limits.max_m).any():
        return []

    over_m = np.nan_to_num(limits.pressure(load.baseline) - limits.max_m, nan=_FAR_BELOW_M)
    return [int(over_m.max(axis=1).argmax())]


def _steps_nearest_minimum(load: Load) -> list[int]:
    """The step at which most junctions have their least pressure, and the step of the greatest demand."""
    run = load.baseline
    pressure = np.nan_to_num(load.limits.pressure(run), nan=np.inf)

    # Each junction votes for its worst step. The less it has to spare then, the more its vote counts.
    spare_m = np.maximum(pressure.min(axis=0) - load.limits.min_m, 0.0)
    votes = np.bincount(pressure.argmin(axis=0), weights=1 / (1 + spare_m) ** 2, minlength=len(run))

    demand = run.required.sum(axis=1)
    return [int(votes.argmax()), int(demand.argmax())]


def typical_steps(run: Run, count: int) -> TypicalSteps:
    """At most `count` steps that stand for groups of like steps, by k-medoids on demand and on pump and tank flows."""
    network = run.network
    demand = run.required.sum(axis=1)
    pump_flows = run.flow[:, list(network.pumps)]
    tank_inflows = inflow_to(network, run.flow, network.tank_nodes)
    features = np.column_stack([demand, pump_flows, tank_inflows])

    span_s = min(run.duration_s.sum(), DAY)
    duration_s = {step: float(share * span_s) for step, share in medoids(features, run.share, count).items()}
    return TypicalSteps(steps=list(duration_s), duration_s=duration_s)
