"""Every unit against its definition, wntr or plain EPANET, and US reports against SI reports converted by hand."""

import csv
import re

import numpy as np
import pytest
from wntr.epanet.util import FlowUnits, HydParam, to_si

from pressure_tool import units
from pressure_tool.cli.main import run
from pressure_tool.errors import InputError
from pressure_tool.network.reader import read_network
from pressure_tool.units import Display, FileUnits, canonical, clock, hour_of_day, is_unit, parse_share, readable
from tests import plain_epanet
from tests.conftest import SAMPLES

# The inch is 25.4 mm by definition, and the other US units follow from it.
INCH_M = 25.4 / 1000
FOOT_M = 12 * INCH_M
GALLON_M3 = 231 * INCH_M**3
# EPANET has 0.4333 psi in a foot of water, and 6.895 kPa or 0.068948 bar in a psi.
PSI_M = FOOT_M / 0.4333

METRIC = FileUnits(flow="lps", pressure="m")
AMERICAN = FileUnits(flow="gpm", pressure="psi")

SI_VALUES = {
    "pressure": {"m": 1, "ft": FOOT_M, "psi": PSI_M, "kpa": PSI_M / 6.895, "bar": PSI_M / 0.068948},
    "flow": {
        "cfs": FOOT_M**3,
        "gpm": GALLON_M3 / 60,
        "mgd": 1_000_000 * GALLON_M3 / (24 * 60 * 60),
        "imgd": 1_000_000 * 4.54609 / 1000 / (24 * 60 * 60),  # the imperial gallon is 4.54609 litres
        "afd": 66 * 660 * FOOT_M**3 / (24 * 60 * 60),  # an acre is 66 by 660 feet
        "lps": 1 / 1000,
        "lpm": 1 / 1000 / 60,
        "mld": 1_000_000 / 1000 / (24 * 60 * 60),
        "cmh": 1 / (60 * 60),
        "cmd": 1 / (24 * 60 * 60),
        "cms": 1,
    },
    "length": {"m": 1, "km": 1000, "ft": FOOT_M, "mi": 1609.344},
    "diameter": {"mm": 1 / 1000, "cm": 1 / 100, "m": 1, "in": INCH_M, "ft": FOOT_M},
    "velocity": {"m/s": 1, "ft/s": FOOT_M},
}
US_FLOWS = ("cfs", "gpm", "mgd", "imgd", "afd")


def exactly(value):
    """But for the last bits of a float."""
    return pytest.approx(value, rel=1e-12, abs=0)


def refusal(function, *arguments):
    with pytest.raises(InputError) as caught:
        function(*arguments)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("MILLIMETRE", 1 / 1000),
        ("INCH", INCH_M),
        ("FOOT", FOOT_M),
        ("LITRE", 0.1**3),
        ("GALLON", GALLON_M3),
        ("PSI", PSI_M),
        ("MINUTE", 60),
        ("HOUR", 60 * 60),
        ("DAY", 24 * 60 * 60),
        ("HOURS_PER_DAY", 24),
        ("DAYS_PER_YEAR", 365),
        ("WATER_WEIGHT_KN_PER_M3", 1000 * 9.81 / 1000),  # 1000 kg/m³ at 9.81 N/kg
    ],
)
def test_a_constant_has_its_defined_value(name, value):
    assert getattr(units, name) == exactly(value)


@pytest.mark.parametrize("kind", SI_VALUES)
def test_a_named_unit_has_its_defined_value_in_any_file(kind):
    for unit, value in SI_VALUES[kind].items():
        assert METRIC.factor(kind, unit) == exactly(value), unit
        assert AMERICAN.factor(kind, unit) == exactly(value), unit


@pytest.mark.parametrize(("unit", "pascals"), [("psi", 6894.757), ("kpa", 1000), ("bar", 100_000)])
def test_epanets_rounded_pressures_are_near_the_true_ones(unit, pascals):
    head_m = pascals / (1000 * 9.80665)
    assert METRIC.factor("pressure", unit) == pytest.approx(head_m, rel=6e-4)


