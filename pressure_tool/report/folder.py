"""Putting a set of files into the output folder, all or nothing.

summary.json lists the files that are ours, with their hashes. That is how a later run tells a stale report, which it
removes, from a file of the user's, which it never loses.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from pressure_tool.errors import OutputError
from pressure_tool.report.renames import Rename, check_not_held, rename_all
from pressure_tool.report.seal import is_untouched
from pressure_tool.report.staging import is_writable, staging_in

SUMMARY = "summary.json"
DESIGN = "design.inp"
PAGE = "report.html"


def check_folder(folder: Path, inputs: Sequence[Path] = (), names: Iterable[str] = ()) -> None:
    """Fails now for what would fail after the work is done."""
    _check_place(folder, inputs, names)
    try:
        for name in _listed_files(folder):
            if not _is_among(folder / name, inputs):
                check_not_held(folder / name)
    except OSError as error:
        raise _cannot_write(folder, error) from None


def _check_place(folder: Path, inputs: Sequence[Path], names: Iterable[str]) -> None:
    # On Windows even the root may be missing, as with a drive that is not connected.
    existing = next((path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)), folder)
    if not existing.is_dir() or not is_writable(existing):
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
    _check_place(folder, inputs, [*files, SUMMARY])
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with staging_in(folder) as staging:
            return _publish_through(staging, folder, summary, files, inputs)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    finally:
        for path in new_folders:
            with suppress(OSError):
                path.rmdir()  # only if still empty


def _cannot_write(folder: Path, error: OSError) -> OutputError:
    if isinstance(error, PermissionError) and error.filename:
        path = folder / Path(error.filename).name
        if os.path.isfile(path):  # noqa: PTH113, since Path's own raises in a folder that is closed to us
            return OutputError(
                f"--out: {path} is open in another program, such as Excel, or is protected. "
                "Close it, or choose another folder. Earlier reports are as they were."
            )
    return OutputError(
        f"--out: cannot write to {folder} ({error.strerror or error}). Free some space or choose another folder."
    )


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

    outdated = [name for name in earlier if name != SUMMARY and not _is_among(folder / name, inputs)]
    discarded = staging / "earlier"
    discarded.mkdir()
    renames = [Rename(folder / name, folder / new_name) for name, new_name in kept_as.items()]
    renames += [Rename(folder / name, discarded / name) for name in outdated]
    renames += [Rename(staging / name, folder / name) for name in names]
    rename_all(renames)
    return summary


def as_json(summary: Mapping[str, Any]) -> str:
    """ASCII, so that it reads the same whatever encoding a script assumes."""
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def own_files(folder: Path) -> list[str]:
    """The reports of an earlier run that are still as it wrote them."""
    listed = _listed_files(folder)
    return [name for name, digest in listed.items() if name == SUMMARY or _is_as_written(folder / name, digest)]


def _listed_files(folder: Path) -> dict[str, str | None]:
    """An earlier run's summary, and those of its reports that are still there, with their hashes."""
    try:
        listed = json.loads((folder / SUMMARY).read_bytes())["files"].items()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    present = {name: digest for name, digest in listed if Path(name).name == name and (folder / name).is_file()}
    return {SUMMARY: None, **present}


def _is_as_written(path: Path, digest: str | None) -> bool:
    return is_untouched(path, path.with_name(SUMMARY)) if digest is None else digest == file_hash(path)


def withdraw(folder: Path) -> None:
    """Removes an earlier run's reports, all or none, and the folder if nothing else is in it."""
    with suppress(OSError, OutputError):
        if names := own_files(folder):
            with staging_in(folder) as discarded:
                rename_all([Rename(folder / name, discarded / name) for name in reversed(names)])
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
