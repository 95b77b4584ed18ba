"""Tables as CSV in which users' text stays text."""

import codecs
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from pressure_tool.studies.common.result import Table
from pressure_tool.units import Display

_NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?")
_DECIMALS = 6


def cell_text(cell: Any, factor: float = 1.0) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if not isinstance(cell, str):
        return f"{round(cell / factor, _DECIMALS) + 0.0:.10g}" if np.isfinite(cell) else ""
    if cell[:1] in tuple("=+-@\t\r") and not _NUMBER.fullmatch(cell):
        cell = "'" + cell  # a spreadsheet would calculate it
    return '"' + cell.replace('"', '""') + '"' if re.search('[",;\r\n]', cell) else cell


class _Texts(dict[str, str]):
    def __missing__(self, text: str) -> str:
        self[text] = cell_text(text)
        return self[text]


def csv_chunks(table: Table, display: Display, with_mark: bool) -> Iterator[bytes]:
    """`with_mark` starts the file with the byte-order mark without which Excel misreads other scripts."""
    factors = [display.factor(column.measure) if column.measure else 1.0 for column in table.columns]
    header = ",".join(cell_text(column.heading(display)) for column in table.columns)
    yield codecs.BOM_UTF8 * with_mark + header.encode() + b"\n"
    texts = _Texts()
    for block in table.blocks():
        pieces: list[Sequence[str]] = []
        for numeric, group in groupby(zip(block, factors, strict=True), lambda pair: isinstance(pair[0], np.ndarray)):
            if numeric:
                pieces.append(_numbers(np.column_stack([values / factor for values, factor in group])))
            else:
                pieces += [
                    [texts[c] if type(c) is str else cell_text(c, factor) for c in cells] for cells, factor in group
                ]
        yield "".join([",".join(row) + "\n" for row in zip(*pieces, strict=True)]).encode()


def _numbers(values: np.ndarray) -> list[str]:
    """Formats a block in one call, which is several times faster than cell by cell."""
    template = (",".join(["%.10g"] * values.shape[1]) + "\n") * len(values)
    return (template % tuple((values.round(_DECIMALS) + 0.0).ravel().tolist())).replace("nan", "").splitlines()
