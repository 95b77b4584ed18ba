from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.turbines import LEAST_X, MOST_X, Catalogue, Machine, Operation, relative_head
from pressure_tool.network.model import Network
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.common.results.table import RowTable, positional
from pressure_tool.studies.common.valves.duty import Duty, duty
from pressure_tool.studies.site_pat.economics import Appraisal
from pressure_tool.studies.site_pat.rows import ComparisonRow, CurveRow, FrontRow, HourRow, StepRow, TurbineRow
from pressure_tool.studies.site_pat.search.equipment import Scheme
from pressure_tool.units import HOUR, WATER_WEIGHT_KN_PER_M3


@dataclass(frozen=True, eq=False)
class Station:
    duty: Duty
    machine: Machine | None
    operation: Operation


def stations(network: Network, catalogue: Catalogue, scheme: Scheme, run: Run) -> list[Station]:
    """As they work in a run of design.inp."""
    found = []
    for site, model in scheme.stations.items():
        valve = duty(network, site, run)
        if model is None:
            found.append(Station(valve, None, Operation(*np.zeros((4, len(run))))))
        else:
            found.append(Station(valve, catalogue.machines[model], catalogue.operate(model, valve.flow, valve.drop_m)))
    return found


def _devices(network: Network, catalogue: Catalogue, scheme: Scheme) -> tuple[Any, ...]:
    turbines = {network.link_ids[site.link]: model for site, model in scheme.stations.items() if model is not None}
    valves = [network.link_ids[site.link] for site, model in scheme.stations.items() if model is None and site.is_new]
    models = " ".join(catalogue.machines[model].name for model in turbines.values())
    return len(turbines), len(valves), " ".join(turbines), models, " ".join(valves)


def designs(
    network: Network, catalogue: Catalogue, first: str, rows: Sequence[tuple[Any, Scheme, Appraisal]], picked: Scheme
) -> RowTable[Any]:
    return positional(
        FrontRow if first == "row" else ComparisonRow,
        [
            (label, scheme is picked, *_devices(network, catalogue, scheme), *astuple(appraisal), not scheme.breach_m)
            for label, scheme, appraisal in rows
        ],
    )


def turbines(found: Sequence[Station], run: Run) -> RowTable[Any]:
    rows = [
        (
            *(each.duty.link, machine.name, each.duty.valve, each.duty.from_node, each.duty.to_node, each.duty.at_node),
            *(24 * run.share @ each.operation.power_kw, each.operation.power_kw.max()),
            *(24 * run.share @ (each.operation.power_kw > 0), machine.flow, machine.head_m, machine.cost),
        )
        for each in found
        if (machine := each.machine)
    ]
    return positional(
        TurbineRow,
        rows,
    )


def schedule(found: Sequence[Station], scheme: Scheme, catalogue: Catalogue, run: Run, by_hour: bool) -> RowTable[Any]:
    """Means over each clock hour, or every hydraulic step. Head, speed and efficiency are those while running."""
    network = run.network
    edits = scheme.design.policy.settings(scheme.design.heads, run)
    group = Timetable.hourly(network, ()).slot_at(run.time_s) if by_hour else np.arange(len(run))
    rows = []
    for label in np.unique(group[run.duration_s > 0]):
        steps = np.flatnonzero(group == label)
        share = run.duration_s[steps] / run.duration_s[steps].sum()
        for each, edit in zip(found, edits, strict=True):
            flow, head, speed, power = (series[steps] for series in each.operation)
            running: list[Any] = [None] * 4
            if each.machine and share @ power > 0:
                on = share * (power > 0) / (share @ (power > 0))
                efficiency = (
                    share @ power / (WATER_WEIGHT_KN_PER_M3 * share @ (flow * head) * catalogue.generator_efficiency)
                )
                running = [on @ head, on @ speed, on @ speed * each.machine.speed_rpm, efficiency]
            total = share @ each.duty.flow[steps]
            rows.append(
                (
                    *((float(label),) if by_hour else (run.time_s[label] / HOUR, run.duration_s[label] / HOUR)),
                    *(each.duty.link, each.machine.name if each.machine else ""),
                    edit.setting_at(int(run.time_s[steps[0]]), network.settings.start_clock_s),
                    *(total, share @ flow, max(total - share @ flow, 0.0), share @ each.duty.drop_m[steps]),
                    *(*running, share @ power),
                )
            )
    return positional(HourRow if by_hour else StepRow, rows)


def curves(found: Sequence[Station], catalogue: Catalogue) -> RowTable[Any]:
    """Each chosen machine's valid range, at the least and the greatest speed."""
    x = np.linspace(LEAST_X, MOST_X, 11)
    rows = [
        (machine.name, speed, flow, head)
        for machine in dict.fromkeys(each.machine for each in found if each.machine)
        for speed in dict.fromkeys(catalogue.speeds)
        for flow, head in zip(x * speed * machine.flow, relative_head(x) * speed**2 * machine.head_m, strict=True)
    ]
    return positional(CurveRow, rows)
