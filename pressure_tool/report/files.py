"""A result as the files of the output folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pressure_tool.report.csv_file import csv_chunks
from pressure_tool.report.drawing import Drawing
from pressure_tool.report.folder import DESIGN, PAGE, publish
from pressure_tool.report.geojson import geojson_chunks
from pressure_tool.report.seal import sealed
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.registry import presentation_of


def write_reports(result: StudyResult[object], folder: Path, typed: Sequence[str] | None = None) -> dict[str, Any]:
    """`typed` is the command line, if there was one. Returns the summary as written."""
    return publish(folder, result.summary, report_files(result, typed), result.inputs)


def report_files(result: StudyResult[object], typed: Sequence[str] | None = None) -> dict[str, Iterable[bytes]]:
    """By name, all but the summary. Each comes in chunks, which are made as they are read."""
    files: dict[str, Iterable[bytes]] = {}
    if result.design_inp is not None:
        files[DESIGN] = [result.design_inp]

    network = result.before.network
    ids_have_other_scripts = not "".join(network.node_ids + network.link_ids).isascii()
    for name, table in result.tables.items():
        with_mark = ids_have_other_scripts or table.has_other_scripts
        files[f"{name}.csv"] = csv_chunks(table, result.display, with_mark)

    presentation = presentation_of(result)
    drawing = Drawing.of(result, presentation.all_marks())
    files["network.geojson"] = geojson_chunks(result, drawing)
    if not result.options["no_html"]:
        from pressure_tool.report.page import result_page

        page = result_page(presentation, drawing, typed or [result.command, *result.arguments])
        files[PAGE] = [sealed(page)]
    return files
