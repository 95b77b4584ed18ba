"""Tables as CSV in which users' text stays text.

A table may have tens of millions of rows. So a block's cells are laid side by side as an array of bytes, padded with
zero bytes, which are then dropped.
"""

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pressure_tool.arrays import Floats
from pressure_tool.studies.common.records import Column
from pressure_tool.studies.common.results.table import Table
from pressure_tool.units import Display

Bytes = NDArray[np.uint8]  # a row for each cell

_NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?")
_FORMULA_STARTS = tuple("=+-@\t\r")
_NEEDS_QUOTES = re.compile('[",;\r\n]')
_DECIMALS = 6

# Numbers are looked up three digits at a time, in at most three such groups before the point.
_THOUSAND = 1000
_MILLION = 1_000_000
_MOST_LOOKED_UP = 1e9


def cell_text(cell: Any, factor: float = 1.0) -> str:
    """A number is first divided by `factor`."""
    if cell is None:
        return ""
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if not isinstance(cell, str):
        return f"{round(cell / factor, _DECIMALS):z.10g}" if np.isfinite(cell) else ""
    if cell.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(cell):
        cell = "'" + cell  # a spreadsheet would calculate it
    if _NEEDS_QUOTES.search(cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def csv_chunks(table: Table, display: Display, with_mark: bool) -> Iterator[bytes]:
    """`with_mark` starts the file with the byte-order mark without which Excel misreads other scripts."""
    mark = codecs.BOM_UTF8 if with_mark else b""
    header = ",".join(cell_text(column.heading(display)) for column in table.columns)
    yield mark + header.encode() + b"\n"

    encoders = [_ColumnEncoder(column, display) for column in table.columns]
    for block in table.blocks():
        commas = np.full((len(block[0]), 1), ord(","), np.uint8)
        parts = []
        for encoder, cells in zip(encoders, block, strict=True):
            parts += [encoder.encoded(cells), commas]
        lines = np.hstack(parts)
        lines[:, -1] = ord("\n")
        yield lines.tobytes().translate(None, b"\0")


class _ColumnEncoder:
    """A long table's IDs and states mostly repeat from block to block, so the last block's bytes are kept."""

    def __init__(self, column: Column, display: Display) -> None:
        self._factor = column.factor(display)
        self._digits = column.digits
        self._nominal = display.nominal if column.is_nominal else None
        self._last_cells: Sequence[Any] = ()
        self._last_bytes: Bytes = np.zeros((0, 1), np.uint8)

    def encoded(self, cells: Any) -> Bytes:
        if isinstance(cells, np.ndarray):
            numbers = cells / self._factor
            if not (np.abs(numbers) >= _MOST_LOOKED_UP).any():
                return _looked_up(numbers)
            cells = cells.tolist()
        if cells != self._last_cells:
            is_constant = isinstance(cells[0], str | float) and cells.count(cells[0]) == len(cells)
            distinct = cells[:1] if is_constant else cells
            texts = np.array([self._text(cell).encode(errors="replace") for cell in distinct])
            self._last_cells = cells
            self._last_bytes = texts.view(np.uint8).reshape(len(texts), -1)
        return np.broadcast_to(self._last_bytes, (len(cells), self._last_bytes.shape[1]))

    def _text(self, cell: Any) -> str:
        if self._nominal and cell is not None:
            cell = self._nominal(cell)
        if self._digits and cell is not None:
            return f"{cell / self._factor:.{self._digits}g}"
        return cell_text(cell, self._factor)


def _digit_groups(strip: Callable[[bytes], bytes]) -> NDArray[np.uint32]:
    """000 to 999 as four bytes each; then, from index 1000, the same with zeros stripped."""
    whole = [b"%03d" % number for number in range(_THOUSAND)]
    return np.array([*whole, *map(strip, whole)], "S4").view(np.uint32)


_BEFORE_POINT = _digit_groups(lambda text: text.lstrip(b"0"))
_AFTER_POINT = _digit_groups(lambda text: text.rstrip(b"0"))


def _looked_up(values: Floats) -> Bytes:
    """Six decimals without trailing zeros. Looking the digits up is many times faster than formatting them."""
    is_gap = np.isnan(values)
    millionths = np.rint(np.where(is_gap, 0.0, values) * _MILLION).astype(np.int64)
    whole, fraction = np.divmod(np.abs(millionths), _MILLION)

    parts = [np.where(millionths < 0, ord("-"), 0)]
    for unit in (_MILLION, _THOUSAND, 1):
        if unit == 1 or whole.max() >= unit:
            group = whole // unit % _THOUSAND
            is_first_group = whole < _THOUSAND * unit
            parts.append(_BEFORE_POINT[group + _THOUSAND * is_first_group])
    parts.append(np.where((whole == 0) & ~is_gap, ord("0"), 0))
    parts.append(np.where(fraction > 0, ord("."), 0))

    thousandths, rest = np.divmod(fraction, _THOUSAND)
    is_last_group = rest == 0
    parts.append(_AFTER_POINT[thousandths + _THOUSAND * is_last_group])
    parts.append(_AFTER_POINT[rest + _THOUSAND])
    return np.stack(parts, axis=1, dtype=np.uint32, casting="unsafe").view(np.uint8)
