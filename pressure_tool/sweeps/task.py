"""One scenario as a parcel that any process, on any machine, can run."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from pressure_tool.errors import PressureToolError
from pressure_tool.report.folder import SUMMARY, own_files, publish
from pressure_tool.studies.catalogue import STUDIES, run_study
from pressure_tool.studies.common.options import CommonOptions
from pressure_tool.sweeps.study_file import Scenario
from pressure_tool.text import supplied
from pressure_tool.version import __version__


class Outcome(NamedTuple):
    exit_code: int
    message: str  # why it failed
    summary: Mapping[str, Any] = {}
    files: Mapping[str, bytes] = {}  # from a worker that cannot write them itself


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
        options = STUDIES[command](**scenario.values)
        options = replace(options, jobs=1, no_html=no_html or options.no_html)
        inputs = {path: read(path) for path in (scenario.network, *options.files())}
        return cls(command, scenario.network, options, inputs, folder / scenario.name)

    @property
    def fingerprint(self) -> str:
        """Of all that decides the reports. Files count by their content, so a study may move."""
        hashes = {str(path): hashlib.sha256(data).hexdigest() for path, data in self.inputs.items()}
        words = [self.version, self.command, self.network.name, str(self.network), *self.options.as_arguments()]
        return hashlib.sha256(
            json.dumps([*words[:3], *(hashes.get(word, word) for word in words[3:])]).encode()
        ).hexdigest()

    def finished(self) -> Outcome | None:
        """The outcome of an earlier run with the same inputs, if its reports are still whole."""
        try:
            summary = json.loads((self.folder / SUMMARY).read_bytes())
            if summary["sweep"]["inputs_sha256"] == self.fingerprint and len(own_files(self.folder)) > len(
                summary["files"]
            ):
                return Outcome(summary["sweep"]["exit_code"], "", summary)
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return None

    def run(self, shares_disk: bool = True) -> Outcome:
        from pressure_tool.report.files import report_files

        if self.version != __version__:
            return Outcome(
                1, f"The worker has pressure-tool {__version__}, not {self.version}. Install the same on all."
            )
        try:
            with supplied(self.inputs):
                result = run_study(self.command, self.network, self.options)
            summary = result.summary | {"sweep": {"inputs_sha256": self.fingerprint, "exit_code": result.exit_code}}
            files = report_files(result)
            if shares_disk:
                return Outcome(result.exit_code, "", publish(self.folder, summary, files, list(self.inputs)))
            return Outcome(result.exit_code, "", summary, {name: b"".join(chunks) for name, chunks in files.items()})
        except PressureToolError as error:
            return Outcome(error.exit_code, str(error))
        except Exception as error:  # even a fault of ours must not cost the other scenarios
            return Outcome(1, f"{type(error).__name__}: {error}")

    def received(self, outcome: Outcome) -> Outcome:
        """Writes the files that a remote worker sent."""
        if not outcome.files:
            return outcome
        files = {name: [data] for name, data in outcome.files.items()}
        return Outcome(outcome.exit_code, "", publish(self.folder, dict(outcome.summary), files, list(self.inputs)))
