"""A CSV file or a workbook as rows of text, held whole. `stream` reads one that is too long for that."""

from pathlib import Path

from pressure_tool.errors import InputError
from pressure_tool.tables.cells import Grid
from pressure_tool.tables.delimited import delimited_grid
from pressure_tool.tables.workbook import MOST_BYTES, is_workbook, workbook_grids
from pressure_tool.text import decode, read_bytes


def read_grids(path: Path, encoding: str | None = None) -> list[Grid]:
    """One grid for a text file; one for each sheet of a workbook. Hidden sheets come last."""
    data = read_bytes(path, MOST_BYTES)
    name = str(path)
    grids = (
        workbook_grids(data, name) if is_workbook(data) else [delimited_grid(decode(data, name, encoding).text, name)]
    )

    filled = [grid for grid in grids if grid.rows]
    if not filled:
        raise empty_table(name)
    return sorted(filled, key=lambda grid: grid.is_hidden)


def empty_table(name: str) -> InputError:
    return InputError(f"{name}: the table is empty. Add a header and rows.")
