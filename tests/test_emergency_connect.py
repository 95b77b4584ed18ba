import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests import plain_epanet
from tests.conftest import SAMPLES, changed
from tests.networks import inp_text
from tests.outage_towns import Town, flow_lps, routes_csv
from tests.plain_epanet import installed

TOWN = SAMPLES / "two_zone.inp"
SIZES = ("--diameters", "76.6,102.2,170.2", "--max-length", 400)
BODY, POINTS = TOWN.read_text().removesuffix("[END]\n").split("[COORDINATES]")


def moved(place):
    rows = (line.split() for line in POINTS.strip().splitlines())
    return (
        BODY + "[COORDINATES]\n" + "".join("{} {} {}\n".format(name, *place(float(x), float(y))) for name, x, y in rows)
    )


def test_the_lower_reservoir_out(tool):
    result = tool("emergency-connect", TOWN, "--outage", "LOWER", *SIZES)
    (tie,) = result.summary["ties"]
    assert result.summary["baseline"]["nodes_cut_off"] == 20
    assert (tie["from"], tie["to"], tie["diameter_mm"]) == ("H19", "L4", 102.2)
    assert (tie["length_m"], tie["max_velocity_m_per_s"]) == pytest.approx((219.6, 2.23), abs=0.01)
    plain = result.replayed(20)
    assert plain.highest() <= 70
    assert not plain.flow["P60"].any()
    assert result.summary["fixed_setting_suffices"]
    service = {(row["state"], row["period"]): row for row in result.table("service")}
    assert float(service["outage", "peak"]["nodes_cut_off_percent"]) == 50
    assert float(service["tie alone", "night"]["nodes_above_percent"]) > 0
    assert float(service["tie with valve", "night"]["demand_within_percent"]) == 100
    assert len({row["time_h"] for row in result.table("fronts")}) == len(result.table("schedule")) == 24


def test_the_upper_reservoir_out_needs_a_booster(tool, write):
    result = tool("emergency-connect", TOWN, "--outage", "UPPER", *SIZES, "--ties", 1, code=3)
    assert {"H1", "H2", "H6"} <= {each["node"] for each in result.summary["violations"]}
    lifted = changed(result.design, "LOWER 735", f"LOWER {735 + result.summary['booster']['head_m']}")
    assert plain_epanet.solve(write(lifted)).lowest() == pytest.approx(20, abs=0.02)


def two_villages(seed):
    """A rich and a poor village of four junctions each, in rows 150 m apart."""
    random = np.random.default_rng(seed)
    points = {
        f"{side}{k}": (200 * k + random.uniform(-60, 60), y) for side, y in (("A", 150), ("B", 0)) for k in range(4)
    }
    junctions = [(name, random.uniform(10, 30), random.uniform(1, 4)) for name in points]
    pipes = [(f"{side}{k}", f"{side}{k + 1}", 200, random.choice([80, 100, 150])) for side in "AB" for k in range(3)]
    pipes += [("RA", "A0", 200, 200), ("RB", "B0", 200, 200)]
    routes = {(a, b): round(math.dist(points[a], points[b])) for a, b in product(points, points) if a[0] + b[0] == "AB"}
    return junctions, pipes, routes


@pytest.mark.parametrize("seed", range(8))
def test_the_choice_is_that_of_brute_force(tool, write, seed):
    junctions, pipes, routes = two_villages(seed)
    costs = []
    for (ends, length), size in product(routes.items(), (60, 80, 100, 150)):
        plain = plain_epanet.solve(write(inp_text(junctions, [("RA", 68)], [*pipes[:-1], (*ends, length, size)])))
        if plain.lowest() >= 20 and abs(plain.flow["P7"][0]) <= 2.5 * math.pi / 4 * (size / 1000) ** 2:
            costs.append(length * (60 + 0.8 * size))
    listed = write("from,to,length\n" + "".join(f"{a},{b},{length}\n" for (a, b), length in routes.items()), "r.csv")
    model = write(inp_text(junctions, [("RA", 68), ("RB", 68)], pipes))
    arguments = ("--outage", "RB", "--candidates", listed, "--diameters", "60,80,100,150", "--ties", 1)
    result = tool("emergency-connect", model, *arguments, code=0 if costs else 3)
    assert not costs or result.summary["cost"] == pytest.approx(min(costs))


def test_a_closed_boundary_pipe_is_opened_first(tool, write):
    model = write(BODY.replace("P60 ", "GATE H17 L2 270 136.4 130 0 Closed\nP60 "))
    result = tool("emergency-connect", model, "--outage", "LOWER")
    assert [(tie["link"], tie["new"], tie["cost"]) for tie in result.summary["ties"]] == [("GATE", False, 0)]
    assert result.replayed(20).highest() <= 70


