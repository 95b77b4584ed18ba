"""The keys that rule-curve adds to summary.json."""

from dataclasses import dataclass

from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.common.valves.safety import MoreDemand
from pressure_tool.studies.common.valves.tables import ValveRow
from pressure_tool.studies.rule_curve.options import ControlKind
from pressure_tool.studies.rule_curve.rows import Control, FlowTableRow, RemoteNodeRow, TimerRow


@dataclass(frozen=True, kw_only=True)
class Controls:
    """The four kinds, compared on the same valves."""

    fixed: Control
    time: Control
    flow: Control
    node: Control

    def of(self, kind: ControlKind) -> Control:
        match kind:
            case ControlKind.FIXED:
                return self.fixed
            case ControlKind.TIME:
                return self.time
            case ControlKind.FLOW:
                return self.flow
            case ControlKind.NODE:
                return self.node


@dataclass(frozen=True, kw_only=True)
class RuleCurveFindings:
    control: ControlKind  # the one that design.inp holds
    valves: tuple[ValveRow, ...]
    controls: Controls
    controller: tuple[TimerRow | FlowTableRow | RemoteNodeRow, ...]  # all of the one type that suits `control`
    more_demand: MoreDemand | None  # None where that has no solution, or supplies no junction
    violations: tuple[Violation, ...]
    solves: int  # by EPANET, in the search
    worse_than_now: bool = False  # the file's own settings keep the limits and do better
