"""The sensors that are in place, and the junctions that can take one more."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.errors import InputError, counted, listing
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.network.model import Network
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.place_sensors.options import PlaceSensorsOptions
from pressure_tool.tables.id_lists import Listed, listed_ids

# The second count only in a table that has none of the first: beside a node, a logger's column holds its own name.
_HEADINGS = ("nodes?|junctions?|id", "sensors?|loggers?|candidates?|existing|name")
_WORDS_FOR_A_METER = ("flow", "meter", "link", "pipe")


def existing_sensors(scenario: Scenario, options: PlaceSensorsOptions) -> list[Sensor]:
    """A tank's or a reservoir's level is known already, so it is passed over."""
    if options.existing is None:
        return []
    network = scenario.network
    listed = _listed(Path(options.existing), network.link_index | network.node_index, options.encoding)
    sensors = dict.fromkeys(_sensor(network, each) for each in listed)
    return [sensor for sensor in sensors if sensor.is_flow or sensor.index < network.junction_count]


def free_candidates(scenario: Scenario, options: PlaceSensorsOptions, existing: list[Sensor], is_wet: Flags) -> Ints:
    """Those without a logger, and under pressure. Refuses too few."""
    network = scenario.network
    is_allowed = network.is_users_junction.copy()
    if options.candidates is not None:
        listed = _listed(Path(options.candidates), network.node_index, options.encoding)
        named = [network.find_junction(each.id, each.where) for each in listed]
        is_allowed = np.isin(np.arange(network.junction_count), named)
        if dry := [network.node_ids[junction] for junction in np.flatnonzero(is_allowed & ~is_wet)]:
            scenario.warnings.append(f"Without pressure in the model, and so no candidates: {listing(dry)}.")
    is_allowed[[sensor.index for sensor in existing if not sensor.is_flow]] = False

    candidates = np.flatnonzero(is_allowed & is_wet)
    if options.sensor_count() > len(candidates):
        source = "the network" if options.candidates is None else Path(options.candidates)
        raise InputError(
            f"--sensors: {options.sensors} is more than the candidates: {source} has "
            f"{counted(len(candidates), 'junction')} with pressure and no logger yet. Ask for that many at most."
        )
    return candidates


def _listed(path: Path, known: dict[str, int], encoding: str | None) -> list[Listed]:
    with suppress(InputError):
        listed = list(listed_ids(path, _HEADINGS[0], known, encoding))
        if listed[0].id in known:
            return listed
    return list(listed_ids(path, "|".join(_HEADINGS), known, encoding))


def _sensor(network: Network, listed: Listed) -> Sensor:
    """An ID that both a node and a link have is the node's, unless its kind says otherwise."""
    is_a_meter = any(word in listed.kind.lower() for word in _WORDS_FOR_A_METER)
    if is_a_meter or (listed.id in network.link_index and listed.id not in network.node_index):
        return Sensor(listed.id, "flow", network.find_link(listed.id, listed.where))
    if listed.id not in network.node_index:
        raise network.unknown(listed.id, "node or link", listed.where)
    return Sensor(listed.id, "pressure", network.node_index[listed.id])