def test_a_tie_may_split_a_pipe(tool, write):
    model = write(moved(lambda x, y: (x + 100 * (y < 530), y)))
    result = tool("emergency-connect", model, "--outage", "LOWER", *SIZES)
    assert result.summary["ties"][0]["split_pipe"]
    result.replayed(20)
    lengths = {
        row[0]: float(row[3]) for row in map(str.split, result.design.read_text().splitlines()) if "130" in row[5:6]
    }
    ties = sum(tie["length_m"] for tie in result.summary["ties"])
    assert sum(lengths.values()) - ties == pytest.approx(
        sum(float(r.split()[3]) for r in BODY.splitlines() if r.endswith("Open")), abs=0.02
    )


@pytest.mark.parametrize(
    "place",
    [lambda x, y: (x / 7, y / 7), lambda x, y: (51.4 + x / 111195 / math.cos(math.radians(35.7)), 35.7 + y / 111195)],
)
def test_coordinates_in_any_scale_or_in_degrees(tool, write, place):
    result = tool("emergency-connect", write(moved(place)), "--outage", "LOWER", *SIZES)
    assert result.summary["ties"][0]["length_m"] == pytest.approx(219.6, rel=0.01)


@pytest.mark.parametrize(
    ("text", "words"),
    [(BODY, "no coordinates"), (moved(lambda x, y: (x * 9, y)), "schematic")],
    ids=["none", "schematic"],
)
def test_unusable_coordinates_ask_for_candidates(tool, write, text, words):
    message = tool("emergency-connect", write(text), "--outage", "LOWER", code=2).err
    assert words in message and "--candidates" in message


def with_tank(source, line):
    return changed(TOWN, source, "", "[PIPES]", f"[TANKS]\n{line}\n[PIPES]")


def test_how_long_a_tank_carries_its_zone(tool, write):
    # 2 m of a 10 m tank are 157 m³. The zone draws 11.09 L/s times the pattern: 138.9 m³ by 7:00, then 47.9 m³/h.
    model = with_tank("LOWER 735", "T 730 2 0 5 10 0").replace("P60 LOWER", "FEED WELL T 1000 110 130 0 CV\nP60 T")
    result = tool(
        "emergency-connect", write(model.replace("UPPER 766", "UPPER 766\nWELL 750")), "--outage", "WELL", *SIZES
    )
    assert result.summary["service_fails_after_h"] == pytest.approx(7.38, abs=0.02)
    result.replayed(20)
    assert "after it is empty" in tool("simulate", result.folder.parent / "model.inp", "--close", "WELL").warnings


def test_a_donor_tank_is_not_drained(tool, write):
    model = with_tank("UPPER 766", "UPPER 761 3 0 5 14 0").replace("P60 ", "FEED WELL UPPER 2000 110 130 0 CV\nP60 ")
    result = tool(
        "emergency-connect",
        write(model.replace("LOWER 735", "LOWER 735\nWELL 790")),
        "--outage",
        "LOWER",
        *SIZES,
        code=3,
    )
    assert result.replayed().pressure["UPPER"].min() > 0.04
    assert all(each["node"].startswith("L") for each in result.summary["violations"])


def test_all_sources_are_ranked(tool):
    result = tool("emergency-connect", TOWN, "--outage", "all", *SIZES, "--ties", 1, code=3)
    ranks = [(each["source"], each["harm_rank"], each["feasible"]) for each in result.summary["outages"]]
    assert ranks == [("LOWER", 1, True), ("UPPER", 2, False)]


def test_a_network_that_runs_wholly_dry_is_solved(tool):
    summary = tool("simulate", installed("ky4"), "--duration", 24, "--close", "R-1").summary
    assert summary["baseline"]["nodes_cut_off"] == 959
    assert summary["baseline"]["demand_delivered_m3_per_day"] == pytest.approx(
        -summary["baseline"]["storage_gain_m3_per_day"], rel=0.01
    )


def test_evolution_finds_a_plan(tool):
    search = ("--method", "evolution", "--population", 20, "--generations", 5, "--ties", 1)
    assert tool("emergency-connect", TOWN, "--outage", "LOWER", *SIZES, *search).replayed(20).highest() <= 70.01


# In the towns below OUT is lost, and VALE with it. The cheapest tie would harm its donor, and a dearer one from WORKS
# would not. Each test first shows the harm in plain EPANET, and then replays design.inp there.

METHODS = {"gradient": (), "evolution": ("--method", "evolution", "--population", 12, "--generations", 6)}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
FROM_WORKS = ("WORKS", "VALE", 400)


@pytest.fixture
def plan_for(tool, write):
    def call(town, routes, *more, code=0):
        search = ("--candidates", write(routes_csv(*routes), "routes.csv"), "--diameters", 80, "--ties", 1)
        return tool("emergency-connect", write(town.text()), "--outage", "OUT", *search, "--no-html", *more, code=code)

    return call


