"""Every table and finding of emergency-connect, by hand and against towns changed by hand in plain EPANET."""

import csv
import math
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx

import pressure_tool
from pressure_tool.cli.main import run as command_line
from tests.outage_towns import Town, head_loss_m, routes_csv, solve_text, velocity_m_per_s

# Two zones, 150 m apart. L1 lies beside the pipe RIDGE, 120 m along its 400. KNOLL has no demand, and so no limits.
HILL_TOWN = Town(
    junctions={"U2": (42, 3), "U1": (62, 2), "L1": (30, 1), "L2": (25, 2), "L3": (10, 3), "KNOLL": (40, 0)},
    reservoirs={"TOP": 100, "LOW": 60},
    pipes={
        "UPPER": ("TOP", "U1", 300, 150),
        "RIDGE": ("U1", "U2", 400, 100),
        "LOWER": ("LOW", "L1", 300, 150),
        "STREET": ("L1", "L2", 300, 80),
        "LANE": ("L2", "L3", 400, 80),
        "SPUR": ("L2", "KNOLL", 100, 50),
    },
    points={
        "TOP": (-300, 150),
        "U1": (0, 150),
        "U2": (400, 150),
        "LOW": (-180, 0),
        "L1": (120, 0),
        "L2": (120, -300),
        "L3": (520, -300),
        "KNOLL": (20, -300),
    },
    pattern=(1, 1.5, 0.5, 0.8),
    hours=3,
)
UPPER_ZONE = ["U1", "U2"]
LOWER_ZONE = ["L1", "L2", "L3"]
CONSUMERS = UPPER_ZONE + LOWER_ZONE
PEAK = 1
NIGHT = 2
SEARCH = {"diameters": [80, 100], "max_length": 200, "ties": 1}
U1_TO_L1_M = round(math.hypot(120, 150), 1)


@pytest.fixture(scope="module")
def plan_for(tmp_path_factory):
    def call(town, routes=(), **options):
        folder = tmp_path_factory.mktemp("outage")
        (folder / "town.inp").write_text(town.text())
        if routes:
            options["candidates"] = folder / "routes.csv"
            options["candidates"].write_text(routes_csv(*routes))
        return pressure_tool.emergency_connect(folder / "town.inp", **options)

    return call


def tapped(town):
    """RIDGE falls 20 m in 400, so 120 m along it the ground is at 56 m."""
    pipes = {"RIDGE": ("U1", "TAP", 120, 100), "REST": ("TAP", "U2", 280, 100)}
    return town.plus(junctions={"TAP": (56, 0)}, pipes=pipes)


def low_out_with_tie(diameter=80):
    return tapped(HILL_TOWN).shut("LOWER").tied("TAP", "L1", 150, diameter)


def low_out_with_prv(setting, tie_diameter=80):
    """The valve stands at the foot of the tie, at L1. For 9 L/s it has 80 mm, and the usual open loss."""
    town = tapped(HILL_TOWN).shut("LOWER").tied("TAP", "INLET", 150, tie_diameter)
    return town.plus(junctions={"INLET": (30, 0)}, prvs={"PRV": ("INLET", "L1", setting, 80, 5)})


def excess_m(plain, maximum=70):
    """By step, summed over the consumers."""
    return sum(np.maximum(plain.pressure[node] - maximum, 0) for node in CONSUMERS)


def deficit_m(plain):
    """By step, summed over the consumers. One that is dry lacks the whole minimum and a centimetre."""
    pressures = [plain.pressure[node] for node in CONSUMERS]
    return sum(np.where(pressure > 0, np.maximum(20 - pressure, 0), 20.01) for pressure in pressures)


def tie_cost(length_m, diameter_mm):
    return length_m * (60 + 0.8 * diameter_mm)


def valve_cost(size_mm):
    return 5000 + 40 * size_mm


def least_setting_m(demand_factor):
    """At L1, which then has 20 m, unless L2 needs more. That lies 5 m lower, beyond 5 L/s of flow in STREET."""
    return max(20, 15 + head_loss_m(5 * demand_factor, 300, 80))


# The lower reservoir is out, and a tie with a PRV restores the service.


@pytest.fixture(scope="module")
def low_out(plan_for):
    return plan_for(HILL_TOWN, outage="LOW", **SEARCH)


def test_the_tie(low_out):
    peak_velocity = low_out_with_tie().solve().flow["TIE"][PEAK] / (math.pi * 0.04**2)
    assert peak_velocity == approx(velocity_m_per_s(6 * 1.5, 80), rel=1e-4)

    expected = {
        "link": "TIE_1",
        "from": "TIEtap_1",
        "to": "L1",
        "new": True,
        "diameter_mm": 80,
        "length_m": 150,
        "max_velocity_m_per_s": approx(peak_velocity, rel=1e-4),
        "split_pipe": "RIDGE",
        "split_at_m": 120,
        "cost": 150 * (60 + 0.8 * 80),
    }
    assert low_out.tables["ties"] == low_out.summary["ties"] == [expected]


