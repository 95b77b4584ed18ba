"""The rows of the tables of rule-curve. Their fields are the columns of the CSV files."""

from dataclasses import dataclass

from pressure_tool.studies.common.results.records import (
    DailyVolume,
    Flow,
    Pressure,
    YearlyVolume,
)


@dataclass(frozen=True, kw_only=True)
class Control:
    """What one kind of control achieves. The figures are None where its controllers do not come to rest."""

    feasible: bool
    leakage: DailyVolume | None
    saved_percent: float | None
    mean_pressure: Pressure | None
    min_pressure: Pressure | None
    pressure_swing: Pressure | None
    saved_over_fixed: YearlyVolume | None
    cost: float | None
    payback_years: float | None


@dataclass(frozen=True, kw_only=True)
class _Named:
    control: str


@dataclass(frozen=True, kw_only=True)
class ControlRow(Control, _Named):
    """A dataclass takes the fields of its last base first, so the name leads."""


@dataclass(frozen=True, kw_only=True)
class TimerRow:
    link: str
    time_h: float
    clock: str
    setting: Pressure


@dataclass(frozen=True, kw_only=True)
class FlowTableRow:
    link: str
    flow: Flow
    setting: Pressure


@dataclass(frozen=True, kw_only=True)
class RemoteNodeRow:
    """A valve without a node holds its own outlet."""

    link: str
    node: str | None
    target: Pressure | None
    min_setting: Pressure
    max_setting: Pressure
