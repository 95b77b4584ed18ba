from pathlib import Path

import numpy as np

from pressure_tool.hydraulics import metrics
from pressure_tool.studies.common import run_warnings, step_tables
from pressure_tool.studies.common.options import Listener
from pressure_tool.studies.common.result import Result
from pressure_tool.studies.common.scenario import prepare
from pressure_tool.studies.simulate.options import SimulateOptions


def run(path: Path, options: SimulateOptions, listener: Listener) -> Result:
    scenario = prepare(path, options, listener)
    baseline, limits, display = scenario.solve(), scenario.limits, scenario.display
    outside = {
        "cut off": np.isnan(baseline.pressure_m) & limits.holds,
        "below the minimum": limits.below(baseline),
        "above the maximum": limits.above(baseline),
    }
    faults = [f"{run_warnings.junctions(baseline, flagged)} {how}" for how, flagged in outside.items() if flagged.any()]
    answer = f"Outside the limits: {'; '.join(faults)}." if faults else "Every junction is within the limits."
    figures = metrics.figures(baseline, limits)
    if figures.leakage_m3_per_day > 0:
        share = figures.leakage_m3_per_day / (figures.leakage_m3_per_day + figures.demand_delivered_m3_per_day)
        answer += f" Leakage is {display.show(figures.leakage_m3_per_day, 'daily')}, {100 * share:.1f} % of the water supplied."
    return scenario.result(
        "simulate",
        answer,
        baseline,
        feasible=not faults,
        exit_code=3 if faults and options.check else 0,
        tables={
            "nodes": step_tables.nodes(baseline, limits),
            "links": step_tables.links(baseline),
            "steps": step_tables.steps(baseline, limits),
            "pressures": step_tables.pressures(baseline, None, limits),
        },
    )
