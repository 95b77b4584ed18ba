"""The search of site-pat, against reference energies and plain EPANET. Its tables are tested in figures/."""

import csv

import numpy as np
import pytest

from pressure_tool.hydraulics.turbines import Catalogue, Machine
from tests.conftest import LEAKY, SAMPLES, changed
from tests.plain_epanet import installed

MAIN, PATS = SAMPLES / "single_main.inp", SAMPLES / "single_main_pats.csv"
ONE = ("--turbines", 1, "--valves", 0, "--generator-efficiency", 1, "--pick", "energy")
HEADER, *ROWS = PATS.read_text().splitlines()


def grid_power_kw(flow, drop, best_flow, best_head, efficiency, speeds):
    """The published curves, searched on a grid of speed and relative flow."""
    s, x = np.meshgrid(np.linspace(*speeds, 400), np.linspace(0.5, 1.5, 1200))
    fits = (x * s * best_flow <= flow) & ((1.0283 * x**2 - 0.5468 * x + 0.5314) * s**2 * best_head <= drop)
    power = (-0.3092 * x**3 + 2.1472 * x**2 - 0.8865 * x + 0.0452) * s**3 * 9.81 * best_flow * best_head * efficiency
    return (power * fits).max()


def replayed_energy(result, efficiencies, generator=1.0):
    """kWh a day from plain EPANET's flows and heads in design.inp, having checked them against the tables."""
    plain, energy = result.replayed(), 0.0
    ends = {
        line.split()[0]: line.split()[1:3]
        for line in result.design.read_text().splitlines()
        if " PRV " in " ".join(line.split())
    }
    for turbine in result.summary["turbines"]:
        inlet, outlet = ends[turbine["valve"]]
        flow, drop = plain.flow[turbine["valve"]], plain.head[inlet] - plain.head[outlet]
        machine = turbine["best_flow_lps"] / 1000, turbine["best_head_m"], efficiencies(turbine), (0.5, 1.2)
        energy += (
            24 * generator * plain.weight @ [grid_power_kw(*duty, *machine) for duty in zip(flow, drop, strict=True)]
        )
        assert np.mean(result.at("schedule", turbine["link"], "flow_lps")) == pytest.approx(
            1000 * plain.weight @ flow, rel=1e-3
        )
    return energy


@pytest.mark.parametrize("speeds", [(0.5, 1.2), (1.0, 1.0), (0.9, 1.05)])
def test_the_operating_point_is_the_best_of_a_dense_grid(speeds):
    flows, drops = np.random.default_rng(0).uniform((0, 0), (0.08, 100), (60, 2)).T
    found = Catalogue([Machine("M", 0.04, 30, 0.8, 1500, 0)], speeds, 1.0).operate(0, flows, drops)
    expected = [grid_power_kw(*duty, 0.04, 30, 0.8, speeds) for duty in zip(flows, drops, strict=True)]
    assert found.power_kw == pytest.approx(expected, rel=0.008)
    assert (found.flow <= flows + 1e-9).all() and (found.head_m <= drops + 1e-6).all()


def test_no_power_at_low_zero_or_reverse_flow():
    catalogue = Catalogue([Machine("M", 0.04, 30, 0.8, 1500, 0)], (0.5, 1.2), 1.0)
    assert not catalogue.operate(0, np.array([0.0099, 0, -0.04, 0.04]), np.array([30, 30, 30, -30])).power_kw.any()


@pytest.mark.parametrize(
    ("speeds", "energies"), [("0.5:1.2", (236.7, 304.2, 206.3, 319.4)), ("1:1", (216.5, 295.9, 191.4, 305.1))]
)
def test_the_reference_energies(tool, write, speeds, energies):
    for row, energy in zip(ROWS, energies, strict=True):
        result = tool(
            "site-pat", MAIN, "--catalog", write(f"{HEADER}\n{row}\n", "c.csv"), *ONE, "--speed-range", speeds
        )
        assert result.summary["energy_kwh_per_day"] == pytest.approx(energy, rel=0.01)
    whole = tool("site-pat", MAIN, "--catalog", PATS, *ONE, "--speed-range", speeds)
    assert [turbine["model"] for turbine in whole.summary["turbines"]] == ["D"]
    assert sum(whole.column("schedule", "power_kw")) == pytest.approx(whole.summary["energy_kwh_per_day"])


