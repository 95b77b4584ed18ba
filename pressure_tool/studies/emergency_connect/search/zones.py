"""The pressure zones at the worst moment of an outage: which need water, and which could give it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.network import graph
from pressure_tool.network.model import Network

_LEAST_HEAD_GAIN_M = 3.0  # between two nodes of one zone, for a tie to be of use
_HEAD_BANDS = 4  # into which a zone's range of heads is cut, to look for ties within it


class TieEnds(NamedTuple):
    donor: int
    receiver: int


class Sides(NamedTuple):
    """The two sides of a boundary that a tie could cross. Each is a mask over its own list of nodes."""

    receivers: Flags
    donors: Flags


@dataclass(frozen=True, eq=False, kw_only=True)
class PressureZones:
    """Each array is by node."""

    zone: Ints
    head_m: Floats  # NaN where cut off
    needs_supply: Flags  # its zone has a junction that the outage harms

    def could_feed(self, donors: Ints, receivers: Ints) -> Flags:
        """For each pair: whether the receiver needs water, and the donor has the head to give it."""
        gain_m = self.head_m[donors] - np.nan_to_num(self.head_m[receivers], nan=-np.inf)
        in_one_zone = self.zone[donors] == self.zone[receivers]
        least_gain_m = np.where(in_one_zone, _LEAST_HEAD_GAIN_M, 0.0)
        return self.needs_supply[receivers] & (gain_m > least_gain_m)

    def downhill(self, first: int, second: int) -> TieEnds:
        """The node with more head is the donor."""
        first_head_m, second_head_m = np.nan_to_num(self.head_m[[first, second]], nan=-np.inf)
        if first_head_m >= second_head_m:
            return TieEnds(donor=first, receiver=second)
        return TieEnds(donor=second, receiver=first)

    def boundaries(self, *, receivers: Ints, donors: Ints) -> Iterator[Sides]:
        """For each zone in need: that with the other zones, and then some contours of head within it."""
        receiver_head_m = self.head_m[receivers]
        donor_head_m = self.head_m[donors]
        for zone in np.unique(self.zone[self.needs_supply]):
            receivers_inside = self.zone[receivers] == zone
            donors_inside = self.zone[donors] == zone
            yield Sides(receivers=receivers_inside, donors=~donors_inside & ~np.isnan(donor_head_m))

            for contour_m in self._contours_m(zone):
                is_below_or_dry = ~(receiver_head_m > contour_m)
                is_well_above = donor_head_m > contour_m + _LEAST_HEAD_GAIN_M
                yield Sides(receivers=receivers_inside & is_below_or_dry, donors=donors_inside & is_well_above)

    def _contours_m(self, zone: int) -> Floats:
        """The heads between the zone's bands; none if it is all cut off."""
        heads_m = self.head_m[(self.zone == zone) & ~np.isnan(self.head_m)]
        if not len(heads_m):
            return np.zeros(0)
        edges_m = np.linspace(heads_m.min(), heads_m.max(), _HEAD_BANDS + 1)
        return edges_m[1:-1]


def pressure_zones(network: Network, run: Run, step: int, short: Flags) -> PressureZones:
    """`short` marks the junctions that lack pressure."""
    is_ever_open = (run.state != State.CLOSED).any(axis=0)
    zone = graph.zones(network, is_ever_open)
    head_m = run.head_m[step]

    # A zone that lives off one in need, through a valve or a pump, is helped by a tie to that one.
    needs_supply = np.isin(zone, zone[np.flatnonzero(short)])
    if short.any():
        needs_supply |= np.isnan(head_m)
    return PressureZones(zone=zone, head_m=head_m, needs_supply=needs_supply)