def with_open_tie(town, route):
    return town.shut("FEED").tied(*route, 80).solve()


def donors(result):
    return [tie["from"] for tie in result.summary["ties"]]


# HILL has 5 m of head to spare, at the end of a narrow main.
WEAK_DONOR = Town(
    junctions={"HILL": (45, 3), "WORKS": (30, 2), "VALE": (20, 6)},
    reservoirs={"R": 70, "OUT": 60},
    pipes={"NARROW": ("R", "HILL", 1000, 100), "WIDE": ("R", "WORKS", 500, 200), "FEED": ("OUT", "VALE", 100, 150)},
)
FROM_HILL = ("HILL", "VALE", 50)


@each_method
def test_no_tie_pulls_its_donor_below_the_minimum_even_to_lessen_the_deficit(plan_for, method):
    """The tie from HILL leaves HILL short at the peak. That from WORKS leaves VALE short all day, and by more."""
    town = replace(WEAK_DONOR, pattern=(0.3, 1, 0.3), hours=2)
    town = town.plus(junctions={"WORKS": (10, 2)}, reservoirs={"FAR": 38}, pipes={"WIDE": ("FAR", "WORKS", 500, 200)})
    tempting, harmless = with_open_tie(town, FROM_HILL), with_open_tie(town, FROM_WORKS)
    assert tempting.lowest(["VALE"]) > 20
    assert list(tempting.pressure["HILL"] < 20) == [False, True, False]
    assert (20 - tempting.pressure["HILL"][1]) / 2 < 0.9 * harmless.weight @ (20 - harmless.pressure["VALE"])

    result = plan_for(town, [FROM_HILL, FROM_WORKS], *method, code=3)
    assert result.replayed().lowest(["HILL", "WORKS"]) >= 19.995
    assert donors(result) == ["WORKS"]


@each_method
def test_the_only_donor_gives_what_it_can_spare_and_no_more(plan_for, method):
    """Summed over both junctions, the open tie would leave less deficit."""
    assert 10 < with_open_tie(WEAK_DONOR, FROM_HILL).lowest() < 15

    result = plan_for(WEAK_DONOR, [FROM_HILL], *method, code=3)
    plain = result.replayed()
    assert plain.lowest(["HILL"]) >= 19.995
    assert [each["node"] for each in result.summary["violations"]] == ["VALE"]
    spare_lps = flow_lps(5, 1000, 100) - 3
    assert 1000 * plain.demand["VALE"][0] == pytest.approx(spare_lps, rel=0.2 if method else 0.005)


def test_a_donor_that_is_short_anyway_loses_at_most_half_a_metre(plan_for):
    """WORKS takes so much that the demand which HILL loses is well under 0.5 % of theirs together."""
    town = WEAK_DONOR.plus(junctions={"HILL": (50, 3), "WORKS": (30, 20), "VALE": (20, 1)})
    usual_m = town.solve().lowest(["HILL"])
    assert with_open_tie(town, FROM_HILL).lowest(["HILL"]) < usual_m - 1 < 19

    plain = plan_for(town, [FROM_HILL], code=3).replayed()
    assert plain.lowest(["HILL"]) == pytest.approx(usual_m - 0.5, abs=0.01)


def test_no_tie_drives_a_donors_high_point_negative(plan_for):
    town = WEAK_DONOR.plus(junctions={"HILL": (30, 3), "CREST": (65, 0)}, pipes={"UP": ("HILL", "CREST", 50, 100)})
    tempting = with_open_tie(town, FROM_HILL)
    assert tempting.lowest(["CREST"]) < 0 and tempting.lowest(["HILL", "VALE"]) > 20

    result = plan_for(town, [FROM_HILL, FROM_WORKS])
    assert result.replayed().lowest(["CREST"]) > 0
    assert donors(result) == ["WORKS"]


def test_many_ties_that_harm_the_donor_do_not_crowd_out_one_that_does_not(plan_for):
    """They are cheaper and give VALE more pressure, and there are more of them than are solved all day."""
    town = WEAK_DONOR.plus(reservoirs={"FAR": 52}, pipes={"WIDE": ("FAR", "WORKS", 500, 200)})
    assert 20 < with_open_tie(town, FROM_WORKS).lowest(["VALE"]) < with_open_tie(town, FROM_HILL).lowest(["VALE"]) - 5

    from_hill = [("HILL", "VALE", length) for length in range(50, 100)]
    result = plan_for(town, [*from_hill, FROM_WORKS])
    result.replayed(20)
    assert donors(result) == ["WORKS"]


