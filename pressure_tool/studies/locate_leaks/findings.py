"""The keys that locate-leaks adds to summary.json."""

from dataclasses import dataclass
from typing import Literal

from pressure_tool.studies.common.results.records import (
    Flow,
    Pressure,
)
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
    leaks: tuple[Leak, ...]
    misfit: float
    probability: float
    confirmed: bool


@dataclass(frozen=True, kw_only=True)
class NextLogger:
    kind: Literal["pressure"] = "pressure"
    id: str
    spread: Pressure


@dataclass(frozen=True, kw_only=True)
class NextMeter:
    kind: Literal["flow"] = "flow"
    id: str
    spread: Flow


@dataclass(frozen=True, kw_only=True)
class LocateLeaksFindings:
    leaks: tuple[LocatedLeak, ...]
    ambiguous: bool
    alternatives: tuple[Alternative, ...]
    fits: bool
    misfit: float
    degrees_of_freedom: int
    worst_sensor: str | None
    next_sensor: NextLogger | NextMeter | None
    solves: int
