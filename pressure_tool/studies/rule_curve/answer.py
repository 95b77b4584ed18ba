"""The answer of rule-curve: what the chosen control saves, and whether its controllers are worth buying."""

from pressure_tool.errors import counted
from pressure_tool.studies.common.economics.prices import is_within
from pressure_tool.studies.common.economics.wording import saving_in_words, too_slow_in_words, years_in_words
from pressure_tool.studies.common.results.violations import none_in_words, violations_in_words
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.design import WrittenDesign
from pressure_tool.studies.rule_curve.findings import Controls
from pressure_tool.studies.rule_curve.options import ControlKind, RuleCurveOptions
from pressure_tool.studies.rule_curve.rows import Control
from pressure_tool.units import Display, readable

# Two savings are alike if they differ by no more than this share of the greater, or by no more than these points.
_ALIKE_SHARE = 0.05
_ALIKE_POINTS = 0.05


def answer(
    scenario: Scenario, options: RuleCurveOptions, written: WrittenDesign, controls: Controls, is_worse_than_now: bool
) -> str:
    kind = ControlKind(options.control)
    valves = counted(len(written.design.policy.sites), "valve")
    saving = f"With {kind} control of {valves}, {saving_in_words(written.assessment.saving, scenario.display)}."

    if written.violations:
        none = "No settings meet the limits"
        if not scenario.search_is_complete:
            none = "Settings that meet the limits were not found in the time"
        return f"{none}; the closest leave {violations_in_words(written.violations, scenario.display)}. {saving}"
    if is_worse_than_now:
        return f"{saving} The valves do better as the file has them: keep that control."
    if kind == ControlKind.FIXED or controls.of(kind).saved_percent is None:
        return saving
    if not controls.fixed.feasible:
        return f"{saving} {none_in_words('fixed setting', 'meets the limits', scenario.search_is_complete)}."
    if not scenario.search_is_complete and not is_within(controls.of(kind).payback_years, options.lifetime):
        return f"{saving} A controller that pays was not found in the time."
    return f"{saving} {against_fixed_settings(controls.of(kind), controls.fixed, options.lifetime, scenario.display)}"


def against_fixed_settings(control: Control, fixed: Control, lifetime_years: int, display: Display) -> str:
    """Which saves more is one question, and whether the controllers pay another."""
    years = control.payback_years
    if is_within(years, lifetime_years):
        return f"Against fixed settings, the controllers pay back in {years_in_words(years)}."

    own_percent = control.saved_percent or 0.0
    fixed_percent = fixed.saved_percent or 0.0
    figures = f"{readable(own_percent)} % against {readable(fixed_percent)} %"
    alike_points = max(_ALIKE_SHARE * max(abs(own_percent), abs(fixed_percent)), _ALIKE_POINTS)
    if abs(own_percent - fixed_percent) <= alike_points:
        return f"A controller does not pay: fixed settings do about as well ({figures})."
    if own_percent < fixed_percent:
        return f"A controller does not pay: it saves less than fixed settings ({figures})."
    if not control.cost:
        return f"It saves more than fixed settings ({figures}), and the controllers cost nothing."
    return (
        f"It saves more than fixed settings ({figures}), but a controller does not pay: "
        f"it costs {display.money(control.cost)} in all, which {too_slow_in_words(years, lifetime_years)}."
    )
