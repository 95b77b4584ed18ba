"""The page that compares a sweep's scenarios."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pressure_tool.report.chart_layout import laid_out
from pressure_tool.report.folder import PAGE
from pressure_tool.report.templating import rendered
from pressure_tool.studies.common.presentation.charts import COLOURS, Bar, BarChart, Chart, Plot, Series
from pressure_tool.studies.common.presentation.service import cell_in_words
from pressure_tool.studies.registry import STUDIES

Row = Mapping[str, Any]  # of sweep.csv

# They follow the study's own.
_COMMON_FIGURES = {
    "leakage_m3_per_day": "Leakage (m³/day)",
    "mean_pressure_m": "Mean pressure (m)",
    "min_pressure_m": "Lowest pressure (m)",
    "nodes_below": "Junctions below",
}
_MOST_CHARTS = 4
_MOST_BARS = 30
_MOST_ROWS = 2000


def sweep_page(summary: Mapping[str, Any], rows: Sequence[Row], varied: Sequence[str], folder: Path) -> str:
    """`varied` are the names of the options that differ between scenarios."""
    study = STUDIES[summary["study"]["command"]]
    labels = {**study.presentation.compared_figures, **_COMMON_FIGURES}
    shown = [key for key in labels if any(_figure(row, key) for row in rows)]

    listed = rows[:_MOST_ROWS]
    header = ["Scenario", *varied, "Status", *(labels[key] for key in shown), "Answer"]
    solved = [row for row in rows if row["status"] != "failed"]
    return rendered(
        "sweep.html",
        summary=summary,
        table=[header, *(_cells(row, varied, shown) for row in listed)],
        pages=[_link(folder, row["scenario"]) for row in listed],
        charts=laid_out(_chart(solved, varied, key, labels[key]) for key in shown[:_MOST_CHARTS]),
        more=len(rows) > _MOST_ROWS,
    )


def _figure(row: Row, key: str) -> Any:
    """A design's figure stands in for the baseline's."""
    values = (row.get(column) for column in (key, f"design_{key}", f"baseline_{key}"))
    return next((value for value in values if value is not None), None)


def _cells(row: Row, varied: Sequence[str], figures: Sequence[str]) -> list[str]:
    return [
        row["scenario"],
        *("–" if row[name] is None else str(row[name]) for name in varied),
        row["status"],
        *(cell_in_words(_figure(row, key)) for key in figures),
        row["message"],
    ]


def _link(folder: Path, scenario: str) -> str:
    return f"{quote(scenario)}/{PAGE}" if (folder / scenario / PAGE).exists() else ""


def _chart(rows: Sequence[Row], varied: Sequence[str], key: str, label: str) -> Chart:
    """Lines against a varied number where there are few enough of them; otherwise the scenarios side by side."""
    rows = [row for row in rows if _figure(row, key) is not None]
    numeric = [name for name in varied if all(isinstance(row[name], int | float) for row in rows)]
    for axis in numeric:
        lines = _lines_along(axis, rows, varied)
        if len(lines) <= len(COLOURS) and len(lines) < len(rows):
            series = [
                Series(name, [row[axis] for row in line], [_figure(row, key) for row in line], "joined", colour)
                for (name, line), colour in zip(lines.items(), COLOURS, strict=False)
            ]
            is_count = all(isinstance(row[axis], int) for row in rows)
            return Plot(
                title=label, x_label=axis, y_label=label, series=series, x_kind="count" if is_count else "number"
            )

    if len(rows) <= _MOST_BARS:
        return BarChart(title=label, bars=[Bar(row["scenario"], [_figure(row, key)]) for row in rows])
    dots = Series("", range(1, len(rows) + 1), [_figure(row, key) for row in rows], "dots")
    x_label = "Solved scenarios, in the table's order"
    return Plot(title=label, x_label=x_label, y_label=label, series=[dots], x_kind="count")


def _lines_along(axis: str, rows: Sequence[Row], varied: Sequence[str]) -> dict[str, list[Row]]:
    """The rows that differ only in `axis`, by what else they have, such as "valves 2"."""
    lines: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row[axis]):
        name = ", ".join(f"{other} {row[other]}" for other in varied if other != axis)
        lines.setdefault(name, []).append(row)
    return lines
