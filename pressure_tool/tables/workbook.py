"""The sheets of a workbook, with each cell as the user sees it."""

import datetime
import io
from collections.abc import Iterable, Mapping
from typing import Any

from pressure_tool.errors import InputError
from pressure_tool.tables.cells import Grid, Numeral, Row, cleaned
from pressure_tool.tables.xlsx_parts import Place, cells_without_a_value
from pressure_tool.text import MEGABYTE
from pressure_tool.units import MINUTE, MINUTES_PER_HOUR

MOST_BYTES = 100 * MEGABYTE
_ZIP_MARK = b"PK\x03\x04"
_XLS_MARK = b"\xd0\xcf\x11\xe0"


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP_MARK, _XLS_MARK))


def workbook_grids(data: bytes, name: str) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        without_a_value = cells_without_a_value(data, name) if data.startswith(_ZIP_MARK) else {}
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            return [
                Grid(
                    name=f"{name}, sheet '{sheet.name}'" if len(sheets) > 1 else name,
                    rows=_rows(workbook.get_sheet_by_name(sheet.name), without_a_value.get(sheet.name, {})),
                    delimiter="",
                    title=sheet.name,
                    is_hidden=sheet.visible != SheetVisibleEnum.Visible,
                )
                for sheet in sheets
            ]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the Rust reader is no Exception
        raise InputError(f"{name}: the workbook cannot be read ({error}). Save it again as xlsx or CSV.") from None


def _rows(sheet: Any, without_a_value: Mapping[Place, str]) -> list[Row]:
    cells = sheet.to_python(skip_empty_area=False)
    for row, values in enumerate(cells):
        cells[row] = [_cell_text(value) for value in values]

    for (row, column), text in without_a_value.items():
        cells += [[] for _ in range(row + 1 - len(cells))]
        cells[row] += [""] * (column + 1 - len(cells[row]))
        cells[row][column] = text
    _fill_merged(cells, sheet.merged_cell_ranges or ())
    return [Row(line, texts) for line, texts in enumerate(cells, 1) if any(texts)]


def _fill_merged(cells: list[list[str]], ranges: Iterable[tuple[Place, Place]]) -> None:
    """A merged cell holds for each row that it spans. Across columns only a number does: a title is no heading."""
    for (top, left), (bottom, right) in ranges:
        if top >= len(cells) or left >= len(cells[top]):
            continue
        text = cells[top][left]
        last_column = right if isinstance(text, Numeral) else left
        for row in cells[top : bottom + 1]:
            has_its_own = any(row[:left]) or any(row[last_column + 1 :])
            for column in range(left, min(last_column + 1, len(row))) if has_its_own else ():
                row[column] = text


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return Numeral(int(value) if value.is_integer() else value)

    if isinstance(value, datetime.timedelta):
        all_minutes, seconds = divmod(round(value.total_seconds()), MINUTE)
        hours, minutes = divmod(all_minutes, MINUTES_PER_HOUR)
        return f"{hours}:{minutes:02}:{seconds:02}"

    return cleaned(str(value))
