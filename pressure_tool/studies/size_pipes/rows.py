"""The rows of the tables of size-pipes. Their fields are the columns of the CSV files."""

from dataclasses import dataclass

from pressure_tool.studies.common.records import (
    Cost,
    DailyVolume,
    Diameter,
    Length,
    Pressure,
    Velocity,
)


@dataclass(frozen=True, kw_only=True)
class PipeRow:
    link: str
    new: bool  # whether a product of the catalogue is laid, even one of the old diameter
    length: Length
    old_diameter: Diameter | None  # None for a placeholder
    diameter: Diameter
    material: str  # empty for a pipe that is kept
    old_roughness: float  # both as in the network file, whatever the units of the report
    roughness: float
    max_velocity: Velocity  # at any time, under any load
    cost: Cost


@dataclass(frozen=True, kw_only=True)
class TotalRow:
    """All the new pipes of one product."""

    diameter: Diameter
    material: str
    pipes: int
    length: Length
    cost: Cost


@dataclass(frozen=True, kw_only=True)
class OverPressureRow:
    """Under the normal demand. A junction that is cut off throughout a run has no pressure in it."""

    node: str
    max_limit: Pressure
    baseline_max_pressure: Pressure | None
    design_max_pressure: Pressure | None


@dataclass(frozen=True, kw_only=True)
class FrontRow:
    cost: Cost
    leakage: DailyVolume
    picked: bool  # the design of design.inp
    feasible: bool
