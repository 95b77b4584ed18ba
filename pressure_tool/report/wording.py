"""Figures and tables as rows of text, for the terminal and the page alike."""

import re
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
_HEADLINES = ("leakage_m3_per_day", "mean_pressure_m", "min_pressure_m", "max_pressure_m", "nodes_cut_off")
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


def is_numeric(rows: list[list[str]], column: int) -> bool:
    """Whether a column under its header is to be set flush right."""
    return all(re.match(r"-?[\d–]", row[column]) for row in rows[1:])


def headline_figures(result: Result) -> list[tuple[str, str, str]]:
    """A few labels, each with its value and a remark."""
    details, show, now = result.details, result.display.show, result.design or result.baseline
    own: list[tuple[str, str, str]] = []
    if result.command == "locate-leaks":
        for leak in details["leaks"]:
            sizes = [show(leak[key] / 1000, "flow") for key in ("flow_lps", "flow_low_lps", "flow_high_lps")]
            own.append((f"Leak near {leak['node']}", sizes[0], f"{sizes[1]} to {sizes[2]}"))
        area = sum(leak["search_length_m"] for leak in details["leaks"])
        own += [("Pipe to search", show(area, "length"), "")] * bool(area)
        return [*own, ("Explanations that fit", str(len(details["alternatives"]) * details["fits"]), "")]
    if details.get("turbines"):
        own.append(
            (
                "Energy",
                f"{readable(details['energy_kwh_per_day'])} kWh/day",
                "generic turbines" * details["generic_catalog"],
            )
        )
    if "cost" in details:
        years = details.get("payback_years")
        own.append(("Cost", f"{details['cost']:,.0f}", f"paid back in {readable(years)} years" if years else ""))
    for label, key, measure in _FIGURES:
        before, after = getattr(result.baseline, key), getattr(now, key)
        if key in _HEADLINES and after is not None and (before or after):
            old, new = (
                show(value, measure) if measure and value is not None else cell_in_words(value)
                for value in (before, after)
            )
            own.append((label, new, f"was {old}" if old != new else ""))
    return own[:5]
