"""The free steps of emergency-connect, and the water that its plans leave to others. Plain EPANET is the judge."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from tests.outage_towns import Town, flow_lps, routes_csv

EVOLUTION = ("--method", "evolution", "--population", 12, "--generations", 6)
each_method = pytest.mark.parametrize("method", [(), EVOLUTION], ids=["gradient", "evolution"])


@pytest.fixture
def plan_for(tool, write):
    """The towns have no coordinates."""

    def call(town, *more, routes=(), code=0):
        if routes:
            more += ("--candidates", write(routes_csv(*routes), "routes.csv"), "--diameters", 100)
        return tool(
            "emergency-connect", write(town.text()), "--outage", "OUT", "--ties", 1, "--no-html", *more, code=code
        )

    return call


def steps(result):
    return [f"{step['action']} {step['link']}" for step in result.summary["steps"]]


def new_ties(result):
    return [(tie["from"], tie["to"]) for tie in result.summary["ties"] if tie["new"]]


def closed(*links):
    return "[STATUS]\n" + "".join(f"{link} Closed\n" for link in links)


def test_the_pump_that_waited_for_the_tank_is_started(tool):
    case = Path(__file__).parent / "cases" / "tank_out_pump_idle.inp"
    result = tool("emergency-connect", case, "--leak-coefficient", 5e-9, "--outage", "T")
    assert steps(result) == ["start PUMP"]
    assert (result.summary["ties"], result.summary["cost"]) == ([], 0)
    assert result.table("switching")[0]["link"] == "PUMP"
    assert "Pumps to start" in result.out
    assert "Pumps to start" in (result.folder / "report.html").read_text()

    plain = result.replayed(20)
    assert not plain.flow["RISER"].any()
    kwh = 24 * plain.weight @ (9.81 * plain.flow["PUMP"] * (plain.head["A"] - 10) / 0.75)
    assert result.summary["answer"].startswith("With T out, start PUMP.")
    assert f"Pumping rises by {kwh:.0f} kWh a day" in result.summary["answer"]


# The tank OUT feeds the town. The pump could too: it lifts 10 L/s by 40 m, and nothing by 53.3 m.
PUMPED = Town(
    junctions={"YARD": (0, 0), "TOWN": (10, 10)},
    reservoirs={"WELL": 0},
    tanks={"OUT": (45, 4, 6, 20)},
    pipes={"MAIN": ("YARD", "TOWN", 300, 150), "FEED": ("OUT", "TOWN", 100, 150)},
    pumps={"P": ("WELL", "YARD", 10, 40)},
    operation=closed("P"),
    pattern=(0.5, 1, 0.5, 1),
    hours=3,
)
HELD_OFF = {
    "status": ((), closed("P")),
    "speed in the status": ((), "[STATUS]\nP 0"),
    "speed": (("SPEED 0",), ""),
    "pattern": (("PATTERN off",), "[PATTERNS]\noff 0"),
    "pattern in mid-run": (("SPEED 0 PATTERN off",), "[PATTERNS]\noff 1 1 0 0"),
    "timer": ((), "[CONTROLS]\nLINK P CLOSED AT TIME 2"),
    "clock": ((), "[CONTROLS]\nLINK P 0 AT CLOCKTIME 1 AM"),
    "the level of the tank that is out": ((), "[CONTROLS]\nLINK P CLOSED IF NODE OUT ABOVE 3"),
    "rule": ((), "[RULES]\nRULE 1\nIF TANK OUT LEVEL ABOVE 3\nTHEN PUMP P STATUS IS CLOSED"),
    "rule with an else": (
        (),
        "[RULES]\nRULE 1\nIF SYSTEM TIME > 1\nTHEN PUMP P STATUS IS CLOSED\nELSE PIPE MAIN STATUS IS OPEN",
    ),
}


@pytest.mark.parametrize(("keywords", "operation"), HELD_OFF.values(), ids=HELD_OFF)
def test_a_pump_runs_throughout_whatever_held_it_off(plan_for, keywords, operation):
    result = plan_for(replace(PUMPED, pumps={"P": (*PUMPED.pumps["P"], *keywords)}, operation=operation))
    assert steps(result) == ["start P"]
    plain = result.replayed(20)
    assert plain.flow["P"] == pytest.approx(plain.demand["TOWN"], rel=1e-3)
    assert plain.head["YARD"].min() == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize(
    ("keywords", "operation"), [("SPEED 0.95", closed("P")), ("PATTERN off", "[PATTERNS]\noff 0 0.95 0 0")]
)
def test_a_pump_keeps_its_own_speed(plan_for, keywords, operation):
    result = plan_for(replace(PUMPED, pumps={"P": (*PUMPED.pumps["P"], keywords)}, operation=operation))
    assert result.summary["steps"][0]["speed"] == 0.95
    assert result.replayed(20).head["YARD"].min() == pytest.approx(160 / 3 * 0.95**2 - 40 / 3, abs=0.01)


@pytest.mark.parametrize("option", ["--close", "--outage"])
def test_what_is_out_of_service_stays_so(plan_for, option):
    town = replace(PUMPED.plus(pumps={"SPARE": ("WELL", "YARD", 10, 45)}), operation=closed("P", "SPARE"))
    assert steps(plan_for(town)) == ["start P"]  # which takes less energy
    result = plan_for(town, option, "P")
    assert steps(result) == ["start SPARE"]
    assert not result.replayed(20).flow["P"].any()


def test_as_many_pumps_in_parallel_as_it_takes(plan_for):
    """At 30 m, a pump of 3 L/s at 40 m gives 3.97 L/s. So 10 L/s take three."""
    pumps = {f"P{number}": ("WELL", "YARD", 3, 40) for number in range(5)}
    result = plan_for(replace(PUMPED, pumps=pumps, operation=closed(*pumps)))
    assert len(steps(result)) == 3
    result.replayed(20)


@each_method
def test_steps_in_a_row_among_many_that_do_not_help(plan_for, method):
    town = PUMPED.plus(
        junctions={"IN": (-5, 0), "MID": (0, 0), "LOW": (0, 1)},
        reservoirs={"POND": 22},
        pipes={"SUCTION": ("WELL", "IN", 5, 150, "Closed"), "GATE": ("MID", "YARD", 5, 150, "Closed")},
        pumps={"P": ("IN", "MID", 10, 40)},
    )
    decoys = {f"D{number}": ("LOW", "TOWN", 50, 50, "Closed") for number in range(25)}
    town = town.plus(pipes={"POND": ("POND", "LOW", 10, 100), **decoys})
    result = plan_for(town, *method)
    assert steps(result) == ["open SUCTION", "start P", "open GATE"]
    ties = [(tie["link"], tie["from"], tie["new"]) for tie in result.summary["ties"]]
    assert ties == [("SUCTION", "WELL", False), ("GATE", "MID", False)]
    assert result.replayed().lowest(["TOWN"]) > 20


TWO_ZONES = Town(
    junctions={"HILL": (60, 2), "TOWN": (30, 6)},
    reservoirs={"R": 95, "OUT": 60},
    pipes={"UP": ("R", "HILL", 300, 200), "FEED": ("OUT", "TOWN", 100, 150)},
    hours=3,
)


def test_a_link_that_a_control_closes_is_held_open(plan_for):
    town = TWO_ZONES.plus(pipes={"GATE": ("HILL", "TOWN", 100, 100)})
    result = plan_for(replace(town, operation="[CONTROLS]\nLINK GATE CLOSED AT TIME 1"))
    assert steps(result) == ["open GATE"]
    assert result.replayed(20).flow["GATE"] == pytest.approx(0.006, rel=1e-3)
    assert "umping" not in result.summary["answer"]


@pytest.mark.parametrize(
    ("operation", "setting"),
    [
        ("[CONTROLS]\nLINK V CLOSED AT TIME 0", 40),
        (closed("V") + "[CONTROLS]\nLINK V 35 AT TIME 1\nLINK V CLOSED AT TIME 2", 35),
    ],
)
def test_a_prv_that_a_control_closes_goes_back_to_regulating(plan_for, operation, setting):
    result = plan_for(replace(TWO_ZONES, prvs={"V": ("HILL", "TOWN", 40)}, operation=operation), "--max-velocity", 3)
    assert steps(result) == ["open V"]
    assert result.replayed(20).pressure["TOWN"] == pytest.approx(setting, abs=0.01)


def test_a_pump_that_is_too_strong_gets_a_prv(plan_for):
    town = PUMPED.plus(pumps={"P": ("WELL", "YARD", 10, 80)})
    assert replace(town, operation="").shut("FEED").solve().highest(["TOWN"]) > 80

    result = plan_for(town)
    assert (steps(result), result.summary["valve_place"]) == (["start P"], "pump")
    assert result.replayed(20).highest(["TOWN"]) <= 70


def test_a_pump_that_no_prv_can_tame_is_refused(plan_for):
    town = PUMPED.plus(pumps={"P": ("WELL", "TOWN", 10, 80)}, junctions={"FAR": (0, 0)})
    town = town.plus(pipes={"STUB": ("WELL", "FAR", 10, 100)})
    assert steps(plan_for(town, routes=[("FAR", "YARD", 50)], code=3)) == []


# FAR is cut off with OUT as well, and only the zone that the pump restores lies near it.
WITH_AN_OUTLIER = PUMPED.plus(
    junctions={"FAR": (5, 1)},
    pipes={"SPUR": ("OUT", "FAR", 300, 100)},
)


@each_method
def test_a_tie_is_drawn_from_the_zone_that_a_step_restores(plan_for, method):
    points = {"WELL": (-10, 0), "YARD": (0, 0), "TOWN": (300, 0), "OUT": (400, 0), "FAR": (400, 300)}
    result = plan_for(replace(WITH_AN_OUTLIER, points=points), *method)
    assert steps(result) == ["start P"]
    assert [receiver for _, receiver in new_ties(result)] == ["FAR"]
    result.replayed(20)


def test_without_coordinates_the_steps_that_help_are_still_given(plan_for):
    result = plan_for(WITH_AN_OUTLIER, code=3)
    assert steps(result) == ["start P"]
    assert [each["node"] for each in result.summary["violations"]] == ["FAR"]
    assert "--candidates" in result.warnings


def test_a_tie_brings_water_to_an_idle_booster(plan_for):
    town = PUMPED.plus(junctions={"IN": (-5, 0), "LOW": (-25, 1)}, pumps={"P": ("IN", "YARD", 10, 40)})
    town = town.plus(pipes={"LOW": ("WELL", "LOW", 10, 200)})
    result = plan_for(town, routes=[("LOW", "IN", 50)])
    assert (steps(result), new_ties(result)) == (["start P"], [("LOW", "IN")])
    assert result.replayed().lowest(["TOWN"]) > 20


@pytest.mark.parametrize("seed", range(6))
def test_the_steps_are_as_few_as_brute_force_finds(plan_for, seed):
    random = np.random.default_rng(seed)
    pumps = {f"P{number}": ("WELL", "YARD", random.integers(2, 6), 40) for number in range(3)}
    gates = {f"G{number}": ("HIGH", "TOWN", 800, random.integers(40, 70)) for number in range(2)}
    town = replace(PUMPED, pumps=pumps, hours=1).plus(reservoirs={"HIGH": 40}, pipes=gates)
    idle = [*pumps, *gates, "MAIN"]

    def serves(taken):
        plain = replace(town, operation=closed("FEED", *(link for link in idle if link not in taken))).solve()
        return plain.lowest(["TOWN"]) >= 20

    fewest = next(size for size in range(1, 7) if any(map(serves, combinations(idle, size))))
    result = plan_for(replace(town, operation=closed(*idle)))
    assert len(steps(result)) == fewest
    assert result.replayed().lowest(["TOWN"]) >= 20


# HILL lies on the main by which R supplies a neighbour's reservoir.
EXPORTING = Town(
    junctions={"HILL": (30, 0), "WORKS": (30, 1), "TOWN": (20, 6)},
    reservoirs={"R": 80, "NEIGHBOUR": 60, "OUT": 60},
    pipes={
        "UP": ("R", "HILL", 1000, 150),
        "EXPORT": ("HILL", "NEIGHBOUR", 1000, 150),
        "WIDE": ("R", "WORKS", 100, 200),
        "FEED": ("OUT", "TOWN", 100, 150),
    },
)
EXPORT_M3_PER_S = flow_lps(20, 2000, 150) / 1000
FROM_HILL, FROM_WORKS = ("HILL", "TOWN", 50), ("WORKS", "TOWN", 400)


@each_method
@pytest.mark.parametrize(("tolerance", "donor"), [((), "WORKS"), (("--export-tolerance", "20%"), "HILL")])
def test_an_export_is_kept_within_its_tolerance(plan_for, method, tolerance, donor):
    tempting = EXPORTING.shut("FEED").tied(*FROM_HILL, 100).solve()
    assert 0.8 < tempting.flow["EXPORT"][0] / EXPORT_M3_PER_S < 0.95

    result = plan_for(EXPORTING, *method, *tolerance, routes=[FROM_HILL, FROM_WORKS])
    assert new_ties(result) == [(donor, "TOWN")]
    assert ("Reservoir NEIGHBOUR gets" in result.out) == (donor == "HILL")


def test_many_ties_that_take_the_export_do_not_crowd_out_one_that_does_not(plan_for):
    tempting = [("HILL", "TOWN", length) for length in range(50, 110)]
    town = EXPORTING.plus(
        junctions={"WORKS": (10, 1)}, reservoirs={"LOW": 45}, pipes={"WIDE": ("LOW", "WORKS", 100, 200)}
    )
    assert new_ties(plan_for(town, routes=[*tempting, FROM_WORKS])) == [("WORKS", "TOWN")]


def test_the_only_donor_gives_what_its_export_can_spare(plan_for):
    result = plan_for(EXPORTING, routes=[FROM_HILL], code=3)
    assert 0.95 <= result.replayed().flow["EXPORT"][0] / EXPORT_M3_PER_S < 0.951


def test_an_export_that_the_outage_raises_is_owed_only_its_normal_flow(plan_for):
    """In normal service OUT takes water from HILL too, and more than the town needs."""
    town = EXPORTING.plus(pipes={"FILL": ("HILL", "OUT", 1000, 100)})
    normal = town.solve().flow["EXPORT"][0]
    unaided = town.shut("FEED").shut("FILL").solve().flow["EXPORT"][0]
    assert 0.95 * normal < plan_for(town, routes=[FROM_HILL]).replayed(20).flow["EXPORT"][0] < 0.95 * unaided


def test_a_prv_at_a_pump_leaves_an_export_behind_it_its_water(plan_for):
    """The least pressure that serves the town would stop the export, which a small spring keeps up."""
    town = replace(PUMPED, pattern=(1,), hours=0).plus(
        junctions={"TOWN": (10, 1), "TOP": (42, 5)},
        reservoirs={"SPRING": 70, "NEIGHBOUR": 40},
        pipes={
            "SPRING": ("SPRING", "TOWN", 1000, 80, "CV"),
            "EXPORT": ("TOWN", "NEIGHBOUR", 2000, 50, "CV"),
            "RISE": ("TOWN", "TOP", 100, 150),
        },
        tanks={"OUT": (65, 4, 6, 20)},
        pumps={"P": ("WELL", "YARD", 10, 100)},
    )
    unaided = town.shut("FEED").solve()
    plain = plan_for(town).replayed()
    assert plain.lowest(["TOP"]) > 19.99
    assert plain.flow["EXPORT"][0] >= 0.95 * unaided.flow["EXPORT"][0] > 0


def test_spared_junctions_keep_their_demand_though_they_keep_the_minimum(plan_for):
    """Demand is full only from 40 m, and HILL has under 35."""
    town = TWO_ZONES.plus(junctions={"HILL": (60, 4), "TOWN": (30, 3)}, pipes={"UP": ("R", "HILL", 200, 100)})
    town = replace(town, hours=0)
    limits = ("--required-pressure", 40, "--min-pressure", 10)
    unaided = plan_for(town, *limits, "--max-length", 1, routes=[FROM_HILL], code=3).replayed()
    plain = plan_for(town, *limits, routes=[FROM_HILL], code=3).replayed()
    assert 0.995 <= plain.demand["HILL"][0] / unaided.demand["HILL"][0] < 0.9955


def test_a_bad_export_tolerance_is_refused(plan_for):
    assert "--export-tolerance: 'much' is not a share" in plan_for(PUMPED, "--export-tolerance", "much", code=2).err
