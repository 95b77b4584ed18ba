"""The studies. The command line, the Python API, sweeps, the reports and the schema all follow from this list."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

from pressure_tool.hydraulics.wntr_install import check_wntr_is_installed
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.options.groups import CommonOptions, WritingOptions
from pressure_tool.text import read_bytes, supplied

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
        return issubclass(self.options, WritingOptions)

    def run(self, network: Path, options: CommonOptions, listener: Listener | None = None) -> "StudyResult[Any]":
        """Options that are not given come from the comments of an earlier design.inp, where it has them."""
        from pressure_tool.network.reader import MOST_BYTES
        from pressure_tool.studies.common import carried

        if options.cross_check:
            check_wntr_is_installed()
        listener = listener or Listener()
        data = read_bytes(network, MOST_BYTES)
        in_comments = carried.carried_options(data, str(network), options.encoding)
        options, names = carried.inherited(options, in_comments, str(network))
        about_them = [carried.inherited_in_words(in_comments, names, network.name)] if names else []
        for sentence in about_them:
            listener.say(sentence)

        with supplied({network: data}):  # it may be a pipe, which gives its bytes only once
            result = self._part("study", "run")(network, options, listener)
        assumptions = (*about_them, *result.assumptions)
        warnings = (*carried.about_what_is_not_kept(options, in_comments, names, network.name), *result.warnings)
        return replace(
            result, command=self.command, assumptions=assumptions, warnings=warnings, inherited_options=tuple(names)
        )

    @property
    def _class_prefix(self) -> str:
        return self.command.title().replace("-", "")

    def _part(self, module: str, name: str) -> Any:
        return getattr(import_module(f"pressure_tool.studies.{self.python_name}.{module}"), name)


# In the order of --help.
_LISTED = (
    Study("simulate"),
    Study("calibrate"),
    Study("optimize-prv"),
    Study("rule-curve"),
    Study("locate-leaks"),
    Study("watch-leaks"),
    Study("place-sensors"),
    Study("site-pat"),
    Study("emergency-connect"),
    Study("size-pipes"),
)
STUDIES = {study.command: study for study in _LISTED}


def presentation_of(result: "StudyResult[Any]") -> "Presentation[Any]":
    return STUDIES[result.command].presentation(result)
