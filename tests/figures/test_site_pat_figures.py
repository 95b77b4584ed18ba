"""All that site-pat reports, by hand and from plain EPANET's replay of design.inp with the published curves."""

import csv
import math
import re
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from pressure_tool import InputError, Result
from pressure_tool.network.valves import site_on
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.response import Response
from pressure_tool.studies.common.economics.prices import Prices
from pressure_tool.studies.common.economics.saving import Saving
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.scenario import prepare
from pressure_tool.studies.registry import STUDIES
from pressure_tool.studies.site_pat.appraisal import appraise
from pressure_tool.studies.site_pat.catalog import catalogue_for
from pressure_tool.studies.site_pat.options import SitePatOptions
from pressure_tool.studies.site_pat.search.energy_objective import EnergyObjective
from pressure_tool.studies.site_pat.search.evolved_devices import untuned_design
from pressure_tool.studies.site_pat.search.prospects import prospects
from pressure_tool.studies.site_pat.search.pumping import extra_lift_kwh, lift_weights
from pressure_tool.studies.site_pat.siting import siting_for
from tests import plain_epanet
from tests.figures.made_up_runs import difference
from tests.well_town import WELL

# Three districts far below their reservoir, and a hamlet behind a PRV. The pattern makes steps of 40 and 20 minutes,
# and for two hours in the middle there is too little flow for any turbine. W is drawn against its flow.
TOWN = """
[JUNCTIONS]
HUB 30 0
EAST 0 40 day
WEST 15 20 day
FARM 5 0.3
GATE 30 0
HAMLET 20 0.5
[RESERVOIRS]
R 80
[PIPES]
TRUNK R HUB 500 400 130
E HUB EAST 800 300 130
W WEST HUB 600 250 130
F HUB FARM 300 100 130
G HUB GATE 100 100 130
[VALVES]
OWN GATE HAMLET 100 PRV 30
[EMITTERS]
EAST 0.1
FARM 0.02
[PATTERNS]
day 1.0 1.3 0.1 0.1 0.1 0.8
[TIMES]
Duration 4:00
Pattern Timestep 0:40
Start ClockTime 6 AM
[OPTIONS]
Units LPS
"""

NEAR_SHUTOFF = WELL.format(curve="10 59")  # it hardly pumped before, and so takes more power
STRONG_PUMP = WELL.format(curve="3 100")  # its flow rises less than its lift falls, and so it takes less

# A pump fills a reservoir. The only head that a turbine could take is the pump's.
RISING_MAIN = """
[JUNCTIONS]
A 0 0
B 0 5
[RESERVOIRS]
WELL 0
TOP 30
[PIPES]
MAIN A B 500 300 130
RISE B TOP 500 300 130
[PUMPS]
PUMP WELL A HEAD C
[CURVES]
C 40 60
[OPTIONS]
Units LPS
"""

# A booster, between two junctions, on the way to a hill.
BOOSTER = """
[JUNCTIONS]
SUCTION 0 0
HILL 50 10
[RESERVOIRS]
R 40
[PIPES]
MAIN R SUCTION 1000 200 130
[PUMPS]
PUMP SUCTION HILL HEAD C
[CURVES]
C 10 {head}
[OPTIONS]
Units LPS
"""


class Machine(NamedTuple):
    flow_lps: float
    head_m: float
    efficiency: float
    speed_rpm: float | str
    cost: float


MACHINES = {
    "TINY": Machine(3, 40, 0.6, "", 500),
    "SMALL": Machine(20, 35, 0.7, 3000, 3000),
    "LARGE": Machine(45, 50, 0.8, 1500, 7000),
}
GENERATOR = 0.9
PRICES = {
    "energy_price": 0.2,
    "water_price": 0.3,
    "maintenance": "3%",
    "discount_rate": "8%",
    "lifetime": 10,
    "valve_cost": 1000,
    "valve_cost_per_mm": 10,
}
ANNUITY = 6.710081  # from the tables, for 8 % and 10 years
GALLON_L = 3.785411784
FOOT_M = 0.3048


def published_head(x):
    return 1.0283 * x**2 - 0.5468 * x + 0.5314


def published_power(x):
    return -0.3092 * x**3 + 2.1472 * x**2 - 0.8865 * x + 0.0452


class Point(NamedTuple):
    flow_lps: float = 0.0
    head_m: float = 0.0
    speed: float = 0.0
    power_kw: float = 0.0


def best_point(machine, flow_lps, drop_m):
    """By brute force over the relative flow, each at the highest speed that the station's flow and head allow."""
    x = np.linspace(0.5, 1.5, 10001)
    by_flow = flow_lps / (x * machine.flow_lps)
    by_head = np.sqrt(max(drop_m, 0) / (published_head(x) * machine.head_m))
    speed = np.minimum(np.minimum(by_flow, by_head), 1.2)
    best_power_kw = 9.81 * machine.flow_lps / 1000 * machine.head_m * machine.efficiency
    power_kw = np.where(speed >= 0.5, GENERATOR * best_power_kw * published_power(x) * speed**3, 0)
    if not power_kw.any():
        return Point()
    best = power_kw.argmax()
    x, speed = x[best], speed[best]
    return Point(x * speed * machine.flow_lps, published_head(x) * speed**2 * machine.head_m, speed, power_kw[best])


