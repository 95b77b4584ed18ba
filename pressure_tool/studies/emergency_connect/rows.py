"""The rows of the tables of emergency-connect. Their fields are the columns of the CSV files."""

from dataclasses import dataclass

from pressure_tool.studies.common.results.records import (
    DailyVolume,
    Diameter,
    Length,
    Pressure,
    Velocity,
)


@dataclass(frozen=True, kw_only=True)
class TieRow:
    link: str
    from_: str
    to: str
    new: bool
    diameter: Diameter
    length: Length
    max_velocity: Velocity
    split_pipe: str | None
    split_at: Length | None
    cost: float


@dataclass(frozen=True, kw_only=True)
class OptionRow:
    rank: int
    ties: str
    diameter: Diameter | None
    length: Length
    valve: str
    max_velocity: Velocity | None
    excess: Pressure
    deficit: Pressure
    cost: float
    feasible: bool
    harmless: bool


@dataclass(frozen=True, kw_only=True)
class ServiceRow:
    """Shares of the junctions where the limits hold, and of their demand."""

    state: str
    period: str
    time_h: float
    nodes_cut_off_percent: float
    nodes_below_percent: float
    nodes_within_percent: float
    nodes_above_percent: float
    demand_cut_off_percent: float
    demand_below_percent: float
    demand_within_percent: float
    demand_above_percent: float
    critical_node: str | None
    critical_pressure: Pressure | None


@dataclass(frozen=True, kw_only=True)
class HourlyFrontRow:
    time_h: float
    setting: Pressure | None
    excess: Pressure
    deficit: Pressure
    on_front: bool
    chosen: bool


@dataclass(frozen=True, kw_only=True)
class OutageRow:
    harm_rank: int
    cost_rank: int
    source: str
    nodes_cut_off: int
    nodes_below: int
    demand_lost: DailyVolume
    service_fails_after_h: float | None
    ties: str
    valve: str
    deficit: Pressure
    cost: float
    feasible: bool
