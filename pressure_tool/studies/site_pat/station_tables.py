"""The tables of the stations that were written: turbines.csv, schedule.csv, operation.csv and curves.csv."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.turbines import LEAST_X, MOST_X, Catalogue, Machine, relative_head
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.common.results.table import RowTable
from pressure_tool.studies.site_pat.rows import CurveRow, HourRow, OperationColumns, StepRow, TurbineRow
from pressure_tool.studies.site_pat.search.scheme import hours_a_day
from pressure_tool.studies.site_pat.written_scheme import WorkingStation, WrittenScheme
from pressure_tool.units import HOUR, WATER_WEIGHT_KN_PER_M3

_POINTS_PER_CURVE = 11


def turbine_table(written: WrittenScheme) -> RowTable[TurbineRow]:
    rows = [_turbine_row(station, station.machine, written.run) for station in written.stations if station.machine]
    return RowTable(TurbineRow, rows)


def _turbine_row(station: WorkingStation, machine: Machine, run: Run) -> TurbineRow:
    power_kw = station.operation.power_kw
    return TurbineRow(
        link=station.duty.link,
        model=machine.name,
        valve=station.duty.valve,
        from_node=station.duty.from_node,
        to_node=station.duty.to_node,
        at_node=station.duty.at_node,
        energy_kwh_per_day=station.energy_kwh,
        peak_power_kw=power_kw.max(),
        running_h=float(hours_a_day(run) @ (power_kw > 0)),
        best_flow=machine.flow,
        best_head=machine.head_m,
        cost=machine.cost,
    )


def schedule_table(written: WrittenScheme, catalogue: Catalogue) -> RowTable[HourRow]:
    """Each station's means over each clock hour that the run reaches, on all its days together."""
    run = written.run
    hour_of_step = Timetable.hourly(run.network, ()).slot_at(run.time_s)
    rows = []
    for hour in np.unique(hour_of_step[run.duration_s > 0]):
        steps = np.flatnonzero(hour_of_step == hour)
        for station in written.stations:
            columns = _operation_columns(station, run, steps, catalogue)
            rows.append(HourRow(time_h=float(hour), **asdict(columns)))
    return RowTable(HourRow, rows)


def operation_table(written: WrittenScheme, catalogue: Catalogue) -> RowTable[StepRow]:
    """Each station at each hydraulic step, but for the run's last instant, which has no duration."""
    run = written.run
    rows = []
    for step in np.flatnonzero(run.duration_s > 0):
        time_h = run.time_s[step] / HOUR
        duration_h = run.duration_s[step] / HOUR
        for station in written.stations:
            columns = _operation_columns(station, run, np.array([step]), catalogue)
            rows.append(StepRow(time_h=time_h, duration_h=duration_h, **asdict(columns)))
    return RowTable(StepRow, rows)


def _operation_columns(station: WorkingStation, run: Run, steps: Ints, catalogue: Catalogue) -> OperationColumns:
    share = run.duration_s[steps] / run.duration_s[steps].sum()
    flow = share @ station.duty.flow[steps]
    turbine_flow = share @ station.operation.flow[steps]
    running = _while_running(station, steps, share, catalogue.generator_efficiency)
    start_s = int(run.time_s[steps[0]])

    return OperationColumns(
        link=station.duty.link,
        model=station.machine.name if station.machine else "",
        setting=station.settings.setting_at(start_s, run.network.settings.start_clock_s),
        flow=flow,
        turbine_flow=turbine_flow,
        bypass_flow=max(flow - turbine_flow, 0.0),
        head_drop=share @ station.duty.drop_m[steps],
        turbine_head=running.head_m,
        relative_speed=running.relative_speed,
        speed_rpm=running.speed_rpm,
        efficiency=running.efficiency,
        power_kw=share @ station.operation.power_kw[steps],
    )


class _WhileRunning(NamedTuple):
    """A turbine's means over the time that it runs. All None where none runs."""

    head_m: float | None = None
    relative_speed: float | None = None
    speed_rpm: float | None = None
    efficiency: float | None = None


def _while_running(station: WorkingStation, steps: Ints, share: Floats, generator_efficiency: float) -> _WhileRunning:
    """`share` is each of these steps' part of their time."""
    operation = station.operation
    power_kw = operation.power_kw[steps]
    mean_power_kw = share @ power_kw
    if station.machine is None or mean_power_kw <= 0:
        return _WhileRunning()

    is_running = power_kw > 0
    running_share = share * is_running / (share @ is_running)
    relative_speed = float(running_share @ operation.speed[steps])
    head_m = operation.head_m[steps]
    water_power_kw = WATER_WEIGHT_KN_PER_M3 * share @ (operation.flow[steps] * head_m)

    return _WhileRunning(
        head_m=float(running_share @ head_m),
        relative_speed=relative_speed,
        speed_rpm=relative_speed * station.machine.speed_rpm,
        efficiency=float(mean_power_kw / (water_power_kw * generator_efficiency)),
    )


def curve_table(written: WrittenScheme, catalogue: Catalogue) -> RowTable[CurveRow]:
    """Each chosen machine's valid range, at the least and the greatest speed."""
    machines = dict.fromkeys(station.machine for station in written.stations if station.machine)
    speeds = dict.fromkeys(catalogue.speeds)
    rows = []
    for machine in machines:
        for speed in speeds:
            rows += _curve(machine, speed)
    return RowTable(CurveRow, rows)


def _curve(machine: Machine, speed: float) -> list[CurveRow]:
    """By the affinity laws, the best flow moves with the speed and the best head with its square."""
    relative_flows = np.linspace(LEAST_X, MOST_X, _POINTS_PER_CURVE)
    flows = relative_flows * speed * machine.flow
    heads_m = relative_head(relative_flows) * speed**2 * machine.head_m
    return [
        CurveRow(model=machine.name, relative_speed=speed, flow=flow, head=head_m)
        for flow, head_m in zip(flows, heads_m, strict=True)
    ]
