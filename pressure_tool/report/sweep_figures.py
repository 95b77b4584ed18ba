"""The figures of a sweep's rows, and which scenario is the best."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pressure_tool.errors import counted
from pressure_tool.studies.registry import STUDIES

Row = Mapping[str, Any]  # of sweep.csv


@dataclass(frozen=True)
class Best:
    name: str
    by: str  # such as "the least cost of those within the limits"


def figure_of(row: Row, key: str) -> Any:
    """A design's figure stands in for the baseline's."""
    values = (row.get(column) for column in (key, f"design_{key}", f"baseline_{key}"))
    return next((value for value in values if value is not None), None)


def tally_in_words(command: str, rows: Sequence[Row]) -> str:
    statuses = Counter(row["status"] for row in rows)
    tally = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    return f"{counted(len(rows), 'scenario')} of {command}: {tally}."


def best_scenario(command: str, rows: Sequence[Row]) -> Best | None:
    """Of those that meet their limits. Of equals, the first."""
    feasible = [row for row in rows if row.get("feasible")]
    merit = STUDIES[command].presentation.merit(
        saves_money=any(round(row.get("economics_saving_per_year") or 0) > 0 for row in feasible),
        leaks=any(figure_of(row, "leakage_m3_per_day") for row in feasible),
    )
    known = [row for row in feasible if figure_of(row, merit.column) is not None]
    if not known:
        return None
    best = (max if merit.higher_is_better else min)(known, key=lambda row: figure_of(row, merit.column))
    among = "" if len(feasible) == len(rows) else " of those that are feasible"
    return Best(best["scenario"], merit.words + among)
