"""The keys that rule-curve adds to summary.json."""

from dataclasses import dataclass

from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.common.valves.safety import MoreDemand
from pressure_tool.studies.common.valves.tables import ValveRow
from pressure_tool.studies.rule_curve.rows import Control, FlowTableRow, RemoteNodeRow, TimerRow


@dataclass(frozen=True, kw_only=True)
class Controls:
    fixed: Control
    time: Control
    flow: Control
    node: Control


@dataclass(frozen=True, kw_only=True)
class RuleCurveFindings:
    control: str
    valves: tuple[ValveRow, ...]
    controls: Controls
    controller: tuple[TimerRow | FlowTableRow | RemoteNodeRow, ...]
    more_demand: MoreDemand | None
    violations: tuple[Violation, ...]
    solves: int
