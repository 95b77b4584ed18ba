"""Users' tables that several studies read: limits, demand patterns and lists of links."""

import math
from pathlib import Path

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import InputError
from pressure_tool.network.model import Network
from pressure_tool.tables.grid import read_grids
from pressure_tool.tables.numbers import ascii_digits
from pressure_tool.tables.reader import Field, Table, find_table, no_header, read_table
from pressure_tool.tables.times import read_moment
from pressure_tool.units import DAY, HOUR, clock

_LIMITS = (
    Field("min", "p?min|minimum|lower", required=False),
    Field("max", "p?max|maximum|upper", required=False),
    Field("node", "node|junction|id|name", is_number=False),
)
_PATTERN = (
    Field("factor", "factors?|multipliers?|value|demand|pattern|coefficient"),
    Field("hour", "hours?|time|h|hr|clock", required=False, is_number=False),
)
_LINKS = (Field("link", "links?|pipes?|id|candidates?|name", is_number=False),)


def read_limits(
    path: Path, network: Network, encoding: str | None, warnings: list[str]
) -> dict[int, tuple[float | None, float | None]]:
    """The minimum and the maximum in metres, by junction. Rows for tanks and reservoirs are passed over."""
    table = read_table(path, _LIMITS, encoding)
    if not table.has("min") and not table.has("max"):
        raise InputError(f"{path}: there is no column of limits. Head one 'min' or 'max'.")
    limits: dict[int, tuple[float | None, float | None]] = {}
    names = [table.identifier(row, "node", network.node_index) for row in table.rows]
    junctions = network.node_ids[: network.junction_count]
    by_place = dict(zip(map(str, range(1, len(junctions) + 1)), junctions, strict=True))
    if (
        "index" in table.heading("node").words
        and not set(names) <= network.node_index.keys()
        and set(names) <= by_place.keys()
    ):
        names = [by_place[name] for name in names]
        warnings.append(
            f"The node indices in {path.name} are not all IDs, and are read as places among the file's junctions."
        )
    for row, name in zip(table.rows, names, strict=True):
        if network.node_index.get(name, 0) >= network.junction_count:
            continue
        low, high = (
            None
            if (value := table.optional(row, field)) is None
            else value * table.factor(field, "pressure", network.units)
            for field in ("min", "max")
        )
        if low is not None and (low < 0 or (high is not None and high <= low)):
            raise table.fault(row, f"the minimum of '{name}' is negative, or not below its maximum", "Correct it")
        if limits.setdefault(network.find_junction(name, table.where(row)), (low, high)) != (low, high):
            raise table.fault(row, f"'{name}' already has other limits", "Keep one row for each junction")
    return limits


def read_day_pattern(path: Path, encoding: str | None) -> tuple[int, Floats]:
    """The step in seconds, and a factor for each step from midnight."""
    grids = read_grids(path, encoding)
    table = find_table(grids, _PATTERN)
    first = grids[0].rows[0].cells
    if table is None and len(first) <= 2 and ascii_digits(first[-1])[:1].isdigit():
        table = Table(
            grids[0], -1, dict(zip(("factor", "hour"), range(len(first))[::-1], strict=False)), [len(first) - 1]
        )
    if table is None:
        raise no_header(grids[0], _PATTERN)
    factors = np.array([table.number(row, "factor", least=0) for row in table.rows])
    times = np.arange(len(factors)) * DAY / len(factors)
    if table.has("hour"):
        for place, row in enumerate(table.rows):
            try:
                moment = read_moment(table.text(row, "hour"), "dmy")
            except ValueError as error:
                raise table.fault(
                    row, f"'{table.text(row, 'hour')}' {error}", "Write hours as 6, 6.5 or 6:30"
                ) from None
            times[place] = round((moment.seconds % DAY if moment.dated else moment.seconds) / 60) * 60
        order = np.argsort(times, kind="stable")
        times, factors = times[order], factors[order]
        if times[0] == 0 and times[-1] == DAY:
            times, factors = times[:-1], factors[:-1]
        elif times[-1] == DAY and len(set(np.diff(times, prepend=0))) == 1:
            times = times - times[0]  # hours counted 1 to 24 name the end of their interval
    steps = np.diff(times, append=DAY)
    if times[0] != 0 or steps.min() <= 0 or (times % 1).any():
        raise InputError(f"{path}: the times must start at 0:00, not repeat, and stay within a day. Correct them.")
    step = math.gcd(*steps.astype(int).tolist())
    if len(set(steps)) > 1 and (steps == step).mean() > 0.7:
        gap = times[np.argmax(steps > step)] + step
        raise InputError(f"{path}: there is no factor for {clock(gap)}. Give one for every step of the day.")
    fine = math.gcd(step, HOUR)
    return fine, np.repeat(factors, (steps // fine).astype(int))


def read_links(path: Path, network: Network, encoding: str | None) -> list[int]:
    """A column of link IDs, with or without a heading."""
    grids = read_grids(path, encoding)
    grid = grids[0]
    if all(cell in network.link_index for cell in grid.rows[0].cells if cell):
        cells = [(row.line, cell) for row in grid.rows for cell in row.cells if cell]
        return [network.find_link(str(cell), f"{path}, line {line}") for line, cell in cells]
    table = find_table(grids, _LINKS) or Table(grid, -1, {"link": 0}, [])
    return [
        network.find_link(table.identifier(row, "link", network.link_index), table.where(row)) for row in table.rows
    ]


def link_or_source(network: Network, text: str, option: str) -> list[int]:
    """The links to close in order to take a link, tank or reservoir out. 'link:' or 'node:' settles a shared ID."""
    kind, _, name = text.partition(":")
    if text in network.link_index or text in network.node_index or kind not in ("link", "node"):
        kind, name = "", text
    is_link = kind != "node" and name in network.link_index
    is_source = kind != "link" and network.node_index.get(name, -1) >= network.junction_count
    if is_link and is_source:
        raise InputError(
            f"{option}: '{name}' names both a link and a {network.node_kind(network.node_index[name])}. "
            f"Write link:{name} or node:{name}."
        )
    if is_link or is_source:
        return [network.link_index[name]] if is_link else network.links_at(network.node_index[name])
    if name in network.node_index:
        raise InputError(f"{option}: '{name}' is a junction. Name a link, a tank or a reservoir.")
    raise network.unknown(name, "node or link", option)
