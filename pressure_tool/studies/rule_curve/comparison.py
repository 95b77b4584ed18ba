"""What each kind of control achieves, and how soon its controllers pay back against fixed settings."""

from dataclasses import dataclass

from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.search.valves.design import Design
from pressure_tool.studies.common.economics.prices import Gains
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.common.valves.design import WrittenDesign
from pressure_tool.studies.rule_curve.findings import Controls
from pressure_tool.studies.rule_curve.options import ControlKind, RuleCurveOptions
from pressure_tool.studies.rule_curve.rows import Control
from pressure_tool.studies.rule_curve.search.four_controls import ControlDesigns

_NOT_AT_REST = Control(
    feasible=False,
    leakage=None,
    saved_percent=None,
    mean_pressure=None,
    min_pressure=None,
    pressure_swing=None,
    saved_over_fixed=None,
    cost=None,
    payback_years=None,
)


def compare_controls(
    check: HarmCheck, options: RuleCurveOptions, designs: ControlDesigns, written: WrittenDesign
) -> Controls:
    """The figures of the control that design.inp holds come from there."""
    comparison = _Comparison(check=check, options=options, written=written, fixed=designs.fixed)
    return Controls(
        fixed=comparison.judge(ControlKind.FIXED, designs.fixed),
        time=comparison.judge(ControlKind.TIME, designs.time),
        flow=comparison.judge(ControlKind.FLOW, designs.flow),
        node=comparison.judge(ControlKind.NODE, designs.node),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Comparison:
    """What each kind of control is measured against."""

    check: HarmCheck
    options: RuleCurveOptions
    written: WrittenDesign
    fixed: Design

    def judge(self, kind: ControlKind, design: Design | None) -> Control:
        if design is None:
            return _NOT_AT_REST

        is_written = kind == self.options.control
        run = self.written.run if is_written else design.outcome.runs[0]
        after = metrics.figures(run, self.check.scenario.limits)
        keeps_the_floors = design.feasible if design.long_run else design.outcome.violation_m <= TOLERANCE_M

        cost = self._cost_of_controllers(kind, design)
        saving = self._saving(kind, design)
        over_fixed = saving.beyond(self._saving(ControlKind.FIXED, self.fixed))
        return Control(
            feasible=not self.written.violations if is_written else keeps_the_floors and not after.nodes_above,
            leakage=saving.water.after.leakage,
            saved_percent=saving.water.saved_percent,
            mean_pressure=after.mean_pressure_m,
            min_pressure=after.min_pressure_m,
            pressure_swing=metrics.daily_swing(run),
            saved_over_fixed=over_fixed.water_m3_per_year,
            cost=cost,
            payback_years=self.check.prices.account(cost, Gains.of(over_fixed)).payback_years if cost else None,
            pumping_change_kwh_per_day=saving.pumping_change_kwh_per_day,
            long_run_checked=saving.long_run is not None,
        )

    def _saving(self, kind: ControlKind, design: Design) -> Saving:
        if kind == self.options.control:
            return self.written.assessment.saving
        return self.check.saving(design.outcome.runs[0], design.long_run)

    def _cost_of_controllers(self, kind: ControlKind, design: Design) -> float:
        if kind == ControlKind.FIXED:
            return 0.0
        return self.options.controller_cost * len(design.policy.sites)
