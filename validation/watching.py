"""How often watch-leaks finds a leak, and raises one that is not there, in six weeks of several networks."""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pressure_tool
from tests import twins
from tests.leak_trials import metres_between
from tests.logged_life import START, TOWN, Leak, Life, day_of, logged
from tests.plain_epanet import installed
from validation.hard_year import NEAR_M

DAYS = 42
ONSET_DAYS = (16.0, 25.0, 33.0)  # and up to a day later
GROWTH_DAYS = (0.0, 0.0, 5.0)
LONGEST_DELAY_DAYS = 7
HOT_WEEKEND = (19, 20)
NET3 = replace(twins.NET3, meters=("10", "335"))
KY4 = twins.Site(
    installed("ky4"),
    loggers=tuple(f"J-{number}" for number in range(20, 920, 45)),
    meters=("~@Pump-1", "~@Pump-2"),
    tanks=("T-1", "T-2", "T-3", "T-4"),
)
# With the least and the greatest leak, in L/s.
SITES = {
    "L-TOWN, 33 loggers": (twins.L_TOWN, 2, 6),
    "L-TOWN, 5 loggers": (replace(twins.L_TOWN, loggers=twins.L_TOWN.loggers[3::7]), 2, 6),
    "Jowitt and Xu, 8 loggers": (TOWN, 3, 8),
    "ky4, 20 loggers": (KY4, 2, 6),
    "Net3, 20 loggers": (NET3, 15, 40),
}


class Outcome(NamedTuple):
    misses_m: list[float]  # of each leak that is detected
    delays_days: list[float]
    searched: int  # of those, how many lie in their search area
    false_events: int
    other_reports: int  # faults and changes, of which there are none


def watched(name: str, seed: int, has_leaks: bool, false_alarms: float) -> Outcome:
    site, least_lps, most_lps = SITES[name]
    random = np.random.default_rng([seed, 42])
    pipes = twins.pipes_of(site.path)
    as_modelled = twins.run(replace(site, hours=24))
    consumers = [node for node in as_modelled.junctions if as_modelled.demand[node].max() > 0]
    leaks = tuple(
        Leak(node, day + random.random(), random.uniform(least_lps, most_lps), growth)
        for node, day, growth in zip(
            random.choice(consumers, 3, replace=False).tolist(), ONSET_DAYS, GROWTH_DAYS, strict=True
        )
        if has_leaks
    )
    with tempfile.TemporaryDirectory() as folder:
        life = Life(days=DAYS, leaks=leaks, hot_days=HOT_WEEKEND)
        readings = logged(site, life, seed).write(Path(folder) / "readings.csv")
        summary = pressure_tool.watch_leaks(
            site.path, readings=readings, model_start=START.isoformat(), false_alarms=false_alarms
        ).summary

    events = list(summary["events"])
    misses_m, delays_days, searched = [], [], 0
    for leak in leaks:
        in_time = [event for event in events if 0 <= day_of(event["detected"]) - leak.day <= LONGEST_DELAY_DAYS]
        if in_time:
            miss_m, number = min(
                (metres_between(site.path, each["node"], leak.node), each["event"]) for each in in_time
            )
            event = summary["events"][number - 1]
            events.remove(event)
            misses_m.append(miss_m)
            delays_days.append(day_of(event["detected"]) - leak.day)
            searched += any(leak.node in pipes[pipe]["ends"] for pipe in event["search_area"])
    others = len(summary["sensor_faults"]) + len(summary["other_changes"])
    return Outcome(misses_m, delays_days, searched, len(events), others)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.watching", description=__doc__)
    parser.add_argument("--lives", type=int, default=10, help="with leaks, and as many without")
    parser.add_argument("--false-alarms", type=float, default=1.0)
    parser.add_argument("--networks", type=int, default=len(SITES), help="only the first so many")
    arguments = parser.parse_args()

    print(
        f"| network | detected | within {NEAR_M} m | in the search area | median delay | false events | "
        "without leaks: events | other reports |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name in list(SITES)[: arguments.networks]:
        seeds = range(100, 100 + arguments.lives)
        tasks = [(name, seed, has_leaks, arguments.false_alarms) for has_leaks, seed in product((True, False), seeds)]
        with ProcessPoolExecutor() as pool:
            outcomes = list(pool.map(watched, *zip(*tasks, strict=True)))
        leaking, sound = outcomes[: len(seeds)], outcomes[len(seeds) :]
        misses_m = np.array([miss for each in leaking for miss in each.misses_m])
        cells = [
            f"{len(misses_m)} of {len(ONSET_DAYS) * len(seeds)}",
            np.count_nonzero(misses_m <= NEAR_M),
            sum(each.searched for each in leaking),
            f"{np.median([delay for each in leaking for delay in each.delays_days]):.1f} days",
            sum(each.false_events for each in leaking),
            sum(each.false_events for each in sound),
            sum(each.other_reports for each in outcomes),
        ]
        print(f"| {name} | {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
