"""Pressure management for water networks, on EPANET .inp files. What `__all__` lists is the public API."""

from pressure_tool.errors import InputError, OutputError, PressureToolError, SolverError
from pressure_tool.studies.registry import STUDIES as _STUDIES
from pressure_tool.version import __version__

__all__ = ["InputError", "OutputError", "PressureToolError", "SolverError", "__version__"]
__all__ += ["Figures", "Result", "SweepResult", "sweep"]
__all__ += [study.python_name for study in _STUDIES.values()]


def __getattr__(name: str) -> object:
    """The numerical libraries load on first use, so that the command line starts fast."""
    if name not in __all__:
        raise AttributeError(f"module 'pressure_tool' has no attribute '{name}'")
    from pressure_tool import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
