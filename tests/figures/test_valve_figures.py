"""What both valve studies report: a valve's duty, size, cost and troubles, the savings, and the limits that break."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import pressure_tool
from pressure_tool.network.valves import Site
from pressure_tool.search.valves.sizing import valve_size_m
from pressure_tool.studies.common.economics.prices import Gains, Prices, payback_years
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.economics.wording import pumping_in_words, saving_in_words
from pressure_tool.studies.common.harm.check import harm_check
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.options.groups import MoneyOptions, StationPriceOptions, ValveDesignOptions
from pressure_tool.studies.common.results.violations import Violation, ViolationKind, violations_in_words
from pressure_tool.studies.common.scenario import prepare
from pressure_tool.studies.common.valves.design import violations
from pressure_tool.studies.common.valves.duty import Duty, station_cost
from pressure_tool.studies.common.valves.problem import problem_for
from pressure_tool.units import Display
from tests.conftest import CASES, changed
from tests.figures.made_up_runs import difference
from tests.figures.valve_networks import B, about, fork, head_loss_m, in_plain_epanet, saved_as, setting_on_p2_m

SHUT = "stays shut: closing the pipe does the same, unless it is to stand by for a fire or a failure"
CHECK_VALVE = "never throttles: a check valve does the same"
WIDE_OPEN = "stays wide open and saves nothing"
HUNTS = "barely flows at times, and may hunt: consider a small bypass valve"


def cavitates(index):
    return f"may cavitate (index {index}): use two stages or an anti-cavitation trim"


def close_to(expected):
    """The search stays a millimetre or two inside the limits."""
    return about(expected, abs=0.004)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("valves")


@pytest.fixture(scope="module")
def model(folder):
    return saved_as(folder / "fork.inp", fork())


@pytest.fixture(scope="module")
def both_valves(model):
    return pressure_tool.optimize_prv(model, at=["P2", "P3"])


# valves.csv and design.inp


def duty_in_plain_epanet(plain, valve, inlet, outlet):
    drop_m = plain.head[inlet] - plain.head[outlet]
    return {
        "min_flow_lps": 1000 * plain.flow[valve].min(),
        "max_flow_lps": 1000 * plain.flow[valve].max(),
        "min_head_drop_m": drop_m.min(),
        "max_head_drop_m": drop_m.max(),
    }


def test_a_valve_at_the_start_of_its_pipe(both_valves, folder):
    plain = in_plain_epanet(folder, both_valves.design_inp)
    setting_m = setting_on_p2_m(20)
    expected = {"link": "P2", "valve": "PRV_P2", "new": True, "from_node": "A", "to_node": "B", "at_node": "A"}
    expected |= {"setting_m": setting_m, "outlet_head_m": 30 + setting_m, "min_setting_m": setting_m}
    expected |= duty_in_plain_epanet(plain, "PRV_P2", inlet="A", outlet="PRVout_P2")
    expected |= {"size_mm": 150, "warning": "", "action": "regulate"}  # 20 L/s need 100.9 mm
    expected |= {"cost": 5000 + 40 * 150}

    assert both_valves.tables["valves"][0] == close_to(expected)
    assert plain.pressure["PRVout_P2"] == close_to(setting_m)
    assert both_valves.summary["valves"] == both_valves.tables["valves"]


def test_a_valve_at_the_far_end_of_a_pipe_that_is_drawn_backwards(both_valves, folder):
    plain = in_plain_epanet(folder, both_valves.design_inp)
    expected = {"link": "P3", "valve": "PRV_P3", "new": True, "from_node": "A", "to_node": "C", "at_node": "C"}
    expected |= {"setting_m": 20, "outlet_head_m": 5 + 20, "min_setting_m": 20}
    expected |= duty_in_plain_epanet(plain, "PRV_P3", inlet="PRVin_P3", outlet="PRVout_P3")
    expected |= {"size_mm": 50, "warning": "", "action": "regulate"}  # 4.4 L/s need 47.3 mm
    expected |= {"cost": 5000 + 40 * 50}

    assert both_valves.tables["valves"][1] == close_to(expected)
    assert (expected["min_flow_lps"], expected["max_flow_lps"]) == close_to((0.3 * 4 + 0.4, 4 + 0.4))


def test_design_inp_gives_a_new_valve_its_reported_size_and_its_open_loss(both_valves, model):
    def diameters_and_losses(result):
        lines = [line.split() for line in result.design_inp.decode().splitlines()]
        return {words[0]: (float(words[3]), float(words[6])) for words in lines if words[4:5] == ["PRV"]}

    assert diameters_and_losses(both_valves) == {"PRV_P2": (150, 5), "PRV_P3": (50, 5)}
    assert diameters_and_losses(pressure_tool.optimize_prv(model, at=["P3"], valve_loss=8)) == {"PRV_P3": (50, 8)}


def test_troubles_reach_the_table_and_the_warnings(folder):
    """From 150 m down to 20 m, at a flow of 0.05 L/s whose losses are negligible: (20 + 10.1) / 130 = 0.23."""
    model = saved_as(folder / "steep.inp", changed(CASES / "prv.inp", "R 80", "R 150", "J3 0 10", "J3 0 0.05"))
    result = pressure_tool.optimize_prv(model, at=["V"])
    (valve,) = result.tables["valves"]
    assert (valve["link"], valve["valve"], valve["new"], valve["at_node"]) == ("V", "V", False, "J2")
    assert valve["warning"] == f"{cavitates('0.23')}; {HUNTS}"
    assert {f"The valve on 'V' {cavitates('0.23')}.", f"The valve on 'V' {HUNTS}."} <= set(result.warnings)


# Size and cost

STANDARD_SIZES_MM = [25, 32, 40, 50, 65, 80, 100, 150, 200, 250, 300, 350, 400, 450, 500]
STANDARD_SIZES_MM += [600, 700, 800, 900, 1000, 1200, 1400, 1600, 2000]


def flow_m3_per_s(diameter_mm, velocity_m_per_s):
    return velocity_m_per_s * math.pi * (diameter_mm / 2000) ** 2


def site(is_new=True):
    return Site(link=0, upstream=0, downstream=1, direction=1, at_far_end=False, elevation_m=40.0, is_new=is_new)


def test_the_size_steps_up_where_the_flow_reaches_two_and_a_half_metres_a_second():
    capacities = [flow_m3_per_s(size_mm, 2.5) for size_mm in STANDARD_SIZES_MM]
    just_below = [1000 * valve_size_m(0.9999 * flow, "si") for flow in capacities]
    just_above = [1000 * valve_size_m(1.0001 * flow, "si") for flow in capacities[:-1]]
    assert just_below == pytest.approx(STANDARD_SIZES_MM)
    assert just_above == pytest.approx(STANDARD_SIZES_MM[1:])


def test_sizes_beyond_the_standard_ones():
    assert valve_size_m(0.0, "si") == pytest.approx(0.025)
    assert valve_size_m(flow_m3_per_s(2100, 2.5), "si") == pytest.approx(2.1)


def test_the_cost_of_a_station():
    """10 L/s need 71.4 mm, so the size is 80 mm."""
    prices = StationPriceOptions(valve_cost=1200, valve_cost_per_mm=30)
    assert station_cost(prices, site(), 0.010, "si") == pytest.approx(1200 + 30 * 80)
    assert station_cost(StationPriceOptions(), site(), 0.010, "si") == pytest.approx(5000 + 40 * 80)
    assert station_cost(prices, site(is_new=False), 0.010, "si") == 0


# Troubles


def troubles(flows_lps, drops_m, outlet_pressures_m=(30, 30)):
    """Of a valve through two steps."""
    names = dict.fromkeys(["link", "valve", "from_node", "to_node", "at_node"], "")
    flow = np.array(flows_lps) / 1000
    outlet_head_m = 40.0 + np.array(outlet_pressures_m)
    size_m = valve_size_m(flow.max(), "si")
    drop_m = np.array(drops_m, float)
    return Duty(site=site(), flow=flow, drop_m=drop_m, outlet_head_m=outlet_head_m, size_m=size_m, **names).troubles()


@pytest.mark.parametrize(
    ("flows_lps", "drops_m", "expected"),
    [
        # Below 0.01 L/s a valve is shut.
        ((0, 0.0099), (5, 5), [SHUT]),
        ((0, 0.0101), (5, 5), [HUNTS]),
        ((0.0099, 10), (0, 0), [CHECK_VALVE]),
        ((0.0101, 10), (0, 0), [WIDE_OPEN]),
        # From a drop of 1 cm it throttles.
        ((5, 10), (0, 0.0099), [WIDE_OPEN]),
        ((5, 10), (0, 0.0101), []),
        ((0, 10), (0, 0.0099), [CHECK_VALVE]),
        ((0, 10), (0, 0.0101), [HUNTS]),
        # 10 L/s take a valve of 80 mm, in which 0.1 m/s is 0.5027 L/s.
        ((0.502, 10), (5, 5), [HUNTS]),
        ((0.503, 10), (5, 5), []),
        # In one of 25 mm that is only 0.049 L/s, and the floor of 0.1 L/s counts.
        ((0.099, 1), (5, 5), [HUNTS]),
        ((0.101, 1), (5, 5), []),
        # The cavitation index is 0.5 at a drop of (30 + 10.1) / 0.5 = 80.2 m.
        ((5, 10), (5, 80.1), []),
        ((5, 10), (5, 80.3), [cavitates("0.50")]),
        # A shut valve does not cavitate, whatever head it holds back.
        ((0.0099, 10), (200, 5), [HUNTS]),
        ((0.0101, 10), (200, 5), [cavitates("0.20"), HUNTS]),
    ],
)
def test_troubles_on_both_sides_of_each_threshold(flows_lps, drops_m, expected):
    assert troubles(flows_lps, drops_m) == expected


def test_the_cavitation_index_is_that_of_the_worst_step():
    """(30 + 10.1) / 100 = 0.40 at the greater drop, but (4 + 10.1) / 60 = 0.235 at the lower outlet pressure."""
    assert troubles((5, 10), (100, 60.1), outlet_pressures_m=(30, 4)) == [cavitates("0.23")]


# Economics


def saving(before, after):
    return Saving(difference(before, after))


def leaking(m3_per_day, mean_pressure_m=0.0):
    return {"leakage": m3_per_day, "mean_pressure_m": mean_pressure_m}


def test_water_saved_is_positive_where_leakage_falls():
    falls, rises = saving(leaking(200), leaking(150)), saving(leaking(200), leaking(220))
    assert (falls.water_m3_per_year, falls.water.saved_percent) == pytest.approx((18_250, 25))
    assert (rises.water_m3_per_year, rises.water.saved_percent) == pytest.approx((-7_300, -10))
    assert saving(leaking(0), leaking(0)).water.saved_percent is None


@pytest.mark.parametrize(
    ("own_m3", "weeks_m3", "m3_per_year", "words"),
    [
        (150, 180, 7_300, "leakage over 28 days goes from 200 m³/day to 180 m³/day (10 % saved)"),
        (150, 220, -7_300, "leakage over 28 days goes from 200 m³/day to 220 m³/day (10 % more)"),
        (150, 100, 18_250, "leakage goes from 200 m³/day to 150 m³/day (25 % saved; over 28 days, 50 % saved)"),
        (200, 180, 7_300, "leakage over 28 days goes from 200 m³/day to 180 m³/day (10 % saved)"),
    ],
)
def test_the_smaller_saving_counts_unless_only_the_long_run_shows_one(own_m3, weeks_m3, m3_per_year, words):
    own_period, weeks = (difference(leaking(200), leaking(after)) for after in (own_m3, weeks_m3))
    found = Saving(own_period, weeks, days=28)
    assert found.water_m3_per_year == pytest.approx(m3_per_year)
    assert saving_in_words(found, Display()) == words


@pytest.mark.parametrize(
    ("kwh", "bill", "money", "words"),
    [
        (530, 53, 3_650 - 1_095, "Pumping rises by 30 kWh a day, and costs 1,095 a year more."),
        (480, 48, 3_650 + 730, "Pumping falls by 20 kWh a day, and costs 730 a year less."),
        (
            480,
            51,
            3_650 - 365,
            "Pumping falls by 20 kWh a day, and costs 365 a year more, as it moves to dearer hours or pumps.",
        ),
        (500, 50, 3_650, "Pumping does not change."),
    ],
)
def test_pumping_is_that_of_the_long_run_and_counts_as_money(kwh, bill, money, words):
    """20 m³ a day are saved, at 0.5 each. The file's own day pumps ahead."""
    before = {"leakage": 200, "pumping_kwh_per_day": 500, "pumping_cost_per_day": 50}
    ahead = {"leakage": 180, "pumping_kwh_per_day": 900, "pumping_cost_per_day": 90}
    after = {"leakage": 180, "pumping_kwh_per_day": kwh, "pumping_cost_per_day": bill}
    found = Saving(difference(before, ahead), difference(before, after), days=28)
    assert Prices.of(MoneyOptions(water_price=0.5)).account(0, Gains.of(found)).saving_per_year == pytest.approx(money)
    assert pumping_in_words(found, Display()) == [words]


