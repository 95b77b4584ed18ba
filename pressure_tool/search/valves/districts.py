"""Districts with pressure to spare that a few valves together would seal off.

Each level of spare pressure and each price of a valve gives another minimum cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.search.valves.cuts import CutGraph
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.supply_ways import SupplyWays

LEAST_INLETS = 2  # a district on one pipe is an ordinary candidate
_DEAREST_VALVE = 0.4  # of what the junctions are worth, so that two can still pay. Each further price is half the last


class Inlet(NamedTuple):
    link: int
    direction: int  # into the district: 1 is the way the link is drawn


@dataclass(frozen=True)
class District:
    inlets: tuple[Inlet, ...]
    spare_m: float  # at its tightest junction
    gain: float  # in cost, if all of it were lowered by that much


def districts(
    response: Response,
    allowed: Flags,
    most_inlets: int,
    levels: int,
    slack_m: Floats | None = None,
    is_thorough: bool = False,
) -> list[District]:
    """The best first, from `levels` levels of spare pressure and as many prices of a valve.

    `slack_m`, by step and junction, replaces that of the response. A thorough search also looks for districts that
    stay clear of the ways to higher ground.
    """
    cuts = CutGraph(response, response.slack_m if slack_m is None else slack_m)
    takes_valve = allowed[cuts.arcs.link]
    carries_water = (response.run.flow[:, cuts.arcs.link] * cuts.arcs.direction).max(axis=0) > 0

    found: dict[tuple[Inlet, ...], District] = {}
    for region in _regions(cuts, takes_valve, levels, SupplyWays(response) if is_thorough else None):
        for members, ways_in in _pieces(cuts, region):
            # A valve on every way in, or only on those where water enters now.
            for inlet_arcs in (ways_in, ways_in[carries_water[ways_in]]):
                if LEAST_INLETS <= len(inlet_arcs) <= most_inlets and takes_valve[inlet_arcs].all():
                    district = district_of(cuts, inlet_arcs, members)
                    found.setdefault(district.inlets, district)
    return sorted(found.values(), key=lambda district: -district.gain)


def _regions(cuts: CutGraph, takes_valve: Flags, levels: int, supply_ways: SupplyWays | None) -> Iterator[Flags]:
    """The nodes of each distinct best region."""
    seen = set()
    for level_m in cuts.levels_m(levels):
        is_low = cuts.spare_m >= level_m
        eligible_sets = [is_low]
        clear = supply_ways.off_the_shortest(is_low) if supply_ways else is_low
        if cuts.gain_per_m[clear].any() and not np.array_equal(clear, is_low):
            eligible_sets.append(clear)

        for eligible, price in product(eligible_sets, _DEAREST_VALVE / 2.0 ** np.arange(levels)):
            region = cuts.best_region(eligible, np.where(takes_valve, price, np.inf))
            if region.tobytes() not in seen:
                seen.add(region.tobytes())
                yield region


def _pieces(cuts: CutGraph, region: Flags) -> Iterator[tuple[Flags, Ints]]:
    """The nodes of each, and the arcs that enter it."""
    piece_of_node, entering = cuts.pieces(region)
    piece_entered = piece_of_node[cuts.arcs.downstream[entering]]
    for piece in np.unique(piece_entered):
        yield piece_of_node == piece, entering[piece_entered == piece]


def district_of(cuts: CutGraph, inlet_arcs: Ints, members: Flags) -> District:
    inlets = [Inlet(int(cuts.arcs.link[arc]), int(cuts.arcs.direction[arc])) for arc in inlet_arcs]
    spare_m = float(cuts.spare_m[members].min())
    gain_per_m = float(cuts.gain_per_m[members].sum())
    return District(inlets=tuple(sorted(inlets)), spare_m=spare_m, gain=spare_m * gain_per_m)