def pumping_kwh(plain, inlet="WELL", outlet="TOWN"):
    """In a day, at EPANET's default efficiency."""
    if "PUMP" not in plain.flow:
        return 0.0
    lift_m = plain.head[outlet] - plain.head[inlet]
    return 24 * plain.weight @ (9.81 * plain.flow["PUMP"] * lift_m / 0.75)


def worth(cost, energy_kwh, pumping_change_kwh, water_m3):
    """The columns of an appraisal at PRICES."""
    net_kwh = energy_kwh - pumping_change_kwh if pumping_change_kwh > 0 else energy_kwh
    income = 365 * (energy_kwh - pumping_change_kwh) * 0.2 + water_m3 * 0.3 - 0.03 * cost
    return {
        "cost": cost,
        "energy_kwh_per_day": energy_kwh,
        "pumping_change_kwh_per_day": pumping_change_kwh,
        "net_energy_kwh_per_day": net_kwh,
        "energy_kwh_per_year": 365 * energy_kwh,
        "water_saved_m3_per_year": water_m3,
        "income_per_year": income,
        "payback_years": cost / income if income > 0 else None,
        "npv": ANNUITY * income - cost,
    }


def close(expected, margin=1e-3):
    """Of a number, or of the numbers in a row. EPANET takes water to weigh 0.08 % less than 9.81 kN/m³."""
    if isinstance(expected, dict):
        return {key: close(cell, margin) for key, cell in expected.items()}
    if expected is None or isinstance(expected, str | bool):
        return expected
    return pytest.approx(expected, rel=1.5e-3, abs=margin)


def assert_has(row, expected):
    assert {key: row[key] for key in expected} == close(expected)


@dataclass
class ReplayedStation:
    """By step of plain EPANET's run."""

    flow_lps: np.ndarray
    drop_m: np.ndarray
    outlet_pressure_m: np.ndarray
    points: list[Point]

    @property
    def power_kw(self):
        return np.array([point.power_kw for point in self.points])


