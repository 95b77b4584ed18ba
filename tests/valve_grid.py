"""Valves by brute force in plain EPANET: every set of pipes, with settings on a grid. No code of the product's.

The rules are the manual's. A junction leaks C · (half the length of its pipes) · p^1.18. It keeps 20 m, or its own
lowest pressure if that was lower. Consumers lose at most 0.5 %, and a reservoir that receives water 5 %. A tank does
not empty, and ends no more than 5 % of its range lower. A valve stands at its pipe's upstream end, unless that is a
reservoir or lies over 20 m higher than the other end.
"""

import ctypes
import os
from dataclasses import dataclass
from itertools import chain, combinations, product

import numpy as np

from tests import plain_epanet
from tests.plain_epanet import LIBRARY

LEAK_COEFFICIENT = 1e-8
LEAK_EXPONENT = 1.18
MINIMUM_M = 20.0
TANK_TOLERANCE = 0.05
DEMAND_TOLERANCE = 0.005
EXPORT_TOLERANCE = 0.05
EMPTY_SHARE = 0.01  # of a tank's range
NO_WORSE_M = 0.001  # for the solver's noise, at a junction that was short already

FIRST_POINTS = 3  # for each valve: shut, half way and wide open
COARSE_SPACINGS_M = (10, 3)  # for every set
FINALISTS = 5
FINE_SPACINGS_M = (1, 0.3, 0.1, 0.03, 0.01, 0.003)
LEAST_GAIN_M3_PER_DAY = 0.002

EN_NOSAVE = 0
EN_NODECOUNT = 0
EN_INITSETTING = 5
EN_DEMAND = 9
EN_HEAD = 10
EN_DEMANDFLOW = 31
EN_NEGATIVE_PRESSURES = 6  # a warning


@dataclass(frozen=True)
class Valve:
    pipe: str
    upstream: str
    downstream: str
    at_far_end: bool
    elevation_m: float


@dataclass(frozen=True)
class GridPoint:
    valves: tuple
    heads_m: np.ndarray  # at the outlets
    leakage_m3_per_day: float  # infinite if it breaks a limit

    def __str__(self):
        settings = ", ".join(f"{v.pipe} at {head:.2f} m" for v, head in zip(self.valves, self.heads_m, strict=True))
        return f"{self.leakage_m3_per_day:.2f} m³/day with {settings}"


def leakage_of(point):
    return point.leakage_m3_per_day


def rows(text, section):
    body = text.partition(f"[{section}]")[2].partition("[")[0]
    words = (line.partition(";")[0].split() for line in body.splitlines())
    return [row for row in words if row]


