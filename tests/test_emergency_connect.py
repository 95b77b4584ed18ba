import math
from itertools import product

import numpy as np
import pytest

from tests import plain_epanet
from tests.conftest import SAMPLES, changed
from tests.networks import inp_text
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
