"""Putting a set of files into the output folder, all or nothing.

summary.json lists the files that are ours, with their hashes. That is how a later run tells a stale report, which it
removes, from a file of the user's, which it never loses.
"""

import hashlib
import json
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from pressure_tool.errors import OutputError
from pressure_tool.report.seal import is_untouched

SUMMARY = "summary.json"
DESIGN = "design.inp"
PAGE = "report.html"
_STAGING = ".pressure-tool-staging-"


def check_folder(folder: Path, inputs: Sequence[Path] = (), names: Iterable[str] = ()) -> None:
    """Fails now for what would fail after the work is done."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise OutputError(f"--out: {existing} is not a folder that can be written to. Choose another folder.")
    for name in names:
        if _is_among(folder / name, inputs):
            raise OutputError(f"--out: the reports would overwrite the input {folder / name}. Choose another folder.")


def _is_among(path: Path, inputs: Sequence[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in inputs)


def publish(
    folder: Path, summary: dict[str, Any], files: Mapping[str, Iterable[bytes]], inputs: Sequence[Path]
) -> dict[str, Any]:
    """Writes the files and summary.json. Returns the summary as written."""
    check_folder(folder, inputs, [*files, SUMMARY])
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder), tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as staging:
            return _publish_through(Path(staging), folder, summary, files, inputs)
    except OSError as error:
        raise OutputError(
            f"--out: cannot write to {folder} ({error.strerror or error}). Free some space or choose another folder."
        ) from None
    finally:
        for path in new_folders:
            with suppress(OSError):
                path.rmdir()  # only if still empty


def _publish_through(
    staging: Path, folder: Path, summary: dict[str, Any], files: Mapping[str, Iterable[bytes]], inputs: Sequence[Path]
) -> dict[str, Any]:
    """All is written aside first. Only renames touch the folder, and the summary's comes last."""
    names = [*files, SUMMARY]
    earlier = own_files(folder)
    hashes = {name: _write(staging / name, chunks) for name, chunks in files.items()}

    users_files = [name for name in names if os.path.lexists(folder / name) and name not in earlier]
    kept_as = {name: _free_name(folder, name) for name in users_files}
    notes = [
        f"{name} was not written by pressure-tool, or was edited since; it is kept as {new_name}."
        for name, new_name in kept_as.items()
    ]
    # A page has its own seal.
    listed = {name: None if name.endswith(".html") else digest for name, digest in hashes.items()}
    summary = summary | {"warnings": [*summary["warnings"], *notes], "files": listed}
    _write(staging / SUMMARY, [as_json(summary).encode()])

    stale = [name for name in earlier if name not in names and not _is_among(folder / name, inputs)]
    discarded = staging / "earlier"
    discarded.mkdir()
    with _undisturbed():
        for name, new_name in kept_as.items():
            (folder / name).replace(folder / new_name)
        for name in stale:
            (folder / name).replace(discarded / name)
        for name in names:
            (staging / name).replace(folder / name)
    return summary


def as_json(summary: Mapping[str, Any]) -> str:
    """ASCII, so that it reads the same whatever encoding a script assumes."""
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def own_files(folder: Path) -> list[str]:
    """The reports of an earlier run that are still as it wrote them."""
    try:
        listed = json.loads((folder / SUMMARY).read_bytes())["files"].items()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
    names = [SUMMARY]
    for name, digest in listed:
        is_in_folder = Path(name).name == name and (folder / name).is_file()
        if is_in_folder and _is_as_written(folder / name, digest):
            names.append(name)
    return names


def _is_as_written(path: Path, digest: str | None) -> bool:
    return is_untouched(path, path.with_name(SUMMARY)) if digest is None else digest == file_hash(path)


def withdraw(folder: Path) -> None:
    """Removes an earlier run's reports, and the folder if nothing else is in it."""
    with suppress(OSError):
        for name in reversed(own_files(folder)):
            (folder / name).unlink()
        folder.rmdir()


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _free_name(folder: Path, name: str) -> str:
    names = (f"{Path(name).stem}.kept-{number}{Path(name).suffix}" for number in count(1))
    return next(new for new in names if not os.path.lexists(folder / new))


def _write(path: Path, chunks: Iterable[bytes]) -> str:
    """Returns the file's hash."""
    digest = hashlib.sha256()
    with path.open("wb") as file:
        for chunk in chunks:
            file.write(chunk)
            digest.update(chunk)
    return digest.hexdigest()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Two runs into one folder take turns. With the lock held, any staging folder there is a killed run's."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
            for leftover in folder.glob(_STAGING + "*"):
                shutil.rmtree(leftover)
        yield
    finally:
        os.close(handle)


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Holds back Ctrl-C and SIGTERM until the renames are done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []

    def note(number: int, _: object) -> None:
        caught.append(number)

    before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])