def test_design_inp_holds_that_tie_and_its_tap(low_out):
    written = solve_text(low_out.design_inp)
    by_hand = low_out_with_prv(least_setting_m(1.5)).solve()
    assert written.pressure["TIEtap_1"] == approx(by_hand.pressure["TAP"], abs=0.01)
    assert written.pressure["PRVin_TIE_1"] == approx(by_hand.pressure["INLET"], abs=0.01)
    assert written.pressure["U2"] == approx(by_hand.pressure["U2"], abs=0.01)
    assert not written.flow["LOWER"].any()


def test_the_findings_of_a_plan_that_meets_the_limits(low_out):
    # 9 L/s at 2.5 m/s need a valve of 68 mm, so one of 80.
    expected = {
        "feasible": True,
        "outage": "LOW",
        "closed_links": ["LOWER"],
        "valve_place": "tie",
        "cost": tie_cost(150, 80) + valve_cost(80),
        "service_fails_after_h": 0,
        "plan_fails_after_h": None,
        "booster": None,
        "violations": [],
    }
    assert {key: low_out.summary[key] for key in expected} == expected
    assert "outages" not in low_out.summary and "outages" not in low_out.tables
    assert low_out.answer == (
        "With LOW out, lay 150 m of 80 mm pipe from pipe RIDGE to L1, with a PRV on the tie. "
        "Every junction then stays within the limits, for a cost of 26,800."
    )


def test_normal_service_the_outage_and_the_design_are_not_confused(low_out):
    normal = HILL_TOWN.solve()
    assert low_out.summary["normal"]["min_pressure_m"] == approx(normal.lowest(CONSUMERS), abs=0.005)
    assert low_out.summary["normal"]["nodes_cut_off"] == 0
    assert low_out.baseline.nodes_cut_off == 4
    assert low_out.baseline.shortfall_m3_per_day == approx(6 * 86.4, abs=0.05)
    assert low_out.design.min_pressure_m == approx(20, abs=0.01)


def test_the_valve_and_its_rule_curve(low_out):
    (valve,) = low_out.summary["valves"]
    assert low_out.tables["valves"] == [valve]
    assert (valve["link"], valve["at_node"], valve["size_mm"]) == ("TIE_1", "L1", 80)
    assert (valve["min_flow_lps"], valve["max_flow_lps"]) == approx((3, 9), abs=0.001)

    hours = low_out.tables["schedule"][:3]
    assert [row["time_h"] for row in hours] == [0, 1, 2]
    assert [row["flow_lps"] for row in hours] == approx([6, 9, 3], abs=0.001)
    assert [row["setting_m"] for row in hours] == approx([least_setting_m(each) for each in (1, 1.5, 0.5)], abs=0.02)


def test_the_fixed_setting_is_the_least_that_serves_the_peak(low_out):
    assert low_out.summary["fixed_setting_suffices"] is True
    (setting,) = low_out.summary["fixed_settings_m"]
    assert setting == approx(least_setting_m(1.5), abs=0.02)

    plain = low_out_with_prv(setting).solve()
    assert plain.lowest(CONSUMERS) >= 19.995 and plain.highest(CONSUMERS) <= 70


def test_no_fixed_setting_suffices_where_that_of_the_peak_is_too_high_at_night(plan_for, tmp_path):
    assert low_out_with_prv(least_setting_m(1.5)).solve().pressure["L3"][NIGHT] > 42
    limits = tmp_path / "limits.csv"
    limits.write_text("node,min,max\nL3,20,42\n")

    result = plan_for(HILL_TOWN, outage="LOW", limits=limits, **SEARCH | {"diameters": [80], "max_length": 160})
    assert result.summary["fixed_setting_suffices"] is False
    assert result.summary["fixed_settings_m"] is None
    assert solve_text(result.design_inp).pressure["L3"].max() <= 42


def test_each_option_without_a_valve_is_as_plain_epanet_solves_it(low_out):
    rows = {(row["ties"], row["diameter_mm"]): row for row in low_out.tables["options"] if row["valve"] == "none"}
    for diameter in (80, 100):
        towns = {
            "pipe RIDGE to L1": low_out_with_tie(diameter),
            "U1 to L1": HILL_TOWN.shut("LOWER").tied("U1", "L1", U1_TO_L1_M, diameter),
        }
        for ties, town in towns.items():
            plain = town.solve()
            row = rows[ties, diameter]
            length = town.pipes["TIE"][2]
            assert row["length_m"] == length
            assert row["cost"] == approx(tie_cost(length, diameter))
            assert row["max_velocity_m_per_s"] == approx(velocity_m_per_s(9, diameter), rel=1e-4)
            assert row["excess_m"] == approx(plain.weight @ excess_m(plain), abs=0.01)
            assert row["excess_m"] > 1
            assert (row["deficit_m"], row["feasible"], row["harmless"]) == (0, False, False)


