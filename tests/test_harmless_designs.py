"""Towns on which the largest saving does harm. Every verdict here is that of four weeks in plain EPANET."""

import re

import pytest

from tests import plain_epanet
from tests.conftest import CASES, SAMPLES, changed
from tests.harmless_valve import best_harmless_valves
from tests.judged import LEAKAGE, judged
from tests.plain_epanet import installed
from tests.well_town import WELL

ONE_VALVE = ("--valves", 1)
MORE_LEAKAGE = ("--leak-coefficient", "1e-8")
A_FIFTH_LEAKS = ("--leak-share", "20%")
CATALOGUE = ("--catalog", SAMPLES / "pipe_prices.csv")
EXPORT = CASES / "export_to_reservoir.inp"
FLOATING_TANK = CASES / "slow_drain.inp"
BOREHOLE = CASES / "gravity_plus_borehole.inp"

# A well that hardly pumps. The first metres of throttling on MAIN set it to work, and the later ones make it cheaper.
IDLE_WELL = WELL.format(curve="10 59").replace("Duration 1:00", "Duration 0")


@pytest.mark.parametrize(
    ("name", "least_percent"),
    [("snapshot_riser", 3.7), ("export_to_reservoir", 1.9), ("tank_one_way", 5.2), ("slow_drain", 0.5)],
)
def test_the_search_finds_a_saving_that_does_no_harm(tool, name, least_percent):
    design = judged(tool, "optimize-prv", CASES / f"{name}.inp")
    design.assert_harmless()
    assert design.verdict.saved_percent >= least_percent


@pytest.mark.parametrize(("model", "pipes"), [(EXPORT, ["P1"]), (CASES / "tank_one_way.inp", ["P1", "P2"])])
def test_one_valve_saves_nearly_as_much_as_brute_force_finds(tool, tmp_path, model, pipes):
    design = judged(tool, "optimize-prv", model, *ONE_VALVE)
    design.assert_harmless()
    best, *_ = best_harmless_valves(design.baseline.design, tmp_path, pipes)
    assert design.verdict.saved_percent >= 0.95 * best.saved_percent > 0


@pytest.mark.parametrize("name", ["Net1", "ky2"])
def test_real_networks_are_not_harmed(tool, name):
    design = judged(tool, "optimize-prv", installed(name), common=A_FIFTH_LEAKS)
    design.assert_harmless()
    assert design.verdict.saved_percent > 2


def test_a_model_with_several_solutions_is_not_harmed_in_plain_epanets(tool):
    """With some valves that are harmless in our own long run, ky14's pumps stall in plain EPANET's."""
    design = judged(tool, "optimize-prv", installed("ky14"), common=A_FIFTH_LEAKS)
    design.assert_harmless()
    assert design.links
    assert design.summary["answer"].endswith("implausible pressures, so this saving is in doubt.")


@pytest.mark.parametrize("command", ["optimize-prv", "site-pat"])
def test_evolution_keeps_the_same_limits(tool, command):
    search = ("--method", "evolution", "--population", 16, "--generations", 8, *ONE_VALVE)
    judged(tool, command, CASES / "tank_one_way.inp", *search).assert_harmless()


# Each limit, and the option that moves it


def test_an_export_gives_up_what_is_allowed_and_the_fall_is_reported(tool):
    design = judged(tool, "optimize-prv", EXPORT, *ONE_VALVE, "--export-tolerance", "20%", export_tolerance=0.2001)
    design.assert_harmless()
    (before,), (after,) = (
        [flow for flow in run.exports_m3_per_day.values() if flow]
        for run in (design.verdict.baseline, design.verdict.design)
    )
    assert after / before == pytest.approx(0.8, abs=0.002)
    assert f"'NEIGHBOUR' receives {before - after:.1f} m³/day less than before" in design.result.warnings


def test_the_tank_tolerance_is_spent_once(tool):
    design = judged(tool, "optimize-prv", FLOATING_TANK, *ONE_VALVE, "--tank-tolerance", "15%", tank_tolerance=0.15)
    design.assert_harmless()
    before, after = design.verdict.baseline.tanks["T"], design.verdict.design.tanks["T"]
    assert 5 < before.percent_full - after.percent_full <= 15

    (row,) = design.result.table("tanks")
    assert float(row["full_before_percent"]) == pytest.approx(before.percent_full, abs=0.1)
    assert float(row["full_after_percent"]) == pytest.approx(after.percent_full, abs=0.1)
    assert float(row["turnover_after_m3_per_day"]) == pytest.approx(after.turnover_m3_per_day, rel=0.01)


