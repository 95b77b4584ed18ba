"""Reads a logger file in either layout, and keeps every reading in it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pressure_tool.errors import InputError
from pressure_tool.measurements.entries import Entry
from pressure_tool.measurements.reading_list import find_list, listed_entries
from pressure_tool.measurements.readings import PressureAndFlow, Readings
from pressure_tool.measurements.scada_export import exported_entries, find_export
from pressure_tool.measurements.settings import DEFAULT_FLOW_SIGMA, DEFAULT_PRESSURE_SIGMA, ReadingSettings
from pressure_tool.network.model import Network
from pressure_tool.tables.grid import read_grids
from pressure_tool.tables.reader import Table
from pressure_tool.tables.time_column import TimeColumn

_LEAST_SIGMA = PressureAndFlow(pressure=1e-5, flow=1e-8)  # in m and m³/s: the solver is no more exact


def read_readings(path: Path, network: Network, settings: ReadingSettings, warnings: list[str]) -> Readings:
    """From a list of readings or a SCADA export, as CSV or a workbook. Columns passed over are added to `warnings`."""
    grids = read_grids(path, settings.encoding)
    table = find_list(grids)
    if table is not None:
        entries = listed_entries(table, network)
    else:
        table = find_export(grids, network)
        entries = exported_entries(table, network, warnings)
    if not entries:
        raise InputError(f"{path}: it holds no readings. Fill in some values.")

    rows_by_line = {entry.row.line: entry.row for entry in entries}
    clock = TimeColumn.of(table, list(rows_by_line.values()), settings.date_order)
    series = _Series(entries, clock, default_sigmas(network, settings))
    for entry in entries:
        series.add(entry, table)

    return Readings(
        file_name=str(path),
        sensors=tuple(series.units),
        units=tuple(series.units.values()),
        clock=clock,
        seconds=series.seconds,
        values=series.values,
        sigma=series.sigma,
        sigma_is_stated=_sigma_is_stated(entries, settings),
    )


def default_sigmas(network: Network, settings: ReadingSettings) -> PressureAndFlow[float]:
    """The noise of a reading that states none, in m and m³/s."""
    pressure = settings.pressure_sigma or DEFAULT_PRESSURE_SIGMA
    flow = settings.flow_sigma or DEFAULT_FLOW_SIGMA
    return PressureAndFlow(
        pressure=network.units.positive(pressure, "pressure", "--pressure-sigma"),
        flow=network.units.positive(flow, "flow", "--flow-sigma"),
    )


def _sigma_is_stated(entries: Sequence[Entry], settings: ReadingSettings) -> PressureAndFlow[bool]:
    """One reading with a sigma counts for all of its kind."""
    with_sigma = {entry.sensor for entry in entries if entry.sigma is not None}
    return PressureAndFlow(
        pressure=settings.pressure_sigma is not None or any(not sensor.is_flow for sensor in with_sigma),
        flow=settings.flow_sigma is not None or any(sensor.is_flow for sensor in with_sigma),
    )


class _Series:
    """Arrays by time and sensor with room for these entries. They hold gaps until the entries are added."""

    def __init__(self, entries: Sequence[Entry], clock: TimeColumn | None, defaults: PressureAndFlow[float]) -> None:
        self._clock = clock
        self._default_sigma = defaults

        self.seconds = np.unique(list(clock.seconds.values())) if clock else np.zeros(1)
        self._step_at = {time: step for step, time in enumerate(self.seconds.tolist())}
        self.units = {entry.sensor: entry.unit for entry in entries}
        self._column_of = {sensor: column for column, sensor in enumerate(self.units)}

        shape = (len(self.seconds), len(self.units))
        self.values = np.full(shape, np.nan)
        self.sigma = np.full(shape, np.nan)

    def add(self, entry: Entry, table: Table) -> None:
        """A reading may be repeated, but not contradicted."""
        sensor = entry.sensor
        step = self._step_at[self._clock.seconds[entry.row.line]] if self._clock else 0
        column = self._column_of[sensor]

        earlier = self.values[step, column]
        if not np.isnan(earlier) and earlier != entry.value:
            cause = f"'{sensor.id}' already has another reading at this time"
            raise table.fault(entry.row, cause, "Keep one, or give each its time")

        sigma = entry.sigma or self._default_sigma.of(sensor)
        self.values[step, column] = entry.value
        self.sigma[step, column] = max(sigma, _LEAST_SIGMA.of(sensor))