def test_options_within_the_limits_come_first_by_cost_and_harmful_ones_last(low_out):
    # A valve at the upper reservoir passes 16.5 L/s, and so is one of 100 mm.
    routes = {"pipe RIDGE to L1": 150, "U1 to L1": U1_TO_L1_M}
    valves = {"tie": valve_cost(80), "donor": valve_cost(100)}
    by_cost = sorted(
        (round(tie_cost(routes[ties], diameter) + valves[valve], 2), ties, diameter, valve)
        for ties, diameter, valve in product(routes, (80, 100), valves)
    )

    rows = low_out.tables["options"]
    assert [row["rank"] for row in rows] == list(range(1, 14))
    assert [(row["cost"], row["ties"], row["diameter_mm"], row["valve"]) for row in rows[:8]] == by_cost
    assert all(row["feasible"] and row["harmless"] and not row["excess_m"] for row in rows[:8])
    assert rows[8] == {
        "rank": 9,
        "ties": "no tie",
        "diameter_mm": None,
        "length_m": 0,
        "valve": "none",
        "max_velocity_m_per_s": None,
        "excess_m": 0,
        "deficit_m": approx(3 * 20.01),
        "cost": 0,
        "feasible": False,
        "harmless": True,
    }


def service_by_hand(town, plain, step, cut_off=(), maximum=70):
    """The columns of service.csv from the shares on, counted junction by junction."""
    demands = {node: demand for node, (_, demand) in town.junctions.items() if demand > 0}
    supplied = {node: plain.pressure[node][step] for node in demands if node not in cut_off}
    classes = {
        "cut_off": cut_off,
        "below": [node for node, pressure in supplied.items() if pressure < 19.995],
        "within": [node for node, pressure in supplied.items() if 19.995 <= pressure <= maximum],
        "above": [node for node, pressure in supplied.items() if pressure > maximum],
    }

    row = {}
    for name, nodes in classes.items():
        row[f"nodes_{name}_percent"] = approx(100 * len(nodes) / len(demands))
        row[f"demand_{name}_percent"] = approx(100 * sum(demands[node] for node in nodes) / sum(demands.values()))
    critical = min(supplied, key=supplied.get)
    return row | {"critical_node": critical, "critical_pressure_m": approx(supplied[critical], abs=0.005)}


def test_service_at_peak_and_at_night(low_out):
    states = {
        "normal": (HILL_TOWN.solve(), []),
        "outage": (HILL_TOWN.shut("LOWER").solve(), LOWER_ZONE),
        "tie alone": (low_out_with_tie().solve(), []),
        "tie with valve": (solve_text(low_out.design_inp), []),
    }
    expected = [
        {"state": state, "period": period, "time_h": step} | service_by_hand(HILL_TOWN, plain, step, cut_off)
        for state, (plain, cut_off) in states.items()
        for period, step in (("peak", PEAK), ("night", NIGHT))
    ]
    assert low_out.tables["service"] == expected

    # At night the open tie puts L2 and L3 above the maximum: 2 of 5 junctions, and 5 of 11 L/s.
    at_night = low_out.tables["service"][5]
    assert (at_night["nodes_above_percent"], at_night["demand_above_percent"]) == approx((40, 100 * 5 / 11))


def test_each_hours_front_runs_from_shut_to_wide_open(low_out):
    wide_open = low_out_with_tie().solve().head["TAP"].max() - 30
    settings = np.linspace(0, wide_open, 25)
    swept = [row for row in low_out.tables["fronts"] if not row["chosen"]]
    assert [row["time_h"] for row in swept] == [hour for hour in range(4) for _ in settings]
    assert [row["setting_m"] for row in swept] == approx(np.tile(settings, 4), abs=0.005)

    for number in (1, 4, 7, 12, 20, 24):
        plain = low_out_with_prv(settings[number]).solve()
        rows = swept[number::25]
        assert [row["excess_m"] for row in rows] == approx(excess_m(plain), abs=0.02)
        assert [row["deficit_m"] for row in rows] == approx(deficit_m(plain), abs=0.02)
    assert swept[1]["deficit_m"] > 10 and swept[24]["excess_m"] > 1


