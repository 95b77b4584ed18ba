"""A table of any length: its top as rows, and the rest in blocks of columns, so that it is never held whole."""

import codecs
import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import BinaryIO, TextIO

import numpy as np

from pressure_tool.arrays import Ints
from pressure_tool.errors import InputError
from pressure_tool.tables import workbook
from pressure_tool.tables.cells import INVISIBLE, Grid, Row, cleaned
from pressure_tool.tables.delimited import SAMPLE_CHARACTERS, Dialect, not_a_table
from pressure_tool.tables.plain_cells import plain_columns
from pressure_tool.text import MEGABYTE, decode, open_bytes

MOST_BYTES = 2000 * MEGABYTE
_HEAD_ROWS = 300
_CELLS_IN_A_BLOCK = 200_000
_CHARACTERS_IN_A_BLOCK = 3_000_000
_MOST_LINES_IN_A_CELL = 20  # more are taken for a quote that is never closed
_MOST_COLUMNS = 16_384  # as in a spreadsheet
_SCANNED_AT_ONCE_BYTES = 4 * MEGABYTE
_MARKED_START_BYTES = 4000  # which show a byte-order mark, or UTF-16 without one


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows. Their cells are as in the file: see `cells.cleaned`."""

    lines: Ints
    columns: list[Sequence[str]]
    too_wide: list[int]  # the rows that have more cells than that

    def row(self, index: int) -> Row:
        return Row(int(self.lines[index]), [cleaned(column[index]) for column in self.columns])


@dataclass(frozen=True, eq=False, kw_only=True)
class Sheet:
    """A text file, or one sheet of a workbook."""

    path: Path
    head: Grid  # its first rows
    line_count: int
    opening: str = ""  # the text with which a text file starts
    blocks: Callable[[int, int], Iterator[Block]]  # its rows from a line on, as so many columns
    opened: Callable[[], AbstractContextManager[TextIO]] = io.StringIO  # a text file, from its start

    @property
    def name(self) -> str:
        return self.head.name

    def lines(self) -> Iterator[str]:
        with self.opened() as text:
            yield from text


def _block(lines: Ints, rows: list[list[str]], width: int) -> Block:
    too_wide = []
    if max(map(len, rows)) > width:
        too_wide = [index for index, cells in enumerate(rows) if any(map(cleaned, cells[width:]))]
        rows = [cells[:width] for cells in rows]
    columns: list[Sequence[str]] = list(zip_longest(*rows, fillvalue=""))
    return Block(lines, columns + [("",) * len(rows)] * (width - len(columns)), too_wide)


def open_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    """Those that are not empty."""
    name = str(path)
    with open_bytes(path, MOST_BYTES) as file:
        if workbook.is_workbook(file.read(_MARKED_START_BYTES)):
            sheets = [held_sheet(path, grid) for grid in workbook.workbook_grids(_whole_workbook(file, name), name)]
        else:
            sheets = [_text_sheet(path, file, encoding)]
    return [sheet for sheet in sheets if sheet.head.rows]


def _whole_workbook(file: BinaryIO, name: str) -> bytes:
    if file.seek(0, io.SEEK_END) > workbook.MOST_BYTES:
        raise InputError(f"{name}: a workbook may have {workbook.MOST_BYTES // MEGABYTE} MB. Save it as CSV.")
    file.seek(0)
    return file.read()


def held_sheet(path: Path, grid: Grid) -> Sheet:
    """Of rows that are in memory."""

    def blocks(first_line: int, width: int) -> Iterator[Block]:
        wanted = (row for row in grid.rows if row.line >= first_line)
        while rows := list(islice(wanted, max(_CELLS_IN_A_BLOCK // width, 1))):
            yield _block(np.array([row.line for row in rows]), [row.cells for row in rows], width)

    head = Grid(grid.name, grid.rows[:_HEAD_ROWS], grid.delimiter, grid.title, grid.is_hidden)
    return Sheet(path=path, head=head, line_count=len(grid.rows), blocks=blocks)


def _text_sheet(path: Path, file: BinaryIO, encoding: str | None) -> Sheet:
    name = str(path)
    codec, line_count = _scanned(file, name, encoding)
    held = file.getvalue() if isinstance(file, io.BytesIO) else None  # a pipe cannot be opened again
    opened = partial(_as_text, path, held, codec)
    with opened() as text:
        opening = text.read(SAMPLE_CHARACTERS).translate(INVISIBLE)

    dialect = Dialect.of(opening)
    with opened() as text:
        as_written = _Rows(text, dialect, name, first_line=1).up_to(math.inf)
        rows = (Row(line, [cleaned(cell) for cell in cells]) for line, cells in as_written)
        head = list(islice((row for row in rows if row.line > dialect.declared_lines and any(row.cells)), _HEAD_ROWS))
    if any(len(row.cells) > _MOST_COLUMNS for row in head):
        raise InputError(f"{name}: over the limit of {_MOST_COLUMNS:,} columns. Give a row to each time.")
    grid = Grid(name, head, dialect.delimiter)
    blocks = partial(_text_blocks, opened, dialect, name)
    return Sheet(path=path, head=grid, line_count=line_count, opening=opening, blocks=blocks, opened=opened)


def _scanned(file: BinaryIO, name: str, encoding: str | None) -> tuple[str, int]:
    """The file's encoding, and about how many lines it has. What is not UTF-8 is judged where that first shows."""
    file.seek(0)
    start = file.read(_MARKED_START_BYTES)
    is_wide = b"\0" in start.rstrip(b"\0")
    if not is_wide:
        start = start[: start.rfind(b"\n") + 1] or start  # whole characters
    found = decode(start, name, encoding)
    codec = found.encoding
    is_settled = bool(encoding) or (codec != "utf-8" and not found.guessed)

    file.seek(0)
    as_utf8 = codecs.getincrementaldecoder("utf-8")()
    line_count = 1
    while chunk := file.read(_SCANNED_AT_ONCE_BYTES):
        line_count += chunk.count(b"\n") or chunk.count(b"\r")
        try:
            if not is_settled:
                as_utf8.decode(chunk)
        except UnicodeDecodeError:
            codec, is_settled = decode(chunk, name).encoding, True
    return codec, line_count