@pytest.mark.parametrize("flow", [flow for flow in SI_VALUES["flow"] if flow != "cms"])  # wntr lacks CMS
def test_a_files_own_units_are_those_of_wntr(flow):
    file_units = FileUnits(flow=flow, pressure="psi" if flow in US_FLOWS else "m")
    parameters = {
        "flow": HydParam.Flow,
        "pressure": HydParam.Pressure,
        "length": HydParam.Length,
        "diameter": HydParam.PipeDiameter,
        "velocity": HydParam.Velocity,
    }
    for kind, parameter in parameters.items():
        assert file_units.factor(kind) == pytest.approx(to_si(FlowUnits[flow.upper()], 1.0, parameter), rel=1e-8)


@pytest.mark.parametrize("flow", SI_VALUES["flow"])
def test_the_flow_unit_decides_the_system(flow):
    file_units = FileUnits(flow=flow, pressure="kpa")
    names = [file_units.name(kind) for kind in ("flow", "pressure", "length", "diameter", "velocity")]
    if flow in US_FLOWS:
        assert (file_units.system, names) == ("us", [flow, "kpa", "ft", "in", "ft/s"])
    else:
        assert (file_units.system, names) == ("si", [flow, "kpa", "m", "mm", "m/s"])


def test_the_defaults_are_epanets_for_a_file_and_si_for_a_report():
    assert FileUnits() == FileUnits(flow="gpm", pressure="psi", specific_gravity=1)
    assert Display() == Display(system="si", specific_gravity=1)


@pytest.mark.parametrize(
    ("kind", "unit", "spellings"),
    [
        ("pressure", "m", ["M", "meter", "meters", "metre", "Metres", "mH2O", "m H2O", "mWC", "mca"]),
        ("length", "ft", ["FT", "feet", "foot", "\tft\n"]),
        ("diameter", "in", ["inch", "inches", '"']),
        ("pressure", "psi", ["PSI", "psig"]),
        ("pressure", "kpa", ["kPa"]),
        ("pressure", "bar", ["bars", "barg"]),
        ("flow", "lps", ["L/s", "l / s", "l/sec", "ls", "l_s"]),
        ("flow", "lpm", ["L/min"]),
        ("flow", "cmh", ["m3/h", "m³/h", "m^3/h", "m3/hr", "m3h", "m3_h", "m3_per_h"]),
        ("flow", "cmd", ["m3/d", "m³/day", "m3d", "m3_per_day"]),
        ("flow", "cms", ["m3/s", "m3s"]),
        ("flow", "mld", ["ML/d"]),
        ("flow", "gpm", ["gal/min"]),
        ("flow", "cfs", ["ft3/s", "ft³/s"]),
        ("velocity", "m/s", ["mps", "m_per_s"]),
        ("velocity", "ft/s", ["fps", "ft_per_s"]),
    ],
)
def test_the_spellings_of_a_unit(kind, unit, spellings):
    for spelling in spellings:
        assert canonical(spelling) == unit
        assert METRIC.parse(f"3 {spelling}", kind, "--x") == exactly(3 * SI_VALUES[kind][unit])


def test_a_unit_belongs_only_to_its_kinds():
    every_unit = {unit for values in SI_VALUES.values() for unit in values}
    for kind, values in SI_VALUES.items():
        assert {unit for unit in every_unit if is_unit(unit, kind)} == set(values)
    assert all(is_unit(unit) for unit in every_unit)
    assert is_unit("Feet")
    assert not any(is_unit(word) for word in ("", "furlong", "%"))


def test_a_heavier_fluid_stands_lower_under_the_same_force():
    brine = FileUnits(flow="gpm", pressure="psi", specific_gravity=1.25)
    assert brine.factor("pressure") == exactly(PSI_M / 1.25)
    for unit in ("psi", "kpa", "bar"):
        assert brine.factor("pressure", unit) == exactly(SI_VALUES["pressure"][unit] / 1.25)
    assert brine.factor("pressure", "m") == 1
    assert brine.factor("pressure", "ft") == exactly(FOOT_M)
    assert brine.factor("flow") == exactly(GALLON_M3 / 60)


