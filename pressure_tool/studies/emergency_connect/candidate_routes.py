"""The routes that a tie may take: through closed links, and either those that the user lists or drawn ones."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pressure_tool.errors import InputError
from pressure_tool.network import geometry
from pressure_tool.network.model import Network
from pressure_tool.studies.common.named_links import link_or_source
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.emergency_connect.options import EmergencyConnectOptions
from pressure_tool.studies.emergency_connect.route_file import read_routes
from pressure_tool.studies.emergency_connect.search.new_routes import new_routes
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.site_map import SiteMap
from pressure_tool.studies.emergency_connect.search.ties import Route

_USUAL_MAX_LENGTH_M = 500.0  # of a drawn route


class CandidateRoutes(NamedTuple):
    routes: list[Route]
    why_none_drawn: InputError | None = None  # to be raised if the closed links do not suffice


def candidate_routes(
    scenario: Scenario, options: EmergencyConnectOptions, outage: Outage, out_of_service: Collection[int]
) -> CandidateRoutes:
    """The links of the outage, and those of --close, stay shut."""
    network = outage.network
    kept_shut = set(out_of_service)
    for name in options.close:
        kept_shut.update(link_or_source(network, name, "--close"))
    through_closed_links = _through_closed_links(outage, kept_shut)

    max_length_m = None
    if options.max_length is not None:
        max_length_m = network.units.positive(options.max_length, "length", "--max-length")

    if options.candidates:
        listed = read_routes(Path(options.candidates), scenario, outage)
        short_enough = [route for route in listed if route.length_m <= (max_length_m or np.inf)]
        return CandidateRoutes(through_closed_links + short_enough)

    ground = geometry.ground(network)
    if not ground or not ground.is_to_scale:
        return CandidateRoutes(through_closed_links, _lengths_unknown(network, has_coordinates=ground is not None))

    splittable = ~np.isin(np.arange(network.link_count), [*_closed_links(network), *network.controlled])
    drawn = new_routes(SiteMap(network, ground.scale), outage.zones, splittable, max_length_m or _USUAL_MAX_LENGTH_M)
    return CandidateRoutes(through_closed_links + drawn)


def _closed_links(network: Network) -> set[int]:
    return {link for link, status in network.fixed_status.items() if status == "CLOSED"}


def _through_closed_links(outage: Outage, kept_shut: set[int]) -> list[Route]:
    """Pipes and valves without controls, with at least one end in a zone that needs water."""
    network = outage.network
    zones = outage.zones
    openable = _closed_links(network) - kept_shut - network.controlled - network.pumps.keys()

    routes = []
    for link in sorted(openable):
        ends = zones.downhill(int(network.start[link]), int(network.end[link]))
        if zones.needs_supply[ends.receiver] or zones.needs_supply[ends.donor]:
            routes.append(Route(donor=ends.donor, receiver=ends.receiver, length_m=0.0, closed_link=link))
    return routes


def _lengths_unknown(network: Network, has_coordinates: bool) -> InputError:
    cause = "it has no coordinates"
    if has_coordinates:
        cause = "its coordinates are schematic: they do not match the pipes' lengths"
    return InputError(
        f"{network.name}: the lengths of new ties are unknown, because {cause}. "
        "List possible routes with --candidates FILE, in columns from, to, length."
    )
