"""The leaks that explain pressure and flow readings, and how sure that answer is."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from pressure_tool import exit_codes
from pressure_tool.hydraulics.run import Run
from pressure_tool.measurements.reader import default_sigmas, read_readings
from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.studies.common.assumptions import plausibility
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.scenario import Scenario, load, prepare
from pressure_tool.studies.locate_leaks import wording
from pressure_tool.studies.locate_leaks.checks import check_enough_sensors, check_supplied
from pressure_tool.studies.locate_leaks.conditions import Conditions, tie_to_model
from pressure_tool.studies.locate_leaks.findings import LocateLeaksFindings
from pressure_tool.studies.locate_leaks.options import MOST_LEAKS, LocateLeaksOptions
from pressure_tool.studies.locate_leaks.search.alternatives import Shortlist, shortlist_around
from pressure_tool.studies.locate_leaks.search.diagnosis import diagnose
from pressure_tool.studies.locate_leaks.search.fit import LeakFit
from pressure_tool.studies.locate_leaks.search.leak_count import fit_given_count, fit_supported_count
from pressure_tool.studies.locate_leaks.tables import findings_of, tables_of
from pressure_tool.studies.locate_leaks.unit_check import check_units


def run(path: Path, options: LocateLeaksOptions, listener: Listener) -> StudyResult[LocateLeaksFindings]:
    reading_paths = options.reading_paths()
    scenario = _prepare_with_files_demand_model(path, options, listener)
    settings = options.reading_settings()
    readings = read_readings(reading_paths, scenario.network, settings, scenario.warnings)
    conditions = tie_to_model(scenario, options, readings)
    check_enough_sensors(conditions, options.leaks_asked)

    with SolverPool(conditions.model, scenario.time_budget) as pool:
        as_modelled = pool.solver.solve(conditions.evidence.instants)
        scenario.warn_at_once(plausibility.about_pressures(as_modelled, scenario.display))
        check_supplied(conditions, as_modelled)
        check_units(conditions, as_modelled, "pressure")

        fit = LeakFit(pool.solver, conditions.evidence, as_modelled, scenario.time_budget)
        explain = partial(_explain_readings, options=options)
        diagnosis = diagnose(fit, explain, options.leaks_asked, default_sigmas(scenario.network, settings))
        _check_flow_units(conditions, as_modelled, leaks_fit=diagnosis.fits)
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


def _prepare_with_files_demand_model(path: Path, options: LocateLeaksOptions, listener: Listener) -> Scenario:
    """Other commands make demand depend on pressure unless they are told not to. Here the file decides."""
    loaded = load(path, options)
    is_left_open = options.demand_model is None and options.required_pressure is None
    if is_left_open and not loaded.network.settings.pressure_driven:
        options = replace(options, demand_model="dda")
    return prepare(path, options, listener, loaded)


def _explain_readings(fit: LeakFit, options: LocateLeaksOptions) -> Shortlist:
    """Finds the leaks that fit best, and lists all that fit about as well."""
    evolution = None
    if options.method == "evolution":
        evolution = Population(size=options.population, generations=options.generations)

    asked = options.leaks_asked
    best = fit_given_count(fit, asked, evolution) if asked else fit_supported_count(fit, MOST_LEAKS, evolution)
    return shortlist_around(fit, best, may_improve=evolution is None)


def _check_flow_units(conditions: Conditions, as_modelled: Run, leaks_fit: bool) -> None:
    """A leak may multiply a flow. So flows are doubted only before an onset, or where no leaks account for them."""
    if conditions.evidence.has_onset or not leaks_fit:
        check_units(conditions, as_modelled, "flow")
