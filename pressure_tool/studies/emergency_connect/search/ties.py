"""A tie: its route, its size, and the edits that put it into a network.

A step is a tie that is there already, and so is free: a closed link to open, or an idle pump to start.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pressure_tool.network.edits import AddPipe, Edit, HoldOpen, NewLink, OpenLinks, SplitPipe
from pressure_tool.network.model import Network
from pressure_tool.network.valves import fresh_id

_ELEVATION_DECIMALS = 3


@dataclass(frozen=True, kw_only=True)
class Tap:
    """A point part-way along a pipe, at which a tie starts or ends."""

    pipe: int
    fraction: float  # of the length, from the pipe's start
    point: tuple[float, float]  # in the map's coordinates
    vertices_before: int
    at_donor: bool


@dataclass(frozen=True, kw_only=True)
class Route:
    """Where a tie could run. Where one end is a tap, the nearer junction of that pipe stands for it."""

    donor: int
    receiver: int
    length_m: float  # of new pipe
    closed_link: int | None = None  # to be opened, in place of a new pipe
    is_pump: bool = False  # that link is a pump, to be started
    setting: float | None = None  # at which that link is held, as in HoldOpen
    tap: Tap | None = None
    quoted_cost: float | None = field(default=None, compare=False)

    @property
    def is_new(self) -> bool:
        return self.closed_link is None


@dataclass(frozen=True)
class Tie:
    route: Route
    diameter_m: float


def steps_among(ties: Iterable[Tie]) -> tuple[Tie, ...]:
    return tuple(tie for tie in ties if not tie.route.is_new)


class TieEdits(NamedTuple):
    edits: list[Edit]
    link_ids: list[str]  # by tie


def tie_edits(network: Network, ties: Sequence[Tie], roughness: float) -> TieEdits:
    """`roughness` is that of new pipes."""
    edits: list[Edit] = []
    link_ids = []
    number = 0
    for tie in ties:
        if tie.route.closed_link is None:
            number += 1
            link_id = fresh_id(network, "TIE", str(number), network.link_index)
            edits += _new_pipe(network, tie, number, link_id, roughness)
        else:
            link_id = network.link_ids[tie.route.closed_link]
            edits.append(_opening(network, link_id, tie.route))
        link_ids.append(link_id)
    return TieEdits(edits, link_ids)


def _opening(network: Network, link_id: str, route: Route) -> Edit:
    if route.is_pump or route.closed_link in network.controlled:
        return HoldOpen(link_id, route.setting)
    return OpenLinks((link_id,))


def _new_pipe(network: Network, tie: Tie, number: int, link_id: str, roughness: float) -> list[Edit]:
    route = tie.route
    start = network.node_ids[route.donor]
    end = network.node_ids[route.receiver]

    splits = []
    if route.tap:
        split = _split_at(network, route.tap, number)
        splits.append(split)
        if route.tap.at_donor:
            start = split.node
        else:
            end = split.node

    pipe = AddPipe(NewLink(link_id, start, end), route.length_m, tie.diameter_m, roughness)
    return [*splits, pipe]


def _split_at(network: Network, tap: Tap, number: int) -> SplitPipe:
    """The ground is taken to slope evenly along the pipe."""
    pipe_id = network.link_ids[tap.pipe]
    ends = [network.start[tap.pipe], network.end[tap.pipe]]
    elevation_m = np.interp(tap.fraction, [0, 1], network.elevation_m[ends])
    return SplitPipe(
        pipe=pipe_id,
        second_part=fresh_id(network, "TIErest", pipe_id, network.link_index),
        node=fresh_id(network, "TIEtap", str(number), network.node_index),
        fraction=tap.fraction,
        elevation_m=round(float(elevation_m), _ELEVATION_DECIMALS),
        point=tap.point,
        vertices_before=tap.vertices_before,
    )
