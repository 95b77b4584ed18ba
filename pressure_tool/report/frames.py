"""A table as a pandas frame."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas

from pressure_tool.studies.common.records import SI, Column
from pressure_tool.studies.common.results.table import Table


def as_frame(table: Table) -> pandas.DataFrame:
    """Built column by column: a long table would not fit in memory as rows."""
    blocks = list(table.blocks())
    columns = {
        column.heading(SI): _whole_column(column, [block[number] for block in blocks])
        for number, column in enumerate(table.columns)
    }
    return pandas.DataFrame(columns)


def _whole_column(column: Column, parts: Sequence[Any]) -> Any:
    if parts and isinstance(parts[0], np.ndarray):
        values = np.concatenate(parts)
        return values / column.factor(SI) if column.measure else values
    cells = [cell for part in parts for cell in part]
    if column.digits:
        return np.array(cells, float)
    shown = [column.shown(cell, SI) for cell in cells]
    return np.array(shown, float) if column.is_real else shown
