"""The rows of sweep.csv, and the sweep's own summary.json."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pressure_tool.report.sweep_figures import Best, best_scenario, tally_in_words
from pressure_tool.studies.common.results.result import SCHEMA
from pressure_tool.sweeps.study_file import Scenario, as_text
from pressure_tool.sweeps.task import Outcome
from pressure_tool.version import __version__

Row = dict[str, Any]  # its columns depend on the command and on what is varied
Status = Literal["ok", "infeasible", "failed"]

COMMAND = "sweep"
_NOT_FIGURES = ("schema", "command", "version", "answer")
_LATER_KEYS = ("search_complete",)
_MOST_WARNINGS = 20
_LEAST_NUMBER = 1e-3  # a CSV cell's six decimals would spoil a smaller one, such as a leak coefficient


@dataclass(frozen=True)
class SweptStudy:
    name: str  # of the file
    command: str


@dataclass(frozen=True)
class ScenarioStatus:
    name: str
    status: Status


@dataclass(frozen=True, kw_only=True)
class SweepSummary:
    schema: int
    command: str
    version: str
    study: SweptStudy
    answer: str
    feasible: bool
    warnings: tuple[str, ...]
    skipped: int
    scenarios: tuple[ScenarioStatus, ...]
    best: Best | None = None  # None where no scenario meets the limits
    search_complete: bool = True  # false where the time limit ended that of any scenario


def scenario_row(scenario: Scenario, outcome: Outcome) -> Row:
    """What varied, how it ended, and every single figure of its summary."""
    row: Row = {"scenario": scenario.name}
    row |= {name: _as_cell(value) for name, value in scenario.varied.items()}
    row["status"] = _status(outcome)
    row["exit_code"] = outcome.exit_code
    row["message"] = " ".join(outcome.failure.split()) or outcome.summary["answer"]
    for key, value in _figures(outcome.summary).items():
        row.setdefault(key, value)
    return row


def _as_cell(value: Any) -> Any:
    is_number = type(value) in (int, float)
    return value if is_number and abs(value) >= _LEAST_NUMBER else as_text(value)


def _status(outcome: Outcome) -> Status:
    if outcome.failure:
        return "failed"
    return "infeasible" if outcome.exit_code else "ok"


def _figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    if not summary:
        return {}
    figures: dict[str, Any] = {}
    for side in ("baseline", "design"):
        figures |= {f"{side}_{key}": value for key, value in summary.get(side, {}).items()}
    for key, value in summary.items():
        if not isinstance(value, list | dict) and key not in (*_NOT_FIGURES, *_LATER_KEYS):
            figures[key] = value
    figures["warnings"] = len(summary["warnings"])
    return figures | _later_figures(summary)


def _later_figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    """They follow the columns of release 0.1.0, whose summaries lack them."""
    figures = {key: summary.get(key) for key in _LATER_KEYS}
    if "economics" in summary:
        figures |= {f"economics_{key}": value for key, value in summary["economics"].items() if key != "exponents"}
        figures["placeholder_prices"] = " ".join(summary["placeholder_prices"])
    if "valves" in summary:
        figures["new_valves"] = sum(valve["new"] for valve in summary["valves"])
    return figures


def aligned(rows: Sequence[Row], varied: Sequence[str]) -> list[Row]:
    """All with the same columns, in the same order. A failed scenario has None for its figures."""
    columns = dict.fromkeys(["scenario", *varied, *(column for row in rows for column in row)])
    return [{column: row.get(column) for column in columns} for row in rows]


def sweep_summary(path: Path, command: str, rows: Sequence[Row], skipped: int) -> SweepSummary:
    answer = tally_in_words(command, rows)
    if skipped:
        answer += f" {skipped} had been finished before."

    best = best_scenario(command, rows)
    if best:
        answer += f" The best is {best.name}, with {best.by}."

    failures = [f"Scenario {row['scenario']} failed: {row['message']}" for row in rows if row["status"] == "failed"]
    warnings = failures[:_MOST_WARNINGS]
    if len(failures) > _MOST_WARNINGS:
        warnings.append("More scenarios failed: see sweep.csv.")
    return SweepSummary(
        schema=SCHEMA,
        command=COMMAND,
        version=__version__,
        study=SweptStudy(path.name, command),
        answer=answer,
        feasible=all(row.get("feasible") for row in rows),
        warnings=tuple(warnings),
        skipped=skipped,
        scenarios=tuple(ScenarioStatus(row["scenario"], row["status"]) for row in rows),
        best=best,
        search_complete=all(row.get("search_complete") is not False for row in rows),
    )
