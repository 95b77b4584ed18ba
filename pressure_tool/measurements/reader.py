"""Reads logger files of any layout into one table of good readings, and counts the bad ones."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pressure_tool.errors import InputError, counted
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements import merging
from pressure_tool.measurements.clock import Clock
from pressure_tool.measurements.false_values import mark_false_values
from pressure_tool.measurements.files import date_orders, layouts_of
from pressure_tool.measurements.gaps import Gap, SensorGaps, gaps_in_words
from pressure_tool.measurements.model_clock import demand_at, model_times_s
from pressure_tool.measurements.one_clock import on_one_clock
from pressure_tool.measurements.readings import PressureAndFlow, Readings
from pressure_tool.measurements.sensor_map import read_sensor_map
from pressure_tool.measurements.sensor_names import SensorNames
from pressure_tool.measurements.series import Series
from pressure_tool.measurements.settings import DEFAULT_FLOW_SIGMA, DEFAULT_PRESSURE_SIGMA, Habits, ReadingSettings
from pressure_tool.measurements.sheet_reader import Reading, SheetReader
from pressure_tool.measurements.stuck import stuck_readings
from pressure_tool.measurements.unmatched import about_unmatched
from pressure_tool.network.model import Network
from pressure_tool.tables.times import DateOrder

_ORDER_BY_DAY_FIRST: dict[bool | None, DateOrder] = {True: "dmy", False: "mdy"}
_LEAST_SIGMA = PressureAndFlow(pressure=1e-5, flow=1e-8)  # in m and m³/s: the solver is no more exact


def read_readings(
    paths: Path | Sequence[Path], network: Network, settings: ReadingSettings, warnings: list[str]
) -> Readings:
    """From files and folders. All that is passed over or assumed is added to `warnings`."""
    paths = [paths] if isinstance(paths, Path) else paths
    name = name_of(paths)
    said: list[str] = []
    by_sensor, clock, _ = series_by_sensor(paths, name, network, settings, said)

    counts: dict[Sensor, Counter[Gap]] = {}
    for sensor, parts in by_sensor.items():
        if sensor.kind != "status":
            mark_false_values(network, sensor, parts)
        by_gap = np.bincount(np.concatenate([series.gaps for series in parts]), minlength=len(Gap))
        counts[sensor] = Counter(dict(zip(Gap, by_gap.tolist(), strict=True)))
    if not any(each[Gap.NONE] for each in counts.values()):
        about_them = gaps_in_words([SensorGaps.of(sensor, 0, each) for sensor, each in counts.items()])
        raise InputError(f"{name}: it holds no readings that are good. {about_them[0]}")

    readings = _tabulated(name, by_sensor, clock, network, settings, said)
    readings = _without_stuck(readings, network, settings, counts)
    good = dict(zip(readings.sensors, np.count_nonzero(~np.isnan(readings.values), axis=0).tolist(), strict=True))
    gaps = tuple(SensorGaps.of(sensor, good.get(sensor, 0), each) for sensor, each in counts.items())
    warnings += [*dict.fromkeys(said), *gaps_in_words(gaps)]
    return replace(readings, gaps=gaps)


def name_of(paths: Sequence[Path]) -> str:
    """For a message."""
    return str(paths[0]) if len(paths) == 1 else f"{paths[0]} and {counted(len(paths) - 1, 'other')}"


def default_sigmas(network: Network, settings: ReadingSettings) -> PressureAndFlow[float]:
    """The noise of a reading that states none, in m and m³/s."""
    pressure = settings.pressure_sigma or DEFAULT_PRESSURE_SIGMA
    flow = settings.flow_sigma or DEFAULT_FLOW_SIGMA
    return PressureAndFlow(
        pressure=network.units.positive(pressure, "pressure", "--pressure-sigma"),
        flow=network.units.positive(flow, "flow", "--flow-sigma"),
    )


def series_by_sensor(
    paths: Sequence[Path], name: str, network: Network, settings: ReadingSettings, warnings: list[str]
) -> tuple[dict[Sensor, list[Series]], Clock | None, Habits]:
    """As the files have them, but on one clock."""
    tags = read_sensor_map(settings.sensors_map, network, settings.encoding) if settings.sensors_map else {}
    reading = Reading(
        names=SensorNames(network, tags), warnings=warnings, earlier_good_codes=settings.habits.good_codes
    )
    layouts = layouts_of(paths, reading.names, settings, warnings)
    usual_order = _ORDER_BY_DAY_FIRST.get(settings.habits.day_first)
    orders = [order or usual_order for order in date_orders(layouts, settings.date_order)]

    all_series = []
    for layout, order in zip(layouts, orders, strict=True):
        all_series += SheetReader(layout, order, reading).read()
    warnings += about_unmatched(reading.unmatched, reading.names, has_others=bool(all_series))
    if not all_series:
        raise InputError(f"{name}: it holds no readings. Fill in some values.")

    by_sensor: dict[Sensor, list[Series]] = {}
    for series in all_series:
        by_sensor.setdefault(series.source.sensor, []).append(series)
    habits = Habits(
        day_first=None if orders[0] is None else orders[0] == "dmy",
        good_codes=settings.habits.good_codes or tuple(sorted(reading.good_codes)),
    )
    return by_sensor, on_one_clock(all_series, settings, orders[0], warnings), habits


def _tabulated(
    name: str,
    by_sensor: dict[Sensor, list[Series]],
    clock: Clock | None,
    network: Network,
    settings: ReadingSettings,
    warnings: list[str],
) -> Readings:
    """Empties `by_sensor` as it goes, to spare memory."""
    units = {sensor: parts[-1].source.unit for sensor, parts in by_sensor.items()}
    traces = {sensor: merging.trace_of(sensor, by_sensor.pop(sensor), clock, warnings) for sensor in units}
    sensors = tuple(sensor for sensor, trace in traces.items() if len(trace.seconds))
    seconds, values, sigma = merging.merged(merging.in_step([traces.pop(each) for each in sensors], warnings), name)

    # One reading with a sigma counts for all of its kind.
    with_sigma = [sensor for sensor, column in zip(sensors, sigma.T, strict=True) if not np.isnan(column).all()]
    defaults = default_sigmas(network, settings)
    for sensor, own_values, own_sigma in zip(sensors, values.T, sigma.T, strict=True):
        filled = np.maximum(np.nan_to_num(own_sigma, nan=defaults.of(sensor)), _LEAST_SIGMA.of(sensor))
        own_sigma[:] = np.where(np.isnan(own_values), np.nan, filled)

    return Readings(
        file_name=name,
        sensors=sensors,
        units=tuple(units[sensor] for sensor in sensors),
        clock=clock,
        seconds=seconds,
        values=values,
        sigma=sigma,
        sigma_is_stated=PressureAndFlow(
            pressure=settings.pressure_sigma is not None or any(not sensor.is_flow for sensor in with_sigma),
            flow=settings.flow_sigma is not None or any(sensor.is_flow for sensor in with_sigma),
        ),
    )


def _without_stuck(
    readings: Readings, network: Network, settings: ReadingSettings, counts: Mapping[Sensor, Counter[Gap]]
) -> Readings:
    """They are added to the `counts`. A time at which all loggers were stuck is dropped."""
    demand = demand_at(network, model_times_s(readings, network, settings.model_start, warnings=[]))
    for column, steps in list(stuck_readings(network, readings.sensors, readings.values, demand)):
        counts[readings.sensors[column]][Gap.STUCK] += len(steps)
        readings.values[steps, column] = np.nan
        readings.sigma[steps, column] = np.nan

    is_read = ~np.isnan(readings.values).all(axis=1)
    if is_read.all():
        return readings
    return replace(
        readings, seconds=readings.seconds[is_read], values=readings.values[is_read], sigma=readings.sigma[is_read]
    )