@pytest.mark.parametrize(
    ("cost", "yearly_gain", "years"),
    [(9000, 4000, 2.25), (0, 4000, 0), (9000, 0, None), (9000, -50, None), (1, 0.9e-6, None), (1.1, 1.1e-6, 1e6)],
)
def test_payback(cost, yearly_gain, years):
    assert payback_years(cost, yearly_gain) == pytest.approx(years)


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (leaking(200), leaking(150), "leakage goes from 200 m³/day to 150 m³/day (25 % saved)"),
        (leaking(200), leaking(200), "leakage goes from 200 m³/day to 200 m³/day (0 % saved)"),
        (leaking(200), leaking(201), "leakage goes from 200 m³/day to 201 m³/day (0.5 % more)"),
        (leaking(0, 45.5), leaking(0, 30), "mean pressure goes from 45.5 m to 30 m"),
        (leaking(0), leaking(0), "mean pressure goes from 0 m to 0 m"),
    ],
)
def test_the_saving_in_words(before, after, words):
    assert saving_in_words(saving(before, after), Display()) == words


# Ten percent more demand


def test_more_demand_under_a_fixed_setting(model):
    """B is short only at the peak, which lasts six hours."""
    result = pressure_tool.optimize_prv(model, at=["P2"])
    pressure_m = brentq(lambda at_b_m: setting_on_p2_m(at_b_m, 1.1) - setting_on_p2_m(20), 10, 20)
    shortfall_lps = 1.1 * B.peak_demand_lps * (1 - math.sqrt(pressure_m / 20))
    assert result.summary["more_demand"] == {
        "demand_factor": 1.1,
        "critical_node": "B",
        "pressure_m": close_to(pressure_m),
        "normal_pressure_m": close_to(20),
        "nodes_below": 1,
        "shortfall_m3_per_day": pytest.approx(shortfall_lps / 1000 * 6 * 3600, rel=0.003),
    }


