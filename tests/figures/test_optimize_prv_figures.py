"""What optimize-prv reports, against designs made by hand and solved in plain EPANET."""

import csv

import pytest

import pressure_tool
from tests.conftest import CASES
from tests.figures.valve_networks import (
    about,
    delivered_m3_per_day,
    fork,
    in_plain_epanet,
    mean_pressure_m,
    saved_as,
    setting_on_p2_m,
)

PRICES = {"valve_cost": 1000, "valve_cost_per_mm": 7, "water_price": 0.3}
# At 2.5 m/s, the 20 L/s of P2 need 100.9 mm and the 4.4 L/s of P3 need 47.3 mm.
COST_ON_P2 = 1000 + 7 * 150
COST_ON_P3 = 1000 + 7 * 50


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("optimize_prv")


@pytest.fixture(scope="module")
def model(folder):
    return saved_as(folder / "fork.inp", fork())


@pytest.fixture(scope="module")
def before(folder):
    return in_plain_epanet(folder, fork())


@pytest.fixture(scope="module")
def placed(folder, model):
    """Three valves are allowed, and only two pipes may have one. The reports are in US units."""
    candidates = saved_as(folder / "candidates.csv", "P2\nP3\n")
    return pressure_tool.optimize_prv(model, candidates=candidates, tolerance=["4", "0"], units="us", **PRICES)


def tradeoff_figures(before, after, cost):
    saved_m3_per_year = 365 * (before.leakage_m3_per_day - after.leakage_m3_per_day)
    money_per_year = 0.3 * saved_m3_per_year
    return {
        "leakage_m3_per_day": after.leakage_m3_per_day,
        "saved_percent": 100 * saved_m3_per_year / (365 * before.leakage_m3_per_day),
        "saved_m3_per_year": saved_m3_per_year,
        "mean_pressure_m": mean_pressure_m(after),
        "min_pressure_m": after.lowest(["B", "C"]),
        "nodes_above": 0,
        "cost": cost,
        "saving_per_year": money_per_year,
        "payback_years": cost / money_per_year if money_per_year else None,
        "closures": 0,
        "closed_links": "",
        "pumping_change_kwh_per_day": 0,
        "pumping_cost_change_per_year": 0,
    }


def close_to(expected):
    """The search stays a millimetre or two inside the limits."""
    return about(expected, rel=5e-4, abs=1e-6)


def test_tradeoff_by_number_of_valves(placed, folder, before):
    one = tradeoff_figures(before, in_plain_epanet(folder, fork(setting_on_p2_m(20))), COST_ON_P2)
    two = tradeoff_figures(before, in_plain_epanet(folder, fork(setting_on_p2_m(20), 20)), COST_ON_P2 + COST_ON_P3)
    assert 0 < one["saved_m3_per_year"] < two["saved_m3_per_year"]
    assert placed.tables["tradeoff"] == [
        close_to({"valves": 0, "valves_used": 0, "links": ""} | tradeoff_figures(before, before, 0)),
        close_to({"valves": 1, "valves_used": 1, "links": "P2"} | one),
        close_to({"valves": 2, "valves_used": 2, "links": "P2 P3"} | two),
        close_to({"valves": 3, "valves_used": 2, "links": "P2 P3"} | two),
    ]


def test_tradeoff_starts_from_no_valve_when_the_pipes_are_given(model, folder, before):
    result = pressure_tool.optimize_prv(model, at=["P2", "P3"], **PRICES)
    both = tradeoff_figures(before, in_plain_epanet(folder, fork(setting_on_p2_m(20), 20)), COST_ON_P2 + COST_ON_P3)
    assert result.tables["tradeoff"] == [
        close_to({"valves": 0, "valves_used": 0, "links": ""} | tradeoff_figures(before, before, 0)),
        close_to({"valves": 2, "valves_used": 2, "links": "P2 P3"} | both),
    ]
    assert list(result.tables) == ["valves", "tradeoff", "zones", "pressures", "steps", "exponents"]
    assert (result.feasible, result.summary["violations"]) == (True, [])


def test_a_retuned_valve_is_not_new_and_costs_nothing(folder):
    model = saved_as(folder / "with_valve.inp", fork(on_p3_m=40))
    result = pressure_tool.optimize_prv(model, at=["P2"], retune=True, **PRICES)
    row = result.tables["tradeoff"][-1]
    assert (row["valves"], row["valves_used"], row["links"], row["cost"]) == (1, 1, "P2 V3", COST_ON_P2)
    assert [valve["new"] for valve in result.summary["valves"]] == [True, False]
    assert result.answer.startswith("With 1 new valve and 1 retuned valve, leakage goes from")


