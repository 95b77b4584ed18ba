"""Several renames as one step. Windows renames no file that a program holds open, as Excel does with a CSV."""

import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from pressure_tool.errors import OutputError, listing

_TRIES = 6  # a virus scanner holds a new file for a moment
_PAUSE_S = 0.1
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


class Rename(NamedTuple):
    source: Path
    target: Path


def rename_all(renames: Sequence[Rename]) -> None:
    """If one fails, those before it are undone. So only the last may replace a file."""
    with _undisturbed():
        for done, rename in enumerate(renames):
            try:
                _rename(*rename)
            except OSError:
                _undo(renames[:done])
                raise


def check_not_held(path: Path) -> None:
    """Raises PermissionError where a rename would. One to the file's own name changes nothing."""
    try:
        _rename(path, path)
    except PermissionError:
        raise
    except OSError:  # such as a file that has gone meanwhile
        return


def _rename(source: Path, target: Path) -> None:
    for _ in range(_TRIES - 1):
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(_PAUSE_S)
    source.replace(target)


def _undo(renames: Sequence[Rename]) -> None:
    stuck = []
    for source, target in reversed(renames):
        try:
            _rename(target, source)
        except OSError:
            stuck.append(source.name)
    if stuck:
        raise OutputError(
            f"--out: writing failed, and {listing(dict.fromkeys(stuck))} could not be put back. "
            "The folder's reports are not one set: run again."
        )


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Holds back Ctrl-C and the like until the renames are done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []

    def note(number: int, _: object) -> None:
        caught.append(number)

    # A program that embeds Python, such as a GIS, may have a handler that Python could not put back.
    numbers = [number for number in _STOP_SIGNALS if signal.getsignal(number) is not None]
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])
