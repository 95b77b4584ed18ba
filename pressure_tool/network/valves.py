"""Where a PRV stands, and the edit that puts it there."""

import hashlib
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace

from pressure_tool.network.edits import Edit, InsertValve, NewLink, NewNode, SetValve, ValveSize
from pressure_tool.network.items import without_spaces
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.repairs.size_limits import MOST_ID_BYTES

_REGULATORS = (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)
_COUNTER_BYTES = 3  # kept free in a new ID, for an ending such as _12
_ID_HASH_DIGITS = 10


@dataclass(frozen=True, order=True)
class Site:
    """A PRV: one of the file's, or a new one in series with a pipe. Numbers are indices in the network."""

    link: int
    upstream: int
    downstream: int = field(compare=False)
    direction: int = field(compare=False)  # 1 where it passes flow the way the link is drawn, else -1
    at_far_end: bool = field(compare=False)  # its outlet is at `downstream`; otherwise its inlet is at `upstream`
    elevation_m: float = field(compare=False)  # of the outlet
    is_new: bool = field(compare=False)
    size: ValveSize | None = field(default=None, compare=False)  # of a new valve, once it has been sized
    service_pressure_m: float = field(default=0.0, compare=False)  # that decided at which end it stands

    @property
    def node(self) -> int:
        """The user's node at which the valve stands."""
        return self.downstream if self.at_far_end else self.upstream


def site_on(network: Network, link: int, direction: int, service_pressure_m: float) -> Site:
    """A new valve goes at the pipe's upstream end, unless that lies so high that its outlet could run dry.

    Only a plain pipe can take a valve against the way in which it is drawn.
    """
    if network.link_kind[link] != LinkKind.PIPE:
        direction = 1
    upstream = int(network.start[link])
    downstream = int(network.end[link])
    if direction < 0:
        upstream, downstream = downstream, upstream

    is_new = bool(network.is_pipe[link])
    fall_m = network.elevation_m[upstream] - network.elevation_m[downstream]
    is_too_high = bool(fall_m > service_pressure_m) or network.node_kind(upstream) == "reservoir"
    ends_at_junction = downstream < network.junction_count
    at_far_end = not is_new or (is_too_high and ends_at_junction)

    node = downstream if at_far_end else upstream
    return Site(
        link=link,
        upstream=upstream,
        downstream=downstream,
        direction=direction,
        at_far_end=at_far_end,
        elevation_m=float(network.elevation_m[node]),
        is_new=is_new,
        service_pressure_m=service_pressure_m,
    )


def turned(network: Network, site: Site) -> Site | None:
    """The same new valve, facing the other way. None on a check valve's pipe, or where it would feed a source."""
    if network.link_kind[site.link] != LinkKind.PIPE or site.upstream >= network.junction_count:
        return None
    return replace(site_on(network, site.link, -site.direction, site.service_pressure_m), size=site.size)


def fresh_id(network: Network, prefix: str, stem: str, taken: Container[str]) -> str:
    """An ID such as PRV_12 that is free and short enough. A hash stands in for a stem that is too long."""
    encoding = network.document.encoding
    encoded = without_spaces(f"{prefix}_{stem}").encode(encoding)
    if len(encoded) > MOST_ID_BYTES - _COUNTER_BYTES:
        digest = hashlib.sha256(encoded).hexdigest()[:_ID_HASH_DIGITS]
        encoded = f"{prefix}_{digest}".encode()
    base = encoded.decode(encoding)

    name = base
    count = 1
    while name in taken:
        count += 1
        name = f"{base}_{count}"
    return name


def valve_id(network: Network, site: Site) -> str:
    """The ID that the valve has in design.inp."""
    name = network.link_ids[site.link]
    if site.is_new:
        return fresh_id(network, "PRV", name, network.link_index)
    return name


def insertion(network: Network, site: Site) -> InsertValve:
    """The edit that puts a new valve in series with its pipe, in one of three ways.

    At the far end:               upstream -pipe- inlet -valve- outlet -stub- downstream
    At the near end, by a stub:   upstream -stub- inlet -valve- outlet -pipe- downstream
    At the near end, directly:    upstream -valve- outlet -pipe- downstream
    """
    pipe = network.link_ids[site.link]
    upstream = network.node_ids[site.upstream]
    downstream = network.node_ids[site.downstream]
    inlet = fresh_id(network, "PRVin", pipe, network.node_index)
    outlet = fresh_id(network, "PRVout", pipe, network.node_index)
    stub = fresh_id(network, "PRVstub", pipe, network.link_index)

    new_nodes = [inlet, outlet]
    if site.at_far_end:
        pipe_ends = (upstream, inlet)
        stubs = [NewLink(stub, outlet, downstream)]
    elif _needs_stub(network, site.upstream):
        pipe_ends = (outlet, downstream)
        stubs = [NewLink(stub, upstream, inlet)]
    else:
        pipe_ends = (outlet, downstream)
        stubs = []
        inlet = upstream
        new_nodes = [outlet]

    host = network.node_ids[site.node]
    return InsertValve(
        pipe=pipe,
        pipe_ends=pipe_ends if site.direction > 0 else pipe_ends[::-1],  # the pipe stays drawn as it was
        valve=NewLink(valve_id(network, site), inlet, outlet),
        nodes=tuple(NewNode(name, site.elevation_m, host) for name in new_nodes),
        stubs=tuple(stubs),
        size=site.size,
    )


def valve_edits(network: Network, sites: Sequence[Site], settings: Sequence[SetValve]) -> list[Edit]:
    insertions = [insertion(network, site) for site in sites if site.is_new]
    return [*insertions, *settings]


def _needs_stub(network: Network, node: int) -> bool:
    """EPANET allows no PRV directly on a tank, a reservoir or another regulating valve."""
    if node >= network.junction_count:
        return True
    return any(network.link_kind[link] in _REGULATORS for link in network.links_at(node))
