"""The keys that place-sensors adds to summary.json, and the rows of its tables."""

from dataclasses import dataclass

from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.studies.common.records import Length


@dataclass(frozen=True, kw_only=True)
class SensorRow:
    rank: int  # the order in which to buy them
    node: str
    miss: Length  # the mean, with this logger and those before it
    gain: Length  # by which this one lowers that


@dataclass(frozen=True, kw_only=True)
class CoverageRow:
    """Of a leak at this junction, with all the sensors."""

    node: str
    miss: Length
    signal_sigmas: float  # how far it moves the sensors together, in their noise
    blind: bool  # whether that is too little to be noticed


@dataclass(frozen=True, kw_only=True)
class ExistingSensor:
    id: str
    kind: SensorKind


@dataclass(frozen=True, kw_only=True)
class PlaceSensorsFindings:
    sensors: tuple[SensorRow, ...]
    existing: tuple[ExistingSensor, ...]
    miss_before: Length  # the mean distance along the pipes from a leak to where it is put
    miss_after: Length
    blind_junctions: int
    leaks_tried: int  # at so many junctions: all that have pressure, or a sample of them