@dataclass
class Case:
    """A finished study, and plain EPANET's runs of its input and of its design.inp."""

    found: StudyResult
    folder: Path

    @cached_property
    def summary(self):
        return self.found.summary

    def table(self, name):
        return list(self.found.tables[name].records())

    @cached_property
    def before(self):
        return plain_epanet.solve(self.folder / "model.inp")

    @cached_property
    def after(self):
        (self.folder / "design.inp").write_bytes(self.found.design_inp)
        return plain_epanet.solve(self.folder / "design.inp")

    def station(self, link, model=None):
        valve = link if link == "OWN" else f"PRV_{link}"
        lines = (line.split() for line in self.found.design_inp.decode().splitlines())
        inlet, outlet = next(words[1:3] for words in lines if words[:1] == [valve] and "PRV" in words)
        flow_lps = 1000 * self.after.flow[valve]
        drop_m = self.after.head[inlet] - self.after.head[outlet]
        duties = zip(flow_lps, drop_m, strict=True)
        points = [best_point(MACHINES[model], *duty) if model else Point() for duty in duties]
        return ReplayedStation(flow_lps, drop_m, self.after.pressure[outlet], points)

    def replayed_worth(self, new_stations):
        """`new_stations` gives the model on each link, or None."""
        cost = energy_kwh = 0
        for link, model in new_stations.items():
            station = self.station(link, model)
            needed_mm = 1000 * math.sqrt(station.flow_lps.max() / 1000 / 2.5 / (math.pi / 4))  # at 2.5 m/s
            size_mm = min(size for size in (25, 32, 40, 50, 65, 80, 100, 150, 200, 250) if size >= needed_mm)
            cost += 1000 + 10 * size_mm + (MACHINES[model].cost if model else 0)
            energy_kwh += 24 * self.after.weight @ station.power_kw
        water_m3 = 365 * (self.before.leakage_m3_per_day - self.after.leakage_m3_per_day)
        return worth(cost, energy_kwh, pumping_kwh(self.after) - pumping_kwh(self.before), water_m3)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Runs site-pat once for each set of arguments."""

    @cache
    def run(network, models="SMALL LARGE", candidates="", **options):
        folder = tmp_path_factory.mktemp("site_pat")
        (folder / "model.inp").write_text(network)
        rows = [",".join(map(str, (name, *MACHINES[name]))) for name in models.split()]
        (folder / "pats.csv").write_text("\n".join(["model,flow_lps,head_m,efficiency,speed_rpm,cost", *rows]))
        if candidates:
            (folder / "links.csv").write_text("\n".join(["link", *candidates.split()]))
            options["candidates"] = folder / "links.csv"

        defaults = {"catalog": folder / "pats.csv", "turbines": 1, "valves": 1, "pick": "energy", "no_html": True}
        found = STUDIES["site-pat"].run(folder / "model.inp", SitePatOptions(**PRICES | defaults | options))
        return Case(found, folder)

    return run


# The maximum pressure needs a station in each of the three districts, and so two valves alone cannot meet it.
CAPPED = {"candidates": "E W F", "turbines": 2, "valves": 2, "max_pressure": 45, "units": "us"}
TOWN_STATIONS = {"E": "LARGE", "W": "SMALL", "F": None}


@pytest.fixture(scope="module")
def town(study):
    return study(TOWN, **CAPPED)


# ---- The appraisal, by hand


def saving(leakage_m3_per_day, pumping_kwh_per_day):
    """Each is a pair: before and after. The pumps pay 0.2 for a kWh."""
    before, after = (
        {"leakage": leakage, "pumping_kwh_per_day": kwh, "pumping_cost_per_day": 0.2 * kwh}
        for leakage, kwh in zip(leakage_m3_per_day, pumping_kwh_per_day, strict=True)
    )
    return Saving(difference(before, after))


@pytest.mark.parametrize(
    ("rate", "years", "annuity"), [("5%", 15, 10.379658), ("8%", 10, ANNUITY), (0, 7, 7), ("10%", 1, 1 / 1.1)]
)
def test_the_annuity_is_that_of_the_tables(rate, years, annuity):
    assert Prices.of(SitePatOptions(discount_rate=rate, lifetime=years)).annuity == pytest.approx(annuity)


def test_an_appraisal_by_hand():
    prices = Prices.of(SitePatOptions(**PRICES))
    found = appraise(prices, saving((100, 60), (500, 530)), cost=20_000, energy_kwh=130)
    assert (found.cost, found.energy_kwh_per_day, found.energy_kwh_per_year) == (20_000, 130, 47_450)
    assert (found.pumping_change_kwh_per_day, found.net_energy_kwh_per_day) == (30, 100)
    assert found.water_saved == 14_600  # 40 m³ a day
    assert found.income_per_year == pytest.approx(11_080)  # 7300 for energy, 4380 for water, less 600 of upkeep
    assert found.payback_years == pytest.approx(1.805054)
    assert found.npv == pytest.approx(54_347.70)


def test_less_pumping_saves_money_but_generates_no_energy():
    prices = Prices.of(SitePatOptions(**PRICES))
    found = appraise(prices, saving((0, 0), (500, 470)), cost=0, energy_kwh=100)
    assert (found.pumping_change_kwh_per_day, found.net_energy_kwh_per_day) == (-30, 100)
    assert found.income_per_year == pytest.approx(7300 + 2190)


def test_more_leakage_and_more_pumping_than_energy_are_a_loss_that_never_pays_back():
    prices = Prices.of(SitePatOptions(**PRICES))
    found = appraise(prices, saving((60, 70), (500, 530)), cost=1000, energy_kwh=20)
    assert (found.water_saved, found.net_energy_kwh_per_day, found.payback_years) == (-3650, -10, None)
    assert found.income_per_year == pytest.approx(-1855)  # 730 for energy, 1095 for water, 30 of upkeep
    assert found.npv == pytest.approx(-13_447.20)


@pytest.mark.parametrize(("cheaper_by", "is_better"), [(-5, False), (0.9, False), (1.1, True)])
def test_a_design_is_better_only_by_more_than_one_unit_of_money(cheaper_by, is_better):
    prices = Prices.of(SitePatOptions(maintenance=0))
    usual, other = (appraise(prices, saving((0, 0), (0, 0)), cost, 10) for cost in (100, 100 - cheaper_by))
    assert other.is_worth_more_than(usual) == is_better


# ---- The stations that were written


def test_the_summary_is_that_of_the_replay(town):
    summary = town.summary
    expected = town.replayed_worth(TOWN_STATIONS)
    assert expected["energy_kwh_per_day"] > 100 and expected["water_saved_m3_per_year"] > 1000
    assert_has(summary, expected)
    assert summary["answer"] == (
        f"With 2 turbines and 1 new valve, {expected['energy_kwh_per_day']:.1f} kWh a day are generated for a capital "
        f"cost of {expected['cost']:,}. It pays back in {12 * expected['payback_years']:.0f} months and beats valves "
        f"alone, with a net present value of {summary['npv']:,.0f} against {summary['prv_only']['npv']:,.0f}."
    )

    assert town.after.lowest(["EAST", "WEST", "FARM", "HAMLET"]) > 19.99
    assert town.after.highest(["EAST", "WEST", "FARM", "HAMLET"]) < 45.01
    assert (summary["feasible"], summary["violations"], summary["generic_catalog"]) == (True, [], False)
    assert [(valve["link"], valve["new"]) for valve in summary["valves"]] == [("F", True), ("OWN", False)]
    assert [valve["link"] for valve in town.table("valves")] == ["E", "W", "F", "OWN"]
    assert "The file's own PRVs get hourly settings too, at no cost in these figures." in town.found.notes
    assert not any("Pumping" in note for note in town.found.notes)


def test_the_turbines(town):
    # EAST lies more than the minimum pressure below HUB, so its station stands at the low end.
    nodes = {"E": ("HUB", "EAST", "EAST"), "W": ("HUB", "WEST", "HUB")}
    expected = []
    for link, (from_node, to_node, at_node) in nodes.items():
        model = TOWN_STATIONS[link]
        power_kw = town.station(link, model).power_kw
        expected.append(
            {
                "link": link,
                "model": model,
                "valve": f"PRV_{link}",
                "from_node": from_node,
                "to_node": to_node,
                "at_node": at_node,
                "energy_kwh_per_day": 24 * town.after.weight @ power_kw,
                "peak_power_kw": power_kw.max(),
                "running_h": 12,  # three of the pattern's six periods
                "best_flow_lps": MACHINES[model].flow_lps,
                "best_head_m": MACHINES[model].head_m,
                "cost": MACHINES[model].cost,
            }
        )
    assert town.table("turbines") == [close(row) for row in expected]
    assert town.summary["turbines"] == [close(row) for row in expected]


def operation_over(link, model, station, minutes_by_step):
    """The columns that schedule.csv and operation.csv share."""
    steps = list(minutes_by_step)
    minutes = np.array(list(minutes_by_step.values()))
    turbine_flow, turbine_head, speed, power = np.array([station.points[step] for step in steps]).T

    def mean(values, weights=minutes):
        return np.average(values, weights=weights)

    columns = {
        "link": link,
        "model": model or "",
        "setting_m": station.outlet_pressure_m[steps[0]],
        "flow_lps": mean(station.flow_lps[steps]),
        "turbine_flow_lps": mean(turbine_flow),
        "bypass_flow_lps": mean(station.flow_lps[steps] - turbine_flow),
        "head_drop_m": mean(station.drop_m[steps]),
        "turbine_head_m": None,
        "relative_speed": None,
        "speed_rpm": None,
        "efficiency": None,
        "power_kw": mean(power),
    }
    if power.any():
        running = minutes * (power > 0)
        columns["turbine_head_m"] = mean(turbine_head, running)
        columns["relative_speed"] = mean(speed, running)
        columns["speed_rpm"] = mean(speed, running) * MACHINES[model].speed_rpm
        columns["efficiency"] = mean(power / GENERATOR) / mean(9.81 * turbine_flow / 1000 * turbine_head)
    return columns


@pytest.fixture(scope="module")
def expected_operation(town):
    """Gives the rows of all stations over some steps."""
    assert (town.after.time_s / 60).tolist() == [0, 40, 60, 80, 120, 160, 180, 200, 240]
    models = TOWN_STATIONS | {"OWN": None}
    stations = {link: town.station(link, model) for link, model in models.items()}

    def rows(minutes_by_step, **times):
        return [times | operation_over(link, models[link], stations[link], minutes_by_step) for link in models]

    return rows


def assert_same_rows(found, expected):
    """The brute force finds a turbine's flow to about 0.005 L/s."""
    assert found == [close(row, margin=5e-3) for row in expected]


