"""The rows of the tables of optimize-prv. Their fields are the columns of the CSV files."""

from dataclasses import dataclass

from pressure_tool.studies.common.results.records import (
    DailyVolume,
    Pressure,
    YearlyVolume,
)


@dataclass(frozen=True, kw_only=True)
class TradeoffRow:
    valves: int  # new ones allowed
    valves_used: int
    links: str
    leakage: DailyVolume
    saved_percent: float | None
    saved: YearlyVolume
    mean_pressure: Pressure | None
    min_pressure: Pressure | None
    nodes_above: int
    cost: float
    saving_per_year: float
    payback_years: float | None


@dataclass(frozen=True, kw_only=True)
class ToleranceRow:
    tolerance: Pressure
    links: str
    leakage: DailyVolume
    saved_percent: float | None
    demand_lost: DailyVolume
    mean_pressure: Pressure | None
    min_pressure: Pressure | None
