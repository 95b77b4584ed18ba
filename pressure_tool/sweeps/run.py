"""A sweep from its study file to its reports."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from pressure_tool import exit_codes
from pressure_tool.errors import InputError
from pressure_tool.hydraulics.wntr_install import check_wntr_is_installed
from pressure_tool.network.reader import MOST_BYTES
from pressure_tool.report.csv_file import csv_chunks
from pressure_tool.report.dates import report_date
from pressure_tool.report.folder import PAGE, SUMMARY, check_folder, publish, withdraw
from pressure_tool.report.seal import sealed
from pressure_tool.report.sweep_page import sweep_page
from pressure_tool.search.time_budget import cores
from pressure_tool.studies.common.records import SI, Column, plain
from pressure_tool.studies.common.results.table import CellTable
from pressure_tool.sweeps.study_file import StudyFile, read_study
from pressure_tool.sweeps.summary import Row, aligned, scenario_row, sweep_summary
from pressure_tool.sweeps.task import Outcome, Task
from pressure_tool.sweeps.workers import on_dask, on_processes
from pressure_tool.text import read_bytes

_FILES_HELD = 8  # neighbouring scenarios mostly share their inputs


@dataclass(frozen=True)
class SweepResult:
    """`rows` are those of sweep.csv, and `summary` is summary.json."""

    folder: Path
    rows: list[dict[str, Any]]
    summary: dict[str, Any]
    exit_code: int


def run_sweep(
    path: Path,
    out: Path | None,
    scheduler: str | None,
    jobs: int | None,
    no_html: bool,
    progress: Callable[[str], None],
) -> SweepResult:
    study = read_study(path)
    folder = out or Path(f"{path.stem}-sweep")
    check_folder(folder)
    if not no_html:
        report_date()  # refuses a bad one before the work
    if not scheduler and any(each.values.get("cross_check") is True for each in study.scenarios.values()):
        check_wntr_is_installed()

    ledger = _Ledger(study, folder, progress)
    tasks = ledger.unfinished_tasks(no_html)
    processes = min(jobs or cores(), len(study.scenarios))
    for task, outcome in on_dask(tasks, scheduler) if scheduler else on_processes(tasks, processes):
        ledger.record(task.folder.name, outcome)

    rows = aligned([ledger.rows[name] for name in study.scenarios], study.varied)
    summary = plain(sweep_summary(path, study.command, rows, ledger.skipped))
    files = {"sweep.csv": _csv(rows)}
    if not no_html:
        files[PAGE] = [sealed(sweep_page(summary, rows, study.varied, folder))]

    stale = _stale_scenarios(folder, study)
    summary = publish(folder, summary, files, [path])
    for name in stale:
        withdraw(folder / name)
    failures = [row["exit_code"] for row in rows if row["exit_code"] != exit_codes.DONE]
    return SweepResult(folder, rows, summary, min(failures, default=exit_codes.DONE))


class _Ledger:
    """What has become of each scenario so far."""

    def __init__(self, study: StudyFile, folder: Path, progress: Callable[[str], None]) -> None:
        self._study = study
        self._folder = folder
        self._progress = progress
        self.rows: dict[str, Row] = {}
        self.skipped = 0

    def record(self, name: str, outcome: Outcome) -> None:
        self.rows[name] = scenario_row(self._study.scenarios[name], outcome)
        if outcome.failure:
            withdraw(self._folder / name)
        self._progress(f"{len(self.rows)} of {len(self._study.scenarios)} scenarios")

    def unfinished_tasks(self, no_html: bool) -> Iterator[Task]:
        """Made as the workers ask for them. Scenarios that need no worker are recorded on the way."""
        read = lru_cache(_FILES_HELD)(partial(read_bytes, most_bytes=MOST_BYTES))
        for name, scenario in self._study.scenarios.items():
            try:
                task = Task.of(self._study.command, scenario, self._folder, no_html, read)
            except InputError as error:
                self.record(name, Outcome(error.exit_code, failure=str(error)))
                continue
            if outcome := task.finished():
                self.skipped += 1
                self.record(name, outcome)
            else:
                yield task


def _csv(rows: list[Row]) -> Iterable[bytes]:
    table = CellTable(map(Column, rows[0]), [list(row.values()) for row in rows])
    return csv_chunks(table, SI, with_mark=table.has_other_scripts)


def _stale_scenarios(folder: Path, study: StudyFile) -> list[str]:
    """On Windows and macOS, a scenario whose name has changed only in case still has the same folder."""
    by_folded_name = {name.casefold(): name for name in study.scenarios}

    def is_in_use(name: str) -> bool:
        with suppress(KeyError, OSError):
            return (folder / name).samefile(folder / by_folded_name[name.casefold()])
        return False

    return [name for name in _earlier_scenarios(folder) - study.scenarios.keys() if not is_in_use(name)]


def _earlier_scenarios(folder: Path) -> set[str]:
    """The sub-folders that the last sweep into this folder wrote. A name that would lead elsewhere is none of ours."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        names = {each["name"] for each in json.loads((folder / SUMMARY).read_bytes())["scenarios"]}
        return {name for name in names if name.strip(".") and Path(name).name == name}
    return set()
