# Written by `make generate` from the registry of studies. Do not edit.

from collections.abc import Callable
from typing import ParamSpec, Protocol

from pressure_tool.api import Network, Result, sweep
from pressure_tool.errors import InputError, OutputError, PressureToolError, SolverError
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.studies.calibrate.options import CalibrateOptions
from pressure_tool.studies.emergency_connect.options import EmergencyConnectOptions
from pressure_tool.studies.locate_leaks.options import LocateLeaksOptions
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.place_sensors.options import PlaceSensorsOptions
from pressure_tool.studies.rule_curve.options import RuleCurveOptions
from pressure_tool.studies.simulate.options import SimulateOptions
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.studies.watch_leaks.options import WatchLeaksOptions
from pressure_tool.sweeps.run import SweepResult
from pressure_tool.version import __version__

__all__ = [
    "Figures",
    "InputError",
    "OutputError",
    "PressureToolError",
    "Result",
    "SolverError",
    "SweepResult",
    "__version__",
    "calibrate",
    "emergency_connect",
    "locate_leaks",
    "optimize_prv",
    "place_sensors",
    "rule_curve",
    "simulate",
    "site_pat",
    "size_pipes",
    "sweep",
    "watch_leaks",
]

_Keywords = ParamSpec("_Keywords")

class _Command(Protocol[_Keywords]):
    def __call__(self, network: Network, *args: _Keywords.args, **options: _Keywords.kwargs) -> Result: ...

def _with_keywords_of(options: Callable[_Keywords, object]) -> _Command[_Keywords]: ...

simulate = _with_keywords_of(SimulateOptions)
calibrate = _with_keywords_of(CalibrateOptions)
optimize_prv = _with_keywords_of(OptimizePrvOptions)
rule_curve = _with_keywords_of(RuleCurveOptions)
locate_leaks = _with_keywords_of(LocateLeaksOptions)
watch_leaks = _with_keywords_of(WatchLeaksOptions)
place_sensors = _with_keywords_of(PlaceSensorsOptions)
site_pat = _with_keywords_of(SitePatOptions)
emergency_connect = _with_keywords_of(EmergencyConnectOptions)
size_pipes = _with_keywords_of(SizePipesOptions)
