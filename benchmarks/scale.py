"""simulate against wntr, large networks, and sweeps."""

import time
from pathlib import Path

from benchmarks.measure import SAMPLES, Bench, heading, process, row, tool
from tests import plain_epanet
from tests.networks import street_grid
from tests.plain_epanet import installed

WNTR_SCRIPTS = Path(__file__).parent / "wntr_scripts.py"


def simulate(bench: Bench) -> None:
    heading("simulate on L-TOWN at 5-minute steps, with its tables", "run", "time", "memory", "times as long")
    ours = tool(bench, "simulate", installed("L-TOWN"), "--duration", 24, repeats=5)
    scripts = [
        process(WNTR_SCRIPTS, "simulate", installed("L-TOWN"), bench.scratch, cwd=bench.scratch) for _ in range(5)
    ]
    runs = {
        "24 h": ours,
        "24 h, wntr script": sorted(scripts, key=lambda run: run.seconds)[2],
        "a week": tool(bench, "simulate", installed("L-TOWN")),
    }
    for name, run in runs.items():
        row(name, *run.cost[1:], f"{run.seconds / ours.seconds:.1f}")


def large(bench: Bench) -> None:
    heading("optimize-prv on BWSN Network 2, 24 h", "closures allowed", "devices", "saved", "solves", "time", "memory")
    options = ("--duration", 24, "--leak-share", "15%", "--valves", 3, "--long-run", 0)
    for closures in (0, 20):
        run = tool(bench, "optimize-prv", installed("BWSN_Network_2"), *options, "--closures", closures)
        row(closures, len(run.summary["valves"]), f"{run.saved_percent:.2f} %", *run.cost)


def growth(bench: Bench) -> None:
    heading(
        "Generated street grids, one instant",
        "nodes",
        "plain EPANET",
        "simulate",
        "memory",
        "optimize-prv, 1 valve",
        "memory",
        "solves",
    )
    for nodes in (1000, 10_000, 100_000):
        path = bench.scratch / f"grid{nodes}.inp"
        path.write_text(street_grid(nodes))
        leaky = ("--leak-coefficient", 1e-9)
        simulated, placed = (
            tool(bench, "simulate", path, *leaky),
            tool(bench, "optimize-prv", path, *leaky, "--valves", 1),
        )
        started = time.perf_counter()
        plain_epanet.solve(placed.folder / "design.inp")
        row(
            f"{nodes:,}",
            f"{time.perf_counter() - started:.2f} s",
            *simulated.cost[1:],
            *placed.cost[1:],
            placed.summary["solves"],
        )


def sweep(bench: Bench) -> None:
    heading(
        "sweep of optimize-prv on jowitt_xu.inp, 1 valve",
        "scenarios",
        "jobs",
        "time",
        "largest process",
        "speed-up",
        "same figures",
    )
    for count in (200, 40):
        study = bench.scratch / "study.toml"
        pressures = [20 + step / 4 for step in range(count // 5)]
        study.write_text(
            f"command = 'optimize-prv'\nnetwork = '{SAMPLES / 'jowitt_xu.inp'}'\n[options]\nvalves = 1\n"
            f"[vary]\nleak-coefficient = [2e-9, 4e-9, 6e-9, 8e-9, 1e-8]\nmin-pressure = {pressures}\n"
        )
        runs = [tool(bench, "sweep", study, "--jobs", jobs) for jobs in (1, 2)]
        same = len({(run.folder / "sweep.csv").read_bytes() for run in runs}) == 1
        for jobs, run in enumerate(runs, 1):
            row(count, jobs, *run.cost[1:], f"{runs[0].seconds / run.seconds:.2f}", "yes" if same else "no")
