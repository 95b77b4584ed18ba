"""The account of a design, by hand.

One valve lowers a level town from 60 to 45 m. Its leak of 0.1 L/s a metre falls from 6 to 4.5 L/s, and its mains are
too wide to lose any head.
"""

from functools import cache

import numpy as np
import pytest

import pressure_tool
from pressure_tool.network.reader import network_from_bytes
from pressure_tool.studies.common.economics.bursts import burst_fall_share
from pressure_tool.studies.common.economics.prices import Gains, Prices
from pressure_tool.studies.common.economics.wording import too_slow_in_words, years_in_words
from pressure_tool.units import Display
from tests.conftest import SAMPLES
from tests.figures.valve_networks import about, fork, in_plain_epanet, saved_as

LEVEL_TOWN = """
[JUNCTIONS]
GATE 20 0
TOWN 20 1
[RESERVOIRS]
R 80
[PIPES]
INLET R GATE 0.01 600 130
MAIN GATE TOWN 1000 600 130
[EMITTERS]
TOWN 0.1
[OPTIONS]
UNITS LPS
EMITTER EXPONENT 1
[END]
"""
LEAKAGE_M3_PER_YEAR = 6 * 86.4 * 365
SAVED_M3_PER_YEAR = LEAKAGE_M3_PER_YEAR / 4
ANNUITY = 6.710081  # of ten years at 8 %, from the tables
OWN_PRICES = {"water_price": 0.2, "valve_cost": 8700, "valve_cost_per_mm": 20}  # a valve of 65 mm costs 10,000
TERMS = {"maintenance": "3%", "discount_rate": "8%", "lifetime": 10}


def close_to(expected):
    return about(expected, rel=1e-3)


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    model = saved_as(tmp_path_factory.mktemp("money") / "town.inp", LEVEL_TOWN)
    return cache(lambda **options: pressure_tool.optimize_prv(model, at=["INLET"], min_pressure=45, **options))


def test_the_account_by_hand(design):
    economics = design(**OWN_PRICES, **TERMS, bursts_per_year=4, burst_cost=1500, currency="EUR").summary["economics"]
    saving = 9460.8 + 2100 - 300
    assert economics | {"exponents": None} == close_to(
        {
            "cost": 10_000,
            "water_saved_m3_per_year": 47_304,
            "water_value_per_year": 9460.8,
            "energy_value_per_year": 0,
            "pumping_cost_change_per_year": 0,
            "burst_fall_percent": 35,
            "burst_value_per_year": 2100,
            "upkeep_per_year": 300,
            "saving_per_year": saving,
            "payback_years": 10_000 / saving,
            "npv": ANNUITY * saving - 10_000,
            "break_even_water_price": 0,  # the bursts alone pay for it
            "currency": "EUR",
            "exponents": None,
        }
    )


def test_at_the_break_even_price_the_present_value_is_zero(design):
    price = design(**OWN_PRICES, **TERMS).summary["economics"]["break_even_water_price"]
    assert price == close_to((10_000 / ANNUITY + 300) / SAVED_M3_PER_YEAR)
    assert design(**OWN_PRICES | {"water_price": price}, **TERMS).summary["economics"]["npv"] == pytest.approx(0, abs=1)


def test_energy_counts_for_a_design_and_pumping_against_it():
    prices = Prices(water=2, energy=0.1, burst_bill_per_year=None, upkeep_share=0.1, discount_rate=0, lifetime_years=4)
    account = prices.account(8000, Gains(water_m3_per_year=100, pumping_cost_change_per_year=50, energy_kwh_per_day=20))
    assert (account.saving_per_year, account.payback_years, account.npv) == close_to((80, 100, -7680))
    assert account.break_even_water_price == close_to((2000 - 730 + 50 + 800) / 100)

    dry = prices.account(8000, Gains(water_m3_per_year=0.9))
    assert (dry.payback_years, dry.break_even_water_price) == (None, None)


# ---- Doubt


