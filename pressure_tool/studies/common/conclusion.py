"""From a study's runs and findings to its result: where every study ends."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, cast

from pressure_tool import exit_codes
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.carried import to_carry, with_comments
from pressure_tool.studies.common.cross_check import cross_checked
from pressure_tool.studies.common.economics.doubt import ExponentRow
from pressure_tool.studies.common.economics.valuation import Valuation
from pressure_tool.studies.common.economics.wording import pumping_in_words
from pressure_tool.studies.common.harm.check import Assessment
from pressure_tool.studies.common.options.groups import SafetyOptions
from pressure_tool.studies.common.options.spec import flag_name
from pressure_tool.studies.common.results.checks import (
    CUT_SHORT,
    Check,
    exponent_check,
    harm_checks,
    pressure_check,
    replay_check,
)
from pressure_tool.studies.common.results.long_run import TankRow
from pressure_tool.studies.common.results.result import NetworkFile, StudyResult
from pressure_tool.studies.common.results.run_warnings import warnings_about
from pressure_tool.studies.common.results.table import RowTable, Table
from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.units import Kind

Findings = TypeVar("Findings")

# A smaller fall in the demand delivered is the solver's noise.
_NOTICEABLE_LOSS_SHARE = 1e-3
_NOTICEABLE_LOSS_M3_PER_DAY = 0.01
_BURST_DECIMALS = 2


class _SummaryUnit(NamedTuple):
    suffix: str
    per_si_unit: float


_SUMMARY_UNITS = {
    "pressure": _SummaryUnit("m", 1),
    "length": _SummaryUnit("m", 1),
    "flow": _SummaryUnit("lps", 1e3),
    "diameter": _SummaryUnit("mm", 1e3),
    "velocity": _SummaryUnit("m_per_s", 1),
}
_SUMMARY_NAMES = {"duration": "duration_h", "time_limit": "time_limit_s"}


def conclude(
    scenario: Scenario,
    *,
    answer: str,
    before: Run,
    after: Run | None = None,
    is_a_design: bool = True,
    feasible: bool,
    findings: Findings,
    tables: Mapping[str, Table],
    assessment: Assessment | None = None,
    violations: Sequence[Violation] | None = None,
    valuation: Valuation | None = None,
    checks: Sequence[Check] = (),
    notes: Sequence[str] = (),
    exit_code: int | None = None,
) -> StudyResult[Findings]:
    """Adds the figures and the warnings that every study gives.

    `after` is the run that `design_file.write_and_solve` returned, and `assessment` what `HarmCheck.assess` made of it.
    `violations` are all that the result breaks, and None where the limits are not its subject. `checks` are the
    study's own. The exit code follows `feasible` unless it is given. An `after` that only describes the same network
    better is no design: what it delivers less is not lost.
    """
    baseline = metrics.figures(before, scenario.limits)
    design = metrics.figures(after, scenario.limits) if after else None
    final_run = after or before

    warnings = scenario.warnings + warnings_about(final_run, design or baseline, scenario.display)
    long_run = None
    if assessment:
        answer = " ".join([answer, *pumping_in_words(assessment.saving, scenario.display), assessment.caveat]).rstrip()
        warnings += assessment.warnings
        long_run = assessment.long_run
    elif design and is_a_design:
        warnings += _demand_lost(scenario, baseline, design)
    if long_run:
        tables = {**tables, "tanks": RowTable(TankRow, long_run.tank_rows())}
    if valuation and valuation.economics.exponents:
        tables = {**tables, "exponents": RowTable(ExponentRow, valuation.economics.exponents)}
        checks = [*checks, exponent_check(valuation.economics.exponents, design or baseline, scenario.display)]
    if not scenario.search_is_complete:
        answer += " The time limit cut the search short, so a longer one may answer otherwise."
        warnings.append("The time limit ended the search: this is the best found so far.")
    cross_check = cross_checked(scenario, final_run, warnings) if scenario.options.cross_check else None

    if exit_code is None:
        exit_code = exit_codes.DONE if feasible else exit_codes.OUTSIDE_LIMITS
    return StudyResult(
        network_file=NetworkFile(scenario.path.name, scenario.sha256),
        inputs=(scenario.path, *scenario.options.files()),
        arguments=(str(scenario.path), *scenario.options.as_arguments()),
        options=_options_in_si(scenario) | scenario.settled_options,
        assumptions=scenario.assumptions,
        limits=scenario.limits,
        display=scenario.display,
        answer=answer,
        notes=tuple(notes),
        warnings=tuple(dict.fromkeys(warnings)),
        feasible=feasible,
        exit_code=exit_code,
        search_complete=scenario.search_is_complete,
        violations=tuple(violations or ()),
        checks=tuple(_all_checks(scenario, design or baseline, violations, assessment, checks)),
        valuation=valuation,
        before=before,
        after=after,
        baseline=baseline,
        design=design,
        design_inp=_design_inp(scenario, after, valuation) if after else None,
        long_run=long_run,
        findings=findings,
        tables=tables,
        cross_check=cross_check,
    )


def _all_checks(
    scenario: Scenario,
    figures: Figures,
    violations: Sequence[Violation] | None,
    assessment: Assessment | None,
    own: Sequence[Check],
) -> Iterator[Check]:
    display = scenario.display
    if violations is not None:
        yield pressure_check(violations, figures, display)
    if assessment:
        fires = len(scenario.options.fire_flow) if isinstance(scenario.options, SafetyOptions) else 0
        yield from harm_checks(violations or (), assessment.long_run, bool(scenario.network.tanks), fires, display)
    yield from own
    if scenario.agrees_with_plain_epanet is not None:
        yield replay_check(scenario.agrees_with_plain_epanet)
    if not scenario.search_is_complete:
        yield CUT_SHORT


def _design_inp(scenario: Scenario, after: Run, valuation: Valuation | None) -> bytes:
    """With the limits and prices for the next command. That must not count the same bursts as saved again."""
    options = scenario.options
    carried = to_carry(options, scenario.network.units)
    if valuation and "bursts_per_year" in carried:
        (before,) = carried["bursts_per_year"]
        left = float(before) * (1 - valuation.economics.burst_fall_percent / 100)
        carried["bursts_per_year"] = [f"{round(left, _BURST_DECIMALS):g}"]
    return with_comments(after.network.document, carried, scenario.listed_limits, not options.no_inherit).render()


def _demand_lost(scenario: Scenario, baseline: Figures, design: Figures) -> list[str]:
    lost = design.shortfall_m3_per_day - baseline.shortfall_m3_per_day
    if lost > _NOTICEABLE_LOSS_SHARE * baseline.demand_required_m3_per_day + _NOTICEABLE_LOSS_M3_PER_DAY:
        return [f"Consumers get {scenario.display.show(lost, 'daily')} less than before."]
    return []


def _options_in_si(scenario: Scenario) -> dict[str, Any]:
    """Keyed as in the summary, where a quantity's name ends in its unit."""
    values = {}
    for name, spec, _ in scenario.options.specs():
        value = getattr(scenario.options, name)
        if spec.form in _SUMMARY_UNITS:
            key = f"{name}_{_SUMMARY_UNITS[spec.form].suffix}"
            values[key] = _in_summary_unit(scenario, name, cast(Kind, spec.form), value)
        else:
            values[_SUMMARY_NAMES.get(name, name)] = value
    del values["jobs"]  # the answer does not depend on it
    return values


def _in_summary_unit(scenario: Scenario, name: str, kind: Kind, value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, tuple):
        return [_in_summary_unit(scenario, name, kind, each) for each in value]
    return scenario.network.units.parse(value, kind, flag_name(name)) * _SUMMARY_UNITS[kind].per_si_unit
