"""A street that no water reaches is reported as cut off, and the rest of the town is solved as if it were not there."""

import pytest

from tests import plain_epanet
from tests.conftest import CASES
from tests.shut_streets import CAUSES, shut_street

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
    case = shut_street(seed, demand_model)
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


def test_a_valve_is_placed_beside_a_shut_street(tool):
    """A needs 20 of its 50 m, and leaks in proportion to its pressure to the power of 1.18."""
    result = tool("optimize-prv", CASES / "street_shut.inp", *LEAKAGE, "--close", "GATE", *DDA, "--valves", 1)
    assert result.summary["design"]["nodes_cut_off"] == 3
    assert result.saved_percent == pytest.approx(100 * (1 - (20 / 50) ** 1.18), abs=0.2)
