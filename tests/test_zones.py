"""optimize-prv with closures: the zones that it finds, its limits on them, and what runs on the result."""

import json
from itertools import combinations

import numpy as np
import pytest
import wntr

from tests import plain_epanet
from tests.conftest import CASES, LEAKY, SAMPLES, changed
from tests.fed_towns import fed_town
from tests.judged import judged
from tests.networks import hilly_grid
from tests.plain_epanet import installed
from tests.valve_grid import FINE_SPACINGS_M, OpenProject, Town

GRID = (SAMPLES / "two_level_grid.inp", "--leak-coefficient", 5e-9)
HILLSIDE = {f"V1_{column}" for column in range(6)}  # the pipes from the hill down to the plain


def devices(result, action):
    return {valve["link"] for valve in result.summary["valves"] if valve["action"] == action}


def test_the_plain_becomes_a_zone_behind_one_valve(tool):
    result = tool("optimize-prv", *GRID, "--valves", 1, "--closures", 5, "--cross-check")
    assert result.saved_percent >= 73.5
    assert len(devices(result, "regulate")) == 1
    assert devices(result, "regulate") | devices(result, "close") == HILLSIDE
    assert [row["action"] for row in result.table("valves")] == ["regulate"] + ["close"] * 5
    assert result.summary["cross_check"]["agrees"]

    plain = result.replayed(20)
    model = wntr.network.WaterNetworkModel(str(result.design))
    features = json.loads((result.folder / "network.geojson").read_text())["features"]
    drawn = {each["properties"]["id"] for each in features if each["properties"].get("role") == "closure"}
    assert drawn == devices(result, "close")
    for link in drawn:
        assert not plain.flow[link].any()
        assert model.get_link(link).initial_status.name == "Closed"


@pytest.mark.parametrize(
    ("name", "coefficient", "closures", "least_percent"), [("KL", 2e-9, 20, 21.4), ("RuralNetwork", 1e-9, 16, 62.5)]
)
def test_real_networks_save_more_than_an_annealing_of_their_zones(tool, name, coefficient, closures, least_percent):
    options = ("--leak-coefficient", coefficient, "--limits-at", "all", "--valves", 3, "--closures", closures)
    result = tool("optimize-prv", installed(name), *options, "--no-html")
    assert result.saved_percent >= least_percent
    assert len(devices(result, "regulate")) <= 3
    assert len(devices(result, "close")) <= closures
    assert result.summary["design"]["nodes_cut_off"] == 0
    result.replayed(20)


@pytest.mark.parametrize("seed", [1, 3, 5, 21, 63, 69])
def test_no_valve_with_two_closures_beats_the_search(tool, write, tmp_path, seed):
    text = fed_town(seed).text
    town = Town(text, tmp_path)
    intact = town.pipes
    best = town.before.leakage_m3_per_day
    for closed in [(), *combinations(intact, 1), *combinations(intact, 2)]:
        town.pipes = {name: row for name, row in intact.items() if name not in closed}
        for valve in (valve for pipe in town.pipes for valve in town.both_ways(pipe)):
            if town.is_supplied_with([valve]):
                with OpenProject(town, [valve]) as project:
                    point = project.refined(project.best_on_first_grid(), (10, 3, *FINE_SPACINGS_M[:4]), reach=1)
                best = min(best, point.leakage_m3_per_day)

    result = tool("optimize-prv", write(text), *LEAKY, "--valves", 1, "--closures", 2, "--no-html")
    assert result.replayed().leakage_m3_per_day < best + 0.003 * town.before.leakage_m3_per_day


def test_a_valve_that_would_stay_shut_is_a_closure_at_that_price(tool):
    options = (SAMPLES / "jowitt_xu.inp", *LEAKY, "--min-pressure", 30, "--valve-cost-per-mm", 0)
    result = tool("optimize-prv", *options, "--closure-cost", 123)
    assert (devices(result, "regulate"), devices(result, "close")) == ({"1", "11"}, {"29"})
    assert result.column("tradeoff", "cost")[-1] == 2 * 5000 + 123
    assert result.table("tradeoff")[-1]["closed_links"] == "29"
    assert "2 new valves and 1 shut pipe" in result.summary["answer"]
    assert result.replayed(30).flow["29"][0] == 0


