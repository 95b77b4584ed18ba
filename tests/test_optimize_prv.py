"""The designs that optimize-prv finds. Its tables are checked column by column in figures/."""

import pytest
import wntr

from tests import plain_epanet
from tests.conftest import CASES, LEAKY, SAMPLES, changed
from tests.plain_epanet import installed

JOWITT = (SAMPLES / "jowitt_xu.inp", *LEAKY, "--min-pressure", 30)
MAINS = (SAMPLES / "parallel_mains.inp", *LEAKY)


def links(result):
    return {valve["link"] for valve in result.summary["valves"]}


def test_exhaustive_optima_of_jowitt_xu(tool):
    result = tool("optimize-prv", *JOWITT, "--cross-check")
    assert result.column("tradeoff", "saved_percent") == pytest.approx([0, 11.81, 14.70, 16.36], abs=0.05)
    assert result.column("tradeoff", "saved_m3_per_year")[3] == pytest.approx(365 * (2395.7 - 2003.8), rel=0.002)
    assert links(result) == {"1", "11", "29"}
    assert result.summary["valves"][-1]["action"] == "close"
    assert result.summary["cross_check"]["agrees"]
    result.replayed(30)
    assert wntr.network.WaterNetworkModel(str(result.design)).num_valves == 2


def test_the_papers_places(tool):
    result = tool("optimize-prv", *JOWITT, "--at", "11,21,29")
    assert result.leakage == pytest.approx(2059.8, abs=0.5)
    assert [valve["outlet_head_m"] for valve in result.summary["valves"]] == pytest.approx([48.1, 46.0, 40.0], abs=0.6)
    plain = result.replayed(30)
    first = result.summary["valves"][0]
    assert plain.pressure["PRVout_11"][0] == pytest.approx(first["setting_m"], abs=0.001)
    assert plain.flow["PRV_11"][0] * 1000 == pytest.approx(first["max_flow_lps"], abs=0.01)
    assert (first["from_node"], first["to_node"]) == ("13", "12")


def test_valves_that_only_work_together(tool):
    result = tool("optimize-prv", *MAINS, "--valves", 2)
    assert (links(result), result.saved_percent) == ({"F1", "F2"}, pytest.approx(58.15, abs=0.05))
    assert min(valve["setting_m"] for valve in result.summary["valves"]) > 0
    result.replayed(20)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("KL", ()),
        ("Net3", ()),
        ("Balerma", ()),
        ("exnet-3", ()),
        ("ky10", ("--long-run", 0)),  # it runs dry within days even without a design
        ("ky4", ()),
        ("L-TOWN", ("--duration", 24, "--valves", 1)),
    ],
)
def test_real_networks_get_a_design_that_plain_epanet_confirms(tool, name, options):
    common = (installed(name), "--leak-coefficient", 2e-9, "--limits-at", "all", *options)
    result = tool("optimize-prv", *common, "--cross-check")
    assert result.saved_percent >= (18.6 if name == "KL" else 0.5)
    assert result.summary["cross_check"]["agrees"]
    after, before = result.replayed(), plain_epanet.solve(tool("optimize-prv", *common, "--valves", 0).design)
    for node in before.junctions:
        assert after.pressure[node].min() >= min(20, before.pressure[node].min()) - 0.02
    assert wntr.network.WaterNetworkModel(str(result.design)).num_junctions == len(after.junctions)


def test_storage_is_not_drained_in_the_files_own_day_where_the_long_run_is_skipped(tool):
    common = (installed("Net1"), *LEAKY, "--long-run", 0)
    before = plain_epanet.solve(tool("optimize-prv", *common, "--valves", 0).design)
    held, free = (
        tool("optimize-prv", *common, "--at", "111,112", "--tank-tolerance", share) for share in ("5%", "100%")
    )
    allowed = before.head["2"][-1] - 0.05 * 50 * 0.3048
    assert held.replayed(20).head["2"][-1] >= allowed - 0.005 > free.replayed(20).head["2"][-1]
    assert 0 < held.saved_percent < free.saved_percent


@pytest.mark.parametrize("case", ["prv", "prv_ctl", "prv_rule", "prv_press", "prv_status_open", "prv_clock"])
def test_an_existing_valve_is_freed_from_its_controls(tool, write, case):
    """20 m at J3, plus 1.06 m of Hazen-Williams loss in P2. A night setting of 20 m would lower J3's floor."""
    text = (CASES / f"{case}.inp").read_text().replace("V 20 AT CLOCKTIME", "V 25 AT CLOCKTIME")
    result = tool("optimize-prv", write(text), "--at", "V")
    assert result.summary["valves"][0]["setting_m"] == pytest.approx(21.06, abs=0.01)
    assert result.replayed().pressure["J3"] == pytest.approx(20, abs=0.01)


