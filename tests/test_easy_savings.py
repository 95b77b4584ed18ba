"""Small towns in which a plain descent stalls, and valves that do not pay."""

import pytest

from tests import plain_epanet
from tests.conftest import CASES, LEAKY, SAMPLES, changed
from tests.fed_towns import fed_town
from tests.networks import inp_text

LEAKAGE = ("--leak-coefficient", 5e-9)
DAY = "PATTERN day\n[PATTERNS]\nday 0.3 1.6 1 0.7\n[TIMES]\nDURATION 24\nHYDRAULIC TIMESTEP 6\nPATTERN TIMESTEP 6"


def links(result):
    return {valve["link"] for valve in result.summary["valves"]}


def test_a_short_junction_that_dips_and_recovers_does_not_block_a_valve(tool):
    """Of all pairs in both directions, brute force finds P4 and P6 best."""
    for options in (("--valves", 2), ("--at", "P4,P6")):
        result = tool("optimize-prv", CASES / "one_feed_shut.inp", *LEAKY, *options)
        assert (links(result), result.saved_percent) == ({"P4", "P6"}, pytest.approx(12.71, abs=0.02))
        result.replayed()


def test_a_valve_is_turned_against_todays_flow(tool):
    result = tool("optimize-prv", CASES / "reversed_feed.inp", *LEAKY, "--at", "P1,P2")
    assert result.saved_percent == pytest.approx(26.83, abs=0.02)
    assert result.replayed(20).flow["P2"][0] < 0
    assert "'P2' faces against today's flow: it passes water from 'J2' to 'J1'" in result.warnings


def test_a_short_junction_may_fall_to_its_lowest_at_any_time(tool, write):
    """HILL is short only at the peak. Its demand is met in full from 5 m, so that a lower pressure costs it none."""
    pipes = [("R", "A", 100, 300), ("A", "B", 3000, 150), ("B", "HILL", 200, 100)]
    model = write(inp_text([("A", 0, 1), ("B", 0, 6), ("HILL", 40, 0.2)], [("R", 60)], pipes, DAY))
    options = (model, *LEAKAGE, "--required-pressure", 5)
    before = plain_epanet.solve(tool("optimize-prv", *options, "--valves", 0).design)
    assert 5 < before.lowest(["HILL"]) < before.highest(["HILL"]) - 5 < 15

    result = tool("rule-curve", *options, "--at", "P0", "--interval", 6, "--valve-loss", 0)
    assert result.replayed().pressure["HILL"] == pytest.approx(before.lowest(["HILL"]), abs=0.01)


def test_a_short_junction_still_keeps_its_demand(tool, write):
    pipes = [("R", "A", 100, 300), ("A", "B", 3000, 150), ("B", "HILL", 200, 100)]
    model = write(inp_text([("A", 0, 1), ("B", 0, 5), ("HILL", 40, 5)], [("R", 60)], pipes, DAY))
    summary = tool("rule-curve", model, *LEAKAGE, "--at", "P0", "--interval", 6, "--valve-loss", 0).summary
    kept = summary["design"]["demand_delivered_m3_per_day"] / summary["baseline"]["demand_delivered_m3_per_day"]
    assert 0.995 <= kept < 0.996


def test_a_demand_with_a_pattern_of_zeros_is_none(tool):
    """OLD must only keep zero pressure, at 45 m."""
    result = tool("optimize-prv", CASES / "zero_pattern.inp", *LEAKAGE)
    assert result.saved_percent >= 61
    assert result.replayed().lowest(["OLD"]) == pytest.approx(0, abs=0.01)
    assert "a pattern of zeros: OLD" in result.warnings


def test_it_is_a_demand_again_under_another_pattern(tool):
    result = tool("optimize-prv", CASES / "zero_pattern.inp", *LEAKAGE, "--pattern", SAMPLES / "day_pattern.csv")
    assert result.replayed().lowest(["OLD"]) == pytest.approx(20, abs=0.01)


def test_hours_without_any_flow_are_tuned_like_those_with_a_trickle(tool, write):
    text = fed_town(12).text
    models = (write(text, "none.inp"), write(text.replace("day 0 ", "day 0.01 "), "trickle.inp"))
    none, trickle = (tool("rule-curve", model, "--at", "P8,P14") for model in models)
    assert none.summary["design"]["mean_pressure_m"] == pytest.approx(
        trickle.summary["design"]["mean_pressure_m"], abs=0.02
    )
    none.replayed(20)


def test_a_valve_goes_below_the_settings_of_the_prvs_behind_it(tool, write):
    """Each of the two opens fully, and B then has just its 20 m."""
    junctions = [("A", 70, 3), ("B", 45, 3), ("B2", 45, 0), ("C", 20, 3), ("C2", 20, 0), ("D", -5, 3)]
    pipes = [("R", "A", 800, 200), ("A", "B", 1200, 150), ("B2", "C", 1200, 150), ("C2", "D", 1200, 100)]
    in_series = DAY + "\n[VALVES]\nV1 B B2 150 PRV 60 0\nV2 C C2 100 PRV 70 0"
    result = tool("optimize-prv", write(inp_text(junctions, [("R", 120)], pipes, in_series)), *LEAKAGE, "--valves", 1)
    assert links(result) == {"P1"}
    assert result.replayed().pressure["B"] == pytest.approx(20, abs=0.01)


def test_a_valve_that_does_not_pay_is_left_out_but_listed(tool):
    result = tool("optimize-prv", CASES / "tiny_drop.inp", *LEAKAGE)
    assert (links(result), result.saved_percent) == (set(), pytest.approx(0, abs=1e-6))
    assert result.summary["answer"].startswith("No valve pays: at best, 1 valve (P1) would cost")
    assert result.table("tradeoff")[1]["links"] == "P1"
    assert result.column("tradeoff", "saved_percent")[1] > 2.5


@pytest.mark.parametrize("options", [("--valves", 1), ("--at", "P1")])
def test_a_valve_that_was_asked_for_is_kept_with_a_warning(tool, options):
    result = tool("optimize-prv", CASES / "tiny_drop.inp", *LEAKAGE, *options)
    assert links(result) == {"P1"}
    assert "does not pay: 1 valve (P1)" in result.warnings


def test_each_further_valve_must_pay_for_itself(tool):
    """At 20,000 each and 0.5 a m³, the first saves 283 m³ a day and pays in 0.39 years, the second 69 and in 1.6."""
    prices = ("--valve-cost", 20_000, "--valve-cost-per-mm", 0, "--closure-cost", 20_000)
    options = (SAMPLES / "jowitt_xu.inp", *LEAKY, "--min-pressure", 30, *prices)
    result = tool("optimize-prv", *options, "--lifetime", 1)
    assert links(result) == {"11"}
    assert "Left out: 1 valve (1) and 1 closure (29) would cost 40,000 more" in result.summary["answer"]
    assert result.column("tradeoff", "saved_percent") == pytest.approx([0, 11.81, 14.70, 16.36], abs=0.05)
    assert links(tool("optimize-prv", *options, "--lifetime", 2)) == {"1", "11"}


def test_a_valve_need_not_pay_where_the_aim_is_another(tool):
    assert "P1" in links(tool("optimize-prv", CASES / "tiny_drop.inp", *LEAKAGE, "--objective", "mean-pressure"))


def test_a_valve_that_keeps_the_maximum_need_not_pay(tool, write):
    model = write(changed(CASES / "tiny_drop.inp", "R 40.7", "R 80"))
    result = tool("optimize-prv", model, *LEAKAGE, "--max-pressure", 50, "--valve-cost", 1e9)
    assert result.replayed(20).highest() < 50
