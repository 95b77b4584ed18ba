"""A result as one self-contained HTML page, and as a notebook's cell."""

import shlex
from collections.abc import Sequence
from dataclasses import replace

from pressure_tool.report.chart_layout import laid_out
from pressure_tool.report.drawing import Drawing
from pressure_tool.report.map_data import map_data
from pressure_tool.report.templating import rendered
from pressure_tool.report.text_tables import TextTable, excerpt_tables, money_tables, purchase_table, service_table
from pressure_tool.studies.common.presentation.base import Presentation
from pressure_tool.studies.common.presentation.decision import about_placeholders
from pressure_tool.studies.common.records import plain
from pressure_tool.studies.common.results.result import StudyResult

# A page has more room than a terminal, but an excerpt that its study keeps short is a shortlist, and stays one.
_MOST_ROWS = 24
_SHORTLIST_ROWS = 10
_MOST_WARNINGS_ON_TOP = 5
_LONGEST_TITLE = 100  # characters


def result_page(presentation: Presentation[object], drawing: Drawing, arguments: Sequence[str]) -> str:
    """`arguments` are the words of the command line that would repeat the run."""
    purchases = presentation.purchases()
    return rendered(
        "result.html",
        title=presentation.title,
        result=presentation.result,
        model_title=_model_title(presentation.result),
        cards=presentation.all_cards(),
        purchases=purchase_table(presentation.result, purchases) if purchases else None,
        placeholders=about_placeholders(presentation.result),
        most_warnings_on_top=_MOST_WARNINGS_ON_TOP,
        is_schematic=drawing.is_schematic,
        map=map_data(presentation, drawing),
        charts=laid_out(presentation.charts()),
        tables=_tables(presentation),
        settings=_settings(presentation.result),
        command_line=shlex.join(["pressure-tool", *arguments]),
    )


def notebook_cell(presentation: Presentation[object]) -> str:
    """The answer, the tables and the warnings, with no script and no style of their own."""
    return rendered(
        "notebook.html",
        title=presentation.title,
        result=presentation.result,
        tables=_tables(presentation),
        placeholders=about_placeholders(presentation.result),
    )


def _model_title(result: StudyResult[object]) -> str:
    """The first line of the file's [TITLE], if it has any."""
    lines = (line for line in result.before.network.document.lines if line.section == "TITLE" and not line.is_header)
    texts = (line.text.strip() for line in lines)
    title = next((text for text in texts if text and not text.startswith(";")), "")
    return title if len(title) <= _LONGEST_TITLE else title[:_LONGEST_TITLE] + "…"


def _tables(presentation: Presentation[object]) -> list[TextTable]:
    excerpts = [
        replace(excerpt, most_rows=_MOST_ROWS) if excerpt.most_rows > _SHORTLIST_ROWS else excerpt
        for excerpt in presentation.all_excerpts()
    ]
    result = presentation.result
    service = [service_table(result, "Service and water")] if presentation.is_about_service else []
    return [*money_tables(result), *service, *excerpt_tables(result, excerpts)]


def _settings(result: StudyResult[object]) -> list[tuple[str, str]]:
    """The options that had a value and an effect, as the summary names them."""
    skipped = {"no_html"}
    if result.options.get("method") != "evolution":
        skipped |= {"population", "generations"}

    settings = []
    for name, value in plain(result.options).items():
        if name in skipped or value is None or value is False or value == []:
            continue
        settings.append((name, ", ".join(map(str, value)) if isinstance(value, list) else str(value)))
    return settings
