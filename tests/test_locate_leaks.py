"""locate-leaks on whole networks. Its figures are checked one by one in figures/test_locate_leaks_figures.py."""

from itertools import combinations, cycle

import numpy as np
import openpyxl
import pytest
from scipy.optimize import nnls
from scipy.stats import binom

import pressure_tool
from pressure_tool.search.leaks.leak_sets import LinearModel
from tests.conftest import CASES, SAMPLES
from tests.leak_trials import L_TOWN_FLOWS, L_TOWN_PRESSURES, listed, metres_between, pipe_graph, with_leaks
from tests.plain_epanet import installed

GRID = SAMPLES / "poulakis.inp"
LOGGERS, METERS = ["5", "8", "11", "15", "18", "23", "28", "30"], ["46", "12"]
ZONES = SAMPLES / "two_zone.inp"
ZONE_LOGGERS = ["H1", "H5", "H8", "H11", "H14", "H16", "H18", "H20"]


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

    graph = pipe_graph(network)
    for node in leaks:
        nearest = min(found(result), key=lambda other: metres_between(network, node, other))
        area = [row for row in result.table("search_area") if row["leak_node"] == nearest]
        pipes_at_leak = {pipe for *_, pipe in graph.edges(node, keys=True)}
        assert pipes_at_leak <= {row["link"] for row in area}
        assert float(area[-1]["cumulative_length_m"]) < 0.1 * graph.size(weight="length")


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


def onset_readings(leaks, roughness_seed, random=None):
    """Three hours without the leaks and two with them, on pipes whose roughness is 3 % off the model's."""

    def lines(leaks, hours):
        plain = with_leaks(ZONES, leaks, hours=4, roughness_error=0.03, random=np.random.default_rng(roughness_seed))
        return listed(plain, ZONE_LOGGERS, ["P59"], 0.005, 0.02, random, hours).splitlines()

    return "\n".join(lines({}, (0, 1, 2)) + lines(leaks, (3, 4))[1:])


def test_an_onset_cancels_the_error_of_the_model(tool, write):
    readings = write(onset_readings({"H13": 1.0}, roughness_seed=3), "r.csv")
    result = tool("locate-leaks", ZONES, "--readings", readings, "--onset", "3")
    assert found(result) == pytest.approx({"H13": 1.0}, rel=0.25)


def check_intervals(leaks, true_lps):
    """They must hold the truth as often as two standard errors do, and be little wider than the sizes' own scatter asks.

    Returns their median half width.
    """
    flow, low, high = np.array([[leak[f"flow{end}_lps"] for end in ("", "_low", "_high")] for leak in leaks]).T
    covered = np.count_nonzero((low <= true_lps) & (true_lps <= high))
    fewest = binom.ppf(0.005, len(leaks), 0.9545)  # honest intervals fall short of it once in 200 times
    assert covered >= fewest, f"{covered} of {len(leaks)} intervals hold the true size"

    half_width = np.median(high - low) / 2
    scatter = np.sqrt(np.mean((flow - true_lps) ** 2))
    assert half_width < 1.2 * 2 * scatter
    return half_width


def test_intervals_cover_the_true_size_without_being_wide(write):
    plain = with_leaks(GRID, {"17": 3.0})
    leaks = []
    for seed in range(150):
        readings = write(listed(plain, LOGGERS, METERS, 0.002, 0.002, np.random.default_rng(seed)), "r.csv")
        leaks += pressure_tool.locate_leaks(GRID, readings=readings, leaks=1).summary["leaks"]
    check_intervals(leaks, 3.0)


TOO_SMALL_AT_H13 = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="sizes at H13 come out too small, and too few intervals reach the truth"
)


@pytest.mark.parametrize(
    "junctions",
    [[f"H{number}" for number in range(1, 21)], pytest.param(["H13"], marks=TOO_SMALL_AT_H13)],
    ids=["throughout the zone", "H13"],
)
def test_intervals_after_an_onset_cover_the_true_size_without_being_wide(write, junctions):
    leaks = []
    for seed, junction in zip(range(60), cycle(junctions)):
        text = onset_readings({junction: 1.0}, roughness_seed=1000 + seed, random=np.random.default_rng(seed))
        leaks += pressure_tool.locate_leaks(ZONES, readings=write(text, "r.csv"), onset="3", leaks=1).summary["leaks"]
    assert check_intervals(leaks, 1.0) < 0.5


def test_a_long_series_is_thinned_evenly_on_each_side_of_the_onset(write):
    plain = with_leaks(GRID)
    values = ",".join(f"{plain.pressure[node][0]:.3f}" for node in LOGGERS[:4])
    lines = ["time," + ",".join(f"{node} (m)" for node in LOGGERS[:4])]
    lines += [f"{hour}:00,{values}" for hour in range(120)]
    result = pressure_tool.locate_leaks(GRID, readings=write("\n".join(lines), "r.csv"), onset="72:00")

    hours = [*range(0, 72, 3), *range(72, 120, 2)]
    assert [row["time"] for row in result.tables["residuals"][::4]] == [f"{hour}:00" for hour in hours]
    assert "48 of the 120 times in the readings are used, evenly spread." in result.warnings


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
