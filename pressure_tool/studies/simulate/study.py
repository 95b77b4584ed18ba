"""The model as it is, against its limits."""

from pathlib import Path

import numpy as np

from pressure_tool import exit_codes
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results import step_tables
from pressure_tool.studies.common.results.outside_limits import outside_the_limits
from pressure_tool.studies.common.results.pressure_table import pressure_table
from pressure_tool.studies.common.results.result import NoFindings, StudyResult
from pressure_tool.studies.common.results.run_warnings import junctions_in_words
from pressure_tool.studies.common.results.violations import ViolationKind
from pressure_tool.studies.common.scenario import Scenario, prepare
from pressure_tool.studies.simulate.options import SimulateOptions


def run(path: Path, options: SimulateOptions, listener: Listener) -> StudyResult[NoFindings]:
    scenario = prepare(path, options, listener)
    limits = scenario.limits
    baseline = scenario.solve_baseline()
    faults = _faults_in_words(baseline, limits)
    return conclude(
        scenario,
        answer=_answer(scenario, baseline, faults),
        before=baseline,
        feasible=not faults,
        exit_code=exit_codes.OUTSIDE_LIMITS if faults and options.check else exit_codes.DONE,
        findings=NoFindings(),
        violations=outside_the_limits(limits, baseline),
        tables={
            "nodes": step_tables.nodes(baseline, limits),
            "links": step_tables.links(baseline),
            "steps": step_tables.steps(baseline, limits),
            "pressures": pressure_table(baseline, None, limits),
        },
    )


def _faults_in_words(baseline: Run, limits: Limits) -> list[str]:
    """Such as "2 junctions (J1, J7) cut off"."""
    by_kind = {
        ViolationKind.CUT_OFF: np.isnan(baseline.pressure_m) & limits.holds,
        ViolationKind.BELOW_MINIMUM: limits.below(baseline),
        ViolationKind.ABOVE_MAXIMUM: limits.above(baseline),
    }
    return [f"{junctions_in_words(baseline, flagged)} {kind}" for kind, flagged in by_kind.items() if flagged.any()]


def _answer(scenario: Scenario, baseline: Run, faults: list[str]) -> str:
    answer = f"Outside the limits: {'; '.join(faults)}." if faults else "Every junction is within the limits."
    figures = metrics.figures(baseline, scenario.limits)
    leakage = figures.leakage_m3_per_day
    if leakage > 0:
        share = leakage / (leakage + figures.demand_delivered_m3_per_day)
        answer += f" Leakage is {scenario.display.show(leakage, 'daily')}, {100 * share:.1f} % of the water supplied."
    return answer
