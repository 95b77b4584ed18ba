"""Leaks as they start: what is normal is learned from the first days, and each later day is held against it."""

from dataclasses import replace
from pathlib import Path

from pressure_tool import exit_codes
from pressure_tool.errors import InputError, counted
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.measurements.logs import read_logs
from pressure_tool.measurements.settings import Habits
from pressure_tool.network.edits import SetOptions
from pressure_tool.network.patch import patched
from pressure_tool.studies.common.conclusion import conclude
from pressure_tool.studies.common.kept_file import KeptFile, check_place
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.scenario import Scenario, prepare_with_files_demand_model
from pressure_tool.studies.watch_leaks import wording
from pressure_tool.studies.watch_leaks.findings import WatchLeaksFindings
from pressure_tool.studies.watch_leaks.gathering import end_day, gathered, to_keep
from pressure_tool.studies.watch_leaks.method import watched
from pressure_tool.studies.watch_leaks.options import FEWEST_LEARNING_DAYS, WatchLeaksOptions
from pressure_tool.studies.watch_leaks.state import State, as_bytes, read_state
from pressure_tool.studies.watch_leaks.tables import findings_of, tables_of
from pressure_tool.units import DAY, clock


def run(path: Path, options: WatchLeaksOptions, listener: Listener) -> StudyResult[WatchLeaksFindings]:
    reading_paths = options.reading_paths()
    kept, kept_bytes = None, None
    if options.state_path:
        check_place(options.state_path, "--state")
        kept, kept_bytes = read_state(options.state_path)

    scenario = prepare_with_files_demand_model(path, options, listener)
    if kept_bytes == b"":
        scenario.warnings.append(f"{options.state} is empty, so the watch begins anew.")
    settings = replace(options.reading_settings(), habits=kept.habits if kept else Habits())
    new = read_logs(reading_paths, scenario.network, settings, scenario.warnings)
    state = gathered(scenario, options, kept, new)
    _check_long_enough(options, state, kept_bytes, new.file_name)

    first_day = _first_day_of_model(scenario)
    watch = watched(scenario, options, state, new.file_name)
    findings = findings_of(scenario, watch, options.learn, state.events_reported)
    scenario.warnings += wording.warnings(scenario.network, kept, state, watch, findings)

    result = conclude(
        scenario,
        answer=wording.answer(findings, watch, scenario.display, has_state=kept is not None),
        notes=wording.notes(findings, scenario.display),
        before=first_day,
        feasible=True,
        checks=wording.checks(findings),
        exit_code=exit_codes.OUTSIDE_LIMITS if options.check and findings.new_events else exit_codes.DONE,
        findings=findings,
        tables=tables_of(scenario.network, watch, findings),
    )
    reported = len(findings.events) if scenario.search_is_complete else max(len(findings.events), state.events_reported)
    return replace(result, kept_file=_kept_file(options, to_keep(state, watch.closed, reported), kept_bytes))


def _first_day_of_model(scenario: Scenario) -> Run:
    """For the summary's baseline and the map."""
    network = scenario.network
    if network.settings.duration_s > DAY:
        network = patched(network, [SetOptions({"DURATION": clock(DAY)})])
    return simulate(replace(scenario.model, network=network))


def _kept_file(options: WatchLeaksOptions, state: State, earlier: bytes | None) -> KeptFile | None:
    if options.state_path is None:
        return None
    return KeptFile(option="--state", path=options.state_path, earlier=earlier, data=as_bytes(state))


def _check_long_enough(options: WatchLeaksOptions, state: State, earlier: bytes | None, file_name: str) -> None:
    """A state keeps readings that are too few, for the runs that bring the rest."""
    days = max(end_day(state) - state.first_day, 0)
    if days >= options.learn:
        return
    span_s = max(log.wall_s[-1] for log in state.logs) - min(log.wall_s[0] for log in state.logs)
    if not end_day(state) and span_s > DAY:
        raise InputError(f"{file_name}: its sensors are read too seldom. Give a reading at least every six hours.")
    remedy = f"Give more readings, or a shorter --learn of {FEWEST_LEARNING_DAYS} days or more."
    if kept_file := _kept_file(options, state, earlier):
        kept_file.save()
        remedy = f"They are kept in {options.state}: give the rest when they come."
    raise InputError(
        f"{file_name}: the readings cover {counted(days, 'whole day')}, which is too short to learn from: "
        f"--learn asks for {options.learn}. {remedy}"
    )
