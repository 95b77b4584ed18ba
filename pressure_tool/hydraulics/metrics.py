"""Figures of a run."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run, inflow_to
from pressure_tool.network.model import Network
from pressure_tool.units import DAY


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
    min_pressure_m: float | None
    max_pressure_m: float | None
    mean_pressure_m: float | None
    critical_node: str | None
    critical_time_h: float | None
    nodes_cut_off: int
    nodes_below: int
    nodes_above: int


def per_day(run: Run, flow: Floats) -> float:
    """m³/day, from flows by step and element."""
    return float(run.share @ flow.sum(axis=1)) * DAY


def pumping_kwh(run: Run) -> float:
    """In a day."""
    return float(run.share @ run.pump_power_kw) * 24


def supply_and_storage(run: Run) -> tuple[Floats, Floats]:
    """By step: the net flow from reservoirs and inflow junctions, and the net flow into tanks."""
    network = run.network
    sources = np.arange(network.junction_count, network.node_count)
    inflow = inflow_to(network, run.flow, sources)
    is_tank = np.isin(sources, network.tank_nodes)
    return -inflow[:, ~is_tank].sum(1) - np.minimum(run.delivered, 0.0).sum(1), inflow[:, is_tank].sum(1)


def supply_per_flow(network: Network) -> Floats:
    """By link: how much of its flow comes out of a reservoir."""
    is_reservoir = np.arange(network.node_count) >= network.junction_count
    is_reservoir[network.tank_nodes] = False
    return is_reservoir[network.start] * 1.0 - is_reservoir[network.end]


def overdrawn_m3(run: Run) -> Floats:
    """By step and tank. EPANET can stop a hair short of empty, and then lets the tank supply for one more whole step."""
    tanks = run.network.tanks
    drawn = (
        -inflow_to(run.network, run.flow, run.network.tank_nodes) * np.diff(run.time_s, append=run.time_s[-1])[:, None]
    )
    is_empty = run.tank_level_m < np.array([tank.min_level_m for tank in tanks]) + 1e-3
    return np.where(is_empty & (drawn > 0.002 * np.array([tank.area_m2 for tank in tanks])), drawn, 0.0)


def pressure_weights(run: Run) -> Floats:
    """By step and junction: pipe length and time, over the supplied junctions. They sum to one."""
    network = run.network
    length = network.served_length_m if network.served_length_m.any() else network.is_users_junction
    weights = run.share[:, None] * length * ~np.isnan(run.pressure_m)
    return weights / max(weights.sum(), 1e-300)


def mean_pressure(run: Run) -> float:
    return float(np.nansum(pressure_weights(run) * run.pressure_m))


def daily_swing(run: Run) -> float:
    """Highest less lowest pressure of a day, averaged over the days and weighted by pipe length."""
    day = np.minimum(run.time_s // DAY, max(run.time_s[-1] // DAY - 1, 0))
    days = (run.pressure_m[day == each] for each in np.unique(day))
    swing = np.mean([np.fmax.reduce(part, axis=0) - np.fmin.reduce(part, axis=0) for part in days], axis=0)
    return float(np.nansum(pressure_weights(run).sum(axis=0) * swing))


def margin(run: Run, limits: Limits) -> Floats:
    """Pressure above the minimum; infinite where the limits do not hold or the junction is cut off."""
    return np.where(limits.holds, np.nan_to_num(limits.pressure(run) - limits.min_m, nan=np.inf), np.inf)


def critical(run: Run, limits: Limits) -> tuple[int, int] | None:
    """The step and the junction with the least margin."""
    margins = margin(run, limits)
    step, node = np.unravel_index(np.argmin(margins), margins.shape)
    return (int(step), int(node)) if np.isfinite(margins[step, node]) else None


def figures(run: Run, limits: Limits) -> Figures:
    supply, storage = (per_day(run, flow[:, None]) for flow in supply_and_storage(run))
    leakage = per_day(run, run.leakage)
    required, delivered = per_day(run, np.maximum(run.required, 0.0)), per_day(run, np.maximum(run.delivered, 0.0))
    pressure, worst = limits.pressure(run), critical(run, limits)
    own = run.network.is_users_junction[: len(limits)]
    return Figures(
        leakage_m3_per_day=leakage,
        demand_required_m3_per_day=required,
        demand_delivered_m3_per_day=delivered,
        shortfall_m3_per_day=required - delivered,
        supply_m3_per_day=supply,
        storage_gain_m3_per_day=storage,
        balance_error_m3_per_day=supply - storage - delivered - leakage,
        pumping_kwh_per_day=pumping_kwh(run),
        min_pressure_m=float(np.nanmin(pressure[:, limits.holds])) if worst else None,
        max_pressure_m=float(np.nanmax(pressure[:, limits.holds])) if worst else None,
        mean_pressure_m=None if np.isnan(pressure).all() else mean_pressure(run),
        critical_node=run.network.node_ids[worst[1]] if worst else None,
        critical_time_h=float(run.time_s[worst[0]]) / 3600 if worst else None,
        nodes_cut_off=int((np.isnan(pressure).any(axis=0) & own).sum()),
        nodes_below=int(limits.below(run).any(axis=0).sum()),
        nodes_above=int(limits.above(run).any(axis=0).sum()),
    )
