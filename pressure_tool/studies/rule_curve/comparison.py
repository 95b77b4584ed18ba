"""What each kind of control achieves, and how soon its controllers pay back against fixed settings."""

from dataclasses import dataclass

from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import TOLERANCE_M, Limits
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.valves.design import Design
from pressure_tool.studies.common.economics import payback_years, saved_per_year, saved_percent
from pressure_tool.studies.common.scenario import Scenario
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
    scenario: Scenario, options: RuleCurveOptions, baseline: Run, designs: ControlDesigns, written: Run
) -> Controls:
    """`written` is the run of design.inp. The figures of the control that it holds come from there."""
    fixed_run = _reported_run(options, ControlKind.FIXED, designs.fixed, written)
    comparison = _Comparison(
        options=options,
        limits=scenario.limits,
        written=written,
        before=metrics.figures(baseline, scenario.limits),
        with_fixed_settings=metrics.figures(fixed_run, scenario.limits),
    )
    return Controls(
        fixed=comparison.judge(ControlKind.FIXED, designs.fixed),
        time=comparison.judge(ControlKind.TIME, designs.time),
        flow=comparison.judge(ControlKind.FLOW, designs.flow),
        node=comparison.judge(ControlKind.NODE, designs.node),
    )


def _reported_run(options: RuleCurveOptions, kind: ControlKind, design: Design, written: Run) -> Run:
    return written if kind == options.control else design.outcome.runs[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Comparison:
    """What each kind of control is measured against."""

    options: RuleCurveOptions
    limits: Limits
    written: Run
    before: Figures
    with_fixed_settings: Figures

    def judge(self, kind: ControlKind, design: Design | None) -> Control:
        if design is None:
            return _NOT_AT_REST

        run = _reported_run(self.options, kind, design, self.written)
        after = metrics.figures(run, self.limits)
        keeps_the_floors = design.outcome.violation_m <= TOLERANCE_M

        cost = self._cost_of_controllers(kind, design)
        saved_m3_per_year = saved_per_year(self.with_fixed_settings, after)
        money_per_year = saved_m3_per_year * self.options.water_price
        return Control(
            feasible=keeps_the_floors and not after.nodes_above,
            leakage=after.leakage_m3_per_day,
            saved_percent=saved_percent(self.before, after),
            mean_pressure=after.mean_pressure_m,
            min_pressure=after.min_pressure_m,
            pressure_swing=metrics.daily_swing(run),
            saved_over_fixed=saved_m3_per_year,
            cost=cost,
            payback_years=payback_years(cost, money_per_year) if cost else None,
        )

    def _cost_of_controllers(self, kind: ControlKind, design: Design) -> float:
        if kind == ControlKind.FIXED:
            return 0.0
        return self.options.controller_cost * len(design.policy.sites)
