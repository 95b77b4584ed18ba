"""optimize-prv and rule-curve."""

from benchmarks.measure import Bench, heading, process, row, tool
from benchmarks.scale import WNTR_SCRIPTS
from tests.plain_epanet import installed

LEAKY = ("--leak-coefficient", 2e-9, "--limits-at", "all")


def placement(bench: Bench) -> None:
    heading("optimize-prv on KL, 3 valves", "method", "saved", "solves", "time", "memory", "times as long")
    arguments = ("optimize-prv", installed("KL"), *LEAKY, "--valves", 3)
    ours = tool(bench, *arguments, repeats=5)
    row("gradient", f"{ours.saved_percent:.2f} %", *ours.cost, 1)
    for seed in bench.seeds:
        theirs = tool(bench, *arguments, "--method", "evolution", "--seed", seed)
        row(
            f"evolution 200 × 200, seed {seed}",
            f"{theirs.saved_percent:.2f} %",
            *theirs.cost,
            f"{theirs.seconds / ours.seconds:.0f}",
        )
    process(WNTR_SCRIPTS, "valves", installed("KL"), 10, cwd=bench.scratch)
    each = float((bench.scratch / "trials.json").read_text())
    row(
        "a wntr loop: 40,000 trials, projected from 10 s of them",
        "",
        40_000,
        f"{40_000 * each:.0f} s",
        "",
        f"{40_000 * each / ours.seconds:.0f}",
    )


def zones(bench: Bench) -> None:
    heading(
        "optimize-prv with closures, 3 valves",
        "network",
        "closures",
        "saved",
        "solves",
        "time",
        "memory",
        "times as long",
    )
    for name, coefficient, closures in (("KL", 2e-9, 20), ("RuralNetwork", 1e-9, 16)):
        arguments = (
            "optimize-prv",
            installed(name),
            "--leak-coefficient",
            coefficient,
            "--limits-at",
            "all",
            "--valves",
            3,
        )
        runs = {count: tool(bench, *arguments, "--closures", count, repeats=3) for count in (0, closures)}
        for count, run in runs.items():
            row(name, count, f"{run.saved_percent:.2f} %", *run.cost, f"{run.seconds / runs[0].seconds:.1f}")


def rule_curve(bench: Bench) -> None:
    kinds = ("fixed", "time", "flow", "node")
    heading("rule-curve on L-TOWN's three PRVs: saved", "run", *kinds, "solves", "time", "memory")
    for hours in (24, 168):
        ours = tool(bench, "rule-curve", installed("L-TOWN"), *LEAKY, "--duration", hours)
        row(f"{hours} h", *(f"{ours.summary['controls'][kind]['saved_percent']:.2f} %" for kind in kinds), *ours.cost)
