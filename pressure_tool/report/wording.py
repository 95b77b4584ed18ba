"""Figures and tables as rows of text, for the terminal and the page alike."""

from itertools import islice
from typing import Any

from pressure_tool.studies.common.result import Column, Excerpt, Result
from pressure_tool.units import Display, Measure, readable

_FIGURES: tuple[tuple[str, str, Measure | None], ...] = (
    ("Leakage", "leakage_m3_per_day", "daily"),
    ("Demand delivered", "demand_delivered_m3_per_day", "daily"),
    ("Shortfall", "shortfall_m3_per_day", "daily"),
    ("Mean pressure", "mean_pressure_m", "pressure"),
    ("Lowest pressure", "min_pressure_m", "pressure"),
    ("Highest pressure", "max_pressure_m", "pressure"),
    ("Critical node", "critical_node", None),
    ("Junctions below the minimum", "nodes_below", None),
    ("Junctions above the maximum", "nodes_above", None),
    ("Junctions cut off", "nodes_cut_off", None),
)
_UNIT_ENDINGS = {
    "_percent": "%",
    "_kwh_per_day": "kWh/day",
    "_kw": "kW",
    "_years": "years",
    "_rpm": "rpm",
    "_h": "h",
}


def cell_in_words(cell: Any) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return "–" if cell is None or cell == "" else readable(cell) if isinstance(cell, float) else str(cell)


def title_of(column: Column, display: Display) -> str:
    name, unit = column.name, display.label(column.measure) if column.measure else ""
    for ending, label in _UNIT_ENDINGS.items():
        if name.endswith(ending):
            name, unit = name.removesuffix(ending), label
    return name.replace("_", " ").capitalize().replace("Npv", "NPV") + (f" ({unit})" if unit else "")


def figure_rows(result: Result) -> list[list[str]]:
    """A header and rows. Counts and volumes that are zero throughout are left out."""
    sides = [figures for figures in (result.baseline, result.design) if figures]
    rows = [["", "Before", "After"] if result.design else ["", "As it is"]]
    for label, key, measure in _FIGURES:
        values = [getattr(figures, key) for figures in sides]
        if measure != "pressure" and not any(value and (not measure or abs(value) > 0.005) for value in values):
            continue
        shown = [result.display.show(v, measure) if measure and v is not None else cell_in_words(v) for v in values]
        rows.append([label, *shown])
    return rows


def excerpt_rows(result: Result, excerpt: Excerpt) -> tuple[list[list[str]], bool]:
    """A header and rows, and whether the table has more."""
    table, display = result.tables[excerpt.table], result.display
    columns = [column for column in table.columns if not excerpt.columns or column.name in excerpt.columns.split()]
    records = list(islice(table.records(display), excerpt.most_rows + 1))
    rows = [[cell_in_words(record[column.heading(display)]) for column in columns] for record in records]
    return [[title_of(column, display) for column in columns], *rows[: excerpt.most_rows]], len(
        rows
    ) > excerpt.most_rows
