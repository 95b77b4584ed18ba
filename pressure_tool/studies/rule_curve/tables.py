"""The tables of rule-curve: the settings through the day, what to enter in the controllers, and the comparison."""

from dataclasses import dataclass

from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.search.valves.design import Design
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.table import RowTable, Table
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.design import WrittenDesign
from pressure_tool.studies.common.valves.tables import ScheduleRow, ValveRow, schedule_table
from pressure_tool.studies.rule_curve.findings import Controls
from pressure_tool.studies.rule_curve.options import ControlKind, RuleCurveOptions
from pressure_tool.studies.rule_curve.rows import Control, ControlRow, FlowTableRow, RemoteNodeRow, TimerRow
from pressure_tool.studies.rule_curve.search.feedback_policy import as_entered
from pressure_tool.studies.rule_curve.search.flow_control import FlowModulation
from pressure_tool.studies.rule_curve.search.node_control import RemoteControl
from pressure_tool.units import HOUR, clock

ControllerTable = RowTable[TimerRow] | RowTable[FlowTableRow] | RowTable[RemoteNodeRow]


@dataclass(frozen=True, eq=False, kw_only=True)
class RuleCurveTables:
    schedule: RowTable[ScheduleRow]
    controller: ControllerTable
    controls: RowTable[ControlRow]
    valves: RowTable[ValveRow]
    pressures: Table
    steps: Table

    def by_name(self) -> dict[str, Table]:
        """Each name is that of a CSV file."""
        return {
            "schedule": self.schedule,
            "controller": self.controller,
            "controls": self.controls,
            "valves": self.valves,
            "pressures": self.pressures,
            "steps": self.steps,
        }


def make_tables(
    scenario: Scenario,
    options: RuleCurveOptions,
    baseline: Run,
    written: WrittenDesign,
    controls: Controls,
    interval_s: int,
) -> RuleCurveTables:
    """Also warns of each valve's troubles."""
    design = written.design
    return RuleCurveTables(
        schedule=schedule_table(design.outcome.runs[0], design.policy.sites, written.settings, interval_s),
        controller=_controller_table(scenario.network, design),
        controls=RowTable(ControlRow, [_control_row(kind, controls.of(kind)) for kind in ControlKind]),
        valves=written.valve_table(scenario, options),
        pressures=pressure_table(baseline, written.run, scenario.limits),
        steps=step_tables.steps(written.run, scenario.limits),
    )


def _control_row(kind: ControlKind, control: Control) -> ControlRow:
    return ControlRow(
        control=kind,
        feasible=control.feasible,
        leakage=control.leakage,
        saved_percent=control.saved_percent,
        mean_pressure=control.mean_pressure,
        min_pressure=control.min_pressure,
        pressure_swing=control.pressure_swing,
        saved_over_fixed=control.saved_over_fixed,
        cost=control.cost,
        payback_years=control.payback_years,
        pumping_change_kwh_per_day=control.pumping_change_kwh_per_day,
        long_run_checked=control.long_run_checked,
    )


def _controller_table(network: Network, design: Design) -> ControllerTable:
    """What to enter in each valve's controller. Its columns depend on the kind of control."""
    if isinstance(design.policy, FlowModulation):
        return _flow_tables(network, design, design.policy)
    if isinstance(design.policy, RemoteControl):
        return _remote_targets(network, design, design.policy)
    return _timer_settings(network, design)


def _flow_tables(network: Network, design: Design, policy: FlowModulation) -> RowTable[FlowTableRow]:
    rows = []
    for site, table in zip(policy.sites, policy.laws(as_entered(design.heads)), strict=True):
        link = network.link_ids[site.link]
        for flow, outlet_head_m in zip(table.flows, table.heads_m, strict=True):
            rows.append(FlowTableRow(link=link, flow=flow, setting=outlet_head_m - site.elevation_m))
    return RowTable(FlowTableRow, rows)


def _remote_targets(network: Network, design: Design, policy: RemoteControl) -> RowTable[RemoteNodeRow]:
    target_pressures_m = as_entered(design.heads) - policy.lowest
    run = design.outcome.runs[0]

    rows = []
    for valve, (site, node) in enumerate(zip(policy.sites, policy.nodes, strict=True)):
        settings_m = run.valve_setting_m[:, valve]
        rows.append(
            RemoteNodeRow(
                link=network.link_ids[site.link],
                node=None if node is None else network.node_ids[node],
                target=None if node is None else target_pressures_m[valve],
                min_setting=settings_m.min(),
                max_setting=settings_m.max(),
            )
        )
    return RowTable(RemoteNodeRow, rows)


def _timer_settings(network: Network, design: Design) -> RowTable[TimerRow]:
    """A setting that never changes is listed once, from midnight."""
    policy = design.policy
    rows = []
    for site, schedule in zip(policy.sites, design.settings(), strict=True):
        link = network.link_ids[site.link]
        changes = schedule.changes or ((0, schedule.setting_m),)
        for clock_s, setting_m in changes:
            rows.append(TimerRow(link=link, time_h=clock_s / HOUR, clock=clock(clock_s), setting=setting_m))
    return RowTable(TimerRow, rows)
