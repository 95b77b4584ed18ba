"""A run's figures, against plain EPANET on a small town and by hand on runs that are written down."""

from ctypes import byref, c_double, c_long
from dataclasses import asdict, replace

import numpy as np
import pytest

from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.network.patch import patched
from pressure_tool.network.reader import network_from_bytes
from pressure_tool.network.valves import insertion, site_on
from tests import plain_epanet

# C is too high for its full demand, W is a well, and X lies behind a closed pipe. The pump stops between two hours.
TOWN = """[JUNCTIONS]
A 10 4
B 20 6
C 44 3
W 15 -2 steady
X 12 1
[RESERVOIRS]
R 30
[TANKS]
T 55 3 0.5 9 12 0
[PIPES]
AB A B 800 200 110
BT B T 400 150 110
BC B C 600 100 110
WA W A 200 100 110
AX A X 100 100 110 0 CLOSED
[PUMPS]
PU R A HEAD curve
[CURVES]
curve 20 32
[PATTERNS]
use 0.6 1.0 1.7 1.2
steady 1
[CONTROLS]
LINK PU CLOSED AT TIME 6:20
[EMITTERS]
A 0.1
B 0.2
[TIMES]
DURATION 8
[OPTIONS]
UNITS LPS
PATTERN use
DEMAND MODEL PDA
REQUIRED PRESSURE 20
"""
SERVED_LENGTH_M = {"A": 550, "B": 900, "C": 300, "W": 100}  # half of the pipes at each
NAN, INF = np.nan, np.inf


def limits_of(min_m, max_m=INF, holds=(True, True, True, False, True)):
    return Limits(np.array(holds), np.where(holds, min_m, 0.0), np.where(holds, max_m, INF))


def read(text):
    return network_from_bytes(text.encode(), "town.inp")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("metrics") / "town.inp"
    path.write_text(TOWN)
    return path


@pytest.fixture(scope="module")
def plain(path):
    return plain_epanet.solve(path, prepare=lambda call: call("setoption", 1, c_double(1e-6)))


@pytest.fixture(scope="module")
def run():
    return simulate(Model(read(TOWN)))


def written(run, hours, pressures):
    """The town with these pressures at A, B, C, W and X, each row holding until the next."""
    time_s = (3600 * np.array(hours)).astype(int)
    made = run.take(np.zeros(len(hours), int), np.diff(time_s, append=time_s[-1]).astype(float))
    made.head_m[:, :5] = np.array(pressures) + np.array([10, 20, 44, 15, 12])
    return replace(made, time_s=time_s)


def test_every_figure_against_plain_epanet(run, plain):
    def daily(flow):
        return 86400 * plain.weight @ flow

    required = 14 * 86.4 * (0.6 + 1.0 + 1.7 + 1.2) / 4
    delivered = daily(sum(plain.demand[node] for node in "ABC"))
    mean_m = sum(length * plain.weight @ plain.pressure[node] for node, length in SERVED_LENGTH_M.items()) / 1850
    lift_m = plain.head["A"] - plain.head["R"]
    expected = {
        "leakage_m3_per_day": daily(sum(k * plain.pressure[node] ** 0.5 for node, k in (("A", 1e-4), ("B", 2e-4)))),
        "demand_required_m3_per_day": required,
        "demand_delivered_m3_per_day": delivered,
        "shortfall_m3_per_day": required - delivered,
        "supply_m3_per_day": daily(plain.flow["PU"]) + 2 * 86.4,
        "storage_gain_m3_per_day": 3 * np.pi * 6**2 * (plain.head["T"][-1] - plain.head["T"][0]),
        "balance_error_m3_per_day": 0,
        "pumping_kwh_per_day": 24 * plain.weight @ (9.8023 * plain.flow["PU"] * lift_m / 0.75),  # 62.4 lb/ft³
        "min_pressure_m": plain.pressure["C"].min(),
        "max_pressure_m": plain.pressure["A"].max(),
        "mean_pressure_m": mean_m,
        "critical_time_h": plain.time_s[plain.pressure["C"].argmin()] / 3600,
        "nodes_cut_off": 1,
        "nodes_below": 1,
        "nodes_above": 2,
    }
    figures = asdict(metrics.figures(run, limits_of(20, 35)))
    assert figures.pop("critical_node") == "C"
    assert figures == pytest.approx(expected, rel=1e-4, abs=0.005)


def test_pumping_against_epanets_own_energy(run, path):
    kwh = []

    def run_and_add_up(call):
        call("openH")
        call("initH", 10)
        step, power = c_long(1), c_double()
        while step.value:
            call("runH", byref(c_long()))
            call("getlinkvalue", 6, 13, byref(power))
            call("nextH", byref(step))
            kwh.append(power.value * step.value / 3600)
        call("closeH")

    plain_epanet.solve(path, prepare=run_and_add_up)
    assert metrics.pumping_kwh(run) == pytest.approx(3 * sum(kwh), rel=1e-3)


def test_supply_and_storage_by_step(run, plain):
    supply, storage = metrics.supply_and_storage(run)
    assert supply == pytest.approx(plain.flow["PU"] + 0.002, abs=1e-6)
    assert storage == pytest.approx(plain.flow["BT"], abs=1e-6)
    assert storage[0] > 0 > storage[-1]


def test_water_that_goes_missing_shows_in_the_balance(run):
    one_more_litre = replace(run, flow=run.flow + 0.001 * (np.array(run.network.link_ids) == "PU"))
    assert metrics.figures(one_more_litre, limits_of(20)).balance_error_m3_per_day == pytest.approx(86.4, abs=0.01)


