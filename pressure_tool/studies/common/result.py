"""What a study returns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.hydraulics.run import Run
from pressure_tool.units import Display, Measure
from pressure_tool.version import __version__

SCHEMA = 1
Block = Sequence[Any]  # for each column, a float array or a sequence of cells


class Column(NamedTuple):
    name: str
    measure: Measure | None = None  # its values are SI, and its heading gets the unit in which they are shown

    def heading(self, display: Display) -> str:
        return f"{self.name}_{display.suffix(self.measure)}" if self.measure else self.name


@dataclass(frozen=True)
class Table:
    """Made block by block as it is read, so that a long table is never held whole."""

    columns: tuple[Column, ...]
    blocks: Callable[[], Iterator[Block]]
    has_other_scripts: bool = False  # in text that is not the network's own IDs

    @classmethod
    def of(cls, columns: str, rows: Sequence[Sequence[Any]]) -> "Table":
        """`columns` are names with spaces between, each followed by :measure if it has one."""
        foreign = any(isinstance(cell, str) and not cell.isascii() for row in rows for cell in row)
        return cls(parse_columns(columns), lambda: iter([list(zip(*rows, strict=True))] if rows else []), foreign)

    def records(self, display: Display | None = None) -> Iterator[dict[str, Any]]:
        """The rows, keyed as in the CSV file; in SI unless `display` says otherwise. Gaps are None."""
        display = display or Display()
        headings = [column.heading(display) for column in self.columns]
        factors = [display.factor(column.measure) if column.measure else None for column in self.columns]
        for block in self.blocks():
            for row in zip(*block, strict=True):
                yield {
                    heading: _plain(cell, factor) for heading, cell, factor in zip(headings, row, factors, strict=True)
                }


def parse_columns(columns: str) -> tuple[Column, ...]:
    parts: Any = (column.split(":") for column in columns.split())
    return tuple(Column(*part) for part in parts)


def _plain(cell: Any, factor: float | None = None) -> Any:
    """As Python's own types, with None for what is not finite."""
    if isinstance(cell, Mapping):
        return {key: _plain(value) for key, value in cell.items()}
    if isinstance(cell, list | tuple):
        return [_plain(value) for value in cell]
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, float) or (factor and cell is not None):
        return float(f"{cell / (factor or 1):.10g}") if np.isfinite(cell) else None
    return str(cell) if isinstance(cell, Path) else cell


class Excerpt(NamedTuple):
    """The part of a table that belongs in the short answer."""

    title: str
    table: str
    columns: str = ""  # all, if empty
    most_rows: int = 12


@dataclass(frozen=True, eq=False)
class Result:
    command: str
    network_name: str
    network_sha256: str
    options: Mapping[str, Any]
    answer: str
    notes: tuple[str, ...]  # further findings, in sentences
    feasible: bool
    exit_code: int
    warnings: tuple[str, ...]
    baseline: Figures
    design: Figures | None
    details: Mapping[str, Any]  # the command's own keys of the summary
    tables: Mapping[str, Table]
    design_inp: bytes | None
    excerpts: tuple[Excerpt, ...]
    display: Display
    inputs: tuple[Path, ...]  # the network first
    arguments: tuple[str, ...]  # that would repeat the run
    assumptions: tuple[str, ...]
    limits: Limits
    before: Run
    after: Run | None

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        head = {
            "schema": SCHEMA,
            "command": self.command,
            "version": __version__,
            "network": {"name": self.network_name, "sha256": self.network_sha256},
            "options": self.options,
            "answer": self.answer,
            "feasible": self.feasible,
            "warnings": self.warnings,
            "baseline": asdict(self.baseline),
        }
        return _plain(head | ({"design": asdict(self.design)} if self.design else {}) | dict(self.details))
