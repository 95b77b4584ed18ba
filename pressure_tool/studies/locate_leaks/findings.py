"""The keys that locate-leaks adds to summary.json."""

from dataclasses import dataclass
from typing import Literal

from pressure_tool.measurements.gaps import SensorGaps
from pressure_tool.studies.common.records import Flow, Pressure
from pressure_tool.studies.locate_leaks.rows import LeakRow


@dataclass(frozen=True, kw_only=True)
class LocatedLeak(LeakRow):
    search_area: tuple[str, ...]  # pipes, likeliest first


@dataclass(frozen=True, kw_only=True)
class Leak:
    node: str
    flow: Flow


@dataclass(frozen=True, kw_only=True)
class Alternative:
    leaks: tuple[Leak, ...]  # largest first
    misfit: float  # χ²
    probability: float  # those of all alternatives add up to 1
    confirmed: bool  # by a solve of its own; otherwise the figures are the linear model's


@dataclass(frozen=True, kw_only=True)
class NextLogger:
    kind: Literal["pressure"] = "pressure"
    id: str  # of a junction
    spread: Pressure  # between the highest and the lowest that it would read under the leading alternatives


@dataclass(frozen=True, kw_only=True)
class NextMeter:
    kind: Literal["flow"] = "flow"
    id: str  # of a link
    spread: Flow


@dataclass(frozen=True, kw_only=True)
class LocateLeaksFindings:
    leaks: tuple[LocatedLeak, ...]  # largest first
    ambiguous: bool  # whether there is more than one alternative
    alternatives: tuple[Alternative, ...]  # the reported one first
    fits: bool  # whether the leaks and noise account for every reading
    misfit: float  # χ² of the reported leaks, on all sensors
    degrees_of_freedom: int  # of that misfit
    worst_sensor: (
        str | None
    )  # to check first; None unless nothing fits, or its fault would do in place of a leak, or it stuck
    sensor_left_out: bool = False  # whether that one is faulty, so that leaks and alternatives rest on the others
    alternatives_fit: bool = True  # whether noise accounts for their misfits; otherwise they are only the closest
    most_misfit: float | None = None  # the χ² up to which an alternative fits
    next_sensor: NextLogger | NextMeter | None  # None unless it is ambiguous
    solves: int
    gaps: tuple[SensorGaps, ...] = ()  # of every sensor
