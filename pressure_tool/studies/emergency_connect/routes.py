"""The routes and the works that the options allow."""

from collections.abc import Collection
from functools import partial
from pathlib import Path

import numpy as np

from pressure_tool.errors import InputError
from pressure_tool.network import geometry
from pressure_tool.studies.common.named_links import link_or_source
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.duty import station_cost
from pressure_tool.studies.emergency_connect.options import EmergencyConnectOptions
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.tie_plans import Works
from pressure_tool.studies.emergency_connect.search.tie_routes import Route, closed_routes, new_routes
from pressure_tool.tables.reader import Field, read_table
from pressure_tool.units import INCH

_FIELDS = (
    Field("from", "from|from node|start|node ?1|donor", is_number=False),
    Field("to", "to|to node|end|node ?2|receiver", is_number=False),
    Field("length", "length|distance", required=False),
    Field("cost", "cost|price", required=False),
)


def works_for(scenario: Scenario, options: EmergencyConnectOptions) -> Works:
    units, law = scenario.network.units, scenario.network.settings.headloss
    sizes = [units.positive(each, "diameter", "--diameters") for each in options.diameters]
    if sizes and not 0.01 <= min(sizes) <= max(sizes) <= 5:
        raise InputError(f"--diameters: sizes must be from 10 mm to 5 m. Bare numbers are in {units.name('diameter')}.")
    usual = (
        [INCH * each for each in (3, 4, 6, 8, 10, 12)] if units.system == "us" else [0.08, 0.1, 0.15, 0.2, 0.25, 0.3]
    )
    roughness = {"H-W": 130.0, "D-W": round(0.1 / units.factor("length"), 3), "C-M": 0.011}[law]
    return Works(
        diameters_m=tuple(sorted(set(sizes or usual))),
        roughness=options.tie_roughness or roughness,
        max_velocity=units.positive(options.max_velocity, "velocity", "--max-velocity"),
        most_ties=options.ties,
        service_pressure_m=scenario.min_pressure_m,
        cost_per_m=lambda diameter_m: options.tie_cost + options.tie_cost_per_mm * 1000 * diameter_m,
        station_cost=partial(station_cost, options),
    )


def routes_for(
    scenario: Scenario, options: EmergencyConnectOptions, outage: Outage, out: Collection[int]
) -> tuple[list[Route], InputError | None]:
    """The routes, and the reason why new ones could not be drawn, if so."""
    network = outage.model.network
    kept_shut = {*out, *(link for name in options.close for link in link_or_source(network, name, "--close"))}
    closed = [link for link, status in network.fixed_status.items() if status == "CLOSED"]
    openable = sorted(set(closed) - kept_shut - network.controlled - network.pumps.keys())
    routes = closed_routes(network, outage.need, openable)
    most_m = (
        None if options.max_length is None else network.units.positive(options.max_length, "length", "--max-length")
    )
    if options.candidates:
        listed = _listed(Path(options.candidates), scenario, outage)
        return routes + [route for route in listed if route.length_m <= (most_m or np.inf)], None
    ground = geometry.ground(network)
    if not ground or not ground.is_to_scale:
        cause = (
            "its coordinates are schematic: they do not match the pipes' lengths" if ground else "it has no coordinates"
        )
        return routes, InputError(
            f"{network.name}: the lengths of new ties are unknown, because {cause}. "
            "List possible routes with --candidates FILE, in columns from, to, length."
        )
    splittable = ~np.isin(np.arange(network.link_count), [*closed, *network.controlled])
    return routes + new_routes(network, outage.need, ground.scale, splittable, most_m or 500.0), None


def _listed(path: Path, scenario: Scenario, outage: Outage) -> list[Route]:
    network, table = outage.model.network, read_table(path, _FIELDS, scenario.options.encoding)
    routes = []
    for row in table.rows:
        first, second = (
            network.find_junction(table.identifier(row, end, network.node_index), table.where(row))
            for end in ("from", "to")
        )
        if first == second:
            raise table.fault(row, "the tie starts and ends at the same junction", "Correct one end")
        if table.optional(row, "length") is not None:
            length = table.number(row, "length", above=0) * table.factor("length", "length", network.units)
        else:
            ground, points = geometry.ground(network), geometry.coordinates(network)
            length = (
                np.hypot(*(points[first] - points[second]) * ground.scale) if ground and ground.is_to_scale else np.nan
            )
            if np.isnan(length):
                raise table.fault(
                    row, "it has no length, and the model's coordinates cannot give one", "Add the length"
                )
            scenario.warnings.append(f"Routes without a length in {path.name} are taken as straight lines.")
        cost = None if table.optional(row, "cost") is None else table.number(row, "cost", least=0)
        routes.append(Route(*outage.need.oriented(first, second), max(round(float(length), 2), 0.1), cost=cost))
    return list(dict.fromkeys(routes))
