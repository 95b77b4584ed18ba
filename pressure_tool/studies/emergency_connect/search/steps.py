"""The steps that could be taken, and which of them lie in a row between a source and the junctions that are short."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from pressure_tool.arrays import Flags, Ints
from pressure_tool.hydraulics.live_edits.links import as_defined
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.network import graph
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.ties import Route, Tie

_ONE_WAY = (LinkKind.CHECK_PIPE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)
_WITHOUT_SETTING = (LinkKind.PIPE, LinkKind.CHECK_PIPE, LinkKind.GPV)
_SETTING_DECIMALS = 6
_LEAST_FLOW_M3_PER_S = 1e-6
_EMPTY_WITHIN_M = 0.01

# The length that a link has in the search for paths, on top of its own.
_OPEN_LINK_M = 1.0
_SHUT_LINK_M = 1e7  # more than any detour, so that the shortest path has the fewest steps


def possible_steps(outage: Outage, kept_shut: Collection[int]) -> dict[str, Tie]:
    """By ID: every pump, and every link that a status or a control may close."""
    network = outage.network
    closed = {link for link, status in network.fixed_status.items() if status == "CLOSED"}
    links = (closed | network.controlled | network.pumps.keys()).difference(kept_shut)

    steps = {}
    for link in sorted(links):
        route = Route(
            donor=int(network.start[link]),
            receiver=int(network.end[link]),
            length_m=0.0,
            closed_link=link,
            is_pump=link in network.pumps,
            setting=_setting_to_hold(outage, link),
        )
        if not route.is_pump:
            route = _downhill(outage, route)
        steps[network.link_ids[link]] = Tie(route, network.diameter_m[link])
    return steps


def _downhill(outage: Outage, route: Route) -> Route:
    ends = outage.zones.downhill(route.donor, route.receiver)
    return replace(route, donor=ends.donor, receiver=ends.receiver)


def _setting_to_hold(outage: Outage, link: int) -> float | None:
    """That at which it carries most in normal service; if it is idle there, the file's. None is fully open."""
    network = outage.network
    if network.link_kind[link] in _WITHOUT_SETTING:
        return None

    flow = np.abs(outage.normal.flow[:, link])
    pump = network.pumps.get(link)
    if flow.max() > _LEAST_FLOW_M3_PER_S:
        setting = outage.normal.setting_of(link)[flow.argmax()]
    elif pump:
        setting = max(network.patterns.get(pump.pattern, ()), default=as_defined(network, link).setting)
    else:
        setting = network.valve_setting[link]

    setting = round(float(setting), _SETTING_DECIMALS)
    is_full_speed = pump and setting == 1
    return None if setting <= 0 or is_full_speed else setting


def _is_ever_shut(run: Run, link: int) -> bool:
    """By its status or its controls. A valve that has a setting shuts by itself, and no step changes that."""
    network = run.network
    if link not in network.controlled and link not in network.pumps:
        return network.fixed_status.get(link) == "CLOSED"

    is_closed = run.state[:, link] == State.CLOSED
    if network.link_kind[link] in _WITHOUT_SETTING:
        return bool(is_closed.any())
    has_no_setting = run.setting_of(link) == 0
    if link in network.pumps:
        return bool((is_closed | has_no_setting).any())
    is_shut_by_setting = has_no_setting & (np.abs(run.flow[:, link]) < _LEAST_FLOW_M3_PER_S)
    return bool(is_shut_by_setting.any())


class Chain(NamedTuple):
    """A step, with the fewest others that it takes to join a source to a short junction through it."""

    step: Tie
    in_a_row: tuple[Tie, ...]  # from the source on, and with the step itself
    length_m: float  # from the step to that junction; far more for each further step


