"""locate-leaks without --onset on twins of L-TOWN with 10 % of error in each pipe's roughness, before and after calibrate."""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pressure_tool
from tests import twins
from tests.leak_trials import metres_between
from validation.calibration import calibrated

ROUGHNESS_ERROR = 0.1
LEAKS_IN_A_TWIN = 3  # one at a time
SIZES_LPS = (3.0, 6.0)
NEAR_M = 300
MORNING = replace(twins.L_TOWN, hours=12, step_s=3600)


class Found(NamedTuple):
    leaks: int
    miss_m: float  # of the largest


def twin(seed: int) -> list[tuple[Found, Found]]:
    """For each leak, what is found on the raw model and on the calibrated one. The last has no leak."""
    site = twins.L_TOWN
    random = np.random.default_rng(seed)
    truth = twins.Truth(
        roughness_factors={name: random.normal(1, ROUGHNESS_ERROR) for name in twins.pipes_of(site.path)}
    )
    nodes = random.choice(twins.run(replace(site, hours=0)).junctions, LEAKS_IN_A_TWIN, replace=False).tolist()
    with tempfile.TemporaryDirectory() as scratch:
        design, readings = Path(scratch) / "design.inp", Path(scratch) / "morning.csv"
        design.write_bytes(calibrated(site, truth, seed, Path(scratch), with_groups=False).design_inp)
        found = []
        for number, node in enumerate([*nodes, None], 1):
            leaking = replace(truth, bursts_lps={node: random.uniform(*SIZES_LPS)} if node else {})
            readings.write_text(twins.as_csv(MORNING, twins.logged(MORNING, leaking, 1000 * number + seed)))
            found.append((_located(site.path, readings, node), _located(design, readings, node)))
    return found


def _located(model: Path, readings: Path, node: str | None) -> Found:
    summary = pressure_tool.locate_leaks(
        model, readings=readings, pressure_sigma="0.05m", flow_sigma="0.2lps", jobs=1
    ).summary
    leaks = summary["leaks"]
    miss_m = metres_between(twins.L_TOWN.path, node, leaks[0]["node"]) if node and leaks else np.inf
    return Found(len(leaks), miss_m)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.leaks_after_calibration", description=__doc__)
    parser.add_argument("--twins", type=int, default=10)
    with ProcessPoolExecutor() as pool:
        by_twin = list(pool.map(twin, range(parser.parse_args().twins)))

    print(
        f"| model | one leak, within {NEAR_M} m | the largest within {NEAR_M} m | median miss | false leaks without any |"
    )
    print("|---|---|---|---|---|")
    for side, name in enumerate(("raw", "calibrated")):
        leaking = [pair[side] for pairs in by_twin for pair in pairs[:-1]]
        near = [each for each in leaking if each.miss_m <= NEAR_M]
        cells = [
            f"{sum(each.leaks == 1 for each in near)} of {len(leaking)}",
            f"{len(near)} of {len(leaking)}",
            f"{np.median([each.miss_m for each in leaking]):.0f} m",
            f"{sum(pairs[-1][side].leaks > 0 for pairs in by_twin)} of {len(by_twin)}",
        ]
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
