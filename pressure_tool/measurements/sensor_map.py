"""--sensors-map: what each SCADA tag is in the model."""

from pathlib import Path
from typing import NamedTuple

from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.measurements import words
from pressure_tool.network.model import Network
from pressure_tool.tables.cells import Row
from pressure_tool.tables.headings import Field
from pressure_tool.tables.reader import Table, read_table

_FIELDS = (
    Field("tag", "(?:scada )?tag(?: ?name)?|scada|logger|column|sensor|name", is_number=False),
    Field("id", "(?:model |epanet )?id|model|node|link|element|junction", is_number=False),
    Field("kind", words.KIND, required=False, is_number=False),
    Field("unit", words.UNIT, required=False, is_number=False),
    Field("sign", "sign|direction", required=False, is_number=False),
    Field("elevation", "elevation|elev|altitude|height|z", required=False),
)
_SIGNS = dict.fromkeys(("", "+", "1", "+1", "1.0", "forward", "positive"), 1) | dict.fromkeys(
    ("-", "−", "-1", "−1", "-1.0", "reverse", "reversed", "negative"), -1
)


class Tag(NamedTuple):
    """A row of the map."""

    id: str  # in the model; empty for a tag that is to be passed over
    kind: SensorKind | None = None
    unit: str = ""
    sign: int = 1
    elevation_m: float | None = None  # of the logger itself
    where: str = ""  # the file and the line


def read_sensor_map(path: Path, network: Network, encoding: str | None) -> dict[str, list[Tag]]:
    """By tag. A logger with several channels has a row for each kind."""
    table = read_table(path, _FIELDS, encoding)
    tags: dict[str, list[Tag]] = {}
    for row in table.rows:
        name = table.identifier(row, "tag")
        tag = _tag(table, row, network)
        others = tags.setdefault(name, [])
        if any(tag.kind == other.kind or None in (tag.kind, other.kind) for other in others):
            raise table.fault(row, f"the tag '{name}' is there twice", "Keep one row, or give each its kind")
        others.append(tag)
    return tags


def _tag(table: Table, row: Row, network: Network) -> Tag:
    if not table.text(row, "id"):
        return Tag("")
    name = table.identifier(row, "id", network.node_index, network.link_index)
    if name not in network.node_index and name not in network.link_index:
        raise network.unknown(name, "node or link", table.where(row))

    kind = table.text(row, "kind")
    if kind and words.stated_kind(kind) is None:
        raise table.fault(row, f"the kind '{kind}' is unknown", "Write pressure, head, flow, level or status")
    sign = table.text(row, "sign").lower()
    if sign not in _SIGNS:
        raise table.fault(row, f"the sign '{sign}' is unknown", "Write 1, or -1 for a meter that faces the other way")

    elevation_m = table.optional(row, "elevation")
    if elevation_m is not None:
        elevation_m *= table.factor("elevation", "length", network.units)
    return Tag(name, words.stated_kind(kind), table.text(row, "unit"), _SIGNS[sign], elevation_m, table.where(row))
