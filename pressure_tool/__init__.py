"""Pressure management for water networks, on EPANET .inp files. What is listed here is the public API."""

from typing import TYPE_CHECKING

from pressure_tool.errors import InputError, OutputError, PressureToolError, SolverError
from pressure_tool.version import __version__

__all__ = [
    "InputError",
    "OutputError",
    "PressureToolError",
    "Result",
    "SolverError",
    "SweepResult",
    "__version__",
    "emergency_connect",
    "locate_leaks",
    "optimize_prv",
    "rule_curve",
    "simulate",
    "site_pat",
    "size_pipes",
    "sweep",
]

if TYPE_CHECKING:
    from pressure_tool.api import (
        Result,
        emergency_connect,
        locate_leaks,
        optimize_prv,
        rule_curve,
        simulate,
        site_pat,
        size_pipes,
        sweep,
    )
    from pressure_tool.sweeps.run import SweepResult
else:

    def __getattr__(name: str) -> object:
        """The numerical libraries load on first use, so that the command line starts fast."""
        if name not in __all__:
            raise AttributeError(f"module 'pressure_tool' has no attribute '{name}'")
        from pressure_tool import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return __all__