@pytest.mark.parametrize(("row", "exponent"), [(0, 0.5), (1, 1.5)])
def test_the_saving_at_another_exponent_by_hand(design, row, exponent):
    result = design(**OWN_PRICES, **TERMS)
    share = 1 - (45 / 60) ** exponent
    saving = 0.2 * share * LEAKAGE_M3_PER_YEAR - 300
    assert result.tables["exponents"] == result.summary["economics"]["exponents"]
    assert result.tables["exponents"][row] == close_to(
        {
            "exponent": exponent,
            "saved_percent": 100 * share,
            "saved_m3_per_year": share * LEAKAGE_M3_PER_YEAR,
            "saving_per_year": saving,
            "payback_years": 10_000 / saving,
            "npv": ANNUITY * saving - 10_000,
            "min_pressure_m": 45,
            "nodes_below": 0,
        }
    )


def with_leaks_of_exponent(text, scale, exponent):
    old = "B 0.1\nC 0.02"
    assert old in text
    text = text.replace(old, f"B {0.1 * scale}\nC {0.02 * scale}")
    return text.replace("EMITTER EXPONENT 1\n", f"EMITTER EXPONENT {exponent}\n")


def test_what_goes_on_leaking_at_the_low_exponent_takes_head_as_in_plain_epanet(tmp_path):
    """Both leaks are scaled alike, to lose as much in a day as before. B, which the valve held at 20 m, then falls short."""
    result = pressure_tool.optimize_prv(saved_as(tmp_path / "fork.inp", fork()), at=["P2"])
    usual = in_plain_epanet(tmp_path, fork())
    unscaled_lps = usual.weight @ (0.1 * usual.pressure["B"] ** 0.5 + 0.02 * usual.pressure["C"] ** 0.5)
    scale = usual.leakage_m3_per_day / 86.4 / unscaled_lps
    before = in_plain_epanet(tmp_path, with_leaks_of_exponent(fork(), scale, 0.5))
    after = in_plain_epanet(tmp_path, with_leaks_of_exponent(result.design_inp.decode(), scale, 0.5))
    assert before.leakage_m3_per_day == pytest.approx(
        usual.leakage_m3_per_day, rel=0.005
    )  # the pressures shift a little

    low, _ = result.tables["exponents"]
    saved_percent = 100 * (1 - after.leakage_m3_per_day / before.leakage_m3_per_day)
    assert low["saved_percent"] == pytest.approx(saved_percent, abs=0.05)
    assert low["min_pressure_m"] == pytest.approx(after.lowest(["B"]), abs=0.02)
    assert after.lowest(["B"]) < 19.5
    assert low["nodes_below"] == 1
    assert outcome_of(result, "Other leakage exponents") == "caution"


def outcome_of(result, name):
    return next(check["result"] for check in result.summary["checks"] if check["check"] == name)


def test_a_design_that_holds_at_both_exponents_passes_that_check(design):
    assert outcome_of(design(), "Other leakage exponents") == "passed"


# ---- Bursts


@pytest.mark.parametrize(
    ("after_m", "fall"),
    [
        ([60, 60, 60], 0),
        ([60, 30, 60], 1.4 * 500 / 1800 / 2),
        ([60, np.nan, 30], 1.4 * 300 / 1300 / 2),
        ([66, 66, 66], -0.14),
        ([20, 20, 20], 1.4 * 2 / 3),
        ([19, 19, 19], 0.94),
    ],
)
def test_bursts_follow_the_highest_pressure_by_pipe_length(after_m, fall):
    """Half of each pipe belongs to either end: 1,000 m to A, 500 to B and 300 to C."""
    network = network_from_bytes(fork().encode(), "fork.inp")
    assert burst_fall_share(network, np.full(3, 60.0), np.array(after_m, float)) == pytest.approx(fall)


@pytest.mark.parametrize("half", [{"bursts_per_year": 4}, {"burst_cost": 1500}])
def test_bursts_are_money_only_with_their_number_and_their_cost(design, half):
    result = design(**OWN_PRICES, **half)
    economics = result.summary["economics"]
    assert (economics["burst_fall_percent"], economics["burst_value_per_year"]) == (close_to(35), None)
    assert economics["saving_per_year"] == close_to(9460.8)
    assert "only with both --bursts-per-year and --burst-cost" in " ".join(result.warnings)


# ---- Placeholders


