"""Solvers to try designs on, one for each thread."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.sensitivity import Pattern
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.search.effort import Effort

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# EPANET runs without Python's lock. On smaller networks too little of the time is spent there for threads to pay.
_NODES_WORTH_THREADS = 700


class Bench:
    def __init__(self, model: Model) -> None:
        self.solver = Solver(model)
        self._patterns: dict[int, Pattern] = {}

    def pattern(self, steps: int) -> Pattern:
        if steps not in self._patterns:
            if len(self._patterns) > 2:
                self._patterns.pop(next(iter(self._patterns)))
            self._patterns[steps] = Pattern(self.solver.network, steps)
        return self._patterns[steps]


class Workbench:
    """Every task starts its solver cold, so that answers do not depend on how tasks fall to threads."""

    def __init__(self, model: Model, effort: Effort, outside_python: bool = False) -> None:
        """`outside_python` says that tasks spend their time in a library, however small the network."""
        self._model, self._effort = model, effort
        self._benches: dict[int, Bench] = {}
        self._pool = None
        if effort.jobs > 1 and (outside_python or model.network.node_count >= _NODES_WORTH_THREADS):
            self._pool = ThreadPoolExecutor(min(effort.jobs, 8))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if isinstance(error, type) and not issubclass(error, Exception):
            self._effort.cancel()
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        for bench in self._benches.values():
            bench.solver.close()

    @property
    def bench(self) -> Bench:
        thread = threading.get_ident()
        if thread not in self._benches:
            self._benches[thread] = Bench(self._model)
            self._benches[thread].solver.cancelled = self._effort.cancelled
        return self._benches[thread]

    @property
    def solves(self) -> int:
        return sum(bench.solver.solves for bench in self._benches.values())

    def map(self, task: Callable[[Bench, Item], Answer], items: Sequence[Item]) -> list[Answer]:
        if self._pool and len(items) > 1:
            return list(self._pool.map(lambda item: task(self.bench, item), items))
        return [task(self.bench, item) for item in items]
