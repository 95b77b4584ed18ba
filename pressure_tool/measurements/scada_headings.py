"""The sensor that a column's heading names, such as "J1", "J1 (bar)", "flow:P7" or "J1_pressure"."""

import re
from typing import NamedTuple

from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.measurements.sensor_names import KIND_BY_WORD
from pressure_tool.network.model import Network
from pressure_tool.tables.headings import Heading
from pressure_tool.tables.numbers import ascii_digits
from pressure_tool.units import is_unit

_SEPARATOR = re.compile(r"[\s:_.-]+")
_UNIT_LIKE_WORDS = ("h", "l")  # in brackets they may be hours and litres, not a head and a level


class SensorHeading(NamedTuple):
    id: str  # as the model spells it
    kind: SensorKind | None  # None where the heading does not say
    unit: str  # empty where it does not say


def sensor_heading(network: Network, heading: Heading) -> SensorHeading | None:
    """None if the heading names no node or link. The most literal reading of it wins."""
    if _is_id(network, heading.text):
        return SensorHeading(heading.text, None, _unit_from_row_below(heading))

    kind = None
    unit = heading.unit
    if unit.lower() in KIND_BY_WORD and unit.lower() not in _UNIT_LIKE_WORDS:  # as in "J1 (pressure)"
        kind = KIND_BY_WORD[unit.lower()]
        unit = ""

    for name in (heading.name, ascii_digits(heading.name)):
        if _is_id(network, name):
            return SensorHeading(name, kind, unit)
        with_kind = _id_beside_kind(network, name, unit)
        if with_kind:
            return with_kind

    respelled = _id_in_other_case(network, heading.name)
    if respelled is None:
        return None
    return SensorHeading(respelled, kind, unit)


def _is_id(network: Network, name: str) -> bool:
    return name in network.node_index or name in network.link_index


def _unit_from_row_below(heading: Heading) -> str:
    """For a heading that is an ID as a whole. In an ID such as "J1_m", the ending is no unit."""
    is_part_of_id = heading.name != heading.text
    if is_part_of_id or not is_unit(heading.unit):
        return ""
    return heading.unit


def _id_beside_kind(network: Network, name: str, unit: str) -> SensorHeading | None:
    """The word for the kind may stand before the ID or after it, and the ID may hold separators of its own."""
    for separator in _SEPARATOR.finditer(name):
        left = name[: separator.start()]
        right = name[separator.end() :]
        for word, rest in ((left, right), (right, left)):
            if word.lower() in KIND_BY_WORD and _is_id(network, rest):
                return SensorHeading(rest, KIND_BY_WORD[word.lower()], unit)
    return None


def _id_in_other_case(network: Network, name: str) -> str | None:
    """None unless exactly one ID differs from the name only in upper and lower case."""
    all_ids = network.node_ids + network.link_ids
    alike = {other for other in all_ids if other.casefold() == name.casefold()}
    return alike.pop() if len(alike) == 1 else None
