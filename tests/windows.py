"""The ways of Windows, played on any system. On Windows itself, most need no playing."""

import ctypes
import errno
import os
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

IS_REAL = sys.platform == "win32"


def pretend(monkeypatch, *modules):
    """These modules take their Windows branches."""
    for module in modules:
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"), raising=False)


def refuse_to_move(monkeypatch, is_held):
    """A file that is held can be neither renamed, replaced nor deleted."""

    def guarded(function):
        def call(*paths, **more):
            if any(is_held(Path(path)) for path in paths):
                raise PermissionError(errno.EACCES, "The file is being used by another process", os.fspath(paths[0]))
            return function(*paths, **more)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


@contextmanager
def open_in_excel(monkeypatch, path):
    with monkeypatch.context() as patch, path.open("rb"):
        if not IS_REAL:
            refuse_to_move(patch, lambda each: each == path)
        yield


class WesternEngine:
    """EPANET as built for Windows, which reads a path in code page 1252."""

    def __init__(self, library):
        self._library = library

    def __getattr__(self, name):
        return getattr(self._library, name)

    def EN_open(self, handle, *paths):
        return self._library.EN_open(handle, *(os.fsencode(path.decode("cp1252", "replace")) for path in paths))


def short_names(monkeypatch, long=None, short=None):
    """GetShortPathNameW, on a disk that has one folder with a short name, or none."""

    def shortened(path, buffer, _):
        buffer.value = path.replace(str(long), str(short)) if long else path
        return len(buffer.value)

    kernel32 = SimpleNamespace(GetShortPathNameW=shortened)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
