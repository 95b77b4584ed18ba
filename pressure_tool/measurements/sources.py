"""From a name in a logger file to a sensor in the model, and from its values to SI.

Throughout, `where` is the file and its line or column, for a message.
"""

from typing import NamedTuple

from pressure_tool.errors import InputError
from pressure_tool.hydraulics.sensors import Sensor, SensorKind
from pressure_tool.measurements.sensor_map import Tag
from pressure_tool.network.model import Network
from pressure_tool.units import HEADS_ABOVE_DATUM, Kind, is_unit


class Source(NamedTuple):
    """A sensor as a file has it. In SI, a value is `factor` times the one that is written, plus `offset_m`."""

    sensor: Sensor
    unit: str
    factor: float
    offset_m: float = 0.0


class Stated(NamedTuple):
    """What a file says of some readings. The hints are from its title, and count where nothing else does."""

    kind: SensorKind | None = None
    unit: str = ""
    hinted_kind: SensorKind | None = None
    hinted_units: tuple[str, ...] = ()


def source_of(network: Network, tag: Tag, stated: Stated, where: str) -> Source:
    """The map's word counts before the file's."""
    where = tag.where or where
    unit = tag.unit or stated.unit
    kind = tag.kind or stated.kind or _hinted_kind(network, tag.id, unit, stated)
    if kind == "status":
        return Source(Sensor(tag.id, kind, network.find_link(tag.id, where)), unit="", factor=1.0)
    if kind in ("pressure", "level") and tag.elevation_m is not None and _is_reservoir(network, tag.id):
        source = source_of(
            network, tag._replace(kind="head"), stated._replace(unit=unit or network.units.name("pressure")), where
        )
        return source._replace(offset_m=tag.elevation_m)
    sensor = _sensor_named(network, tag.id, kind, unit, where)

    hinted = (each for each in stated.hinted_units if is_unit(each, _quantity(sensor)))
    unit = unit or next(hinted, "") or _files_own_unit(network, sensor)
    return Source(sensor, unit, tag.sign * unit_factor(network, sensor, unit, where), _offset_m(network, sensor, tag))


def _is_reservoir(network: Network, name: str) -> bool:
    return name in network.node_index and network.node_kind(network.node_index[name]) == "reservoir"


def _hinted_kind(network: Network, name: str, unit: str, stated: Stated) -> SensorKind | None:
    """Only one that the element can have, and that the unit does not contradict."""
    if (unit or "".join(stated.hinted_units[:1])).lower().replace(" ", "").replace(".", "") in HEADS_ABOVE_DATUM:
        return "head" if name in network.node_index else None
    kind = stated.hinted_kind
    if kind is None or (is_unit(unit) and is_unit(unit, "flow") != (kind == "flow")):
        return None
    if kind == "flow":
        return kind if name in network.link_index else None
    if _is_reservoir(network, name):
        return None
    return ("head" if kind == "head" else "pressure") if name in network.node_index else None


def _offset_m(network: Network, sensor: Sensor, tag: Tag) -> float:
    """A logger that stands above its node reads that much less."""
    if tag.elevation_m is None or sensor.kind not in ("pressure", "level"):
        return 0.0
    return tag.elevation_m - sensor.datum_m(network)


def _sensor_named(network: Network, name: str, kind: SensorKind | None, unit: str, where: str) -> Sensor:
    """Without a `kind`, a junction gives a pressure, a tank a level, a reservoir a head and a link a flow. `unit` may be empty."""
    kind_is_flow = kind == "flow"
    if kind_is_flow or (kind is None and _means_a_link(network, name, unit, where)):
        return Sensor(name, "flow", network.find_link(name, where))
    return _sensor_at_node(network, name, kind, where)


def _means_a_link(network: Network, name: str, unit: str, where: str) -> bool:
    """EPANET lets a node and a link share an ID. Only the unit can then tell them apart."""
    if name not in network.link_index:
        return False
    if name not in network.node_index:
        return True
    if not is_unit(unit):
        raise InputError(
            f"{where}: '{name}' names both a node and a link, and nothing says which is meant. Give its kind or its "
            f"unit, as in 'pressure {name}', 'flow {name}' or '{name} (m)'."
        )
    return is_unit(unit, "flow")


def _sensor_at_node(network: Network, name: str, kind: SensorKind | None, where: str) -> Sensor:
    if name not in network.node_index:
        raise network.unknown(name, "node" if kind else "node or link", where)
    node = network.node_index[name]
    node_kind = network.node_kind(node)

    unusable = f"{where}: '{name}' is a {node_kind}, so this reading cannot be used."
    if node_kind == "reservoir" and kind in ("pressure", "level"):
        raise InputError(f"{unusable} Give its head, or the logger's elevation in --sensors-map.")
    if node_kind == "junction" and kind == "level":
        raise InputError(f"{unusable} Give its pressure or its head.")

    if kind == "head" or node_kind == "reservoir":
        return Sensor(name, "head", node)
    if node_kind == "tank":
        return Sensor(name, "level", node)
    return Sensor(name, "pressure", node)


def _quantity(sensor: Sensor) -> Kind:
    return "flow" if sensor.is_flow else "pressure"


def unit_factor(network: Network, sensor: Sensor, unit: str, where: str) -> float:
    """The SI value of one."""
    quantity = _quantity(sensor)
    if sensor.kind == "level" and is_unit(unit, "diameter"):
        return network.units.factor("diameter", unit)
    if not is_unit(unit, quantity):
        example = network.units.name(quantity)
        raise InputError(f"{where}: '{unit}' is not a unit of {quantity}. Write one such as {example}.")
    return network.units.factor(quantity, unit)


def _files_own_unit(network: Network, sensor: Sensor) -> str:
    """Bare heads and levels are lengths, whatever the file's pressure unit."""
    if sensor.is_flow:
        return network.units.name("flow")
    if sensor.kind == "pressure":
        return network.units.name("pressure")
    return network.units.name("length")
