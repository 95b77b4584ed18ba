"""The cross-check in wntr's engine, models that come from wntr, and an install without it."""

import math
import sys
import tomllib

import pytest
import wntr
from packaging.requirements import Requirement

import pressure_tool
from tests.conftest import CASES, ROOT, SAMPLES, changed

EMITTER = CASES / "emitter_kpa.inp"
M3_PER_DAY_PER_LPS = 86.4
HOLE_M2 = 2e-4


def solved_by_wntr(path, tmp_path):
    """The head at J2 and its outflow, from the file as it is."""
    engine = wntr.epanet.toolkit.ENepanet()
    engine.ENopen(str(path), str(tmp_path / "own.rpt"), "")
    engine.ENopenH()
    engine.ENinitH(0)
    engine.ENrunH()
    node = engine.ENgetnodeindex("J2")
    found = [engine.ENgetnodevalue(node, what) for what in (wntr.epanet.util.EN.HEAD, wntr.epanet.util.EN.DEMAND)]
    engine.ENcloseH()
    engine.ENclose()
    return found


@pytest.mark.parametrize(
    ("option", "cause"), [("PRESSURE KPA", "per kPa"), ("SPECIFIC GRAVITY 1.3", "specific gravity")]
)
def test_the_cross_check_tells_what_the_older_engine_makes_of_the_same_file(tool, write, tmp_path, option, cause):
    path = write(changed(EMITTER, "PRESSURE KPA", option))
    head_m, leak_lps = solved_by_wntr(path, tmp_path)
    result = tool("simulate", path, "--cross-check")
    check = result.summary["cross_check"]

    assert not check["agrees"]
    their_leakage = result.leakage + check["leakage_difference_m3_per_day"]
    assert their_leakage == pytest.approx(leak_lps * M3_PER_DAY_PER_LPS, rel=1e-3)
    assert check["max_head_difference_m"] == pytest.approx(result.at("nodes", "J2", "head_m")[0] - head_m, abs=2e-3)
    assert cause in result.warnings
    assert "in its own terms, it agrees" in result.warnings


@pytest.mark.parametrize(
    "changes",
    [("J2 1\n", "", "J2 0 0", "J2 0 5"), ("LPS", "GPM", "PRESSURE KPA", "SPECIFIC GRAVITY 1.3")],
    ids=["kPa without emitters", "specific gravity in psi"],
)
def test_what_both_engines_read_alike_agrees(tool, write, changes):
    result = tool("simulate", write(changed(EMITTER, *changes)), "--cross-check")
    assert result.summary["cross_check"]["agrees"]
    assert "2.2" not in result.warnings


def test_without_wntr_only_the_flag_is_refused(tool, write, monkeypatch):
    monkeypatch.setitem(sys.modules, "wntr", None)
    town = SAMPLES / "single_main.inp"
    study = write(f"command = 'simulate'\nnetwork = '{town}'\n[vary]\ncross-check = [false, true]", "study.toml")
    for arguments in (("optimize-prv", town, "--cross-check"), ("sweep", study, "--jobs", 1)):
        result = tool(*arguments, code=2)
        assert "--cross-check: wntr is not installed" in result.err
        assert not result.out and not result.folder.exists()
    tool("simulate", town)
    with pytest.raises(pressure_tool.InputError, match="is no network"):
        pressure_tool.simulate(42)


@pytest.mark.parametrize(
    ("system", "machine", "python", "has_wheel"),
    [
        ("linux", "x86_64", "3.13", True),
        ("win32", "AMD64", "3.11", True),
        ("darwin", "arm64", "3.12", True),
        ("linux", "aarch64", "3.12", False),
        ("win32", "AMD64", "3.14", False),
    ],
)
def test_wntr_is_asked_for_only_where_it_has_a_wheel(system, machine, python, has_wheel):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    locked = (ROOT / "requirements-dev.lock").read_text("utf-8").splitlines()
    there = {"sys_platform": system, "platform_machine": machine}
    there |= {"python_version": python, "python_full_version": f"{python}.1"}
    for lines in (declared, locked):
        (marker,) = [Requirement(line).marker for line in lines if line.startswith("wntr")]
        assert marker.evaluate(there) == has_wheel


@pytest.fixture
def model(write):
    def call(*changes):
        text = changed(EMITTER, "PRESSURE KPA\n", "", "J2 0 0", "J2 0 5", *changes)
        return wntr.network.WaterNetworkModel(str(write(text)))

    return call


@pytest.mark.parametrize(
    "options", ["LPS", "GPM", "GPM\nSPECIFIC GRAVITY 1.3", "LPS\nPRESSURE KPA", "LPS\nEMITTER EXPONENT 1.2"]
)
def test_a_leak_loses_what_it_does_in_wntrs_own_simulator(model, options):
    town = model("J2 1\n", "", "LPS", options)
    town.get_node("J1").add_leak(town, HOLE_M2, discharge_coeff=0.6, start_time=0)
    before = town.to_dict()
    leakage = pressure_tool.simulate(town, demand_model="dda").baseline.leakage_m3_per_day
    assert town.to_dict() == before

    theirs = wntr.sim.WNTRSimulator(town).run_sim().node["leak_demand"]["J1"].iloc[0]
    assert leakage == pytest.approx(theirs * 86_400, rel=1e-3)


def test_a_leak_adds_to_an_emitter(model):
    town = model()
    town.get_node("J2").add_leak(town, HOLE_M2, start_time=0)
    baseline = pressure_tool.simulate(town).baseline
    coefficient_lps = 1 + 1e3 * 0.75 * HOLE_M2 * math.sqrt(2 * 9.81)
    expected_lps = coefficient_lps * math.sqrt(baseline.min_pressure_m)
    assert baseline.leakage_m3_per_day == pytest.approx(expected_lps * M3_PER_DAY_PER_LPS, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "node", "times", "words"),
    [
        ((), "J1", {"start_time": 3600}, "starts or ends"),
        ((), "J1", {"start_time": 0, "end_time": 3600}, "starts or ends"),
        (("LPS", "LPS\nEMITTER EXPONENT 1.2"), "J1", {"start_time": 0}, "exponent 1.2"),
        (("[PIPES]", "[TANKS]\nT 40 5 0 9 10 0\n[PIPES]\nP3 J2 T 9 200 100"), "T", {"start_time": 0}, "in a tank"),
    ],
)
def test_a_leak_that_epanet_cannot_hold_is_refused(model, changes, node, times, words):
    town = model(*changes)
    town.get_node(node).add_leak(town, HOLE_M2, **times)
    with pytest.raises(pressure_tool.InputError, match=f"'{node}'.*{words}"):
        pressure_tool.simulate(town)


def test_what_is_left_out_of_a_model_is_named(model):
    town = model("J2 1\n", "")
    town.get_node("J1").add_leak(town, HOLE_M2)
    town.get_node("J2").required_pressure = 35
    result = pressure_tool.simulate(town)
    assert result.baseline.leakage_m3_per_day == 0
    assert "J1 never starts" in " ".join(result.warnings)
    assert "those of J2" in " ".join(result.summary["warnings"])