def test_only_links_at_a_reservoir_carry_supply():
    network = read(TOWN.replace("[PUMPS]", "BACK C R 100 100 110\n[PUMPS]"))
    assert metrics.supply_per_flow(network).tolist() == [0, 0, 0, 0, 0, -1, 1]


def test_one_instant_stands_for_a_day():
    run = simulate(Model(read(TOWN.replace("DURATION 8", "DURATION 0"))))
    assert metrics.per_day(run, np.array([[0.001, 0.002]])) == pytest.approx(259.2)


def test_the_mean_pressure_goes_by_length_and_time_over_supplied_junctions(run):
    made = written(run, [0, 1, 4], [[10, 20, 30, 40, 50], [20, NAN, 10, 10, NAN], [99] * 5])
    first_hour = 550 * 10 + 900 * 20 + 300 * 30 + 100 * 40 + 50 * 50
    next_three = 550 * 20 + 300 * 10 + 100 * 10
    assert metrics.mean_pressure(made) == pytest.approx((first_hour + 3 * next_three) / (1900 + 3 * 950))
    assert metrics.pressure_weights(made)[1] == pytest.approx(3 * np.array([550, 0, 300, 100, 0]) / 4750)


def test_without_pipes_junctions_count_alike():
    text = "[JUNCTIONS]\nA 10 0\nB 30 0\n[RESERVOIRS]\nR 50\n[VALVES]\n1 R A 100 TCV 1\n2 A B 100 TCV 1\n"
    assert metrics.mean_pressure(simulate(Model(read(text + "[OPTIONS]\nUNITS LPS\n")))) == pytest.approx(30, abs=1e-3)


def test_the_critical_junction_has_the_least_margin_not_the_least_pressure(run):
    made = written(run, [0, 1.5, 4], [[25, 45, 22, 1, NAN], [26, 38, 23, 70, NAN], [61, 41, 19, 1, 30]])
    limits = limits_of([20, 40, 20, 0, 20], 60)
    assert metrics.margin(made, limits).tolist() == [[5, 5, 2, INF, INF], [6, -2, 3, INF, INF], [41, 1, -1, INF, 10]]
    assert metrics.critical(made, limits) == (1, 1)

    figures = metrics.figures(made, limits)
    assert (figures.critical_node, figures.critical_time_h) == ("B", 1.5)
    assert (figures.min_pressure_m, figures.max_pressure_m) == (19, 61)  # W has no limits
    assert (figures.nodes_cut_off, figures.nodes_below, figures.nodes_above) == (1, 2, 1)


@pytest.mark.parametrize(("at_the_well", "mean_m"), [(NAN, None), (7, 7)])
def test_no_pressures_where_no_junction_with_limits_is_supplied(run, at_the_well, mean_m):
    made = written(run, [0, 1], [[NAN, NAN, NAN, at_the_well, NAN]] * 2)
    figures = metrics.figures(made, limits_of(20))
    assert figures.min_pressure_m is figures.max_pressure_m is figures.critical_node is figures.critical_time_h is None
    assert figures.mean_pressure_m == pytest.approx(mean_m)
    assert figures.nodes_cut_off == (5 if mean_m is None else 4)


def test_a_valves_own_nodes_are_not_counted_as_cut_off():
    network = read(TOWN)
    valve = insertion(network, site_on(network, network.link_index["AX"], -1, 20))
    run = simulate(Model(patched(network, [valve])))
    assert np.isnan(run.pressure_m[0]).sum() == 2
    assert metrics.figures(run, limits_of(20).padded(6)).nodes_cut_off == 1


def test_the_daily_swing_is_averaged_over_days_and_weighted_by_length(run):
    """A swings 4 m and then 10 m, B 2 m and then 6 m. The step at 48 h belongs to the second day."""
    at_a = [30, 34, 31, 40, 38, 30]
    at_b = [22, 20, 21, 25, 31, 26]
    made = written(run, [0, 12, 23, 24, 36, 48], [[a, b, 15, 15, NAN] for a, b in zip(at_a, at_b, strict=True)])
    assert metrics.daily_swing(made) == pytest.approx((550 * 7 + 900 * 4) / 1850)


def test_the_swing_of_a_short_run_skips_the_steps_when_a_junction_is_cut_off(run):
    made = written(run, [0, 1, 2, 3], [[a, 20, 15, 15, 15] for a in (30, NAN, 36, 33)])
    assert metrics.daily_swing(made) == pytest.approx(6 * 2 * 550 / (3 * 1900 - 550))


@pytest.mark.parametrize(
    ("level_m", "outflow", "expected_m3"),
    [
        (0.5009, 0.01, 18.0),  # for half an hour
        (0.5011, 0.01, 0.0),  # more than a millimetre above its minimum, it is not empty
        (0.5, -0.01, 0.0),
        (0.5, 1.27e-4, 0.2286),  # 2 mm of this tank are 0.2262 m³
        (0.5, 1.24e-4, 0.0),
    ],
)
def test_what_an_empty_tank_gives_is_overdrawn(run, level_m, outflow, expected_m3):
    made = written(run, [1, 1.5], [[30] * 5] * 2)
    made.head_m[:, run.network.node_index["T"]] = 55 + level_m
    made.flow[:, run.network.link_index["BT"]] = -outflow
    assert metrics.overdrawn_m3(made) == pytest.approx(np.array([[expected_m3], [0.0]]))
