"""emergency-connect."""

import csv

from benchmarks.measure import SAMPLES, Bench, Measured, heading, row, tool
from tests.plain_epanet import installed


def _cells(run: Measured) -> list[object]:
    return [f"{run.summary['cost']:,.0f}", "yes" if run.summary["feasible"] else "no", *run.cost]


def ties(bench: Bench) -> None:
    heading(
        "emergency-connect on two_zone.inp, LOWER out",
        "method",
        "cost",
        "within limits",
        "solves",
        "time",
        "memory",
        "times as long",
    )
    arguments = (
        "emergency-connect",
        SAMPLES / "two_zone.inp",
        "--outage",
        "LOWER",
        "--diameters",
        "76.6,102.2,170.2",
        "--max-length",
        400,
    )
    ours = tool(bench, *arguments, repeats=5)
    row("gradient", *_cells(ours), 1)
    whole = tool(bench, *arguments, "--method", "evolution")
    row("NSGA-II at its default 200 × 200, seed 0", *_cells(whole), f"{whole.seconds / ours.seconds:.0f}")
    for seed in bench.seeds:
        # The first of these budgets that gives a plan as good.
        for generations in (5, 10, 20, 40, 80, 160):
            theirs = tool(
                bench,
                *arguments,
                "--method",
                "evolution",
                "--population",
                100,
                "--generations",
                generations,
                "--seed",
                seed,
            )
            if theirs.summary["feasible"] and theirs.summary["cost"] <= ours.summary["cost"] + 1:
                break
        row(f"NSGA-II 100 × {generations}, seed {seed}", *_cells(theirs), f"{theirs.seconds / ours.seconds:.0f}")


def with_tanks(bench: Bench) -> None:
    heading(
        "emergency-connect on ky4, T-3 out for 24 h, 14 to 110 m",
        "method",
        "deficit",
        "cost",
        "within limits",
        "solves",
        "time",
        "memory",
    )
    arguments = ("emergency-connect", installed("ky4"), "--outage", "T-3", "--duration", 24, "--units", "si")
    limits = ("--min-pressure", "14m", "--max-pressure", "110m")
    runs = {"gradient": tool(bench, *arguments, *limits, repeats=3)}
    evolution = (
        "--method",
        "evolution",
        "--population",
        100,
        "--time-limit",
        20 * runs["gradient"].seconds / 0.9,
    )  # it searches for 90 %
    runs |= {
        f"NSGA-II, seed {seed}": tool(bench, *arguments, *limits, *evolution, "--seed", seed) for seed in bench.seeds
    }
    for name, run in runs.items():
        best = next(csv.DictReader((run.folder / "options.csv").read_text().splitlines()))
        row(name, f"{float(best['deficit_m']):.1f} m", *_cells(run))