def test_a_rule_keeps_its_other_actions(tool, write):
    text = changed(
        CASES / "prv_rule.inp",
        "IS 45",
        "IS 45\nAND PIPE P3 STATUS IS CLOSED",
        "[VALVES]",
        "P3 R J1 1000 200 100\n[VALVES]",
    )
    plain = tool("optimize-prv", write(text), "--retune", "--valves", 0).replayed(20)
    assert plain.flow["P3"][-1] == 0
    assert plain.highest(["J3"]) == pytest.approx(20, abs=0.01)


def test_no_valve_is_recommended_when_none_helps(tool):
    result = tool(
        "optimize-prv",
        CASES / "prv.inp",
        "--min-pressure",
        28.94,
        "--leak-coefficient",
        1e-8,
        "--candidates",
        CASES / "p2.csv",
    )
    assert (result.summary["valves"], result.saved_percent) == ([], pytest.approx(0, abs=1e-3))
    assert "No valve helps" in result.out


def test_tolerance_table(tool):
    result = tool("optimize-prv", *JOWITT, "--at", "11,21,29", "--tolerance", "0,1,2,5")
    assert result.column("tolerance", "min_pressure_m") == pytest.approx([30, 29, 28, 25], abs=0.01)
    saved, lost = result.column("tolerance", "saved_percent"), result.column("tolerance", "demand_lost_m3_per_day")
    assert saved == sorted(set(saved))
    assert lost[0] == pytest.approx(0, abs=0.1)
    assert 0 < lost[3] < 13392 * (1 - (25 / 30) ** 0.5)
    result.replayed(30)


@pytest.mark.parametrize("objective", ["mean-pressure", "excess", "squared-excess"])
def test_objectives(tool, objective):
    result = tool("optimize-prv", *MAINS, "--valves", 2, "--objective", objective)
    assert links(result) == {"F1", "F2"}
    assert result.replayed(20).lowest(["V1", "V2", "V3", "V4"]) == pytest.approx(20, abs=0.02)


def test_a_maximum_comes_before_the_objective(tool, write):
    limits = write("node,max\nS2,30\n", "limits.csv")
    result = tool("optimize-prv", *MAINS, "--valves", 2, "--limits", limits)
    assert result.replayed(20).highest(["S2"]) <= 30.02
    assert result.saved_percent < 50


def test_an_unreachable_maximum_gives_the_closest_design(tool):
    result = tool("optimize-prv", *MAINS, "--valves", 2, "--max-pressure", 30, code=3)
    assert not result.summary["feasible"]
    assert {each["node"] for each in result.summary["violations"]} == {"S1", "S2", "U1", "U2"}
    assert "above the maximum" in result.out


@pytest.mark.parametrize("extra", [("--leak-model", "pipe"), ("--demand-model", "dda")])
def test_other_models_replay(tool, extra):
    tool("optimize-prv", SAMPLES / "jowitt_xu_24h.inp", *JOWITT[1:], "--at", "1,11", *extra).replayed(30)


def test_leakage_is_not_counted_twice_on_a_design(tool):
    first = tool("optimize-prv", *MAINS, "--valves", 2)
    for options in (LEAKY, LEAKY[2:]):
        again = tool("simulate", first.design, *options).summary["baseline"]
        for key in ("leakage_m3_per_day", "mean_pressure_m", "min_pressure_m"):
            assert again[key] == pytest.approx(first.summary["design"][key], rel=1e-5)


def test_cavitation_warning(tool, write):
    result = tool("optimize-prv", write(changed(CASES / "prv.inp", "R 80", "R 150")), "--at", "V")
    assert "may cavitate (index 0.24)" in result.warnings  # (21.06 + 10.1) / (148.94 - 21.06)


def test_evolution_solves_the_same_problem(tool):
    options = (*JOWITT, "--valves", 1, "--method", "evolution", "--population", 30, "--generations", 40)
    first, second = tool("optimize-prv", *options), tool("optimize-prv", *options)
    assert first.saved_percent == pytest.approx(11.81, abs=0.3)
    assert first.summary == second.summary
    first.replayed(30)


def test_the_answer_does_not_depend_on_jobs(tool):
    one, two = (tool("optimize-prv", installed("KL"), "--valves", 2, "--jobs", jobs) for jobs in (1, 2))
    assert one.summary == two.summary


def test_a_time_limit_still_gives_a_valid_design(tool):
    result = tool("optimize-prv", *JOWITT, "--time-limit", 0.001)
    assert "time limit" in result.warnings
    result.replayed(30)
