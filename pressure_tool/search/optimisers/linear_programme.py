"""Small linear programmes, through HiGHS."""

import threading
from typing import Any, NamedTuple

import highspy
import numpy as np

from pressure_tool.arrays import Floats

_PER_THREAD = threading.local()


class Optimum(NamedTuple):
    x: Floats
    duals: Floats  # by row: what one more unit of its bound would cost


def new_highs() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def minimise(
    cost: Floats, low: Floats, high: Floats, rows: Floats, at_least: Floats, penalty: Floats
) -> Optimum | None:
    """Least cost·x with low ≤ x ≤ high and rows·x ≥ at_least. A row with a finite penalty may fall short at that price."""
    if not hasattr(_PER_THREAD, "highs"):
        _PER_THREAD.highs = new_highs()
        _PER_THREAD.highs.setOptionValue("presolve", "off")
    highs = _PER_THREAD.highs
    highs.clearModel()
    row, column = np.nonzero(np.abs(rows) > 1e-9)
    starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
    none = np.zeros(0, np.int32)
    highs.addCols(len(cost), cost, low, high, 0, none, none, np.zeros(0))
    highs.addRows(
        len(rows), at_least, np.full(len(rows), np.inf), len(row), starts, column.astype(np.int32), rows[row, column]
    )
    soft = np.flatnonzero(np.isfinite(penalty)).astype(np.int32)
    if count := len(soft):
        highs.addCols(
            count,
            penalty[soft],
            np.zeros(count),
            np.full(count, np.inf),
            count,
            np.arange(count, dtype=np.int32),
            soft,
            np.ones(count),
        )
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution = highs.getSolution()
    return Optimum(np.array(solution.col_value[: len(cost)]), np.array(solution.row_dual))
