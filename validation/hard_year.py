"""A synthetic year of L-TOWN that is hard to watch, and how events are scored against its leaks."""

from dataclasses import dataclass

import numpy as np

from tests import twins
from tests.leak_trials import metres_between, pipe_graph
from tests.logged_life import Fault, Leak, Life, day_of

SITE = twins.L_TOWN
NEAR_M = 300
_LEAKS = 23
_FIRST_ONSET_DAY, _LAST_ONSET_DAY = 16, 350
_SOURCES = ("R1", "R2", "T1")


def hard_year(seed: int) -> Life:
    """Half of its leaks grow, for one to three months. Most are repaired, and up to a dozen run at once."""
    random = np.random.default_rng([seed, 23])
    junctions = sorted(set(pipe_graph(SITE.path)) - set(_SOURCES))
    leaks = []
    for number, node in enumerate(random.choice(junctions, _LEAKS, replace=False).tolist()):
        day = random.uniform(_FIRST_ONSET_DAY, _LAST_ONSET_DAY)
        growth_days = random.uniform(30, 90) if number % 2 else 0.0
        repaired_day = day + growth_days + random.uniform(5, 60) if number % 4 != 0 else np.inf
        leaks.append(Leak(node, day, random.uniform(1.0, 6.0 if number % 4 else 3.0), growth_days, repaired_day))

    loggers = random.choice(SITE.loggers, 8, replace=False).tolist()
    days = random.uniform(20, 320, 10).tolist()
    signs = random.choice([-1, 1], 5).tolist()
    faults = [
        Fault(loggers[0], "stuck", days[0], days[0] + 12),
        Fault(loggers[1], "stuck", days[1], days[1] + 2),
        Fault(loggers[2], "silent", days[2], days[2] + 20),
        Fault(loggers[3], "drift", days[3], days[3] + 40, 0.5 * signs[0]),
        Fault(loggers[4], "drift", days[4], days[4] + 90, 0.2 * signs[1]),
        Fault(loggers[5], "jump", days[5], size=0.3 * signs[2]),
        Fault(loggers[6], "jump", days[6], days[6] + 9, 2.0 * signs[3]),
        Fault("p227", "drift", days[7], days[7] + 40, 0.08 * signs[4]),
        Fault("T1", "stuck", days[8], days[8] + 3),
        Fault("PUMP_1", "silent", days[9], days[9] + 4),
    ]
    saturdays = 5 + 7 * random.choice(np.arange(18, 36), 5, replace=False)
    return Life(
        days=365,
        step_s=300,
        leaks=tuple(sorted(leaks, key=lambda leak: leak.day)),
        faults=tuple(faults),
        hot_days=tuple(int(day) for saturday in saturdays for day in (saturday, saturday + 1)),
        roughness_error=0.1,
        demand_error=0.2,
        season=0.12,
        district_scatter=0.1,
        district_day_scatter=0.03,
    )


@dataclass(frozen=True)
class Score:
    """An event finds a leak if it is detected while that runs, and lies near it. Each finds one at most."""

    found: dict[Leak, dict]
    misplaced_or_false: list[dict]


def score(path: object, leaks: tuple[Leak, ...], events: list[dict]) -> Score:
    """The nearest pairs are matched first."""
    pairs = sorted(
        (metres_between(path, event["node"], leak.node), number, index)
        for number, leak in enumerate(leaks)
        for index, event in enumerate(events)
        if leak.day <= day_of(event["detected"]) <= leak.repaired_day + 1
    )
    found: dict[Leak, dict] = {}
    left = dict(enumerate(events))
    for metres, number, index in pairs:
        if metres <= NEAR_M and index in left and leaks[number] not in found:
            found[leaks[number]] = left.pop(index)
    return Score(found, list(left.values()))
