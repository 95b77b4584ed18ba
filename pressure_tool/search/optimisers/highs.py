"""The only code that calls HiGHS. It reports a failure in a status, never by raising, so each one is checked here."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import PressureToolError

_HUGE = 1e15  # HiGHS takes no entry of this size
_HAS_FEASIBLE_SOLUTION = 2  # kSolutionStatusFeasible
# A run that fails with one of these did start, and gave up on the numbers.
_NUMERICAL_FAILURES = (
    highspy.HighsModelStatus.kPresolveError,
    highspy.HighsModelStatus.kSolveError,
    highspy.HighsModelStatus.kPostsolveError,
    highspy.HighsModelStatus.kUnknown,
)


class HighsError(PressureToolError):
    """Not a SolverError, which a search would take for one bad trial and go on."""


class Entries(NamedTuple):
    """Of several rows or columns, in compressed sparse form."""

    starts: Ints
    indices: Ints
    values: Floats

    @classmethod
    def of_one(cls, indices: Ints, values: Floats) -> "Entries":
        return cls(np.zeros(1, int), indices, values)

    def as_arguments(self) -> tuple[Any, ...]:
        return len(self.values), self.starts.astype(np.int32), self.indices.astype(np.int32), self.values


_NO_ENTRIES = Entries(np.zeros(0, int), np.zeros(0, int), np.zeros(0))


class Solution(NamedTuple):
    is_optimal: bool  # otherwise it is only feasible
    objective: float
    values: Floats
    row_duals: Floats
    reduced_costs: Floats


class Programme:
    """A linear or integer programme, solved in silence and on one thread.

    A search may try a design so poor that its numbers overflow. Such a programme has no solution, and the search goes
    on. Any other refusal by HiGHS is a HighsError.
    """

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._has_overflowed = False
        self.set_option("output_flag", False)
        self.set_option("threads", 1)

    @property
    def row_count(self) -> int:
        return self._highs.getNumRow()

    def set_option(self, name: str, value: bool | float | str) -> None:
        _check(self._highs.setOptionValue(name, value), f"set its option {name}")

    def clear(self) -> None:
        """The options stay."""
        _check(self._highs.clearModel(), "clear a programme")
        self._has_overflowed = False

    def add_variables(self, cost: Floats, low: Floats, high: Floats, entries: Entries = _NO_ENTRIES) -> None:
        status = self._highs.addCols(len(cost), cost, low, high, *entries.as_arguments())
        self._check_addition(status, "add variables", low, high, entries)

    def add_rows(self, at_least: Floats, at_most: Floats, entries: Entries) -> None:
        status = self._highs.addRows(len(at_least), at_least, at_most, *entries.as_arguments())
        self._check_addition(status, "add constraints", at_least, at_most, entries)

    def _check_addition(self, status: Any, action: str, low: Floats, high: Floats, entries: Entries) -> None:
        if status != highspy.HighsStatus.kError or self._has_overflowed:
            return
        are_usable = (low < _HUGE).all() and (high > -_HUGE).all() and (np.abs(entries.values) < _HUGE).all()
        if are_usable:
            raise _failure(action)
        self._has_overflowed = True

    def hold_at_zero(self, variables: Ints) -> None:
        nothing = np.zeros(len(variables))
        status = self._highs.changeColsBounds(len(variables), variables.astype(np.int32), nothing, nothing)
        _check(status, "change bounds")

    def make_integer(self, variables: Ints) -> None:
        integer = np.full(len(variables), highspy.HighsVarType.kInteger.value, np.uint8)
        status = self._highs.changeColsIntegrality(len(variables), variables.astype(np.int32), integer)
        _check(status, "make variables integer")

    def solve(self) -> Solution | None:
        """None where no feasible solution is found."""
        if self._has_overflowed:
            return None
        highs = self._highs
        with _own_scheduler():
            status = highs.run()

        outcome = highs.getModelStatus()
        if status == highspy.HighsStatus.kError:
            if outcome in _NUMERICAL_FAILURES or (outcome == highspy.HighsModelStatus.kNotset and _can_run()):
                return None
            raise _failure(f"solve a programme ({highs.modelStatusToString(outcome)})")

        is_optimal = outcome == highspy.HighsModelStatus.kOptimal
        if not is_optimal and highs.getInfo().primal_solution_status != _HAS_FEASIBLE_SOLUTION:
            return None
        found = highs.getSolution()
        return Solution(
            is_optimal=is_optimal,
            objective=highs.getObjectiveValue(),
            values=np.array(found.col_value),
            row_duals=np.array(found.row_dual),
            reduced_costs=np.array(found.col_dual),
        )


def _can_run() -> bool:
    """The simplex method leaves no status when it gives up on badly scaled numbers, and nor does a run that cannot start."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.addVar(0, 1)
    with _own_scheduler():
        return highs.run() == highspy.HighsStatus.kOk


@contextmanager
def _own_scheduler() -> Iterator[None]:
    """HiGHS keeps the thread count of a thread's first run, and fails any later run that asks for another.

    The program that calls us may use HiGHS too, before or afterwards. A reset takes about a microsecond.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _check(status: Any, action: str) -> None:
    """A warning passes: it tells of a tiny entry left out, or of a limit reached."""
    if status == highspy.HighsStatus.kError:
        raise _failure(action)


def _failure(action: str) -> HighsError:
    return HighsError(f"HiGHS {highspy.Highs().version()} failed to {action}. Try another version of highspy.")
