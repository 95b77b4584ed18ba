"""Each model with a tank gets a design, which is then replayed for four weeks in plain EPANET and judged for harm."""

import argparse
import json
import os
import re
import shlex
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from tests.four_weeks import Limits, judge
from tests.long_replay import Unsolved
from tests.tool_process import NoDesign, baseline_file, design_file

COMMON_OPTIONS = ("--leak-share", "20%")
_REFUSALS = (1, 2)  # exit codes
_MOST_CHARACTERS = 170  # of a message
_A_TANK = re.compile(rb"^\s*\[TANKS\][^\n]*\n(?:[ \t\r]*(?:;[^\n]*)?\n)*[ \t]*[^\s;\[]", re.IGNORECASE | re.MULTILINE)


class Row(NamedTuple):
    verdict: str
    detail: str = ""
    valves: str = ""
    claimed: str = ""
    replayed: str = ""

    def __str__(self) -> str:
        verdict = f"{self.verdict}: {self.detail}" if self.detail else self.verdict
        return " | ".join([self.valves, self.claimed, self.replayed, verdict.replace("|", "/")])


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.harm", description=__doc__)
    parser.add_argument(
        "paths", nargs="*", type=Path, help="folders or .inp files; by default those that epyt and wntr install"
    )
    parser.add_argument("--command", default="optimize-prv", help="the study, with any options of its own")
    parser.add_argument("--time-limit", type=float, default=60, help="for each search, in seconds")
    parser.add_argument("--jobs", type=int, help="models at a time; by default one for each core")
    arguments = parser.parse_args()
    installed = [Path(str(spec.origin)).parent for spec in map(find_spec, ("epyt", "wntr")) if spec]
    files = _models_with_tanks(arguments.paths or installed)
    if not files:
        parser.error("there is no .inp file with a tank there")

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(f"`{arguments.command} {' '.join(COMMON_OPTIONS)}`, replayed for four weeks in plain EPANET.\n")
    print("| model | valves | saving claimed | saving replayed | verdict |\n|---|---|---|---|---|", flush=True)
    judged = partial(_row, command=shlex.split(arguments.command), time_limit_s=arguments.time_limit)
    verdicts: Counter[str] = Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for path, row in zip(files, pool.map(judged, files), strict=True):
            print(f"| {path.parent.name}/{path.name} | {row} |", flush=True)
            verdicts[row.verdict] += 1
    print("\n" + ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    return int("HARMED" in verdicts)


def _models_with_tanks(paths: list[Path]) -> list[Path]:
    """Of files that differ only in their spacing, the first."""
    files = sorted(file for path in paths for file in ([path] if path.is_file() else path.rglob("*.[iI][nN][pP]")))
    distinct: dict[bytes, Path] = {}
    for file in files:
        text = file.read_bytes()
        if _A_TANK.search(text):
            distinct.setdefault(b" ".join(text.split()), file)
    return list(distinct.values())


def _row(model: Path, command: list[str], time_limit_s: float) -> Row:
    study, *own_options = command
    options = [*COMMON_OPTIONS, "--time-limit", time_limit_s, "--jobs", 1, *own_options]
    with tempfile.TemporaryDirectory() as scratch:
        try:
            design = design_file(study, model, Path(scratch, "design"), *options)
            baseline = baseline_file(model, Path(scratch, "baseline"), *COMMON_OPTIONS)
        except NoDesign as error:
            reason = str(error).replace(str(model), model.name)
            if "Traceback" in reason or error.code not in _REFUSALS:
                return Row("unconfirmed", f"the study crashes: {reason[-_MOST_CHARACTERS:]}")
            return Row("refused", reason[:_MOST_CHARACTERS])
        summary = json.loads(design.with_name("summary.json").read_text(encoding="utf-8"))
        claims = {"valves": str(len(summary["valves"])) if "valves" in summary else "", "claimed": _claimed(summary)}
        try:
            verdict = judge(
                baseline,
                design,
                min_pressure_m=summary["options"]["min_pressure_m"],
                credit_per_day=_turbine_income_per_day(summary),
            )
        except Unsolved as error:
            return Row("unconfirmed", f"plain EPANET fails: {error}", **claims)

    word = "HARMED" if verdict.harms else "unconfirmed" if verdict.unconverged else "harmless"
    return Row(word, "; ".join(verdict.harms + verdict.unconverged), replayed=_percent(verdict.saved_percent), **claims)


def _claimed(summary: dict[str, Any]) -> str:
    figures = summary.get("long_run") or summary
    before, after = (figures[run]["leakage_m3_per_day"] for run in ("baseline", "design"))
    return _percent(100 * (1 - after / before)) if before else ""


def _turbine_income_per_day(summary: dict[str, Any]) -> float:
    if "turbines" not in summary:
        return 0.0
    return summary["energy_kwh_per_day"] * (summary["options"]["energy_price"] or Limits.default_energy_price)


def _percent(value: float) -> str:
    return f"{value:.2f} %"


if __name__ == "__main__":
    sys.exit(main())
