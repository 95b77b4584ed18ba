"""The model fitted to the first part of the readings, and scored on the rest."""

from pathlib import Path

import numpy as np

from pressure_tool.errors import InputError, SolverError
from pressure_tool.measurements.model_clock import demand_at
from pressure_tool.measurements.reader import read_readings
from pressure_tool.measurements.readings import Readings
from pressure_tool.studies.calibrate import cautions, wording
from pressure_tool.studies.calibrate.findings import CalibrateFindings
from pressure_tool.studies.calibrate.groups import pipe_groups
from pressure_tool.studies.calibrate.losses import losses_of
from pressure_tool.studies.calibrate.method import calibrated
from pressure_tool.studies.calibrate.options import CalibrateOptions
from pressure_tool.studies.calibrate.outcome import judged
from pressure_tool.studies.calibrate.parameters import Parameters
from pressure_tool.studies.calibrate.score import Comparison
from pressure_tool.studies.calibrate.survey import Survey, survey_of, where_supplied
from pressure_tool.studies.calibrate.tables import findings_of, tables_of
from pressure_tool.studies.calibrate.times import chosen_times
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.design_file import settle_emitters
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.observed.unit_check import check_units
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.scenario import Scenario, prepare_with_files_demand_model

_QUIET_QUANTILE = 0.25  # of demand


def run(path: Path, options: CalibrateOptions, listener: Listener) -> StudyResult[CalibrateFindings]:
    reading_paths = options.reading_paths()
    scenario = prepare_with_files_demand_model(path, options, listener)
    network, display, warnings = scenario.network, scenario.display, scenario.warnings
    private_pipe_m = network.units.parse(options.private_pipe, "length", "--private-pipe")
    groups = pipe_groups(network, Path(options.groups) if options.groups else None, options.encoding, display, warnings)
    readings = read_readings(reading_paths, network, options.reading_settings(), warnings)
    times = chosen_times(readings, network, options.model_start, options.train, warnings)

    baseline = settle_emitters(scenario, scenario.solve_baseline())
    before = _as_it_is(scenario, readings, survey_of(scenario.model, readings, times, display))
    calibration = calibrated(scenario, options, readings, before.survey, groups, baseline)
    outcome = judged(scenario, readings, calibration, before, baseline)

    parameters = Parameters(outcome, display)
    losses = losses_of(outcome.run, options.connections, private_pipe_m) if options.connections else None
    findings = findings_of(outcome, parameters, readings, losses)
    warnings += cautions.about_the_fit(outcome, display)
    return conclude(
        scenario,
        answer=wording.answer(outcome, findings, display),
        notes=list(wording.notes(outcome, findings, display)),
        before=baseline,
        after=outcome.run,
        is_a_design=False,
        feasible=True,
        checks=list(wording.own_checks(findings, display)),
        findings=findings,
        tables=tables_of(outcome, parameters, findings, readings, display),
    )


def _as_it_is(scenario: Scenario, readings: Readings, survey: Survey) -> Comparison:
    """Refuses readings in another unit. Pressures are judged at low demand, where the model's errors are least."""
    scenario.time_budget.tell("Comparing the model with the readings")
    try:
        modelled = survey.modelled()
    except SolverError as error:
        raise InputError(
            f"{readings.file_name}: the model cannot be solved with its tanks, inlets and pumps as they were read. "
            f"Check those readings, and that a status of 1 means on. {error}"
        ) from None
    survey = where_supplied(survey, modelled, readings.file_name)
    demand = demand_at(scenario.network, survey.times.model_s)
    of_sensors = modelled[:, : len(survey.gauges.sensors)]
    is_quiet = demand <= np.quantile(demand, _QUIET_QUANTILE)
    check_units(survey.observed, readings, scenario.network, of_sensors, "pressure", is_quiet)
    check_units(survey.observed, readings, scenario.network, of_sensors, "flow", np.ones(len(demand), bool))
    comparison = Comparison(survey, modelled)
    scenario.warn_at_once(cautions.about_the_clock(comparison))
    return comparison
