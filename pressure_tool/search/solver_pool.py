"""Solvers to try designs on, one for each thread."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Self, TypeVar

from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.hydraulics.sparsity import Sparsity
from pressure_tool.search.time_budget import TimeBudget

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# EPANET runs without Python's lock. On smaller networks too little of the time is spent there for threads to pay.
_NODES_WORTH_THREADS = 700
_MOST_THREADS = 8
_MOST_SPARSITIES = 3  # each holds a factorisation, and a search goes between only a few lengths of run


class SearchSolver(Solver):
    """A solver that also keeps the symbolic factorisations that its linearisations reuse."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._sparsities: dict[int, Sparsity] = {}
        self._topology_of_sparsities = self.topology

    def sparsity(self, steps: int) -> Sparsity:
        if self.topology is not self._topology_of_sparsities:
            self._sparsities.clear()
            self._topology_of_sparsities = self.topology

        if steps not in self._sparsities:
            if len(self._sparsities) == _MOST_SPARSITIES:
                oldest = next(iter(self._sparsities))
                del self._sparsities[oldest]
            self._sparsities[steps] = Sparsity(self.network, steps)
        return self._sparsities[steps]


class SolverPool:
    """Every task starts its solver cold, so that answers do not depend on how tasks fall to threads."""

    def __init__(self, model: Model, time_budget: TimeBudget, outside_python: bool = False) -> None:
        """`outside_python` says that tasks spend their time in a library, however small the network."""
        self._model = model
        self._time_budget = time_budget
        self._solvers: dict[int, SearchSolver] = {}  # by thread
        self._other_solves = 0
        self._threads = None
        threads_pay = outside_python or model.network.node_count >= _NODES_WORTH_THREADS
        if time_budget.jobs > 1 and threads_pay:
            self._threads = ThreadPoolExecutor(min(time_budget.jobs, _MOST_THREADS))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        is_interrupted = isinstance(error, type) and not issubclass(error, Exception)
        if is_interrupted:
            self._time_budget.cancel()
        if self._threads:
            self._threads.shutdown(cancel_futures=True)
        for solver in self._solvers.values():
            solver.close()

    @property
    def solver(self) -> SearchSolver:
        """The calling thread's own."""
        thread = threading.get_ident()
        if thread not in self._solvers:
            self._solvers[thread] = SearchSolver(self._model)
            self._solvers[thread].cancelled = self._time_budget.cancelled
        return self._solvers[thread]

    @contextmanager
    def solver_for(self, model: Model) -> Iterator[SearchSolver]:
        """Of another model, for the calling thread. Its solves count with the pool's."""
        with SearchSolver(model) as solver:
            solver.cancelled = self._time_budget.cancelled
            yield solver
            self._other_solves += solver.solves

    @property
    def solves(self) -> int:
        return self._other_solves + sum(solver.solves for solver in self._solvers.values())

    def map(self, task: Callable[[SearchSolver, Item], Answer], items: Sequence[Item]) -> list[Answer]:
        if self._threads and len(items) > 1:
            return list(self._threads.map(lambda item: task(self.solver, item), items))
        return [task(self.solver, item) for item in items]