def test_a_shut_valve_stays_one_where_the_pipe_cannot_be_closed(tool, write):
    options = (SAMPLES / "jowitt_xu.inp", *LEAKY, "--min-pressure", 30)
    result = tool("optimize-prv", *options, "--closable", write("pipe\n5\n", "gates.csv"))
    assert devices(result, "regulate") == {"1", "11", "29"}
    assert "'29' stays shut" in result.warnings


def test_a_valve_that_opens_for_a_fire_is_no_closure(tool):
    options = (CASES / "reversed_feed.inp", *LEAKY, "--at", "P1,P2")
    assert devices(tool("optimize-prv", *options), "close") == {"P1"}
    result = tool("optimize-prv", *options, "--fire-flow", "J8=15lps")
    assert devices(result, "regulate") == {"P1", "P2"}


def test_the_pipe_that_cannot_be_closed_gets_the_valve(tool, write):
    gates = write("\n".join(["pipe", *sorted(HILLSIDE - {"V1_1"})]), "gates.csv")
    result = tool("optimize-prv", *GRID, "--valves", 1, "--closures", 9, "--closable", gates)
    assert (devices(result, "regulate"), devices(result, "close")) == ({"V1_1"}, HILLSIDE - {"V1_1"})


def test_a_gate_that_is_modelled_as_a_throttle_valve_can_be_listed(tool, write):
    text = changed(
        GRID[0], "V1_0 N1_0 N2_0 250 150 120 0 Open\n", "", "[TIMES]", "[VALVES]\nV1_0 N1_0 N2_0 150 TCV 0\n[TIMES]"
    )
    gates = write("\n".join(["pipe", *sorted(HILLSIDE)]), "gates.csv")
    result = tool("optimize-prv", write(text), *GRID[1:], "--valves", 1, "--closures", 5, "--closable", gates)
    assert "V1_0" in devices(result, "close")
    assert not result.replayed(20).flow["V1_0"].any()


def test_the_closures_are_reported_where_the_valves_are_retuned_to_emitters(tool):
    result = tool("optimize-prv", *GRID, "--at", "V1_2", "--closures", 5, "--leak-model", "pipe")
    assert devices(result, "close") == HILLSIDE - {"V1_2"}
    assert "5 shut pipes" in result.summary["answer"]


def test_a_street_without_supply_has_no_age(tool, write):
    model = write(
        changed(
            GRID[0], "[RESERVOIRS]", "DRY 20 1\n[RESERVOIRS]", "[PIPES]", "[PIPES]\nGATE N7_0 DRY 50 100 120 0 Closed"
        )
    )
    result = tool("optimize-prv", model, *GRID[1:], "--at", "V1_2", "--closures", 5, "--max-age", 30)
    assert 13 < result.summary["zone_safety"]["water_age_after"]["max_h"] < 30
    assert "--max-age" not in result.warnings


def test_a_named_valve_gets_its_zone_sealed(tool):
    result = tool("optimize-prv", *GRID, "--at", "V1_2", "--closures", 5)
    assert devices(result, "close") == HILLSIDE - {"V1_2"}
    assert result.saved_percent == pytest.approx(73.56, abs=0.02)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--closures", -1), "--closures: '-1' cannot be used"),
        (("--closures", 2, "--closable", "pipe\nV1_0\nV9_9\n"), "has no link 'V9_9'"),
        (("--closable", "pipe\nV9_9\n"), "has no link 'V9_9'"),
        (("--min-feeds", 0), "--min-feeds: '0' cannot be used"),
        (("--max-age", 0), "--max-age: '0' cannot be used"),
        (("--closure-cost", -5), "--closure-cost: '-5' cannot be used"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tool, write, options, cause):
    options = [write(each, "gates.csv") if "\n" in str(each) else each for each in options]
    assert cause in tool("optimize-prv", *GRID, *options, code=2).err


def test_two_feeds_are_kept_and_each_can_pass_the_whole_flow(tool):
    result = tool("optimize-prv", *GRID, "--valves", 2, "--closures", 5, "--min-feeds", 2)
    assert len(devices(result, "regulate") & HILLSIDE) == 2
    assert result.saved_percent > 73
    assert result.summary["zone_safety"]["single_feed_zones"] == []

    plain = result.replayed(20)
    valves = [valve for valve in result.summary["valves"] if valve["action"] == "regulate"]
    inflow = sum(plain.flow[valve["valve"]] for valve in valves).max()
    for valve in valves:
        assert inflow / (np.pi / 4 * (valve["size_mm"] / 1000) ** 2) < 2.5