def test_the_chosen_point_of_each_hour_is_the_rule_curves(low_out):
    chosen = [row for row in low_out.tables["fronts"] if row["chosen"]]
    assert [row["time_h"] for row in chosen] == [0, 1, 2, 3]
    assert [row["setting_m"] for row in chosen] == approx(solve_text(low_out.design_inp).pressure["L1"], abs=0.005)
    assert all((row["excess_m"], row["deficit_m"]) == (0, 0) for row in chosen)
    assert [row for row in low_out.tables["fronts"] if row["on_front"]] == chosen


@pytest.mark.parametrize("method", [{}, {"method": "evolution", "population": 12, "generations": 3}])
def test_a_front_holds_the_settings_that_no_other_beats(plan_for, method):
    """DALE lies 60 m below RISE, so no setting keeps both within 20 to 70 m. RISE is short below a head of 60 m."""
    town = Town(
        junctions={"WORKS": (40, 1), "RISE": (40, 0.01), "DALE": (-20, 0.01)},
        reservoirs={"R": 80, "OUT": 49},
        pipes={"MAIN": ("R", "WORKS", 10, 200), "FEED": ("OUT", "RISE", 10, 200), "DOWN": ("RISE", "DALE", 10, 200)},
    )
    result = plan_for(town, [("WORKS", "RISE", 10)], outage="OUT", diameters=[100], ties=1, **method)
    rows = result.tables["fronts"]
    assert [row["setting_m"] for row in rows] == sorted(row["setting_m"] for row in rows)
    assert sum(row["on_front"] for row in rows) > 2

    for row in rows[1:]:
        assert row["deficit_m"] == approx(max(20 - row["setting_m"], 0), abs=0.005)
        assert row["excess_m"] == approx(max(row["setting_m"] - 10, 0), abs=0.005)
    points = [(round(row["excess_m"], 3), round(row["deficit_m"], 3)) for row in rows]
    unbeaten = {a for a in points if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in points)}
    assert {point for point, row in zip(points, rows, strict=True) if row["on_front"]} == unbeaten


# The upper reservoir is out, and the lower one has too little head to replace it.


@pytest.fixture(scope="module")
def top_out(plan_for):
    return plan_for(HILL_TOWN, outage="TOP", **SEARCH)


def top_out_with_tie(diameter=100):
    return tapped(HILL_TOWN).shut("UPPER").tied("L1", "TAP", 150, diameter)


def test_partial_plans_rank_by_deficit_and_within_two_percent_by_cost(top_out):
    direct = HILL_TOWN.shut("UPPER")
    towns = {
        ("L1 to pipe RIDGE", 100): top_out_with_tie(100),
        ("L1 to U1", 100): direct.tied("L1", "U1", U1_TO_L1_M, 100),
        ("L1 to pipe RIDGE", 80): top_out_with_tie(80),
        ("L1 to U1", 80): direct.tied("L1", "U1", U1_TO_L1_M, 80),
    }
    solved = [town.solve() for town in towns.values()]
    deficits = [plain.weight @ deficit_m(plain) for plain in solved]
    assert deficits[0] < deficits[1] < 1.02 * deficits[0] < deficits[2] < 1.021 * deficits[0]

    rows = top_out.tables["options"][:4]
    assert [(row["ties"], row["diameter_mm"]) for row in rows] == list(towns)
    assert [row["deficit_m"] for row in rows] == approx(deficits, abs=0.005)
    assert all(row["harmless"] and not row["feasible"] for row in rows)


def test_a_cheaper_plan_within_two_percent_of_the_least_deficit_wins(plan_for):
    narrow, wide = (top_out_with_tie(diameter).solve() for diameter in (81, 100))
    assert 1.019 < (narrow.weight @ deficit_m(narrow)) / (wide.weight @ deficit_m(wide)) < 1.02

    result = plan_for(HILL_TOWN, outage="TOP", **SEARCH | {"diameters": [81, 100]})
    assert result.summary["cost"] == approx(tie_cost(150, 81))


def test_the_findings_of_a_partial_plan(top_out):
    expected = {
        "feasible": False,
        "valves": [],
        "valve_place": "none",
        "fixed_setting_suffices": None,
        "fixed_settings_m": None,
        "cost": tie_cost(150, 100),
        "plan_fails_after_h": None,
    }
    assert {key: top_out.summary[key] for key in expected} == expected
    (tie,) = top_out.summary["ties"]
    assert (tie["from"], tie["to"], tie["split_pipe"], tie["split_at_m"]) == ("L1", "TIEtap_1", "RIDGE", 120)


def violation(kind, node, by_m, time_h):
    return {"kind": kind, "node": node, "by_m": by_m, "time_h": time_h, "load": "normal demand"}


def test_who_stays_short_the_worst_first(top_out):
    plain = top_out_with_tie().solve()
    assert top_out.summary["violations"] == [
        violation("below the minimum", node, approx(20 - plain.pressure[node].min(), abs=0.005), PEAK)
        for node in ("U1", "U2")
    ]
    assert top_out.tables["service"][6] == {"state": "tie with valve", "period": "peak", "time_h": PEAK} | (
        service_by_hand(HILL_TOWN, plain, PEAK)
    )


