"""watch-leaks and place-sensors."""

import numpy as np

from benchmarks.measure import Bench, heading, row, tool
from tests.logged_life import START, day_of, logged
from tests.logger_trials import falls_m, mean_miss_m
from validation.hard_year import SITE, hard_year, score

FIRST_YEAR_SEED = 11  # the method was developed on lower ones
LEAK_LPS = 3.0
SIGMA_M = 0.02
RANDOM_SETS = 20


def year(bench: Bench) -> None:
    columns = ("bursts found", "growing found", "false or misplaced", "repairs timed", "faults listed")
    heading("watch-leaks, a year", "seed", *columns, "364 days", "memory", "one more night", "state")
    for seed in (FIRST_YEAR_SEED + each for each in bench.seeds):
        life = hard_year(seed)
        readings = logged(SITE, life, seed)
        state = bench.scratch / f"state-{seed}.json"
        options = ("watch-leaks", SITE.path, "--model-start", START.isoformat(), "--state")
        whole = tool(bench, *options, state, "--readings", readings.write(bench.scratch / "year.csv", 0, life.days - 1))
        night = tool(bench, *options, state, "--readings", readings.write(bench.scratch / "night.csv", life.days - 1))

        scored = score(SITE.path, life.leaks, night.summary["events"])
        found = [
            f"{sum(bool(leak.growth_days) == grows for leak in scored.found)} of "
            f"{sum(bool(leak.growth_days) == grows for leak in life.leaks)}"
            for grows in (False, True)
        ]
        repaired = {
            leak: event["repaired"] for leak, event in scored.found.items() if leak.repaired_day < life.days - 1
        }
        timed = sum(at is not None and abs(day_of(at) - leak.repaired_day) < 1 for leak, at in repaired.items())
        listed = {fault["sensor"] for fault in night.summary["sensor_faults"]}
        faulty = {fault.sensor for fault in life.faults}
        row(
            seed,
            *found,
            len(scored.misplaced_or_false),
            f"{timed} of {len(repaired)}",
            f"{len(listed & faulty)} of {len(faulty)}, and {len(listed - faulty)} others",
            f"{whole.seconds:.0f} s",
            f"{whole.peak_mb:.0f} MB",
            f"{night.seconds:.1f} s",
            f"{state.stat().st_size / 1e6:.1f} MB",
        )


def loggers(bench: Bench) -> None:
    def miss_m(names: list[str]) -> float:
        return mean_miss_m(SITE.path, names, LEAK_LPS, SIGMA_M, draws=50)

    count = len(SITE.loggers)
    ours = tool(
        bench,
        "place-sensors",
        SITE.path,
        "--sensors",
        count,
        "--leak-size",
        f"{LEAK_LPS}lps",
        "--pressure-sigma",
        SIGMA_M,
    )
    junctions, _ = falls_m(SITE.path, LEAK_LPS)
    random = np.random.default_rng(0)
    own_m = miss_m(list(SITE.loggers))
    at_random_m = np.mean([miss_m(random.choice(junctions, count, replace=False).tolist()) for _ in range(RANDOM_SETS)])
    ours_m = miss_m([sensor["node"] for sensor in ours.summary["sensors"]])

    heading("place-sensors on L-TOWN", f"{count} loggers", "mean miss", "against BattLeDIM's", "time", "memory")
    row(f"at random, {RANDOM_SETS} sets", f"{at_random_m:.0f} m", f"{at_random_m / own_m - 1:+.1%}", "", "")
    row("BattLeDIM's own", f"{own_m:.0f} m", "", "", "")
    row("place-sensors", f"{ours_m:.0f} m", f"{ours_m / own_m - 1:+.1%}", *ours.cost[1:])
