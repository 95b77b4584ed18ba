"""What no real system is like is named before the search begins, and again in the reports."""

import math

import pytest

from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from pressure_tool.studies.registry import STUDIES
from tests import plain_epanet
from tests.conftest import CASES, SAMPLES, changed
from tests.plain_epanet import installed

ESTATE = CASES / "fire_size.inp"
LEAKAGE = ("--leak-coefficient", "5e-9")


def tank_town(diameter, curve):
    """The tank alone feeds 10 L/s, or 36 m³ an hour."""
    return f"""[JUNCTIONS]\nJ 0 10\n[TANKS]\nT 40 5 0 6 {diameter} 0 VOLUME\n[PIPES]\nP T J 100 200 120
        [CURVES]\n{"".join(f"VOLUME {level} {volume}{chr(10)}" for level, volume in curve)}
        [TIMES]\nDURATION 2\n[OPTIONS]\nUNITS LPS"""


def in_degrees(lengths_too):
    """two_zone.inp at 50° north."""
    lines = []
    for line in (SAMPLES / "two_zone.inp").read_text().splitlines():
        words = line.partition(";")[0].split()
        if line.startswith("["):
            section = line
        elif words and section == "[COORDINATES]":
            words[1:3] = 10 + float(words[1]) / 111195 / math.cos(math.radians(50)), 50 + float(words[2]) / 111195
        elif words and section == "[PIPES]" and lengths_too:
            words[3] = float(words[3]) / 111195
        lines.append(" ".join(map(str, words)))
    return "\n".join(lines)


def test_pressures_of_kilometres(tool, write):
    """ky14 is sound at its one instant. Within a day its pumps, of constant power, run against full tanks."""
    over_a_day = plain_epanet.solve(write(changed(installed("ky14"), "[END]", "[TIMES]\nDURATION 24\n[END]")))
    assert over_a_day.highest(over_a_day.junctions) > 2000

    options = (installed("ky14"), "--leak-share", "20%", "--no-html")
    assert "Implausible" not in tool("simulate", *options).warnings
    assert "% of the leakage, so any saving is in doubt" in tool("simulate", *options, "--duration", 24).warnings
    assert "Implausible pressures in the long run" in tool("optimize-prv", *options, "--valves", 0).warnings


@pytest.mark.parametrize(("head_m", "is_named"), [(319, False), (321, True)])
def test_pressures_are_implausible_from_300_m(tool, write, head_m, is_named):
    result = tool("simulate", write(changed(ESTATE, "R 100", f"R {head_m}")))
    assert ("at 2 junctions (A, B)" in result.warnings) == is_named


def test_the_warnings_come_before_the_search(write):
    heard = []
    listener = Listener(warn=heard.append, progress=heard.append)
    options = OptimizePrvOptions(min_pressure="3", valves=1, jobs=1)
    result = STUDIES["optimize-prv"].run(write(changed(ESTATE, "R 100", "R 900")), options, listener)

    before_the_search = heard[: heard.index("Placing valve 1 of 1")]
    warnings = [each for each in before_the_search if each in result.warnings]
    assert [each.split()[0] for each in warnings] == ["--min-pressure", "Implausible"]


def test_the_terminal_gives_each_once(tool):
    assert tool("simulate", ESTATE, "--min-pressure", 3).err.count("write 3bar") == 1


@pytest.mark.parametrize(
    ("model", "option", "given", "words"),
    [
        (ESTATE, "--min-pressure", "3", "read as 3 m, which is unusually low. If you mean bar, write 3bar."),
        (ESTATE, "--min-pressure", "300", "read as 300 m, which is unusually high. If you mean kPa, write 300kPa."),
        (ESTATE, "--min-pressure", "300m", "unusually high. Check its unit."),
        (ESTATE, "--max-pressure", "600", "write 600kPa."),
        (installed("Net1"), "--min-pressure", "2.5", "read as 2.5 psi, which is unusually low. If you mean bar"),
        (installed("Net1"), "--min-pressure", "300", "write 300kPa."),
    ],
)
def test_a_limit_that_looks_like_another_unit(tool, model, option, given, words):
    assert words in tool("simulate", model, option, given, "--no-html").warnings


@pytest.mark.parametrize("given", ["0", "3m", "3bar", "7", "100", "300kPa"])
def test_a_limit_that_is_meant(tool, given):
    assert "unusually" not in tool("simulate", ESTATE, "--min-pressure", given, "--no-html").warnings


@pytest.mark.parametrize(
    ("curve", "falls"),
    [([(0, 600), (6, 0)], True), ([(0, 0), (2, 300), (3, 250), (6, 600)], True), ([(0, 0), (6, 600)], False)],
)
def test_a_falling_volume_curve(tool, write, curve, falls):
    result = tool("simulate", write(tank_town(10, curve)), code=(0, 1))
    assert ("The volume curve falls as the level rises in 1 tank (T)" in " ".join(result.err.split())) == falls


def test_a_tank_with_a_volume_curve_and_no_diameter_is_a_real_tank(tool, write):
    """Above 3 m it has 200 m², so its level falls by 0.18 m an hour."""
    model = write(tank_town(0, [(0, 0), (3, 150), (6, 750)]))
    assert plain_epanet.solve(model).head["T"] == pytest.approx([45, 45, 45])

    result = tool("simulate", model)
    assert result.at("nodes", "T", "head_m") == pytest.approx([45, 44.82, 44.64], abs=1e-3)
    assert "volume curve and diameter 0 (T)" in result.warnings

    design = tool("optimize-prv", model, "--valves", 0)
    assert design.replayed().head["T"] == pytest.approx([45, 44.82, 44.64], abs=1e-3)
    assert [tank["node"] for tank in design.summary["long_run"]["design"]["tanks"]] == ["T"]


def test_coordinates_in_degrees_are_named_and_give_ties_in_metres(tool, write):
    result = tool("emergency-connect", write(in_degrees(lengths_too=False)), "--outage", "LOWER", "--ties", 1)
    assert "degrees of longitude and latitude" in result.warnings
    assert result.summary["ties"][0]["length_m"] == pytest.approx(219.6, rel=0.01)


def test_lengths_in_degrees_give_no_ties_of_millimetres(tool, write):
    message = " ".join(tool("emergency-connect", write(in_degrees(True)), "--outage", "LOWER", code=2).err.split())
    assert "the lengths seem to be in degrees, like the coordinates" in message
    assert "--candidates" in message


def test_a_peak_that_the_run_does_not_reach(tool):
    """The first six hours reach 0.7 of the pattern, and the day 1.6."""
    short, whole = (tool("optimize-prv", ESTATE, "--valves", 0, "--duration", hours) for hours in (5, 24))
    assert "later call for 128.6 % more water" in short.warnings
    assert "Use --duration 24" in short.warnings
    assert "later call" not in whole.warnings
