"""Seeded small towns with pumps, tanks, exports and parallel PRVs, each sound before any design.

The seed picks the kind of supply in turn, so that any `len(KINDS)` seeds in a row have them all.
"""

import random
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from math import dist, pi, sqrt
from pathlib import Path

from tests.long_replay import replay

LEAK_COEFFICIENT = 5e-9  # a town is sound with this much leakage, and with none
LEAK_EXPONENT = 1.18
SOUND_PRESSURE_M = 22.0
MOST_DRAWS = 50

DAY = (0.5, 0.4, 0.4, 0.4, 0.5, 0.7, 1.2, 1.6, 1.5, 1.3, 1.1, 1.1, 1.1, 1, 1, 1, 1.1, 1.3, 1.5, 1.4, 1.2, 1, 0.8, 0.6)
WEEK = (1, 1, 1, 1, 1, 1.2, 0.8)
TARIFF = (0.5,) * 7 + (1.2,) * 16 + (0.5,)
BLOCK_M = 400
TANK_DEPTH_M = 6

SECTIONS = (
    *("TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "CURVES", "CONTROLS", "RULES"),
    *("ENERGY", "PATTERNS", "TIMES", "OPTIONS", "COORDINATES"),
)


@dataclass(frozen=True)
class PumpedTown:
    text: str
    features: frozenset  # its kind, and any of: parallel PRVs, export, one instant, weekly, US units


@dataclass(frozen=True)
class Units:
    """The file's units in one m, mm, L/s and m of pressure."""

    name: str
    length: float = 1
    diameter: float = 1
    flow: float = 1
    pressure: float = 1


SI = Units("LPS")
US = Units("GPM", length=1 / 0.3048, diameter=1 / 25.4, flow=15.8503, pressure=0.4333 / 0.3048)


class Draft:
    """A town being drawn. Its methods take m, mm and L/s."""

    def __init__(self, rng, units):
        self.rng = rng
        self.units = units
        self.sections = defaultdict(list)
        self.place = {}
        self.pipe_m_at = {}  # by junction
        self.demand_lps = 0.0
        self.streets = []
        self.head_m = rng.uniform(75, 95)  # about which the town is supplied

    def add(self, section, *words):
        self.sections[section].append(" ".join(f"{w:.6g}" if isinstance(w, float) else str(w) for w in words))

    def node(self, section, name, place, *words):
        self.place[name] = place
        self.add(section, name, *words)
        self.add("COORDINATES", name, *(round(along * self.units.length) for along in place))
        return name

    def beside(self, node, east, north):
        x, y = self.place[node]
        return x + east * BLOCK_M, y + north * BLOCK_M

    def junction(self, name, place, elevation_m, demand_lps=0.0):
        self.demand_lps += demand_lps
        self.pipe_m_at[name] = 0.0
        return self.node("JUNCTIONS", name, place, elevation_m * self.units.length, demand_lps * self.units.flow)

    def reservoir(self, name, place, head_m):
        return self.node("RESERVOIRS", name, place, head_m * self.units.length)

    def tank(self, name, place, bottom_m, volume_m3):
        diameter_m = sqrt(4 * volume_m3 / (pi * TANK_DEPTH_M))
        sizes_m = (bottom_m, self.rng.uniform(3, 5), 0, TANK_DEPTH_M, diameter_m)
        return self.node("TANKS", name, place, *(size * self.units.length for size in sizes_m), 0)

    def pipe(self, name, start, end, diameter_mm, status="Open"):
        length_m = dist(self.place[start], self.place[end]) * self.rng.uniform(1, 1.3)
        for node in {start, end} & self.pipe_m_at.keys():
            self.pipe_m_at[node] += length_m
        sizes = (length_m * self.units.length, diameter_mm * self.units.diameter, self.rng.choice((110, 120, 130)))
        self.add("PIPES", name, start, end, *sizes, 0, status)

    def pump(self, name, start, end, flow_lps, lift_m):
        self.add("PUMPS", name, start, end, "HEAD", f"{name}_curve")
        self.add("CURVES", f"{name}_curve", flow_lps * self.units.flow, lift_m * self.units.length)

    def pattern(self, name, factors):
        for first in range(0, len(factors), 12):
            self.add("PATTERNS", name, *factors[first : first + 12])

    def days_of_demand_m3(self, least, most):
        return self.demand_lps * 86.4 * self.rng.uniform(least, most)

    def text(self, *more):
        parts = [[f"[{name}]", *self.sections[name], ""] for name in SECTIONS if self.sections[name]]
        return "\n".join([*(line for part in parts for line in part), *more, "[END]", ""])

    def leaky_text(self):
        per_m = LEAK_COEFFICIENT * 1000 * self.units.flow / self.units.pressure**LEAK_EXPONENT
        emitters = [f"{node} {per_m * length_m / 2}" for node, length_m in self.pipe_m_at.items()]
        return self.text("[EMITTERS]", *emitters, "[OPTIONS]", f"Emitter Exponent {LEAK_EXPONENT}")


def _streets(town):
    """Two rows of junctions from west to east: a main, side streets off it, and some loops."""
    rng = town.rng
    for index in range(rng.randint(8, 10)):
        column, row = divmod(index, 2)
        place = (BLOCK_M * (column + rng.uniform(-0.2, 0.2)), BLOCK_M * (row + rng.uniform(-0.2, 0.2)))
        name = town.junction(f"J{index}", place, rng.uniform(10, 40), rng.uniform(0.5, 3))
        town.streets.append(name)
        if row:
            town.pipe(f"SIDE{column}", f"J{index - 1}", name, rng.choice((100, 150)))
        if column and not row:
            town.pipe(f"MAIN{column}", f"J{index - 2}", name, rng.choice((200, 250)))
        if column and row and rng.random() < 0.4:
            town.pipe(f"LOOP{column}", f"J{index - 2}", name, 100)


def _east_end(town):
    return town.streets[::2][-1]


def _low_zone(town):
    """Two PRVs, set a little apart, feed the two ends of a street in the valley."""
    rng = town.rng
    outlet_head_m = rng.uniform(40, 55)
    for index, feeder in enumerate(("J2", "J4")):
        ground_m = rng.uniform(0, 8)
        name = town.junction(f"LOW{index}", town.beside(feeder, 0, -1), ground_m, rng.uniform(1, 3))
        setting_m = outlet_head_m - ground_m - index * rng.uniform(0.1, 1)
        town.add(
            "VALVES", f"PRV{index}", feeder, name, 100 * town.units.diameter, "PRV", setting_m * town.units.pressure, 0
        )
    valley = town.junction("LOW2", town.beside("J2", 0.5, -2), rng.uniform(0, 8), rng.uniform(1, 3))
    town.pipe("VALLEY0", "LOW0", valley, 100)
    town.pipe("VALLEY1", "LOW1", valley, 100)


def _export(town):
    feeder = town.rng.choice(town.streets[3::2])
    neighbour = town.reservoir("NEIGHBOUR", town.beside(feeder, 0.5, 3), town.head_m - town.rng.uniform(10, 25))
    town.pipe("EXPORT", feeder, neighbour, 80, town.rng.choice(("CV", "Open")))
    town.demand_lps += 4  # about what it takes


def _gravity(town, above_m=0.0):
    source = town.reservoir("SOURCE", town.beside("J0", -3, 0), town.head_m + above_m)
    town.pipe("TRUNK", source, "J0", 250)


def _floating_tank(town, name="T", at=None, days=(0.5, 1.5)):
    at = at or _east_end(town)
    tank = town.tank(name, town.beside(at, 0.5, 0.5), town.head_m - TANK_DEPTH_M, town.days_of_demand_m3(*days))
    town.pipe(f"RISER_{name}", at, tank, 200)


def _well(town, times_demand):
    well_m = town.rng.uniform(-20, 10)
    well = town.reservoir("WELL", town.beside("J0", -2.2, 0), well_m)
    works = town.junction("WORKS", town.beside("J0", -2, 0), 10.0)
    town.pump("PUMP", well, works, town.demand_lps * times_demand, town.head_m + 5 - well_m)
    town.pipe("TRUNK", works, "J0", 250)


def _level_controls(town, pump="PUMP", tank="T"):
    town.add("CONTROLS", f"LINK {pump} OPEN IF NODE {tank} BELOW", town.rng.uniform(1.5, 3) * town.units.length)
    town.add("CONTROLS", f"LINK {pump} CLOSED IF NODE {tank} ABOVE", town.rng.uniform(5, 5.7) * town.units.length)


def level_controls(town):
    _floating_tank(town)
    _well(town, town.rng.uniform(1.5, 2.2))
    _level_controls(town)


def rules(town):
    _floating_tank(town)
    _well(town, town.rng.uniform(1.5, 2.2))
    for name, side, level_m, status in (("start", "BELOW", 2.5, "OPEN"), ("stop", "ABOVE", 5.4, "CLOSED")):
        town.add("RULES", f"RULE {name}\nIF TANK T LEVEL {side}", level_m * town.units.length)
        town.add("RULES", f"THEN PUMP PUMP STATUS IS {status}")


def timers(town):
    """The pump rests through the evening. Only its curve keeps the tank in balance."""
    _floating_tank(town, days=(1, 2))
    _well(town, town.rng.uniform(1.4, 1.8))
    town.add("CONTROLS", "LINK PUMP CLOSED AT CLOCKTIME 4 PM")
    town.add("CONTROLS", "LINK PUMP OPEN AT CLOCKTIME 10 PM")


def gravity_and_floating_tank(town):
    _gravity(town, above_m=town.rng.uniform(0, 2))
    _floating_tank(town, days=(1, 8))


def tank_filled_one_way(town):
    rng = town.rng
    _gravity(town)
    bottom_m = town.head_m - rng.uniform(15, 25)
    tank = town.tank("T", town.beside(_east_end(town), 3, 0), bottom_m, rng.uniform(500, 6000))
    village = town.junction("VILLAGE", town.beside(tank, 2, 0), bottom_m - rng.uniform(28, 45), rng.uniform(3, 5))
    town.pipe("FILL", _east_end(town), tank, 80, "CV")
    town.pipe("OUT", tank, village, 150)


def two_tanks(town):
    """A booster lifts from the town to a hill with a tank of its own."""
    rng = town.rng
    hill_lps = rng.uniform(2, 4)
    lift_m = rng.uniform(25, 40)
    hill = town.junction("HILL", town.beside("J5", 0, 1), town.head_m + lift_m - rng.uniform(35, 50), hill_lps)
    tank = town.tank("T2", town.beside(hill, 0, 2), town.head_m + lift_m - TANK_DEPTH_M, hill_lps * 86.4)
    town.pump("BOOSTER", "J5", hill, 2 * hill_lps, lift_m + 3)
    town.pipe("RISER_T2", hill, tank, 150)
    _level_controls(town, "BOOSTER", tank)
    level_controls(town)


def gravity_and_export(town):
    _gravity(town)


def gravity_and_borehole(town):
    """The pump is never switched: it gives more as the town's head falls."""
    rng = town.rng
    _gravity(town)
    aquifer_m = -rng.uniform(40, 120)
    aquifer = town.reservoir("AQUIFER", town.beside(_east_end(town), 1.2, 0), aquifer_m)
    works = town.junction("WORKS", town.beside(_east_end(town), 1, 0), 30.0)
    town.pump("PUMP", aquifer, works, town.demand_lps * rng.uniform(0.2, 0.4), town.head_m - aquifer_m)
    town.pipe("RISING", works, _east_end(town), 150)
    town.add("ENERGY", "Global Efficiency 70\nGlobal Pattern tariff\nGlobal Price", rng.uniform(0.1, 0.3))
    town.pattern("tariff", TARIFF)


KINDS = (
    level_controls,
    tank_filled_one_way,
    gravity_and_borehole,
    rules,
    gravity_and_export,
    two_tanks,
    gravity_and_floating_tank,
    timers,
)
CHANCES = {"parallel PRVs": 0.35, "export": 0.2, "one instant": 0.35, "weekly": 0.2, "US units": 0.2}


def pumped_town(seed):
    """8 to 15 junctions. For four weeks all customers keep 22 m, no tank empties and plain EPANET converges."""
    rng = random.Random(seed)
    kind = KINDS[seed % len(KINDS)]
    features = {kind.__name__, *(name for name, chance in CHANCES.items() if rng.random() < chance)}
    if kind is gravity_and_export:
        features.add("export")
    for _ in range(MOST_DRAWS):
        town = _drawn(rng, kind, features)
        if _is_sound(town.leaky_text()) and _is_sound(town.text()):
            return PumpedTown(town.text(), frozenset(features))
    raise RuntimeError(f"no sound town for seed {seed}")


def _drawn(rng, kind, features):
    town = Draft(rng, US if "US units" in features else SI)
    town.add("TITLE", ", ".join(sorted(features)))
    _streets(town)
    if "parallel PRVs" in features:
        _low_zone(town)
    if "export" in features:
        _export(town)
    kind(town)
    town.pattern("demand", [float(day * hour) for day in (WEEK if "weekly" in features else [1]) for hour in DAY])
    town.add("TIMES", "Duration", "0:00" if "one instant" in features else "24:00")
    town.add("TIMES", "Hydraulic Timestep 1:00\nPattern Timestep 1:00")
    town.add("OPTIONS", f"Units {town.units.name}\nHeadloss H-W\nPattern demand")
    return town


def _is_sound(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "town.inp")
        path.write_text(text)
        run = replay(path)
    serves_all = all(
        not junction.is_ever_cut_off and junction.lowest_m >= (SOUND_PRESSURE_M if junction.has_demand else 0)
        for junction in run.junctions.values()
    )
    return serves_all and not run.unconverged_steps and not any(tank.empties for tank in run.tanks.values())
