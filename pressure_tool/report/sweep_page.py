"""The page that compares a sweep's scenarios."""

from itertools import cycle
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pressure_tool.report.charts import COLOURS, Series, bars, plot
from pressure_tool.report.page import rendered
from pressure_tool.report.wording import cell_in_words

# A design's figure stands in for the baseline's.
_FIGURES = {
    "energy_kwh_per_day": "Energy (kWh/day)",
    "cost": "Cost",
    "npv": "Net present value",
    "misfit": "Misfit",
    "leakage_m3_per_day": "Leakage (m³/day)",
    "mean_pressure_m": "Mean pressure (m)",
    "min_pressure_m": "Lowest pressure (m)",
    "nodes_below": "Junctions below",
}
_MOST_BARS = 30
_MOST_ROWS = 2000


def _figure(row: dict[str, Any], key: str) -> Any:
    return next((row[name] for name in (key, f"design_{key}", f"baseline_{key}") if row.get(name) is not None), None)


def sweep_page(summary: dict[str, Any], rows: list[dict[str, Any]], varied: list[str], folder: Path) -> str:
    shown = {key: label for key, label in _FIGURES.items() if any(_figure(row, key) for row in rows)}
    solved = [row for row in rows if row["status"] != "failed"]
    table = [["Scenario", *varied, "Status", *shown.values(), "Answer"]]
    table += [
        [
            row["scenario"],
            *("–" if row[key] is None else str(row[key]) for key in varied),
            row["status"],
            *(cell_in_words(_figure(row, key)) for key in shown),
            row["message"],
        ]
        for row in rows[:_MOST_ROWS]
    ]
    pages = [f"{quote(row[0])}/report.html" if (folder / row[0] / "report.html").exists() else "" for row in table[1:]]
    charts = [_chart(solved, varied, key, label) for key, label in list(shown.items())[:4]]
    return rendered(
        "sweep.html",
        summary=summary,
        table=table,
        pages=pages,
        charts=list(filter(None, charts)),
        more=len(rows) > _MOST_ROWS,
    )


def _chart(rows: list[dict[str, Any]], varied: list[str], key: str, label: str) -> dict[str, Any] | None:
    """Lines against a varied number where there are few enough of them; otherwise the scenarios side by side."""
    rows = [row for row in rows if _figure(row, key) is not None]
    for axis in (name for name in varied if all(isinstance(row[name], int | float) for row in rows)):
        lines: dict[str, list[dict[str, Any]]] = {}
        for row in sorted(rows, key=lambda row: row[axis]):
            lines.setdefault(", ".join(f"{name} {row[name]}" for name in varied if name != axis), []).append(row)
        if len(lines) <= len(COLOURS) and len(lines) < len(rows):
            series = [
                Series(name, [row[axis] for row in line], [_figure(row, key) for row in line], "joined", colour)
                for (name, line), colour in zip(lines.items(), cycle(COLOURS))
            ]
            return plot(label, axis, label, series, "count" * all(isinstance(row[axis], int) for row in rows))
    if len(rows) <= _MOST_BARS:
        return bars(label, [(row["scenario"], [_figure(row, key)]) for row in rows])
    return plot(
        label,
        "Solved scenarios, in the table's order",
        label,
        [Series("", range(1, len(rows) + 1), [_figure(row, key) for row in rows], "dots")],
        "count",
    )
