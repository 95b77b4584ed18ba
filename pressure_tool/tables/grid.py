"""A CSV file or a workbook as rows of text."""

import csv
import datetime
import io
import re
import string
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pressure_tool.errors import InputError
from pressure_tool.text import MEGABYTE, decode, read_bytes
from pressure_tool.units import MINUTE, MINUTES_PER_HOUR

MOST_BYTES = 100 * MEGABYTE
MOST_CELLS = 20_000_000
_MOST_UNPACKED_BYTES = 5 * MOST_BYTES

# For str.translate, which deletes them: padding, end-of-file, zero-width and writing-direction marks.
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\u202a\u202b\u202c\ufeff"))
_NO_BREAK_SPACE = "\xa0"
_ESCAPED_FORMULA_STARTS = ("'=", "'+", "'-", "'@")

# In order of preference. On a tie the comma loses: it may be a decimal comma.
_DELIMITERS = "\t;|،,"
_DELIMITER_SAMPLE_CHARACTERS = 200_000
_DELIMITER_SAMPLE_LINES = 200
_DECLARED_DELIMITER = r'"?sep=(.)"?[,;]*\s*[\r\n]'  # a first line that Excel understands
_QUOTED_TEXT = r'"[^"]*"'
_ANY_LETTER = r"[^\W\d]"

_XLSX_MARK = b"PK\x03\x04"
_XLS_MARK = b"\xd0\xcf\x11\xe0"
_FILLED_CELL_XML = rb'<(?:\w+:)?c\s[^>]*?\br="(?P<column>[A-Z]+)(?P<row>\d+)"[^>]*(?<!/)>'


class Row(NamedTuple):
    line: int  # in the user's file or sheet, from 1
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
    name = str(path)
    is_workbook = data.startswith((_XLSX_MARK, _XLS_MARK))
    grids = _read_workbook(data, name) if is_workbook else [_read_delimited(data, name, encoding)]

    filled = [grid for grid in grids if grid.rows]
    if not filled:
        raise InputError(f"{name}: the table is empty. Add a header and rows.")
    return filled


def _grid(name: str, rows: list[Row], delimiter: str) -> Grid:
    filled = [row for row in rows if any(row.cells)]
    return Grid(name, filled, delimiter)


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name}: over the limit of {MOST_CELLS:,} cells. Keep only the rows and columns that are needed."
    )


def _clean(cell: str) -> str:
    """The text that the user sees in the cell."""
    if not cell.isascii() or not cell.isprintable():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        cell = cell.replace(_NO_BREAK_SPACE, " ")
    cell = cell.strip()

    # What spreadsheets, and our own CSV files, put around text that must not be calculated.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    if cell.startswith(_ESCAPED_FORMULA_STARTS):
        return cell[1:]
    return cell


def _read_delimited(data: bytes, name: str, encoding: str | None) -> Grid:
    text = decode(data, name, encoding).text.translate(_INVISIBLE)
    cell_ends = sum(text.count(mark) for mark in ",;\t\n")
    if cell_ends > MOST_CELLS:
        raise _too_large(name)

    declaration = re.match(_DECLARED_DELIMITER, text, re.IGNORECASE)
    delimiter = declaration[1] if declaration else _likeliest_delimiter(text)

    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [Row(reader.line_num, [_clean(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: not a table ({error}). Save it as CSV or xlsx.") from None

    if declaration:
        rows = rows[1:]
    return _grid(name, rows, delimiter)


def _likeliest_delimiter(text: str) -> str:
    """The mark that splits the most lines alike. A single column gets the semicolon, which leaves its cells whole."""
    sample = text[:_DELIMITER_SAMPLE_CHARACTERS].splitlines()[:_DELIMITER_SAMPLE_LINES]
    lines = [re.sub(_QUOTED_TEXT, "", line) for line in sample if line.strip()]

    best = max(_DELIMITERS, key=lambda mark: _lines_split_alike(lines, mark))
    if _lines_split_alike(lines, best) == 0:
        return ";"
    if best == "," and _commas_are_decimal(lines):
        return ";"
    return best


def _lines_split_alike(lines: list[str], mark: str) -> int:
    """The most lines that hold this mark equally often."""
    lines_by_count = Counter(line.count(mark) for line in lines if mark in line)
    return max(lines_by_count.values(), default=0)


def _commas_are_decimal(lines: list[str]) -> bool:
    """Commas that parted columns would stand between the headings too."""
    worded = [line for line in lines if re.search(_ANY_LETTER, line)]
    if not worded:
        return False
    return not any("," in line for line in worded)


def _read_workbook(data: bytes, name: str) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(_XLSX_MARK):
            _check_extent(data, name)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            sheets = [
                workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False) for sheet in workbook.sheet_names
            ]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the Rust reader is no Exception
        raise InputError(f"{name}: the workbook cannot be read ({error}). Save it again as xlsx or CSV.") from None

    return [_sheet_grid(sheet, name) for sheet in sheets]


def _sheet_grid(sheet: Sequence[Sequence[object]], name: str) -> Grid:
    rows = []
    for line, values in enumerate(sheet, 1):
        cells = [_cell_text(value) for value in values]
        rows.append(Row(line, cells))
    return _grid(name, rows, delimiter="")


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return Numeral(int(value) if value.is_integer() else value)

    if isinstance(value, datetime.timedelta):
        all_minutes, seconds = divmod(round(value.total_seconds()), MINUTE)
        hours, minutes = divmod(all_minutes, MINUTES_PER_HOUR)
        return f"{hours}:{minutes:02}:{seconds:02}"

    return _clean(str(value))


def _check_extent(data: bytes, name: str) -> None:
    """The reader fills the whole rectangle up to the farthest cell, and a small file can unpack to gigabytes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
        if unpacked_bytes > _MOST_UNPACKED_BYTES:
            raise _too_large(name)

        for member in archive.namelist():
            is_sheet = member.startswith("xl/worksheets/") and member.endswith(".xml")
            if is_sheet and _cells_spanned(archive.read(member)) > MOST_CELLS:
                raise _too_large(name)


def _cells_spanned(sheet_xml: bytes) -> int:
    """The size of the rectangle from A1 to the last row and the last column that hold something."""
    last_row = 0
    last_column = b""
    for cell in re.finditer(_FILLED_CELL_XML, sheet_xml):
        last_row = max(last_row, int(cell["row"]))
        last_column = max(last_column, cell["column"], key=lambda letters: (len(letters), letters))
    return last_row * _column_number(last_column.decode())


def _column_number(letters: str) -> int:
    """A is 1, Z is 26 and AA is 27."""
    alphabet = string.ascii_uppercase
    number = 0
    for letter in letters:
        number = number * len(alphabet) + alphabet.index(letter) + 1
    return number
