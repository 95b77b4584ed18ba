"""The four-week judge itself: its figures against hand calculation, and its verdicts on designs made by hand."""

from math import pi

import pytest

from tests import four_weeks
from tests.conftest import CASES, changed
from tests.four_weeks import judge
from tests.harmless_valve import best_harmless_valves
from tests.long_replay import SolverSettings, Unsolved, replay
from tests.pumped_towns import CHANCES, KINDS, pumped_town
from tests.tool_process import baseline_file

EXPORT = CASES / "export_to_reservoir.inp"
ONE_WAY = CASES / "tank_one_way.inp"
FLOATING = CASES / "slow_drain.inp"
BOREHOLE = CASES / "gravity_plus_borehole.inp"

# One instant. The tank alone feeds 1 L/s, and a pump of 10 kW lifts water to a reservoir 50 m higher.
BY_HAND = """[JUNCTIONS]
J 0 1
HILL 40 0
W 0 0
[RESERVOIRS]
LOW 0
HIGH 50
[TANKS]
T 40 5 1 9 40 0
[PIPES]
OUT T J 1 300 130
UP J HILL 1 300 130
RISING W HIGH 0.01 1000 130
[PUMPS]
PUMP LOW W POWER 10
[PATTERNS]
tariff 1 3
[ENERGY]
Global Efficiency 80
[OPTIONS]
Units LPS
[END]
"""


@pytest.fixture
def verdict(write):
    """On a design that is its baseline with pieces replaced."""

    def call(baseline, *replacements, **limits):
        return judge(baseline, write(changed(baseline, *replacements), "design.inp"), **limits)

    return call


def test_figures_of_a_draining_tank_and_a_pump(write):
    run = replay(write(BY_HAND))
    fall_m_per_day = 86.4 / (pi * 20**2)
    assert run.delivered_m3_per_day == pytest.approx(86.4, rel=1e-4)
    assert run.tanks["T"].turnover_m3_per_day == pytest.approx(86.4, rel=1e-4)
    assert run.tanks["T"].mean_level_m == pytest.approx(5 - 1 - 24.5 * fall_m_per_day, abs=2e-4)
    assert run.junctions["J"].lowest_m == pytest.approx(45 - 28 * fall_m_per_day, abs=1e-3)
    assert run.pumping_kwh_per_day == pytest.approx(24 * 10 / 0.8, rel=1e-3)
    assert run.exports_m3_per_day == {"LOW": 0, "HIGH": pytest.approx(86400 * 10 / (9.81 * 50), rel=2e-3)}


def test_leakage_in_us_units(write):
    """100 ft is 43.33 psi, and a gpm is 5.451 m³ a day."""
    text = "[JUNCTIONS]\nJ 0 0\n[RESERVOIRS]\nR 100\n[PIPES]\nP R J 1 24 130\n[EMITTERS]\nJ 2\n[END]\n"
    run = replay(write(text))
    assert run.leakage_m3_per_day == pytest.approx(2 * 43.33**0.5 * 5.451, rel=1e-3)
    assert run.junctions["J"].lowest_m == pytest.approx(30.48, abs=1e-3)


@pytest.mark.parametrize(
    ("tariff", "mean_price"),
    [
        ("", 0.12),
        ("Global Price 0.2", 0.2),
        ("Global Price 0.2\nGlobal Pattern tariff", 0.4),
        ("Global Price 0.2\nPump PUMP Price 0.3\nPump PUMP Pattern tariff", 0.6),
    ],
)
def test_pumping_is_priced_by_the_tariff(write, tariff, mean_price):
    run = replay(write(BY_HAND.replace("[OPTIONS]", f"{tariff}\n[OPTIONS]")))
    assert run.pumping_cost_per_day == pytest.approx(300 * mean_price, rel=1e-3)


@pytest.mark.parametrize("model", [EXPORT, ONE_WAY, FLOATING, BOREHOLE, CASES / "snapshot_riser.inp"])
def test_no_change_does_no_harm(model):
    found = judge(model, model)
    assert (found.harms, found.unconverged) == ([], [])


def test_a_junction_keeps_the_minimum_or_its_own_lowest(write, verdict):
    baseline = write(BY_HAND)  # J falls to 43.07 m
    assert verdict(baseline, "J 0 1", "J 23 1").kinds == set()
    assert verdict(baseline, "J 0 1", "J 23.2 1").kinds == {"pressure"}
    assert verdict(baseline, "J 0 1", "J 0.01 1", min_pressure_m=50).kinds == set()
    assert verdict(baseline, "J 0 1", "J 0.03 1", min_pressure_m=50).kinds == {"pressure"}