def test_a_design_that_leaks_more_has_a_negative_saving(folder):
    """The file's valve is set for the normal peak, and must be raised for a fifth more."""
    as_it_is = fork(on_p2_m=setting_on_p2_m(20))
    model = saved_as(folder / "tight.inp", as_it_is)
    result = pressure_tool.optimize_prv(model, at=["V2"], robust_factor=1.2, **PRICES)

    raised = in_plain_epanet(folder, fork(on_p2_m=setting_on_p2_m(20, demand_factor=1.2)))
    extra_m3_per_year = 365 * (raised.leakage_m3_per_day - in_plain_epanet(folder, as_it_is).leakage_m3_per_day)
    (row,) = result.tables["tradeoff"]
    assert extra_m3_per_year > 1000
    assert row["saved_m3_per_year"] == close_to(-extra_m3_per_year)
    assert row["saving_per_year"] == close_to(-0.3 * extra_m3_per_year)
    assert row["payback_years"] is None
    assert result.answer.endswith("% more).")


def test_tradeoff_counts_the_junctions_above_the_maximum(model, before):
    result = pressure_tool.optimize_prv(model, at=["P3"], max_pressure=40)
    assert min(before.highest(["B"]), before.highest(["C"])) > 40
    assert [row["nodes_above"] for row in result.tables["tradeoff"]] == [2, 1]


def test_without_leakage_there_is_no_saving_to_report():
    result = pressure_tool.optimize_prv(CASES / "prv.inp", at=["V"], tolerance=["0", "1"])
    (row,) = result.tables["tradeoff"]
    assert (row["saved_percent"], row["saved_m3_per_year"], row["payback_years"]) == (None, 0, None)
    assert [row["saved_percent"] for row in result.tables["tolerance"]] == [None, None]
    assert result.answer.startswith("With 1 retuned valve, mean pressure goes from")


def test_tolerance_table_with_the_least_shortfall_first(placed, folder, before):
    expected = []
    for shortfall_m in (0, 4):
        least_m = 20 - shortfall_m
        after = in_plain_epanet(folder, fork(setting_on_p2_m(least_m), least_m))
        row = {
            "tolerance_m": shortfall_m,
            "links": "P2 P3",
            "leakage_m3_per_day": after.leakage_m3_per_day,
            "saved_percent": 100 * (1 - after.leakage_m3_per_day / before.leakage_m3_per_day),
            "demand_lost_m3_per_day": delivered_m3_per_day(before) - delivered_m3_per_day(after),
            "mean_pressure_m": mean_pressure_m(after),
            "min_pressure_m": least_m,
        }
        expected.append(about(row, rel=5e-4, abs=0.02))
    assert placed.tables["tolerance"] == expected
    assert placed.design.min_pressure_m == close_to(20)
    assert not any("short of the minimum" in warning for warning in placed.warnings)


def test_a_design_for_a_shortfall_says_so(model):
    result = pressure_tool.optimize_prv(model, at=["P2"], tolerance=["0.5"])
    assert result.summary["valves"][0]["setting_m"] == close_to(setting_on_p2_m(19.5))
    assert "The design lets pressure fall 0.5 m short of the minimum." in result.warnings
    assert result.feasible


def test_a_negative_tolerance_is_refused(model):
    with pytest.raises(pressure_tool.InputError, match="a shortfall cannot be negative"):
        pressure_tool.optimize_prv(model, tolerance=["1", "-0.1"])


def test_us_units_change_the_water_and_leave_the_money(placed, folder, before):
    placed.write(folder / "us")
    with (folder / "us/tradeoff.csv").open(encoding="utf-8-sig") as file:
        shown = list(csv.DictReader(file))[1]

    in_si = tradeoff_figures(before, in_plain_epanet(folder, fork(setting_on_p2_m(20))), COST_ON_P2)
    expected = {
        "leakage_gal_per_day": 264.172 * in_si["leakage_m3_per_day"],
        "saved_gal_per_year": 264.172 * in_si["saved_m3_per_year"],
        "min_pressure_psi": 1.4216 * 20,
        "cost": COST_ON_P2,
        "saving_per_year": in_si["saving_per_year"],
        "payback_years": in_si["payback_years"],
    }
    assert {heading: float(shown[heading]) for heading in expected} == close_to(expected)


def test_the_answer_gives_the_saving(model, folder, before):
    after = in_plain_epanet(folder, fork(on_p3_m=20))
    words = pressure_tool.optimize_prv(model, at=["P3"]).answer.replace("(", "").split()
    old, new, percent = (float(words[index]) for index in (7, 10, 12))
    assert words[:7] == ["With", "1", "new", "valve,", "leakage", "goes", "from"]
    assert (old, new) == pytest.approx((before.leakage_m3_per_day, after.leakage_m3_per_day), abs=0.06)
    assert percent == pytest.approx(100 * (1 - after.leakage_m3_per_day / before.leakage_m3_per_day), abs=0.01)