def town_behind_a_prv(vale_m, crest_m):
    """The file's own PRV holds TOWN at a head of 70 m. Setting it lower is free; a new valve on the tie is not."""
    return Town(
        junctions={"INLET": (30, 0), "TOWN": (30, 2), "CREST": (crest_m, 0), "VALE": (vale_m, 2)},
        reservoirs={"R": 100, "OUT": 30},
        pipes={"MAIN": ("R", "INLET", 100, 200), "UP": ("TOWN", "CREST", 100, 100), "FEED": ("OUT", "VALE", 100, 150)},
        prvs={"PRV": ("INLET", "TOWN", 40)},
    )


@pytest.mark.parametrize(
    ("vale_m", "crest_m", "valve_place", "town_pressure_m"),
    [(-10, 10, "donor", 20), (-10, 55, "donor", 25), (-22, 10, "tie", 40), (-18, 55, "tie", 40)],
    ids=["down to the minimum", "down to the crest", "not below the minimum", "not below the crest"],
)
def test_a_valve_at_the_donors_outlet_keeps_the_donors_floors(plan_for, vale_m, crest_m, valve_place, town_pressure_m):
    """VALE may have a head of `vale_m` + 70. TOWN needs one of 50 m, and CREST one of `crest_m`."""
    town = town_behind_a_prv(vale_m, crest_m)
    route = ("TOWN", "VALE", 50)
    assert with_open_tie(town, route).highest(["VALE"]) > 70

    result = plan_for(town, [route])
    plain = result.replayed()
    assert result.summary["valve_place"] == valve_place
    assert plain.pressure["TOWN"] == pytest.approx([town_pressure_m], abs=0.02)
    assert 19.995 <= plain.lowest(["VALE"]) <= 70.005


# The tank at MILL normally gains even in the three busy hours. MILL keeps its minimum when it is empty.
TANK_DONOR = Town(
    junctions={"MILL": (30, 2), "WORKS": (30, 2), "VALE": (20, 3)},
    reservoirs={"R": 70, "FAR": 70, "OUT": 60},
    tanks={"T": (64, 1, 2, 7.6)},
    pipes={
        "MAIN": ("R", "MILL", 1000, 100),
        "RISER": ("MILL", "T", 50, 100),
        "WIDE": ("FAR", "WORKS", 500, 200),
        "FEED": ("OUT", "VALE", 100, 150),
    },
    pattern=(2, 2, 2, 0.3, 0.3, 0.3, 0.3, 0.3),
    hours=7,
)
FROM_MILL = ("MILL", "VALE", 50)


@each_method
def test_no_tie_empties_a_tank_in_mid_run_though_it_refills(plan_for, method):
    tempting = with_open_tie(TANK_DONOR, FROM_MILL)
    assert tempting.lowest() > 20
    assert tempting.pressure["T"].min() < 0.001 and tempting.pressure["T"][-1] > 1

    result = plan_for(TANK_DONOR, [FROM_MILL, FROM_WORKS], *method)
    assert result.replayed(20).pressure["T"].min() > 0.99
    assert donors(result) == ["WORKS"]


def test_the_only_donors_tank_is_drawn_down_to_a_hundredth_of_its_range(plan_for):
    result = plan_for(TANK_DONOR, [FROM_MILL], code=3)
    assert 0.0175 < result.replayed().pressure["T"].min() < 0.05
    assert (donors(result), result.summary["valve_place"]) == (["MILL"], "tie")


@pytest.mark.parametrize(("tolerance", "least_level_m", "cheapest_will_do"), [("15%", 0.7, False), ("25%", 0.5, True)])
def test_a_tank_ends_below_its_normal_range_by_the_tolerance_at_most(
    plan_for, tolerance, least_level_m, cheapest_will_do
):
    """It is normally never below 1 m. After one busy hour with the open tie it is a fifth of its range lower."""
    town = replace(TANK_DONOR, hours=1)
    assert town.solve().pressure["T"].min() == pytest.approx(1)
    assert with_open_tie(town, FROM_MILL).pressure["T"][-1] == pytest.approx(0.6, abs=0.01)

    result = plan_for(town, [FROM_MILL, FROM_WORKS], "--tank-tolerance", tolerance)
    assert result.replayed(20).pressure["T"][-1] > least_level_m - 0.005
    assert (result.summary["cost"] == 50 * (60 + 0.8 * 80)) == cheapest_will_do


def test_a_tank_that_the_outage_drains_anyway_may_empty(plan_for):
    """The tie's head is below the floor of VALE's own tank."""
    town = TANK_DONOR.plus(
        reservoirs={"FAR": 52}, tanks={"OWN": (55, 1, 5, 5)}, pipes={"SPOUT": ("VALE", "OWN", 50, 100)}
    )
    assert town.solve().pressure["OWN"].min() > 0.99

    result = plan_for(town, [FROM_WORKS])
    assert result.replayed(20).pressure["OWN"].min() < 0.001
    assert result.table("options")[0]["harmless"] == "true"