def test_emitter_factors_by_hand():
    # q = K p^n, so K goes as the unit of flow over the unit of pressure to the n.
    assert METRIC.emitter_factor(1.18) == exactly(1 / 1000)
    assert AMERICAN.emitter_factor(1.18) == exactly(GALLON_M3 / 60 / PSI_M**1.18)
    assert AMERICAN.emitter_factor(0.5) == pytest.approx(to_si(FlowUnits.GPM, 1.0, HydParam.EmitterCoeff))


VALVE_AND_EMITTER = """
[JUNCTIONS]
A 0
B 0
[RESERVOIRS]
R 300
[PIPES]
P R A 10 300 130
[VALVES]
V A B 300 PRV {setting}
[EMITTERS]
B 0.4
[OPTIONS]
UNITS {flow}
PRESSURE {pressure}
SPECIFIC GRAVITY {gravity}
EMITTER EXPONENT 1.18
ACCURACY 1e-5
[END]
"""


@pytest.mark.parametrize("gravity", [1, 1.25])
@pytest.mark.parametrize("flow", ["LPS", "CMH", "GPM"])
@pytest.mark.parametrize(("pressure", "setting"), [("METERS", 30), ("FEET", 90), ("PSI", 40), ("KPA", 300), ("BAR", 3)])
def test_settings_and_emitters_mean_what_they_mean_to_plain_epanet(write, flow, pressure, setting, gravity):
    path = write(VALVE_AND_EMITTER.format(flow=flow, pressure=pressure, setting=setting, gravity=gravity))
    plain = plain_epanet.solve(path)
    (outlet_m,) = plain.pressure["B"]
    (leak_m3_per_s,) = plain.leak["B"]

    network, _ = read_network(path)
    coefficient = network.emitters[network.node_index["B"]]
    assert setting * network.units.factor("pressure") == pytest.approx(outlet_m, rel=1e-6)
    assert coefficient * outlet_m**1.18 == pytest.approx(leak_m3_per_s, rel=1e-4)


@pytest.mark.parametrize(
    ("typed", "number"),
    [(20, 20), (2.5, 2.5), ("20", 20), (" 20 ", 20), ("20.", 20), (".5", 0.5), ("+2", 2), ("-2", -2), ("0", 0)],
)
def test_a_bare_number_is_in_the_files_unit(typed, number):
    assert METRIC.parse(typed, "pressure", "--x") == number
    assert AMERICAN.parse(typed, "pressure", "--x") == exactly(number * PSI_M)
    assert AMERICAN.parse(typed, "diameter", "--x") == exactly(number * INCH_M)


@pytest.mark.parametrize(("typed", "metres"), [("20m", 20), ("20 m ", 20), ("1.5e2m", 150), ("25E-1 m", 2.5)])
def test_a_suffix_overrides_the_files_unit(typed, metres):
    assert AMERICAN.parse(typed, "pressure", "--x") == metres


@pytest.mark.parametrize("typed", ["", "m", "twenty", "20 lps", "20 furlongs", "2,5", "1e999", "nan", "inf", "۲۰"])
def test_what_is_no_pressure_is_refused(typed):
    assert refusal(AMERICAN.parse, typed, "pressure", "--min-pressure") == (
        f"--min-pressure: '{typed}' is not a pressure. Give a number in the file's units (psi), "
        "or end it with one of: m, ft, psi, kpa, bar."
    )


def test_a_positive_quantity_may_be_as_small_as_it_likes():
    assert METRIC.positive("1e-9 km", "length", "--x") == exactly(1e-6)
    assert METRIC.positive(150, "diameter", "--x") == exactly(0.15)


@pytest.mark.parametrize("typed", [0, "0m", "-1e-9"])
def test_zero_is_not_positive(typed):
    message = refusal(METRIC.positive, typed, "length", "--max-length")
    assert message == f"--max-length: '{typed}' is not above zero. Give a positive length."


def test_a_positive_quantity_must_be_of_its_kind():
    assert refusal(METRIC.positive, "3 psi", "length", "--max-length").startswith(
        "--max-length: '3 psi' is not a length"
    )