@contextmanager
def _as_text(path: Path, held: bytes | None, codec: str) -> Iterator[io.TextIOWrapper]:
    """A byte that is no character spoils only its cell."""
    file = open_bytes(path, MOST_BYTES) if held is None else io.BytesIO(held)
    try:
        with io.TextIOWrapper(file, codec, errors="replace", newline="") as text:
            yield text
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the file, and --encoding.") from None


def _text_blocks(
    opened: Callable[[], AbstractContextManager[TextIO]], dialect: Dialect, name: str, first_line: int, width: int
) -> Iterator[Block]:
    with opened() as text:
        next(islice(text, first_line - 1, first_line - 1), None)
        while lines := text.readlines(_CHARACTERS_IN_A_BLOCK):
            if columns := plain_columns(lines, dialect.delimiter, width):
                yield Block(first_line + np.arange(len(lines)), columns, too_wide=[])
                first_line += len(lines)
                continue

            rows = _Rows(chain(lines, text), dialect, name, first_line)
            starts, cells = zip(*rows.up_to(first_line + len(lines)), strict=True)
            yield _block(np.array(starts), list(cells), width)
            first_line = rows.next_line


class _Rows:
    """Rows of any form. One may span several lines."""

    def __init__(self, lines: Iterable[str], dialect: Dialect, name: str, first_line: int) -> None:
        self._reader = dialect.reader(lines)
        self._name = name
        self._first_line = first_line
        self.next_line = first_line

    def up_to(self, end_line: float) -> Iterator[tuple[int, list[str]]]:
        """Those that start before it, each with its line."""
        try:
            for cells in self._reader:
                line, self.next_line = self.next_line, self._first_line + self._reader.line_num
                if self.next_line - line > _MOST_LINES_IN_A_CELL:
                    where = f"{self._name}, line {line}"
                    raise InputError(f"{where}: a quote opens here and is not closed. Close it, or remove it.")
                yield line, cells
                if self.next_line >= end_line:
                    return
        except csv.Error as error:
            raise not_a_table(self._name, self.next_line, error) from None
