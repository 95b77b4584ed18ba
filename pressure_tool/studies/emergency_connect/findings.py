"""The keys that emergency-connect adds to summary.json."""

from dataclasses import dataclass

from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.studies.common.results.records import (
    Flow,
    Head,
    Omittable,
)
from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.common.valves.tables import ValveRow
from pressure_tool.studies.emergency_connect.rows import OutageRow, TieRow


@dataclass(frozen=True, kw_only=True)
class Booster:
    head: Head
    flow: Flow | None  # None where no tie carries it


@dataclass(frozen=True, kw_only=True)
class EmergencyConnectFindings:
    outage: str
    closed_links: tuple[str, ...]
    ties: tuple[TieRow, ...]
    valves: tuple[ValveRow, ...]
    valve_place: str
    fixed_setting_suffices: bool | None
    fixed_settings_m: list[float] | None
    cost: float
    normal: Figures
    service_fails_after_h: float | None
    plan_fails_after_h: float | None
    booster: Booster | None
    violations: tuple[Violation, ...]
    solves: int
    outages: Omittable[tuple[OutageRow, ...]]  # with --outage all
