"""A CSV file or a workbook as rows of text."""

import csv
import datetime
import io
import re
import unicodedata
import zipfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pressure_tool.errors import InputError
from pressure_tool.text import decode, read_bytes

MOST_BYTES = 100 << 20
MOST_CELLS = 20_000_000
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\u202a\u202b\u202c\ufeff"))
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. `delimiter` is empty for a sheet of a workbook."""

    name: str
    rows: list[Row]
    delimiter: str


class Numeral(str):
    """A cell that a workbook holds as a number, so that its point is certainly a decimal point."""


def read_grids(path: Path, encoding: str | None = None) -> list[Grid]:
    """One grid for a text file; one for each sheet of a workbook."""
    data = read_bytes(path, MOST_BYTES)
    grids = _sheets(data, str(path)) if data.startswith(_WORKBOOK_MARKS) else [_delimited(data, str(path), encoding)]
    grids = [grid for grid in grids if grid.rows]
    if not grids:
        raise InputError(f"{path}: the table is empty. Add a header and rows.")
    return grids


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name}: over the limit of {MOST_CELLS:,} cells. Keep only the rows and columns that are needed."
    )


def _clean(cell: str) -> str:
    if not cell.isascii() or not cell.isprintable():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).replace("\xa0", " ")
    cell = cell.strip()
    # What spreadsheets, and our own CSV files, put around text that must not be calculated.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell[:1] == "'" and cell[1:2] in tuple("=+-@") else cell


def _delimited(data: bytes, name: str, encoding: str | None) -> Grid:
    text = decode(data, name, encoding).text.translate(_INVISIBLE)
    if sum(text.count(mark) for mark in ",;\t\n") > MOST_CELLS:
        raise _too_large(name)
    declared = re.match(r'"?sep=(.)"?[,;]*\s*[\r\n]', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [Row(reader.line_num, [_clean(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: not a table ({error}). Save it as CSV or xlsx.") from None
    return Grid(name, [row for row in rows[bool(declared) :] if any(row.cells)], delimiter)


def _delimiter(text: str) -> str:
    """The mark that splits the most lines alike. On a tie the comma loses: it may be a decimal comma."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:200_000].splitlines()[:200] if line.strip()]

    def agreement(mark: str) -> int:
        return max(Counter(line.count(mark) for line in lines if mark in line).values(), default=0)

    best = max("\t;|،,", key=agreement)
    worded = [line for line in lines if re.search(r"[^\W\d]", line)]
    only_decimals = best == "," and bool(worded) and not any("," in line for line in worded)
    return best if agreement(best) and not only_decimals else ";"


def _sheets(data: bytes, name: str) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _check_extent(data, name)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            sheets = [
                workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False) for sheet in workbook.sheet_names
            ]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the Rust reader is no Exception
        raise InputError(f"{name}: the workbook cannot be read ({error}). Save it again as xlsx or CSV.") from None
    rows = ([Row(line, [_text(cell) for cell in cells]) for line, cells in enumerate(sheet, 1)] for sheet in sheets)
    return [Grid(name, [row for row in sheet if any(row.cells)], "") for sheet in rows]


def _check_extent(data: bytes, name: str) -> None:
    """The reader fills the whole rectangle up to the farthest cell, and a small file can unpack to gigabytes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 5 * MOST_BYTES:
            raise _too_large(name)
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                rows, letters = 0, b""
                for cell in re.finditer(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>', archive.read(member)):
                    rows, letters = max(rows, int(cell[2])), max(letters, cell[1], key=lambda each: (len(each), each))
                if rows * sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) > MOST_CELLS:
                    raise _too_large(name)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return Numeral(int(cell) if cell.is_integer() else cell)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return _clean(str(cell))
