"""The routes that a new tie may take: those that the user lists, or drawn ones."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import InputError
from pressure_tool.network import geometry
from pressure_tool.network.model import Network
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.emergency_connect.options import EmergencyConnectOptions
from pressure_tool.studies.emergency_connect.route_file import read_routes
from pressure_tool.studies.emergency_connect.search.new_routes import new_routes
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.site_map import SiteMap
from pressure_tool.studies.emergency_connect.search.ties import Route
from pressure_tool.studies.emergency_connect.search.zones import PressureZones

_USUAL_MAX_LENGTH_M = 500.0  # of a drawn route
_IN_DEGREES = "The coordinates are taken for degrees of longitude and latitude, since the pipes' lengths fit that."


class CandidateRoutes:
    """Steps change which zones need water and which could give it, so the routes are asked for by zones."""

    def __init__(self, scenario: Scenario, options: EmergencyConnectOptions, outage: Outage) -> None:
        network = outage.network
        self._listed: list[Route] = []
        self._site_map: SiteMap | None = None
        self.why_none_drawn: InputError | None = None  # to be told if the steps do not suffice

        self._max_length_m = np.inf if options.candidates else _USUAL_MAX_LENGTH_M
        if options.max_length is not None:
            self._max_length_m = network.units.positive(options.max_length, "length", "--max-length")

        if options.candidates:
            self._listed = read_routes(Path(options.candidates), scenario, outage)
        elif (ground := geometry.ground(network)) and ground.is_to_scale:
            self._site_map = SiteMap(network, ground.scale)
            if ground.is_geographic:
                scenario.warn_at_once([_IN_DEGREES])
        else:
            self.why_none_drawn = _lengths_unknown(network, has_coordinates=ground is not None)

        self._drawn: dict[PressureZones, list[Route]] = {}

    def between(self, zones: PressureZones) -> list[Route]:
        if not self._site_map:
            routes = (_downhill(route, zones) for route in self._listed if route.length_m <= self._max_length_m)
            return list(dict.fromkeys(routes))

        if zones not in self._drawn:
            splittable = _splittable(self._site_map.network)
            self._drawn[zones] = new_routes(self._site_map, zones, splittable, self._max_length_m)
        return self._drawn[zones]


def _downhill(route: Route, zones: PressureZones) -> Route:
    ends = zones.downhill(route.donor, route.receiver)
    return replace(route, donor=ends.donor, receiver=ends.receiver)


def _splittable(network: Network) -> Flags:
    closed = [link for link, status in network.fixed_status.items() if status == "CLOSED"]
    return ~np.isin(np.arange(network.link_count), [*closed, *network.controlled])


def _lengths_unknown(network: Network, has_coordinates: bool) -> InputError:
    cause = "it has no coordinates"
    if geometry.has_lengths_in_degrees(network):
        cause = "its pipes' lengths seem to be in degrees, like its coordinates"
    elif has_coordinates:
        cause = "its coordinates are schematic: they do not match the pipes' lengths"
    return InputError(
        f"{network.name}: the lengths of new ties are unknown, because {cause}. "
        "List possible routes with --candidates FILE, in columns from, to, length."
    )
