"""size-pipes, from blank diameters. Each design is checked in plain EPANET."""

import csv
import math
from pathlib import Path

from benchmarks.measure import SAMPLES, Bench, Measured, heading, row, tool
from tests import plain_epanet

# Price list, minimum in m, maxima by junction, and the best known cost.
PROBLEMS = {
    "TLN": ("tln-design_problem.csv", 30, None, 419_000),
    "HAN": ("han-design_problem.csv", 30, None, 6_081_151),
    "Balerma": ("balerma_Cost.csv", 20, None, 1_923_426),
    "MOD": ("MOD_Cost.csv", 20, "MOD_Pressure.csv", 2_539_446),
    "PES": ("PES_Cost.csv", 20, "PES_Pressure.csv", 1_812_564),
}
_DIAMETER_COLUMN = 4  # of [PIPES]


def _blank(source: Path, target: Path) -> Path:
    lines, section = [], ""
    for line in source.read_text("latin-1").splitlines():
        items = line.partition(";")[0].split()
        section = items[0].upper() if items and items[0].startswith("[") else section
        if section == "[PIPES]" and len(items) > _DIAMETER_COLUMN:
            items[_DIAMETER_COLUMN] = "0.0001"
            line = " ".join(items)
        lines.append(line)
    target.write_text("\n".join(lines), "latin-1")
    return target


def _design(bench: Bench, name: str, *more: object) -> tuple[Measured, bool]:
    assert bench.data
    folder = bench.data / "sizing"
    prices, minimum, maxima, _ = PROBLEMS[name]
    limits = ("--limits", folder / maxima, "--max-velocity", 2) if maxima else ()
    network = _blank(folder / f"{name}.inp", bench.scratch / f"{name}.inp")
    run = tool(
        bench,
        "size-pipes",
        network,
        "--catalog",
        folder / prices,
        "--min-pressure",
        minimum,
        "--limits-at",
        "all",
        *limits,
        *more,
    )
    plain = plain_epanet.solve(run.folder / "design.inp", "latin-1")
    holds = plain.lowest() >= minimum - 1e-3
    if maxima:
        most = [float(line.split(",")[1]) for line in (folder / maxima).read_text("utf-8").splitlines()[1:]]
        holds &= all(
            plain.pressure[node][0] <= limit + 1e-3 for node, limit in zip(plain.junctions, most, strict=False)
        )
        for pipe in csv.DictReader((run.folder / "pipes.csv").read_text("utf-8-sig").splitlines()):
            holds &= abs(plain.flow[pipe["link"]][0]) <= 2.001 * math.pi / 4 * (float(pipe["diameter_mm"]) / 1000) ** 2
    return run, bool(holds)


def classics(bench: Bench) -> None:
    heading("size-pipes on ten seeds", "network", "best known", "seeds that reach it", "longest time")
    for name in ("TLN", "HAN") if bench.data else ():
        runs = [_design(bench, name, "--seed", seed) for seed in range(10)]
        reached = sum(holds and run.summary["cost"] < PROBLEMS[name][3] + 1 for run, holds in runs)
        row(name, f"{PROBLEMS[name][3]:,}", reached, f"{max(run.seconds for run, _ in runs):.1f} s")


def against_evolution(bench: Bench) -> None:
    heading(
        "size-pipes within 45 s",
        "network",
        "method",
        "cost",
        "over the best known",
        "holds in plain EPANET",
        "solves",
        "time",
        "memory",
    )
    for name in ("Balerma", "MOD", "PES") if bench.data else ():
        methods: dict[str, tuple[object, ...]] = {"gradient": ()}
        for seed in bench.seeds if name != "PES" else ():
            methods[f"evolution, seed {seed}"] = ("--method", "evolution", "--generations", 10**6, "--seed", seed)
        for method, options in methods.items():
            run, holds = _design(bench, name, "--time-limit", 45, *options)
            cost = run.summary["cost"]
            row(
                name,
                method,
                f"{cost:,.0f}",
                f"{100 * (cost / PROBLEMS[name][3] - 1):+.2f} %",
                "yes" if holds else "no",
                *run.cost,
            )


def leakage(bench: Bench) -> None:
    heading("size-pipes for least leakage on KL, 24 h", "saved", "cost", "solves", "time", "memory")
    model = (plain_epanet.installed("KL"), "--pattern", SAMPLES / "day_pattern.csv", "--leak-coefficient", 2e-9)
    run = tool(bench, "size-pipes", *model, "--catalog", SAMPLES / "pipe_prices.csv", "--objective", "leakage")
    row(f"{run.saved_percent:.1f} %", f"{run.summary['cost']:,.0f}", *run.cost)
