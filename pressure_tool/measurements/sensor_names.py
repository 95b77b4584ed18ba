"""From a name in a logger file to a sensor in the model, and from its unit to SI.

Throughout, `where` is the file and its line or column, for a message.
"""

from typing import NamedTuple

from pressure_tool.errors import InputError
from pressure_tool.hydraulics.sensors import Sensor, SensorKind
from pressure_tool.network.model import Network
from pressure_tool.units import Kind, is_unit

_WORDS_BY_KIND: dict[SensorKind, tuple[str, ...]] = {
    "pressure": ("pressure", "p", "press"),
    "head": ("head", "h", "hgl"),
    "flow": ("flow", "q", "flowrate", "discharge"),
    "level": ("level", "l", "tanklevel", "depth"),
}
KIND_BY_WORD = {word: kind for kind, words in _WORDS_BY_KIND.items() for word in words}


class ReadingUnit(NamedTuple):
    name: str
    factor: float  # the SI value of one


def sensor_named(network: Network, name: str, kind: SensorKind | None, unit: str, where: str) -> Sensor:
    """Without a `kind`, a junction gives a pressure, a tank a level and a link a flow. `unit` may be empty."""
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
    if node_kind == "reservoir":
        raise InputError(f"{unusable} Put its head into the model instead.")
    if node_kind == "junction" and kind == "level":
        raise InputError(f"{unusable} Give its pressure or its head.")

    if kind == "head":
        return Sensor(name, "head", node)
    if node_kind == "tank":
        return Sensor(name, "level", node)
    return Sensor(name, "pressure", node)


def unit_of(network: Network, sensor: Sensor, written: str, where: str) -> ReadingUnit:
    """The unit as it is `written`, or else the network file's."""
    quantity: Kind = "flow" if sensor.is_flow else "pressure"
    name = written or _files_own_unit(network, sensor)
    if not is_unit(name, quantity):
        example = network.units.name(quantity)
        raise InputError(f"{where}: '{name}' is not a unit of {quantity}. Write one such as {example}.")
    return ReadingUnit(name, network.units.factor(quantity, name))


def _files_own_unit(network: Network, sensor: Sensor) -> str:
    """Bare heads and levels are lengths, whatever the file's pressure unit."""
    if sensor.is_flow:
        return network.units.name("flow")
    if sensor.kind == "pressure":
        return network.units.name("pressure")
    return network.units.name("length")
