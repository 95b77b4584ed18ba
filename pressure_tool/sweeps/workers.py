"""Tasks on local processes or on Dask. Only a few are in flight at a time, so memory does not grow with the sweep."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from itertools import islice
from typing import Any

from pressure_tool.errors import InputError, SolverError
from pressure_tool.sweeps.task import Outcome, Task

Done = Iterator[tuple[Task, Outcome]]
_KILLED = Outcome(
    1, "Its worker was killed more than once, perhaps for want of memory. Try fewer --jobs or a shorter run."
)
_PATIENCE_S = 20


def _serve(parent: int) -> None:
    """Ctrl-C is the parent's business, and a worker does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_processes(tasks: Iterator[Task], jobs: int) -> Done:
    """A killed worker takes its pool down. The tasks that were in flight then get one more try, each alone."""
    if jobs == 1:
        yield from ((task, task.run()) for task in tasks)
        return
    while lost := (yield from _pooled(tasks, jobs)):
        for task in lost:
            if (yield from _pooled(iter([task]), 1)):
                yield task, _KILLED


def _pooled(tasks: Iterator[Task], jobs: int) -> Any:
    """Yields outcomes, and returns the tasks that were lost."""
    from loky import ProcessPoolExecutor

    pool, flying, lost = None, dict[Any, Task](), list[Task]()
    try:
        while True:
            for task in islice(tasks, 0 if lost else 2 * jobs - len(flying)):
                pool = pool or ProcessPoolExecutor(
                    jobs, initializer=_serve, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
                )
                try:
                    flying[pool.submit(task.run)] = task
                except BrokenExecutor:
                    lost.append(task)
            if not flying:
                return lost
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                task = flying.pop(future)
                if future.exception():
                    lost.append(task)
                else:
                    yield task, future.result()
    finally:
        if pool:
            pool.shutdown(kill_workers=bool(flying))


def on_dask(tasks: Iterator[Task], address: str) -> Done:
    """Dask itself gives a killed worker's tasks to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler: Dask is not installed. Install pressure-tool with its extra, [dask].") from None
    try:
        client: Any = distributed.Client(address, timeout=_PATIENCE_S)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        flying: dict[Any, Task] = {}
        while True:
            try:
                client.wait_for_workers(1, timeout=3 * _PATIENCE_S)
                room = 2 * sum(client.nthreads().values()) - len(flying)
                flying |= {
                    client.submit(Task.run, task, False, pure=False): task
                    for task in islice(tasks, max(room, not flying))
                }
                if not flying:
                    return
                done = distributed.wait(list(flying), timeout=5, return_when="FIRST_COMPLETED").done
            except TimeoutError:
                if client.nthreads():
                    continue
                raise SolverError(
                    f"The scheduler at {address} has no workers. Start some, and run again to resume."
                ) from None
            except (OSError, RuntimeError, distributed.client.FutureCancelledError):
                raise SolverError(f"The scheduler at {address} was lost. Run again to resume.") from None
            for future in done:
                task = flying.pop(future)
                try:
                    outcome = future.result()
                except Exception as error:  # whatever the cluster did to it
                    outcome = _KILLED if isinstance(error, distributed.KilledWorker) else Outcome(1, f"Dask: {error!r}")
                yield task, task.received(outcome)
