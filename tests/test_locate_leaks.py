from itertools import combinations

import numpy as np
import openpyxl
import pytest
from scipy.optimize import nnls

from pressure_tool.studies.locate_leaks.search.leak_sets import LinearModel
from tests.conftest import CASES, SAMPLES
from tests.leak_trials import L_TOWN_FLOWS, L_TOWN_PRESSURES, listed, metres_between, with_leaks
from tests.plain_epanet import installed

GRID = SAMPLES / "poulakis.inp"
LOGGERS, METERS = ["5", "8", "11", "15", "18", "23", "28", "30"], ["46", "12"]


def found(result):
    return {leak["node"]: leak["flow_lps"] for leak in result.summary["leaks"]}


def alternatives(result):
    return [{leak["node"] for leak in each["leaks"]} for each in result.summary["alternatives"]]


def published(tool, name, total, *more):
    return tool("locate-leaks", GRID, "--readings", CASES / f"readings/poulakis_{name}.csv", "--total", total, *more)


def grid_readings(leaks, random=None):
    return listed(with_leaks(GRID, leaks), LOGGERS, METERS, 0.002, 0.002, random)


@pytest.mark.parametrize(
    "sizes", [{"21": 2.5}, {"15": 1.33, "23": 3.67}, {"11": 1.03, "27": 2.47}, {"29": 1.33, "30": 1.84}]
)
def test_the_papers_leaks_are_ranked_first(tool, sizes):
    assert found(published(tool, "_".join(sizes), sum(sizes.values()))) == pytest.approx(sizes, rel=0.08)


@pytest.mark.parametrize(("pair", "total"), [(("10", "24"), 3.0), (("19", "25"), 3.17)])
def test_readings_that_do_not_decide_are_flagged(tool, pair, total):
    result = published(tool, "_".join(pair), total)
    assert result.summary["ambiguous"]
    assert set(pair) in alternatives(result)
    assert result.summary["next_sensor"]["id"] in result.out


@pytest.mark.parametrize("leaks", [{}, {"17": 3.0}, {"9": 2.0, "27": 4.0}, {"5": 3.0, "18": 2.0, "30": 4.0}])
def test_the_number_of_leaks_follows_from_the_readings(tool, write, leaks):
    result = tool("locate-leaks", GRID, "--readings", write(grid_readings(leaks), "r.csv"))
    assert found(result) == pytest.approx(leaks, rel=0.02)
    assert all(leak["flow_low_lps"] <= leaks[leak["node"]] <= leak["flow_high_lps"] for leak in result.summary["leaks"])


def test_noise_alone_raises_no_alarm(tool, write):
    readings = (write(grid_readings({}, np.random.default_rng(seed)), "r.csv") for seed in range(10))
    assert not any(found(tool("locate-leaks", GRID, "--readings", file)) for file in readings)


def test_the_search_area_holds_a_leak_that_outweighs_the_flow_around_it(tool, write):
    network, leaks = installed("L-TOWN"), {"n667": 5.1, "n521": 2.1}
    text = listed(with_leaks(network, leaks), L_TOWN_PRESSURES, L_TOWN_FLOWS, 0.005, 0.05, np.random.default_rng(1))
    result = tool("locate-leaks", network, "--readings", write(text, "r.csv"))
    assert set(leaks) in alternatives(result)
    assert all(min(metres_between(network, node, other) for other in found(result)) < 300 for node in leaks)


def net1_export(leaks, hours):
    """Net1 has a tank, a pump with controls, US units, and IDs shared by nodes and links."""
    plain = with_leaks(installed("Net1"), emitters=leaks, hours=24)
    nodes = ["11", "12", "13", "21", "22", "23", "31", "32"]
    rows = [["Time", *(f"{node} (m)" for node in nodes), "level 2 (m)", "flow 9 (L/s)"]]
    for step in np.flatnonzero(np.isin(plain.time_s, 3600 * np.array(hours))):
        readings = [plain.pressure[node][step] for node in [*nodes, "2"]] + [1000 * plain.flow["9"][step]]
        rows.append([f"{plain.time_s[step] // 3600}:00", *np.round(readings, 4).tolist()])
    return rows, 1000 * np.mean(sum(plain.leak.values())[np.isin(plain.time_s, 3600 * np.array(hours))])


