"""Small changes to a layout: a pipe shut or opened, another inlet, a device or a boundary moved by one junction."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, zip_longest

import numpy as np

from pressure_tool.network.valves import Site
from pressure_tool.search.valves.candidates import closing_gains
from pressure_tool.search.valves.extensions import new_site
from pressure_tool.search.valves.response import Response
from pressure_tool.search.zones.layouts import Layout, ZoneScope, inner_closures

_MOST_FURTHER_CLOSURES = 20
_SURELY_SHORT = 2  # a junction does not join a zone that lies lower by this many times its spare pressure


@dataclass(frozen=True)
class Move:
    """It can be made on any layout that still has what it takes away."""

    opens: frozenset[int] = frozenset()
    shuts: frozenset[int] = frozenset()
    old_valve: Site | None = None
    new_valve: Site | None = None
    head_m: float | None = field(default=None, compare=False)  # for the new valve; by default, the old one's

    def made_on(self, layout: Layout) -> Layout | None:
        if not self.opens <= layout.closed or (self.old_valve and self.old_valve not in layout.plan):
            return None
        plan = dict(layout.plan)
        old_head_m = plan.pop(self.old_valve) if self.old_valve else 0.0
        if self.new_valve:
            plan[self.new_valve] = old_head_m if self.head_m is None else self.head_m
        return Layout(plan, (layout.closed - self.opens) | self.shuts)


class Neighbourhood:
    """The moves of one layout. `response` is its linear model."""

    def __init__(self, layout: Layout, response: Response, scope: ZoneScope) -> None:
        self._layout = layout
        self._response = response
        self._scope = scope
        self._network = scope.ways.network
        self._ways = scope.ways_with(layout)
        self._zone_of = self._ways.zone_of
        self._new_valves = scope.valves.new_sites(layout.plan)
        self._head_m = np.fmin.reduce(response.run.head_m, axis=0)

        self._inner = inner_closures(self._ways, layout.closed)
        baseline = response.problem.baseline
        former_flow = baseline.share @ np.abs(baseline.flow)
        self._busiest_first = sorted(layout.closed, key=lambda link: (-former_flow[link], link))

    def moves(self) -> list[Move]:
        """The kinds take turns, each with its likeliest first."""
        kinds = [
            self._further_closures(),
            self.other_inlets(),
            self._valves_moved(),
            self._boundaries_moved(),
            self._closures_moved(),
            self._closures_undone(),
        ]
        in_turn = chain.from_iterable(zip_longest(*kinds))
        return list(dict.fromkeys(move for move in in_turn if move))

    def further_inlets(self) -> Iterator[Move]:
        """A valve in place of a closure, facing the lower head. Those that carried most water come first."""
        for link in self._busiest_first:
            start, end = self._ends(link)
            lower = end if self._head_m[end] < self._head_m[start] else start
            if valve := self._valve_towards(link, lower):
                yield Move(opens=frozenset([link]), new_valve=valve, head_m=float(self._head_m[lower]))

    def _further_closures(self) -> Iterator[Move]:
        if len(self._layout.closed) == self._scope.most_closed:
            return
        is_free = self._scope.closable & ~self._ways.has_new_valve
        gains = closing_gains(self._response) * (is_free & self._ways.is_on_loop)
        for link in np.argsort(-gains, kind="stable")[:_MOST_FURTHER_CLOSURES].tolist():
            if gains[link] > self._scope.closure_price:
                yield Move(shuts=frozenset([link]))

    def other_inlets(self) -> list[Move]:
        """A valve and a closure on the edge of its zone change places."""
        return [
            Move(further.opens, frozenset([old.link]), old, further.new_valve)
            for further in self.further_inlets()
            for old in self._new_valves
            if further.new_valve and self._zone_of[old.downstream] == self._zone_of[further.new_valve.downstream]
        ]

    def _valves_moved(self) -> Iterator[Move]:
        """To the next pipe, upstream or downstream. A zone that is sealed stays so."""
        for old in self._new_valves:
            is_sealed = self._zone_of[old.upstream] != self._zone_of[old.downstream]
            for node in (old.downstream, old.upstream):
                for link in self._plain_links_at(node):
                    outlet = node if node == old.upstream else self._other_end(link, node)
                    if valve := self._valve_towards(link, outlet):
                        shuts = self._loops_at(node) - {link} if is_sealed else frozenset()
                        yield Move(shuts=shuts, old_valve=old, new_valve=valve)

    def _boundaries_moved(self) -> Iterator[Move]:
        """A junction beside a closure joins the zone on the other side. Those that free most closures come first."""
        moves = []
        for link, node in self._ends_of(link for link in self._busiest_first if link not in self._inner):
            across = self._other_end(link, node)
            if self._could_join(node, across):
                shut_here = [each for each in self._network.links_at(node) if each in self._layout.closed]
                opens = [
                    each for each in shut_here if self._zone_of[self._other_end(each, node)] == self._zone_of[across]
                ]
                moves.append(Move(frozenset(opens), self._loops_at(node)))
        yield from sorted(moves, key=lambda move: len(move.shuts) - len(move.opens))

    def _closures_moved(self) -> Iterator[Move]:
        """One within a zone goes to a neighbouring pipe."""
        for link, node in self._ends_of(sorted(self._inner)):
            for neighbour in self._plain_links_at(node):
                yield Move(frozenset([link]), frozenset([neighbour]))

    def _closures_undone(self) -> Iterator[Move]:
        for link in sorted(self._inner):
            yield Move(opens=frozenset([link]))

    def _could_join(self, node: int, across: int) -> bool:
        if max(node, across) >= self._network.junction_count:
            return False
        fall_m = self._head_m[node] - self._head_m[across]
        return bool(fall_m < _SURELY_SHORT * self._response.slack_m[:, node].min())

    def _valve_towards(self, link: int, outlet: int) -> Site | None:
        if not self._scope.valves.allowed[link] or outlet >= self._network.junction_count:
            return None
        direction = 1 if outlet == self._network.end[link] else -1
        return new_site(self._network, self._scope.valves, link, direction)

    def _plain_links_at(self, node: int) -> list[int]:
        """The open ones without a new valve. None at a source."""
        if node >= self._network.junction_count:
            return []
        is_plain = self._ways.is_open & ~self._ways.has_new_valve
        return [link for link in self._network.links_at(node) if is_plain[link]]

    def _loops_at(self, node: int) -> frozenset[int]:
        """The pipes to shut there, if it is to leave its zone. Its branches go with it."""
        return frozenset(link for link in self._plain_links_at(node) if self._scope.ways.is_on_loop[link])

    def _ends(self, link: int) -> tuple[int, int]:
        return int(self._network.start[link]), int(self._network.end[link])

    def _ends_of(self, links: Iterable[int]) -> list[tuple[int, int]]:
        """Each link with each of its nodes."""
        return [(link, node) for link in links for node in self._ends(link)]

    def _other_end(self, link: int, node: int) -> int:
        start, end = self._ends(link)
        return end if node == start else start
