"""locate-leaks."""

import csv
import time
from itertools import permutations
from typing import Any

import numpy as np

from benchmarks.measure import SAMPLES, Bench, heading, row, tool
from pressure_tool.studies.locate_leaks.options import LocateLeaksOptions
from pressure_tool.studies.registry import STUDIES
from tests.leak_trials import L_TOWN_FLOWS, L_TOWN_PRESSURES, listed, metres_between, pipe_graph, with_leaks
from tests.plain_epanet import installed

NEAR_M = 300
# Name, draws, leaks, noise in m, errors of the real network, and what the tool is told of them.
TRIALS: list[tuple[str, int, int, float, dict[str, float], bool]] = [
    ("two leaks, 5 mm", 100, 2, 0.005, {}, False),
    ("the same, other draws", 100, 2, 0.005, {}, False),
    ("the first, with --leaks 2", 100, 2, 0.005, {}, False),
    ("two leaks, 10 mm", 30, 2, 0.01, {}, False),
    ("two leaks, 20 mm", 30, 2, 0.02, {}, False),
    ("5 % roughness error", 30, 2, 0.005, {"roughness_error": 0.05}, False),
    ("the same, declared", 30, 2, 0.005, {"roughness_error": 0.05}, True),
    ("10 % demand error", 30, 2, 0.005, {"demand_error": 0.1}, False),
    ("the same, declared", 30, 2, 0.005, {"demand_error": 0.1}, True),
    ("three leaks, 5 mm", 30, 3, 0.005, {}, False),
    ("no leak, 5 mm", 100, 0, 0.005, {}, False),
]


def random_leaks(bench: Bench) -> None:
    heading(
        "locate-leaks on L-TOWN",
        "trial",
        "draws",
        "right count",
        f"within {NEAR_M} m",
        "in the search area",
        "median area",
        "time each",
    )
    network, readings = installed("L-TOWN"), bench.scratch / "readings.csv"
    junctions = with_leaks(network).junctions
    for name, draws, count, sigma_m, errors, declared in TRIALS:
        right, near, inside, areas, seconds = [], [], [], [], 0.0
        for seed in range(draws):
            random = np.random.default_rng(seed + 1000 * ("other draws" in name))
            nodes = random.choice(junctions, count, replace=False).tolist()
            plain = with_leaks(network, zip(nodes, random.uniform(2, 6, count), strict=True), random=random, **errors)
            readings.write_text(listed(plain, L_TOWN_PRESSURES, L_TOWN_FLOWS, sigma_m, 10 * sigma_m, random))
            started = time.perf_counter()
            options = LocateLeaksOptions(
                readings=readings, leaks=2 if "--leaks" in name else "auto", **(errors if declared else {})
            )
            found = STUDIES["locate-leaks"].run(network, options).summary["leaks"]
            seconds += time.perf_counter() - started
            right.append(len(found) == count)
            near += _matched(network, nodes, found)
            searched = {pipe for leak in found for pipe in leak["search_area"]}
            inside += [any(key in searched for *_, key in pipe_graph(network).edges(node, keys=True)) for node in nodes]
            areas += [leak["search_length_m"] for leak in found]
        shares = [f"{100 * np.mean(flags):.1f} %" if flags else "" for flags in (right, near, inside)]
        row(name, draws, *shares, f"{np.median(areas):.0f} m" if count else "", f"{seconds / draws:.2f} s")


def _matched(network: Any, nodes: list[str], found: list[dict[str, Any]]) -> list[bool]:
    """Each reported leak answers for one true leak at most."""
    reported = [leak["node"] for leak in found] + [None] * len(nodes)
    near = {
        (node, other): bool(other) and metres_between(network, node, other) <= NEAR_M
        for node in nodes
        for other in reported
    }
    return max(
        ([near[pair] for pair in zip(nodes, order, strict=True)] for order in permutations(reported, len(nodes))),
        key=sum,
    )


def bursts(bench: Bench) -> None:
    heading(
        "locate-leaks on the BattLeDIM bursts",
        "pipe",
        "true flow",
        "leaks",
        "largest",
        "distance",
        "in the search area",
        "time",
    )
    if not bench.data:
        return row("needs --data")
    folder = bench.data / "battledim"
    network = folder / "L-TOWN.inp"
    pipes = {
        key: (start, end, length) for start, end, key, length in pipe_graph(network).edges(keys=True, data="length")
    }
    for truth in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        ours = tool(bench, "locate-leaks", network, "--readings", folder / truth["file"], "--onset", truth["onset"])
        leaks = ours.summary["leaks"]
        *ends, length = pipes[truth["pipe"]]
        cells = ["", "", "no"]
        if leaks:
            metres = min(metres_between(network, leaks[0]["node"], end) for end in ends) + length / 2
            inside = "yes" if truth["pipe"] in leaks[0]["search_area"] else "no"
            cells = [f"{leaks[0]['flow_lps']:.2f} L/s", f"{metres:.0f} m", inside]
        row(truth["pipe"], f"{float(truth['flow_m3h']) / 3.6:.2f} L/s", len(leaks), *cells, f"{ours.seconds:.1f} s")
    return None


def against_evolution(bench: Bench) -> None:
    heading(
        "locate-leaks on Poulakis's grid, leaks at 15 and 23",
        "method",
        "found",
        "misfit",
        "solves",
        "time",
        "memory",
        "times as long",
    )
    arguments = (
        "locate-leaks",
        SAMPLES / "poulakis.inp",
        "--readings",
        SAMPLES / "poulakis_readings.csv",
        "--total",
        5,
        "--leaks",
        2,
    )
    runs = {"gradient": tool(bench, *arguments, repeats=5)}
    runs |= {
        f"evolution 200 × 200, seed {seed}": tool(bench, *arguments, "--method", "evolution", "--seed", seed)
        for seed in bench.seeds
    }
    for name, run in runs.items():
        found = ", ".join(leak["node"] for leak in run.summary["leaks"])
        row(name, found, f"{run.summary['misfit']:.2f}", *run.cost, f"{run.seconds / runs['gradient'].seconds:.0f}")
