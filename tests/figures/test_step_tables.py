"""nodes.csv, links.csv, steps.csv and pressures.csv, against plain EPANET and by hand."""

import math

import numpy as np
import pytest

import pressure_tool
from tests import plain_epanet

# HILL is too low at the peak, VALE too high at night, FAR is shut off for the last hour, and WELL is an inflow.
TOWN = """
[JUNCTIONS]
A 10 0
HILL 36 10 day
VALE 0 5 day
FAR 15 2 day
WELL 10 -1 flat
ZONE 0 1 flat
[RESERVOIRS]
R 1 level
[TANKS]
T 50 5 0 10 10 0
[PIPES]
MAIN R A 1000 200 120
UP A HILL 500 100 120
DOWN VALE A 500 150 120
SPUR A FAR 100 100 120
RISER A T 2000 100 120
FEED WELL A 100 100 120 0 CV
[VALVES]
V VALE ZONE 100 PRV 30 0
[EMITTERS]
VALE 0.1
A 0.05
[PATTERNS]
day 0.5 2 1
flat 1
level 62
[CONTROLS]
LINK SPUR CLOSED AT TIME 2
[TIMES]
DURATION 3:00
[OPTIONS]
UNITS LPS
ACCURACY 0.00001
DEMAND MODEL PDA
REQUIRED PRESSURE 20
[END]
"""
LIMITS = {"min_pressure": 20, "max_pressure": 59}
HOURS = [0.0, 1.0, 2.0, 3.0]
BASE_LPS = {"HILL": 10, "VALE": 5, "FAR": 2}
FACTORS = np.array([0.5, 2, 1, 0.5])
CONSUMERS = ["HILL", "VALE", "FAR", "ZONE"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.inp"
    path.write_text(TOWN)
    return path


@pytest.fixture(scope="module")
def plain(path):
    plain = plain_epanet.solve(path)
    assert (plain.time_s / 3600).tolist() == HOURS
    plain.pressure["FAR"][2:] = plain.head["FAR"][2:] = np.nan  # behind a closed pipe, EPANET's figure means nothing
    return plain


@pytest.fixture(scope="module")
def result(path):
    return pressure_tool.simulate(path, **LIMITS)


def near(expected):
    return pytest.approx(np.array(expected, float), abs=2e-3, nan_ok=True)


def series(result, table, element):
    frame = result.frame(table)
    return {name: column.to_numpy() for name, column in frame[frame[table[:-1]] == element].items()}


@pytest.mark.parametrize("node", ["A", "HILL", "VALE", "FAR", "WELL", "ZONE"])
def test_a_junction_through_time(result, plain, node):
    found = series(result, "nodes", node)
    required = FACTORS * BASE_LPS[node] if node in BASE_LPS else [{"A": 0, "WELL": -1, "ZONE": 1}[node]] * 4
    assert found["time_h"].tolist() == HOURS and set(found["type"]) == {"junction"}
    assert found["head_m"] == near(plain.head[node])
    assert found["pressure_m"] == near(plain.pressure[node])
    assert found["demand_required_lps"] == near(required)
    assert found["demand_delivered_lps"] == near(1000 * plain.demand[node])
    assert found["leakage_lps"] == near(1000 * plain.leak[node])


def test_a_source_gives_its_net_inflow_and_a_reservoir_has_no_pressure(result, plain):
    tank, reservoir = series(result, "nodes", "T"), series(result, "nodes", "R")
    assert (tank["type"][0], reservoir["type"][0]) == ("tank", "reservoir")
    assert tank["pressure_m"] == near(plain.head["T"] - 50)
    assert tank["demand_delivered_lps"] == near(1000 * plain.flow["RISER"])
    assert (reservoir["head_m"], reservoir["pressure_m"]) == (near([62] * 4), near([0] * 4))
    assert reservoir["demand_delivered_lps"] == near(-1000 * plain.flow["MAIN"])
    assert np.isnan([tank["demand_required_lps"], tank["leakage_lps"]]).all()


def test_service_is_named_where_the_limits_hold(result, plain):
    assert (plain.pressure["HILL"] < 20).tolist() == [False, True, True, False]
    assert (plain.pressure["VALE"] > 59).tolist() == [True, False, True, True]
    service = {node: series(result, "nodes", node)["service"].tolist() for node in ("HILL", "VALE", "FAR", "A", "T")}
    assert service == {
        "HILL": ["ok", "below", "below", "ok"],
        "VALE": ["above", "ok", "above", "above"],
        "FAR": ["ok", "ok", "cut off", "cut off"],
        "A": [""] * 4,
        "T": [""] * 4,
    }


@pytest.mark.parametrize(
    ("link", "start", "end", "diameter_m", "kind", "status"),
    [
        ("MAIN", "R", "A", 0.2, "pipe", ["open"] * 4),
        ("DOWN", "VALE", "A", 0.15, "pipe", ["open"] * 4),
        ("FEED", "WELL", "A", 0.1, "pipe", ["open"] * 4),
        ("SPUR", "A", "FAR", 0.1, "pipe", ["open", "open", "closed", "closed"]),
        ("V", "VALE", "ZONE", 0.1, "prv", ["active"] * 4),
    ],
)
def test_a_link_through_time(result, plain, link, start, end, diameter_m, kind, status):
    found = series(result, "links", link)
    assert (found["time_h"].tolist(), found["type"][0], found["status"].tolist()) == (HOURS, kind, status)
    assert found["flow_lps"] == near(1000 * plain.flow[link])
    assert found["velocity_m_per_s"] == near(np.abs(plain.flow[link]) / (math.pi * diameter_m**2 / 4))
    assert found["head_loss_m"] == near(plain.head[start] - plain.head[end])


def test_a_pump_has_no_velocity():
    found = series(pressure_tool.simulate(plain_epanet.installed("Net1"), duration=0), "links", "9")
    assert found["type"][0] == "pump" and np.isnan(found["velocity_m_per_s"][0])


def test_each_step_has_its_balance_and_its_service(result, plain):
    steps = {name: column.to_numpy() for name, column in result.frame("steps").items()}
    required = 17 * FACTORS + 1
    delivered = 1000 * sum(plain.demand[node] for node in CONSUMERS)
    pressures = np.array([plain.pressure[node] for node in CONSUMERS])
    assert (steps["time_h"].tolist(), steps["duration_h"].tolist()) == (HOURS, [1, 1, 1, 0])
    assert steps["supply_lps"] == near(1000 * plain.flow["MAIN"] + 1)
    assert steps["storage_gain_lps"] == near(1000 * plain.flow["RISER"])
    assert steps["demand_required_lps"] == near(required)
    assert steps["demand_delivered_lps"] == near(delivered)
    assert steps["shortfall_lps"] == near(required - delivered)
    assert steps["leakage_lps"] == near(1000 * (plain.leak["VALE"] + plain.leak["A"]))
    assert steps["min_pressure_m"] == near(np.nanmin(pressures, axis=0))
    assert steps["max_pressure_m"] == near(np.nanmax(pressures, axis=0))
    assert steps["critical_node"].tolist() == ["HILL"] * 4
    counts = [steps[f"nodes_{kind}"].tolist() for kind in ("cut_off", "below", "above")]
    assert counts == [[0, 0, 1, 1], [0, 1, 1, 0], [1, 0, 1, 1]]


def test_a_step_with_nobody_supplied_has_no_critical_node(path):
    (step,) = pressure_tool.simulate(path, close=["UP", "DOWN", "SPUR"], duration=0).tables["steps"]
    assert (step["critical_node"], step["min_pressure_m"], step["nodes_cut_off"]) == (None, None, 4)


def check_junctions(rows, plain, side=""):
    for row in rows:
        pressure = plain.pressure[row["node"]]
        holds = row["node"] in CONSUMERS
        hours = [
            float(np.sum(flags[:3])) for flags in (holds & (pressure < 19.99), pressure > 59.01, np.isnan(pressure))
        ]
        assert (row["min_limit_m"], row["max_limit_m"]) == ((20, 59) if holds else (0, None))
        assert [row[f"{side}{end}_pressure_m"] for end in ("min", "max")] == near(
            [np.nanmin(pressure), np.nanmax(pressure)]
        )
        assert [row[f"{side}{kind}_h"] for kind in ("below", "above", "cut_off")] == hours


def test_each_junction_has_its_range_and_its_hours_outside(result, plain):
    assert [row["node"] for row in result.tables["pressures"]] == plain.junctions
    check_junctions(result.tables["pressures"], plain)


def test_a_design_is_set_beside_the_baseline(path, plain, write):
    result = pressure_tool.optimize_prv(path, at=["DOWN"], **LIMITS)
    designed = plain_epanet.solve(write(result.design_inp))
    designed.pressure["FAR"][2:] = np.nan
    assert designed.highest(["VALE"]) < 30
    check_junctions(result.tables["pressures"], plain, "baseline_")
    check_junctions(result.tables["pressures"], designed, "design_")


def test_a_time_between_the_hours_keeps_eight_digits_in_the_file(tool, write):
    result = tool("simulate", write(TOWN.replace("DURATION 3:00", "DURATION 0:05\nHYDRAULIC TIMESTEP 0:05")))
    assert {row["time_h"] for row in result.table("nodes") + result.table("links")} == {"0", "0.083333333"}
