"""emergency-connect."""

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
    heading(
        "emergency-connect on ky4, 24 h, 14 to 110 m", "outage", "cost", "within limits", "solves", "time", "memory"
    )
    for outage in ("T-3", "R-1"):
        limits = ("--duration", 24, "--min-pressure", "14m", "--max-pressure", "110m")
        row(outage, *_cells(tool(bench, "emergency-connect", installed("ky4"), "--outage", outage, *limits)))
