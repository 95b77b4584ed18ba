"""The service limits, from the options and from the user's table of limits by junction."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.errors import InputError, listing
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.network.model import Network
from pressure_tool.studies.common.carried import ListedLimits, carried_limits
from pressure_tool.studies.common.options.groups import CommonOptions
from pressure_tool.tables.cells import Row
from pressure_tool.tables.grid import read_grids
from pressure_tool.tables.headings import Field
from pressure_tool.tables.reader import Table, find_tables, no_header
from pressure_tool.units import Display

_FIELDS = (
    Field("min", "p?min|minimum|lower", required=False),
    Field("max", "p?max|maximum|upper", required=False),
    Field("node", "node|junction|id|name", is_number=False),
)


def listed_limits(network: Network, options: CommonOptions, warnings: list[str]) -> dict[int, ListedLimits]:
    """By junction: those of --limits, or else those that an earlier run wrote into the file."""
    if options.limits:
        return _read_limits(Path(options.limits), network, options.encoding, warnings)
    return {} if options.no_inherit else carried_limits(network)


def service_limits(
    network: Network,
    options: CommonOptions,
    by_junction: Mapping[int, ListedLimits],
    display: Display,
    warnings: list[str],
) -> Limits:
    low_m = network.units.parse(options.min_pressure, "pressure", "--min-pressure")
    high_m = math.inf
    if options.max_pressure is not None:
        high_m = network.units.parse(options.max_pressure, "pressure", "--max-pressure")
    if low_m < 0:
        raise InputError(f"--min-pressure: '{options.min_pressure}' is negative. Give zero or more.")

    holds = _where_limits_hold(network, options, warnings)
    min_m = np.where(holds, low_m, 0.0)
    max_m = np.where(holds, high_m, np.inf)
    for node, listed in by_junction.items():
        holds[node] = True
        min_m[node] = low_m if listed.min_m is None else listed.min_m
        max_m[node] = high_m if listed.max_m is None else listed.max_m

    if high_m <= low_m:
        raise _crossed("--max-pressure", low_m, high_m, display)
    if (max_m <= min_m).any():
        node = int(np.argmax(max_m <= min_m))
        raise _crossed(
            f"{options.limits or network.name}, junction '{network.node_ids[node]}'", min_m[node], max_m[node], display
        )
    return Limits(holds, min_m, max_m)


def _where_limits_hold(network: Network, options: CommonOptions, warnings: list[str]) -> Flags:
    holds = network.is_users_junction.copy()
    if options.limits_at == "demand" and network.has_demand.any():
        holds &= network.has_demand
        _warn_of_unused_demands(network, warnings)
    elif options.limits_at == "demand":
        warnings.append("No junction has a demand, so the limits hold at all junctions.")
    return holds


def _warn_of_unused_demands(network: Network, warnings: list[str]) -> None:
    with_base_demand = {demand.junction for demand in network.demands if demand.base_m3_per_s > 0}
    unused = [network.node_ids[node] for node in sorted(with_base_demand) if not network.has_demand[node]]
    if unused:
        warnings.append(
            f"The limits do not hold at junctions whose demand has a pattern of zeros: {listing(unused)}. "
            "If they have consumers, use --limits or --limits-at all."
        )


def _crossed(source: str, min_m: float, max_m: float, display: Display) -> InputError:
    return InputError(
        f"{source}: the maximum, {display.show(max_m, 'pressure')}, is not above the minimum, "
        f"{display.show(min_m, 'pressure')}. Change one of them."
    )


def _read_limits(path: Path, network: Network, encoding: str | None, warnings: list[str]) -> dict[int, ListedLimits]:
    """By junction, from every sheet that has limits. One may hold the minima, and another the maxima."""
    grids = read_grids(path, encoding)
    tables = find_tables(grids, _FIELDS, one_of=("min", "max"))
    if not tables and find_tables(grids, _FIELDS):
        raise InputError(f"{path}: there is no column of limits. Head one 'min' or 'max'.")
    if not tables:
        raise no_header(grids[0], _FIELDS)

    limits: dict[int, ListedLimits] = {}
    for table in tables:
        for row, name in zip(table.rows, _node_names(path, table, network, warnings), strict=True):
            is_source = network.node_index.get(name, 0) >= network.junction_count
            if not is_source:
                junction = network.find_junction(name, table.where(row))
                limits[junction] = _with_row(limits.get(junction, ListedLimits(None, None)), table, row, network)
    return limits


def _with_row(earlier: ListedLimits, table: Table, row: Row, network: Network) -> ListedLimits:
    name = table.text(row, "node")
    both = []
    for field, earlier_m in zip(("min", "max"), earlier, strict=True):
        limit_m = _pressure_m(table, row, field, network)
        if None not in (limit_m, earlier_m) and limit_m != earlier_m:
            raise table.fault(row, f"'{name}' already has other limits", "Keep one row for each junction")
        both.append(earlier_m if limit_m is None else limit_m)

    low_m, high_m = both
    if low_m is not None and (low_m < 0 or (high_m is not None and high_m <= low_m)):
        raise table.fault(row, f"the minimum of '{name}' is negative, or not below its maximum", "Correct it")
    return ListedLimits(low_m, high_m)


def _node_names(path: Path, table: Table, network: Network, warnings: list[str]) -> list[str]:
    """Under a heading such as "Node index", numbers that are not all IDs count the junctions from 1."""
    names = [table.identifier(row, "node", network.node_index) for row in table.rows]
    if "index" not in table.heading("node").words or set(names) <= network.node_index.keys():
        return names
    junctions = network.node_ids[: network.junction_count]
    by_number = {str(number): name for number, name in enumerate(junctions, 1)}
    if not set(names) <= by_number.keys():
        return names
    warnings.append(
        f"The node indices in {path.name} are not all IDs, and are read as places among the file's junctions."
    )
    return [by_number[name] for name in names]


def _pressure_m(table: Table, row: Row, field: str, network: Network) -> float | None:
    value = table.optional(row, field)
    return None if value is None else value * table.factor(field, "pressure", network.units)
