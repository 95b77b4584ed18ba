"""The rows of the tables of watch-leaks. Times are local, in ISO 8601."""

from dataclasses import dataclass
from typing import Literal

from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.studies.common.records import Flow, Length, Volume
from pressure_tool.studies.common.search_area import SearchAreaRow


@dataclass(frozen=True, kw_only=True)
class EventRow:
    """A leak. Its number, onset, detection, kind and sigmas never change; the rest is as it is known now."""

    event: int  # from 1, in the order of detection
    onset: str
    detected: str  # the time of the last reading that was used for it
    node: str
    flow: Flow  # the latest, or that before its repair
    kind: Literal["burst", "growing"]
    repaired: str | None  # when it stopped
    repair_detected: str | None
    water_lost: Volume  # from its start to its repair, or to the end of the last day
    flow_low: Flow
    flow_high: Flow
    sigmas: float  # how far its evidence stood above the noise when it was detected
    search_pipes: int  # how many its search area has
    search_length: Length


@dataclass(frozen=True, kw_only=True)
class EventAreaRow(SearchAreaRow):
    event: int


@dataclass(frozen=True, kw_only=True)
class EvidenceRow:
    event: int
    date: str
    measured: Flow  # what that day's readings alone say is lost at the event's place
    fitted: Flow


@dataclass(frozen=True, kw_only=True)
class FaultRow:
    sensor: str
    kind: SensorKind
    fault: Literal["stuck", "silent", "jump", "drift"]
    onset: str
    detected: str
    ended: str | None  # of one that was stuck or silent
    remark: str


@dataclass(frozen=True, kw_only=True)
class ChangeRow:
    """A lasting change that something else explains better than a new leak does."""

    onset: str
    detected: str
    cause: str
    near: str  # the ID of a node or link
    remark: str


@dataclass(frozen=True, kw_only=True)
class NightFlowRow:
    date: str
    zone: str  # the meters that feed it
    night_flow: Flow  # from 02:00 to 04:30
