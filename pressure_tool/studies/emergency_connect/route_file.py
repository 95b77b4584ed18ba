"""The user's own routes for new ties, from the file of --candidates."""

from pathlib import Path

import numpy as np

from pressure_tool.network import geometry
from pressure_tool.network.model import Network
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.ties import Route
from pressure_tool.tables.cells import Row
from pressure_tool.tables.headings import Field
from pressure_tool.tables.prices import is_per_length, money_factor, priced_length_m
from pressure_tool.tables.reader import Table, read_table

_FIELDS = (
    Field("from", "from|from node|start|node ?1|donor", is_number=False),
    Field("to", "to|to node|end|node ?2|receiver", is_number=False),
    Field("length", "length|distance", required=False),
    Field("cost", "cost|price", required=False),
)
_LENGTH_DECIMALS = 2
_SHORTEST_ROUTE_M = 0.1


def read_routes(path: Path, scenario: Scenario, outage: Outage) -> list[Route]:
    """The end with more head is the donor, whichever column it stands in. A route that repeats is kept once."""
    network = outage.network
    table = read_table(path, _FIELDS, scenario.options.encoding)

    routes = []
    for row in table.rows:
        first = _junction(network, table, row, "from")
        second = _junction(network, table, row, "to")
        if first == second:
            raise table.fault(row, "the tie starts and ends at the same junction", "Correct one end")

        if table.optional(row, "length") is not None:
            length_m = table.number(row, "length", above=0) * table.factor("length", "length", network.units)
        else:
            length_m = _straight_line_m(network, first, second)
            if np.isnan(length_m):
                raise table.fault(
                    row, "it has no length, and the model's coordinates cannot give one", "Add the length"
                )
            scenario.warnings.append(f"Routes without a length in {path.name} are taken as straight lines.")

        ends = outage.zones.downhill(first, second)
        length_m = max(round(float(length_m), _LENGTH_DECIMALS), _SHORTEST_ROUTE_M)
        cost = _quoted_cost(network, table, row, length_m)
        routes.append(Route(donor=ends.donor, receiver=ends.receiver, length_m=length_m, quoted_cost=cost))
    return list(dict.fromkeys(routes))


def _junction(network: Network, table: Table, row: Row, column: str) -> int:
    name = table.identifier(row, column, network.node_index)
    return network.find_junction(name, table.where(row))


def _quoted_cost(network: Network, table: Table, row: Row, length_m: float) -> float | None:
    if table.optional(row, "cost") is None:
        return None
    total = table.number(row, "cost", least=0) * money_factor(table, "cost")
    return total * length_m / priced_length_m(table, "cost", network.units) if is_per_length(table, "cost") else total


def _straight_line_m(network: Network, first: int, second: int) -> float:
    """NaN where the drawing is not to scale, or lacks one of the junctions."""
    ground = geometry.ground(network)
    if not ground or not ground.is_to_scale:
        return np.nan

    points = geometry.coordinates(network)
    east_m, north_m = (points[first] - points[second]) * ground.scale
    return np.hypot(east_m, north_m)