def test_without_a_valve_each_hour_has_one_point(top_out):
    deficits = deficit_m(top_out_with_tie().solve())
    alike = {"setting_m": None, "excess_m": 0, "on_front": True, "chosen": True}
    assert top_out.tables["fronts"] == [
        {"time_h": hour, "deficit_m": approx(deficits[hour], abs=0.005)} | alike for hour in range(4)
    ]


def booster_head_m():
    """U1 needs a head of 82 m, and LOW has 60. At the peak each zone draws its full demand, 7.5 and 9 L/s."""
    friction = head_loss_m(7.5 + 9, 300, 150) + head_loss_m(7.5, 150, 100) + head_loss_m(3, 120, 100)
    return 82 - 60 + friction


def test_the_booster_lifts_the_full_demand(top_out):
    assert top_out.summary["booster"] == approx({"head_m": booster_head_m(), "flow_lps": 7.5}, abs=0.01)


def test_the_booster_passes_the_flow_of_all_ties(plan_for):
    town = Town(
        junctions={"WORKS": (10, 1), "EAST": (35, 2), "WEST": (40, 3)},
        reservoirs={"R": 50, "OUT": 70},
        pipes={"MAIN": ("R", "WORKS", 100, 200), "E": ("OUT", "EAST", 100, 100), "W": ("OUT", "WEST", 100, 100)},
    )
    town = town.plus(pipes={"GATE": ("EAST", "WORKS", 100, 100, "Closed")})
    result = plan_for(town, [("WORKS", "WEST", 200)], outage="OUT", diameters=[100])
    friction = head_loss_m(6, 100, 200) + head_loss_m(3, 200, 100)
    assert result.summary["booster"] == approx({"head_m": 40 + 20 - 50 + friction, "flow_lps": 5}, abs=0.005)


@pytest.fixture(scope="module")
def out_of_reach(plan_for):
    return plan_for(HILL_TOWN, outage="TOP", max_length=100, max_pressure=32)


def test_without_a_tie_the_booster_has_only_the_static_lift(out_of_reach):
    """From L1 at the peak, to the 82 m that U1 needs."""
    head_m = 82 - (60 - head_loss_m(9, 300, 150))
    assert out_of_reach.summary["booster"] == {"head_m": approx(head_m, abs=0.005), "flow_lps": None}
    assert (out_of_reach.summary["ties"], out_of_reach.summary["cost"]) == ([], 0)


def test_junctions_cut_off_come_before_those_above_the_maximum(out_of_reach):
    plain = HILL_TOWN.solve()
    assert out_of_reach.summary["violations"] == [
        violation("cut off", "U2", None, 0),
        violation("cut off", "U1", None, 0),
        violation("above the maximum", "L3", approx(plain.pressure["L3"].max() - 32, abs=0.005), NIGHT),
        violation("above the maximum", "L2", approx(plain.pressure["L2"].max() - 32, abs=0.005), NIGHT),
    ]


def test_a_town_that_is_wholly_cut_off_has_no_critical_node_and_no_booster(plan_for):
    result = plan_for(HILL_TOWN, outage=["TOP", "LOW"])
    assert (result.summary["outage"], result.summary["closed_links"]) == ("TOP and LOW", ["UPPER", "LOWER"])
    assert result.summary["booster"] is None
    assert [each["node"] for each in result.summary["violations"]] == ["U2", "U1", "L1", "L2", "L3"]

    row = result.tables["service"][2]
    assert (row["nodes_cut_off_percent"], row["critical_node"], row["critical_pressure_m"]) == (100, None, None)


def test_no_booster_is_advised_for_a_junction_that_is_always_short(plan_for):
    town = HILL_TOWN.plus(junctions={"U1": (85, 2)}, pipes={"TWIN": ("LOW", "L1", 300, 150)})
    result = plan_for(town, outage="TWIN", max_length=1)
    assert [each["node"] for each in result.summary["violations"]] == ["U1"]
    assert (result.summary["booster"], result.summary["service_fails_after_h"]) == (None, None)


# Five districts, each with its own reservoir. D1 also has a weak one to fall back on.

