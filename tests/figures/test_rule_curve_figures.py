"""What rule-curve reports, against settings worked out by hand and solved in plain EPANET.

One valve on P2 feeds B. Time, flow and node control can each hold B at 20 m all day; a fixed setting does so at the peak.
"""

import csv
from functools import cache

import numpy as np
import pytest

import pressure_tool
from pressure_tool.studies.rule_curve.search import four_controls
from tests.figures.valve_networks import (
    DEMAND_FACTORS,
    ELEVATION_OF_A_M,
    B,
    about,
    by_pipe_length,
    fork,
    in_plain_epanet,
    mean_pressure_m,
    saved_as,
    setting_on_p2_m,
)

SETTINGS_M = setting_on_p2_m(20, DEMAND_FACTORS)  # at 0, 6, 12, 18 and 24 h
FLOWS_LPS = B.inflow_lps(20, DEMAND_FACTORS)
FIXED_SETTING_M = SETTINGS_M.max()
CONTROLLER_COST = 800
WATER_PRICE = 0.3


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("rule_curve")


@pytest.fixture(scope="module")
def rule_curve(folder):
    """Runs the study, once for each set of keywords. `more` is added to the file."""

    @cache
    def call(more="", **keywords):
        defaults = {"at": ["P2"], "interval": 6, "controller_cost": CONTROLLER_COST, "water_price": WATER_PRICE}
        return pressure_tool.rule_curve(saved_as(folder / "fork.inp", fork(more=more)), **defaults | keywords)

    return call


@pytest.fixture(scope="module")
def by_hand(folder):
    """The rows of controls.csv for the fixed setting and for the ideal curve, without their first column."""
    before = in_plain_epanet(folder, fork())
    fixed = in_plain_epanet(folder, fork(FIXED_SETTING_M))
    ideal = in_plain_epanet(folder, fork(SETTINGS_M))

    def figures(plain, cost):
        saved_m3_per_year = 365 * (fixed.leakage_m3_per_day - plain.leakage_m3_per_day)
        return {
            "feasible": True,
            "leakage_m3_per_day": plain.leakage_m3_per_day,
            "saved_percent": 100 * (1 - plain.leakage_m3_per_day / before.leakage_m3_per_day),
            "mean_pressure_m": mean_pressure_m(plain),
            "min_pressure_m": 20,
            "pressure_swing_m": by_pipe_length(lambda node: np.ptp(plain.pressure[node])),
            "saved_over_fixed_m3_per_year": saved_m3_per_year,
            "cost": cost,
            "payback_years": cost / (WATER_PRICE * saved_m3_per_year) if cost else None,
            "pumping_change_kwh_per_day": 0,
            "long_run_checked": False,
        }

    return {"fixed": figures(fixed, cost=0), "ideal": figures(ideal, cost=CONTROLLER_COST)}


def close_to(expected):
    """The search stays a millimetre or two inside the limits."""
    return about(expected, rel=1e-3, abs=1e-6)


def schedule_row(clock_h, elapsed_h, setting_m, flow_lps):
    return close_to(
        {
            "time_h": clock_h,
            "link": "P2",
            "setting_m": setting_m,
            "outlet_head_m": setting_m + ELEVATION_OF_A_M,
            "flow_lps": flow_lps,
            "clock": f"{clock_h}:00",
            "elapsed_h": elapsed_h,
        }
    )


@pytest.mark.parametrize("control", ["fixed", "time", "node"])
def test_controls_table_and_summary(rule_curve, by_hand, control):
    result = rule_curve(control=control)
    rows = {row.pop("control"): row for row in result.tables["controls"]}
    assert list(rows) == ["fixed", "time", "flow", "node"]
    assert rows["fixed"] == close_to(by_hand["fixed"])
    assert rows["time"] == close_to(by_hand["ideal"])
    assert rows["node"] == close_to(by_hand["ideal"])
    assert result.summary["controls"] == rows
    assert result.summary["control"] == control