def test_one_valve_cannot_make_a_zone_with_two_feeds(tool):
    result = tool("optimize-prv", *GRID, "--valves", 1, "--closures", 5, "--min-feeds", 2)
    assert (devices(result, "regulate"), devices(result, "close")) == ({"FEED"}, set())


def test_the_limit_on_age_rules_out_the_zone(tool):
    """With the zone, the plain's far corner gets water of nearly 19 hours."""
    result = tool("optimize-prv", *GRID, "--valves", 1, "--closures", 5, "--max-age", 16)
    assert 4 < result.saved_percent < 70
    ages_h = plain_epanet.highest_ages_h(result.design, days=28)
    assert max(age for node, age in ages_h.items() if node.startswith("N")) < 16 * 1.02


def test_a_named_valve_that_ages_the_water_too_much_breaks_the_limit(tool):
    result = tool("optimize-prv", *GRID, "--at", ",".join(sorted(HILLSIDE)), "--max-age", 14, code=3)
    assert {each["kind"] for each in result.summary["violations"]} == {"with water older than allowed"}


def test_a_fire_and_a_higher_demand_hold_in_a_zone(tool, write):
    options = ("--valves", 1, "--closures", 5, "--robust-factor", 1.3, "--fire-flow", "N7_5=25lps")
    result = tool("optimize-prv", *GRID, *options)
    assert len(devices(result, "close")) == 5
    busier = changed(result.design, "[END]", "[OPTIONS]\nDEMAND MULTIPLIER 1.3\n[END]")
    assert plain_epanet.solve(write(busier)).lowest() > 19.98

    at_fire = "[PATTERNS]\nflat 1\n[DEMANDS]\nN7_5 0.4\nN7_5 25 flat\n[OPTIONS]\nDEMAND MODEL DDA\n[END]"
    assert plain_epanet.solve(write(changed(result.design, "[END]", at_fire))).lowest(["N7_5"]) > 13.98


@pytest.mark.parametrize("model", [installed("Net1"), CASES / "tank_one_way.inp", CASES / "snapshot_riser.inp"])
def test_closures_do_no_harm_over_four_weeks(tool, model):
    judged(tool, "optimize-prv", model, "--valves", 1, "--closures", 3).assert_harmless()


def test_closures_without_any_valve_get_a_long_run_of_their_own(tool):
    design = judged(tool, "optimize-prv", installed("Net1"), "--valves", 0, "--closures", 3)
    assert devices(design.result, "close")
    design.assert_harmless()


def test_rule_curve_and_site_pat_run_on_the_zones(tool):
    zoned = tool("optimize-prv", *GRID, "--valves", 1, "--closures", 5)
    timer = tool("rule-curve", zoned.design)
    turbines = tool("site-pat", zoned.design, "--turbines", 1, "--valves", 0)
    assert timer.leakage < zoned.leakage
    assert turbines.summary["energy_kwh_per_day"] > 0
    for result in (timer, turbines):
        plain = result.replayed(20)
        assert not any(plain.flow[link].any() for link in devices(zoned, "close"))


def test_the_answer_tells_of_closures_only_where_they_would_save_much_more(tool):
    result = tool("optimize-prv", *GRID, "--valves", 1)
    assert "with --closures 5" in result.summary["answer"]
    assert result.summary["with_closures"] == {"closures": 5, "saved_percent": pytest.approx(73.6, abs=1)}
    assert "with_closures" not in tool("optimize-prv", CASES / "zero_pattern.inp", *GRID[1:]).summary


def test_zones_do_not_depend_on_jobs(tool, write):
    model = write(hilly_grid(27, seed=4))  # large enough for threads
    options = ("--leak-coefficient", 1e-9, "--valves", 1, "--closures", 20, "--no-html")
    one, two = (tool("optimize-prv", model, *options, "--jobs", jobs) for jobs in (1, 2))
    assert devices(one, "close")
    assert one.summary == two.summary


def test_a_time_limit_still_gives_a_valid_design(tool):
    result = tool("optimize-prv", *GRID, "--closures", 5, "--time-limit", 0.001)
    assert "time limit" in result.warnings
    result.replayed(20)
