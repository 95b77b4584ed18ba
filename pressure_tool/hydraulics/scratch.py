"""A private folder whose path EPANET can open.

On Windows the engine takes a path in the system's code page, not in UTF-8, and the temporary folder has the user's
name in it.
"""

import ctypes
import errno
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PRIVATE = 0o700
_NAME_BYTES = 6  # random, and twice as many characters
_MOST_FOLDER_BYTES = 245  # EPANET cuts a file's path at 259
_SHORT_PATH_CHARACTERS = 1024
_SHARED_FOLDER_VARIABLES = ("ProgramData", "PUBLIC")  # on Windows, any user may make a folder in these


class ScratchFolder:
    def __init__(self) -> None:
        failure = OSError(errno.EINVAL, "EPANET cannot open the temporary folder's path")
        for parent in _parents():
            # Not by tempfile, which on Windows tries for hours in a folder that is closed to us.
            self.path = parent / f"pressure-tool-{secrets.token_hex(_NAME_BYTES)}"
            try:
                self.path.mkdir(_PRIVATE)
            except OSError as error:
                failure = error
                continue
            self._spelling = _spelling_for_engine(self.path)
            if self._spelling:
                return
            self.remove()
        raise failure

    def for_engine(self, name: str) -> bytes:
        """The path of a file in it."""
        return self._spelling + f"{os.sep}{name}".encode("ascii")

    def remove(self) -> bool:
        """Whether it has gone. On Windows, a file stays for as long as the engine holds it open."""
        shutil.rmtree(self.path, ignore_errors=True)
        return not self.path.exists()


def _parents() -> Iterator[Path]:
    yield Path(tempfile.gettempdir())
    yield from (Path(os.environ[name]) for name in _SHARED_FOLDER_VARIABLES if name in os.environ)


def _spelling_for_engine(folder: Path) -> bytes:
    """Empty if there is none."""
    for spelling in _spellings(folder):
        with suppress(UnicodeEncodeError):
            encoded = _encoded(spelling)
            if len(encoded) <= _MOST_FOLDER_BYTES:
                return encoded
    return b""


def _spellings(folder: Path) -> Iterator[str]:
    """Windows also has a short one, of the 8.3 kind, unless the disk is set to keep none."""
    yield str(folder)
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(_SHORT_PATH_CHARACTERS)
        if 0 < ctypes.windll.kernel32.GetShortPathNameW(str(folder), short, len(short)) < len(short):
            yield short.value


def _encoded(path: str) -> bytes:
    """As the C library's fopen takes it."""
    return path.encode("mbcs") if sys.platform == "win32" else os.fsencode(path)
