"""site-pat."""

import csv

import numpy as np
from pymoo.indicators.hv import HV

from benchmarks.measure import SAMPLES, Bench, Measured, heading, row, tool
from tests.plain_epanet import installed


def _front(run: Measured) -> np.ndarray:
    rows = csv.DictReader((run.folder / "front.csv").read_text().splitlines())
    points = [
        (float(each["cost"]), -float(each["net_energy_kwh_per_day"])) for each in rows if each["feasible"] == "true"
    ]
    return np.reshape(points, (-1, 2))


def fronts(bench: Bench) -> None:
    heading(
        "site-pat on KL, 24 h, 14 to 60 m, 6 + 6 devices",
        "method",
        "rows",
        "most energy",
        "hypervolume",
        "solves",
        "time",
        "memory",
    )
    arguments = ("site-pat", installed("KL"), "--pattern", SAMPLES / "day_pattern.csv", "--turbines", 6, "--valves", 6)
    limits = ("--min-pressure", "14m", "--max-pressure", "60m")
    runs = {"gradient": tool(bench, *arguments, *limits)}
    evolution = ("--method", "evolution", "--generations", 10**6, "--time-limit", 20 * runs["gradient"].seconds)
    runs |= {
        f"evolution, seed {seed}": tool(bench, *arguments, *limits, *evolution, "--seed", seed) for seed in bench.seeds
    }
    points = {name: _front(run) for name, run in runs.items()}
    volume = HV(ref_point=np.array([1.1 * np.concatenate(list(points.values()))[:, 0].max(), 0.0]))
    for name, front in points.items():
        share = volume(front) / volume(points["gradient"]) if len(front) else 0.0
        row(name, len(front), f"{-front[:, 1].min(initial=0):.0f} kWh/day", f"{share:.3f}", *runs[name].cost)