@pytest.mark.parametrize(
    ("robust_factor", "ending"),
    [(1.0, "with 1 junction below the minimum (see --robust-factor)."), (1.2, "and the minimum still holds.")],
)
def test_more_demand_in_words(tool, robust_factor, ending):
    """J3 draws a fixed 10 L/s through 1000 m of 200 mm pipe."""
    setting_m = 20 + head_loss_m(10 * robust_factor, 1000, 200)
    normal_m = setting_m - head_loss_m(10, 1000, 200)
    higher_m = setting_m - head_loss_m(11, 1000, 200)

    options = ("--at", "V", "--demand-model", "dda", "--robust-factor", robust_factor, "--no-html")
    printed = " ".join(tool("optimize-prv", CASES / "prv.inp", *options).out.split())
    change = f"goes from {round(normal_m, 2):g} m to {round(higher_m, 2):g} m"
    assert f"With 10 % more demand, critical node J3 {change}, {ending}" in printed


# Violations that a study reports


def violation(kind, node, by_m, time_h, load="normal demand"):
    return close_to({"kind": kind, "node": node, "by_m": by_m, "time_h": time_h, "load": load})


def test_above_the_maximum_with_the_worst_junction_first(folder):
    """The pattern starts at its peak, so that the night falls at 18 h. Only B has a valve."""
    text = fork(more="[TIMES]\nPATTERN START 6")
    result = pressure_tool.optimize_prv(saved_as(folder / "high.inp", text), at=["P2"], max_pressure=25)
    plain = in_plain_epanet(folder, result.design_inp)
    over_at_c_m = plain.highest(["C"]) - 25
    assert result.summary["violations"] == [
        violation("above the maximum", "C", over_at_c_m, 18),
        violation("above the maximum", "B", plain.highest(["B"]) - 25, 18),
    ]
    assert not result.feasible
    assert result.answer.startswith(
        f"No design meets the limits; the closest leaves 2 junctions above the maximum (C, B) by up to {over_at_c_m:.2f} m. "
        "With 1 new valve"
    )


