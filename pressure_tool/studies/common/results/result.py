"""What a study returns, and its summary."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.economics.valuation import Economics, Placeholders, Valuation
from pressure_tool.studies.common.kept_file import KeptFile
from pressure_tool.studies.common.records import Omittable, plain
from pressure_tool.studies.common.results.checks import Check
from pressure_tool.studies.common.results.long_run import LongRunResult, LongRunSummary
from pressure_tool.studies.common.results.table import Row, RowTable, Table
from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.units import Display
from pressure_tool.version import __version__

SCHEMA = 1
Findings = TypeVar("Findings", covariant=True)


@dataclass(frozen=True)
class NoFindings:
    """For a study that adds no keys to the summary."""


@dataclass(frozen=True)
class NetworkFile:
    name: str
    sha256: str


@dataclass(frozen=True, kw_only=True)
class CrossCheck:
    """How far another engine's solution lies from ours. The node and the time are those of the largest difference."""

    engine: str
    agrees: bool
    max_head_difference_m: float
    node: str
    time_h: float
    leakage_difference_m3_per_day: float


@dataclass(frozen=True, kw_only=True)
class SummaryHead:
    """The keys with which every study's summary.json starts. Its findings follow."""

    schema: int
    command: str
    version: str
    network: NetworkFile
    options: Mapping[str, Any]
    answer: str
    feasible: bool
    warnings: tuple[str, ...]
    baseline: Figures
    design: Omittable[Figures]
    long_run: Omittable[LongRunSummary]


@dataclass(frozen=True, kw_only=True)
class SummaryTail:
    """The keys that follow the findings. Summaries of release 0.1.0 lack them."""

    search_complete: bool = True  # false where the time limit ended any part of it
    checks: tuple[Check, ...] = ()
    economics: Omittable[Economics]
    placeholder_prices: tuple[str, ...] = ()  # the options whose defaults some figure rests on
    inherited_options: tuple[str, ...] = ()  # those that came from the comments of the network's file


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyResult(Generic[Findings]):
    """All that the reports are made from. It holds no solver and no open file, so it pickles."""

    command: str = ""  # the registry fills it in
    network_file: NetworkFile
    inputs: tuple[Path, ...]  # the network first
    arguments: tuple[str, ...]  # the words after the command that would repeat the run
    options: Mapping[str, Any]  # what they came to, as the summary names them
    inherited_options: tuple[str, ...] = ()  # the registry fills them in
    assumptions: tuple[str, ...]
    limits: Limits
    display: Display

    answer: str
    notes: tuple[str, ...]  # what else the user should know, in sentences
    warnings: tuple[str, ...]
    feasible: bool
    exit_code: int
    search_complete: bool
    violations: tuple[Violation, ...]
    checks: tuple[Check, ...]
    valuation: Valuation | None  # of a design

    before: Run
    after: Run | None  # of design.inp
    baseline: Figures
    design: Figures | None
    design_inp: bytes | None
    long_run: LongRunResult | None
    findings: Findings  # a frozen dataclass, whose fields are the command's own keys of the summary
    tables: Mapping[str, Table]  # by the name of the CSV file
    cross_check: CrossCheck | None
    kept_file: KeptFile | None = None  # for the next run. It is saved once the user has been given the result

    @property
    def placeholders(self) -> Placeholders:
        return self.valuation.placeholders if self.valuation else Placeholders()

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        head = SummaryHead(
            schema=SCHEMA,
            command=self.command,
            version=__version__,
            network=self.network_file,
            options=self.options,
            answer=self.answer,
            feasible=self.feasible,
            warnings=self.warnings,
            baseline=self.baseline,
            design=self.design,
            long_run=self.long_run.summary if self.long_run else None,
        )
        tail = SummaryTail(
            search_complete=self.search_complete,
            checks=self.checks,
            economics=self.valuation.economics if self.valuation else None,
            placeholder_prices=self.placeholders.names,
            inherited_options=self.inherited_options,
        )
        summary = plain(head) | plain(self.findings) | plain(tail)
        if self.options["cross_check"]:
            summary["cross_check"] = plain(self.cross_check)
        return summary

    def rows(self, name: str, row_type: type[Row]) -> tuple[Row, ...]:
        """The rows of a table, in SI."""
        return self._row_table(name, row_type).rows

    def shown_rows(self, name: str, row_type: type[Row]) -> list[Row]:
        """The rows of a table, in the reader's units."""
        return self._row_table(name, row_type).shown_rows(self.display)

    def _row_table(self, name: str, row_type: type[Row]) -> RowTable[Row]:
        table = self.tables[name]
        if not isinstance(table, RowTable) or table.row_type is not row_type:
            raise TypeError(f"The table '{name}' has no rows of {row_type.__name__}.")
        return table