def test_any_row_can_be_picked_and_its_worth_is_by_hand(tool):
    station = ("--valve-cost", 1000, "--valve-cost-per-mm", 0)
    economy = ("--energy-price", 0.1, "--lifetime", 2, "--discount-rate", "10%", "--maintenance", "1%")
    result = tool("site-pat", MAIN, "--catalog", PATS, *ONE, "--pick", 1, *station, *economy)
    income = 236.7 * 365 * 0.1 - 60
    assert (result.summary["turbines"][0]["model"], result.summary["cost"]) == ("A", 6000)
    assert result.summary["payback_years"] == pytest.approx(6000 / income, rel=0.002)
    assert result.summary["npv"] == pytest.approx(income / 1.1 + income / 1.21 - 6000, rel=0.005)
    assert "Give a number from 1 to 3" in tool("site-pat", MAIN, "--catalog", PATS, *ONE, "--pick", 9, code=2).err


def test_turbines_that_do_not_pay_are_called_so(tool):
    result = tool("site-pat", MAIN, "--catalog", PATS, *ONE, "--energy-price", 0.001)
    assert not result.summary["turbines_pay"]
    assert "do not pay" in result.summary["answer"]


def test_without_surplus_nothing_is_built(tool, write):
    result = tool("site-pat", write(changed(MAIN, "R 80", "R 20.2")), "--catalog", PATS)
    assert (result.summary["turbines"], result.summary["energy_kwh_per_day"]) == ([], 0)


def test_pump_data_are_converted(tool, write):
    catalog = write("Model;Flow (m3/h);Head (m);Efficiency (%);Cost;Mode\nP;108;30;75;5000;pump\n", "c.csv")
    (turbine,) = tool("site-pat", MAIN, "--catalog", catalog, *ONE).summary["turbines"]
    assert (turbine["best_flow_lps"], turbine["best_head_m"]) == pytest.approx((37.763, 42.369), rel=1e-4)


def test_a_looped_network_keeps_both_limits_and_replays(tool):
    limits = ("--min-pressure", 30, "--max-pressure", 44)
    result = tool(
        "site-pat", SAMPLES / "jowitt_xu_24h.inp", *LEAKY, *limits, "--turbines", 2, "--valves", 1, "--pick", "energy"
    )
    assert result.replayed(30).highest() <= 44.01
    assert "generic" in result.warnings

    def efficiency(turbine):
        return 0.6 + 0.04 * np.log2(turbine["best_flow_lps"] / 5)

    assert replayed_energy(result, efficiency, 0.9) == pytest.approx(result.summary["energy_kwh_per_day"], rel=0.01)
    assert result.column("front", "cost") == sorted(result.column("front", "cost"))
    assert result.column("front", "energy_kwh_per_day") == sorted(result.column("front", "energy_kwh_per_day"))


def test_parallel_mains_need_stations_on_both(tool):
    result = tool("site-pat", SAMPLES / "parallel_mains.inp", "--turbines", 2, "--valves", 0, "--pick", "energy")
    assert {turbine["link"] for turbine in result.summary["turbines"]} == {"F1", "F2"}


def test_an_existing_prv_is_a_site(tool, write):
    first = tool("optimize-prv", MAIN, "--at", "P2")
    result = tool("site-pat", first.design, "--catalog", PATS, *ONE)
    assert [(each["link"], each["model"]) for each in result.summary["turbines"]] == [("PRV_P2", "D")]
    assert result.summary["cost"] == 12000
    efficiencies = {row["model"]: float(row["efficiency"]) for row in csv.DictReader([HEADER, *ROWS])}
    assert replayed_energy(result, lambda turbine: efficiencies[turbine["model"]]) == pytest.approx(319.4, rel=0.01)


def test_head_that_a_pump_supplies_again_is_not_recovered(tool, write):
    result = tool("site-pat", installed("Net1"), "--candidates", write("10\n", "c.csv"), "--turbines", 1, "--valves", 0)
    summary = result.summary
    extra = summary["design"]["pumping_kwh_per_day"] - summary["baseline"]["pumping_kwh_per_day"]
    assert summary["pumping_change_kwh_per_day"] == pytest.approx(extra, abs=1e-5)
    assert summary["turbines"] == []


def test_evolution_comes_near_the_reference(tool):
    result = tool(
        "site-pat", MAIN, "--catalog", PATS, *ONE, "--method", "evolution", "--population", 16, "--generations", 10
    )
    assert 295 < result.summary["energy_kwh_per_day"] < 319.5
    result.replayed(20)


@pytest.mark.parametrize(
    ("arguments", "words"), [(("--speed-range", "1.2:0.5"), "LOW:HIGH"), (("--pick", "best"), "knee, energy, npv")]
)
def test_bad_options(tool, arguments, words):
    assert words in tool("site-pat", MAIN, *arguments, code=2).err
