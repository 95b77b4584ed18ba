"""Figures of a run."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.limits import EMPTY_WITHIN_M, Limits
from pressure_tool.hydraulics.run import Run, inflow_to
from pressure_tool.network.model import Network
from pressure_tool.units import DAY, HOUR, HOURS_PER_DAY

_OVERDRAWN_DEPTH_M = 0.002  # a tank that is empty cannot give so deep a layer of water
_LEAST_TOTAL_WEIGHT = 1e-300  # with no junction supplied, all weights are zero


@dataclass(frozen=True)
class Figures:
    """Volumes are averages over the run, scaled to a day. Pressures are None if no junction is supplied."""

    leakage_m3_per_day: float
    demand_required_m3_per_day: float
    demand_delivered_m3_per_day: float
    shortfall_m3_per_day: float
    supply_m3_per_day: float
    storage_gain_m3_per_day: float
    balance_error_m3_per_day: float
    pumping_kwh_per_day: float
    min_pressure_m: float | None  # where the limits hold
    max_pressure_m: float | None  # where the limits hold
    mean_pressure_m: float | None
    critical_node: str | None
    critical_time_h: float | None
    nodes_cut_off: int  # each count is of the junctions that are so at any time
    nodes_below: int
    nodes_above: int


class SupplyAndStorage(NamedTuple):
    """Net flows by step, in m³/s."""

    supply: Floats  # from reservoirs and inflow junctions
    storage: Floats  # into tanks


class CriticalPoint(NamedTuple):
    step: int
    junction: int


def per_day(run: Run, flow: Floats) -> float:
    """m³/day, from flows by step and element."""
    return float(run.share @ flow.sum(axis=1)) * DAY


def pumping_kwh(run: Run) -> float:
    """In a day."""
    return float(run.share @ run.pump_power_kw.sum(axis=1)) * HOURS_PER_DAY


def supply_and_storage(run: Run) -> SupplyAndStorage:
    network = run.network
    sources = np.arange(network.junction_count, network.node_count)
    is_tank = np.isin(sources, network.tank_nodes)
    inflow = inflow_to(network, run.flow, sources)

    from_reservoirs = -inflow[:, ~is_tank].sum(axis=1)
    negative_demand = np.minimum(run.delivered, 0.0).sum(axis=1)
    return SupplyAndStorage(supply=from_reservoirs - negative_demand, storage=inflow[:, is_tank].sum(axis=1))


def supply_per_flow(network: Network) -> Floats:
    """By link: how much of its flow comes out of a reservoir."""
    is_reservoir = np.arange(network.node_count) >= network.junction_count
    is_reservoir[network.tank_nodes] = False
    return is_reservoir[network.start].astype(float) - is_reservoir[network.end]


def overdrawn_m3(run: Run) -> Floats:
    """By step and tank. EPANET can stop a hair short of empty, and then lets the tank supply for one more whole step."""
    network = run.network
    bottom_m = network.tank_min_level_m
    area_m2 = np.array([tank.area_m2 for tank in network.tanks])
    step_s = np.diff(run.time_s, append=run.time_s[-1])
    drawn_m3 = -inflow_to(network, run.flow, network.tank_nodes) * step_s[:, None]

    is_empty = run.tank_level_m < bottom_m + EMPTY_WITHIN_M
    is_overdrawn = is_empty & (drawn_m3 > _OVERDRAWN_DEPTH_M * area_m2)
    return np.where(is_overdrawn, drawn_m3, 0.0)


def pressure_weights(run: Run) -> Floats:
    """By step and junction: pipe length and time, over the supplied junctions. They sum to one."""
    network = run.network
    has_pipes = network.served_length_m.any()
    by_junction = network.served_length_m if has_pipes else network.is_users_junction
    weights = run.share[:, None] * by_junction * ~np.isnan(run.pressure_m)
    return weights / max(weights.sum(), _LEAST_TOTAL_WEIGHT)


def mean_pressure(run: Run) -> float:
    """Weighted by pipe length and time."""
    return float(np.nansum(pressure_weights(run) * run.pressure_m))


def daily_swing(run: Run) -> float:
    """Highest less lowest pressure of a day, averaged over the days and weighted by pipe length."""
    last_day = max(run.time_s[-1] // DAY - 1, 0)  # what follows the last whole day counts with it
    day_of_step = np.minimum(run.time_s // DAY, last_day)
    swings_m = []
    for day in np.unique(day_of_step):
        pressure_m = run.pressure_m[day_of_step == day]
        swings_m.append(np.fmax.reduce(pressure_m, axis=0) - np.fmin.reduce(pressure_m, axis=0))

    by_junction = pressure_weights(run).sum(axis=0)
    return float(np.nansum(by_junction * np.mean(swings_m, axis=0)))


def margin(run: Run, limits: Limits) -> Floats:
    """Pressure above the minimum; infinite where the limits do not hold or the junction is cut off."""
    margin_m = np.nan_to_num(limits.pressure(run) - limits.min_m, nan=np.inf)
    return np.where(limits.holds, margin_m, np.inf)


def critical(run: Run, limits: Limits) -> CriticalPoint | None:
    """When and where the margin is least. None if no junction with limits is ever supplied."""
    margin_m = margin(run, limits)
    step, junction = np.unravel_index(np.argmin(margin_m), margin_m.shape)
    if not np.isfinite(margin_m[step, junction]):
        return None
    return CriticalPoint(int(step), int(junction))


def figures(run: Run, limits: Limits) -> Figures:
    flows = supply_and_storage(run)
    supply = per_day(run, flows.supply[:, None])
    storage = per_day(run, flows.storage[:, None])
    leakage = per_day(run, run.leakage)
    required = per_day(run, np.maximum(run.required, 0.0))
    delivered = per_day(run, np.maximum(run.delivered, 0.0))

    pressure_m = limits.pressure(run)
    limited_m = pressure_m[:, limits.holds]
    cut_off = np.isnan(pressure_m)
    is_users = run.network.is_users_junction[: len(limits)]
    worst = critical(run, limits)

    return Figures(
        leakage_m3_per_day=leakage,
        demand_required_m3_per_day=required,
        demand_delivered_m3_per_day=delivered,
        shortfall_m3_per_day=required - delivered,
        supply_m3_per_day=supply,
        storage_gain_m3_per_day=storage,
        balance_error_m3_per_day=supply - storage - delivered - leakage,
        pumping_kwh_per_day=pumping_kwh(run),
        min_pressure_m=float(np.nanmin(limited_m)) if worst else None,
        max_pressure_m=float(np.nanmax(limited_m)) if worst else None,
        mean_pressure_m=None if cut_off.all() else mean_pressure(run),
        critical_node=run.network.node_ids[worst.junction] if worst else None,
        critical_time_h=float(run.time_s[worst.step]) / HOUR if worst else None,
        nodes_cut_off=_ever(cut_off & is_users),
        nodes_below=_ever(limits.below(run)),
        nodes_above=_ever(limits.above(run)),
    )


def _ever(by_step: Flags) -> int:
    """How many junctions are flagged at some step."""
    return int(by_step.any(axis=0).sum())
