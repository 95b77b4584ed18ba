"""Readings from a list or a SCADA export."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import InputError
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.network.model import Network
from pressure_tool.studies.locate_leaks.options import FLOW_SIGMA, PRESSURE_SIGMA, LocateLeaksOptions
from pressure_tool.tables.grid import Grid, Row, read_grids
from pressure_tool.tables.numbers import ascii_digits
from pressure_tool.tables.reader import Field, Heading, Table, find_columns, find_table
from pressure_tool.tables.time_column import TimeColumn
from pressure_tool.units import Kind, is_unit

_TIME = Field("time", "time ?stamp|date ?time|date and time|time|hours?|t", required=False, is_number=False)
_DATE = Field("date", "date|day", required=False, is_number=False)
_LIST = (
    Field("id", "id|sensor|element|node|link|name|location", is_number=False),
    Field("value", "values?|readings?|measured|measurement|observed"),
    Field("kind", "kind|type|quantity|variable|parameter", required=False, is_number=False),
    Field("sigma", "sigma|sd|std|stdev|noise|uncertainty", required=False),
    Field("unit", "units?", required=False, is_number=False),
    _TIME,
    _DATE,
)
_LEAST_SIGMA = (1e-5, 1e-8)  # in m and m³/s: the solver is no more exact
_KINDS = {
    word: kind
    for kind, words in {
        "pressure": "pressure p press",
        "head": "head h hgl",
        "flow": "flow q flowrate discharge",
        "level": "level l tanklevel depth",
    }.items()
    for word in words.split()
}


@dataclass(frozen=True, eq=False)
class Readings:
    name: str
    sensors: tuple[Sensor, ...]
    clock: TimeColumn | None
    seconds: Floats  # on the readings' own clock, rising
    values: Floats  # SI, by time and sensor; NaN for a gap
    sigma: Floats
    sigma_is_stated: tuple[bool, bool]
    units: tuple[str, ...]  # in which each sensor was read


class _Entry(NamedTuple):
    row: Row
    sensor: Sensor
    unit: str
    value: float
    sigma: float | None


def read_readings(path: Path, network: Network, options: LocateLeaksOptions, warnings: list[str]) -> Readings:
    grids = read_grids(path, options.encoding)
    if table := find_table(grids, _LIST):
        entries = _listed(table, network)
    else:
        table = _export_table(grids, network)
        entries = _exported(table, network, warnings)
    if not entries:
        raise InputError(f"{path}: it holds no readings. Fill in some values.")
    order: Any = options.date_order
    rows = list({entry.row.line: entry.row for entry in entries}.values())
    clock = TimeColumn.of(table, rows, order)
    seconds = np.unique(list(clock.seconds.values())) if clock else np.zeros(1)
    units = {entry.sensor: entry.unit for entry in entries}
    places = {sensor: place for place, sensor in enumerate(units)}
    steps = {time: step for step, time in enumerate(seconds.tolist())}
    default = default_sigmas(network, options)
    stated = [options.pressure_sigma is not None, options.flow_sigma is not None]
    values, sigma = np.full((2, len(seconds), len(places)), np.nan)
    for entry in entries:
        at = steps[clock.seconds[entry.row.line]] if clock else 0, places[entry.sensor]
        if not np.isnan(values[at]) and values[at] != entry.value:
            raise table.fault(
                entry.row,
                f"'{entry.sensor.id}' already has another reading at this time",
                "Keep one, or give each its time",
            )
        values[at], sigma[at] = (
            entry.value,
            max(entry.sigma or default[entry.sensor.is_flow], _LEAST_SIGMA[entry.sensor.is_flow]),
        )
        stated[entry.sensor.is_flow] |= entry.sigma is not None
    return Readings(
        str(path), tuple(places), clock, seconds, values, sigma, (stated[0], stated[1]), tuple(units.values())
    )


def default_sigmas(network: Network, options: LocateLeaksOptions) -> tuple[float, float]:
    """Of a pressure and of a flow."""
    return (
        network.units.positive(options.pressure_sigma or PRESSURE_SIGMA, "pressure", "--pressure-sigma"),
        network.units.positive(options.flow_sigma or FLOW_SIGMA, "flow", "--flow-sigma"),
    )


def _listed(table: Table, network: Network) -> list[_Entry]:
    entries = []
    for row in table.rows:
        if (value := table.optional(row, "value")) is None:
            continue
        word = re.sub(r"[\W_]", "", table.text(row, "kind").lower())
        if word and word not in _KINDS:
            raise table.fault(
                row, f"the kind '{table.text(row, 'kind')}' is unknown", "Write pressure, head, flow or level"
            )
        unit = table.text(row, "unit") or table.heading("value").unit
        name = table.identifier(row, "id", network.node_index, network.link_index)
        sensor = _sensor(network, name, _KINDS.get(word), unit, table.where(row))
        factor, unit = _factor(network, sensor, unit, table.where(row))
        sigma = None if table.optional(row, "sigma") is None else table.number(row, "sigma", above=0)
        if sigma and table.text(row, "sigma").endswith("%"):
            sigma = max(sigma * abs(value) * factor, 1e-6)
        elif sigma:
            sigma *= _factor(network, sensor, table.heading("sigma").unit or unit, table.where(row))[0]
        entries.append(_Entry(row, sensor, unit, value * factor, sigma))
    return entries


def _named(network: Network, heading: Heading) -> tuple[str, str | None, str] | None:
    """The ID, kind and unit in a heading such as "J1", "J1 (bar)", "flow:P7" or "J1_pressure"."""

    def known(name: str) -> bool:
        return name in network.node_index or name in network.link_index

    if known(heading.text):
        return heading.text, None, ""
    name, unit, kind = heading.name, heading.unit, None
    if unit.lower() in _KINDS.keys() - {"h", "l"}:
        kind, unit = _KINDS[unit.lower()], ""
    for text in (name, ascii_digits(name)):
        if known(text):
            return text, kind, unit
        for gap in re.finditer(r"[\s:_.-]+", text):
            left, right = text[: gap.start()], text[gap.end() :]
            for word, rest in ((left, right), (right, left)):
                if word.lower() in _KINDS and known(rest):
                    return rest, _KINDS[word.lower()], unit
    alike = {other for other in (*network.node_ids, *network.link_ids) if other.casefold() == name.casefold()}
    return (alike.pop(), kind, unit) if len(alike) == 1 else None


def _export_table(grids: list[Grid], network: Network) -> Table:
    for grid in grids:
        for header, row in enumerate(grid.rows[:30]):
            sensors = [place for place, cell in enumerate(row.cells) if cell and _named(network, Heading.of(cell))]
            others = ["" if place in sensors else cell for place, cell in enumerate(row.cells)]
            columns = find_columns(others, (_TIME, _DATE)) or {}
            if sum(map(bool, row.cells)) > 1 and (sensors or columns):
                if not columns and 0 not in sensors and len(grid.rows) > header + 2:
                    columns = {"time": 0}
                numeric = [place for place in range(len(row.cells)) if place not in columns.values()]
                return Table(grid, header, columns, numeric)
    raise InputError(
        f"{grids[0].name}, line {grids[0].rows[0].line}: no header was found. Head the columns id, kind, value; "
        "or give a time column and a column for each sensor, headed by its ID."
    )


def _exported(table: Table, network: Network, warnings: list[str]) -> list[_Entry]:
    entries = []
    for place, heading in enumerate(table.headings):
        if place in (table.place_of("time"), table.place_of("date")) or not heading.text:
            continue
        where = f"{table.name}, column {place + 1}"
        named = _named(network, heading)
        if named is None and not any(
            ascii_digits(table.text(row, place)).lstrip("+-")[:1].isdigit() for row in table.rows
        ):
            warnings.append(f"The column '{heading.text}' holds no readings, and is passed over.")
            continue
        if named is None:
            raise network.unknown(heading.name, "node or link", where)
        name, kind, unit = (
            named[0],
            named[1],
            named[2] or heading.unit * is_unit(heading.unit) * (heading.name == named[0]),
        )
        sensor = _sensor(network, name, kind, unit, where)
        factor, unit = _factor(network, sensor, unit, where)
        values = [(row, table.optional(row, place)) for row in table.rows]
        found = [_Entry(row, sensor, unit, value * factor, None) for row, value in values if value is not None]
        if not found:
            warnings.append(f"Sensor '{name}' has no readings.")
        entries += found
    return entries


def _sensor(network: Network, name: str, kind: str | None, unit: str, place: str) -> Sensor:
    is_node, is_link = name in network.node_index, name in network.link_index
    if kind is None and is_node and is_link and not is_unit(unit):
        raise InputError(
            f"{place}: '{name}' names both a node and a link, and nothing says which is meant. Give its kind or its "
            f"unit, as in 'pressure {name}', 'flow {name}' or '{name} (m)'."
        )
    if kind == "flow" or (kind is None and is_link and (not is_node or is_unit(unit, "flow"))):
        return Sensor(name, "flow", network.find_link(name, place))
    if not is_node:
        raise network.unknown(name, "node" if kind else "node or link", place)
    node = network.node_index[name]
    what = network.node_kind(node)
    if what == "reservoir" or (what == "junction" and kind == "level"):
        remedy = "Put its head into the model instead" if what == "reservoir" else "Give its pressure or its head"
        raise InputError(f"{place}: '{name}' is a {what}, so this reading cannot be used. {remedy}.")
    return Sensor(name, "head" if kind == "head" else "level" if what == "tank" else "pressure", node)


def _factor(network: Network, sensor: Sensor, unit: str, place: str) -> tuple[float, str]:
    """To SI, and the unit's name. Bare heads and levels are lengths, whatever the file's pressure unit."""
    kind: Kind = "flow" if sensor.is_flow else "pressure"
    unit = unit or network.units.name(kind if sensor.kind == kind else "length")
    if not is_unit(unit, kind):
        raise InputError(f"{place}: '{unit}' is not a unit of {kind}. Write one such as {network.units.name(kind)}.")
    return network.units.factor(kind, unit), unit