DISTRICTS = Town(
    junctions={
        "A1": (65, 5),
        "A2": (40, 3),
        "B1": (30, 6),
        "C1": (25, 2.4),
        "D1": (30, 1),
        "E1": (-10, 1.4),
        "E2": (-10, 1),
    },
    reservoirs={"RD": 60, "WEAK": 45, "RC": 48, "RE": 30, "RB": 70, "RA": 90},
    pipes={
        "PA": ("RA", "A1", 100, 200),
        "AA": ("A1", "A2", 100, 200),
        "PB": ("RB", "B1", 100, 200),
        "PC": ("RC", "C1", 100, 200),
        "PD": ("RD", "D1", 100, 200),
        "PW": ("WEAK", "D1", 1, 200, "CV"),
        "PE": ("RE", "E1", 100, 200),
        "EE": ("E1", "E2", 100, 200),
        "GATE": ("C1", "B1", 70, 60, "Closed"),
    },
)
DISTRICT_ROUTES = [("B1", "A2", 40, 900), ("A2", "E1", 100)]


@pytest.fixture(scope="module")
def every_source(plan_for):
    return plan_for(DISTRICTS, DISTRICT_ROUTES, outage="all", diameters=[50, 80], ties=1)


def test_sources_rank_by_demand_lost_then_deficit_and_by_the_cost_of_a_plan_that_works(every_source):
    # On WEAK alone D1 has 15 m, and by Wagner's law gets the root of 15 / 20 of its demand.
    lost_at_d1 = 1 - math.sqrt(15 / 20)
    partial = DISTRICTS.shut("PA").tied("B1", "A2", 40, 80).solve()
    left_at_a1 = 20 - partial.pressure["A1"][0]
    with_prv = tie_cost(100, 50) + valve_cost(40)  # 2.4 L/s at 2.5 m/s need 35 mm

    columns = "source cost_rank nodes_cut_off nodes_below service_fails_after_h ties valve cost feasible"
    expected = [
        (("RA", 6, 2, 0, 0, "B1 to A2", "none", 900, False), 8, left_at_a1),
        (("RB", 3, 1, 0, 0, "A2 to B1", "none", 900, True), 6, 0),
        (("RE", 4, 2, 0, 0, "A2 to E1", "tie", with_prv, True), 2.4, 0),
        (("RC", 1, 1, 0, 0, "open GATE", "none", 0, True), 2.4, 0),
        (("RD", 5, 0, 1, 0, "", "none", 0, False), lost_at_d1, 5),
        (("WEAK", 2, 0, 0, None, "", "none", 0, True), 0, 0),
    ]
    rows = every_source.tables["outages"]
    assert rows == every_source.summary["outages"]
    for rank, (row, (cells, lost_lps, deficit)) in enumerate(zip(rows, expected, strict=True), start=1):
        assert row == dict(zip(columns.split(), cells, strict=True)) | {
            "harm_rank": rank,
            "demand_lost_m3_per_day": approx(86.4 * lost_lps, abs=0.011),
            "deficit_m": approx(deficit, abs=0.005),
        }


def test_the_other_reports_are_of_the_most_harmful_source(every_source):
    assert (every_source.summary["outage"], every_source.summary["closed_links"]) == ("RA", ["PA"])
    assert every_source.answer.startswith("The loss of RA does most harm. With RA out, no tie was found that meets")
    assert every_source.answer.endswith(" No plan meets the limits for RD.")


def test_an_opened_link_is_free_and_runs_from_its_donor(plan_for):
    result = plan_for(DISTRICTS, DISTRICT_ROUTES, outage="RC")
    velocity = approx(velocity_m_per_s(2.4, 60), rel=1e-4)
    assert result.tables["ties"] == [
        {"link": "GATE", "from": "B1", "to": "C1", "new": False, "diameter_mm": 60, "length_m": 70}
        | {"max_velocity_m_per_s": velocity, "split_pipe": None, "split_at_m": None, "cost": 0}
    ]
    option = result.tables["options"][0]
    assert (option["ties"], option["diameter_mm"], option["length_m"]) == ("open GATE", None, 0)
    assert option["max_velocity_m_per_s"] == velocity


def test_two_ties_at_the_users_own_prices(plan_for):
    prices = {"tie_cost": 7, "tie_cost_per_mm": 0.3, "valve_cost": 1000, "valve_cost_per_mm": 11}
    routes = [("B1", "A2", 40), ("A2", "E1", 100)]
    result = plan_for(DISTRICTS, routes, outage=["RB", "RE"], close="GATE", diameters=[50, 80], **prices)

    # The 6 L/s of B1 would run at 3.06 m/s in 50 mm. Each tie gets a valve: of 65 mm for 6 L/s, and 40 mm for 2.4.
    ties = {row["to"]: (row["diameter_mm"], row["length_m"], row["cost"]) for row in result.tables["ties"]}
    assert ties == {"B1": (80, 40, 40 * (7 + 24)), "E1": (50, 100, 100 * (7 + 15))}
    cost = 40 * 31 + 100 * 22 + (1000 + 11 * 65) + (1000 + 11 * 40)
    assert result.summary["cost"] == cost

    option = result.tables["options"][0]
    assert sorted(option["ties"].split("; ")) == ["A2 to B1", "A2 to E1"]
    assert (option["diameter_mm"], option["length_m"], option["cost"]) == (80, 140, cost)
    assert option["max_velocity_m_per_s"] == approx(velocity_m_per_s(2.4, 50), rel=1e-4)