@pytest.mark.parametrize(
    ("given", "placeholders"),
    [
        ({}, ["water_price", "valve_cost", "valve_cost_per_mm"]),
        ({"water_price": 0.5}, ["valve_cost", "valve_cost_per_mm"]),  # the default, but the user's own
        ({"valve_cost": 1, "valve_cost_per_mm": 0}, ["water_price"]),
        (OWN_PRICES, []),
    ],
)
def test_only_prices_that_were_not_given_are_placeholders(design, given, placeholders):
    assert design(**given).summary["placeholder_prices"] == placeholders


def starred_lines(printed):
    return {line.split("  ")[0] for line in printed.splitlines() if line.endswith("*") and line[0].isalpha()}


def test_the_terminal_stars_the_figures_that_rest_on_a_placeholder(tool, write):
    town = ("optimize-prv", write(LEVEL_TOWN), "--at", "INLET", "--min-pressure", 45)
    station = ("--valve-cost", 8700, "--valve-cost-per-mm", 20)

    own_water = tool(*town, "--water-price", 0.2).out
    assert {"Cost", "Payback"} <= starred_lines(own_water)
    assert "Water saved, a year" not in starred_lines(own_water)
    assert "placeholder prices, as may any money in the text: --valve-cost 5000, --valve-cost-per-mm 40." in own_water

    with_upkeep = starred_lines(tool(*town, "--water-price", 0.2, "--maintenance", "2%").out)
    assert "Upkeep at 2 %, a year" in with_upkeep
    assert "Water saved, a year" not in with_upkeep

    own_station = starred_lines(tool(*town, *station).out)
    assert {"Water saved, a year", "Payback"} <= own_station
    assert "Cost" not in own_station
    assert "*" not in tool(*town, *station, "--water-price", 0.2).out


@pytest.mark.parametrize(
    ("command", "arguments", "placeholder"),
    [
        ("rule-curve", ("jowitt_xu_24h.inp", "--leak-coefficient", 1e-8, "--at", 11), "controller_cost"),
        ("site-pat", ("single_main.inp", "--turbines", 1), "catalog"),
        ("emergency-connect", ("two_zone.inp", "--outage", "LOWER", "--ties", 1), "valve_cost"),
        (
            "size-pipes",
            ("single_main.inp", "--catalog", SAMPLES / "pipe_prices.csv", "--leak-share", "20%"),
            "water_price",
        ),
    ],
)
def test_every_study_takes_the_same_terms(tool, command, arguments, placeholder):
    model, *options = arguments
    terms = ("--currency", "CHF", "--maintenance", "3%", "--discount-rate", "8%", "--lifetime", 10)
    result = tool(command, SAMPLES / model, *options, *terms, "--no-html")
    economics = result.summary["economics"]
    assert economics["cost"] > 0
    assert economics["upkeep_per_year"] == close_to(0.03 * economics["cost"])
    assert economics["npv"] == close_to(ANNUITY * economics["saving_per_year"] - economics["cost"])
    assert f"{economics['cost']:,.0f} CHF" in result.out
    assert placeholder in result.summary["placeholder_prices"]


@pytest.mark.parametrize(
    ("option", "words"), [({"currency": "0.8"}, "Give a short label"), ({"water_price": "0,8"}, "take a point")]
)
def test_a_slip_in_a_price_is_refused(design, option, words):
    with pytest.raises(pressure_tool.InputError, match=words):
        design(**option)


# ---- Words


@pytest.mark.parametrize(
    ("currency", "amount", "text"),
    [(None, 12_499.6, "12,500"), ("EUR", 12_500, "12,500 EUR"), ("$", -12_500, "-$12,500"), ("R$", -0.4, "R$0")],
)
def test_money_carries_its_label(currency, amount, text):
    assert Display(currency=currency).money(amount) == text


@pytest.mark.parametrize(
    ("years", "text"),
    [
        (0.04, "under a month"),
        (0.05, "1 month"),
        (0.95, "11 months"),
        (0.96, "1 year"),
        (3.44, "3.4 years"),
        (999, "999 years"),
        (1000, "over 1,000 years"),
    ],
)
def test_a_payback_in_words(years, text):
    assert years_in_words(years) == text


def test_a_payback_that_is_too_slow_names_the_lifetime():
    assert too_slow_in_words(16, 15) == "takes 16 years to pay back, against a --lifetime of 15"
    assert too_slow_in_words(None, 15) == "never pays back"