def test_a_tank_that_empties_anyway_is_named_if_it_does_so_for_longer(tool):
    result = tool("optimize-prv", CASES / "snapshot_riser.inp", *LEAKAGE, "--valves", 1, "--no-html")
    after, before = map(
        float, re.search(r"empty for (\S+) % of the long run, against (\S+) %", result.warnings).groups()
    )
    assert after > before + 1 > 1


def test_a_valve_that_shuts_a_tank_off_is_refused_and_named_first(tool):
    design = judged(tool, "optimize-prv", FLOATING_TANK, "--at", "RISER", code=3)
    assert "turnover" in design.verdict.kinds
    assert ("left with under half of the turnover", "T") in design.violations
    assert "water runs both ways in 'RISER'" in design.result.warnings


def test_a_timer_that_cuts_the_town_off_does_not_claim_to_save_all(tool):
    result = tool("rule-curve", installed("Net1"), *LEAKAGE, "--at", "10,110", code=3)
    assert result.summary["answer"].startswith("No settings meet the limits")
    assert "100 % saved" not in result.out


def test_a_skipped_long_run_is_told_in_every_report(tool):
    design = judged(tool, "optimize-prv", CASES / "snapshot_riser.inp", "--long-run", 0)
    assert design.verdict.harms
    assert "long_run" not in design.summary

    result = tool("optimize-prv", FLOATING_TANK, *LEAKAGE, *ONE_VALVE, "--long-run", 0)
    for report in (result.out, result.summary["answer"], (result.folder / "report.html").read_text()):
        assert "not checked" in " ".join(report.split())


def test_the_headline_and_the_money_are_those_of_the_long_run_where_it_saves_less(tool):
    design = judged(tool, "optimize-prv", installed("Net1"), *ONE_VALVE, common=A_FIFTH_LEAKS)
    before, after = design.verdict.baseline, design.verdict.design
    assert design.verdict.saved_percent < design.result.saved_percent
    assert design.summary["long_run"]["days"] == 28
    assert "leakage over 28 days goes from" in design.summary["answer"]

    leakages = design.result.column("tradeoff", "leakage_gal_per_day")
    assert leakages == pytest.approx([264.172 * each.leakage_m3_per_day for each in (before, after)], rel=0.003)

    water = 0.5 * (before.leakage_m3_per_day - after.leakage_m3_per_day)
    pumping = after.pumping_cost_per_day - before.pumping_cost_per_day
    assert design.result.column("tradeoff", "saving_per_year")[-1] == pytest.approx(365 * (water - pumping), rel=0.01)


def test_the_page_plots_each_tank(tool):
    result = tool("optimize-prv", installed("Net3"), *LEAKAGE, "--valves", 0, "--long-run", 3)
    page = (result.folder / "report.html").read_text()
    assert all(f"Tank {name} in the long run" in page for name in "123")
    assert result.summary["long_run"]["days"] == 3


# Pumping


def test_a_valve_that_would_shift_the_supply_to_a_borehole_is_passed_over(tool):
    design = judged(tool, "optimize-prv", BOREHOLE, *ONE_VALVE, common=MORE_LEAKAGE)
    design.assert_harmless()
    assert design.links == {"P4"}
    assert design.verdict.saved_percent >= 14.8
    assert design.verdict.design.pumping_kwh_per_day < 0.6 * design.verdict.baseline.pumping_kwh_per_day
    assert "Pumping falls by" in design.summary["answer"]


@pytest.mark.parametrize(("price", "per_kwh"), [((), 0.2), (("--energy-price", 0.12), 0.12)])
def test_pumps_pay_the_files_tariff_unless_a_price_is_given(tool, price, per_kwh):
    result = tool("optimize-prv", BOREHOLE, *MORE_LEAKAGE, "--at", "P4", *price)
    assert result.summary["options"]["pumps_pay_files_tariff"] == (not price)
    kwh = result.column("tradeoff", "pumping_change_kwh_per_day")[-1]
    assert result.column("tradeoff", "pumping_cost_change_per_year")[-1] == pytest.approx(365 * per_kwh * kwh)


