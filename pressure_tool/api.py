"""The Python API: a function for each command. Nothing here prints."""

import inspect
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, TypeAlias

from pressure_tool.errors import InputError
from pressure_tool.report.files import write_reports
from pressure_tool.studies import catalogue
from pressure_tool.studies.common import result as studies
from pressure_tool.studies.common.options import CommonOptions, File
from pressure_tool.studies.emergency_connect.options import EmergencyConnectOptions
from pressure_tool.studies.locate_leaks.options import LocateLeaksOptions
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.rule_curve.options import RuleCurveOptions
from pressure_tool.studies.simulate.options import SimulateOptions
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.sweeps.run import SweepResult, run_sweep
from pressure_tool.text import supplied

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

Network: TypeAlias = "File | WaterNetworkModel"
Keywords = ParamSpec("Keywords")


class _Tables(Mapping[str, list[dict[str, Any]]]):
    """A long table is only made when it is asked for."""

    def __init__(self, tables: Mapping[str, studies.Table]) -> None:
        self._tables = tables

    def __getitem__(self, name: str) -> list[dict[str, Any]]:
        return list(self._tables[name].records())

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)


class Result:
    """What a command found. A design that misses the limits is a result too, with `feasible` false."""

    def __init__(self, found: studies.Result) -> None:
        self._found = found
        self.answer: str = found.answer
        self.feasible: bool = found.feasible
        self.warnings: tuple[str, ...] = found.warnings
        self.design_inp: bytes | None = found.design_inp
        self.tables: Mapping[str, list[dict[str, Any]]] = _Tables(found.tables)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds, but for its list of files."""
        return self._found.summary

    def write(self, folder: File) -> None:
        """Writes all the reports, as the command does."""
        write_reports(self._found, Path(folder))

    def __repr__(self) -> str:
        return f"<Result of {self._found.command}: {self.answer}>"


class _Command(Protocol[Keywords]):
    def __call__(self, network: Network, *args: Keywords.args, **options: Keywords.kwargs) -> Result: ...


def _command(name: str, _: Callable[Keywords, CommonOptions]) -> _Command[Keywords]:
    """The second argument lends its typed keywords to the function."""
    options_class = catalogue.STUDIES[name]

    def function(network: Network, **options: Any) -> Result:
        checked = options_class(**options_class.named(options, function.__name__))
        if isinstance(network, str | os.PathLike):
            return Result(catalogue.run_study(name, Path(network), checked))
        path, text = _written(network)
        with supplied({path: text}):
            found = catalogue.run_study(name, path, checked)
        return Result(replace(found, inputs=found.inputs[1:]))

    first = inspect.Parameter("network", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=Network)
    keywords = inspect.signature(options_class).parameters.values()
    described = "".join(f"\n{key}: {' '.join(spec.help.split())}" for key, spec, _ in options_class.specs())
    function.__name__ = function.__qualname__ = name.replace("-", "_")
    function.__doc__ = f"{options_class.__doc__}\n\nnetwork: The path of an .inp file, or a wntr model.{described}"
    typed: Any = function
    typed.__signature__ = inspect.Signature([first, *keywords], return_annotation=Result)
    return typed


def _written(model: Any) -> tuple[Path, bytes]:
    """In the model's own units, since wntr's conversion of emitters is wrong unless their exponent is 0.5."""
    import wntr

    if not isinstance(model, wntr.network.WaterNetworkModel):
        raise InputError(
            f"network: a {type(model).__name__} is no network. Give the path of an .inp file, or a wntr model."
        )
    with tempfile.TemporaryDirectory(prefix="pressure-tool-") as folder:
        path = Path(folder, "model.inp")
        wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        lines = path.read_bytes().splitlines(keepends=True)
    return Path(Path(model.name or "model.inp").name), b"".join(
        line for line in lines if not line.startswith(b"; Created:")
    )


simulate = _command("simulate", SimulateOptions)
optimize_prv = _command("optimize-prv", OptimizePrvOptions)
rule_curve = _command("rule-curve", RuleCurveOptions)
site_pat = _command("site-pat", SitePatOptions)
locate_leaks = _command("locate-leaks", LocateLeaksOptions)
emergency_connect = _command("emergency-connect", EmergencyConnectOptions)
size_pipes = _command("size-pipes", SizePipesOptions)


def sweep(
    study: File,
    *,
    out: File | None = None,
    scheduler: str | None = None,
    jobs: int | None = None,
    no_html: bool = False,
) -> SweepResult:
    """Runs the scenarios of a study file. Unlike the other functions it writes as it goes, so that it can resume."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: {jobs} cannot be used. Give 1 or more.")
    return run_sweep(Path(study), None if out is None else Path(out), scheduler, jobs, no_html, lambda _: None)
