"""The verdict on a valve design: by hand on made-up runs, and end to end where a tank would run dry."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pressure_tool.hydraulics.model import Model
from pressure_tool.search.valves.loads import Load
from pressure_tool.search.valves.objectives import OBJECTIVES
from pressure_tool.search.valves.problem import Problem
from tests import plain_epanet
from tests.conftest import CASES, LEAKY
from tests.figures.made_up_runs import AFTER_M, BEFORE_M, DRY, LIMITS, made_up, with_pressure
from tests.valve_grid import Town


def problem_of(baseline, objective="excess", limits=LIMITS, more_loads=()):
    loads = (Load("normal demand", baseline, limits), *more_loads)
    return Problem(Model(baseline.network), OBJECTIVES[objective], loads, tank_tolerance=0.1)


def near(expected):
    return pytest.approx(np.array(expected, float), abs=1e-9)


@pytest.mark.parametrize(
    ("objective", "before", "after"),
    [
        ("leakage", 86.4 * (8 / 4 + 4 * 3 / 4), 86.4 * (4 / 4 + 2 * 3 / 4)),  # 1 L/s is 86.4 m³/day
        (
            "mean-pressure",
            ((300 * 50 + 500 * 40 + 400 * 55) / 4 + (300 * 46 + 500 * 36 + 400 * 50) * 3 / 4) / 1200,
            ((300 * 30 + 500 * 24 + 400 * 35) / 4 + (300 * 26 + 500 * 21 + 400 * 30) * 3 / 4) / 1200,
        ),
        ("excess", (30 + 20) / 4 + (26 + 16) * 3 / 4, (10 + 4) / 4 + (6 + 1) * 3 / 4),
        ("squared-excess", (900 + 400) / 4 + (676 + 256) * 3 / 4, (100 + 16) / 4 + (36 + 1) * 3 / 4),
    ],
)
def test_the_cost_is_the_objective_as_a_share_of_the_baselines(objective, before, after):
    problem = problem_of(made_up(BEFORE_M, leakage_lps=(8, 4, 99)), objective)
    outcome = problem.judge([made_up(AFTER_M, leakage_lps=(4, 2, 99))])
    assert outcome.value == pytest.approx(after)
    assert outcome.cost == pytest.approx(after / before)


@pytest.mark.parametrize("pressure_m", [15, DRY])
@pytest.mark.parametrize(("objective", "value"), [("excess", 14 / 4 + 6 * 3 / 4), ("squared-excess", 116 / 4 + 27)])
def test_a_junction_that_is_short_or_cut_off_has_no_excess(pressure_m, objective, value):
    run = made_up(with_pressure(AFTER_M, 1, "B", pressure_m))
    assert OBJECTIVES[objective].value(run, LIMITS) == pytest.approx(value)


@pytest.mark.parametrize(
    ("objective", "first_step", "second_step"),
    [
        ("leakage", [86400 * 1e-5, 86400 * 2e-5, 0], [86400 * 1e-5, 86400 * 2e-5, 0]),
        ("mean-pressure", [3 / 12, 5 / 12, 4 / 12], [3 / 12, 5 / 12, 4 / 12]),
        ("excess", [1, 1, 0], [1, 0, 0]),
        ("squared-excess", [2 * 10, 2 * 4, 0], [2 * 6, 0, 0]),
    ],
)
def test_the_slope_of_an_objective_is_its_derivative(objective, first_step, second_step):
    run = made_up(with_pressure(AFTER_M, 1, "B", 15))
    linear = SimpleNamespace(run=run, leak_slope=np.tile([1e-5, 2e-5, 0], (3, 1)))  # m³/s a metre
    expected = np.array([first_step, second_step, [0, 0, 0]]) * [[1 / 4], [3 / 4], [0]]
    assert OBJECTIVES[objective].slope(linear, LIMITS) == near(expected)


def test_an_objective_may_bring_its_own_scale():
    problem = replace(problem_of(made_up(BEFORE_M)), objective=replace(OBJECTIVES["excess"], scale=2.5))
    assert problem.judge([made_up(AFTER_M)]).cost == pytest.approx(8.75 / 2.5)


def test_an_objective_of_nothing_costs_nothing():
    assert problem_of(made_up(BEFORE_M), "leakage").judge([made_up(AFTER_M)]).cost == 0


def test_slack_is_the_pressure_above_each_junctions_minimum():
    outcome = problem_of(made_up(BEFORE_M)).judge([made_up(AFTER_M)])
    assert outcome.slack_m == near([[10, 4, 35], [6, 1, 30], [8, 2, 32]])
    assert outcome.violation_m <= 0


@pytest.mark.parametrize(("step", "junction", "pressure_m", "short_m"), [(1, "B", 17.5, 2.5), (2, "C", -3, 3)])
def test_the_violation_is_the_worst_shortfall_and_is_no_part_of_the_cost(step, junction, pressure_m, short_m):
    pressures_m = with_pressure(with_pressure(AFTER_M, 0, "A", 19), step, junction, pressure_m)
    problem = problem_of(made_up(BEFORE_M, leakage_lps=(8, 8, 8)), "leakage")
    outcome = problem.judge([made_up(pressures_m, leakage_lps=(2, 2, 2))])
    assert outcome.violation_m == pytest.approx(short_m)
    assert outcome.cost == pytest.approx(2 / 8)
    assert not outcome.cuts_off_junctions


def test_a_junction_that_was_short_is_owed_its_lowest_pressure_at_all_times():
    problem = problem_of(made_up(with_pressure(BEFORE_M, 1, "B", 12)))
    outcome = problem.judge([made_up([[30, 13, 35], [26, 13, 30], [28, 22, 32]])])
    assert outcome.slack_m[:, 1] == near([13 - 11.996, 13 - 11.996, 22 - 11.996])


def test_between_the_baselines_steps_nothing_is_owed_if_it_was_cut_off_in_either():
    problem = problem_of(made_up(with_pressure(BEFORE_M, 2, "B", DRY)))
    later = replace(made_up(AFTER_M), time_s=np.array([0, 5000, 7200]))
    assert problem.judge([later]).slack_m[:, 1] == near([24 - 20, np.inf, np.inf])


def test_cutting_off_a_junction_counts_as_a_kilometre_short():
    outcome = problem_of(made_up(BEFORE_M)).judge([made_up(with_pressure(AFTER_M, 1, "B", DRY))])
    assert outcome.slack_m[:, 1] == near([4, -1000, 2])
    assert outcome.violation_m == 1000
    assert outcome.cuts_off_junctions


def test_a_junction_that_was_cut_off_is_owed_nothing_at_that_time():
    problem = problem_of(made_up(with_pressure(BEFORE_M, 1, "B", DRY)))
    outcome = problem.judge([made_up(with_pressure(AFTER_M, 1, "B", DRY))])
    assert outcome.slack_m[:, 1] == near([4, np.inf, 2])
    assert outcome.violation_m <= 0


@pytest.mark.parametrize(("maximum_m", "above_m"), [(30, 0), (29.5, 0.5), (27, 3 + 1)])
def test_each_metre_above_the_maximum_costs_ten_baselines_but_is_no_violation(maximum_m, above_m):
    limits = replace(LIMITS, max_m=np.array([maximum_m, np.inf, np.inf]))
    outcome = problem_of(made_up(BEFORE_M), limits=limits).judge([made_up(AFTER_M)])
    assert outcome.cost == pytest.approx(8.75 / 44 + 10 * above_m)
    assert outcome.violation_m <= 0


def test_further_loads_count_for_the_minimum_only():
    limits = replace(LIMITS, max_m=np.array([60.0, 60.0, 60.0]))
    peak = Load("peak", made_up(BEFORE_M), limits)
    at_peak = made_up([[90, 24, 35], [26, 19, 30], [28, 22, 32]], level_m=(1, 1, 1))
    outcome = problem_of(made_up(BEFORE_M), limits=limits, more_loads=[peak]).judge([made_up(AFTER_M), at_peak])
    assert outcome.slack_m[:, 1] == near([4, 1, 2, 4, -1, 2])
    assert outcome.violation_m == pytest.approx(1)
    assert outcome.cost == pytest.approx(8.75 / 44)


def test_a_tolerance_lowers_the_minimum_but_not_at_a_fire():
    baseline = made_up(BEFORE_M)
    fire = Load("fire", baseline, LIMITS, instants=tuple(baseline.instant(step, 0.0) for step in range(3)))
    outcome = problem_of(baseline, more_loads=[fire]).eased(2).judge([made_up(AFTER_M), made_up(AFTER_M)])
    assert outcome.slack_m[[0, 3]] == near([[12, 6, 35], [10, 4, 35]])


@pytest.mark.parametrize(
    ("before_m", "after_m", "at_lowest_m", "at_end_m"),
    [
        # The tank keeps 1 % of its 5 m above its bottom, which is 1.05 m, and may end 10 % of them, or 0.5 m, lower.
        ((3, 4, 5), (3, 2, 4.8), 2 - 1.05, 4.8 - 4.5),
        ((3, 4, 5), (3, 1, 5), 1 - 1.05, 5 - 4.5),
        ((3, 4, 5), (3, 4, 4.2), 3 - 1.05, 4.2 - 4.5),
        # One that emptied before may do so again.
        ((3, 1, 2), (3, 1, 2), 0.004, 0.5),
    ],
)
def test_a_tank_has_a_floor_at_all_times_and_another_at_the_end(before_m, after_m, at_lowest_m, at_end_m):
    outcome = problem_of(made_up(BEFORE_M, level_m=before_m)).judge([made_up(AFTER_M, level_m=after_m)])
    assert outcome.tank_slack_m == near([at_lowest_m, at_end_m])
    assert outcome.violation_m == pytest.approx(max(-at_lowest_m, -at_end_m, 0))


def test_fixed_tank_floors_replace_the_baselines():
    problem = replace(problem_of(made_up(BEFORE_M)), fixed_tank_floors=(np.array([2.5]), np.array([3.0])))
    assert problem.judge([made_up(AFTER_M, level_m=(3, 2, 4))]).tank_slack_m == near([-0.5, 1])


def test_on_separate_instants_the_lost_inflow_stands_for_the_tanks_fall():
    baseline = replace(made_up(BEFORE_M), flow=np.full((3, 4), 0.005))
    problem = problem_of(baseline).at_steps(np.array([0, 1]))
    inflows = np.outer([0.006, 0.002], np.ones(4))
    run = replace(made_up(AFTER_M).take(np.array([0, 1]), problem.baseline.duration_s), flow=inflows)

    # 1 L/s more for half a day, and 3 L/s less for the other half.
    fall_m = (0.003 - 0.001) * 43200 / (25 * np.pi)
    outcome = problem.judge([run])
    assert outcome.tank_slack_m == near([0.5 - fall_m])
    assert outcome.violation_m == pytest.approx(fall_m - 0.5)


def test_no_valve_may_empty_a_tank_at_the_peak_though_it_refills_by_the_end(tool, tmp_path):
    path = CASES / "valley_tank.inp"

    # The temptation: this valve saves an eighth, the pressures hold and the tank ends full, but it runs dry on the way.
    town = Town(path.read_text(), tmp_path)
    inlet_valve, _ = town.both_ways("INLET")
    town.path.write_text(town.text_with([inlet_valve]).replace("PRV 0", "PRV 65"))
    tempting = plain_epanet.solve(town.path)
    assert tempting.leakage_m3_per_day < 7 / 8 * town.before.leakage_m3_per_day
    assert tempting.lowest(town.junctions) > 20
    assert tempting.pressure["T"][-1] > 3.99
    assert tempting.pressure["T"].min() < 0.001

    result = tool("optimize-prv", path, *LEAKY, "--valves", 1)
    assert result.summary["valves"]
    level_m = result.replayed(minimum_m=20).pressure["T"]
    assert level_m.min() > 0.01 * 4 - 0.001  # it keeps 1 % of its range
