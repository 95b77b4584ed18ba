"""A thin layer over one EPANET project handle. Indices count from 0 here, and values are in the file's units."""

import locale
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import CDLL, byref, c_double, c_int, c_long, c_void_p, create_string_buffer
from enum import IntEnum
from pathlib import Path
from typing import Any, Self

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import OutputError, SolverError
from pressure_tool.hydraulics.library import engine

_OPENING = threading.Lock()  # the engine's reader uses strtok, and the locale is the whole process's


class Node(IntEnum):
    ELEVATION = 0
    EMITTER = 3
    TANK_LEVEL = 8
    HEAD = 10
    EMITTER_FLOW = 29
    LEAKAGE_FLOW = 30
    DEMAND_FLOW = 31
    FULL_DEMAND = 32


class Link(IntEnum):
    DIAMETER = 0
    ROUGHNESS = 2
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    STATUS = 11
    SETTING = 12
    ENERGY = 13
    STATE = 16
    PUMP_POWER = 18


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    DEMAND_MULTIPLIER = 4
    HEAD_ERROR = 5
    FLOW_CHANGE = 6
    EXTRA_TRIALS = 14
    DAMP_LIMIT = 17
    EMITTER_BACKFLOW = 24


class Rejected(SolverError):
    """EPANET did not accept the text. `report` is what it said."""

    def __init__(self, report: bytes) -> None:
        super().__init__("EPANET rejects the model: " + " ".join(report.decode(errors="replace").split()[-60:]))
        self.report = report


@contextmanager
def _decimal_points() -> Iterator[None]:
    before = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


class Project:
    """Opens .inp text. No scratch file outlives the constructor, so not even a killed run leaves one."""

    def __init__(self, text: bytes, library: CDLL | None = None) -> None:
        self._handle = c_void_p()
        self._library = library or engine()
        try:
            with tempfile.TemporaryDirectory(prefix="pressure-tool-") as folder, _OPENING, _decimal_points():
                source, report = Path(folder, "model.inp"), Path(folder, "model.rpt")
                source.write_bytes(text)
                if not self._open(source, Path(os.devnull)):
                    self.close()
                    self._open(source, report)
                    self.close()
                    raise Rejected(report.read_bytes() if report.exists() else b"")
        except OSError as error:
            raise OutputError(
                f"Cannot write a scratch file ({error.strerror}). Free some space, or set TMPDIR to another folder."
            ) from None
        self.call("setstatusreport", 0)
        self.call("setreport", b"MESSAGES NO")

    def _open(self, source: Path, report: Path) -> bool:
        self._library.EN_createproject(byref(self._handle))
        code = self._library.EN_open(self._handle, os.fsencode(source), os.fsencode(report), b"")
        return bool(code < 100 and self._library.EN_openH(self._handle) < 100)

    def close(self) -> None:
        """Safe to repeat: the engine's own second close aborts the process."""
        handle, self._handle = self._handle, c_void_p()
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
        """Returns the engine's warning code, and raises for its errors."""
        code: int = getattr(self._library, "EN_" + function)(self._handle, *arguments)
        if code > 100:
            message = create_string_buffer(256)
            self._library.EN_geterror(code, message, 255)
            raise SolverError(f"EPANET failed in {function}: {message.value.decode(errors='replace')}")
        return code

    def integer(self, function: str, *arguments: Any) -> int:
        value = c_int()
        self.call(function, *arguments, byref(value))
        return value.value

    def number(self, function: str, *arguments: Any) -> float:
        value = c_double()
        self.call(function, *arguments, byref(value))
        return value.value

    def solve(self) -> tuple[int, int]:
        """Solves the present time. Returns that time and the engine's code, 110 for singular equations."""
        time = c_long()
        code = self._library.EN_runH(self._handle, byref(time))
        return time.value, code

    def advance(self) -> int:
        step = c_long()
        self.call("nextH", byref(step))
        return step.value

    def set_time(self, seconds: int) -> None:
        self.call("settimeparam", 11, c_long(seconds))

    def set_option(self, option: Option, value: float) -> None:
        self.call("setoption", option, c_double(value))

    def set_node(self, node: int, what: Node, value: float) -> None:
        self.call("setnodevalue", int(node) + 1, what, c_double(value))

    def set_link(self, link: int, what: Link, value: float) -> None:
        self.call("setlinkvalue", int(link) + 1, what, c_double(value))

    def node_value(self, node: int, what: Node) -> float:
        return self.number("getnodevalue", int(node) + 1, what)

    def link_value(self, link: int, what: Link) -> float:
        return self.number("getlinkvalue", int(link) + 1, what)

    def node_index(self, name: bytes) -> int:
        return self.integer("getnodeindex", name) - 1

    def node_values(self, what: Node) -> Floats:
        return self._values("getnodevalues", what, self.integer("getcount", 0))

    def link_values(self, what: Link) -> Floats:
        return self._values("getlinkvalues", what, self.integer("getcount", 2))

    def _values(self, function: str, what: int, count: int) -> Floats:
        values = np.empty(count)
        self.call(function, what, byref(c_double.from_buffer(values.data)))
        return values
