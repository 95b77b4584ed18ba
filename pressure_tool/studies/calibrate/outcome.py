"""The fit written into the user's text, and kept only if that gives the held-out readings better."""

from dataclasses import dataclass, replace

from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.measurements.readings import Readings
from pressure_tool.network.edits import Edit, SetOptions
from pressure_tool.network.patch import patched
from pressure_tool.studies.calibrate.faulty_sensors import faulty_sensors
from pressure_tool.studies.calibrate.findings import FaultySensor
from pressure_tool.studies.calibrate.logged_inlets import logged_inlet_edits
from pressure_tool.studies.calibrate.method import Calibration
from pressure_tool.studies.calibrate.score import Comparison, is_better
from pressure_tool.studies.calibrate.search.unknowns import Part
from pressure_tool.studies.calibrate.survey import survey_of
from pressure_tool.studies.common.design_file import write_and_solve
from pressure_tool.studies.common.scenario import Scenario


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    calibration: Calibration
    is_improved: bool
    before: Comparison
    fitted: Comparison
    faulty: dict[int, FaultySensor]  # by gauge
    run: Run  # of design.inp, over its own period

    @property
    def after(self) -> Comparison:
        """Of design.inp."""
        return self.fitted if self.is_improved else self.before


def judged(
    scenario: Scenario, readings: Readings, calibration: Calibration, before: Comparison, baseline: Run
) -> Outcome:
    scenario.time_budget.tell("Scoring the fit")
    edits = _all_edits(scenario, calibration)
    survey = survey_of(Model(patched(scenario.network, edits)), readings, before.survey.times, scenario.display)
    fitted = Comparison(replace(survey, values=before.survey.values), survey.modelled())

    faulty = faulty_sensors(calibration, fitted)
    is_improved = is_better(fitted, before, faulty)
    return Outcome(
        calibration=calibration,
        is_improved=is_improved,
        before=before,
        fitted=fitted,
        faulty=faulty if is_improved else faulty_sensors(calibration, before),
        run=write_and_solve(scenario, scenario.network, edits) if is_improved else baseline,
    )


def _all_edits(scenario: Scenario, calibration: Calibration) -> list[Edit]:
    values = calibration.fit.values
    edits = [*calibration.problem.unknowns.written_edits(values), *logged_inlet_edits(calibration.problem.bins.survey)]
    if Part.PATTERN in values.of and not scenario.network.settings.duration_s:
        edits.append(SetOptions({"DURATION": "24:00"}))
    return edits