@pytest.mark.parametrize(("limit", "diameter"), [(1.005, 50), (0.995, 80)])
def test_a_tie_is_the_smallest_within_the_velocity_limit(plan_for, limit, diameter):
    max_velocity = limit * velocity_m_per_s(6, 50)
    search = {"diameters": [50, 80], "ties": 1, "max_velocity": max_velocity}
    result = plan_for(DISTRICTS, [("A2", "B1", 40)], outage="RB", **search)
    assert [tie["diameter_mm"] for tie in result.summary["ties"]] == [diameter]


# WELL fills a tank of 10 m across, on which VALE lives. Its 2 m of water are 157 m³.

TANK_TOWN = Town(
    junctions={"VALE": (20, 5), "FARM": (20, 1)},
    reservoirs={"WELL": 80, "SPRING": 50},
    tanks={"T": (60, 2, 10, 10)},
    pipes={"FILL": ("WELL", "T", 1000, 80), "DRAW": ("T", "VALE", 100, 150), "BROOK": ("SPRING", "FARM", 100, 100)},
    hours=3,
)
STORED_M3 = 2 * math.pi * 5**2
TOO_LONG = {"routes": [("VALE", "FARM", 100)], "max_length": 50}


@pytest.mark.parametrize("demand_lps", [5, 1, 0.3])
def test_a_tank_carries_its_zone_for_its_volume_over_the_demand(plan_for, demand_lps):
    """8.7 h, 44 h and 145 h, all beyond the run's 3."""
    result = plan_for(TANK_TOWN.plus(junctions={"VALE": (20, demand_lps)}), outage="WELL", **TOO_LONG)
    assert result.summary["service_fails_after_h"] == approx(STORED_M3 / (3.6 * demand_lps), rel=1e-3)
    assert result.answer == "With WELL out, every junction stays within the limits through the run. No tie is needed."
    assert result.summary["plan_fails_after_h"] is None


def test_service_that_outlasts_a_week_does_not_fail(plan_for):
    assert STORED_M3 / (3.6 * 0.25) > 7 * 24
    result = plan_for(TANK_TOWN.plus(junctions={"VALE": (20, 0.25)}), outage="WELL", **TOO_LONG)
    assert result.summary["service_fails_after_h"] is None


def test_service_fails_once_a_junction_lacks_a_metre_more_than_usual(plan_for):
    """VALE starts with 20.25 m, and the tank falls by 18 m³ in 78.5 m², or 0.229 m, an hour: to 19.1 m, then 18.87."""
    assert head_loss_m(5, 1, 300) < 0.001
    town = TANK_TOWN.plus(junctions={"VALE": (41.75, 5)}, pipes={"DRAW": ("T", "VALE", 1, 300)})
    result = plan_for(town, outage="WELL", demand_model="dda", **TOO_LONG)
    assert result.summary["service_fails_after_h"] == 6


def test_a_plan_that_draws_on_a_tank_fails_when_that_is_empty(plan_for):
    town = TANK_TOWN.shut("FILL")
    result = plan_for(town, [("VALE", "FARM", 100)], outage="SPRING", diameters=[80])
    assert result.feasible
    assert result.summary["service_fails_after_h"] == 0
    assert result.summary["plan_fails_after_h"] == approx(STORED_M3 / (3.6 * (5 + 1)), rel=1e-3)


def test_with_tanks_service_is_also_given_at_the_worst_time(plan_for):
    """VALE draws 36 + 18 + 9 + 18 + 18 + 18 + 18 = 135 m³ by 7:00, and the last 22 m³ at 27 an hour."""
    town = replace(TANK_TOWN, pattern=(2, 1, 0.5, 1, 1, 1, 1, 1.5, 1, 1.8, 1), hours=10)
    result = plan_for(town, outage="WELL", **TOO_LONG)
    empty_h = 7 + (STORED_M3 - 135) / 27
    assert result.summary["service_fails_after_h"] == approx(empty_h, abs=0.002)
    (cut_off,) = result.summary["violations"]
    assert (cut_off["kind"], cut_off["node"]) == ("cut off", "VALE")
    assert empty_h - 0.002 < cut_off["time_h"] <= 8

    rows = [row for row in result.tables["service"] if row["state"] == "outage"]
    assert [(row["period"], row["time_h"]) for row in rows] == [("peak", 0), ("night", 2), ("worst", 9)]
    assert [row["demand_cut_off_percent"] for row in rows] == approx([0, 0, 100 * 5 / 6])