def test_the_figures_of_flow_control_are_those_of_its_table(rule_curve, by_hand, folder):
    result = rule_curve(control="flow")
    flows_lps = [row["flow_lps"] for row in result.tables["controller"]]
    settings_m = [row["setting_m"] for row in result.tables["controller"]]
    plain = in_plain_epanet(folder, result.design_inp)

    with_fixed_setting = in_plain_epanet(folder, fork(FIXED_SETTING_M))
    night_flow_lps = 1000 * with_fixed_setting.flow["V2"].min()
    assert flows_lps == pytest.approx(np.linspace(night_flow_lps, FLOWS_LPS.max(), 6), abs=0.01)
    assert {row["link"] for row in result.tables["controller"]} == {"P2"}
    assert settings_m[-1] == close_to(FIXED_SETTING_M)
    assert plain.pressure["PRVout_P2"] == close_to(np.interp(1000 * plain.flow["PRV_P2"], flows_lps, settings_m))

    figures = result.summary["controls"]["flow"]
    assert figures["leakage_m3_per_day"] == close_to(plain.leakage_m3_per_day)
    assert plain.leakage_m3_per_day == pytest.approx(by_hand["ideal"]["leakage_m3_per_day"], rel=0.01)
    assert figures["cost"] == CONTROLLER_COST


def test_a_timer_s_tables(rule_curve):
    result = rule_curve(control="time")
    hours = [0, 6, 12, 18]
    assert result.tables["schedule"] == [
        schedule_row(hour, hour, SETTINGS_M[period], FLOWS_LPS[period]) for period, hour in enumerate(hours)
    ]
    assert result.tables["controller"] == [
        close_to({"link": "P2", "time_h": hour, "clock": f"{hour}:00", "setting_m": SETTINGS_M[period]})
        for period, hour in enumerate(hours)
    ]
    assert result.summary["controller"] == result.tables["controller"]

    (valve,) = result.summary["valves"]
    assert (valve["min_setting_m"], valve["setting_m"]) == close_to((SETTINGS_M.min(), SETTINGS_M.max()))
    assert valve["outlet_head_m"] == close_to(SETTINGS_M.max() + ELEVATION_OF_A_M)


def test_a_schedule_goes_by_the_clock_and_has_gaps_where_the_run_ends(rule_curve):
    """The run goes from 18:00 to 6:00, so the pattern's second period starts at midnight."""
    result = rule_curve(more="[TIMES]\nSTART CLOCKTIME 6 PM", duration=12)
    midnight, morning, noon, evening = result.tables["schedule"]
    assert midnight == schedule_row(0, 6, SETTINGS_M[1], FLOWS_LPS[1])
    assert (morning["time_h"], morning["elapsed_h"]) == (6, 12)
    assert (noon["time_h"], noon["flow_lps"], noon["elapsed_h"]) == (12, None, None)
    assert evening == schedule_row(18, 0, SETTINGS_M[0], FLOWS_LPS[0])
    assert any("shorter than a day" in warning for warning in result.warnings)


def test_a_fixed_setting_is_entered_once(rule_curve):
    result = rule_curve(control="fixed")
    assert result.tables["controller"] == [
        close_to({"link": "P2", "time_h": 0, "clock": "0:00", "setting_m": FIXED_SETTING_M})
    ]
    assert [row["setting_m"] for row in result.tables["schedule"]] == close_to([FIXED_SETTING_M] * 4)
    assert result.answer.startswith("With fixed control of 1 valve, leakage goes from")
    assert result.answer.endswith("% saved).")


def test_node_control_s_tables(rule_curve):
    result = rule_curve(control="node")
    entry = {
        "link": "P2",
        "node": "B",
        "target_m": 20,
        "min_setting_m": SETTINGS_M.min(),
        "max_setting_m": FIXED_SETTING_M,
    }
    assert result.tables["controller"] == [close_to(entry)]
    assert result.tables["schedule"] == [
        schedule_row(hour % 24, hour, SETTINGS_M[step], FLOWS_LPS[step]) for step, hour in enumerate([0, 6, 12, 18, 24])
    ]


def test_a_valve_without_a_zone_of_its_own_has_no_remote_node(folder):
    """Behind the valve on P1, the limits hold only at B and C, and each of those has a valve nearer to it."""
    model = saved_as(folder / "three.inp", fork())
    result = pressure_tool.rule_curve(model, at=["P1", "P2", "P3"], interval=6, control="node")
    on_p1, on_p2, _ = result.tables["controller"]
    assert (on_p1["link"], on_p1["node"], on_p1["target_m"]) == ("P1", None, None)
    assert on_p1["min_setting_m"] == on_p1["max_setting_m"]
    assert (on_p2["link"], on_p2["node"], on_p2["target_m"]) == ("P2", "B", close_to(20))


def test_each_valve_needs_a_controller_and_its_flow_counts_forwards(rule_curve):
    """P3 is drawn against its flow, which is C's demand and its leak of 0.02 L/s a metre at 20 m."""
    result = rule_curve(at=("P2", "P3"))
    assert [row["cost"] for row in result.tables["controls"]] == [0, 1600, 1600, 1600]
    on_p3 = [row for row in result.tables["schedule"] if row["link"] == "P3"]
    assert [row["flow_lps"] for row in on_p3] == close_to(4 * DEMAND_FACTORS[:4] + 0.02 * 20)
    assert [row["outlet_head_m"] for row in on_p3] == close_to([5 + 20] * 4)
    assert result.answer.startswith("With time control of 2 valves")


