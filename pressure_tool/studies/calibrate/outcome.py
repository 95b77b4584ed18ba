"""The fit written into the user's text, and kept only if that gives the held-out readings better."""

from dataclasses import dataclass, replace

from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import simulate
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
    has_fit: bool  # design.inp has the fitted values
    is_improved: bool  # it has those, or at least the logged heads of the reservoirs
    before: Comparison
    fitted: Comparison
    after: Comparison  # of design.inp
    faulty: dict[int, FaultySensor]  # by gauge
    run: Run  # of design.inp, over its own period


def judged(
    scenario: Scenario, readings: Readings, calibration: Calibration, unfitted: Comparison, baseline: Run
) -> Outcome:
    """The `unfitted` model has the logged heads already, so that the fit gets no credit for those."""
    scenario.time_budget.tell("Scoring the fit")
    head_edits = logged_inlet_edits(unfitted.survey)
    before = replace(unfitted, modelled=unfitted.survey.modelled(with_logged_heads=False)) if head_edits else unfitted

    edits = [*_fitted_edits(scenario, calibration), *head_edits]
    try:
        model = Model(patched(scenario.network, edits))
        survey = survey_of(model, readings, before.survey.times, scenario.display)
        fitted = Comparison(replace(survey, values=before.survey.values), survey.modelled())
        simulate(model)
    except SolverError as error:
        scenario.warnings.append(f"The fitted model does not run. Check the logged states of pumps and tanks. {error}")
        fitted = unfitted
    faulty = faulty_sensors(calibration, fitted)

    has_fit = is_better(fitted, unfitted, faulty)
    after = fitted
    if not has_fit:
        faulty = faulty_sensors(calibration, unfitted)
        edits = [*head_edits] if is_better(unfitted, before, faulty) else []
        after = unfitted if edits else before
    return Outcome(
        calibration=calibration,
        has_fit=has_fit,
        is_improved=bool(edits),
        before=before,
        fitted=fitted,
        after=after,
        faulty=faulty,
        run=write_and_solve(scenario, scenario.network, edits) if edits else baseline,
    )


def _fitted_edits(scenario: Scenario, calibration: Calibration) -> list[Edit]:
    values = calibration.fit.values
    edits = calibration.problem.unknowns.written_edits(values)
    if Part.PATTERN in values.of and not scenario.network.settings.duration_s:
        edits.append(SetOptions({"DURATION": "24:00"}))
    return edits