@pytest.mark.parametrize(
    ("typed", "share"),
    [("25%", 0.25), (" 25 % ", 0.25), ("0.5%", 0.005), ("0%", 0), ("100%", 1), (0.25, 0.25), ("0", 0), (1, 1)],
)
def test_a_share_is_a_percentage_or_a_fraction(typed, share):
    assert parse_share(typed, "--x") == exactly(share)


@pytest.mark.parametrize("typed", ["100.01%", "-0.01%", 1.0001, -0.0001, 25, "0.5 m", "%", "half"])
def test_what_is_no_share_is_refused(typed):
    assert refusal(parse_share, typed, "--leak-share") == (
        f"--leak-share: '{typed}' is not a share. Give a percentage such as 25%, or a fraction such as 0.25."
    )


@pytest.mark.parametrize(
    ("system", "measure", "suffix", "label", "si_value"),
    [
        ("si", "pressure", "m", "m", 1),
        ("si", "head", "m", "m", 1),
        ("si", "length", "m", "m", 1),
        ("si", "diameter", "mm", "mm", 1 / 1000),
        ("si", "flow", "lps", "L/s", 1 / 1000),
        ("si", "velocity", "m_per_s", "m/s", 1),
        ("si", "volume", "m3", "m³", 1),
        ("si", "daily", "m3_per_day", "m³/day", 1),
        ("si", "yearly", "m3_per_year", "m³/year", 1),
        ("us", "pressure", "psi", "psi", PSI_M),
        ("us", "head", "ft", "ft", FOOT_M),
        ("us", "length", "ft", "ft", FOOT_M),
        ("us", "diameter", "in", "in", INCH_M),
        ("us", "flow", "gpm", "gpm", GALLON_M3 / 60),
        ("us", "velocity", "ft_per_s", "ft/s", FOOT_M),
        ("us", "volume", "gal", "gal", GALLON_M3),
        ("us", "daily", "gal_per_day", "gal/day", GALLON_M3),
        ("us", "yearly", "gal_per_year", "gal/year", GALLON_M3),
    ],
)
def test_a_display_unit(system, measure, suffix, label, si_value):
    display = Display(system)
    assert display.suffix(measure) == suffix
    assert display.label(measure) == label
    assert display.factor(measure) == exactly(si_value)
    assert display.show(12.5 * si_value, measure) == f"12.5 {label}"

    # Of all these units, only the psi is a force.
    in_brine = Display(system, specific_gravity=1.25).factor(measure)
    assert in_brine == exactly(si_value / 1.25 if suffix == "psi" else si_value)


def test_figures_that_an_engineer_knows_by_heart():
    display = Display("us")
    assert display.show(1, "daily") == "264.2 gal/day"
    assert display.show(0.001, "flow") == "15.85 gpm"
    assert display.show(10, "pressure") == "14.22 psi"
    assert display.show(1, "head") == "3.28 ft"


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0, "0"),
        (0.004, "0"),
        (-0.004, "0"),
        (0.006, "0.01"),
        (1.5, "1.5"),
        (20, "20"),
        (99.987, "99.99"),
        (-99.987, "-99.99"),
        (99.996, "100"),
        (100, "100"),
        (100.04, "100"),
        (100.26, "100.3"),
        (-100.26, "-100.3"),
        (9_999.87, "9,999.9"),
        (-9_999.87, "-9,999.9"),
        (9_999.96, "10,000"),
        (10_000, "10,000"),
        (10_000.4, "10,000"),
        (10_000.6, "10,001"),
        (-10_000.6, "-10,001"),
        (1_234_500, "1,234,500"),
    ],
)
def test_a_readable_number(number, text):
    assert readable(number) == text


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0, "0:00"),
        (0.4, "0:00"),
        (0.6, "0:00:01"),
        (59, "0:00:59"),
        (59.6, "0:01"),
        (61, "0:01:01"),
        (3599, "0:59:59"),
        (3600, "1:00"),
        (6 * 3600 + 30 * 60, "6:30"),
        (24 * 3600, "24:00"),
        (100 * 3600 + 5 * 60 + 7, "100:05:07"),
    ],
)
def test_a_time_on_the_clock(seconds, text):
    assert clock(seconds) == text