def test_a_junction_without_demand_may_not_turn_negative(write, verdict):
    baseline = write(BY_HAND)
    assert verdict(baseline, "HILL 40", "HILL 43").kinds == set()
    assert verdict(baseline, "HILL 40", "HILL 43", at_all_junctions=True).kinds == {"pressure"}
    assert verdict(baseline, "HILL 40", "HILL 44").kinds == {"suction"}


def test_a_cut_off_junction_has_no_pressure_and_gets_nothing(write, verdict):
    """EPANET says that it gets its fixed demand, at millions of metres below zero."""
    found = verdict(write(BY_HAND), "OUT T J 1 300 130", "OUT T J 1 300 130 0 Closed")
    assert found.kinds == {"supply", "demand", "turnover"}
    assert found.design.delivered_m3_per_day == 0


def test_a_tank_that_is_not_filled_runs_dry(verdict):
    found = verdict(ONE_WAY, "FILL B T 1500 80 120 0 CV", "FILL B T 1500 80 120 0 Closed")
    assert found.kinds == {"empty", "level", "supply", "demand"}


def test_the_tank_tolerance_is_a_share_of_the_range(write, verdict):
    baseline = write(BY_HAND)
    assert verdict(baseline, "T 40 5", "T 40 4.61").kinds == set()
    assert verdict(baseline, "T 40 5", "T 40 4.59").kinds == {"level"}


def test_a_tank_shut_off_goes_stale(verdict):
    assert verdict(FLOATING, "RISER C T 100 200 120 0 Open", "RISER C T 100 200 120 0 Closed").kinds == {"turnover"}


def test_a_throttled_export(verdict):
    narrower = ("NEIGHBOUR 1000 150", "NEIGHBOUR 1000 125")
    assert verdict(EXPORT, *narrower).kinds == {"export"}
    assert verdict(EXPORT, *narrower, export_tolerance=0.5).kinds == set()


def test_extra_pumping_must_be_paid_for(write, verdict):
    """375 kWh in place of 300 cost 9 a day more. The emitter loses 0.05 L/s · √44, or 28.7 m³ a day."""
    baseline = write(BY_HAND.replace("[END]", "[EMITTERS]\nJ 0.05\n[END]"))
    wasteful = ("Efficiency 80", "Efficiency 64")
    assert verdict(baseline, *wasteful).kinds == {"pumping"}
    assert verdict(baseline, *wasteful, credit_per_day=9.1).kinds == set()
    assert verdict(baseline, *wasteful, "J 0.05", "J 0").kinds == set()
    assert verdict(baseline, *wasteful, "J 0.05", "J 0", water_price=0.3).kinds == {"pumping"}


def test_no_convergence_is_told_apart_from_harm(monkeypatch):
    monkeypatch.setattr(four_weeks, "SOLVER_SETTINGS", [SolverSettings(trials=2)])
    found = judge(BOREHOLE, BOREHOLE)
    assert found.unconverged
    assert not found.harms


def test_a_file_that_epanet_refuses():
    with pytest.raises(Unsolved, match="EN_open"):
        judge(EXPORT, CASES / "bad_input.inp")


def test_the_baseline_file_leaks_as_asked(tmp_path):
    run = replay(baseline_file(EXPORT, tmp_path, "--leak-coefficient", "5e-9"))
    pipe_m, pressure_m = 4000, 67  # the halves that end at junctions; about their mean
    assert run.leakage_m3_per_day == pytest.approx(5e-9 * pipe_m * pressure_m**1.18 * 86400, rel=0.05)


def test_brute_force_lowers_a_dead_end_to_the_minimum(write, tmp_path):
    text = "[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 45\n[PIPES]\nP R J 1 300 130\n[EMITTERS]\nJ 1\n[OPTIONS]\nUnits LPS\n[END]\n"
    (best,) = best_harmless_valves(write(text), tmp_path, days=1)
    assert best.saved_percent == pytest.approx(100 * (1 - (19.98 / 45) ** 0.5), abs=0.02)
    assert best.binding[0].startswith("pressure: J")


def test_the_towns_repeat_and_have_every_feature():
    towns = [pumped_town(seed) for seed in range(len(KINDS))]
    assert towns[0] == pumped_town(0)
    assert set().union(*(town.features for town in towns)) == {*CHANCES, *(kind.__name__ for kind in KINDS)}
