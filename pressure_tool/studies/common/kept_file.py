"""A file that one run leaves for the next."""

import glob
import os
import secrets
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pressure_tool.errors import OutputError

_DRAFT_MARK = "pressure-tool-draft"
_NAME_BYTES = 4  # random, and twice as many characters


def check_place(path: Path, option: str) -> None:
    """Fails now for what would fail after the work is done."""
    folder = path.resolve().parent
    existing = next((each for each in (folder, *folder.parents) if each.exists()), folder)
    if path.is_dir() or not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise OutputError(f"{option}: {path} is not a file that can be written. Choose another name or folder.")


@dataclass(frozen=True, kw_only=True)
class KeptFile:
    option: str
    path: Path
    earlier: bytes | None  # as this run found it; None if there was none
    data: bytes

    def save(self) -> None:
        """It is written aside and then renamed, so the file is at all times either the earlier or this one."""
        path = self.path.resolve()
        draft = path.with_name(f".{path.name}.{_DRAFT_MARK}-{secrets.token_hex(_NAME_BYTES)}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(self.data)
                file.flush()
                os.fsync(file.fileno())
            self._check_unchanged(path)
            if self.earlier is not None:
                shutil.copymode(path, draft)
            draft.replace(path)
        except OSError as error:
            raise OutputError(
                f"{self.option}: cannot write {self.path} ({error.strerror or error}). It is as it was. "
                "Free some space, and give the same readings again."
            ) from None
        finally:
            with suppress(OSError):  # with those of runs that were killed
                for leftover in path.parent.glob(f".{glob.escape(path.name)}.{_DRAFT_MARK}-*"):
                    leftover.unlink()

    def _check_unchanged(self, path: Path) -> None:
        if (path.read_bytes() if path.exists() else None) not in (self.earlier, self.data):
            raise OutputError(
                f"{self.option}: another run has changed {self.path} meanwhile, and it is left as that one wrote it. "
                "Give the same readings again."
            )
