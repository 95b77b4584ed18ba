"""Links that the user names, in an option or in a file."""

from pathlib import Path

from pressure_tool.errors import InputError
from pressure_tool.network.model import Network
from pressure_tool.tables.grid import read_grids
from pressure_tool.tables.headings import Field
from pressure_tool.tables.reader import NO_HEADER, Table, find_tables

_FIELDS = (Field("link", "links?|pipes?|id|candidates?|name", is_number=False),)


def read_links(path: Path, network: Network, encoding: str | None) -> list[int]:
    """A column of link IDs, with or without a heading, from every sheet that has one."""
    grids = read_grids(path, encoding)
    shown = [grid for grid in grids if grid.is_hidden == grids[0].is_hidden]
    bare = [grid for grid in shown if all(cell in network.link_index for cell in grid.rows[0].cells if cell)]
    links = [
        network.find_link(str(cell), f"{grid.name}, line {row.line}")
        for grid in bare
        for row in grid.rows
        for cell in row.cells
        if cell
    ]

    tables = find_tables([grid for grid in (shown if bare else grids) if grid not in bare], _FIELDS)
    if not bare and not tables:
        tables = [Table(grids[0], NO_HEADER, {"link": 0}, [])]
    # A sheet of notes may have a word such as "pipes" at its top.
    of_links = [table for table in tables if any(table.text(row, "link") in network.link_index for row in table.rows)]
    for table in of_links if of_links or bare else tables:
        for row in table.rows:
            name = table.identifier(row, "link", network.link_index)
            links.append(network.find_link(name, table.where(row)))
    return links


def link_or_source(network: Network, text: str, option: str) -> list[int]:
    """The links to close in order to take a link, tank or reservoir out. 'link:' or 'node:' settles a shared ID."""
    prefix, _, name = text.partition(":")
    if text in network.link_index or text in network.node_index or prefix not in ("link", "node"):
        prefix, name = "", text
    is_link = prefix != "node" and name in network.link_index
    is_source = prefix != "link" and network.node_index.get(name, -1) >= network.junction_count

    if is_link and is_source:
        source = network.node_kind(network.node_index[name])
        raise InputError(f"{option}: '{name}' names both a link and a {source}. Write link:{name} or node:{name}.")
    if is_link:
        return [network.link_index[name]]
    if is_source:
        return network.links_at(network.node_index[name])
    if name in network.node_index:
        raise InputError(f"{option}: '{name}' is a junction. Name a link, a tank or a reservoir.")
    raise network.unknown(name, "node or link", option)
