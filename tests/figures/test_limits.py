"""Limits and floors, on runs whose pressures and levels are written down by hand."""

from dataclasses import replace

import numpy as np
import pytest

from pressure_tool.hydraulics.limits import Limits, tank_floors
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.network.reader import network_from_bytes
from pressure_tool.search.valves.loads import Load

TOWN = """[JUNCTIONS]
A 10 1
B 20 1
C 30 0
[TANKS]
T 60 3 1 5 10 0
U 70 4 2 12 10 0
[PIPES]
1 T A 100 100 100
2 A B 100 100 100
3 B C 100 100 100
4 U C 100 100 100
[OPTIONS]
UNITS LPS
"""
ELEVATION_M = [10, 20, 30, 60, 70]
NAN, INF = np.nan, np.inf
LIMITS = Limits(holds=np.array([True, True, False]), min_m=np.array([20.0, 30, 0]), max_m=np.array([60, 50, INF]))


@pytest.fixture(scope="module")
def run_with():
    """Makes an hourly run from rows of pressures at A, B and C, or of levels in T and U."""
    solved = simulate(Model(network_from_bytes(TOWN.encode(), "town.inp")))

    def make(pressures=None, levels=None):
        steps = len(pressures or levels)
        above_ground = np.hstack([pressures or np.full((steps, 3), 40.0), levels or np.full((steps, 2), 4.0)])
        run = solved.take(np.zeros(steps, int))
        return replace(run, time_s=3600 * np.arange(steps), head_m=above_ground + ELEVATION_M)

    return make


def test_five_millimetres_under_the_minimum_is_still_on_it(run_with):
    run = run_with([[19.9951, 29.9949, 5], [19.9949, 29.9951, 5], [20.001, 55, 5]])
    assert LIMITS.below(run).tolist() == [[False, True, False], [True, False, False], [False, False, False]]


def test_five_millimetres_over_the_maximum_is_still_on_it(run_with):
    run = run_with([[60.0049, 50.0051, 900], [60.0051, 50.0049, 900], [59.999, 10, 900]])
    assert LIMITS.above(run).tolist() == [[False, True, False], [True, False, False], [False, False, False]]


def test_junctions_that_are_cut_off_or_have_no_limits_break_none(run_with):
    run = run_with([[NAN, NAN, -3]])
    assert not LIMITS.below(run).any()
    assert not LIMITS.above(run).any()


def test_a_designs_further_junctions_are_left_out(run_with):
    first_two = Limits(LIMITS.holds[:2], LIMITS.min_m[:2], LIMITS.max_m[:2])
    assert len(first_two) == 2
    assert first_two.pressure(run_with([[21, 32, 43]])).tolist() == [[21, 32]]


def test_padding_adds_junctions_without_limits():
    padded = LIMITS.padded(5)
    assert padded.holds.tolist() == [True, True, False, False, False]
    assert padded.min_m.tolist() == [20, 30, 0, 0, 0]
    assert padded.max_m.tolist() == [60, 50, INF, INF, INF]


@pytest.mark.parametrize(("shortfall_m", "expected"), [(0, [20, 30, 0]), (4.5, [15.5, 25.5, 0]), (25, [0, 5, 0])])
def test_easing_lowers_only_the_minimum_and_not_below_zero(shortfall_m, expected):
    eased = LIMITS.eased(shortfall_m)
    assert eased.min_m.tolist() == expected
    assert eased.max_m.tolist() == [60, 50, INF]
    assert eased.holds.tolist() == [True, True, False]


def test_easing_leaves_a_junction_alone_where_the_limits_do_not_hold():
    limits = replace(LIMITS, min_m=np.array([20.0, 30, 7]))
    assert limits.eased(5).min_m.tolist() == [15, 25, 7]


def test_the_floor_is_the_limit_or_four_millimetres_under_a_junctions_own_lowest(run_with):
    floor_m = LIMITS.floor(run_with([[45, 12, 8], [20.002, 30.005, -2]]))
    assert floor_m == pytest.approx([19.998, 11.996, -2.004], abs=1e-9)
    assert LIMITS.floor(run_with([[45, 40, 8]])).tolist() == [20, 30, 0]


def test_a_junction_is_owed_nothing_while_cut_off_or_at_all_if_it_has_no_limits(run_with):
    baseline = run_with([[NAN, 40, NAN], [45, 40, 8]])
    assert Load("", baseline, LIMITS).floor_m(baseline).tolist() == [[-INF, 30, -INF], [20, 30, -INF]]


def test_between_two_steps_a_junction_counts_as_cut_off_if_it_was_in_either(run_with):
    baseline = run_with([[NAN, 24, 8], [11, 27, 8], [18, NAN, 8]])
    expected = {
        -60: [True, False],  # before the first step
        0: [True, False],
        1: [True, False],
        3599: [True, False],
        3600: [False, False],
        3601: [False, True],
        7200: [False, True],
        9000: [False, True],  # after the last
    }
    cut_off = LIMITS.cut_off_around(baseline, np.array(list(expected)))
    assert cut_off[:, :2].tolist() == list(expected.values())


def test_a_tank_must_not_empty_in_mid_run(run_with):
    """T ranges from 1 to 5 m and U from 2 to 12 m. A hundredth of that must stay in each."""
    floors = tank_floors(run_with(levels=[[3, 4], [2, 3], [4, 6]]), 0.05)
    assert floors.lowest_m == pytest.approx([1.04, 2.1], abs=1e-9)


def test_a_tank_that_ran_lower_in_the_baseline_may_do_so_again(run_with):
    floors = tank_floors(run_with(levels=[[3, 4], [1, 2.06], [4, 6]]), 0.05)
    assert floors.lowest_m == pytest.approx([0.996, 2.056], abs=1e-9)


@pytest.mark.parametrize(
    ("share", "expected"),
    [
        (0.05, [4 - 0.2, 6 - 0.5]),
        (0.0005, [4 - 0.004, 6 - 0.005]),  # 2 mm of T's range is less than the 4 mm that are always allowed
        (0, [4 - 0.004, 6 - 0.004]),
    ],
)
def test_a_tank_may_end_lower_by_a_share_of_its_range(run_with, share, expected):
    _, final_m = tank_floors(run_with(levels=[[3, 4], [4.5, 9], [2, 3], [4, 6]]), share)
    assert final_m == pytest.approx(expected, abs=1e-9)
