"""A sweep from its study file to its reports."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from pressure_tool.errors import InputError, counted
from pressure_tool.network.reader import MOST_BYTES
from pressure_tool.report.csv_file import csv_chunks
from pressure_tool.report.folder import SUMMARY, check_folder, publish, withdraw
from pressure_tool.report.sweep_page import sweep_page
from pressure_tool.search.time_budget import cores
from pressure_tool.studies.common.result import SCHEMA, Column, Table
from pressure_tool.sweeps.study_file import Scenario, as_text, read_study
from pressure_tool.sweeps.task import Outcome, Task
from pressure_tool.sweeps.workers import on_dask, on_processes
from pressure_tool.text import read_bytes
from pressure_tool.units import Display
from pressure_tool.version import __version__

_NOT_FIGURES = ("schema", "command", "version", "answer")
_MOST_WARNINGS = 20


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
    study, folder = read_study(path), out or Path(f"{path.stem}-sweep")
    check_folder(folder)
    scenarios = {scenario.name: scenario for scenario in study.scenarios}
    read = lru_cache(8)(partial(read_bytes, most_bytes=MOST_BYTES))
    rows: dict[str, dict[str, Any]] = {}
    skipped = []

    def record(name: str, outcome: Outcome) -> None:
        rows[name] = _row(scenarios[name], outcome)
        if outcome.message:
            withdraw(folder / name)
        progress(f"{len(rows)} of {len(scenarios)} scenarios")

    def unfinished() -> Iterator[Task]:
        for name, scenario in scenarios.items():
            try:
                task = Task.of(study.command, scenario, folder, no_html, read)
            except InputError as error:
                record(name, Outcome(error.exit_code, str(error)))
                continue
            if outcome := task.finished():
                skipped.append(name)
                record(name, outcome)
            else:
                yield task

    done = (
        on_dask(unfinished(), scheduler)
        if scheduler
        else on_processes(unfinished(), min(jobs or cores(), len(scenarios)))
    )
    for task, outcome in done:
        record(task.folder.name, outcome)

    varied = list(dict.fromkeys(key for scenario in study.scenarios for key in scenario.varied))
    columns = list(dict.fromkeys(["scenario", *varied, *(key for name in scenarios for key in rows[name])]))
    ordered = [{column: rows[name].get(column) for column in columns} for name in scenarios]
    summary = _summary(path, study.command, ordered, len(skipped))
    cells = [[row[column] for row in ordered] for column in columns]
    other_scripts = any(isinstance(cell, str) and not cell.isascii() for column in cells for cell in column)
    files = {
        "sweep.csv": csv_chunks(Table(tuple(map(Column, columns)), lambda: iter([cells])), Display(), other_scripts)
    }
    if not no_html:
        files["report.html"] = iter([sweep_page(summary, ordered, varied, folder).encode(errors="replace")])
    stale = _earlier_scenarios(folder) - scenarios.keys()
    summary = publish(folder, summary, files, [path])
    for name in stale:
        withdraw(folder / name)
    return SweepResult(
        folder, ordered, summary, min((row["exit_code"] for row in ordered if row["exit_code"]), default=0)
    )


def _row(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    summary = outcome.summary
    status = "failed" if outcome.message else "infeasible" if outcome.exit_code else "ok"
    varied = {
        key: value if type(value) in (int, float) and abs(value) >= 1e-3 else as_text(value)
        for key, value in scenario.varied.items()
    }
    row = {"scenario": scenario.name, **varied, "status": status, "exit_code": outcome.exit_code}
    row["message"] = " ".join(outcome.message.split()) or summary["answer"]
    figures = {
        f"{side}_{key}": value for side in ("baseline", "design") for key, value in summary.get(side, {}).items()
    }
    figures |= {
        key: value for key, value in summary.items() if not isinstance(value, list | dict) and key not in _NOT_FIGURES
    }
    figures |= {"warnings": len(summary["warnings"])} if summary else {}
    return row | {key: value for key, value in figures.items() if key not in row}


def _summary(path: Path, command: str, rows: list[dict[str, Any]], skipped: int) -> dict[str, Any]:
    statuses = Counter(row["status"] for row in rows)
    answer = f"{counted(len(rows), 'scenario')} of {command}: " + ", ".join(
        f"{count} {status}" for status, count in statuses.most_common()
    )
    failures = [f"Scenario {row['scenario']} failed: {row['message']}" for row in rows if row["status"] == "failed"]
    return {
        "schema": SCHEMA,
        "command": "sweep",
        "version": __version__,
        "study": {"name": path.name, "command": command},
        "answer": answer + (f". {skipped} had been finished before." if skipped else "."),
        "feasible": all(row.get("feasible") for row in rows),
        "warnings": failures[:_MOST_WARNINGS]
        + ["More scenarios failed: see sweep.csv."] * (len(failures) > _MOST_WARNINGS),
        "skipped": skipped,
        "scenarios": [{"name": row["scenario"], "status": row["status"]} for row in rows],
    }


def _earlier_scenarios(folder: Path) -> set[str]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        names = {each["name"] for each in json.loads((folder / SUMMARY).read_bytes())["scenarios"]}
        return {name for name in names if name.strip(".") and Path(name).name == name}
    return set()