class Town:
    """An .inp text in L/s or gpm, with its junctions before its reservoirs, to which the leakage is added."""

    def __init__(self, text, folder):
        self.path = folder / "grid.inp"
        is_us = "GPM" in text.upper()
        self.metre = 0.3048 if is_us else 1.0  # the file's unit of length
        self.pressure_unit_m = 0.3048 / 0.4333 if is_us else 1.0
        self.flow_unit_m3_s = 6.30902e-5 if is_us else 1e-3

        self.junctions = [row[0] for row in rows(text, "JUNCTIONS")]
        self.reservoirs = [row[0] for row in rows(text, "RESERVOIRS")]
        self.tanks = {row[0]: [float(word) * self.metre for word in row[3:5]] for row in rows(text, "TANKS")}
        self.pipes = {row[0]: row for row in rows(text, "PIPES")}
        self.devices = rows(text, "PUMPS") + rows(text, "VALVES")
        nodes = rows(text, "JUNCTIONS") + rows(text, "RESERVOIRS") + rows(text, "TANKS")
        self.elevation_m = {row[0]: float(row[1]) * self.metre for row in nodes}

        self.leak_per_m = np.array([LEAK_COEFFICIENT * self._length_at(node) / 2 for node in self.junctions])
        self.text = text.replace("[END]", self._leakage_sections() + "[END]")
        self.path.write_text(self.text)

        self.before = plain_epanet.solve(self.path)
        self.highest_head_m = max(head.max() for head in self.before.head.values())
        self.ground_m = np.array([self.elevation_m[node] for node in self.junctions])
        self.least_delivered = self._least_delivered()
        self.floor_m = np.array([min(MINIMUM_M, self.before.lowest([node]) - NO_WORSE_M) for node in self.junctions])

    def _least_delivered(self):
        """To the consumers together, then to each reservoir. One that gives more than it takes is owed nothing."""
        before = self.before
        consumed = before.weight @ sum(before.demand[node] for node in self.junctions)
        least = [(1 - DEMAND_TOLERANCE) * consumed]
        for reservoir in self.reservoirs:
            signs = {pipe: (row[2] == reservoir) - (row[1] == reservoir) for pipe, row in self.pipes.items()}
            taken = sum(sign * before.weight @ before.flow[pipe] for pipe, sign in signs.items())
            least.append((1 - EXPORT_TOLERANCE) * taken if taken > 0 else -np.inf)
        return np.array(least)

    def _length_at(self, node):
        return sum(float(row[3]) * self.metre for row in self.pipes.values() if node in row[1:3])

    def _leakage_sections(self):
        emitters = self.leak_per_m * self.pressure_unit_m**LEAK_EXPONENT / self.flow_unit_m3_s
        lines = ["[EMITTERS]", *(f"{node} {value}" for node, value in zip(self.junctions, emitters, strict=True))]
        lines += [
            "[OPTIONS]",
            f"EMITTER EXPONENT {LEAK_EXPONENT}",
            "BACKFLOW ALLOWED NO",
            "ACCURACY 0.00001",
            "TRIALS 200",
        ]
        lines += ["DEMAND MODEL PDA", "MINIMUM PRESSURE 0", f"REQUIRED PRESSURE {MINIMUM_M / self.pressure_unit_m}"]
        return "\n".join([*lines, "[REPORT]", "STATUS NO", "MESSAGES NO", ""])

    def both_ways(self, pipe):
        """A valve that faces the present flow, and one that faces against it."""
        start, end = self.pipes[pipe][1:3]
        if self.before.weight @ self.before.flow[pipe] < 0:
            start, end = end, start
        return self._valve(pipe, start, end), self._valve(pipe, end, start)

    def _valve(self, pipe, upstream, downstream):
        fall_m = self.elevation_m[upstream] - self.elevation_m[downstream]
        at_far_end = upstream in self.reservoirs or fall_m > MINIMUM_M
        return Valve(pipe, upstream, downstream, at_far_end, self.elevation_m[downstream if at_far_end else upstream])

    def is_supplied_with(self, valves):
        """Whether water has a way to every junction."""
        ways = {(row[1], row[2], pipe) for pipe, row in self.pipes.items()}
        ways |= {(end, start, pipe) for start, end, pipe in ways}
        ways -= {(valve.downstream, valve.upstream, valve.pipe) for valve in valves}
        ways |= {(row[1], row[2], row[0]) for row in self.devices}
        reached = {*self.reservoirs, *self.tanks}
        while further := {end for start, end, _ in ways if start in reached} - reached:
            reached |= further
        return reached >= set(self.junctions)

    def text_with(self, valves):
        """Each valve lies between two new junctions. Its pipe is on one side, and a short stub on the other."""
        junctions, pipes, prvs = [], dict(self.pipes), []
        for valve in valves:
            inlet, outlet, stub = f"in{valve.pipe}", f"out{valve.pipe}", f"stub{valve.pipe}"
            length, diameter, roughness = self.pipes[valve.pipe][3:6]
            before, after = [valve.upstream, inlet], [outlet, valve.downstream]
            pipe_ends, stub_ends = (before, after) if valve.at_far_end else (after, before)
            junctions += [f"{node} {valve.elevation_m / self.metre} 0" for node in (inlet, outlet)]
            pipes[valve.pipe] = [valve.pipe, *pipe_ends, length, diameter, roughness]
            pipes[stub] = [stub, *stub_ends, "0.1", diameter, roughness]
            prvs.append(f"prv{valve.pipe} {inlet} {outlet} {diameter} PRV 0")

        nodes, _, rest = self.text.partition("[PIPES]")
        nodes = nodes.replace("[RESERVOIRS]", "\n".join([*junctions, "[RESERVOIRS]"]))
        links = ["[PIPES]", *(" ".join(row) for row in pipes.values()), "[VALVES]", *prvs]
        return nodes + "\n".join(links) + "\n" + rest[rest.index("[") :]