def supply_chains(outage: Outage, run: Run, steps: Mapping[str, Tie]) -> list[Chain]:
    """For each step whose link is ever shut in the run and leads to a junction that is short. The nearest first."""
    network = run.network
    by_link = {network.link_index[name]: step for name, step in steps.items()}
    shut = {link: step for link, step in by_link.items() if _is_ever_shut(run, link)}
    short = np.flatnonzero(outage.short_in(run))
    if not shut or not len(short):
        return []

    passable = np.ones(network.link_count, bool)
    for link, status in network.fixed_status.items():
        passable[link] = status != "CLOSED" or link in by_link
    paths = _Paths(network, passable, list(shut))
    sources = _lasting_sources(run)

    chains = []
    for link, step in shut.items():
        if found := paths.through(link, sources, short):
            in_a_row = tuple(shut[each] for each in found.links if each in shut)
            chains.append(Chain(step, in_a_row, found.length_m))
    return sorted(chains, key=lambda chain: chain.length_m)


def _lasting_sources(run: Run) -> Ints:
    """The reservoirs, and the tanks that never empty."""
    network = run.network
    bottoms_m = network.tank_min_level_m
    empties = run.tank_level_m.min(axis=0) < bottoms_m + _EMPTY_WITHIN_M
    return np.setdiff1d(np.arange(network.junction_count, network.node_count), network.tank_nodes[empties])


class _Path(NamedTuple):
    links: list[int]
    length_m: float


class _Paths:
    """The ways that water can take. Each link is a vertex of its own, after the nodes, so that a path names its links."""

    def __init__(self, network: Network, passable: Flags, shut: Sequence[int]) -> None:
        self._network = network
        self._is_two_way = ~np.isin(network.link_kind, _ONE_WAY)
        self._length_m = network.length_m + _OPEN_LINK_M
        self._length_m[shut] += _SHUT_LINK_M

        forward = np.flatnonzero(passable)
        backward = np.flatnonzero(passable & self._is_two_way)
        self._links = np.concatenate([forward, backward])
        self._inlets = np.concatenate([network.start[forward], network.end[backward]])
        self._outlets = np.concatenate([network.end[forward], network.start[backward]])

    def through(self, link: int, sources: Ints, short: Ints) -> _Path | None:
        """With the length beyond the link. Where no source leads to it, the path starts there: a tie may yet feed it."""
        start, end = int(self._network.start[link]), int(self._network.end[link])
        ways = [(start, end), (end, start)] if self._is_two_way[link] else [(start, end)]
        supplies = self._shortest(sources, [inlet for inlet, _ in ways], without=link, upstream=False)
        onwards = self._shortest(short, [outlet for _, outlet in ways], without=link, upstream=True)

        supply, onward = min(
            zip(supplies, onwards, strict=True),
            key=lambda pair: (np.isinf(pair[1].length_m), pair[0].length_m + pair[1].length_m),
        )
        if np.isinf(onward.length_m):
            return None
        links = dict.fromkeys([*supply.links[::-1], link, *onward.links])
        return _Path(list(links), onward.length_m)

    def _shortest(self, seeds: Ints, nodes: Sequence[int], *, without: int, upstream: bool) -> list[_Path]:
        """For each node, the links from it to the nearest seed. The search spreads with the flow, or `upstream`."""
        if not len(seeds):
            return [_Path([], np.inf) for _ in nodes]

        node_count = self._network.node_count
        usable = self._links != without
        links = self._links[usable]
        tails = np.concatenate([self._inlets[usable], node_count + links])
        heads = np.concatenate([node_count + links, self._outlets[usable]])
        edges = graph.adjacency(node_count + len(self._length_m), tails, heads, np.tile(self._length_m[links] / 2, 2))
        lengths_m, before, _ = dijkstra(
            edges.T if upstream else edges, indices=seeds, min_only=True, return_predecessors=True
        )

        paths = []
        for node in nodes:
            vertices = [node]
            while before[vertices[-1]] >= 0:
                vertices.append(int(before[vertices[-1]]))
            paths.append(_Path([vertex - node_count for vertex in vertices[1::2]], float(lengths_m[node])))
        return paths
