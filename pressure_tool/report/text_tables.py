"""Figures and tables as rows of text, for the terminal and the page alike."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from pressure_tool.studies.common.economics.wording import BEYOND_RECKONING_YEARS, days_in_words
from pressure_tool.studies.common.presentation.decision import money_rows, starred
from pressure_tool.studies.common.presentation.parts import Excerpt, Purchase
from pressure_tool.studies.common.presentation.service import SERVICE_FIGURES, ServiceFigure, cell_in_words
from pressure_tool.studies.common.records import Column, Priced
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.units import Display, readable

_SHOWS_AS_ZERO = 0.005
_MOST_PURCHASES = 8
_YEARS = "_years"
_UNIT_ENDINGS = {
    "_percent": "%",
    "_kwh_per_day": "kWh/day",
    "_kw": "kW",
    _YEARS: "years",
    "_rpm": "rpm",
    "_h": "h",
}


@dataclass(frozen=True)
class TextTable:
    title: str
    rows: list[list[str]]  # the header first
    rest_in: str = ""  # the file with the rows that are left out, if any are
    is_list: bool = False  # of labels and figures, under a header that is not shown


def service_table(result: StudyResult[object], title: str) -> TextTable:
    """Counts and volumes that are zero throughout are left out."""
    sides = [result.baseline, result.design] if result.design else [result.baseline]
    rows = [["", "Before", "After"] if result.design else ["", "As it is"]]
    if result.long_run:
        long_run = result.long_run.summary
        sides += [long_run.baseline, long_run.design]
        rows[0] += [f"{side} ({days_in_words(long_run.days)})" for side in ("Before", "After")]
    for figure in SERVICE_FIGURES:
        if any(_is_worth_showing(figure, figure.value(side)) for side in sides):
            rows.append([figure.label, *(figure.shown(side, result.display) for side in sides)])
    return TextTable(title, rows)


def money_tables(result: StudyResult[object]) -> list[TextTable]:
    """One, or none where nothing costs or saves anything."""
    rows = money_rows(result)
    return [TextTable("Money", [["", ""], *map(list, rows)], is_list=True)] if rows else []


def purchase_table(result: StudyResult[object], purchases: Sequence[Purchase]) -> TextTable:
    """The last of too many lines stands for all the rest."""
    shown = list(purchases)
    if len(shown) > _MOST_PURCHASES:
        rest = shown[_MOST_PURCHASES - 1 :]
        others = Purchase("", f"{len(rest)} more lines", "see the tables", sum(each.cost for each in rest))
        shown[_MOST_PURCHASES - 1 :] = [others]
    rows = [[each.what, each.where, result.display.money(each.cost)] for each in shown]
    return TextTable("What to do, and where", [["What", "Where", starred("Cost", result, Priced.COST)], *rows])


def _is_worth_showing(figure: ServiceFigure, value: float) -> bool:
    if figure.measure == "pressure":
        return True
    return abs(value) > _SHOWS_AS_ZERO if figure.measure else bool(value)


def excerpt_tables(result: StudyResult[object], excerpts: Iterable[Excerpt]) -> list[TextTable]:
    """Those that have any rows."""
    tables = (_excerpt_table(result, excerpt) for excerpt in excerpts)
    return [table for table in tables if len(table.rows) > 1]


def _excerpt_table(result: StudyResult[object], excerpt: Excerpt) -> TextTable:
    table = result.tables[excerpt.table]
    display = result.display
    wanted = excerpt.columns.split()
    columns = [column for column in table.columns if not wanted or column.name in wanted]
    where = excerpt.where
    picked = (record for record in table.records(display) if where is None or record[where[0]] in where[1])
    records = list(islice(picked, excerpt.most_rows + 1))

    rows = [[starred(_title_of(column, display), result, column.priced) for column in columns]]
    for record in records[: excerpt.most_rows]:
        rows.append([_cell(column, record[column.heading(display)]) for column in columns])
    has_more = len(records) > excerpt.most_rows
    return TextTable(excerpt.title, rows, f"{excerpt.table}.csv" if has_more else "")


def _cell(column: Column, value: Any) -> str:
    """Money is in whole units, and a payback that no equipment lives to see is not spelled out."""
    if column.priced is None or value is None:
        return cell_in_words(value)
    if not column.name.endswith(_YEARS):
        return f"{round(value):,}"
    return readable(value) if value < BEYOND_RECKONING_YEARS else f">{BEYOND_RECKONING_YEARS:,}"


def _title_of(column: Column, display: Display) -> str:
    """Such as "Max flow (L/s)"."""
    name = column.name
    unit = display.label(column.measure) if column.measure else ""
    if column.priced:
        unit = display.currency or ""
    for ending, label in _UNIT_ENDINGS.items():
        if name.endswith(ending):
            name = name.removesuffix(ending)
            unit = label
    title = name.replace("_", " ").capitalize().replace("Npv", "NPV")
    return f"{title} ({unit})" if unit else title


def is_numeric(rows: list[list[str]], column: int) -> bool:
    """Whether a column under its header is to be set flush right."""
    return all(re.match(r"[->]?[\d–]", row[column]) for row in rows[1:])
