"""Tables of a run through time: by step and node, by step and link, and by step."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run, State, inflow_to
from pressure_tool.network.kinds import link_kinds, node_kinds
from pressure_tool.studies.common.records import Digits, Measured
from pressure_tool.studies.common.results.table import LongTable, Table
from pressure_tool.units import HOUR

Pressures = Annotated[Floats, Measured("pressure")]
Heads = Annotated[Floats, Measured("head")]
Flows = Annotated[Floats, Measured("flow")]
Velocities = Annotated[Floats, Measured("velocity")]
Times = Annotated[Sequence[float], Digits(8)]


@dataclass(frozen=True, eq=False, kw_only=True)
class NodesAtStep:
    time_h: Times
    node: Sequence[str]
    type: Sequence[str]
    head: Heads
    pressure: Pressures
    demand_required: Flows
    demand_delivered: Flows  # at a tank or reservoir, its net inflow
    leakage: Flows
    service: Sequence[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class LinksAtStep:
    time_h: Times
    link: Sequence[str]
    type: Sequence[str]
    flow: Flows
    velocity: Velocities
    head_loss: Heads
    status: Sequence[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Steps:
    time_h: Floats
    duration_h: Floats
    supply: Flows
    storage_gain: Flows
    demand_required: Flows
    demand_delivered: Flows
    shortfall: Flows
    leakage: Flows
    min_pressure: Pressures
    max_pressure: Pressures
    critical_node: Sequence[str | None]
    nodes_cut_off: Ints
    nodes_below: Ints
    nodes_above: Ints


def nodes(run: Run, limits: Limits) -> Table:
    """A row for each step and node."""
    return LongTable(NodesAtStep, partial(_nodes, run, limits))


def links(run: Run) -> Table:
    """A row for each step and link."""
    return LongTable(LinksAtStep, partial(_links, run))


def steps(run: Run, limits: Limits) -> Table:
    """A row for each step: the water balance and the service."""
    return LongTable(Steps, partial(_steps, run, limits))


def _nodes(run: Run, limits: Limits) -> Iterator[NodesAtStep]:
    network = run.network
    kinds = node_kinds(network)
    is_reservoir = np.array(kinds) == "reservoir"
    sources = np.arange(network.junction_count, network.node_count)
    source_inflow = inflow_to(network, run.flow, sources)
    blank_at_sources = np.full(len(sources), np.nan)
    below = limits.below(run)
    above = limits.above(run) & limits.holds

    for step, time_s in enumerate(run.time_s.tolist()):
        pressure = np.where(is_reservoir, 0.0, run.head_m[step] - network.elevation_m)
        service = _words(
            network.node_count,
            {"ok": limits.holds, "below": below[step], "above": above[step], "cut off": np.isnan(pressure)},
        )
        yield NodesAtStep(
            time_h=[time_s / HOUR] * network.node_count,
            node=network.node_ids,
            type=kinds,
            head=run.head_m[step],
            pressure=pressure,
            demand_required=np.concatenate([run.required[step], blank_at_sources]),
            demand_delivered=np.concatenate([run.delivered[step], source_inflow[step]]),
            leakage=np.concatenate([run.leakage[step], blank_at_sources]),
            service=service,
        )


def _links(run: Run) -> Iterator[LinksAtStep]:
    network = run.network
    kinds = link_kinds(network)
    area_m2 = np.where(network.diameter_m > 0, network.area_m2, np.nan)  # a pump has no diameter
    for step, time_s in enumerate(run.time_s.tolist()):
        head = run.head_m[step]
        state = run.state[step]
        status = _words(
            network.link_count,
            {"closed": state <= State.CLOSED, "open": state > State.CLOSED, "active": state == State.ACTIVE},
        )
        yield LinksAtStep(
            time_h=[time_s / HOUR] * network.link_count,
            link=network.link_ids,
            type=kinds,
            flow=run.flow[step],
            velocity=np.abs(run.flow[step]) / area_m2,
            head_loss=head[network.start] - head[network.end],
            status=status,
        )


def _words(count: int, cases: Mapping[str, Flags]) -> list[str]:
    """For each element, the last word whose flag is set; blank if none is."""
    chosen = np.zeros(count, int)
    for number, flags in enumerate(cases.values(), 1):
        chosen[: len(flags)][flags] = number
    return np.array(["", *cases], object)[chosen].tolist()


def _steps(run: Run, limits: Limits) -> Iterator[Steps]:
    network = run.network
    pressure = limits.pressure(run)
    where_limits_hold = np.where(limits.holds, pressure, np.nan)
    is_cut_off = np.isnan(pressure) & network.is_users_junction[: len(limits)]
    supply, storage_gain = metrics.supply_and_storage(run)
    required = np.maximum(run.required, 0).sum(axis=1)
    delivered = np.maximum(run.delivered, 0).sum(axis=1)
    critical_nodes = [
        network.node_ids[margin.argmin()] if np.isfinite(margin.min()) else None
        for margin in metrics.margin(run, limits)
    ]
    yield Steps(
        time_h=run.time_s / HOUR,
        duration_h=run.duration_s / HOUR,
        supply=supply,
        storage_gain=storage_gain,
        demand_required=required,
        demand_delivered=delivered,
        shortfall=required - delivered,
        leakage=run.leakage.sum(axis=1),
        min_pressure=np.fmin.reduce(where_limits_hold, axis=1),
        max_pressure=np.fmax.reduce(where_limits_hold, axis=1),
        critical_node=critical_nodes,
        nodes_cut_off=is_cut_off.sum(axis=1),
        nodes_below=limits.below(run).sum(axis=1),
        nodes_above=limits.above(run).sum(axis=1),
    )
