"""The keys that watch-leaks adds to summary.json."""

from dataclasses import dataclass

from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.studies.common.records import Flow
from pressure_tool.studies.watch_leaks.rows import ChangeRow, EventRow, FaultRow


@dataclass(frozen=True, kw_only=True)
class Event(EventRow):
    search_area: tuple[str, ...]  # pipes, likeliest first


@dataclass(frozen=True, kw_only=True)
class WatchedSensor:
    id: str
    kind: SensorKind


@dataclass(frozen=True, kw_only=True)
class WatchLeaksFindings:
    events: tuple[Event, ...]  # all so far
    new_events: int  # how many of them, the last, no earlier run on this state has reported
    sensor_faults: tuple[FaultRow, ...]
    other_changes: tuple[ChangeRow, ...]
    learned_from: str
    watched_from: str
    watched_until: str  # the end of the last day that is read to its end, and could be used
    sensors: tuple[WatchedSensor, ...]
    # The sudden leaks that have an even chance to be found in five days: at half of the junctions, and at nine in ten.
    smallest_leak_at_half: Flow
    smallest_leak_at_most: Flow
