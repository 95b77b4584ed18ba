"""The studies by command name. A study's code is imported only when it runs."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from pressure_tool.studies.common.options import CommonOptions, Listener
from pressure_tool.studies.emergency_connect.options import EmergencyConnectOptions
from pressure_tool.studies.locate_leaks.options import LocateLeaksOptions
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.rule_curve.options import RuleCurveOptions
from pressure_tool.studies.simulate.options import SimulateOptions
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.studies.size_pipes.options import SizePipesOptions

if TYPE_CHECKING:
    from pressure_tool.studies.common.result import Result

STUDIES: dict[str, type[CommonOptions]] = {
    "simulate": SimulateOptions,
    "optimize-prv": OptimizePrvOptions,
    "rule-curve": RuleCurveOptions,
    "locate-leaks": LocateLeaksOptions,
    "site-pat": SitePatOptions,
    "emergency-connect": EmergencyConnectOptions,
    "size-pipes": SizePipesOptions,
}


def run_study(command: str, network: Path, options: CommonOptions, listener: Listener | None = None) -> "Result":
    study = import_module(f"pressure_tool.studies.{command.replace('-', '_')}.study")
    return study.run(network, options, listener or Listener())
