"""Changes to a network, as plain data in SI. `Solver.apply` and the text patcher read the same objects."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pressure_tool.units import DAY, GRAVITY_M_PER_S2


@dataclass(frozen=True)
class SetOptions:
    """Lines of [OPTIONS] and [TIMES], by their full names. None removes the line."""

    values: Mapping[str, str | None]


@dataclass(frozen=True)
class SetDemandPattern:
    """One pattern for all demands, with a value for each of the model's pattern steps."""

    factors: tuple[float, ...]


@dataclass(frozen=True)
class ScaleDemandPatterns:
    """Each demand gets a copy of its pattern, times these factors, which repeat as a pattern's do."""

    factors: tuple[float, ...]


@dataclass(frozen=True)
class ScaleDemands:
    factors: Mapping[str, float]  # by junction, on each of its demands


@dataclass(frozen=True)
class SetInletHead:
    """A reservoir's head: one value, or one for each of the model's pattern steps."""

    reservoir: str
    heads_m: tuple[float, ...]


@dataclass(frozen=True)
class ThrottleLinks:
    """Loss coefficients that are added to the file's own: to a pipe's minor loss, or to the setting of a TCV."""

    added: Mapping[str, float]


@dataclass(frozen=True)
class SetEmitters:
    """Emitter coefficients by junction, in m³/s per m^exponent. They override the file's own."""

    coefficients: Mapping[str, float]
    exponent: float


@dataclass(frozen=True)
class RemoveAddedEmitters:
    """Take out the emitters that an earlier run wrote."""


@dataclass(frozen=True)
class CloseLinks:
    """Shut links for the whole run, whatever their controls say."""

    links: tuple[str, ...]


@dataclass(frozen=True)
class ReleaseLinks:
    """Delete the controls and rule actions on these links."""

    links: tuple[str, ...]


@dataclass(frozen=True)
class OpenLinks:
    """Open links that the file has closed. A regulating valve goes back to its setting."""

    links: tuple[str, ...]


@dataclass(frozen=True)
class HoldOpen:
    """Keep a link open, or a pump running, for the whole run, whatever its status, controls and speed pattern say."""

    link: str
    setting: float | None = None  # a pump's speed, or a valve's setting in the file's units; None for fully open


class NewNode(NamedTuple):
    """A junction without demand."""

    id: str
    elevation_m: float
    host: str  # the user's node that it stands beside


class NewLink(NamedTuple):
    id: str
    start: str
    end: str


STUB_LENGTH_M = 0.01  # of a token pipe, where EPANET wants one between a valve and its neighbour


class ValveSize(NamedTuple):
    diameter_m: float
    open_loss: float  # the minor-loss coefficient of the valve when it is wide open

    @property
    def resistance(self) -> float:
        """Wide open, it loses this many metres at a flow of 1 m³/s, and in proportion to the square of the flow."""
        area_m2 = math.pi / 4 * self.diameter_m**2
        return self.open_loss / (2 * GRAVITY_M_PER_S2 * area_m2**2)


@dataclass(frozen=True)
class InsertValve:
    """A PRV at one end of a pipe, with the nodes and token pipes that EPANET needs around it."""

    pipe: str
    pipe_ends: tuple[str, str]  # afterwards
    valve: NewLink
    nodes: tuple[NewNode, ...]
    stubs: tuple[NewLink, ...]
    size: ValveSize | None = None  # without one it is as wide as its pipe, and loses nothing when open


@dataclass(frozen=True)
class AddPipe:
    """An open pipe between two nodes, without minor loss."""

    link: NewLink
    length_m: float
    diameter_m: float
    roughness: float  # as the network has it: metres for Darcy-Weisbach


class PipeSize(NamedTuple):
    diameter_m: float
    roughness: float  # as the network has it: metres for Darcy-Weisbach


@dataclass(frozen=True)
class ResizePipes:
    sizes: Mapping[str, PipeSize]  # by pipe


@dataclass(frozen=True)
class SplitPipe:
    """A new junction part-way along a pipe. The first part keeps the pipe's ID."""

    pipe: str
    second_part: str  # the new pipe's ID
    node: str  # the new junction's
    fraction: float  # of the length, from the pipe's start
    elevation_m: float
    point: tuple[float, float]  # in the map's coordinates
    vertices_before: int  # how many of the pipe's vertices stay with the first part


@dataclass(frozen=True)
class SetValve:
    """A PRV's outlet pressure at the start of the run, and when it changes."""

    valve: str
    setting_m: float
    changes: tuple[tuple[int, float], ...] = ()  # seconds, rising, and setting
    daily: bool = True  # the seconds are clock times; otherwise they count from the start of the run

    def setting_at(self, time_s: int, start_clock_s: int) -> float:
        """Before a day's first change, the last of the day before still holds."""
        now_s = time_s
        current_m = self.setting_m
        if self.daily and self.changes:
            now_s = (time_s + start_clock_s) % DAY
            _, current_m = self.changes[-1]

        for seconds, setting_m in self.changes:
            if seconds <= now_s:
                current_m = setting_m
        return current_m


Edit = (
    SetOptions
    | SetDemandPattern
    | ScaleDemandPatterns
    | ScaleDemands
    | SetInletHead
    | ThrottleLinks
    | SetEmitters
    | RemoveAddedEmitters
    | CloseLinks
    | ReleaseLinks
    | OpenLinks
    | HoldOpen
    | AddPipe
    | ResizePipes
    | SplitPipe
    | InsertValve
    | SetValve
)