@pytest.mark.parametrize(("hour", "am", "pm"), [(12, 0, 12), (12.5, 0.5, 12.5), (1, 1, 13), (11, 11, 23)])
def test_the_twelve_hour_clock(hour, am, pm):
    assert hour_of_day(hour, is_pm=False) == am
    assert hour_of_day(hour, is_pm=True) == pm


# By the ending of a column's name in a US report: its ending in an SI report, and the US figure for an SI figure of 1.
US_PER_SI = {
    "_gal_per_day": ("_m3_per_day", 264.172052),
    "_gal_per_year": ("_m3_per_year", 264.172052),
    "_gpm": ("_lps", 15.8503231),
    "_ft_per_s": ("_m_per_s", 3.2808399),
    "_ft": ("_m", 3.2808399),
    "_psi": ("_m", 3.2808399 * 0.4333),
    "_in": ("_mm", 1 / 25.4),
}
STUDIES = {"simulate": [], "optimize-prv": ["--valves", "1"]}


def command_line(study, system):
    network = str(SAMPLES / "single_main.inp")
    return [study, network, *STUDIES[study], "--leak-coefficient", "1e-8", "--units", system, "--no-html"]


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """A folder with the reports of each study in each system, under study/system."""
    folder = tmp_path_factory.mktemp("reports")
    for study in STUDIES:
        for system in ("si", "us"):
            assert run([*command_line(study, system), "--out", str(folder / study / system)]) == 0
    return folder


def columns_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        headings, *rows = csv.reader(file)
    return dict(zip(headings, zip(*rows, strict=True), strict=True))


def numbers(cells):
    return np.array([float(cell or "nan") for cell in cells])


@pytest.mark.parametrize(
    ("study", "table", "endings"),
    [
        ("simulate", "nodes", {"_ft", "_psi", "_gpm"}),
        ("simulate", "links", {"_gpm", "_ft_per_s", "_ft"}),
        ("simulate", "steps", {"_gpm", "_psi"}),
        ("simulate", "pressures", {"_psi"}),
        ("optimize-prv", "tradeoff", {"_gal_per_day", "_gal_per_year", "_psi"}),
        ("optimize-prv", "valves", {"_psi", "_ft", "_gpm", "_in"}),
    ],
)
def test_a_us_table_is_the_si_table_converted(reports, study, table, endings):
    si_columns = columns_of(reports / study / "si" / f"{table}.csv")
    us_columns = columns_of(reports / study / "us" / f"{table}.csv")
    assert len(us_columns) == len(si_columns)

    seen_with_figures = set()
    for heading, us_cells in us_columns.items():
        ending = next((ending for ending in US_PER_SI if heading.endswith(ending)), None)
        if ending is None:
            assert us_cells == si_columns[heading], heading
            continue

        si_ending, factor = US_PER_SI[ending]
        si_figures = numbers(si_columns[heading.removesuffix(ending) + si_ending])
        expected = si_figures / 25 if heading == "size_in" else si_figures * factor  # 200 mm is sold as 8 in
        rounding = 1e-6 * max(factor, 1)  # both files have six decimals
        assert numbers(us_cells) == pytest.approx(expected, rel=1e-7, abs=rounding, nan_ok=True), heading
        if (si_figures > 0).any():
            seen_with_figures.add(ending)
    assert seen_with_figures == endings


def test_the_terminal_gives_gallons_a_day_and_psi(tool):
    result = tool(*command_line("simulate", "us"))
    baseline = result.summary["baseline"]  # which is always in SI

    def shown(label, unit):
        figure = re.search(rf"{label} +([\d,.]+) {unit}", result.out)[1]
        return float(figure.replace(",", ""))

    # The town draws 40 L/s times multipliers that add up to 24.74 hours' worth.
    assert shown("Demand delivered", "gal/day") == pytest.approx(0.040 * 3600 * 24.74 * 264.172052, abs=1)
    assert shown("Leakage", "gal/day") == pytest.approx(baseline["leakage_m3_per_day"] * 264.172052, abs=0.5)
    assert shown("Lowest pressure", "psi") == pytest.approx(baseline["min_pressure_m"] * 3.2808399 * 0.4333, abs=0.05)
