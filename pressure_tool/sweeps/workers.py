"""Tasks on local processes or on Dask. Only a few are in flight at a time, so memory does not grow with the sweep."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import suppress
from itertools import islice
from multiprocessing import Pipe
from typing import Any

from pressure_tool.errors import InputError, SolverError
from pressure_tool.sweeps.parcel import packed, run_packed
from pressure_tool.sweeps.task import Outcome, Task

Finished = tuple[Task, Outcome]

_KILLED = Outcome.failed(
    "Its worker was killed more than once, perhaps for want of memory. Try fewer --jobs or a shorter run."
)
_TASKS_PER_WORKER = 2  # in flight: one running, and one ready
_INTERRUPT_CHECK_S = 0.2  # on Windows, Ctrl-C does not end a wait
_SCHEDULER_WAIT_S = 20
_WORKER_WAIT_S = 60
_RESULT_WAIT_S = 5  # then it is checked that the cluster still has workers


def on_processes(tasks: Iterator[Task], jobs: int) -> Iterator[Finished]:
    """A killed worker takes its pool down. The tasks that were in flight then get one more try, each alone."""
    if jobs == 1:
        yield from ((task, task.run()) for task in tasks)
        return
    while True:
        lost = yield from _on_one_pool(tasks, jobs)
        if not lost:
            return
        for task in lost:
            lost_again = yield from _on_one_pool(iter([task]), jobs=1)
            if lost_again:
                yield task, _KILLED


def _on_one_pool(tasks: Iterator[Task], jobs: int) -> Generator[Finished, None, list[Task]]:
    """Until the tasks end or the pool breaks. Returns the tasks that were lost with it."""
    pool = None  # not started if all is finished already
    in_flight: dict[Any, Task] = {}
    lost: list[Task] = []
    workers_end, our_end = Pipe(duplex=False)
    try:
        while True:
            room = 0 if lost else _TASKS_PER_WORKER * jobs - len(in_flight)
            for task in islice(tasks, room):
                pool = pool or _new_pool(jobs, workers_end)
                try:
                    in_flight[pool.submit(task.run)] = task
                except BrokenExecutor:
                    lost.append(task)
            if not in_flight:
                return lost
            for future in wait(in_flight, _INTERRUPT_CHECK_S, return_when=FIRST_COMPLETED).done:
                task = in_flight.pop(future)
                if future.exception():
                    lost.append(task)
                else:
                    yield task, future.result()
    finally:
        if pool:
            pool.shutdown(kill_workers=bool(in_flight))
        workers_end.close()
        our_end.close()


def _new_pool(jobs: int, lifeline: Any) -> Any:
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(jobs, initializer=_serve, initargs=(lifeline,), env={"OPENBLAS_NUM_THREADS": "1"})


def _serve(lifeline: Any) -> None:
    """Ctrl-C is the parent's business, and a worker does not outlive it.

    Nothing comes through `lifeline`: the system closes that pipe when the parent ends, however it ends. The parent's
    process ID would not tell, since on Windows an orphan keeps it.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    warnings.simplefilter("ignore", RuntimeWarning)  # as on the command line

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_dask(tasks: Iterator[Task], address: str) -> Iterator[Finished]:
    """Dask itself gives a killed worker's tasks to the others."""
    with _connected(address) as client:
        in_flight: dict[Any, Task] = {}
        while done := _next_done(client, address, tasks, in_flight):
            for future in done:
                task = in_flight.pop(future)
                yield task, task.received(_outcome_of(future))


def _connected(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler: Dask is not installed. Install pressure-tool with its extra, [dask].") from None
    try:
        return distributed.Client(address, timeout=_SCHEDULER_WAIT_S)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None


def _next_done(client: Any, address: str, tasks: Iterator[Task], in_flight: dict[Any, Task]) -> set[Any]:
    """Keeps the workers busy until some futures are done. None are left when the tasks have ended."""
    import distributed

    while True:
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_S)
            room = _TASKS_PER_WORKER * sum(client.nthreads().values()) - len(in_flight)
            at_least = 0 if in_flight else 1
            for task in islice(tasks, max(room, at_least)):
                in_flight[client.submit(run_packed, packed(task), pure=False)] = task
            if not in_flight:
                return set()
            return distributed.wait(list(in_flight), timeout=_RESULT_WAIT_S, return_when="FIRST_COMPLETED").done
        except TimeoutError:
            if not client.nthreads():
                raise SolverError(
                    f"The scheduler at {address} has no workers. Start some, and run again to resume."
                ) from None
        except (OSError, RuntimeError, distributed.client.FutureCancelledError):
            raise SolverError(f"The scheduler at {address} was lost. Run again to resume.") from None


def _outcome_of(future: Any) -> Outcome:
    import distributed

    try:
        return future.result()
    except distributed.KilledWorker:
        return _KILLED
    except Exception as error:  # whatever the cluster did to it
        return Outcome.failed(f"Dask: {error!r}")