def test_the_ranking_gives_each_sources_hours(plan_for):
    rows = plan_for(TANK_TOWN, outage="all", **TOO_LONG).tables["outages"]
    hours = {row["source"]: row["service_fails_after_h"] for row in rows}
    assert hours == {"T": 0, "SPRING": 0, "WELL": approx(STORED_M3 / 18, rel=1e-3)}


# US units

FOOT = 0.3048
PSI = 0.7034  # metres of water
GPM = 0.0630902  # L/s


def test_the_tables_and_the_booster_in_us_units(tmp_path, capsys):
    path = tmp_path / "town.inp"
    path.write_text(HILL_TOWN.text())

    def run(outage):
        search = ["--diameters", "100", "--max-length", "160", "--ties", "1", "--units", "us", "--no-html"]
        command_line(["emergency-connect", str(path), "--outage", outage, *search, "--out", str(tmp_path / "out")])
        return " ".join(capsys.readouterr().out.split())

    def cells(table, row, *headings):
        with (tmp_path / "out" / f"{table}.csv").open(newline="") as file:
            rows = list(csv.DictReader(file))
        return [float(rows[row][heading]) for heading in headings]

    printed = run("all")
    size = approx([4, 150 / FOOT, velocity_m_per_s(9, 100) / FOOT], rel=1e-4)  # 100 mm is sold as 4 in
    assert cells("ties", 0, "diameter_in", "length_ft", "max_velocity_ft_per_s") == size
    assert cells("options", 0, "diameter_in", "length_ft", "max_velocity_ft_per_s") == size
    assert cells("ties", 0, "split_at_ft") == approx([120 / FOOT])
    fixed = re.search(r"One fixed setting would do: (\S+) psi", printed)
    assert float(fixed[1]) == approx(least_setting_m(1.5) / PSI, rel=1e-3)

    tie_alone = low_out_with_tie(100).solve()
    assert cells("options", -1, "excess_psi") == approx([tie_alone.weight @ excess_m(tie_alone) / PSI], rel=1e-3)
    assert cells("options", -2, "deficit_psi") == approx([3 * 20.01 / PSI], rel=1e-3)
    assert cells("service", 6, "critical_pressure_psi") == approx([20 / PSI], rel=1e-3)
    open_setting = tie_alone.head["TAP"].max() - 30
    wide_open = [open_setting, excess_m(low_out_with_prv(open_setting, 100).solve())[-1], 0]
    assert cells("fronts", -1, "setting_psi", "excess_psi", "deficit_psi") == approx(
        np.array(wide_open) / PSI, rel=1e-3
    )

    partial = top_out_with_tie().solve()
    lost_and_left = [5 / GPM * 1440, partial.weight @ deficit_m(partial) / PSI]
    assert cells("outages", 1, "demand_lost_gal_per_day", "deficit_psi") == approx(lost_and_left, rel=1e-3)

    booster = re.search(r"A booster would need (\S+) ft of head at (\S+) gpm", run("TOP"))
    assert [float(each) for each in booster.groups()] == approx([booster_head_m() / FOOT, 7.5 / GPM], rel=1e-3)


@pytest.mark.parametrize(
    ("law", "own_roughness", "tie_roughness"),
    [("H-W", 100, 130), ("C-M", 0.013, 0.011), ("D-W", 1, 0.1 / FOOT)],
)
def test_a_us_file_gets_us_sizes_and_the_roughness_of_new_pipe(tmp_path, law, own_roughness, tie_roughness):
    """250 gpm run at 3.46 m/s in 3 in, and at 1.95 m/s in 4 in. A tenth of a millimetre is 0.328 millifeet."""
    text = (
        "[JUNCTIONS]\nA 0 10\nB 0 250\n[RESERVOIRS]\nR 200\nOUT 150\n"
        f"[OPTIONS]\nUNITS GPM\nHEADLOSS {law}\n[PIPES]\nMAIN R A 100 12 {own_roughness}\n"
    )
    (tmp_path / "town.inp").write_text(f"{text}FEED OUT B 100 12 {own_roughness}\n")
    (tmp_path / "routes.csv").write_text(routes_csv(("A", "B", 1000)))
    result = pressure_tool.emergency_connect(tmp_path / "town.inp", outage="OUT", candidates=tmp_path / "routes.csv")

    (tie,) = result.summary["ties"]
    assert (tie["diameter_mm"], tie["length_m"], tie["cost"]) == approx((101.6, 304.8, tie_cost(304.8, 101.6)))
    by_hand = solve_text(f"{text}TIE A B 1000 4 {tie_roughness}\nFEED OUT B 100 12 1 0 Closed\n".encode())
    assert solve_text(result.design_inp).pressure["B"] == approx(by_hand.pressure["B"], abs=0.005)
