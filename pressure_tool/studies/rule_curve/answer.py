"""The answer of rule-curve: what the chosen control saves, and whether its controllers are worth buying."""

from pressure_tool.errors import counted
from pressure_tool.studies.common.economics import saving_in_words
from pressure_tool.studies.common.results.violations import violations_in_words
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.design import WrittenDesign
from pressure_tool.studies.rule_curve.findings import Controls
from pressure_tool.studies.rule_curve.options import ControlKind
from pressure_tool.units import readable

_LONGEST_PAYBACK_YEARS = 15  # a controller that takes longer is said not to pay


def answer(scenario: Scenario, kind: ControlKind, written: WrittenDesign, controls: Controls) -> str:
    valves = counted(len(written.design.policy.sites), "valve")
    saving = f"With {kind} control of {valves}, {saving_in_words(written.assessment.saving, scenario.display)}."

    if written.violations:
        broken = violations_in_words(written.violations, scenario.display)
        return f"No settings meet the limits; the closest leave {broken}. {saving}"
    if kind == ControlKind.FIXED or controls.of(kind).saved_percent is None:
        return saving
    return f"{saving} {_against_fixed_settings(kind, controls)}"


def _against_fixed_settings(kind: ControlKind, controls: Controls) -> str:
    if not controls.fixed.feasible:
        return "No fixed setting meets the limits."

    years = controls.of(kind).payback_years
    if years is None or years > _LONGEST_PAYBACK_YEARS:
        return "A controller does not pay: fixed settings do about as well."
    return f"Against fixed settings, the controllers pay back in {readable(years)} years."
