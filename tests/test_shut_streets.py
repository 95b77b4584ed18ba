"""A street that no water reaches is reported as cut off, and the rest of the town is solved as if it were not there."""

import numpy as np
import pytest

from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import State
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.reader import network_from_bytes
from tests import plain_epanet
from tests.conftest import CASES, changed
from tests.shut_streets import CAUSES, FITTINGS, HOURS, shut_street

LEAKAGE = ("--leak-coefficient", "5e-9")
DDA = ("--demand-model", "dda")
SEEDS = range(5 * len(CAUSES))
SEEDS_WITH_VALVES_IN_THE_STREET = (93, 420, 821)
SEEDS_WITH_LEAKS_THAT_RESUME = (84, 308)


def at_hours(result, node, heading, hours):
    by_hour = dict(zip(result.at("nodes", node, "time_h"), result.at("nodes", node, heading), strict=True))
    return [by_hour[hour] for hour in hours]


def test_a_street_with_a_loop_behind_a_closed_gate(tool):
    result = tool("simulate", CASES / "street_shut.inp", *LEAKAGE, "--close", "GATE", *DDA)
    figures = result.summary["baseline"]
    assert figures["nodes_cut_off"] == 3
    assert "3 junctions (S1, S2, S3)" in result.warnings
    assert figures["demand_required_m3_per_day"] == pytest.approx(1.1 * 86.4)
    assert figures["demand_delivered_m3_per_day"] == pytest.approx(86.4)
    # A has half of MAIN and of GATE, and loses 7 mm of its 50 m.
    assert figures["leakage_m3_per_day"] == pytest.approx(5e-9 * 260 * 49.993**1.18 * 86400, rel=1e-3)
    assert {row["status"] for row in result.table("links") if row["link"] != "GATE"} == {"open"}


@pytest.mark.parametrize("demand_model", ["dda", "pda"])
@pytest.mark.parametrize("seed", [*SEEDS, *SEEDS_WITH_VALVES_IN_THE_STREET, *SEEDS_WITH_LEAKS_THAT_RESUME])
def test_the_town_is_as_without_the_street(tool, write, seed, demand_model):
    check_town_and_street(tool, write, shut_street(seed, demand_model), demand_model)


@pytest.mark.parametrize("fitting", FITTINGS)
@pytest.mark.parametrize("seed", SEEDS)
def test_whatever_is_fitted_in_the_street(tool, write, seed, fitting):
    check_town_and_street(tool, write, shut_street(seed, fitting=fitting), "dda")


def check_town_and_street(tool, write, case, demand_model):
    result = tool("simulate", write(case.text), "--demand-model", demand_model, "--no-html")
    plain = plain_epanet.solve(write(case.without_street, "town.inp"))

    assert result.summary["baseline"]["nodes_cut_off"] == len(case.street)
    for node in case.town:
        expected_m = plain.head[node][list(case.dry_hours)]
        assert at_hours(result, node, "head_m", case.dry_hours) == pytest.approx(expected_m, abs=0.01)
    for node in case.street:
        assert set(at_hours(result, node, "head_m", case.dry_hours)) == {None}


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if CAUSES[seed % len(CAUSES)] == "timer"])
def test_a_street_that_is_opened_again_is_as_if_never_shut(tool, write, seed):
    case = shut_street(seed)
    result = tool("simulate", write(case.text), *DDA, "--no-html")
    never_shut = write(case.text.replace("GATE CLOSED", "GATE OPEN"), "open.inp")
    plain = plain_epanet.solve(never_shut)
    for node in case.town + case.street:
        expected_m = plain.head[node][list(case.wet_hours)]
        assert at_hours(result, node, "head_m", case.wet_hours) == pytest.approx(expected_m, abs=0.02)


def solver_for(text):
    return Solver(Model(network_from_bytes(text.encode(), "model.inp")))


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if shut_street(seed).dry_hours[-1] == HOURS])
def test_the_street_stays_cut_off_in_the_long_run(write, seed):
    case = shut_street(seed)
    plain = plain_epanet.solve(write(case.without_street.replace(f"Duration {HOURS}", "Duration 48")))
    with solver_for(case.text) as solver:
        _, second_day, *_ = solver.run_in_pieces(days=2)

    index = second_day.network.node_index
    assert list(second_day.time_s) == [hour * 3600 for hour in range(24, 48)]
    assert np.isnan(second_day.head_m[:, [index[node] for node in case.street]]).all()
    for node in case.town:
        assert second_day.head_m[:, index[node]] == pytest.approx(plain.head[node][24:48], abs=0.01)


def test_the_streets_pump_and_valve_keep_their_settings_while_it_is_dry():
    text = """
        [JUNCTIONS]\nA 0 1\nS1 0 0\nS2 0 0\nS3 0 1
        [RESERVOIRS]\nR 60
        [PIPES]\nMAIN R A 500 200 120\nGATE A S1 20 150 120 0 Closed
        [PUMPS]\nBOOSTER S1 S2 HEAD LIFT SPEED 0.9
        [VALVES]\nREDUCER S2 S3 100 PRV 25
        [CURVES]\nLIFT 10 20
        [CONTROLS]\nLINK GATE OPEN AT TIME 1
        [TIMES]\nDuration 1
        [OPTIONS]\nUnits LPS
    """
    with solver_for(text) as solver:
        run = solver.run()
    booster, reducer = (run.network.link_index[name] for name in ("BOOSTER", "REDUCER"))
    assert run.setting_of(booster) == pytest.approx([0.9, 0.9])
    assert run.setting_of(reducer) == pytest.approx([25, 25])
    assert list(run.state[:, reducer]) == [State.CLOSED, State.ACTIVE]
    assert run.pressure_m[:, -1] == pytest.approx([np.nan, 25], nan_ok=True)


def test_a_well_that_gives_more_than_its_street_takes_supplies_it(tool, write):
    """Its surplus of 0.9 L/s goes to A, while a second street is shut."""
    well = "[JUNCTIONS]\nWELL 10 -1\nW1 10 0.1\n[PIPES]\nW WELL W1 20 100 120\nOUT W1 A 20 100 120 0 CV\n[OPTIONS]"
    model = write(changed(CASES / "street_shut.inp", "[OPTIONS]", well))
    result = tool("simulate", model, "--close", "GATE", *DDA)
    assert result.summary["baseline"]["nodes_cut_off"] == 3
    assert result.at("links", "MAIN", "flow_lps") == pytest.approx([0.1], abs=0.002)


def test_a_valve_is_placed_beside_a_shut_street(tool):
    """A needs 20 of its 50 m, and leaks in proportion to its pressure to the power of 1.18."""
    result = tool("optimize-prv", CASES / "street_shut.inp", *LEAKAGE, "--close", "GATE", *DDA, "--valves", 1)
    assert result.summary["design"]["nodes_cut_off"] == 3
    assert result.saved_percent == pytest.approx(100 * (1 - (20 / 50) ** 1.18), abs=0.2)
