"""The figures of the long runs, without the design and with it."""

import numpy as np

from pressure_tool.hydraulics.limits import TOLERANCE_M, Limits
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.network.model import Network
from pressure_tool.search.harm.losses import is_customer
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.studies.common.results.long_run import (
    Export,
    LongRunFigures,
    LongRunResult,
    LongRunSummary,
    TankFigures,
    TankLevels,
)
from pressure_tool.units import HOUR

_MOST_PLOTTED_STEPS = 1500
_LEAST_RANGE_M = 1e-6  # of a tank, as a divisor


def long_run_result(weeks: Weeks, design: LongRun, limits: Limits, gives_headline: bool) -> LongRunResult:
    baseline = weeks.baseline
    repeats_after_days = None
    if baseline.repeats_after_days and design.repeats_after_days:
        repeats_after_days = max(baseline.repeats_after_days, design.repeats_after_days)

    summary = LongRunSummary(
        days=design.days,
        repeats_after_days=repeats_after_days,
        gives_headline=gives_headline,
        baseline=_figures(weeks, baseline, limits),
        design=_figures(weeks, design, limits),
    )
    return LongRunResult(summary=summary, levels_before=_levels(baseline), levels_after=_levels(design))


def _figures(weeks: Weeks, long_run: LongRun, limits: Limits) -> LongRunFigures:
    network = weeks.model.network
    balance = long_run.whole.balance
    storage_gain = float(balance.tank_gain.sum())
    extremes = long_run.extremes

    has_limited_pressure = limits.holds & np.isfinite(extremes.lowest_m)
    margin_m = np.where(has_limited_pressure, extremes.lowest_m - limits.min_m, np.inf)
    critical = int(margin_m.argmin()) if has_limited_pressure.any() else None
    is_ever_cut_off = np.isfinite(extremes.first_cut_off_s) & network.is_users_junction

    customers = np.flatnonzero(is_customer(weeks.baseline.whole.balance))
    return LongRunFigures(
        leakage_m3_per_day=balance.leakage,
        demand_required_m3_per_day=balance.required,
        demand_delivered_m3_per_day=balance.delivered,
        shortfall_m3_per_day=balance.required - balance.delivered,
        supply_m3_per_day=balance.supply,
        storage_gain_m3_per_day=storage_gain,
        balance_error_m3_per_day=balance.supply - storage_gain - balance.delivered - balance.leakage,
        pumping_kwh_per_day=balance.pumping_kwh_per_day,
        min_pressure_m=None if critical is None else extremes.lowest_m[has_limited_pressure].min(),
        max_pressure_m=None if critical is None else extremes.highest_m[has_limited_pressure].max(),
        mean_pressure_m=balance.mean_pressure_m,
        critical_node=None if critical is None else network.node_ids[critical],
        critical_time_h=None if critical is None else extremes.when_lowest_s(critical) / HOUR,
        nodes_cut_off=int(is_ever_cut_off.sum()),
        nodes_below=int((margin_m < -TOLERANCE_M).sum()),
        nodes_above=int((extremes.highest_m > limits.max_m + TOLERANCE_M).sum()),
        pumping_cost_per_day=balance.pumping_cost_per_day,
        tanks=_tanks(network, long_run),
        exports=tuple(
            Export(node=network.node_ids[network.reservoir_nodes[each]], received=balance.reservoir_intake[each])
            for each in customers
        ),
    )


def _tanks(network: Network, long_run: LongRun) -> tuple[TankFigures, ...]:
    whole = long_run.whole
    settled_m = long_run.settled.balance.tank_level_m
    range_m = np.maximum(network.tank_range_m, _LEAST_RANGE_M)
    return tuple(
        TankFigures(
            node=network.node_ids[tank.node],
            mean_level=settled_m[index],
            percent_full=100 * (settled_m[index] - tank.min_level_m) / range_m[index],
            lowest_level=whole.tank_lowest_m[index],
            turnover=whole.balance.tank_turnover[index],
        )
        for index, tank in enumerate(network.tanks)
    )


def _levels(long_run: LongRun) -> TankLevels:
    steps, time_s = long_run.unrolled_steps()
    every = slice(None, None, len(steps) // _MOST_PLOTTED_STEPS + 1)
    return TankLevels(time_s[every].astype(float), long_run.log.tank_level_m[steps[every]])
