"""Tables as CSV in which users' text stays text."""

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pressure_tool.arrays import Floats
from pressure_tool.studies.common.result import Table
from pressure_tool.units import Display

_NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?")
_MOST_WHOLE = 1e9


def cell_text(cell: Any, factor: float = 1.0) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if not isinstance(cell, str):
        return f"{round(cell / factor, 6) + 0.0:.10g}" if np.isfinite(cell) else ""
    if cell[:1] in tuple("=+-@\t\r") and not _NUMBER.fullmatch(cell):
        cell = "'" + cell  # a spreadsheet would calculate it
    return '"' + cell.replace('"', '""') + '"' if re.search('[",;\r\n]', cell) else cell


class _Column:
    """Cells as rows of bytes, padded with zeros. A long table's IDs and states mostly repeat from block to block."""

    def __init__(self, factor: float) -> None:
        self._factor = factor
        self._cells: Sequence[Any] = ()
        self._rows = np.zeros((0, 1), np.uint8)

    def rows(self, cells: Any) -> NDArray[np.uint8]:
        if isinstance(cells, np.ndarray):
            if not (np.abs(cells) / self._factor >= _MOST_WHOLE).any():
                return _digits(cells / self._factor)
            cells = cells.tolist()
        if cells != self._cells:
            is_constant = isinstance(cells[0], str) and cells.count(cells[0]) == len(cells)
            texts = np.array(
                [
                    cell_text(cell, self._factor).encode(errors="replace")
                    for cell in (cells[:1] if is_constant else cells)
                ]
            )
            self._cells, self._rows = cells, texts.view(np.uint8).reshape(len(texts), -1)
        return np.broadcast_to(self._rows, (len(cells), self._rows.shape[1]))


def csv_chunks(table: Table, display: Display, with_mark: bool) -> Iterator[bytes]:
    """`with_mark` starts the file with the byte-order mark without which Excel misreads other scripts."""
    columns = [_Column(display.factor(column.measure) if column.measure else 1.0) for column in table.columns]
    header = ",".join(cell_text(column.heading(display)) for column in table.columns)
    yield codecs.BOM_UTF8 * with_mark + header.encode() + b"\n"
    for block in table.blocks():
        commas = np.full((len(block[0]), 1), ord(","), np.uint8)
        lines = np.hstack(
            [part for column, cells in zip(columns, block, strict=True) for part in (column.rows(cells), commas)]
        )
        lines[:, -1] = ord("\n")
        yield lines.tobytes().translate(None, b"\0")


def _groups(strip: Callable[[bytes], bytes]) -> NDArray[np.uint32]:
    """000 to 999 as four bytes each; then the same with zeros stripped."""
    whole = [b"%03d" % number for number in range(1000)]
    return np.array([*whole, *map(strip, whole)], "S4").view(np.uint32)


_LEADING, _TRAILING = _groups(lambda text: text.lstrip(b"0")), _groups(lambda text: text.rstrip(b"0"))


def _digits(values: Floats) -> NDArray[np.uint8]:
    """Six decimals without trailing zeros, looked up three digits at a time: many times faster than formatting."""
    is_gap = np.isnan(values)
    millionths = np.rint(np.where(is_gap, 0.0, values) * 1e6).astype(np.int64)
    whole, fraction = np.divmod(np.abs(millionths), 1_000_000)
    parts = [np.where(millionths < 0, ord("-"), 0)]
    for unit in [unit for unit in (1_000_000, 1000) if whole.max() >= unit] + [1]:
        parts.append(_LEADING[whole // unit % 1000 + 1000 * (whole < 1000 * unit)])
    first, last = np.divmod(fraction, 1000)
    parts += [
        ((whole == 0) & ~is_gap) * ord("0"),
        (fraction > 0) * ord("."),
        _TRAILING[first + 1000 * (last == 0)],
        _TRAILING[last + 1000],
    ]
    return np.stack(parts, axis=1, dtype=np.uint32, casting="unsafe").view(np.uint8)
