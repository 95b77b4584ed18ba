"""A thin layer over one EPANET project handle.

The methods that take a node or a link count from 0, while `call`, `integer` and `number` pass their arguments to the
toolkit as they are, which counts from 1. Values are in the file's units.
"""

import locale
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import CDLL, byref, c_double, c_int, c_long, c_void_p, create_string_buffer
from typing import Any, Self

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import OutputError, SolverError
from pressure_tool.hydraulics import toolkit
from pressure_tool.hydraulics.library import engine
from pressure_tool.hydraulics.scratch import ScratchFolder
from pressure_tool.hydraulics.toolkit import FIRST_ERROR, Count, Link, Node, Option

_OPENING = threading.Lock()  # the engine's reader uses strtok, and the locale is the whole process's
_REPORT_WORDS_SHOWN = 60
_MESSAGE_BYTES = 255
_SOURCE = "model.inp"
_REPORT = "model.rpt"


class Rejected(SolverError):
    """EPANET did not accept the text. `report` is what it said."""

    def __init__(self, report: bytes) -> None:
        words = report.decode(errors="replace").split()
        super().__init__("EPANET rejects the model: " + " ".join(words[-_REPORT_WORDS_SHOWN:]))
        self.report = report

    def __reduce__(self) -> tuple[type["Rejected"], tuple[bytes]]:
        """So that it can come back from a sweep's worker."""
        return Rejected, (self.report,)


@contextmanager
def _decimal_points() -> Iterator[None]:
    """EPANET reads numbers by the process's locale, which may want decimal commas."""
    before = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


class Project:
    """Opens .inp text.

    No scratch file outlives the constructor, so not even a killed run leaves one. The exception is EPANET 2.2 on
    Windows, which holds its input until the project is closed.
    """

    def __init__(self, text: bytes, library: CDLL | None = None) -> None:
        self._handle = c_void_p()
        self._scratch: ScratchFolder | None = None
        self._library = library or engine()
        try:
            self._scratch = ScratchFolder()
            with _OPENING, _decimal_points():
                self._load(text, self._scratch)
        except OSError as error:
            raise OutputError(
                f"Cannot write a scratch file ({error.strerror}). Free some space, or set TMPDIR to another folder."
            ) from None
        finally:
            self._remove_scratch()
        self.call("setstatusreport", toolkit.NO_STATUS_REPORT)
        self.call("setreport", b"MESSAGES NO")
        self._count_elements()

    def _load(self, text: bytes, scratch: ScratchFolder) -> None:
        (scratch.path / _SOURCE).write_bytes(text)
        if self._open(scratch.for_engine(_SOURCE), report=os.fsencode(os.devnull)):
            return
        self._close_engine()

        # Once more, to hear the reasons. The report reaches the disk when the project is closed.
        self._open(scratch.for_engine(_SOURCE), scratch.for_engine(_REPORT))
        self._close_engine()
        report = scratch.path / _REPORT
        raise Rejected(report.read_bytes() if report.exists() else b"")

    def _open(self, source: bytes, report: bytes) -> bool:
        self._library.EN_createproject(byref(self._handle))
        code = self._library.EN_open(self._handle, source, report, b"")
        if code >= FIRST_ERROR:
            return False
        return bool(self._library.EN_openH(self._handle) < FIRST_ERROR)

    def _count_elements(self) -> None:
        self.node_count = self.integer("getcount", Count.NODES)
        self.link_count = self.integer("getcount", Count.LINKS)

    def close(self) -> None:
        self._close_engine()
        self._remove_scratch()

    def _remove_scratch(self) -> None:
        if self._scratch and self._scratch.remove():
            self._scratch = None

    def _close_engine(self) -> None:
        """Safe to repeat: the engine's own second close aborts the process."""
        handle = self._handle
        self._handle = c_void_p()
        if handle:
            self._library.EN_closeH(handle)
            self._library.EN_close(handle)
            self._library.EN_deleteproject(handle)

    __del__ = close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, function: str, *arguments: Any) -> int:
        """Calls EN_<function>. Returns the engine's warning code, and raises for its errors."""
        code: int = getattr(self._library, "EN_" + function)(self._handle, *arguments)
        if code >= FIRST_ERROR:
            raise self._error(function, code)
        return code

    def _error(self, function: str, code: int) -> SolverError:
        message = create_string_buffer(_MESSAGE_BYTES + 1)
        self._library.EN_geterror(code, message, _MESSAGE_BYTES)
        return SolverError(f"EPANET failed in {function}: {message.value.decode(errors='replace')}")

    def integer(self, function: str, *arguments: Any) -> int:
        """Calls a function that returns an integer through its last argument."""
        value = c_int()
        self.call(function, *arguments, byref(value))
        return value.value

    def number(self, function: str, *arguments: Any) -> float:
        """Calls a function that returns a double through its last argument."""
        value = c_double()
        self.call(function, *arguments, byref(value))
        return value.value

    @contextmanager
    def restructuring(self) -> Iterator[None]:
        """Nodes and links can be added, deleted or retyped only in here. The next solution needs a restart."""
        self.call("closeH")
        try:
            yield
        finally:
            self._count_elements()
        self.call("openH")

    def restart(self) -> None:
        """Back to time zero. The flows are reset too, so that a run does not depend on the one before."""
        self.call("initH", toolkit.RESET_FLOWS)

    def solve(self) -> tuple[int, int]:
        """Solves the present time. Returns that time and the engine's code, and raises nothing."""
        time = c_long()
        code = self._library.EN_runH(self._handle, byref(time))
        return time.value, code

    def advance(self) -> int:
        """Moves the clock and the tanks on to the next step. Returns the seconds moved, 0 at the end."""
        step = c_long()
        self.call("nextH", byref(step))
        return step.value

    def set_time(self, seconds: int) -> None:
        self.call("settimeparam", toolkit.ELAPSED_TIME, c_long(seconds))

    def set_duration(self, seconds: int) -> None:
        self.call("settimeparam", toolkit.DURATION, c_long(seconds))

    def option(self, option: Option) -> float:
        return self.number("getoption", option)

    def set_option(self, option: Option, value: float) -> None:
        self.call("setoption", option, c_double(value))

    def set_node(self, node: int, what: Node, value: float) -> None:
        self.call("setnodevalue", int(node) + 1, what, c_double(value))

    def set_link(self, link: int, what: Link, value: float) -> None:
        """Not through `call`, since a search may resize thousands of pipes for each solution."""
        code = self._library.EN_setlinkvalue(self._handle, int(link) + 1, what, c_double(value))
        if code >= FIRST_ERROR:
            raise self._error("setlinkvalue", code)

    def node_value(self, node: int, what: Node) -> float:
        return self.number("getnodevalue", int(node) + 1, what)

    def link_value(self, link: int, what: Link) -> float:
        return self.number("getlinkvalue", int(link) + 1, what)

    def node_index(self, name: bytes) -> int:
        return self.integer("getnodeindex", name) - 1

    def link_index(self, name: bytes) -> int:
        return self.integer("getlinkindex", name) - 1

    def node_values(self, what: Node) -> Floats:
        return self._values("getnodevalues", what, self.node_count)

    def link_values(self, what: Link) -> Floats:
        return self._values("getlinkvalues", what, self.link_count)

    def _values(self, function: str, what: int, count: int) -> Floats:
        values = np.empty(count)
        self.call(function, what, byref(c_double.from_buffer(values.data)))
        return values
