"""Seeded towns of about ten junctions with two or three feeds, small enough for brute force."""

from typing import NamedTuple

import numpy as np

from tests.networks import inp_text

# Four steps of six hours. Nothing is drawn in the first.
DAY_WITH_A_PAUSE = """PATTERN day
[PATTERNS]
day 0 1.3 1 0.7
[TIMES]
DURATION 24
HYDRAULIC TIMESTEP 6
PATTERN TIMESTEP 6
REPORT TIMESTEP 6"""


class FedTown(NamedTuple):
    text: str
    feeds: int  # and as many valves are to be placed
    kind: str


class _Sketch:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.junctions = []
        self.reservoirs = []
        self.pipes = []
        self.more = ""

    def pipe(self, start, end, sizes=(100, 150, 200)):
        self.pipes.append((start, end, self.random.uniform(100, 1400), self.random.choice(sizes)))

    def district(self, prefix, size, elevations, loops):
        random = self.random
        names = [f"{prefix}{k}" for k in range(size)]
        self.junctions += [(name, random.uniform(*elevations), random.uniform(0.5, 3)) for name in names]
        for k in range(1, size):
            self.pipe(names[random.integers(k)], names[k])
        for _ in range(loops):
            self.pipe(*random.choice(names, 2, replace=False))
        return names

    def _like_the_first(self):
        return self.reservoirs[0][1] + self.random.uniform(-0.5, 0.5)

    def source(self, junction):
        name = f"R{len(self.reservoirs)}"
        self.reservoirs.append((name, self.random.uniform(80, 88) if name == "R0" else self._like_the_first()))
        self.pipes.append((name, junction, 300, 250))


def _low_district(sketch, feeds):
    """It hangs on that many mains from the high ground."""
    high = sketch.district("H", 4, (35, 55), loops=0)
    low = sketch.district("L", 4, (5, 25), loops=3 - feeds)
    sketch.source(high[0])
    for start in sketch.random.choice(high, feeds, replace=False):
        sketch.pipe(start, sketch.random.choice(low))
    return high, low


def _reservoirs(sketch, feeds):
    names = sketch.district("J", 8, (10, 55), loops=4 - feeds)
    for junction in sketch.random.choice(names, feeds, replace=False):
        sketch.source(junction)


def _rings(sketch, feeds):
    """One source, and high and low ground at random. Thin pipes leave some towns short of pressure."""
    names = sketch.district("J", 18 - 3 * feeds, (12, 55), loops=3)
    sketch.source(names[0])


def _in_series(sketch, feeds):
    """Below the low district lies a lower one, behind a PRV of the town's own."""
    _, low = _low_district(sketch, feeds)
    lowest = sketch.district("V", 2, (-20, 0), loops=0)
    setting_m = sketch.random.uniform(40, 70)
    sketch.more += f"\n[VALVES]\nOWN {sketch.random.choice(low)} {lowest[0]} 100 PRV {setting_m:.1f} 0"


_KINDS = {"low district": _low_district, "reservoirs": _reservoirs, "rings": _rings, "in series": _in_series}


def fed_town(seed):
    """The kinds take turns, each with two feeds and with three. Half of those with two have a day of demand."""
    sketch = _Sketch(seed)
    feeds = 2 + seed % 2
    kind = list(_KINDS)[seed // 2 % len(_KINDS)]
    if feeds == 2 and seed // 8 % 2:
        sketch.more = DAY_WITH_A_PAUSE
    _KINDS[kind](sketch, feeds)
    return FedTown(inp_text(sketch.junctions, sketch.reservoirs, sketch.pipes, sketch.more), feeds, kind)