def test_a_maximum_pressure_may_need_pumping_that_does_not_pay(tool):
    design = judged(tool, "optimize-prv", BOREHOLE, "--at", "P1", "--max-pressure", 80, common=MORE_LEAKAGE)
    assert design.verdict.kinds == {"pumping"}
    assert design.summary["design"]["max_pressure_m"] <= 80.005 < design.summary["baseline"]["max_pressure_m"]


def test_pumping_that_pays_only_with_deep_throttling(tool, write):
    """An emitter's flow goes with the root of its pressure."""
    design = judged(tool, "optimize-prv", write(IDLE_WELL), common=())
    design.assert_harmless()
    pressure_before_m = design.verdict.baseline.junctions["TOWN"].lowest_m
    assert design.verdict.saved_percent == pytest.approx(100 * (1 - (20 / pressure_before_m) ** 0.5), abs=0.05)


# The valve that is sized


def test_a_fire_passes_through_the_sizes_that_are_reported(tool, write):
    result = tool(
        "optimize-prv", CASES / "fire_size.inp", *MORE_LEAKAGE, "--fire-flow", "H=25lps", "--demand-model", "dda"
    )
    rows = [line.split() for line in result.design.read_text().splitlines()]
    written_mm = {row[0]: float(row[3]) for row in rows if row[4:5] == ["PRV"]}
    assert written_mm == {valve["valve"]: valve["size_mm"] for valve in result.summary["valves"]}
    assert min(written_mm.values()) >= 113  # for 25 L/s at 2.5 m/s

    fire = "[DEMANDS]\nH 0.3 day\nH 25 flat\n[PATTERNS]\nflat 1\n[END]"
    burning = plain_epanet.solve(write(changed(result.design, "[END]", fire)))
    assert burning.pressure["H"].min() == pytest.approx(14, abs=0.02)


def test_no_valve_stands_where_its_open_loss_would_lower_a_junction_that_is_short_already(tool, write):
    """HILL is below the minimum at the peak, when a valve on the main could only be wide open."""
    town = """[JUNCTIONS]\nA 0 20\nHILL 40 2\nLOW 0 2\n[RESERVOIRS]\nR 65
        [PIPES]\nMAIN R A 2000 200 120\nUP A HILL 500 100 120\nDOWN A LOW 500 100 120
        [PATTERNS]\n1 0.3 1.2\n[TIMES]\nDURATION 1\n[OPTIONS]\nUNITS LPS"""
    design = judged(tool, "optimize-prv", write(town), *ONE_VALVE)
    design.assert_harmless()
    assert design.verdict.baseline.junctions["HILL"].lowest_m < 20
    assert design.links == {"DOWN"}


def test_valves_that_fail_once_they_are_sized_give_way_to_others(tool):
    """With this pattern, 23 junctions are short at the peak, and the best ideal valves stand on the mains to them."""
    common = ("--leak-coefficient", "2e-9", "--pattern", SAMPLES / "day_pattern.csv")
    design = judged(tool, "optimize-prv", installed("Balerma"), common=common, days=1)
    design.assert_harmless()
    assert design.verdict.saved_percent > 3


# Pipes


def test_pipes_that_cut_leakage_keep_a_velocity_limit_unasked(tool):
    options = (*CATALOGUE, "--renew", "--objective", "leakage")
    design = judged(tool, "size-pipes", installed("Net1"), *options, common=A_FIFTH_LEAKS)
    design.assert_harmless()
    assert design.verdict.saved_percent > 30
    assert "Velocity: at most" in design.result.out
    assert design.summary["options"]["max_velocity_m_per_s"] == 2.5
    assert max(design.result.column("pipes", "max_velocity_ft_per_s")) * 0.3048 <= 2.5


def test_the_cheapest_pipes_still_serve_after_four_weeks(tool):
    design = judged(tool, "size-pipes", installed("Net1"), *CATALOGUE)
    design.assert_harmless()

    before, after = design.verdict.baseline, design.verdict.design
    water = 0.5 * (before.leakage_m3_per_day - after.leakage_m3_per_day)
    pumping = after.pumping_cost_per_day - before.pumping_cost_per_day
    annuity = 18.255925  # from the tables, for 5 % and 50 years
    assert design.summary["present_cost"] == pytest.approx(
        design.summary["cost"] - annuity * 365 * (water - pumping), abs=0.002 * design.summary["cost"]
    )
