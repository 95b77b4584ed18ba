"""A user's list of IDs: a column, with or without a heading, on every sheet that has one."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pressure_tool.tables.grid import read_grids
from pressure_tool.tables.headings import Field
from pressure_tool.tables.reader import NO_HEADER, Table, find_tables


class Listed(NamedTuple):
    id: str
    where: str  # the file and the line, to begin a message
    kind: str = ""  # what a column of that name says of it


def listed_ids(path: Path, headings: str, known: dict[str, int], encoding: str | None) -> Iterator[Listed]:
    """`headings` is a pattern for the column's. The `known` IDs show whether the first row is one."""
    fields = (Field("id", headings, is_number=False), Field("kind", "kind|type", required=False, is_number=False))
    grids = read_grids(path, encoding)
    shown = [grid for grid in grids if grid.is_hidden == grids[0].is_hidden]
    bare = [grid for grid in shown if all(cell in known for cell in grid.rows[0].cells if cell)]
    for grid in bare:
        for row in grid.rows:
            yield from (Listed(str(cell), f"{grid.name}, line {row.line}") for cell in row.cells if cell)

    tables = find_tables([grid for grid in (shown if bare else grids) if grid not in bare], fields)
    if not bare and not tables:
        tables = [Table(grids[0], NO_HEADER, {"id": 0}, [])]
    # A sheet of notes may have a word such as "pipes" at its top.
    with_ids = [table for table in tables if any(table.text(row, "id") in known for row in table.rows)]
    for table in with_ids if with_ids or bare else tables:
        for row in table.rows:
            yield Listed(table.identifier(row, "id", known), table.where(row), row.cell(table.column_of("kind")))
