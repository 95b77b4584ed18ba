"""The rows of the tables of rule-curve. Their fields are the columns of the CSV files."""

from dataclasses import dataclass

from pressure_tool.studies.common.records import Cost, DailyVolume, Flow, Payback, Pressure, YearlyVolume
from pressure_tool.studies.rule_curve.options import ControlKind


@dataclass(frozen=True, kw_only=True)
class Control:
    """What one kind of control achieves. The figures are None where its controllers do not come to rest."""

    feasible: bool
    leakage: DailyVolume | None
    saved_percent: float | None  # against the network as it is; None too where nothing leaked
    mean_pressure: Pressure | None
    min_pressure: Pressure | None
    pressure_swing: Pressure | None  # a junction's highest less its lowest of a day, weighted by pipe length
    saved_over_fixed: YearlyVolume | None
    cost: Cost | None  # of the controllers alone
    payback_years: Payback | None  # against fixed settings; None too where they cost nothing or never pay back
    pumping_change_kwh_per_day: float | None = None  # against the network as it is
    long_run_checked: bool = False  # False without a long run, and for a control of a large model that is only compared


@dataclass(frozen=True, kw_only=True)
class _KindColumn:
    control: ControlKind


@dataclass(frozen=True, kw_only=True)
class ControlRow(Control, _KindColumn):
    """A dataclass takes the fields of its last base first, so the kind leads."""


@dataclass(frozen=True, kw_only=True)
class TimerRow:
    """A setting that holds from this clock time until the valve's next."""

    link: str
    time_h: float
    clock: str  # the same time, as h:mm
    setting: Pressure


@dataclass(frozen=True, kw_only=True)
class FlowTableRow:
    """One point of a valve's table, which is straight between its points and level beyond them."""

    link: str
    flow: Flow
    setting: Pressure


@dataclass(frozen=True, kw_only=True)
class RemoteNodeRow:
    """A valve without a node holds its own outlet."""

    link: str
    node: str | None
    target: Pressure | None  # at that node
    min_setting: Pressure  # the range of outlet pressures that the run needed
    max_setting: Pressure
