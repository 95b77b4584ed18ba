"""The rows of the tables of size-pipes. Their fields are the columns of the CSV files."""

from dataclasses import dataclass

from pressure_tool.studies.common.results.records import (
    DailyVolume,
    Diameter,
    Length,
    Pressure,
    Velocity,
)


@dataclass(frozen=True, kw_only=True)
class PipeRow:
    link: str
    new: bool
    length: Length
    old_diameter: Diameter | None
    diameter: Diameter
    material: str
    old_roughness: float
    roughness: float
    max_velocity: Velocity
    cost: float


@dataclass(frozen=True, kw_only=True)
class TotalRow:
    diameter: Diameter
    material: str
    pipes: int
    length: Length
    cost: float


@dataclass(frozen=True, kw_only=True)
class OverPressureRow:
    node: str
    max_limit: Pressure
    baseline_max_pressure: Pressure
    design_max_pressure: Pressure


@dataclass(frozen=True, kw_only=True)
class FrontRow:
    cost: float
    leakage: DailyVolume
    picked: bool
    feasible: bool
