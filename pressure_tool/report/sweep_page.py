"""The page that compares a sweep's scenarios."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pressure_tool.report.chart_layout import laid_out
from pressure_tool.report.folder import PAGE
from pressure_tool.report.sweep_figures import Row, figure_of, tally_in_words
from pressure_tool.report.templating import rendered
from pressure_tool.studies.common.economics.wording import years_in_words
from pressure_tool.studies.common.options.spec import flag_name
from pressure_tool.studies.common.presentation.charts import COLOURS, Bar, BarChart, Chart, Plot, Series
from pressure_tool.studies.common.presentation.decision import STAR
from pressure_tool.studies.common.presentation.parts import Card
from pressure_tool.studies.common.presentation.service import cell_in_words
from pressure_tool.studies.registry import STUDIES
from pressure_tool.units import Display

_PAYBACK = "economics_payback_years"
_MONEY_FIGURES = {
    "economics_cost": "Cost",
    "economics_saving_per_year": "Saving a year",
    _PAYBACK: "Payback",
    "economics_npv": "Net present value",
}
_ALWAYS_SHOWN = ("new_valves", "economics_cost")  # where the command has them, even if they are zero throughout
# They follow the study's own.
_COMMON_FIGURES = {
    "leakage_m3_per_day": "Leakage (m³/day)",
    "mean_pressure_m": "Mean pressure (m)",
    "min_pressure_m": "Lowest pressure (m)",
    "nodes_below": "Junctions below",
}
_MOST_CARDS = 8
_MOST_CHARTS = 4
_MOST_BARS = 30
_MOST_ROWS = 2000


def sweep_page(summary: Mapping[str, Any], rows: Sequence[Row], varied: Sequence[str], folder: Path) -> str:
    """`varied` are the names of the options that differ between scenarios."""
    study = STUDIES[summary["study"]["command"]]
    labels = {"new_valves": "New valves", **_MONEY_FIGURES, **study.presentation.compared_figures, **_COMMON_FIGURES}
    shown = [key for key in labels if any(_is_worth_showing(row, key) for row in rows)]
    charted = [key for key in shown if key not in ("new_valves", "economics_saving_per_year", _PAYBACK)]
    best = next((row for row in rows if summary["best"] and row["scenario"] == summary["best"]["name"]), None)
    placeholders = dict.fromkeys(name for row in rows for name in (row.get("placeholder_prices") or "").split())

    listed = rows[:_MOST_ROWS]
    header = ["Scenario", *varied, "Status", *(labels[key] for key in shown)]
    solved = [row for row in rows if row["status"] != "failed"]
    return rendered(
        "sweep.html",
        summary=summary,
        tally=tally_in_words(study.command, rows),
        best=best,
        best_page=_link(folder, best["scenario"]) if best else "",
        cards=_best_cards(best, varied, {key: labels[key] for key in shown}) if best else [],
        placeholders=", ".join(map(flag_name, placeholders)),
        table=[header, *(_cells(row, varied, shown) for row in listed)],
        answers=[row["message"] for row in listed],
        pages=[_link(folder, row["scenario"]) for row in listed],
        charts=laid_out(_chart(solved, varied, key, labels[key]) for key in charted[:_MOST_CHARTS]),
        more=len(rows) > _MOST_ROWS,
    )


def _is_worth_showing(row: Row, key: str) -> bool:
    if key == _PAYBACK:
        return bool(row.get("economics_saving_per_year"))
    return figure_of(row, key) is not None if key in _ALWAYS_SHOWN else bool(figure_of(row, key))


def _best_cards(row: Row, varied: Sequence[str], labels: Mapping[str, str]) -> list[Card]:
    """What the scenario assumes, and its leading figures."""
    values = ", ".join(f"{name} {row[name]}" for name in varied if row[name] is not None)
    figures = [Card(label, _shown(row, key)) for key, label in labels.items()]
    return [Card("Best scenario", values or row["scenario"]), *figures][:_MOST_CARDS]


def _shown(row: Row, key: str) -> str:
    """Money has its currency, and a star where the scenario has placeholder prices."""
    value = figure_of(row, key)
    if key not in _MONEY_FIGURES or row.get("economics_cost") is None:
        return cell_in_words(value)

    if key != _PAYBACK:
        text = Display(currency=row["economics_currency"]).money(value)
    elif row["economics_cost"]:
        text = "never" if value is None else years_in_words(value)
    else:
        return "–"
    return text + STAR if row["placeholder_prices"] else text


def _cells(row: Row, varied: Sequence[str], figures: Sequence[str]) -> list[str]:
    return [
        row["scenario"],
        *("–" if row[name] is None else str(row[name]) for name in varied),
        row["status"],
        *(_shown(row, key) for key in figures),
    ]


def _link(folder: Path, scenario: str) -> str:
    return f"{quote(scenario)}/{PAGE}" if (folder / scenario / PAGE).exists() else ""


def _chart(rows: Sequence[Row], varied: Sequence[str], key: str, label: str) -> Chart:
    """Lines against a varied number where there are few enough of them; otherwise the scenarios side by side."""
    rows = [row for row in rows if figure_of(row, key) is not None]
    numeric = [name for name in varied if all(isinstance(row[name], int | float) for row in rows)]
    for axis in numeric:
        lines = _lines_along(axis, rows, varied)
        if len(lines) <= len(COLOURS) and len(lines) < len(rows):
            series = [
                Series(name, [row[axis] for row in line], [figure_of(row, key) for row in line], "joined", colour)
                for (name, line), colour in zip(lines.items(), COLOURS, strict=False)
            ]
            is_count = all(isinstance(row[axis], int) for row in rows)
            return Plot(
                title=label, x_label=axis, y_label=label, series=series, x_kind="count" if is_count else "number"
            )

    if len(rows) <= _MOST_BARS:
        return BarChart(title=label, bars=[Bar(row["scenario"], [figure_of(row, key)]) for row in rows])
    dots = Series("", range(1, len(rows) + 1), [figure_of(row, key) for row in rows], "dots")
    x_label = "Solved scenarios, in the table's order"
    return Plot(title=label, x_label=x_label, y_label=label, series=[dots], x_kind="count")


def _lines_along(axis: str, rows: Sequence[Row], varied: Sequence[str]) -> dict[str, list[Row]]:
    """The rows that differ only in `axis`, by what else they have, such as "valves 2"."""
    lines: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row[axis]):
        name = ", ".join(f"{other} {row[other]}" for other in varied if other != axis)
        lines.setdefault(name, []).append(row)
    return lines
