"""The Python API: a function for each command. Nothing here prints."""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pressure_tool.errors import InputError
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.hydraulics.wntr_model import is_wntr_model, model_text
from pressure_tool.report.files import write_reports
from pressure_tool.studies.common.options.spec import File
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.results.table import Table
from pressure_tool.studies.registry import STUDIES, Study, presentation_of
from pressure_tool.sweeps.run import SweepResult, run_sweep
from pressure_tool.text import supplied

if TYPE_CHECKING:
    import pandas
    from wntr.network import WaterNetworkModel

Network: TypeAlias = "File | WaterNetworkModel"


class _Records(Mapping[str, list[dict[str, Any]]]):
    """A long table is only made when it is asked for."""

    def __init__(self, tables: Mapping[str, Table]) -> None:
        self._tables = tables

    def __getitem__(self, name: str) -> list[dict[str, Any]]:
        return list(self._tables[name].records())

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)


class Result:
    """What a command found. A design that misses the limits is a result too, with `feasible` false."""

    def __init__(self, found: StudyResult[object]) -> None:
        self._found = found
        self.answer: str = found.answer
        self.feasible: bool = found.feasible
        self.warnings: tuple[str, ...] = found.warnings
        self.baseline: Figures = found.baseline
        self.design: Figures | None = found.design
        self.design_inp: bytes | None = found.design_inp
        self.tables: Mapping[str, list[dict[str, Any]]] = _Records(found.tables)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds, but for its list of files."""
        return self._found.summary

    def frame(self, name: str) -> "pandas.DataFrame":
        """The table `name`, with the columns of its CSV file in SI. A gap in a column of numbers is NaN."""
        from pressure_tool.report.frames import as_frame

        if name not in self._found.tables:
            raise InputError(f"{self._found.command} has no table '{name}'. Use one of: {', '.join(self.tables)}.")
        return as_frame(self._found.tables[name])

    def write(self, folder: File) -> None:
        """Writes all the reports, as the command does."""
        write_reports(self._found, Path(folder))

    def __repr__(self) -> str:
        return f"<Result of {self._found.command}: {self.answer}>"

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from pressure_tool.report.page import notebook_cell

        return notebook_cell(presentation_of(self._found))


def _function_for(study: Study) -> Callable[..., Result]:
    """With the name, the signature and the help that a function written by hand would have."""

    def function(network: Network, **options: Any) -> Result:
        return _run(study, network, options)

    first = inspect.Parameter("network", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=Network)
    keywords = inspect.signature(study.options).parameters.values()
    about_keywords = [f"{name}: {' '.join(spec.help.split())}" for name, spec, _ in study.options.specs()]
    about_network = "network: The path of an .inp file, or a wntr model."

    described: Any = function
    described.__name__ = described.__qualname__ = study.python_name
    described.__doc__ = "\n".join([f"{study.options.__doc__}\n", about_network, *about_keywords])
    described.__signature__ = inspect.Signature([first, *keywords], return_annotation=Result)
    return function


def _run(study: Study, network: Network, keywords: Mapping[str, Any]) -> Result:
    options = study.options(**study.options.named(keywords, study.python_name))
    if isinstance(network, str | os.PathLike):
        return _handed_over(study.run(Path(network), options))
    if not is_wntr_model(network):
        raise InputError(
            f"network: a {type(network).__name__} is no network. Give the path of an .inp file, or a wntr model."
        )

    text, warnings = model_text(network)
    path = Path(Path(network.name or "model.inp").name)
    with supplied({path: text}):
        found = study.run(path, options)
    inputs_on_disk = found.inputs[1:]
    return _handed_over(replace(found, inputs=inputs_on_disk, warnings=(*warnings, *found.warnings)))


def _handed_over(found: StudyResult[object]) -> Result:
    if found.kept_file:
        found.kept_file.save()
    return Result(found)


# As members of this module, so that they pickle. Type checkers know them from __init__.pyi.
globals().update({study.python_name: _function_for(study) for study in STUDIES.values()})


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
    folder = None if out is None else Path(out)
    return run_sweep(Path(study), folder, scheduler, jobs, no_html, progress=lambda _: None)
