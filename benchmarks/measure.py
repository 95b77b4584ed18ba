"""Whole processes, timed from start to exit, with their peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

SAMPLES = Path(__file__).parent.parent / "sample_networks"
SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class Bench:
    scratch: Path
    data: Path | None  # other people's networks, price lists and readings
    seeds: Sequence[int] = SEEDS


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_mb: float
    code: int
    folder: Path = Path()
    summary: dict[str, Any] = field(default_factory=dict)

    @property
    def saved_percent(self) -> float:
        return 100 * (1 - self.summary["design"]["leakage_m3_per_day"] / self.summary["baseline"]["leakage_m3_per_day"])

    @property
    def cost(self) -> list[object]:
        """Solves, time and memory, as cells."""
        return [self.summary.get("solves", ""), f"{self.seconds:.2f} s", f"{self.peak_mb:.0f} MB"]


def process(*arguments: object) -> Measured:
    started = time.perf_counter()
    with tempfile.TemporaryFile() as errors:
        child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode not in (0, 3):
            errors.seek(0)
            raise RuntimeError(errors.read().decode())
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Measured(time.perf_counter() - started, peak_mb, child.returncode)


def tool(bench: Bench, *arguments: object, repeats: int = 1) -> Measured:
    """The run with the median time."""
    folder = Path(tempfile.mkdtemp(dir=bench.scratch))
    runs = [process("-m", "pressure_tool", *arguments, "--out", folder) for _ in range(repeats)]
    median = sorted(runs, key=lambda run: run.seconds)[repeats // 2]
    summary = json.loads((folder / "summary.json").read_text())
    return Measured(median.seconds, median.peak_mb, median.code, folder, summary)


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
