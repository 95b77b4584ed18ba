"""One self-contained HTML page. The templates escape all that they are given."""

import re
import shlex
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from pressure_tool.report import charts
from pressure_tool.report.drawing import Drawing
from pressure_tool.report.map_data import map_data
from pressure_tool.report.plots import charts_of
from pressure_tool.report.wording import excerpt_rows, figure_rows, headline_figures, is_numeric
from pressure_tool.studies.common.result import Result
from pressure_tool.version import __version__

_TITLES = {
    "simulate": "Pressure and leakage",
    "optimize-prv": "Pressure-reducing valves",
    "rule-curve": "Valve control",
    "site-pat": "Energy recovery",
    "locate-leaks": "Leak location",
    "emergency-connect": "Emergency supply",
    "size-pipes": "Pipe sizes",
}
_MOST_ROWS = 24
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=%|(?:m|mm|ft|psi|h|gpm|kWh|years)\b|m³|L/s|gal/)")
_RIGHT_TO_LEFT = re.compile(r"([^\s(),;:]*[\u0590-\u08ff\ufb1d-\ufefc][^\s(),;:]*)")


def _isolated(text: object) -> Markup:
    """A Persian or Hebrew ID must not turn the numbers around it."""
    pieces = _RIGHT_TO_LEFT.split(_BEFORE_A_UNIT.sub("\xa0", str(text)))
    return Markup("").join(
        Markup("<bdi>{}</bdi>").format(piece) if at % 2 else escape(piece) for at, piece in enumerate(pieces)
    )


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent / "templates")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["isolated"] = _isolated
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(version=__version__, width=charts.WIDTH, height=charts.HEIGHT, is_numeric=is_numeric)
    return environment


def rendered(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


def result_page(result: Result, drawing: Drawing, arguments: Sequence[str]) -> str:
    tables = [{"title": "Service and water", "rows": figure_rows(result), "more": ""}]
    for excerpt in result.excerpts:
        rows, more = excerpt_rows(
            result, excerpt._replace(most_rows=_MOST_ROWS if excerpt.most_rows > 10 else excerpt.most_rows)
        )
        tables += [{"title": excerpt.title, "rows": rows, "more": f"{excerpt.table}.csv" * more}] * (len(rows) > 1)
    return rendered(
        "result.html",
        title=_TITLES[result.command],
        result=result,
        figures=headline_figures(result),
        is_schematic=drawing.is_schematic,
        map=map_data(result, drawing),
        charts=charts_of(result),
        tables=tables,
        settings=_settings(result),
        command_line=shlex.join(["pressure-tool", *arguments]),
    )


def _settings(result: Result) -> list[tuple[str, str]]:
    """The options that had a value, as the summary names them."""
    skipped = {"no_html"} | ({"population", "generations"} if result.options.get("method") != "evolution" else set())
    return [
        (name, ", ".join(map(str, value)) if isinstance(value, list) else str(value))
        for name, value in result.summary["options"].items()
        if name not in skipped and value is not None and value is not False and value != []
    ]
