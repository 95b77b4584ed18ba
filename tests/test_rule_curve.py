"""The controllers that rule-curve finds. Its tables are checked column by column in figures/."""

from itertools import combinations

import numpy as np
import pytest
import wntr

from pressure_tool.studies.rule_curve.search.day_split import best_split
from tests import plain_epanet
from tests.conftest import CASES, LEAKY, SAMPLES, changed
from tests.plain_epanet import installed

DAY = SAMPLES / "jowitt_xu_24h.inp"
JOWITT = (DAY, *LEAKY, "--min-pressure", 30)
PATTERN = ("--pattern", SAMPLES / "day_pattern.csv")
FACTORS = np.loadtxt(SAMPLES / "day_pattern.csv", delimiter=",", skiprows=1)[:, 1]
ONE_VALVE = (CASES / "prv_high.inp", *PATTERN, "--demand-factor", 4)


def needed(flow_lps, pressure_m=20):
    """The setting of prv.inp's valve that leaves this pressure behind 1000 m of 200 mm pipe, by Hazen-Williams."""
    return pressure_m + 10.667 * 1000 * (flow_lps / 1000) ** 1.852 / (100**1.852 * 0.2**4.871)


@pytest.mark.parametrize(("places", "fixed", "hourly"), [("11,21,29", 2212.6, 2043.2), ("1,11,29", 2157.4, 2011.4)])
def test_reference_values(tool, places, fixed, hourly):
    result = tool("rule-curve", *JOWITT, "--at", places)
    leakage = {kind: figures["leakage_m3_per_day"] for kind, figures in result.summary["controls"].items()}
    assert (leakage["fixed"], leakage["time"]) == pytest.approx((fixed, hourly), rel=1e-3)
    assert max(leakage["flow"], leakage["node"]) <= leakage["fixed"]
    assert all(figures["feasible"] for figures in result.summary["controls"].values())
    assert result.replayed(30).leakage_m3_per_day == pytest.approx(hourly, rel=1e-3)


@pytest.mark.parametrize("control", ["fixed", "time", "flow", "node"])
def test_each_control_replays(tool, control):
    result = tool("rule-curve", *JOWITT, "--at", "11,21,29", "--control", control, "--cross-check")
    result.replayed(30)
    assert result.summary["cross_check"]["agrees"]
    assert wntr.network.WaterNetworkModel(str(result.design)).num_valves == 3


@pytest.mark.parametrize("start", ["12 AM", "7 AM", "10:30 PM"])
def test_hourly_settings_by_hand_whatever_the_start(tool, write, start):
    path = write(changed(CASES / "prv_high.inp", "[END]", f"[TIMES]\nSTART CLOCKTIME {start}\n[END]"))
    result = tool("rule-curve", path, *ONE_VALVE[1:], "--duration", 50)
    assert result.column("schedule", "time_h") == list(range(24))
    assert result.column("schedule", "setting_m") == pytest.approx(needed(40 * FACTORS), abs=0.01)
    assert result.replayed().pressure["J3"] == pytest.approx(20, abs=0.02)