class OpenProject:
    """A town with one set of valves, held open in EPANET to be solved for many settings."""

    def __init__(self, town, valves):
        self.town = town
        self.valves = valves
        self.solved = {}

        town.path.unlink()  # a new file is much quicker to write than an old one to overwrite
        town.path.write_text(town.text_with(valves))
        self.handle = ctypes.c_void_p()
        LIBRARY.EN_createproject(ctypes.byref(self.handle))
        assert LIBRARY.EN_open(self.handle, os.fsencode(town.path), os.fsencode(os.devnull), b"") == 0
        assert LIBRARY.EN_openH(self.handle) == 0

        self.links = [self._get("getlinkindex", f"prv{valve.pipe}".encode()) for valve in valves]
        self.outlets = [self._get("getnodeindex", f"out{valve.pipe}".encode()) - 1 for valve in valves]
        self.reservoirs = [self._get("getnodeindex", name.encode()) - 1 for name in town.reservoirs]
        self.tanks = {name: self._get("getnodeindex", name.encode()) - 1 for name in town.tanks}
        self.heads = (ctypes.c_double * self._get("getcount", EN_NODECOUNT))()
        self.demands = (ctypes.c_double * len(self.heads))()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        LIBRARY.EN_closeH(self.handle)
        LIBRARY.EN_deleteproject(self.handle)

    def _get(self, name, argument):
        value = ctypes.c_int()
        assert getattr(LIBRARY, f"EN_{name}")(self.handle, argument, ctypes.byref(value)) == 0
        return value.value

    def best_of(self, axes):
        """Of all the combinations of one head from each axis."""
        points = []
        for heads_m in product(*axes):
            if heads_m not in self.solved:
                self.solved[heads_m] = self._judged(heads_m)
            points.append(self.solved[heads_m])
        return min(points, key=leakage_of)

    def _judged(self, heads_m):
        town = self.town
        for link, valve, head in zip(self.links, self.valves, heads_m, strict=True):
            setting = max(head - valve.elevation_m, 0.0) / town.pressure_unit_m
            LIBRARY.EN_setlinkvalue(self.handle, link, EN_INITSETTING, ctypes.c_double(setting))

        head_m, delivered, seconds = self._run()
        pressure_m = head_m[:, : len(town.junctions)] - town.ground_m
        if not len(seconds) or (pressure_m < town.floor_m).any() or not self._tanks_hold(head_m):
            return GridPoint(self.valves, heads_m, np.inf)

        share = seconds / seconds.sum() if len(seconds) > 1 else np.ones(1)
        if (share @ delivered < town.least_delivered).any():
            return GridPoint(self.valves, heads_m, np.inf)

        leakage = 86400 * share @ np.maximum(pressure_m, 0.0) ** LEAK_EXPONENT @ town.leak_per_m
        # An idle valve is noted at the head where it would begin to act, so that a grid around it shows that.
        outlet_m = head_m[:, self.outlets]
        return GridPoint(self.valves, np.clip(heads_m, outlet_m.min(axis=0), outlet_m.max(axis=0)), leakage)

    def _run(self):
        """Heads by step and node; what consumers and reservoirs get; the steps' lengths. No steps without convergence."""
        heads, delivered, seconds = [], [], []
        clock, step = ctypes.c_long(), ctypes.c_long(1)
        LIBRARY.EN_initH(self.handle, EN_NOSAVE)
        while step.value:
            if LIBRARY.EN_runH(self.handle, ctypes.byref(clock)) not in (0, EN_NEGATIVE_PRESSURES):
                heads, delivered, seconds = [], [], []
                break
            LIBRARY.EN_getnodevalues(self.handle, EN_HEAD, self.heads)
            LIBRARY.EN_getnodevalues(self.handle, EN_DEMANDFLOW, self.demands)
            LIBRARY.EN_nextH(self.handle, ctypes.byref(step))
            heads.append(bytes(self.heads))
            consumed = sum(self.demands[: len(self.town.junctions)])
            LIBRARY.EN_getnodevalues(self.handle, EN_DEMAND, self.demands)
            delivered.append([consumed, *(self.demands[node] for node in self.reservoirs)])
            seconds.append(step.value)
        head_m = np.frombuffer(b"".join(heads)).reshape(-1, len(self.heads)) * self.town.metre
        return head_m, np.array(delivered) * self.town.flow_unit_m3_s, np.array(seconds)

    def _tanks_hold(self, head_m):
        for name, (bottom, top) in self.town.tanks.items():
            level_m = head_m[:, self.tanks[name]] - self.town.elevation_m[name]
            ends_low = level_m[-1] < self.town.before.pressure[name][-1] - TANK_TOLERANCE * (top - bottom)
            if ends_low or level_m.min() < bottom + EMPTY_SHARE * (top - bottom):
                return False
        return True

    def best_on_first_grid(self):
        """From a head too low to serve the next junction, to one above all in the town."""
        town = self.town
        lowest_m = [town.elevation_m[valve.downstream] + MINIMUM_M - 1 for valve in self.valves]
        return self.best_of(np.linspace(lowest_m, town.highest_head_m + 1, FIRST_POINTS).T.tolist())

    def refined(self, point, spacings_m, reach):
        """Lays ever finer grids, of `reach` points each way, around the best point. Each follows it while it gains."""
        for spacing_m in spacings_m:
            before = np.inf
            while point.leakage_m3_per_day < before - LEAST_GAIN_M3_PER_DAY:
                before = point.leakage_m3_per_day
                axes = np.add.outer(point.heads_m, spacing_m * np.arange(-reach, reach + 1))
                point = min(point, self.best_of(axes.round(4).tolist()), key=leakage_of)
        return point


def best_of_every_set(town, count, pipes=None):
    """The feasible grid point with least leakage, over all sets of `count` pipes and both ways for each valve to face.

    A valve may stand wide open.
    """
    pipe_sets = combinations(pipes or town.pipes, count)
    valve_sets = chain.from_iterable(product(*map(town.both_ways, pipe_set)) for pipe_set in pipe_sets)
    finalists = _best_sets(town, filter(town.is_supplied_with, valve_sets))

    points = []
    for point in finalists:
        with OpenProject(town, point.valves) as project:
            points.append(project.refined(point, FINE_SPACINGS_M, reach=2))
    return min(points, key=leakage_of)


def _best_sets(town, sets):
    points = []
    for valves in sets:
        with OpenProject(town, valves) as project:
            points.append(project.refined(project.best_on_first_grid(), COARSE_SPACINGS_M, reach=1))
    return sorted(points, key=leakage_of)[:FINALISTS]
