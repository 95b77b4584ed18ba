"""A screen is a few instants that stand for whole runs, so that a search can afford to try many designs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run, inflow_to, joined
from pressure_tool.search.valves.loads import Load
from pressure_tool.units import DAY

_CLUSTERING_ROUNDS = 10
_LEAST_SHARE = 1e-12  # of the time, so that a group whose steps last no time still has a mean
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
        name="screen",
        baseline=joined([part.baseline for part in parts]),
        limits=ordinary.limits,
        instants=tuple(instant for part in parts for instant in part.instants),
        fixed_floor_m=np.concatenate([part.floor_m(part.baseline) for part in parts]),
    )


def _as_instants(load: Load, steps: Sequence[int], duration_s: Mapping[int, float]) -> Load:
    """The load at these steps, each once. A step without a duration stands for no time, and only checks the limits."""
    steps = list(dict.fromkeys(steps))
    durations = [duration_s.get(step, 0.0) for step in steps]

    instants = []
    for step, duration in zip(steps, durations, strict=True):
        instant = load.instants[step] if load.instants else load.baseline.instant(step, duration)
        instants.append(replace(instant, duration_s=duration, demand_factor=load.demand_factor))

    return Load(
        name=load.name,
        baseline=load.baseline.take(np.array(steps), np.array(durations)),
        limits=load.limits,
        instants=tuple(instants),
        fixed_floor_m=load.floor_m(load.baseline)[steps],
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

    centres = _spread_over_demand(demand, run.share, count)
    for _ in range(_CLUSTERING_ROUNDS):
        groups = _groups_around(centres, features)
        centres = [_most_central(group, features, run.share) for group in groups]

    span_s = min(run.duration_s.sum(), DAY)
    durations = [float(run.share[group].sum() * span_s) for group in groups]
    return TypicalSteps(steps=centres, duration_s=dict(zip(centres, durations, strict=True)))


def _spread_over_demand(demand: Floats, share: Floats, count: int) -> list[int]:
    """The steps at the middle of `count` equal parts of the demand's duration curve."""
    by_demand = np.argsort(demand, kind="stable")
    time_below = np.cumsum(share[by_demand])
    middles = (np.arange(count) + 1 / 2) / count
    return np.unique(by_demand[np.searchsorted(time_below, middles)]).tolist()


def _groups_around(centres: Sequence[int], features: Floats) -> list[Ints]:
    """For each centre, the steps that are more like it than like any other."""
    distances = [_squared_distance(features, features[centre]) for centre in centres]
    nearest = np.argmin(distances, axis=0)
    return [np.flatnonzero(nearest == label) for label in np.unique(nearest)]


def _most_central(group: Ints, features: Floats, share: Floats) -> int:
    """The step that is nearest to the group's mean over time."""
    mean = np.average(features[group], axis=0, weights=share[group] + _LEAST_SHARE)
    return int(group[_squared_distance(features[group], mean).argmin()])


def _squared_distance(features: Floats, point: Floats) -> Floats:
    return ((features - point) ** 2).sum(axis=1)
