"""The rows of the tables of site-pat. Their fields are the columns of the CSV files."""

from dataclasses import dataclass

from pressure_tool.studies.common.results.records import (
    Flow,
    Head,
    Pressure,
    YearlyVolume,
)


@dataclass(frozen=True, kw_only=True)
class TurbineRow:
    link: str
    model: str
    valve: str
    from_node: str
    to_node: str
    at_node: str
    energy_kwh_per_day: float
    peak_power_kw: float
    running_h: float
    best_flow: Flow
    best_head: Head
    cost: float


@dataclass(frozen=True, kw_only=True)
class _Design:
    picked: bool
    turbines: int
    valves: int
    turbine_links: str
    models: str
    valve_links: str
    cost: float
    energy_kwh_per_day: float
    pumping_change_kwh_per_day: float
    net_energy_kwh_per_day: float
    energy_kwh_per_year: float
    water_saved: YearlyVolume
    income_per_year: float
    payback_years: float | None
    npv: float
    feasible: bool


@dataclass(frozen=True, kw_only=True)
class _Numbered:
    row: int


@dataclass(frozen=True, kw_only=True)
class _Named:
    design: str


@dataclass(frozen=True, kw_only=True)
class FrontRow(_Design, _Numbered):
    """A dataclass takes the fields of its last base first, so the number leads."""


@dataclass(frozen=True, kw_only=True)
class ComparisonRow(_Design, _Named):
    pass


@dataclass(frozen=True, kw_only=True)
class _Operation:
    link: str
    model: str
    setting: Pressure
    flow: Flow
    turbine_flow: Flow
    bypass_flow: Flow
    head_drop: Head
    turbine_head: Head | None
    relative_speed: float | None
    speed_rpm: float | None
    efficiency: float | None
    power_kw: float


@dataclass(frozen=True, kw_only=True)
class _Hour:
    time_h: float


@dataclass(frozen=True, kw_only=True)
class _Step:
    time_h: float
    duration_h: float


@dataclass(frozen=True, kw_only=True)
class HourRow(_Operation, _Hour):
    pass


@dataclass(frozen=True, kw_only=True)
class StepRow(_Operation, _Step):
    pass


@dataclass(frozen=True, kw_only=True)
class CurveRow:
    model: str
    relative_speed: float
    flow: Flow
    head: Head