def test_the_operation_at_each_step(town, expected_operation):
    expected = []
    for step, minutes in enumerate([40, 20, 20, 40, 40, 20, 20, 40]):
        expected += expected_operation({step: minutes}, time_h=town.after.time_s[step] / 3600, duration_h=minutes / 60)
    assert_same_rows(town.table("operation"), expected)
    assert any(row["bypass_flow_lps"] > 1 and row["power_kw"] for row in expected)


def test_the_schedule_by_clock_hour(town, expected_operation):
    """The turbines run throughout the first hour, for parts of the second and fourth, and not in the third."""
    expected = [
        *expected_operation({0: 40, 1: 20}, time_h=6),
        *expected_operation({2: 20, 3: 40}, time_h=7),
        *expected_operation({4: 40, 5: 20}, time_h=8),
        *expected_operation({6: 20, 7: 40}, time_h=9),
    ]
    assert_same_rows(town.table("schedule"), expected)


def test_a_turbine_of_less_than_a_kilowatt_runs_and_has_no_rpm_without_a_catalogue_speed(study):
    case = study(STRONG_PUMP.replace("R 80", "R 50"), "TINY")
    (point, _) = case.station("MAIN", "TINY").points
    assert 0 < point.power_kw < 1
    assert_has(case.table("turbines")[0], {"running_h": 24, "peak_power_kw": point.power_kw})
    assert_has(case.table("schedule")[0], {"relative_speed": point.speed, "speed_rpm": None})


def test_the_curves_follow_the_affinity_laws(town):
    expected = [
        {
            "model": model,
            "relative_speed": speed,
            "flow_lps": tenths / 10 * speed * MACHINES[model].flow_lps,
            "head_m": published_head(tenths / 10) * speed**2 * MACHINES[model].head_m,
        }
        for model in ("LARGE", "SMALL")
        for speed in (0.5, 1.2)
        for tenths in range(5, 16)
    ]
    assert town.table("curves") == [pytest.approx(row) for row in expected]


def test_a_fixed_speed_has_one_curve(study):
    curves = study(STRONG_PUMP, "LARGE", speed_range="1:1").table("curves")
    assert [row["relative_speed"] for row in curves] == [1] * 11