def with_a_fire(folder, flow_lps, **options):
    """J3 draws 10 L/s through 2000 m of 200 mm pipe from a head of 80 m, but 20 L/s late in the first hour."""
    day = "[PATTERNS]\n1 1 2 1 1\n[TIMES]\nDURATION 1:30\nPATTERN TIMESTEP 0:30\n[END]"
    model = saved_as(folder / "fire.inp", changed(CASES / "prv.inp", "[END]", day))
    return pressure_tool.optimize_prv(model, at=["V"], demand_model="dda", fire_flow=[f"J3={flow_lps}"], **options)


def test_a_fire_that_no_setting_can_serve(folder):
    result = with_a_fire(folder, 48)
    residual_m = 80 - head_loss_m(20 + 48, 2000, 200)
    kind = "below the fire pressure whatever the valves do"
    assert result.summary["violations"] == [violation(kind, "J3", 14 - residual_m, 0.5, load="a fire at J3")]
    assert not result.feasible


def test_a_fire_that_can_be_served_raises_the_setting(folder):
    result = with_a_fire(folder, 30, fire_pressure=10)
    assert result.summary["violations"] == []
    assert result.summary["valves"][0]["setting_m"] == close_to(10 + head_loss_m(20 + 30, 1000, 200))


def test_a_timer_serves_a_fire_in_each_interval(folder):
    """The run starts at 6 h by the clock, so its last period comes first."""
    model = saved_as(folder / "late.inp", fork(more="[TIMES]\nSTART CLOCKTIME 6"))
    result = pressure_tool.rule_curve(
        model, at=["P2"], interval=6, fire_flow=["B=8"], fire_pressure=20, min_pressure=10, demand_model="dda"
    )
    by_clock_m = [row["setting_m"] for row in result.tables["schedule"]]
    assert by_clock_m == close_to([setting_on_p2_m(20, factor + 8 / 18) for factor in (0.5, 0.3, 1.0, 0.7)])


