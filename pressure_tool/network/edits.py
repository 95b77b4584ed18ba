"""Changes to a network, as plain data in SI. The live solver and the text patcher read the same objects."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pressure_tool.units import DAY


@dataclass(frozen=True)
class SetOptions:
    """Lines of [OPTIONS] and [TIMES], by their full names. None removes the line."""

    values: Mapping[str, str | None]


@dataclass(frozen=True)
class SetDemandPattern:
    """One pattern for all demands, with a value for each of the model's pattern steps."""

    factors: tuple[float, ...]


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


class NewNode(NamedTuple):
    id: str
    elevation_m: float
    host: str  # the user's node that it stands beside


class NewLink(NamedTuple):
    id: str
    start: str
    end: str


STUB_LENGTH_M = 0.01


@dataclass(frozen=True)
class InsertValve:
    """A PRV at one end of a pipe, with the nodes and token pipes that EPANET needs around it."""

    pipe: str
    pipe_ends: tuple[str, str]  # afterwards
    valve: NewLink
    nodes: tuple[NewNode, ...]
    stubs: tuple[NewLink, ...]


@dataclass(frozen=True)
class AddPipe:
    link: NewLink
    length_m: float
    diameter_m: float
    roughness: float  # in the file's units


@dataclass(frozen=True)
class ResizePipes:
    """By pipe: its diameter, and its roughness in the file's units."""

    sizes: Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class SplitPipe:
    """A new junction part-way along a pipe. The first part keeps the pipe's ID."""

    pipe: str
    second_part: str
    node: str
    fraction: float
    elevation_m: float
    point: tuple[float, float]
    vertices_before: int


@dataclass(frozen=True)
class SetValve:
    """A PRV's outlet pressure at the start of the run, and when it changes."""

    valve: str
    setting_m: float
    changes: tuple[tuple[int, float], ...] = ()  # seconds, rising, and setting
    daily: bool = True  # the seconds are clock times; otherwise they count from the start of the run

    def setting_at(self, time_s: int, start_clock_s: int) -> float:
        now = (time_s + start_clock_s) % DAY if self.daily else time_s
        past = [setting for seconds, setting in self.changes if seconds <= now]
        if past:
            return past[-1]
        return self.changes[-1][1] if self.daily and self.changes else self.setting_m


Edit = (
    SetOptions
    | SetDemandPattern
    | SetEmitters
    | RemoveAddedEmitters
    | CloseLinks
    | ReleaseLinks
    | OpenLinks
    | AddPipe
    | ResizePipes
    | SplitPipe
    | InsertValve
    | SetValve
)
