"""Seeded towns in which a street loses its supply, each with the same town without the street as its judge."""

from collections import defaultdict
from dataclasses import dataclass
from random import Random

HOURS = 4
CAUSES = ("closed pipe", "closed valve", "timer", "rule", "pump stops", "check valve", "tank empties", "empty tank")
FITTINGS = ("breaker valve", "small inflow", "valve to the town")
LENGTHS_M = (0.1, 1, 1, 20, 200, 1000)
DIAMETERS_MM = (50, 100, 150, 300, 1000)


class Text:
    def __init__(self):
        self.sections = defaultdict(list)

    def add(self, section, *items):
        self.sections[section].append(" ".join(map(str, items)))

    def __str__(self):
        order = ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES")
        names = [*order, *(name for name in self.sections if name not in order)]
        return "".join(f"[{name}]\n" + "".join(f"{line}\n" for line in self.sections[name]) for name in names)


@dataclass
class ShutStreet:
    cause: str
    text: str
    without_street: str
    town: list  # the junctions that keep their supply
    street: list
    dry_hours: tuple  # at which the street is certain to be cut off
    wet_hours: tuple  # at which its first junction is certain to be supplied


def shut_street(seed, demand_model="DDA", fitting=None):
    random = Random(seed)
    model = Text()
    town = _add_town(model, random, demand_model)
    without_street = str(model)
    street = _add_street(model, random)
    cause = CAUSES[seed % len(CAUSES)]
    dry_hours, wet_hours = _add_feed(model, random, cause, random.choice(town))
    _add_idle_links(model, random, town, street)
    if fitting:
        _add_fitting(model, random, fitting, town, street)
    return ShutStreet(cause, str(model), without_street, town, street, dry_hours, wet_hours)


def _add_town(model, random, demand_model):
    """It stores no water, so its heads at any hour do not depend on what the street took before."""
    town = [f"A{number}" for number in range(random.randint(1, 5))]
    model.add("RESERVOIRS", "R", 70)
    for number, name in enumerate(town):
        model.add("JUNCTIONS", name, random.randint(0, 20), random.choice((0, 0.1, 1, 5)), "DAY")
        model.add("PIPES", f"M{number}", random.choice(town[:number] or ["R"]), name, 500, 200, 120)
        if random.random() < 0.3:
            model.add("EMITTERS", name, 0.05)
    if len(town) > 2:
        model.add("PIPES", "RING", town[0], town[-1], 800, 100, 120)
    model.add("PATTERNS", "DAY", 1, 0.4, 1.5, 0.8)
    model.add("CURVES", "LIFT", 10, 20)
    model.add("TIMES", "Duration", HOURS)
    for option in ("Units LPS", "Accuracy 0.00001", f"Demand Model {demand_model}", "Required Pressure 20"):
        model.add("OPTIONS", option)
    return town


def _add_street(model, random):
    street = [f"S{number}" for number in range(random.choice((2, 3, 4, 6, 10, 30)))]
    demands = random.choice(((0,), (0, 0.05), (0, 0.05, 0.5), (0.2, 1)))
    emitter_share = random.choice((0, 0, 0.3, 1))
    device_share = random.choice((0, 0, 0.3))
    at_a_valve = {"S0"}
    for number, name in enumerate(street):
        model.add("JUNCTIONS", name, random.randint(0, 25), random.choice(demands) if number else 0.05, "DAY")
        if random.random() < emitter_share:
            model.add("EMITTERS", name, random.choice((0.001, 0.05)))
        if not number:
            continue
        ends = (random.choice(street[:number]), name)
        kind = random.choice(("CV", "PRV", "TCV", "HEAD")) if random.random() < device_share else "Open"
        if kind == "HEAD":
            model.add("PUMPS", f"P{number}", *ends, "HEAD LIFT")
        elif kind in ("PRV", "TCV") and at_a_valve.isdisjoint(ends):
            model.add("VALVES", f"P{number}", *ends, 100, kind, 25)
            at_a_valve.update(ends)
        else:
            _add_pipe(model, random, f"P{number}", ends, "CV" if kind == "CV" else "Open")
    for number in range(random.randint(0, 3)):
        _add_pipe(model, random, f"L{number}", random.sample(street, 2), "Open")
    return street


def _add_pipe(model, random, name, ends, status):
    model.add("PIPES", name, *ends, random.choice(LENGTHS_M), random.choice(DIAMETERS_MM), 120, 0, status)


def _add_feed(model, random, cause, main):
    """Returns the hours without supply, and those with it."""
    always = tuple(range(HOURS + 1)), ()
    match cause:
        case "closed pipe":
            _add_pipe(model, random, "GATE", (main, "S0"), "Closed")
            return always
        case "closed valve":
            model.add("VALVES", "GATE", main, "S0", 150, random.choice(("PRV", "TCV", "FCV")), 30)
            model.add("STATUS", "GATE", "Closed")
            return always
        case "check valve":
            _add_pipe(model, random, "GATE", ("S0", main), "CV")
            return always
        case "timer" | "pump stops":
            if cause == "timer":
                model.add("PIPES", "GATE", main, "S0", 20, 150, 120)
            else:
                model.add("PUMPS", "GATE", main, "S0", "HEAD LIFT")
            model.add("CONTROLS", "LINK GATE CLOSED AT TIME 1")
            model.add("CONTROLS", "LINK GATE OPEN AT TIME 3")
            return (1, 2), (0, 3, 4)
        case "rule":
            model.add("PIPES", "GATE", main, "S0", 20, 150, 120)
            model.add("RULES", "RULE 1\nIF SYSTEM TIME >= 1.5\nTHEN PIPE GATE STATUS IS CLOSED")
            return (2, 3, 4), (0, 1)
    # The tank holds 20 litres at most, and S0 alone takes 180 in the first hour.
    model.add("TANKS", "T", 50, 0.1 if cause == "tank empties" else 0, 0, 3, 0.5, 0)
    _add_pipe(model, random, "GATE", (main, "S0"), "Closed")
    if random.random() < 0.3:
        model.add("PUMPS", "OUTLET", "T", "S0", "HEAD LIFT")
    else:
        model.add("PIPES", "OUTLET", *random.sample(("T", "S0"), 2), 20, 150, 120)
    return ((2, 3, 4), (0,)) if cause == "tank empties" else always


def _add_idle_links(model, random, town, street):
    """Further links to the town, none of which can feed the street."""
    if random.random() < 0.3:
        _add_pipe(model, random, "SHUT", (random.choice(town), random.choice(street)), "Closed")
    if random.random() < 0.2:
        model.add("PIPES", "RETURN", random.choice(street), random.choice(town), 200, 100, 120, 0, "CV")


def _add_fitting(model, random, fitting, town, street):
    """At a further junction of the street. None of them can supply it."""
    beside = random.choice(street) if fitting == "breaker valve" else "S0"
    street.append("END")
    # S0 alone takes five times the inflow.
    model.add("JUNCTIONS", "END", 10, -0.01 if fitting == "small inflow" else 0.05, "DAY")
    if fitting == "breaker valve":
        model.add("VALVES", "FITTING", beside, "END", 100, "PBV", 2)
    else:
        model.add("PIPES", "SPUR", beside, "END", 20, 100, 120)
    if fitting == "valve to the town":
        model.add("VALVES", "FITTING", "END", town[0], 100, "PRV", 30)
