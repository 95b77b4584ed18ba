"""The Jinja templates, which escape all that they are given."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pressure_tool.report import chart_layout
from pressure_tool.report.dates import report_date
from pressure_tool.report.text_tables import is_numeric
from pressure_tool.version import __version__

_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=%|(?:m|mm|ft|psi|h|gpm|kWh|years|months)\b|m³|L/s|gal/)")
_RIGHT_TO_LEFT = re.compile(r"([^\s(),;:]*[\u0590-\u08ff\ufb1d-\ufefc][^\s(),;:]*)")
_NO_BREAK_SPACE = "\xa0"


def rendered(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values, date=report_date().isoformat())


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["isolated"] = _isolated
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(
        version=__version__, width=chart_layout.WIDTH, height=chart_layout.HEIGHT, is_numeric=is_numeric
    )
    return environment


def _isolated(text: object) -> Markup:
    """A number stays on one line with its unit, and a Persian or Hebrew ID does not turn the numbers around it."""
    pieces = _RIGHT_TO_LEFT.split(_BEFORE_A_UNIT.sub(_NO_BREAK_SPACE, str(text)))
    pieces[1::2] = [Markup("<bdi>{}</bdi>").format(word) for word in pieces[1::2]]
    return Markup("").join(pieces)  # which escapes the others
