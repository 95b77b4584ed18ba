"""The rows of the tables of site-pat. Their fields are the columns of the CSV files.

Tables that share columns share a base class. A dataclass takes the fields of its last base first.
"""

from dataclasses import dataclass

from pressure_tool.studies.common.records import Cost, Flow, Head, Pressure
from pressure_tool.studies.site_pat.appraisal import Appraisal


@dataclass(frozen=True, kw_only=True)
class TurbineRow:
    link: str  # the user's own pipe or valve
    model: str
    valve: str  # that stands for the station in design.inp
    from_node: str
    to_node: str
    at_node: str
    energy_kwh_per_day: float
    peak_power_kw: float
    running_h: float  # in a day
    best_flow: Flow  # in turbine mode, at the catalogue's speed
    best_head: Head
    cost: Cost  # of the machine, without its station


@dataclass(frozen=True, kw_only=True)
class _Devices:
    picked: bool
    turbines: int
    valves: int  # new ones, without a turbine
    turbine_links: str  # IDs, with spaces between
    models: str  # in the same order
    valve_links: str


@dataclass(frozen=True, kw_only=True)
class DesignColumns(Appraisal, _Devices):
    """What is built, what it is worth, and whether it meets the limits."""

    feasible: bool


@dataclass(frozen=True, kw_only=True)
class _Numbered:
    row: int  # from 1, as --pick takes it


@dataclass(frozen=True, kw_only=True)
class FrontRow(DesignColumns, _Numbered):
    pass


@dataclass(frozen=True, kw_only=True)
class _Named:
    design: str


@dataclass(frozen=True, kw_only=True)
class ComparisonRow(DesignColumns, _Named):
    pass


@dataclass(frozen=True, kw_only=True)
class OperationColumns:
    """A station's means over a period. Those that may be None are means while the turbine runs."""

    link: str
    model: str  # empty for a plain valve
    setting: Pressure  # as the period starts
    flow: Flow
    turbine_flow: Flow
    bypass_flow: Flow
    head_drop: Head  # over the turbine and its series valve together
    turbine_head: Head | None
    relative_speed: float | None
    speed_rpm: float | None  # None too where the catalogue gives no speed
    efficiency: float | None  # from water to shaft
    power_kw: float  # electrical


@dataclass(frozen=True, kw_only=True)
class _Hour:
    time_h: float  # by the clock


@dataclass(frozen=True, kw_only=True)
class HourRow(OperationColumns, _Hour):
    pass


@dataclass(frozen=True, kw_only=True)
class _Step:
    time_h: float  # since the start of the run
    duration_h: float


@dataclass(frozen=True, kw_only=True)
class StepRow(OperationColumns, _Step):
    pass


@dataclass(frozen=True, kw_only=True)
class CurveRow:
    model: str
    relative_speed: float
    flow: Flow
    head: Head
