"""calibrate."""

import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas

from benchmarks.measure import Bench, heading, row, tool
from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import PipeSize, ResizePipes, ThrottleLinks
from pressure_tool.network.model import LinkKind
from pressure_tool.network.reader import read_network
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.time_budget import TimeBudget
from tests import plain_epanet, twins

TRAIN_H = 24
TIMES_AS_LONG = 60  # that evolution gets
POPULATIONS = (50, 100, 200)
C_RANGE = (40.0, 170.0)
LOG_LOSS_RANGE = (-3.0, 14.0)
LOGGERS = 50


def real_zone(bench: Bench) -> None:
    if bench.data is None:
        return
    folder = bench.data / "exning"
    heads = pandas.read_csv(folder / "heads.csv", index_col=0).rename(columns=lambda heading: heading.split()[1])
    first_day = bench.scratch / "first_day.csv"
    first_day.write_text("".join((folder / "heads.csv").read_text().splitlines(keepends=True)[: TRAIN_H + 1]))
    options = ("--readings", first_day, "--groups", folder / "pipe_groups.csv", "--train", TRAIN_H)

    heading("calibrate on exning", "method", "squared error", "valves throttled", "solves", "time", "times as long")
    row("as given", f"{_held_out_error(folder / 'model.inp', heads):.2f} m²", "", "", "", "")
    for name, more in (("--throttled 0", ("--throttled", 0)), ("--throttled 1", ("--throttled", 1)), ("calibrate", ())):
        ours = tool(bench, "calibrate", folder / "model.inp", *options, *more, repeats=3)
        error_m2 = _held_out_error(ours.folder / "design.inp", heads)
        row(name, f"{error_m2:.3f} m²", len(ours.summary["throttled"]), *ours.cost[:2], "" if more else 1)
    for size, seed in product(POPULATIONS, bench.seeds):
        _evolution(folder, heads, size, seed, error_m2, ours.seconds)


def _held_out_error(path: Path, heads: pandas.DataFrame) -> float:
    """In plain EPANET."""
    plain = plain_epanet.solve(path)
    return float(np.mean([(plain.head[name] - heads[name])[TRAIN_H:] ** 2 for name in heads]))


def _evolution(
    folder: Path, heads: pandas.DataFrame, size: int, seed: int, wanted_m2: float, our_seconds: float
) -> None:
    """A C for each group and a loss for each valve, from the model's own. It stops at our error on the held-out hours."""
    network, _ = read_network(folder / "model.inp")
    groups = pandas.read_csv(folder / "pipe_groups.csv")
    pipes = np.array([network.link_index[name] for name in groups["pipe"]])
    _, group_of = np.unique(groups["group"], return_inverse=True)
    count = group_of.max() + 1
    valves = [network.link_ids[link] for link in network.links_of_kind(LinkKind.TCV)]
    nodes = [network.node_index[name] for name in heads]
    instants = [Instant(hour * 3600, 3600.0) for hour in range(len(heads))]

    def error_m2(hours: slice) -> float:
        return float(np.mean((solver.solve(instants[hours]).head_m[:, nodes] - heads.to_numpy()[hours]) ** 2))

    def judge(genes: Floats) -> tuple[list[float], float]:
        roughness = np.interp(genes[:count], (0, 1), C_RANGE)[group_of]
        losses = np.exp(np.interp(genes[count:], (0, 1), LOG_LOSS_RANGE))
        sizes = map(PipeSize, network.diameter_m[pipes], roughness)
        solver.apply(
            [
                ResizePipes(dict(zip(groups["pipe"], sizes, strict=True))),
                ThrottleLinks(dict(zip(valves, losses, strict=True))),
            ]
        )
        try:
            fitted_m2 = error_m2(slice(TRAIN_H))
            if fitted_m2 < best["fitted"]:
                best.update(fitted=fitted_m2, held_out=error_m2(slice(TRAIN_H, None)))
        except SolverError:
            return [FAILED], FAILED
        if best["held_out"] <= wanted_m2:
            budget.cancel()
        return [fitted_m2], 0.0

    best = {"fitted": np.inf, "held_out": np.inf}
    own_c = np.bincount(group_of, network.roughness[pipes]) / np.bincount(group_of)
    as_given = np.concatenate([np.interp(own_c, C_RANGE, (0, 1)), np.zeros(len(valves))])
    started = time.monotonic()
    budget = TimeBudget(seed, deadline=started + TIMES_AS_LONG * our_seconds)
    with Solver(Model(network)) as solver:
        solver.be_quick()
        evolve(judge, len(as_given), Population(size, generations=10**6), budget, first=as_given)
        seconds = time.monotonic() - started
        name = f"evolution, {size} members, seed {seed}"
        row(name, f"{best['held_out']:.3f} m²", "", solver.solves, f"{seconds:.0f} s", f"{seconds / our_seconds:.0f}")


def large(bench: Bench) -> None:
    path = plain_epanet.installed("BWSN_Network_2")
    network, _ = read_network(path)
    random = np.random.default_rng(0)
    consumers = np.array(network.node_ids[: network.junction_count])[network.has_demand]
    feeds = [network.link_ids[link] for node in network.reservoir_nodes for link in network.links_at(node)]
    site = twins.Site(
        path,
        loggers=tuple(random.choice(consumers, LOGGERS, replace=False).tolist()),
        meters=tuple(dict.fromkeys([*feeds, *(network.link_ids[pump] for pump in network.pumps)])),
        tanks=tuple(network.node_ids[node] for node in network.tank_nodes),
        hours=24,
    )
    truth = twins.Truth(roughness_factors=twins.drawn_roughness(site, random), offsets_m={site.loggers[0]: 1.5})
    truth = twins.with_a_shut_pipe(site, twins.with_leak_share(site, truth, 0.15), random)
    readings = bench.scratch / "readings.csv"
    readings.write_text(twins.as_csv(site, twins.logged(site, truth, seed=0)))

    run = tool(bench, "calibrate", path, "--readings", readings, "--duration", site.hours)
    summary = run.summary
    listed = [link for each in summary["throttled"] for link in (each["link"], *each["equals"])]
    leakage = summary["design"]["leakage_m3_per_day"] / twins.run(site, truth).leakage_m3_per_day - 1
    heading(
        "calibrate on BWSN Network 2",
        "error before",
        "after",
        "shut pipe listed",
        "loggers named",
        "leakage",
        "solves",
        "time",
        "memory",
    )
    row(
        f"{summary['fit_before']['sound_rmse_m']:.2f} m",
        f"{summary['fit_after']['sound_rmse_m']:.2f} m",
        f"yes, among {len(listed)}" if truth.shut[0] in listed else "no",
        "the right one" if [each["id"] for each in summary["faulty_sensors"]] == [site.loggers[0]] else "not rightly",
        f"{100 * leakage:+.1f} %",
        *run.cost,
    )