def test_a_design_for_a_leakage_law_keeps_the_minimum_with_the_emitters_of_design_inp(model, folder):
    result = pressure_tool.optimize_prv(model, at=["P2"], leak_coefficient=1e-7, leak_model="pipe")
    assert in_plain_epanet(folder, result.design_inp).pressure["B"].min() == close_to(20)


@pytest.mark.parametrize(("short_m", "is_feasible"), [(0.003, True), (0.008, False)])
def test_a_fire_may_fall_five_millimetres_short(folder, short_m, is_feasible):
    residual_m = 80 - head_loss_m(20 + 5, 2000, 200)
    assert with_a_fire(folder, 5, fire_pressure=residual_m + short_m).feasible is is_feasible


def two_sources(backup=""):
    """P2 carries water from A to B until 18 h. Then the sources change over, and a valve on P2 blocks A's supply."""
    return f"""
        [JUNCTIONS]
        A 0 5
        B 0 5
        [RESERVOIRS]
        R1 60
        R2 60
        [PIPES]
        P1 R1 A 1000 200 100
        P2 A B 1000 200 100
        P3 R2 B 1000 200 100 0 CLOSED
        {backup}
        [CONTROLS]
        LINK P1 CLOSED AT TIME 18
        LINK P3 OPEN AT TIME 18
        [TIMES]
        DURATION 21
        HYDRAULIC TIMESTEP 6
        PATTERN TIMESTEP 6
        REPORT TIMESTEP 6
        [OPTIONS]
        UNITS LPS
        [END]
    """


def test_a_junction_that_a_valve_cuts_off(folder):
    result = pressure_tool.optimize_prv(saved_as(folder / "cut.inp", two_sources()), at=["P2"])
    assert result.summary["violations"] == [
        violation("cut off", "A", None, 18),
        violation("delivering less of the demand", None, None, None),
    ]
    assert "the closest leaves 1 junction cut off (A);" in result.answer


def test_a_junction_that_a_valve_leaves_below_the_minimum(folder):
    """A is left with a source at 12 m, behind a check valve."""
    backup = "P4 R3 A 1000 200 100 0 CV\n[RESERVOIRS]\nR3 12"
    model = saved_as(folder / "low.inp", two_sources(backup))
    result = pressure_tool.optimize_prv(model, at=["P2"], demand_model="dda")
    (found,) = result.summary["violations"]
    assert found["time_h"] >= 18
    assert found == violation("below the minimum", "A", 20 - (12 - head_loss_m(5, 1000, 200)), found["time_h"])


# Violations in a given run


def violations_of(folder, before, after, **options):
    """What the run of one file breaks, as a design for another."""
    design_options = ValveDesignOptions(demand_model="dda", long_run=0, **options)
    scenario = prepare(saved_as(folder / "before.inp", before), design_options, Listener())
    problem = problem_for(harm_check(scenario, design_options), design_options, scenario.model, objective=None)
    run = prepare(saved_as(folder / "after.inp", after), design_options, Listener()).solve()
    return [
        {"kind": each.kind, "node": each.node, "by_m": each.by_m, "time_h": each.time_h, "load": each.load}
        for each in violations(problem, [run])
    ]


