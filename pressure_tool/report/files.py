"""A result as the files of the output folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pressure_tool.report.csv_file import csv_chunks
from pressure_tool.report.drawing import Drawing
from pressure_tool.report.folder import publish
from pressure_tool.report.geojson import geojson_chunks
from pressure_tool.studies.common.result import Result


def write_reports(result: Result, folder: Path, typed: Sequence[str] | None = None) -> dict[str, Any]:
    """`typed` is the command line, if there was one. Returns the summary as written."""
    return publish(folder, result.summary, report_files(result, typed), result.inputs)


def report_files(result: Result, typed: Sequence[str] | None = None) -> dict[str, Iterable[bytes]]:
    network = result.before.network
    other_scripts = not "".join(network.node_ids + network.link_ids).isascii()
    files: dict[str, Iterable[bytes]] = {}
    if result.design_inp is not None:
        files["design.inp"] = [result.design_inp]
    for name, table in result.tables.items():
        files[f"{name}.csv"] = csv_chunks(table, result.display, other_scripts or table.has_other_scripts)
    drawing = Drawing.of(result)
    files["network.geojson"] = geojson_chunks(result, drawing)
    if not result.options["no_html"]:
        from pressure_tool.report.page import result_page

        files["report.html"] = [result_page(result, drawing, typed or result.arguments).encode(errors="replace")]
    return files
