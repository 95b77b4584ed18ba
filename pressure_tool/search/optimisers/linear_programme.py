"""Small linear programmes, through HiGHS."""

import threading
from typing import Any, NamedTuple

import highspy
import numpy as np

from pressure_tool.arrays import Floats

_LEAST_COEFFICIENT = 1e-9  # smaller ones are left out of the matrix
_PER_THREAD = threading.local()


class Optimum(NamedTuple):
    x: Floats
    duals: Floats  # by row: what one more unit of its bound would cost


class Constraints:
    """Rows · x ≥ bounds, gathered block by block. A row with a finite penalty may fall short, at that price a unit."""

    def __init__(self) -> None:
        self.count = 0
        self._rows: list[Floats] = []
        self._bounds: list[Floats] = []
        self._penalties: list[Floats] = []

    def add(self, rows: Floats, at_least: Floats, penalty: Floats | float = np.inf) -> slice:
        """Returns where these rows will stand in `Optimum.duals`."""
        self._rows.append(rows)
        self._bounds.append(at_least)
        self._penalties.append(np.broadcast_to(penalty, len(rows)))

        first = self.count
        self.count += len(rows)
        return slice(first, self.count)

    def add_to(self, highs: Any) -> None:
        """The programme's own variables must be there already."""
        _add_rows(highs, np.concatenate(self._rows), np.concatenate(self._bounds))
        _add_shortfalls(highs, np.concatenate(self._penalties))


def new_highs() -> Any:
    """A silent solver that keeps to one thread."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def minimise(cost: Floats, low: Floats, high: Floats, constraints: Constraints) -> Optimum | None:
    """The least cost · x with low ≤ x ≤ high, within the constraints. None if HiGHS finds no optimum."""
    highs = _highs_of_this_thread()
    highs.clearModel()
    _add_variables(highs, cost, low, high)
    constraints.add_to(highs)

    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None

    solution = highs.getSolution()
    return Optimum(x=np.array(solution.col_value[: len(cost)]), duals=np.array(solution.row_dual))


def _highs_of_this_thread() -> Any:
    if not hasattr(_PER_THREAD, "highs"):
        _PER_THREAD.highs = new_highs()
        _PER_THREAD.highs.setOptionValue("presolve", "off")
    return _PER_THREAD.highs


def _add_variables(highs: Any, cost: Floats, low: Floats, high: Floats) -> None:
    no_indices = np.zeros(0, np.int32)
    no_entries = np.zeros(0)
    highs.addCols(len(cost), cost, low, high, len(no_entries), no_indices, no_indices, no_entries)


def _add_rows(highs: Any, rows: Floats, at_least: Floats) -> None:
    """HiGHS takes them in compressed sparse row form."""
    count = len(rows)
    at_most = np.full(count, np.inf)
    row, column = np.nonzero(np.abs(rows) > _LEAST_COEFFICIENT)
    entries = rows[row, column]
    row_starts = np.searchsorted(row, np.arange(count)).astype(np.int32)
    highs.addRows(count, at_least, at_most, len(entries), row_starts, column.astype(np.int32), entries)


def _add_shortfalls(highs: Any, penalty: Floats) -> None:
    """One more variable for each row that may fall short, which makes up the difference at the row's penalty."""
    soft_rows = np.flatnonzero(np.isfinite(penalty)).astype(np.int32)
    count = len(soft_rows)
    if not count:
        return

    low = np.zeros(count)
    high = np.full(count, np.inf)
    entries = np.ones(count)
    column_starts = np.arange(count, dtype=np.int32)
    highs.addCols(count, penalty[soft_rows], low, high, len(entries), column_starts, soft_rows, entries)