def test_a_controller_must_pay_back_within_the_lifetime(rule_curve, by_hand):
    gain_per_year = WATER_PRICE * by_hand["ideal"]["saved_over_fixed_m3_per_year"]
    pays = "Against fixed settings, the controllers pay back in"
    assert rule_curve(controller_cost=14.9 * gain_per_year).answer.endswith(f"% saved). {pays} 14.9 years.")
    assert rule_curve(controller_cost=15.1 * gain_per_year, lifetime=16).answer.endswith(f"{pays} 15.1 years.")

    too_dear = rule_curve(controller_cost=15.1 * gain_per_year)
    timed, fixed = (f"{by_hand[control]['saved_percent']:.4g} %" for control in ("ideal", "fixed"))
    assert too_dear.answer.endswith(
        f"It saves more than fixed settings ({timed} against {fixed}), but a controller does not pay: it costs "
        f"{15.1 * gain_per_year:,.0f} in all, which takes 15.1 years to pay back, against a --lifetime of 15."
    )


def test_only_a_controller_keeps_narrow_limits(rule_curve, folder):
    """Under the fixed setting, B rises beyond 25 m at night."""
    assert in_plain_epanet(folder, fork(FIXED_SETTING_M)).highest(["B"]) > 25
    limits = saved_as(folder / "limits.csv", "node,max\nB,25\n")

    timed = rule_curve(limits=limits)
    assert [row["feasible"] for row in timed.tables["controls"]] == [False, True, True, True]
    assert timed.feasible
    assert timed.answer.endswith("No fixed setting meets the limits.")

    fixed = rule_curve(limits=limits, control="fixed")
    assert not fixed.feasible
    assert [(each["kind"], each["node"]) for each in fixed.summary["violations"]] == [("above the maximum", "B")]
    assert fixed.answer.startswith("No settings meet the limits; the closest leave 1 junction above the maximum (B)")


def test_a_control_that_does_worse_than_the_file_s_own_says_so(folder):
    """The file already follows the ideal curve, a metre higher."""
    model = saved_as(folder / "timed.inp", fork(SETTINGS_M + 1))
    warning = "This control does worse than the valves do as the file has them."
    assert warning in pressure_tool.rule_curve(model, interval=6, control="fixed").warnings
    assert warning not in pressure_tool.rule_curve(model, interval=6, control="time").warnings


def test_controllers_that_do_not_come_to_rest_have_no_figures(folder, monkeypatch):
    monkeypatch.setattr(four_controls, "design_flow_control", lambda *_: None)
    model = saved_as(folder / "restless.inp", fork())

    result = pressure_tool.rule_curve(model, at=["P2"], interval=6)
    figures = dict(result.summary["controls"]["flow"])
    assert figures.pop("feasible") is False
    assert figures.pop("long_run_checked") is False
    assert list(figures.values()) == [None] * 9
    assert "The flow controllers do not come to rest, and are left out of the comparison." in result.warnings

    with pytest.raises(pressure_tool.SolverError, match="the flow controllers do not come to rest"):
        pressure_tool.rule_curve(model, at=["P2"], interval=6, control="flow")


def test_us_units_change_the_water_and_leave_the_money(rule_curve, by_hand, folder):
    rule_curve(units="us").write(folder / "us")

    def second_row(table, headings):
        with (folder / f"us/{table}.csv").open(encoding="utf-8-sig") as file:
            row = list(csv.DictReader(file))[1]
        return {heading: float(row[heading]) for heading in headings}

    ideal = by_hand["ideal"]
    controls = {
        "saved_over_fixed_gal_per_year": 264.172 * ideal["saved_over_fixed_m3_per_year"],
        "pressure_swing_psi": 1.4216 * ideal["pressure_swing_m"],
        "cost": CONTROLLER_COST,
        "payback_years": ideal["payback_years"],
    }
    schedule = {
        "setting_psi": 1.4216 * SETTINGS_M[1],
        "outlet_head_ft": (SETTINGS_M[1] + ELEVATION_OF_A_M) / 0.3048,
        "flow_gpm": 15.8503 * FLOWS_LPS[1],
    }
    assert second_row("controls", controls) == close_to(controls)
    assert second_row("schedule", schedule) == close_to(schedule)
