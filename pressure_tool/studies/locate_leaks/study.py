"""The leaks that explain pressure and flow readings, and how sure that answer is."""

from functools import partial
from pathlib import Path

from pressure_tool import exit_codes
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.measurements.reader import default_sigmas, read_readings
from pressure_tool.measurements.readings import Readings
from pressure_tool.search.leaks.alternatives import Shortlist, shortlist_around
from pressure_tool.search.leaks.evidence import Evidence
from pressure_tool.search.leaks.fit import LeakFit
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.studies.common.assumptions import plausibility
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.observed.unit_check import Quantity, check_units
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.scenario import prepare_with_files_demand_model
from pressure_tool.studies.locate_leaks import wording
from pressure_tool.studies.locate_leaks.checks import check_enough_sensors, check_supplied
from pressure_tool.studies.locate_leaks.conditions import tie_to_model
from pressure_tool.studies.locate_leaks.findings import LocateLeaksFindings
from pressure_tool.studies.locate_leaks.options import MOST_LEAKS, LocateLeaksOptions
from pressure_tool.studies.locate_leaks.search.diagnosis import diagnose
from pressure_tool.studies.locate_leaks.search.leak_count import fit_given_count, fit_supported_count
from pressure_tool.studies.locate_leaks.tables import findings_of, tables_of


def run(path: Path, options: LocateLeaksOptions, listener: Listener) -> StudyResult[LocateLeaksFindings]:
    reading_paths = options.reading_paths()
    scenario = prepare_with_files_demand_model(path, options, listener)
    settings = options.reading_settings()
    readings = read_readings(reading_paths, scenario.network, settings, scenario.warnings)
    conditions = tie_to_model(scenario, options, readings)
    check_enough_sensors(conditions, options.leaks_asked)

    with SolverPool(conditions.model, scenario.time_budget) as pool:
        as_modelled = pool.solver.solve(conditions.evidence.instants)
        scenario.warn_at_once(plausibility.about_pressures(as_modelled, scenario.display))
        check_supplied(conditions, as_modelled)
        _check_units(conditions.evidence, readings, as_modelled, "pressure")

        fit = LeakFit(pool.solver, conditions.evidence, as_modelled, scenario.time_budget)
        explain = partial(_explain_readings, options=options)
        diagnosis = diagnose(fit, explain, options.leaks_asked, default_sigmas(scenario.network, settings))
        if conditions.evidence.has_onset or not diagnosis.fits:  # otherwise a leak may have multiplied a flow
            _check_units(conditions.evidence, readings, as_modelled, "flow")
        findings = findings_of(scenario.network, diagnosis, readings.gaps, pool.solves)

    scenario.warnings += wording.warnings(scenario.network, options, diagnosis)
    return conclude(
        scenario,
        answer=wording.answer(scenario, diagnosis),
        notes=wording.notes(scenario.display, diagnosis),
        before=as_modelled,
        feasible=diagnosis.fits,
        checks=wording.checks(diagnosis, scenario.search_is_complete),
        exit_code=exit_codes.DONE,
        findings=findings,
        tables=tables_of(scenario, conditions, fit, diagnosis, findings),
    )


def _explain_readings(fit: LeakFit, options: LocateLeaksOptions) -> Shortlist:
    """Finds the leaks that fit best, and lists all that fit about as well."""
    evolution = None
    if options.method == "evolution":
        evolution = Population(size=options.population, generations=options.generations)

    asked = options.leaks_asked
    best = fit_given_count(fit, asked, evolution) if asked else fit_supported_count(fit, MOST_LEAKS, evolution)
    return shortlist_around(fit, best, may_improve=evolution is None)


def _check_units(evidence: Evidence, readings: Readings, as_modelled: Run, quantity: Quantity) -> None:
    """Before the onset, if there is one."""
    steps = ~evidence.leaking if evidence.has_onset else evidence.leaking
    check_units(evidence, readings, as_modelled.network, would_read(evidence.sensors, as_modelled), quantity, steps)
