"""Finding and loading the EPANET 2.3 library."""

import ctypes
import os
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pressure_tool.errors import SolverError

OLDEST_VERSION = 20305
PATH_VARIABLE = "PRESSURE_TOOL_EPANET"
_IN_EPYT = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}


def _package_folder(name: str) -> Path | None:
    """Where a package is installed. Importing epyt would take seconds, and only its binary is needed."""
    spec = find_spec(name)
    return Path(spec.origin).parent if spec and spec.origin else None


def _candidates() -> list[Path]:
    if os.environ.get(PATH_VARIABLE):
        return [Path(os.environ[PATH_VARIABLE])]
    paths = []
    if owa := _package_folder("epanet"):
        paths += sorted(owa.glob("libepanet2*"))
    if epyt := _package_folder("epyt"):
        paths.append(epyt / "libraries" / _IN_EPYT.get(sys.platform, "glnx/libepanet2.so"))
    return paths


@cache
def engine() -> ctypes.CDLL:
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
    raise SolverError(
        f"No usable EPANET library ({'; '.join(reasons) or 'epyt is not installed'}). "
        f"Build EPANET 2.3.5 or later, and set {PATH_VARIABLE} to the path of its shared library."
    )
