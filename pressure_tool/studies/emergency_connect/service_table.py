"""service.csv: the shares of junctions and of demand that are cut off, below, within and above the limits."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.results.table import RowTable
from pressure_tool.studies.emergency_connect.design import WrittenPlan
from pressure_tool.studies.emergency_connect.rows import Period, ServiceKept, ServiceRow, SupplyState
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.units import HOUR

_LEAST_TOTAL = 1e-12  # for a moment without any demand


class _Percentages(NamedTuple):
    cut_off: float
    below: float
    within: float
    above: float


def service_table(outage: Outage, design: WrittenPlan) -> RowTable[ServiceRow]:
    runs: Mapping[SupplyState, Run] = {
        "normal": outage.normal,
        "outage": outage.unaided,
        "tie alone": design.open_run,
        "tie with valve": design.run,
    }
    times_s = _times_s(outage)

    rows = []
    for state, run in runs.items():
        for period, time_s in times_s.items():
            rows.append(_row(state, period, time_s, run, outage.limits))
    return RowTable(ServiceRow, rows)


def service_kept(run: Run, limits: Limits) -> ServiceKept:
    is_ever_short = (np.isnan(limits.pressure(run)) | limits.below(run)).any(axis=0)
    served = np.flatnonzero(limits.holds)
    required = run.share @ np.maximum(run.required[:, served], 0.0).sum(axis=1)
    delivered = run.share @ np.maximum(run.delivered[:, served], 0.0).sum(axis=1)
    return ServiceKept(
        junctions_percent=100 * (1 - int((is_ever_short & limits.holds).sum()) / max(len(served), 1)),
        demand_percent=100 * min(delivered / required, 1.0) if required > _LEAST_TOTAL else 100.0,
    )


def _times_s(outage: Outage) -> dict[Period, int]:
    """As tanks empty, an outage can be at its worst at another time than the peak."""
    normal = outage.normal
    demand = np.maximum(normal.required, 0.0).sum(axis=1)
    times_s: dict[Period, int] = {
        "peak": normal.time_s[demand.argmax()],
        "night": normal.time_s[demand.argmin()],
    }
    if outage.network.tanks:
        times_s["worst"] = outage.worst_instant(outage.unaided).time_s
    return times_s


def _row(state: SupplyState, period: Period, time_s: int, run: Run, limits: Limits) -> ServiceRow:
    step_in_force = np.searchsorted(run.time_s, [time_s], "right") - 1
    moment = run.take(step_in_force)

    demand = np.maximum(moment.required[0, : len(limits)], 0.0)
    of_nodes = _percentages(moment, limits, weights=limits.holds.astype(float))
    of_demand = _percentages(moment, limits, weights=demand * limits.holds)

    critical_node = None
    critical_pressure_m = None
    critical = metrics.critical(moment, limits)
    if critical:
        step, junction = critical
        critical_node = run.network.node_ids[junction]
        critical_pressure_m = moment.pressure_m[step, junction]

    return ServiceRow(
        state=state,
        period=period,
        time_h=time_s / HOUR,
        nodes_cut_off_percent=of_nodes.cut_off,
        nodes_below_percent=of_nodes.below,
        nodes_within_percent=of_nodes.within,
        nodes_above_percent=of_nodes.above,
        demand_cut_off_percent=of_demand.cut_off,
        demand_below_percent=of_demand.below,
        demand_within_percent=of_demand.within,
        demand_above_percent=of_demand.above,
        critical_node=critical_node,
        critical_pressure=critical_pressure_m,
    )


def _percentages(moment: Run, limits: Limits, weights: Floats) -> _Percentages:
    """`moment` has one step, and `weights` are by junction."""
    is_cut_off = np.isnan(limits.pressure(moment))[0]
    is_below = limits.below(moment)[0]
    is_above = limits.above(moment)[0]
    is_within = ~(is_cut_off | is_below | is_above)

    by_class = np.array([is_cut_off, is_below, is_within, is_above])
    return _Percentages(*(100 * by_class @ weights / max(weights.sum(), _LEAST_TOTAL)))
