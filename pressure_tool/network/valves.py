"""Where a PRV stands, and the edit that puts it there."""

import hashlib
from collections.abc import Container
from dataclasses import dataclass, field

from pressure_tool.network.edits import InsertValve, NewLink, NewNode
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.repairs import MOST_ID_BYTES

_REGULATORS = (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)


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

    @property
    def node(self) -> int:
        return self.downstream if self.at_far_end else self.upstream


def site_on(network: Network, link: int, direction: int, service_pressure_m: float) -> Site:
    """A new valve goes at the pipe's upstream end, unless that lies so high that its outlet could run dry."""
    is_new = bool(network.is_pipe[link])
    direction = direction if network.link_kind[link] == LinkKind.PIPE else 1
    upstream, downstream = (int(network.start[link]), int(network.end[link]))[::direction]
    fall = network.elevation_m[upstream] - network.elevation_m[downstream]
    too_high = fall > service_pressure_m or network.node_kind(upstream) == "reservoir"
    at_far_end = not is_new or bool(too_high and downstream < network.junction_count)
    elevation = float(network.elevation_m[downstream if at_far_end else upstream])
    return Site(link, upstream, downstream, direction, at_far_end, elevation, is_new)


def fresh_id(network: Network, prefix: str, stem: str, taken: Container[str]) -> str:
    """An ID such as PRV_12 that is free and short enough."""
    raw = f"{prefix}_{stem}".replace(" ", "_").encode(network.document.encoding)
    if len(raw) > MOST_ID_BYTES - 3:
        raw = f"{prefix}_{hashlib.sha256(raw).hexdigest()[:10]}".encode()
    name = base = raw.decode(network.document.encoding)
    count = 1
    while name in taken:
        count += 1
        name = f"{base}_{count}"
    return name


def valve_id(network: Network, site: Site) -> str:
    name = network.link_ids[site.link]
    return fresh_id(network, "PRV", name, network.link_index) if site.is_new else name


def insertion(network: Network, site: Site) -> InsertValve:
    pipe, host = network.link_ids[site.link], network.node_ids[site.node]
    inlet, outlet = (fresh_id(network, prefix, pipe, network.node_index) for prefix in ("PRVin", "PRVout"))
    stub = fresh_id(network, "PRVstub", pipe, network.link_index)
    upstream, downstream = network.node_ids[site.upstream], network.node_ids[site.downstream]
    stubs: tuple[NewLink, ...] = ()
    if site.at_far_end:
        ends, stubs = (upstream, inlet), (NewLink(stub, outlet, downstream),)
    elif _needs_stub(network, site.upstream):
        ends, stubs = (outlet, downstream), (NewLink(stub, upstream, inlet),)
    else:
        ends, inlet = (outlet, downstream), upstream
    return InsertValve(
        pipe=pipe,
        pipe_ends=ends if site.direction > 0 else (ends[1], ends[0]),
        valve=NewLink(valve_id(network, site), inlet, outlet),
        nodes=tuple(NewNode(name, site.elevation_m, host) for name in (inlet, outlet) if name != upstream),
        stubs=stubs,
    )


def _needs_stub(network: Network, node: int) -> bool:
    """EPANET allows no PRV directly on a tank, a reservoir or another regulating valve."""
    return node >= network.junction_count or any(
        network.link_kind[link] in _REGULATORS for link in network.links_at(node)
    )
