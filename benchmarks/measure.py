"""Whole processes, timed from start to exit, with their peak memory."""

import json
import subprocess
import sys
import tempfile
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


# A child inherits its parent's peak memory, so a bare interpreter stands between.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
child = os.posix_spawn(sys.executable, sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)])
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - started, usage.ru_maxrss, os.waitstatus_to_exitcode(status))
"""


def process(*arguments: object, cwd: Path | None = None) -> Measured:
    command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=cwd)
    seconds, peak, code = map(float, done.stdout.split())
    if code not in (0, 3):
        raise RuntimeError(done.stderr)
    return Measured(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), int(code))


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
