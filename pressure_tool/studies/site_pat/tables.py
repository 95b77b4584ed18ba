from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.turbines import LEAST_X, MOST_X, Catalogue, Machine, Operation, relative_head
from pressure_tool.network.model import Network
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.common.result import Table
from pressure_tool.studies.common.valve_facts import Duty, duty
from pressure_tool.studies.site_pat.economics import Appraisal
from pressure_tool.studies.site_pat.search.equipment import Scheme
from pressure_tool.units import HOUR, WATER_WEIGHT_KN_PER_M3

_APPRAISAL = (
    "cost energy_kwh_per_day pumping_change_kwh_per_day net_energy_kwh_per_day energy_kwh_per_year water_saved:yearly "
    "income_per_year payback_years npv"
)
_OPERATION = (
    "link model setting:pressure flow:flow turbine_flow:flow bypass_flow:flow head_drop:head turbine_head:head "
    "relative_speed speed_rpm efficiency power_kw"
)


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
) -> Table:
    return Table.of(
        f"{first} picked turbines valves turbine_links models valve_links {_APPRAISAL} feasible",
        [
            (label, scheme is picked, *_devices(network, catalogue, scheme), *astuple(appraisal), not scheme.breach_m)
            for label, scheme, appraisal in rows
        ],
    )


def turbines(found: Sequence[Station], run: Run) -> Table:
    rows = [
        (
            *(each.duty.link, machine.name, each.duty.valve, each.duty.from_node, each.duty.to_node, each.duty.at_node),
            *(24 * run.share @ each.operation.power_kw, each.operation.power_kw.max()),
            *(24 * run.share @ (each.operation.power_kw > 0), machine.flow, machine.head_m, machine.cost),
        )
        for each in found
        if (machine := each.machine)
    ]
    return Table.of(
        "link model valve from_node to_node at_node energy_kwh_per_day peak_power_kw running_h best_flow:flow "
        "best_head:head cost",
        rows,
    )


def schedule(found: Sequence[Station], scheme: Scheme, catalogue: Catalogue, run: Run, by_hour: bool) -> Table:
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
    return Table.of(f"time_h {'' if by_hour else 'duration_h'} {_OPERATION}", rows)


def curves(found: Sequence[Station], catalogue: Catalogue) -> Table:
    """Each chosen machine's valid range, at the least and the greatest speed."""
    x = np.linspace(LEAST_X, MOST_X, 11)
    rows = [
        (machine.name, speed, flow, head)
        for machine in dict.fromkeys(each.machine for each in found if each.machine)
        for speed in dict.fromkeys(catalogue.speeds)
        for flow, head in zip(x * speed * machine.flow, relative_head(x) * speed**2 * machine.head_m, strict=True)
    ]
    return Table.of("model relative_speed flow:flow head:head", rows)
