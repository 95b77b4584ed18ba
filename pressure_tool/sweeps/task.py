"""One scenario as a parcel that any process, on any machine, can run."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from pressure_tool import exit_codes
from pressure_tool.errors import OutputError, PressureToolError
from pressure_tool.report.folder import SUMMARY, own_files, publish
from pressure_tool.studies.common.options.groups import CommonOptions
from pressure_tool.studies.common.records import plain
from pressure_tool.studies.registry import STUDIES
from pressure_tool.sweeps.study_file import Scenario
from pressure_tool.text import supplied
from pressure_tool.version import __version__


class Outcome(NamedTuple):
    exit_code: int
    failure: str = ""  # why there is no summary
    summary: Mapping[str, Any] = {}
    files: Mapping[str, bytes] = {}  # from a worker that cannot write them itself

    @classmethod
    def failed(cls, why: str) -> "Outcome":
        """Through no fault of the input."""
        return cls(exit_codes.SOLVER_FAILED, failure=why)


@dataclass(frozen=True)
class SweepStamp:
    """The key `sweep` of a scenario's summary, by which a later run knows that it is finished."""

    inputs_sha256: str
    exit_code: int


@dataclass(frozen=True)
class Task:
    command: str
    network: Path
    options: CommonOptions
    inputs: dict[Path, bytes]
    folder: Path
    version: str = __version__

    @classmethod
    def of(cls, command: str, scenario: Scenario, folder: Path, no_html: bool, read: Callable[[Path], bytes]) -> "Task":
        options = STUDIES[command].options(**scenario.values)
        options = replace(options, jobs=1, no_html=no_html or options.no_html)
        inputs = {path: read(path) for path in (scenario.network, *options.files())}
        return cls(command, scenario.network, options, inputs, folder / scenario.name)

    @property
    def fingerprint(self) -> str:
        """Of all that decides the reports. Files count by their content, so a study may move."""
        hashes = {str(path): hashlib.sha256(data).hexdigest() for path, data in self.inputs.items()}
        arguments = [hashes.get(word, word) for word in (str(self.network), *self.options.as_arguments())]
        for folder, files in self._folders().items():
            contents = json.dumps([(file.name, hashes[str(file)]) for file in files])
            arguments = [contents if word == str(folder) else word for word in arguments]
        words = [self.version, self.command, self.network.name, *arguments, *self._names_that_count()]
        return hashlib.sha256(json.dumps(words).encode()).hexdigest()

    def _paths_of_lists(self) -> list[Path]:
        """Of the options that take several files, or folders of them."""
        names = [name for name, spec, _ in self.options.specs() if spec.form == "file" and spec.many]
        values = [getattr(self.options, name) for name in names]
        return [path for value in values if value for path in (value if isinstance(value, tuple) else [value])]

    def _folders(self) -> dict[Path, list[Path]]:
        """Each with the inputs that it holds."""
        folders = [path for path in self._paths_of_lists() if path not in self.inputs]
        return {folder: [path for path in self.inputs if path.parent == folder] for folder in folders}

    def _names_that_count(self) -> list[str]:
        """A logger's file may be named after its sensor."""
        return [path.name for path in self._paths_of_lists() if path in self.inputs]

    def finished(self) -> Outcome | None:
        """The outcome of an earlier run with the same inputs, if its reports are still whole."""
        try:
            summary = json.loads((self.folder / SUMMARY).read_bytes())
            stamp = summary["sweep"]
            if stamp["inputs_sha256"] == self.fingerprint and set(own_files(self.folder)) >= set(summary["files"]):
                return Outcome(stamp["exit_code"], summary=summary)
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return None

    def run(self, shares_disk: bool = True) -> Outcome:
        """Never raises. A worker that does not share the disk sends the reports back."""
        if self.version != __version__:
            return Outcome.failed(
                f"The worker has pressure-tool {__version__}, not {self.version}. Install the same on all."
            )
        try:
            return self._run(shares_disk)
        except PressureToolError as error:
            return Outcome(error.exit_code, failure=str(error))
        except Exception as error:  # even a fault of ours must not cost the other scenarios
            return Outcome.failed(f"{type(error).__name__}: {error}")

    def _run(self, shares_disk: bool) -> Outcome:
        from pressure_tool.report.files import report_files

        with supplied(self.inputs):
            result = STUDIES[self.command].run(self.network, self.options)
        summary = result.summary | self._stamp(result.exit_code)
        files = report_files(result)
        if shares_disk:
            return Outcome(result.exit_code, summary=publish(self.folder, summary, files, list(self.inputs)))
        whole_files = {name: b"".join(chunks) for name, chunks in files.items()}
        return Outcome(result.exit_code, summary=summary, files=whole_files)

    def _stamp(self, exit_code: int) -> dict[str, Any]:
        return {"sweep": plain(SweepStamp(self.fingerprint, exit_code))}

    def received(self, outcome: Outcome) -> Outcome:
        """Writes the files that a remote worker sent."""
        if not outcome.files:
            return outcome
        files = {name: [data] for name, data in outcome.files.items()}
        summary = dict(outcome.summary) | self._stamp(outcome.exit_code)  # as this machine will look for it
        try:
            return Outcome(outcome.exit_code, summary=publish(self.folder, summary, files, list(self.inputs)))
        except OutputError as error:
            return Outcome(error.exit_code, failure=str(error))
