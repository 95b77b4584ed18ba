"""The studies. The command line, the Python API, sweeps, the reports and the schema all follow from this list."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.options.groups import CommonOptions, DesignOptions

if TYPE_CHECKING:
    from pressure_tool.studies.common.presentation.base import Presentation
    from pressure_tool.studies.common.results.result import StudyResult


@dataclass(frozen=True)
class Study:
    """A command, and the parts of its package, each imported when it is first needed.

    The command "size-pipes" has the package `size_pipes`, with `SizePipesOptions` in options.py, `run` in study.py and
    `SizePipesPresentation` in presentation.py.
    """

    command: str

    @property
    def python_name(self) -> str:
        """Of its package, and of its function in the API."""
        return self.command.replace("-", "_")

    @property
    def options(self) -> type[CommonOptions]:
        return self._part("options", f"{self._class_prefix}Options")

    @property
    def presentation(self) -> "type[Presentation[Any]]":
        return self._part("presentation", f"{self._class_prefix}Presentation")

    @property
    def findings(self) -> type:
        """The dataclass of its own keys in the summary, from the `StudyResult[...]` that `run` returns."""
        (findings,) = get_args(get_type_hints(self._part("study", "run"))["return"])
        return findings

    @property
    def writes_design(self) -> bool:
        return issubclass(self.options, DesignOptions)

    def run(self, network: Path, options: CommonOptions, listener: Listener | None = None) -> "StudyResult[Any]":
        result = self._part("study", "run")(network, options, listener or Listener())
        return replace(result, command=self.command)

    @property
    def _class_prefix(self) -> str:
        return self.command.title().replace("-", "")

    def _part(self, module: str, name: str) -> Any:
        return getattr(import_module(f"pressure_tool.studies.{self.python_name}.{module}"), name)


# In the order of --help.
_LISTED = (
    Study("simulate"),
    Study("optimize-prv"),
    Study("rule-curve"),
    Study("locate-leaks"),
    Study("site-pat"),
    Study("emergency-connect"),
    Study("size-pipes"),
)
STUDIES = {study.command: study for study in _LISTED}


def presentation_of(result: "StudyResult[Any]") -> "Presentation[Any]":
    return STUDIES[result.command].presentation(result)
