"""Small linear programmes, through HiGHS."""

import threading
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.search.optimisers.highs import Entries, Programme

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

    def add_to(self, programme: Programme) -> None:
        """The programme's own variables must be there already."""
        _add_rows(programme, np.concatenate(self._rows), np.concatenate(self._bounds))
        _add_shortfalls(programme, np.concatenate(self._penalties))


def minimise(cost: Floats, low: Floats, high: Floats, constraints: Constraints) -> Optimum | None:
    """The least cost · x with low ≤ x ≤ high, within the constraints. None if HiGHS finds no optimum."""
    programme = _programme_of_this_thread()
    programme.clear()
    programme.add_variables(cost, low, high)
    constraints.add_to(programme)

    solution = programme.solve()
    if solution is None or not solution.is_optimal:
        return None
    return Optimum(x=solution.values[: len(cost)], duals=solution.row_duals)


def _programme_of_this_thread() -> Programme:
    if not hasattr(_PER_THREAD, "programme"):
        programme = Programme()
        programme.set_option("presolve", "off")
        _PER_THREAD.programme = programme
    return _PER_THREAD.programme


def _add_rows(programme: Programme, rows: Floats, at_least: Floats) -> None:
    count = len(rows)
    at_most = np.full(count, np.inf)
    row, column = np.nonzero(np.abs(rows) > _LEAST_COEFFICIENT)
    row_starts = np.searchsorted(row, np.arange(count))
    programme.add_rows(at_least, at_most, Entries(row_starts, column, rows[row, column]))


def _add_shortfalls(programme: Programme, penalty: Floats) -> None:
    """One more variable for each row that may fall short, which makes up the difference at the row's penalty."""
    soft_rows = np.flatnonzero(np.isfinite(penalty))
    count = len(soft_rows)
    if not count:
        return

    low = np.zeros(count)
    high = np.full(count, np.inf)
    programme.add_variables(penalty[soft_rows], low, high, Entries(np.arange(count), soft_rows, np.ones(count)))
