"""Links that the user names, in an option or in a file."""

from pathlib import Path

from pressure_tool.errors import InputError
from pressure_tool.network.model import Network
from pressure_tool.tables.id_lists import listed_ids

_HEADINGS = "links?|pipes?|id|candidates?|name"


def read_links(path: Path, network: Network, encoding: str | None) -> list[int]:
    """A column of link IDs, with or without a heading, from every sheet that has one."""
    return [
        network.find_link(each.id, each.where) for each in listed_ids(path, _HEADINGS, network.link_index, encoding)
    ]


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
