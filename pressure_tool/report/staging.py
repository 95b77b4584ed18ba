"""A place inside the output folder where reports are made ready. Two runs into one folder take turns."""

import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_STAGING = ".pressure-tool-staging-"
_PROBE = ".pressure-tool-probe-"
_LOCK_FILE = ".pressure-tool-lock"
_NAME_BYTES = 4  # random, and twice as many characters
_LOCK_PAUSE_S = 0.05
_MOST_LOCK_WAIT_S = 600


@contextmanager
def staging_in(folder: Path) -> Iterator[Path]:
    """Not one of tempfile's, which are private: on Windows a file keeps the rights of the folder it was made in."""
    with _turn(folder) as is_alone:
        if is_alone:  # so any other is a killed run's
            for leftover in folder.glob(_STAGING + "*"):
                shutil.rmtree(leftover, ignore_errors=True)
        staging = _new_folder(folder, _STAGING)
        try:
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def is_writable(folder: Path) -> bool:
    if sys.platform == "win32":  # where os.access says yes to every folder
        try:
            probe = _new_folder(folder, _PROBE)
        except OSError:
            return False
        shutil.rmtree(probe, ignore_errors=True)
    return os.access(folder, os.W_OK | os.X_OK)


def _new_folder(parent: Path, prefix: str) -> Path:
    path = parent / (prefix + secrets.token_hex(_NAME_BYTES))
    path.mkdir()
    return path


@contextmanager
def _turn(folder: Path) -> Iterator[bool]:
    """Gives whether other runs are kept out."""
    if sys.platform == "win32":
        with _held_open(folder / _LOCK_FILE):
            yield True
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        is_locked = False
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
            is_locked = True
        yield is_locked
    finally:
        os.close(handle)


@contextmanager
def _held_open(lock: Path) -> Iterator[None]:
    """Windows deletes no open file, so a lock file that can be deleted is a killed run's."""
    deadline = time.monotonic() + _MOST_LOCK_WAIT_S
    while True:
        try:
            lock.unlink(missing_ok=True)
            file = lock.open("xb")
            break
        except (PermissionError, FileExistsError):
            if time.monotonic() > deadline:
                raise
            time.sleep(_LOCK_PAUSE_S)
    try:
        with file:
            yield
    finally:
        with suppress(OSError):  # the next run may have it already
            lock.unlink()
