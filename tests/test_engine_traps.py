"""Where EPANET 2.3.5 is silently wrong, or easily misread. Expected values are by hand, or from EPANET 2.2."""

import locale

import pytest

from tests import plain_epanet
from tests.conftest import CASES, changed
from tests.plain_epanet import installed

DDA = ("--demand-model", "dda")


def hazen_williams_m(lps, length=1000, diameter=0.2, roughness=100):
    return 10.6667 * length * (lps / 1000 / roughness) ** 1.852 / diameter**4.871


@pytest.mark.parametrize(
    ("case", "options", "node", "column", "expected", "warning"),
    [
        ("emitter_backflow", DDA, None, "leakage_m3_per_day", 0, "draw water in"),
        ("emitter_backflow", DDA, None, "supply_m3_per_day", 864, ""),
        ("favad", (), "J2", "leakage_lps", 0.726, ""),
        ("psv_unreachable", DDA, "J3", "pressure_m", 65.26, "false solution"),
        ("disabled_pressure_control", (), "J2", "pressure_m", 30, "disabled control"),
        ("default_pattern", (), None, "demand_required_m3_per_day", 432, ""),
        ("prv_status_open", (), "J2", "pressure_m", 78.94, ""),
        ("prv_backwards", (), None, "nodes_cut_off", 2, "Cut off"),
        ("cutoff_dda", DDA, None, "demand_delivered_m3_per_day", 86.4, "still serves"),
        ("cutoff_pda", (), None, "nodes_cut_off", 2, "Cut off"),
        ("cutoff_pda_em", (), None, "demand_delivered_m3_per_day", 86.4, "Cut off"),
        ("pbv_reverse", (), "J2", "pressure_m", 58.94, "adds head"),
        ("locale_decimal", (), "J2", "pressure_m", 50 - 2 * hazen_williams_m(10.5), ""),
    ],
)
def test_the_right_value_and_its_warning(tool, case, options, node, column, expected, warning):
    result = tool("simulate", CASES / f"{case}.inp", *options)
    found = result.at("nodes", node, column)[0] if node else result.summary["baseline"][column]
    assert found == pytest.approx(expected, abs=0.006)
    assert warning in result.warnings


def test_a_constant_power_pump_in_si_units(tool):
    result = tool("simulate", CASES / "power_pump_si.inp")
    assert -result.at("links", "PU", "head_loss_m")[0] == pytest.approx(102.0, abs=0.05)
    assert "34 % too strong" in result.warnings


@pytest.mark.parametrize(("case", "coefficient"), [("emitter_kpa", 1.0), ("tiny_emitter", None)])
def test_emitters_follow_their_law_in_metres(tool, case, coefficient):
    text = (CASES / f"{case}.inp").read_text()
    node, written = text.split("[EMITTERS]")[1].split()[:2]
    result = tool("simulate", CASES / f"{case}.inp")
    expected = (coefficient or float(written)) * result.at("nodes", node, "pressure_m")[0] ** 0.5
    assert result.summary["baseline"]["leakage_m3_per_day"] == pytest.approx(86.4 * expected, rel=1e-3)


@pytest.mark.parametrize("case", ["emitter_kpa", "wntr_emitter_units", "favad", "tiny_emitter"])
def test_leakage_survives_into_design_inp(tool, case):
    result = tool("optimize-prv", CASES / f"{case}.inp", "--valves", 1)
    assert result.leakage < result.summary["baseline"]["leakage_m3_per_day"]
    result.replayed()


def test_a_pattern_start_between_steps(tool):
    result = tool("simulate", CASES / "pattern_start.inp")
    steps = zip(result.column("steps", "duration_h"), result.column("steps", "demand_required_lps"), strict=True)
    assert 3.6 * sum(hours * flow for hours, flow in steps) == pytest.approx(270)


def test_all_of_a_long_pattern_line_is_read(tool, write):
    text = changed(
        CASES / "pattern_48_on_one_line.inp", "1.0\n[OPTIONS]", "3.0\n[TIMES]\nDURATION 47\n[OPTIONS]\nPATTERN A"
    )
    result = tool("simulate", write(text))
    assert result.column("steps", "demand_required_lps") == pytest.approx([10] * 47 + [30])
    assert "misreads" in result.warnings


@pytest.mark.parametrize("case", ["prv_ctl", "prv_press", "prv_rule", "prv_clock", "prv_status_open"])
def test_a_tuned_valve_is_not_overridden(tool, case):
    plain = tool("optimize-prv", CASES / f"{case}.inp", "--at", "V", "--min-pressure", 10).replayed()
    assert plain.pressure["J3"] == pytest.approx(10, abs=0.01)


def test_a_run_that_would_stop_early_is_finished_or_refused(tool, write):
    text = changed(installed("Net1"), "Continue 10", "Stop").replace("Trials             \t40", "Trials 2")
    with pytest.raises(RuntimeError):
        plain_epanet.solve(write(text))
    expected = plain_epanet.solve(installed("Net1")).head["2"][-1]
    assert tool("simulate", write(text), "--units", "si").at("nodes", "2", "head_m")[-1] == pytest.approx(
        expected, abs=0.01
    )


def test_trials_that_run_out_without_a_warning_are_not_trusted(tool):
    """At 4:48 the well pumps are still switching when the first attempt ends."""
    result = tool("simulate", installed("MICROPOLIS_v1"), "--duration", 4.8, "--units", "si", "--no-html")
    assert result.at("links", "1", "flow_lps")[-1] == pytest.approx(11.77, abs=0.02)


@pytest.mark.parametrize("model", ["dda", "pda"])
def test_an_empty_tank_supplies_no_pressure(tool, write, model):
    text = "[JUNCTIONS]\nA 0 10\n[TANKS]\nT 50 0 0 5 10 0\n[PIPES]\nP T A 100 200 100\n[OPTIONS]\nUNITS LPS\n"
    figures = tool("simulate", write(text), "--demand-model", model).summary["baseline"]
    assert (figures["nodes_cut_off"], figures["demand_delivered_m3_per_day"]) == (1, 0)


def test_a_locale_with_decimal_commas(tool):
    before = locale.setlocale(locale.LC_ALL)
    try:
        locale.setlocale(locale.LC_ALL, "de_DE.UTF-8")
    except locale.Error:
        pytest.skip("the de_DE.UTF-8 locale is not installed")
    try:
        result = tool("optimize-prv", CASES / "locale_decimal.inp", "--valves", 1)
        assert locale.localeconv()["decimal_point"] == ","
    finally:
        locale.setlocale(locale.LC_ALL, before)
    assert result.summary["baseline"]["demand_required_m3_per_day"] == pytest.approx(907.2)
    result.replayed(20)
