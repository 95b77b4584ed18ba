"""optimize-prv against brute force in plain EPANET, on seeded small towns with two and three feeds."""

import argparse
import hashlib
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pressure_tool
from tests import plain_epanet
from tests.fed_towns import fed_town
from tests.valve_grid import LEAK_COEFFICIENT, Town, best_of_every_set

_MAY_MISS_POINTS = 0.3  # in percent of the leakage before
_MAY_MISS_SHARE = 0.01  # of the towns
_REPLAY_TOLERANCE_M = 0.01


class Row(NamedTuple):
    seed: int
    kind: str
    feeds: int
    search_percent: float  # minus infinity if its design breaks a floor in plain EPANET
    grid_percent: float

    @property
    def lead(self) -> float:
        return self.search_percent - self.grid_percent


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.placement", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--towns", type=int, default=200)
    parser.add_argument(
        "--keep", type=Path, help="a folder for the results of brute force, which takes most of the time"
    )
    parser.add_argument("--jobs", type=int, help="towns at a time; by default one for each core")
    arguments = parser.parse_args()

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print("Towns where the two differ by over 0.3 points:\n")
    print("| seed | kind | feeds | search | grid |\n|---|---|---|---|---|", flush=True)
    rows = []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        seeds = range(arguments.first, arguments.first + arguments.towns)
        for row in pool.map(partial(_row, keep=arguments.keep), seeds):
            rows.append(row)
            if abs(row.lead) > _MAY_MISS_POINTS:
                savings = f"{row.search_percent:.2f} % | {row.grid_percent:.2f} %"
                print(f"| {row.seed} | {row.kind} | {row.feeds} | {savings} |", flush=True)

    behind = sum(row.lead < -_MAY_MISS_POINTS for row in rows)
    ahead = sum(row.lead > _MAY_MISS_POINTS for row in rows)
    print(f"\nOf {len(rows)} towns, the search is behind on {behind} and ahead on {ahead}.")
    return int(behind > _MAY_MISS_SHARE * len(rows))


def _row(seed: int, keep: Path | None) -> Row:
    text, feeds, kind = fed_town(seed)
    with tempfile.TemporaryDirectory() as scratch:
        town = Town(text, Path(scratch))
        before = town.before.leakage_m3_per_day
        searched = _leakage_with_our_valves(town, text, feeds, Path(scratch))

        kept = keep / hashlib.sha256(text.encode()).hexdigest() if keep else Path(scratch, "grid")
        if not kept.exists():
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_text(str(float(best_of_every_set(town, feeds).leakage_m3_per_day)))
        grid = min(float(kept.read_text()), before)
    return Row(seed, kind, feeds, 100 * (1 - searched / before), 100 * (1 - grid / before))


def _leakage_with_our_valves(town: Town, text: str, valves: int, folder: Path) -> float:
    """As plain EPANET solves design.inp."""
    model = folder / "town.inp"
    model.write_text(text)
    result = pressure_tool.optimize_prv(model, leak_coefficient=LEAK_COEFFICIENT, limits_at="all", valves=valves)
    result.write(folder / "out")

    plain = plain_epanet.solve(folder / "out" / "design.inp")
    lowest_m = np.array([plain.lowest([node]) for node in town.junctions])
    return plain.leakage_m3_per_day if (lowest_m > town.floor_m - _REPLAY_TOLERANCE_M).all() else np.inf


if __name__ == "__main__":
    sys.exit(main())