def test_a_workbook_with_a_series_gaps_a_tank_and_a_pump(tool, tmp_path):
    rows, flow = net1_export({"23": 10.0}, range(0, 24, 2))
    rows[3][2] = rows[5][9] = None
    book = openpyxl.Workbook()
    for row in [["Logger export"], *rows]:
        book.active.append(row)
    book.save(tmp_path / "r.xlsx")
    result = tool("locate-leaks", installed("Net1"), "--readings", tmp_path / "r.xlsx")
    assert found(result) == pytest.approx({"23": flow}, rel=0.01)


def test_an_onset_cancels_the_error_of_the_model(tool, write):
    network, loggers = SAMPLES / "two_zone.inp", ["H1", "H5", "H8", "H11", "H14", "H16", "H18", "H20"]

    def half(leaks, hours):
        plain = with_leaks(network, leaks, hours=24, roughness_error=0.03, random=np.random.default_rng(3))
        return listed(plain, loggers, ["P59"], 0.005, 0.02, hours=hours).splitlines()

    text = "\n".join(half({}, (0, 1, 2)) + half({"H13": 1.0}, (3, 4))[1:])
    result = tool("locate-leaks", network, "--readings", write(text, "r.csv"), "--onset", "3")
    (leak,) = result.summary["leaks"]
    assert leak["node"] == "H13"
    assert leak["flow_low_lps"] < 1.0 < leak["flow_high_lps"]
    assert leak["flow_lps"] == pytest.approx(1.0, rel=0.25)


def test_a_sensor_that_is_off_is_named(tool, write):
    plain = with_leaks(GRID, {"17": 3.0})
    plain.pressure["8"] += 0.8
    result = tool("locate-leaks", GRID, "--readings", write(listed(plain, LOGGERS, METERS, 0.002, 0.002), "r.csv"))
    assert result.summary["worst_sensor"] == "8"
    assert "the model or a sensor is off" in result.summary["answer"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,kind,value\n300,pressure,17\n28,pressure,20\n", "has no node '300'"),
        ("id,kind,value\n30,pressure,1.69\n28,pressure,1.96\n15,pressure,2.63\n", "seem to be in bar"),
        ("id,kind,value\n30,pressure,17.2\n", "too few readings"),
        ("time,30,28\n0:00,17.2,20\n", "names both a node and a link"),
        ("time,30 (m),28 (m)\n03/04/2025 0:00,17.2,20\n", "--date-order"),
    ],
)
def test_unusable_readings_get_their_cause(tool, write, text, words):
    assert words in tool("locate-leaks", GRID, "--readings", write(text, "r.csv"), code=2).err


def test_evolution_finds_a_single_leak(tool):
    result = published(tool, "21", 2.5, "--leaks", 1, "--method", "evolution", "--population", 20, "--generations", 10)
    assert found(result) == pytest.approx({"21": 2.5}, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_linear_search_equals_brute_force(seed, count):
    random = np.random.default_rng(seed)
    columns = random.random((8, 14))
    target = columns[:, :count].sum(axis=1) + random.normal(0, 0.1, 8)
    least = min(nnls(columns[:, members], target)[1] ** 2 for members in combinations(range(14), count))
    assert LinearModel(columns, target).best(count, 20).misfit[0] == pytest.approx(least)


def test_a_sigma_finer_than_the_solver_still_works(tool, write):
    readings = write(grid_readings({"17": 3.0}).replace(",0.002,m", ",1e-300,m", 1), "r.csv")
    assert found(tool("locate-leaks", GRID, "--readings", readings, "--leaks", 1)) == pytest.approx(
        {"17": 3.0}, rel=0.01
    )


def test_a_leak_that_switches_a_pump_and_its_bypass_early(tool, write):
    network, hours = installed("Net3"), range(24)
    plain = with_leaks(network, {"183": 19.6}, hours=24)
    text = listed(plain, ["123", "145", "169", "185", "205", "247", "111", "1", "2", "3"], [], 0.01, 1, hours=hours)
    result = tool("locate-leaks", network, "--readings", write(text, "r.csv"), "--burst-exponent", 0)
    assert found(result) == pytest.approx({"183": 19.6}, rel=0.02)
