"""Zones worth trying: a region with pressure to spare, with a valve on its main inlet and its other ways in shut.

Each level of spare pressure and each price of a closure gives a minimum cut. Higher ground must keep a way to a source
that does not lead through the region, so those ways are kept out of it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.search.valves.cuts import LEAST_SPARE_M, CutGraph
from pressure_tool.search.valves.design import SHUT_FLOW_M3_PER_S
from pressure_tool.search.valves.districts import Inlet, district_of
from pressure_tool.search.valves.extensions import free_pipes, valves_on_inlets
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.supply_ways import SupplyWays
from pressure_tool.search.zones.layouts import Layout, LayoutKey, ZoneScope

# Prices of a closure, as shares of what the eligible junctions are worth.
_DEAREST_CLOSURE = 0.2
_PRICE_STEP = 2.2
_MOST_PRICES = 9
_VALVE_PRICE_FACTOR = 4  # for a pipe that cannot be shut, and so must be an inlet

_CLOSE_LEVEL_RATIO = 1.3  # to a former zone's level, either way
_PIECES_OF_A_REGION = 2
_SECOND_INLET_SHARE = 0.25  # of the first one's inflow: a pipe that brings this much is tried as a further inlet


class ZoneIdea(NamedTuple):
    layout: Layout
    gain: float  # in cost, if the closures took no pressure from anyone


def new_zones(
    parent: Layout, response: Response, scope: ZoneScope, levels: int, former_zone: Sequence[int] = ()
) -> list[ZoneIdea]:
    """The parent with one more zone, the most promising first. `response` is the parent's.

    Where a zone has been taken out, half of the levels are close to the one that it had.
    """
    zoning = _Zoning(parent, response, scope)
    ideas: dict[LayoutKey, ZoneIdea] = {}
    for eligible in zoning.eligible_sets(zoning.levels_m(levels, former_zone)):
        for idea in zoning.ideas_within(eligible):
            ideas.setdefault(idea.layout.key, idea)
    return sorted(ideas.values(), key=lambda idea: -idea.gain)


@dataclass(frozen=True, eq=False)
class _Piece:
    members: Flags  # by node
    ways_in: Ints  # arcs


class _Zoning:
    def __init__(self, parent: Layout, response: Response, scope: ZoneScope) -> None:
        self._parent = parent
        self._response = response
        self._scope = scope
        self._closures_left = scope.most_closed - len(parent.closed)
        self._valves_left = scope.valves.most_new - len(scope.valves.new_sites(parent.plan))
        self._supply_ways = SupplyWays(response)
        self._seen: set[bytes] = set()

        self._cuts = CutGraph(response, response.slack_m)
        self._spare_only_what_valves_take()
        arcs = self._cuts.arcs
        run = response.run
        self._inflow = (run.share @ run.flow)[arcs.link] * arcs.direction
        self._takes_valve = free_pipes(parent.plan, scope.valves)[arcs.link]
        self._is_closable = scope.closable[arcs.link]
        self._price_factor = np.select([self._is_closable, self._takes_valve], [1, _VALVE_PRICE_FACTOR], np.inf)

    def _spare_only_what_valves_take(self) -> None:
        """The zone behind a valve falls too, once the valve's inlet has fallen to its outlet."""
        run = self._response.run
        drop_m = np.nan_to_num(run.inlet_head_m - run.outlet_head_m, nan=np.inf).min(axis=0)
        spare_m = self._cuts.spare_m
        for site, valve_drop_m in zip(self._response.policy.sites, drop_m, strict=True):
            spare_m[site.upstream] = min(spare_m[site.upstream], valve_drop_m)

    def levels_m(self, count: int, former_zone: Sequence[int]) -> Floats:
        cuts = self._cuts
        if not former_zone:
            return cuts.levels_m(count)
        former_m = max(cuts.spare_m[list(former_zone)].min(), LEAST_SPARE_M)
        close_m = former_m * np.geomspace(1 / _CLOSE_LEVEL_RATIO, _CLOSE_LEVEL_RATIO, count // 2)
        return np.concatenate([cuts.levels_m(count - len(close_m)), close_m])

    def eligible_sets(self, levels_m: Floats) -> Iterator[Flags]:
        """Higher ground keeps either the way that brings it most water now, or the shortest way round the region."""
        for level_m in levels_m:
            is_low = self._cuts.spare_m >= max(level_m, LEAST_SPARE_M)
            for eligible in (self._supply_ways.off_the_busiest(is_low), self._supply_ways.off_the_shortest(is_low)):
                if self._cuts.gain_per_m[eligible].any() and self._is_new(eligible, b"eligible"):
                    yield eligible

    def _is_new(self, nodes: Flags, kind: bytes) -> bool:
        key = kind + np.packbits(nodes).tobytes()
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def ideas_within(self, eligible: Flags) -> Iterator[ZoneIdea]:
        """Closures get ever cheaper, until the main piece needs more of them than there are."""
        for price in _DEAREST_CLOSURE / _PRICE_STEP ** np.arange(_MOST_PRICES):
            region = self._cuts.best_region(eligible, price * self._price_factor)
            pieces = self._main_pieces(region)
            for piece in pieces:
                if self._is_new(piece.members, b"piece"):
                    yield from self._ideas_for(piece)

            is_too_wide = pieces and len(pieces[0].ways_in) > self._closures_left + self._valves_left
            if is_too_wide or np.array_equal(region, eligible):
                return

    def _main_pieces(self, region: Flags) -> list[_Piece]:
        """The worthiest first."""
        cuts = self._cuts
        piece_of_node, entering = cuts.pieces(region)
        worth = np.bincount(piece_of_node, cuts.gain_per_m * region)
        piece_entered = piece_of_node[cuts.arcs.downstream[entering]]
        worthiest = np.argsort(-worth, kind="stable")[:_PIECES_OF_A_REGION]
        return [_Piece(piece_of_node == piece, entering[piece_entered == piece]) for piece in worthiest if worth[piece]]

    def _ideas_for(self, piece: _Piece) -> Iterator[ZoneIdea]:
        if not len(piece.ways_in):
            return
        sealed = self._parent.closed.union(self._cuts.arcs.link[piece.ways_in].tolist())
        districts = [
            district_of(self._cuts, inlet_arcs, piece.members) for inlet_arcs in self._choices_of_inlets(piece)
        ]
        if districts and (reopened := self._shut_main_into(piece)):
            districts.append(replace(districts[0], inlets=(reopened, *districts[0].inlets[1:])))

        for district in districts:
            closed = sealed - {inlet.link for inlet in district.inlets}
            if len(closed) > self._scope.most_closed or len(district.inlets) > self._valves_left:
                continue
            valves = valves_on_inlets(district, self._response, self._scope.valves)
            price = self._scope.closure_price * (len(closed) - len(self._parent.closed))
            yield ZoneIdea(Layout({**self._parent.plan, **valves}, closed), district.gain - price)

    def _shut_main_into(self, piece: _Piece) -> Inlet | None:
        """Of the parent's closures with a higher head outside the piece, the one that used to bring it most water."""
        network = self._cuts.network
        baseline = self._response.problem.baseline
        links = np.array(sorted(self._parent.closed), int)
        head_m = self._response.run.head_m[0]
        inwards = piece.members[network.end[links]].astype(int) - piece.members[network.start[links]]

        could_feed = inwards * (head_m[network.start[links]] - head_m[network.end[links]]) > 0
        former_inflow = (
            inwards * (baseline.share @ baseline.flow[:, links]) * (could_feed & self._scope.valves.allowed[links])
        )
        if not (former_inflow > 0).any():
            return None
        main = former_inflow.argmax()
        return Inlet(int(links[main]), int(inwards[main]))

    def _choices_of_inlets(self, piece: _Piece) -> Iterator[Ints]:
        """As few as will do, and then one more. They are the pipes that cannot be shut, and those with most inflow."""
        ways_in = piece.ways_in[np.argsort(-self._inflow[piece.ways_in], kind="stable")]
        needed = ways_in[~self._is_closable[ways_in]]
        optional = ways_in[self._is_closable[ways_in] & self._takes_valve[ways_in]]
        if not self._takes_valve[needed].all():
            return

        flow = self._response.valve_flow.max(axis=0)
        feeding = [
            site for site, most in zip(self._response.policy.sites, flow, strict=True) if most > SHUT_FLOW_M3_PER_S
        ]
        present = sum(piece.members[site.downstream] and not piece.members[site.upstream] for site in feeding)
        further = max(self._scope.least_feeds - present - len(needed), 0)
        yield np.concatenate([needed, optional[:further]])

        if further < len(optional) and self._inflow[optional[further]] > _SECOND_INLET_SHARE * self._inflow[ways_in[0]]:
            yield np.concatenate([needed, optional[: further + 1]])