def test_us_units(town, tmp_path):
    Result(town.found).write(tmp_path)

    def assert_row(name, index, **expected):
        with (tmp_path / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            row = list(csv.DictReader(file))[index]
        assert {key: float(row[key]) for key in expected} == pytest.approx(expected, rel=1e-3, abs=0.05)

    gpm = 60 / GALLON_L
    station = town.station("E", "LARGE")
    saved_gal = town.replayed_worth(TOWN_STATIONS)["water_saved_m3_per_year"] * 1000 / GALLON_L
    assert_row("turbines", 0, best_flow_gpm=713.26, best_head_ft=164.04)
    assert_row("curves", 0, flow_gpm=11.25 * gpm, head_ft=0.515075 * 12.5 / FOOT_M)
    assert_row("front", -1, water_saved_gal_per_year=saved_gal)
    assert_row("comparison", 0, water_saved_gal_per_year=saved_gal)
    assert_row(
        "operation",
        0,
        setting_psi=station.outlet_pressure_m[0] * 1.4216,
        flow_gpm=station.flow_lps[0] * gpm,
        turbine_flow_gpm=station.points[0].flow_lps * gpm,
        bypass_flow_gpm=(station.flow_lps[0] - station.points[0].flow_lps) * gpm,
        head_drop_ft=station.drop_m[0] / FOOT_M,
        turbine_head_ft=station.points[0].head_m / FOOT_M,
    )


# ---- The front, the pick, and valves alone


def devices(new_stations):
    """The columns that say what is built."""
    turbines = {link: model for link, model in new_stations.items() if model}
    valves = [link for link, model in new_stations.items() if not model]
    return {
        "turbines": len(turbines),
        "valves": len(valves),
        "turbine_links": " ".join(turbines),
        "models": " ".join(turbines.values()),
        "valve_links": " ".join(valves),
    }


def test_the_picked_row_of_the_front_and_of_the_comparison(town):
    front = town.table("front")
    expected = {"picked": True, **devices(TOWN_STATIONS), **town.replayed_worth(TOWN_STATIONS), "feasible": True}
    assert front[-1] == close({"row": len(front), **expected})
    assert town.table("comparison")[0] == close({"design": "picked", **expected})
    assert town.summary["picked_row"] == len(front) > 2
    assert [(row["row"], row["picked"]) for row in front[:-1]] == [(row, False) for row in range(1, len(front))]


def test_a_row_that_is_not_picked_holds_what_it_would_give(town, study):
    first = study(TOWN, **CAPPED, pick=1)
    stations = {"E": "SMALL", "W": None, "F": None}
    expected = {"row": 1, "picked": False, **devices(stations), **first.replayed_worth(stations), "feasible": True}
    assert town.table("front")[0] == close(expected)
    assert first.summary["picked_row"] == 1


def valves_alone_at_the_well(case, shutoff_m, best_flow_lps):
    """By hand: one valve of 200 mm holds the town at 20 m. EPANET's pump curve through one point is a parabola."""
    pump_flow_lps = 2 * best_flow_lps * math.sqrt(1 - 20 / shutoff_m)
    pumping_change_kwh = 24 * 9.81 * pump_flow_lps / 1000 * 20 / 0.75 - pumping_kwh(case.before)
    leakage_m3_per_day = 86.4 * 0.5 * math.sqrt(20)
    return worth(3000, 0, pumping_change_kwh, 365 * (case.before.leakage_m3_per_day - leakage_m3_per_day))


def test_valves_alone_by_hand(study):
    case = study(STRONG_PUMP, "TINY LARGE")
    by_hand = valves_alone_at_the_well(case, shutoff_m=400 / 3, best_flow_lps=3)
    expected = {"design": "PRVs only", "picked": False, **devices({"MAIN": None}), **by_hand, "feasible": True}
    assert [row["design"] for row in case.table("comparison")] == ["picked", "PRVs only"]
    assert case.table("comparison")[-1] == close(expected)
    assert case.summary["prv_only"] == close(expected)


def test_valves_that_save_less_than_they_cost_are_not_the_rival(study):
    """A year brings 69 for the water and 2 for the pumping, against 90 of upkeep."""
    case = study(STRONG_PUMP, "LARGE", water_price=0.001, energy_price=0.0001)
    assert_has(case.summary["prv_only"], {**devices({}), **worth(0, 0, 0, 0)})


@pytest.mark.parametrize(("times_break_even", "pays"), [(0.99, False), (1.01, True)])
def test_a_turbine_pays_once_its_energy_covers_the_machine(study, times_break_even, pays):
    """The valve alone has the same station and saves the same water."""
    energy_kwh = study(STRONG_PUMP, "TINY LARGE").replayed_worth({"MAIN": "LARGE"})["energy_kwh_per_day"]
    break_even_price = 7000 * (1 / ANNUITY + 0.03) / (365 * energy_kwh)
    summary = study(STRONG_PUMP, "LARGE", energy_price=times_break_even * break_even_price).summary
    assert summary["npv"] > 100_000
    assert summary["turbines_pay"] is pays
    assert ("It pays back in" if pays else "These turbines do not pay beside valves alone") in summary["answer"]


def test_valves_alone_get_as_many_stations_as_the_turbines_had(town):
    """Two valves are allowed, and could not meet the maximum. The rival has all three stations, without machines."""
    with_machines = town.replayed_worth(TOWN_STATIONS)
    rival = town.summary["prv_only"]
    assert_has(rival, {**devices(dict.fromkeys(TOWN_STATIONS)), "feasible": True, "energy_kwh_per_day": 0})
    assert rival["cost"] == with_machines["cost"] - MACHINES["LARGE"].cost - MACHINES["SMALL"].cost
    assert rival["water_saved_m3_per_year"] >= with_machines["water_saved_m3_per_year"] - 1


def test_what_the_turbines_add_by_themselves(study):
    """The plain valve stands in the same place and saves the same water, which leaves the machine and its energy."""
    case = study(STRONG_PUMP, "TINY LARGE")
    energy_kwh = case.replayed_worth({"MAIN": "LARGE"})["energy_kwh_per_day"]
    income = 365 * 0.2 * energy_kwh - 0.03 * 7000
    added = case.summary["turbines_add"]
    assert_has(added, {"cost": 7000, "income_per_year": income, "npv": ANNUITY * income - 7000})
    assert case.found.notes[0] == (
        "Against plain PRVs at the same places, the turbines by themselves cost 7,000, "
        f"earn {added['income_per_year']:,.0f} a year more, and raise the net present value by {added['npv']:,.0f}."
    )

    at_a_loss = study(STRONG_PUMP, "LARGE", energy_price=0.001)
    assert at_a_loss.summary["turbines_add"]["npv"] == close(ANNUITY * (0.365 * energy_kwh - 210) - 7000)
    assert re.search(r"earn \d+ a year less, and lower the net present value by", at_a_loss.found.notes[0])


@pytest.mark.parametrize(("npv", "words"), [(-100, "It does not pay by itself, but beats"), (100, "It pays back in")])
def test_where_the_limits_need_the_stations_turbines_need_only_beat_valves_alone(town, study, npv, words):
    """The three stations are made so dear that this much is left of the net present value."""
    to_lose = town.replayed_worth(TOWN_STATIONS)["npv"] - npv
    summary = study(TOWN, **CAPPED, valve_cost=1000 + to_lose / 3 / (1 + 0.03 * ANNUITY)).summary
    assert summary["npv"] == pytest.approx(npv, abs=10)
    assert summary["prv_only"]["npv"] < -100
    assert summary["turbines_pay"] is True
    assert words in summary["answer"]


@pytest.mark.parametrize(("npv", "pays"), [(-100, False), (100, True)])
def test_where_nothing_meets_the_limits_turbines_must_beat_doing_nothing(study, npv, pays):
    beyond_help = {"candidates": "E", "max_pressure": 70}
    to_lose = study(TOWN, **beyond_help).summary["npv"] - npv
    summary = study(TOWN, **beyond_help, valve_cost=1000 + to_lose / (1 + 0.03 * ANNUITY)).summary
    assert not summary["prv_only"]["feasible"]
    assert summary["npv"] == pytest.approx(npv, abs=10)
    assert summary["turbines_pay"] is pays
    assert ("It pays back in" if pays else "These turbines do not pay") in summary["answer"]


def test_the_knee_and_the_best_value(study):
    at_knee = study(STRONG_PUMP, "TINY SMALL LARGE", pick="knee")
    energies = [at_knee.replayed_worth({"MAIN": model})["energy_kwh_per_day"] for model in MACHINES]
    on_the_chord = np.interp(3000, [500, 7000], [energies[0], energies[2]])
    assert energies[1] > on_the_chord
    assert [row["models"] for row in at_knee.table("front")] == list(MACHINES)
    assert [row["energy_kwh_per_day"] for row in at_knee.table("front")] == close(energies)
    assert at_knee.summary["picked_row"] == 2
    best_npv = at_knee.table("front")[2]["npv"]
    assert f"Another design with turbines has a net present value of {best_npv:,.0f}" in at_knee.found.notes[-1]

    # At this price a kWh a day is worth 14.7, and with its upkeep a machine costs 1.2 times its price.
    gains = [14.7 * energy - 1.2 * each.cost for energy, each in zip(energies, MACHINES.values(), strict=True)]
    by_value = study(STRONG_PUMP, "TINY SMALL LARGE", pick="npv", energy_price=0.006)
    assert by_value.summary["picked_row"] == 1 + np.argmax(gains) == 1
    assert not any("Another design" in note for note in by_value.found.notes)


def test_turbines_on_the_best_valves_may_be_worth_more_than_any_row(study):
    """A valve on F adds no energy, so no row has one; but the water that it saves pays for it."""
    options = {"candidates": "E F", "valves": 2}
    by_value = study(TOWN, **options, pick="npv")
    stations = {"E": "LARGE", "F": None}
    expected = {**devices(stations), **by_value.replayed_worth(stations), "feasible": True}
    assert by_value.summary["picked_row"] is None
    assert [row["design"] for row in by_value.table("comparison")] == ["picked", "PRVs only"]
    assert by_value.table("comparison")[0] == close({"design": "picked", "picked": True, **expected})
    assert all(row["npv"] < expected["npv"] and not row["picked"] for row in by_value.table("front"))

    by_energy = study(TOWN, **options)
    _, beside, _, _ = by_energy.table("comparison")
    assert beside == close({"design": "turbines on the best PRVs", "picked": False, **expected})
    assert f"net present value of {beside['npv']:,.0f}: see --pick npv" in by_energy.found.notes[-1]


def test_without_a_turbine_the_valves_are_written(study):
    case = study(NEAR_SHUTOFF, "TINY")
    summary = case.summary
    assert_has(summary, valves_alone_at_the_well(case, shutoff_m=236 / 3, best_flow_lps=10))
    assert (summary["turbines"], summary["picked_row"], summary["turbines_pay"]) == ([], None, False)
    assert [(row["design"], row["picked"]) for row in case.table("comparison")] == [("PRVs only", True)]
    assert "The design has 1 new valve alone. Pumping rises by 45." in summary["answer"]
    assert (case.table("front"), case.table("curves"), case.found.notes) == ([], [], ())


def test_a_maximum_that_nothing_can_meet_is_a_violation(study):
    case = study(TOWN, candidates="E", max_pressure=70)
    (violation,) = case.summary["violations"]
    assert_has(violation, {"kind": "above the maximum", "node": "FARM", "by_m": case.after.highest(["FARM"]) - 70})
    assert case.summary["answer"].startswith("No design meets the limits; the closest leaves 1 junction above")
    assert not case.summary["feasible"]
    assert {row["feasible"] for row in case.table("front") + case.table("comparison")} == {False}


@pytest.mark.parametrize(("pick", "words"), [(0, "cannot be used"), ("best", "cannot be used"), (3, "from 1 to 2")])
def test_a_pick_that_is_no_row(study, pick, words):
    with pytest.raises(InputError, match=words):
        study(STRONG_PUMP, "TINY LARGE", pick=pick)


# ---- Pumping


@pytest.mark.parametrize(
    ("network", "sign", "word"), [(NEAR_SHUTOFF, 1, "more"), (STRONG_PUMP, -1, "less")], ids=["more", "less"]
)
def test_pumping_and_water_are_those_of_plain_epanet(study, network, sign, word):
    case = study(network, "TINY LARGE")
    expected = case.replayed_worth({"MAIN": "LARGE"})
    assert sign * expected["pumping_change_kwh_per_day"] > 40
    assert expected["water_saved_m3_per_year"] > 60_000
    for reported in (case.summary, case.table("front")[-1], case.table("comparison")[0]):
        assert_has(reported, expected)

    kwh, money = re.search(rf"by (\S+) kWh a day, and costs (\S+) a year {word}\.", case.summary["answer"]).groups()
    assert float(kwh) == close(abs(expected["pumping_change_kwh_per_day"]))
    assert float(money.replace(",", "")) == close(365 * 0.2 * abs(expected["pumping_change_kwh_per_day"]))
    _, note = case.found.notes
    assert float(note.split()[-4]) == close(expected["net_energy_kwh_per_day"])


@pytest.mark.parametrize(
    ("network", "models"), [(NEAR_SHUTOFF, ["LARGE"]), (STRONG_PUMP, ["TINY", "LARGE"])], ids=["more", "less"]
)
def test_a_turbine_that_gives_less_than_the_pumps_take_more_is_not_on_the_front(study, network, models):
    case = study(network, "TINY LARGE")
    with_tiny = case.replayed_worth({"MAIN": "TINY"})
    assert 0 < with_tiny["energy_kwh_per_day"] < abs(with_tiny["pumping_change_kwh_per_day"])
    assert [row["models"] for row in case.table("front")] == models


@pytest.mark.parametrize("method", ["gradient", "evolution"])
def test_head_that_only_a_pump_would_supply_is_left_alone(study, method):
    summary = study(RISING_MAIN, valves=0, method=method, population=16, generations=3).summary
    assert "none was found that recovers energy within the limits. Nothing is changed." in summary["answer"]
    assert_has(summary, worth(0, 0, 0, 0))


def test_the_search_prices_a_higher_lift_as_plain_epanet_does(study):
    """The flow is the hill's demand with either pump, so the whole difference in energy comes of the lift."""
    low, high = (study(BOOSTER.format(head=head_m), valves=0) for head_m in (31, 36))
    extra_kwh = pumping_kwh(high.before, "SUCTION", "HILL") - pumping_kwh(low.before, "SUCTION", "HILL")
    assert extra_kwh == close(5 * 3.1392)  # 24 h × 9.81 × 0.01 m³/s / 0.75 for each metre

    assert extra_lift_kwh(high.found.before, baseline=low.found.before) == close(extra_kwh)
    assert extra_lift_kwh(low.found.before, baseline=high.found.before) == close(-extra_kwh)
    at_suction_and_hill = lift_weights(low.found.before)[0].tolist()
    assert at_suction_and_hill == close([-3.1392, 3.1392])


@pytest.fixture(scope="module")
def well_on_instants(study):
    """The town with the strong pump as the search sees it, on one instant."""
    case = study(STRONG_PUMP, "TINY LARGE")
    options = SitePatOptions(catalog=case.folder / "pats.csv")
    siting = siting_for(prepare(case.folder / "model.inp", options, Listener()), options)
    network = siting.scenario.network
    screen = siting.problem.at_steps(np.array([0]))
    with SearchSolver(screen.model) as solver:

        def design(sites, heads_m):
            solver.install(sites)
            return untuned_design(solver, screen, Timetable.fixed(network, sites), np.array(heads_m))

        main = site_on(network, network.link_index["MAIN"], 1, service_pressure_m=20)
        yield SimpleNamespace(
            equipment=siting.equipment, screen=screen, solver=solver, design=design, main=main, plain=case.before
        )


def test_on_instants_a_lower_lift_counts_for_a_scheme(well_on_instants):
    well = well_on_instants
    design = well.design([well.main], [30.0])
    pump_flow = 0.006 * math.sqrt(1 - 30 / (400 / 3))  # on its curve, at 30 m
    extra_kwh = 24 * 9.81 * pump_flow * (30 - well.plain.head["TOWN"][0]) / 0.75

    assert well.equipment.without_turbines(well.screen, design).extra_pumping_kwh == close(extra_kwh)
    assert well.equipment.scheme_with(well.screen, design, (None,)).extra_pumping_kwh == close(extra_kwh)
    to_lower = well.equipment.energy_problem(well.screen, (well.main,), (None,)).objective
    assert to_lower.value(design.outcome.runs[0], well.screen.limits) == close(extra_kwh)


def test_a_valve_that_eases_a_pump_is_a_prospect(well_on_instants):
    """To first order: the pump's present flow, over all the head that the town can spare."""
    well = well_on_instants
    design = well.design([], [])
    response = Response(well.solver, well.screen, design.policy, design.heads, design.outcome)
    energy = EnergyObjective(well.equipment.catalogue, well.screen.baseline, sites=(), models=())

    (valve,) = [each for each in prospects(response, energy, well.equipment.scope.allowed) if each.model is None]
    spare_m = well.plain.head["TOWN"][0] - 20
    assert valve.gain_kwh == close(24 * 9.81 * well.plain.flow["PUMP"][0] * spare_m / 0.75)


# ---- The catalogue


@pytest.fixture
def catalogue(tmp_path):
    """Gives the machines and the warnings."""

    def read(text=None, flow_units="LPS", **options):
        (tmp_path / "model.inp").write_text(STRONG_PUMP.replace("Units LPS", f"Units {flow_units}"))
        if text:
            options["catalog"] = tmp_path / "pats.csv"
            options["catalog"].write_text(text)
        options = SitePatOptions(**options)
        scenario = prepare(tmp_path / "model.inp", options, Listener())
        return catalogue_for(scenario, options).machines, " ".join(scenario.warnings)

    return read


@pytest.mark.parametrize(
    ("headings", "cells", "flow_units", "flow", "head_m"),
    [
        ("flow,head", "30,40", "LPS", 0.03, 40),
        ("flow,head", "36,40", "CMH", 0.01, 40),
        ("flow,head", "500,100", "GPM", 0.0315451, 30.48),  # a bare head is in feet, not in psi
        ("Flow (m3/h),Head (ft)", "108,100", "LPS", 0.03, 30.48),
        ("flow_lps,head_m", "30,40", "GPM", 0.03, 40),
        ("flow_gpm,head_psi", "500,43.33", "LPS", 0.0315451, 30.48),
    ],
)
def test_the_units_of_a_catalogue(catalogue, headings, cells, flow_units, flow, head_m):
    (machine,), warnings = catalogue(f"model,{headings},efficiency,rpm,cost\nM,{cells},0.75,1450,900\n", flow_units)
    assert (machine.flow, machine.head_m) == pytest.approx((flow, head_m), rel=1e-5)
    assert (machine.name, machine.efficiency, machine.speed_rpm, machine.cost) == ("M", 0.75, 1450, 900)
    assert not warnings


def test_an_efficiency_is_a_fraction_or_a_percentage(catalogue):
    rows = "A,1,1,75,0\nB,1,1,75%,0\nC,1,1,0.75,0\nD,0.5,0.5,1,0\nE,1,1,10,0\n"
    machines, _ = catalogue(f"model,flow,head,efficiency,cost\n{rows}")
    assert [machine.efficiency for machine in machines] == [0.75, 0.75, 0.75, 1, 0.1]


@pytest.mark.parametrize(
    ("flow_heading", "mode_cell", "option", "is_pump"),
    [
        ("flow", "", None, False),
        ("pump flow", "", None, True),
        ("flow", "", "pump", True),
        ("flow", "Pump", None, True),
        ("pump flow", "", "turbine", False),
        ("flow", "turbine", "pump", False),
    ],
)
def test_pump_data_are_converted_by_sharmas_correlation(catalogue, flow_heading, mode_cell, option, is_pump):
    text = f"model,{flow_heading},head,efficiency,cost,mode\nM,30,20,0.75,900,{mode_cell}\n"
    (machine,), warnings = catalogue(text, catalog_mode=option)
    expected = (0.03 / 0.794418, 20 / 0.708066) if is_pump else (0.03, 20)  # 0.75 to the powers 0.8 and 1.2
    assert (machine.flow, machine.head_m, machine.efficiency) == pytest.approx((*expected, 0.75))
    assert ("Sharma" in warnings) == is_pump


def test_the_generic_machines_are_those_of_the_manual(catalogue):
    machines, warnings = catalogue()
    flows_lps = [5, 10, 20, 40, 80, 160, 320, 640]
    efficiencies = [0.60, 0.64, 0.68, 0.72, 0.76, 0.80, 0.84, 0.84]
    expected = []
    for flow_lps, efficiency in zip(flows_lps, efficiencies, strict=True):
        for head_m in (10, 20, 40, 80):
            power_kw = 9.81 * flow_lps / 1000 * head_m * efficiency
            cost = 10 * round((2000 + 1500 * power_kw**0.7) / 10)
            expected.append((f"generic-{flow_lps}lps-{head_m}m", flow_lps / 1000, head_m, efficiency, 1500, cost))
    found = [(each.name, each.flow, each.head_m, each.efficiency, each.speed_rpm, each.cost) for each in machines]
    assert found == [pytest.approx(row) for row in expected]
    assert "generic sizes" in warnings


def test_the_summary_says_when_the_machines_are_generic(study):
    assert study(STRONG_PUMP, catalog=None).summary["generic_catalog"] is True


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("M,30,20,0.09,900", "line 2: the efficiency is 9.0%"),
        ("M,30,20,1.5,900", "line 2: the efficiency is 1.5%"),
        ("M,30,20,101,900", "line 2: the efficiency is 101.0%"),
        ("M,0,20,0.7,900", "'flow' is 0"),
        ("M,30,0,0.7,900", "'head' is 0"),
        ("M,30,20,0.7,-1", "'cost' is -1"),
        ("M,30,20,0.7,900,fan", "the mode 'fan' is unknown"),
        ("M,30,20,0.7,900\nM,40,20,0.7,900", "line 3: the model 'M' is listed twice"),
        pytest.param("\n".join(f"M{each},30,20,0.7,900" for each in range(501)), "limit of 500 models", id="501"),
    ],
)
def test_a_faulty_catalogue(catalogue, rows, words):
    with pytest.raises(InputError, match=words):
        catalogue(f"model,flow,head,efficiency,cost,mode\n{rows}\n")


@pytest.mark.parametrize("speeds", ["0.09:1", "1:3.1", "1.2:0.5", "1", "slow:fast"])
def test_speeds_out_of_range(catalogue, speeds):
    catalogue(speed_range="0.1:3")
    with pytest.raises(InputError, match="LOW:HIGH"):
        catalogue(speed_range=speeds)


def test_a_generator_that_gives_nothing(catalogue):
    with pytest.raises(InputError, match="it is zero"):
        catalogue(generator_efficiency=0)