def test_day_and_night_timer_against_every_pair_of_times(tool):
    result = tool("rule-curve", *ONE_VALVE, "--steps", 2)
    wanted = needed(40 * FACTORS)
    best = min(
        (b - a) * wanted[a:b].max() + (24 - b + a) * np.r_[wanted[b:], wanted[:a]].max()
        for a, b in combinations(range(24), 2)
    )
    assert len(result.table("controller")) == 2
    assert np.mean(result.column("schedule", "setting_m")) == pytest.approx(best / 24, abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_best_split_against_brute_force(seed):
    wanted, price = np.random.default_rng(seed).random((2, 2, 9))

    def loss(starts):
        period = (np.searchsorted(starts, np.arange(9), "right") - 1) % 3
        return sum(
            ((wanted[:, period == k].max(axis=1, keepdims=True) - wanted[:, period == k]) * price[:, period == k]).sum()
            for k in range(3)
        )

    assert loss(best_split(wanted, price, 3)) == pytest.approx(min(map(loss, combinations(range(9), 3))))


def test_max_change_gives_the_lowest_curve_with_such_jumps(tool):
    apart = np.abs(np.arange(24)[:, None] - np.arange(24))
    expected = (needed(40 * FACTORS) - 1.5 * np.minimum(apart, 24 - apart)).max(axis=1)
    assert tool("rule-curve", *ONE_VALVE, "--max-change", 1.5).column("schedule", "setting_m") == pytest.approx(
        expected, abs=0.01
    )


def test_steps_and_max_change_with_several_valves(tool):
    result = tool("rule-curve", *JOWITT, "--at", "1,11,29", "--steps", 3, "--max-change", 1, "--interval", 2)
    for link in ("1", "11", "29"):
        settings = np.array(result.at("schedule", link, "setting_m"))
        assert len(settings) == 12
        assert np.count_nonzero(settings - np.roll(settings, 1)) <= 3
        assert np.abs(settings - np.roll(settings, 1)).max() <= 1
    assert 2011 < result.leakage < 2150
    result.replayed(30)


def test_the_replay_obeys_the_flow_table(tool):
    result = tool("rule-curve", *ONE_VALVE, "--control", "flow")
    flows, settings = result.column("controller", "flow_lps"), result.column("controller", "setting_m")
    assert settings == sorted(settings)
    assert settings == pytest.approx(needed(np.array(flows)), abs=0.15)
    plain = result.replayed()
    assert plain.pressure["J2"] == pytest.approx(np.interp(plain.flow["V"] * 1000, flows, settings), abs=0.005)


def test_the_replay_holds_the_remote_nodes(tool):
    result = tool("rule-curve", *JOWITT, "--at", "1,11", "--control", "node", "--node", "11=22")
    plain = result.replayed(30)
    for row in result.table("controller"):
        throttling = plain.head[f"PRVout_{row['link']}"] < plain.head[{"1": "23", "11": "13"}[row["link"]]] - 0.1
        assert plain.pressure[row["node"]][throttling] == pytest.approx(float(row["target_m"]), abs=0.005)
    assert [row["node"] for row in result.table("controller")] == ["2", "22"]


def test_ten_percent_more_demand(tool):
    timer, remote = (
        tool("rule-curve", *ONE_VALVE, "--control", kind, "--demand-model", "dda") for kind in ("time", "node")
    )
    assert timer.summary["more_demand"]["pressure_m"] == pytest.approx(20 - needed(44) + needed(40), abs=0.01)
    assert remote.summary["more_demand"]["pressure_m"] == pytest.approx(20, abs=0.01)
    assert "10 % more demand" in timer.out


@pytest.mark.parametrize("command", [("optimize-prv", "--at", "V"), ("rule-curve",)])
def test_limits_hold_at_a_higher_demand_even_if_the_valve_is_now_too_low(tool, command):
    result = tool(*command, CASES / "prv.inp", *ONE_VALVE[1:], "--robust-factor", 1.2)
    assert result.summary["valves"][0]["setting_m"] == pytest.approx(needed(48), abs=0.01)


@pytest.mark.parametrize(
    "command", [("optimize-prv", "--at", "V"), ("rule-curve",), ("rule-curve", "--control", "flow")]
)
def test_fire_flow_keeps_its_residual(tool, command):
    result = tool(*command, CASES / "prv.inp", *PATTERN, "--fire-flow", "J3=40lps", "--fire-pressure", 20)
    highest = max(result.column("controller" if "flow" in command else "valves", "setting_m"))
    assert highest == pytest.approx(needed(50), abs=0.02)


def test_a_fire_flow_is_not_throttled_by_low_pressure(tool):
    result = tool("optimize-prv", CASES / "prv.inp", "--at", "V", "--fire-flow", "J3=40", "--fire-pressure", 14)
    assert result.summary["valves"][0]["setting_m"] == pytest.approx(needed(40 + 10 * (14 / 20) ** 0.5, 14), abs=0.02)


def test_an_impossible_fire_flow_is_infeasible(tool):
    assert "fire at J3" in tool("optimize-prv", CASES / "prv.inp", "--at", "V", "--fire-flow", "J3=70", code=3).out


def test_it_runs_on_a_design_without_counting_leakage_twice(tool):
    first = tool("optimize-prv", *JOWITT, "--at", "11,21,29")
    result = tool("rule-curve", first.design, *JOWITT[3:])
    assert result.summary["baseline"]["leakage_m3_per_day"] == pytest.approx(first.leakage, rel=1e-5)
    assert result.leakage == pytest.approx(2043.2, rel=1e-3)


def test_l_town_with_its_tank_held(tool):
    common = (installed("L-TOWN"), "--leak-coefficient", 2e-9, "--limits-at", "all", "--duration", 24)
    before = plain_epanet.solve(tool("optimize-prv", *common, "--valves", 0).design)
    result = tool("rule-curve", *common)
    assert result.saved_percent >= 12
    assert result.replayed(20).head["T1"][-1] >= before.head["T1"][-1] - 0.05 * 4 - 0.005


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((CASES / "prv.inp",), "--pattern"),
        ((DAY,), "--at"),
        ((*ONE_VALVE, "--interval", 5), "do not divide a day"),
        ((*ONE_VALVE, "--control", "node", "--node", "J1"), "has no hold"),
        ((*ONE_VALVE, "--node", "P1=J3"), "'P1' is not one of the controlled valves"),
        ((*ONE_VALVE, "--node", "J2", "--node", "J3"), "'J3' is one too many"),
        ((*JOWITT, "--at", "1,11", "--node", "11=22", "--node", "PRV_11=21"), "'PRV_11=21' is one too many"),
        ((*JOWITT, "--at", "1,11", "--node", "11=22", "--node", "1=22"), "'1=22' is one too many"),
        ((*ONE_VALVE, "--fire-flow", "J3"), "J12=30lps"),
    ],
)
def test_bad_input(tool, arguments, words):
    assert words in tool("rule-curve", *arguments, code=2).err


def test_a_prv_that_controls_shut_is_left_alone_unless_named(tool, write):
    controls = "[CONTROLS]\nLINK V OPEN AT TIME 3\n[TIMES]\nDURATION 24\n[END]"
    model = write(changed(CASES / "prv.inp", "[END]", controls))
    assert "no PRV that regulates all day" in tool("rule-curve", model, code=2).err
    assert tool("rule-curve", model, "--at", "V").summary["valves"][0]["link"] == "V"


def test_a_valve_that_is_to_stay_open_gets_a_real_setting(tool):
    """Pipe 1 carries Net2's only inflow, which stops for hours on end. A valve there then cuts junction 1 off."""
    result = tool(
        "rule-curve", installed("Net2"), "--at", 1, "--duration", 12, "--leak-share", "20%", "--units", "si", code=3
    )
    assert max(result.column("schedule", "setting_m")) < 150
