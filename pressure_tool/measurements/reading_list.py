"""A list of readings: a row for each, with its sensor's ID and its value."""

import re
from collections.abc import Sequence

from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.measurements.entries import DATE_FIELD, TIME_FIELD, Entry
from pressure_tool.measurements.sensor_names import KIND_BY_WORD, sensor_named, unit_of
from pressure_tool.network.model import Network
from pressure_tool.tables.grid import Grid, Row
from pressure_tool.tables.headings import Field
from pressure_tool.tables.reader import Table, find_table

_FIELDS = (
    Field("id", "id|sensor|element|node|link|name|location", is_number=False),
    Field("value", "values?|readings?|measured|measurement|observed"),
    Field("kind", "kind|type|quantity|variable|parameter", required=False, is_number=False),
    Field("sigma", "sigma|sd|std|stdev|noise|uncertainty", required=False),
    Field("unit", "units?", required=False, is_number=False),
    TIME_FIELD,
    DATE_FIELD,
)
_LEAST_RELATIVE_SIGMA_SI = 1e-6  # in m or m³/s: a percentage of a reading of zero would be no noise at all


def find_list(grids: Sequence[Grid]) -> Table | None:
    """None if no sheet has the headings of a list."""
    return find_table(grids, _FIELDS)


def listed_entries(table: Table, network: Network) -> list[Entry]:
    """A row without a value is a gap."""
    entries = []
    for row in table.rows:
        value = table.optional(row, "value")
        if value is not None:
            entries.append(_entry(table, row, value, network))
    return entries


def _entry(table: Table, row: Row, value: float, network: Network) -> Entry:
    """`value` is in the unit in which it was written."""
    where = table.where(row)
    kind = _kind(table, row)
    written_unit = table.text(row, "unit") or table.heading("value").unit
    name = table.identifier(row, "id", network.node_index, network.link_index)
    sensor = sensor_named(network, name, kind, written_unit, where)
    unit = unit_of(network, sensor, written_unit, where)

    sigma = None
    if table.optional(row, "sigma") is not None:
        sigma = table.number(row, "sigma", above=0)
        if table.text(row, "sigma").endswith("%"):
            sigma = max(sigma * abs(value) * unit.factor, _LEAST_RELATIVE_SIGMA_SI)
        else:
            sigma_unit = table.heading("sigma").unit or unit.name
            sigma *= unit_of(network, sensor, sigma_unit, where).factor

    return Entry(row=row, sensor=sensor, unit=unit.name, value=value * unit.factor, sigma=sigma)


def _kind(table: Table, row: Row) -> SensorKind | None:
    """None where the row does not say. "Tank level" and "flow_rate" count as one word."""
    text = table.text(row, "kind")
    word = re.sub(r"[\W_]", "", text.lower())
    if not word:
        return None
    if word not in KIND_BY_WORD:
        raise table.fault(row, f"the kind '{text}' is unknown", "Write pressure, head, flow or level")
    return KIND_BY_WORD[word]
