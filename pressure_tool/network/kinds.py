"""What each node and link is, in the words of the reports."""

from pressure_tool.network.model import LinkKind, Network

_LINK_WORDS = {kind.value: "pipe" if kind <= LinkKind.PIPE else kind.name.lower() for kind in LinkKind}


def node_kinds(network: Network) -> list[str]:
    sources = [network.node_kind(node) for node in range(network.junction_count, network.node_count)]
    return ["junction"] * network.junction_count + sources


def link_kinds(network: Network) -> list[str]:
    """A pipe with a check valve is a pipe too."""
    return [_LINK_WORDS[kind] for kind in network.link_kind.tolist()]
