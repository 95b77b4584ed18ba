import csv
import math

import numpy as np
import pytest

from tests import plain_epanet
from tests.conftest import CASES, SAMPLES, changed
from tests.plain_epanet import installed

JOWITT = SAMPLES / "jowitt_xu.inp"
# So wide that both junctions stand at the reservoir's head: 50 m and 30 m of pressure.
STILL = "[JUNCTIONS]\nA 0 0\nB 20 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP1 R A 100 3000 140\nP2 A B 1000 3000 140\n[OPTIONS]\nUNITS LPS\n"


def test_published_heads(tool):
    result = tool("simulate", JOWITT)
    with (CASES / "jowitt_xu_published_heads.csv").open() as file:
        for row in csv.DictReader(file):
            assert result.at("nodes", row["node"], "head_m")[0] == pytest.approx(float(row["head_m"]), abs=0.03)


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3", "Balerma", "RuralNetwork", "Anytown", "ky3"])
def test_heads_agree_with_plain_epanet(tool, name):
    result = tool("simulate", installed(name), "--demand-model", "dda", "--units", "si", "--cross-check")
    plain = plain_epanet.solve(installed(name))
    for row in result.table("nodes"):
        if float(row["time_h"]) % 1 == 0:
            step = plain.time_s.tolist().index(float(row["time_h"]) * 3600)
            assert float(row["head_m"]) == pytest.approx(plain.head[row["node"]][step], abs=0.01)
    assert result.summary["cross_check"]["agrees"]


def test_node_leakage_by_hand(tool, write):
    expected = 1e-8 * (550 * 50**1.18 + 500 * 30**1.18) * 86400
    assert tool("simulate", write(STILL), "--leak-coefficient", 1e-8).leakage == pytest.approx(expected, rel=1e-4)


def test_pipe_leakage_by_hand(tool, write):
    result = tool("simulate", write(STILL), "--leak-coefficient", 1e-8, "--leak-model", "pipe", "--leak-exponent", 1.5)
    assert result.at("nodes", "B", "leakage_lps") == pytest.approx([1e-5 * 500 * 40**1.5], rel=1e-4)
    assert result.at("nodes", "A", "leakage_lps") == pytest.approx([1e-5 * (500 * 40**1.5 + 50 * 50**1.5)], rel=1e-4)


def test_own_emitters_keep_their_exponent_under_added_leakage(tool, write):
    result = tool("simulate", write(STILL + "[EMITTERS]\nB 0.2\n"), "--leak-coefficient", 1e-8)
    assert result.at("nodes", "B", "leakage_lps") == pytest.approx([0.2 * 30**0.5 + 1e-5 * 500 * 30**1.18], rel=1e-4)
    assert "on top of" in result.warnings


@pytest.mark.parametrize("model", ["node", "pipe"])
def test_leak_share(tool, model):
    figures = tool("simulate", SAMPLES / "jowitt_xu_24h.inp", "--leak-share", "25%", "--leak-model", model).summary[
        "baseline"
    ]
    assert figures["leakage_m3_per_day"] / figures["supply_m3_per_day"] == pytest.approx(0.25, abs=1e-4)


def test_leakage_taken_out_of_the_demands_keeps_the_supply(tool):
    figures = tool("simulate", JOWITT, "--leak-share", "0.2", "--leak-in-demand").summary["baseline"]
    assert figures["supply_m3_per_day"] == pytest.approx(155 * 86.4, rel=1e-4)
    assert figures["leakage_m3_per_day"] == pytest.approx(0.2 * 155 * 86.4, rel=1e-3)


def test_wagner_shortfall_and_check(tool, write):
    result = tool("simulate", write(STILL), "--min-pressure", "40m", "--check", code=3)
    figures = result.summary["baseline"]
    assert figures["demand_delivered_m3_per_day"] == pytest.approx(86.4 * math.sqrt(30 / 40), rel=1e-4)
    assert (figures["demand_required_m3_per_day"], figures["nodes_below"], figures["critical_node"]) == (
        pytest.approx(86.4),
        1,
        "B",
    )
    assert not tool("simulate", write(STILL), "--min-pressure", "40m").summary["feasible"]


def test_mean_pressure_is_weighted_by_length(tool, write):
    figures = tool("simulate", write(STILL), "--limits-at", "all", "--max-pressure", "4bar").summary["baseline"]
    assert figures["mean_pressure_m"] == pytest.approx((550 * 50 + 500 * 30) / 1050, abs=1e-3)
    assert figures["nodes_above"] == 1


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3"])
def test_water_balance_closes_with_tanks_and_inflows(tool, name):
    figures = tool("simulate", installed(name), "--leak-share", "10%").summary["baseline"]
    used = figures["demand_delivered_m3_per_day"] + figures["leakage_m3_per_day"] + figures["storage_gain_m3_per_day"]
    assert figures["supply_m3_per_day"] == pytest.approx(used, rel=1e-5)


def test_volumes_are_weighted_by_step_length(tool):
    """Net1 draws 1,100 gpm on a pattern whose mean is 1, and has steps between the hours."""
    figures = tool("simulate", installed("Net1")).summary["baseline"]
    assert figures["demand_required_m3_per_day"] == pytest.approx(1100 * 3.785411784 * 1.44, rel=1e-6)


def test_pattern_follows_the_clock(tool, write):
    path = write(STILL + "[TIMES]\nSTART CLOCKTIME 6 AM\n")
    result = tool("simulate", path, "--pattern", SAMPLES / "day_pattern.csv", "--demand-factor", 2)
    demand = result.at("nodes", "B", "demand_required_lps")
    assert (len(demand), demand[0], demand[6], demand[18]) == (25, 2 * 0.576, 2.0, 2 * 0.273)


def test_closing_a_source_or_a_link(tool):
    result = tool("simulate", JOWITT, "--close", "node:23", "--close", "10")
    assert result.at("nodes", "1", "pressure_m") == result.at("nodes", "2", "head_m") == [None]
    assert result.summary["baseline"]["nodes_cut_off"] == 2
    assert result.summary["baseline"]["shortfall_m3_per_day"] == pytest.approx(15 * 86.4)


def test_a_closed_pump_ignores_its_controls(tool):
    result = tool("simulate", installed("Net1"), "--close", "link:9", "--duration", 6)
    assert set(result.at("links", "9", "flow_gpm")) == {0}


def test_bare_numbers_and_tables_are_in_the_files_units(tool, write):
    limits = write("node,min (m)\n32,90\n", "limits.csv")
    result = tool("simulate", installed("Net1"), "--min-pressure", 30, "--limits", limits, "--duration", 0)
    assert result.summary["options"]["min_pressure_m"] == pytest.approx(21.10, abs=0.01)
    assert "30 psi" in result.out
    assert result.at("nodes", "10", "pressure_psi") == pytest.approx([127.54], abs=0.01)
    assert (result.summary["baseline"]["critical_node"], result.summary["baseline"]["nodes_below"]) == ("32", 1)


def test_an_island_is_cut_off(tool, write):
    text = changed(CASES / "prv.inp", "J3 0 10", "J3 0 10\nX 0 1\nY 0 1", "[VALVES]", "XY X Y 100 100 100\n[VALVES]")
    result = tool("simulate", write(text), "--demand-model", "dda")
    assert result.summary["baseline"]["nodes_cut_off"] == 2
    assert np.allclose(result.at("links", "P1", "flow_lps"), 10, atol=1e-3)