def test_below_the_minimum_with_the_worst_junction_first(folder):
    """With fixed demands, B gets 19 m at the peak. C gets 17 m from a valve of its own, whatever the hour."""
    at_19_m = 22 + 19 + head_loss_m(18 + 0.1 * 19, 1000, 150) - 30
    at_c, at_b = violations_of(folder, fork(40, 40), fork(at_19_m, 17))
    assert (at_c["kind"], at_c["node"], at_c["by_m"]) == ("below the minimum", "C", close_to(3))
    assert at_b == violation("below the minimum", "B", 1, 6)


@pytest.mark.parametrize(
    ("setting_m", "kinds"),
    [(19.994, ["below the minimum"]), (19.996, []), (60.004, []), (60.006, ["above the maximum"])],
)
def test_a_pressure_within_five_millimetres_of_a_limit_is_on_it(folder, setting_m, kinds):
    found = violations_of(folder, fork(on_p3_m=40), fork(on_p3_m=setting_m), max_pressure=60)
    assert [each["kind"] for each in found] == kinds


def tank_with_levels(at_noon_m, at_end_m):
    """A tank of 100 m² starts at 6 m, in a range from 1 m to 11 m. Its one junction draws or gives a fixed flow."""
    falls_m = np.array([6 - at_noon_m, at_noon_m - at_end_m])
    morning_lps, evening_lps = 1000 * 100 * falls_m / (12 * 3600)
    return f"""
        [JUNCTIONS]
        J 0 1 DAY
        [TANKS]
        T 50 6 1 11 {math.sqrt(400 / math.pi)} 0
        [PIPES]
        P T J 10 300 100
        [PATTERNS]
        DAY {morning_lps} {evening_lps}
        [TIMES]
        DURATION 24
        HYDRAULIC TIMESTEP 12
        PATTERN TIMESTEP 12
        REPORT TIMESTEP 12
        [OPTIONS]
        UNITS LPS
        [END]
    """


@pytest.mark.parametrize(
    ("at_noon_m", "at_end_m", "drained_by_m"),
    [
        # It may end 5 % of its range, or 0.5 m, below the 7 m that it had.
        (4, 6.496, None),
        (4, 6.494, 0.006),
        (4, 5, 1.5),
        # It must always keep 1 % of its range, and so stay above 1.1 m.
        (1.096, 7, None),
        (1.02, 7, 0.08),
        (1.02, 6.2, 0.3),
    ],
)
def test_a_drained_tank_where_the_long_run_is_skipped(folder, at_noon_m, at_end_m, drained_by_m):
    found = violations_of(folder, tank_with_levels(4, 7), tank_with_levels(at_noon_m, at_end_m))
    assert found == ([] if drained_by_m is None else [violation("drained", "T", drained_by_m, None)])


# Violations in words


def broken(kind, node=None, by_m=None, load="normal demand", link=None):
    return Violation(kind=kind, node=node, link=link, by_m=by_m, time_h=None, load=load)


def test_violations_in_words_are_grouped_by_kind_and_load():
    found = [broken(ViolationKind.BELOW_MINIMUM, f"J{count}", by_m=6 - count) for count in range(1, 6)]
    found += [
        broken(ViolationKind.BELOW_MINIMUM, "J9", by_m=0.5, load="a fire at J9"),
        broken(ViolationKind.CUT_OFF, "J7"),
        broken(ViolationKind.OVER_VELOCITY, link="P1"),
        broken(ViolationKind.OVER_BUDGET),
    ]
    assert violations_in_words(found, Display()).split("; ") == [
        "5 junctions below the minimum (J1, J2, J3, J4 and 1 more) by up to 5 m",
        "1 junction below the minimum (J9) by up to 0.5 m with a fire at J9",
        "1 junction cut off (J7)",
        "1 pipe over the velocity limit (P1)",
        "the design over the budget",
    ]


def test_in_us_units_a_tank_lacks_feet_and_a_junction_psi():
    """3.048 m are 10 ft, or 4.333 psi."""
    found = [broken(ViolationKind.DRAINED, "T", by_m=3.048), broken(ViolationKind.ABOVE_MAXIMUM, "J", by_m=3.048)]
    assert violations_in_words(found, Display("us")) == (
        "1 tank drained (T) by up to 10 ft; 1 junction above the maximum (J) by up to 4.33 psi"
    )
