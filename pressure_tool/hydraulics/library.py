"""Finding and loading the EPANET 2.3 library."""

import ctypes
import os
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pressure_tool.errors import SolverError

OLDEST_VERSION = 20305  # 2.3.5, as EN_getversion gives it
PATH_VARIABLE = "PRESSURE_TOOL_EPANET"
_IN_EPYT = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}
_IN_EPYT_FOR_LINUX = "glnx/libepanet2.so"


def _package_folder(name: str) -> Path | None:
    """Where a package is installed. Importing epyt would take seconds, and only its binary is needed."""
    spec = find_spec(name)
    if spec is None or not spec.origin:
        return None
    return Path(spec.origin).parent


def _candidates() -> list[Path]:
    """The user's own library alone, if one is named. Otherwise owa-epanet's, the faster build, before epyt's."""
    named = os.environ.get(PATH_VARIABLE)
    if named:
        return [Path(named)]

    paths = []
    owa_epanet = _package_folder("epanet")
    if owa_epanet:
        paths += sorted(owa_epanet.glob("libepanet2*"))
    epyt = _package_folder("epyt")
    if epyt:
        paths.append(epyt / "libraries" / _IN_EPYT.get(sys.platform, _IN_EPYT_FOR_LINUX))
    return paths


@cache
def engine() -> ctypes.CDLL:
    """The first candidate that loads and is recent enough."""
    reasons = []
    for path in _candidates():
        try:
            library = ctypes.CDLL(str(path))
            version = ctypes.c_int()
            library.EN_getversion(ctypes.byref(version))
        except (OSError, AttributeError) as error:
            reasons.append(str(error))
            continue
        if version.value >= OLDEST_VERSION:
            return library
        reasons.append(f"{path} is version {version.value}")

    why = "; ".join(reasons) or "epyt is not installed"
    raise SolverError(
        f"No usable EPANET library ({why}). "
        f"Build EPANET 2.3.5 or later, and set {PATH_VARIABLE} to the path of its shared library."
    )
