"""The zones, the price in safety and the ceiling, against plain EPANET and hand calculation."""

import math

import networkx
import numpy as np
import pytest

from pressure_tool.hydraulics.water_age import water_age
from pressure_tool.network import graph
from pressure_tool.network.reader import read_network
from tests import plain_epanet
from tests.conftest import CASES, SAMPLES, changed
from tests.fed_towns import fed_town
from tests.networks import inp_text

GRID = (SAMPLES / "two_level_grid.inp", "--leak-coefficient", 5e-9)


def streets(rows):
    """Half of the 250 m of each street at a junction of the grid, and of the feed's 300 m."""
    return {
        f"N{row}_{column}": 125 * (4 - (row in (0, 7)) - (column in (0, 5))) + 150 * ((row, column) == (0, 2))
        for row in rows
        for column in range(6)
    }


def test_each_zone_is_as_plain_epanet_has_it(tool):
    result = tool("optimize-prv", *GRID, "--at", "V1_2", "--closures", 5)
    before = plain_epanet.solve(tool("optimize-prv", *GRID, "--valves", 0).design)
    after = result.replayed(20)
    zones = result.summary["zones"]
    assert [(zone["inlets"], zone["feeds"], zone["feeds_before"]) for zone in zones] == [("V1_2", 1, 6), ("FEED", 1, 1)]
    assert [row["zone"] for row in result.table("zones")] == ["Z1", "Z2"]

    for zone, length_m in zip(zones, (streets(range(2, 8)), streets(range(2))), strict=True):
        assert (zone["junctions"], zone["closures"], zone["mains_m"]) == (len(length_m), 5, sum(length_m.values()))
        assert {row["node"] for row in result.table("zone_junctions") if row["zone"] == zone["zone"]} == set(length_m)
        night = sum(before.demand.values()).argmin()
        for side, plain in (("before", before), ("after", after)):
            mean_m = np.average([plain.pressure[node] for node in length_m], axis=0, weights=list(length_m.values()))
            leakage = 86400 * plain.weight @ sum(plain.leak[node] for node in length_m)
            assert zone[f"mean_pressure_{side}_m"] == pytest.approx(plain.weight @ mean_m, abs=0.005)
            assert zone[f"night_pressure_{side}_m"] == pytest.approx(mean_m[night], abs=0.005)
            assert zone[f"leakage_{side}_m3_per_day"] == pytest.approx(leakage, rel=1e-3)
        assert after.lowest([zone["critical_node"]]) == pytest.approx(after.lowest(length_m), abs=0.002)
        assert zone["min_pressure_m"] == pytest.approx(after.lowest(length_m), abs=0.005)

    saved = before.leakage_m3_per_day - after.leakage_m3_per_day
    assert sum(zone["saved_m3_per_day"] for zone in zones) == pytest.approx(saved, rel=1e-3)
    assert result.summary["zone_safety"]["single_feed_zones"] == ["Z1"]


def test_a_closure_has_the_heads_on_its_two_sides(tool):
    result = tool("optimize-prv", *GRID, "--at", "V1_2", "--closures", 5)
    plain = result.replayed()
    row = next(valve for valve in result.summary["valves"] if valve["link"] == "V1_0")
    drop_m = plain.head["N1_0"] - plain.head["N2_0"]
    assert (row["from_node"], row["to_node"], row["size_mm"], row["max_flow_lps"]) == ("N1_0", "N2_0", 150, 0)
    assert (row["min_head_drop_m"], row["max_head_drop_m"]) == pytest.approx((drop_m.min(), drop_m.max()), abs=0.005)
    assert row["setting_m"] == pytest.approx(plain.lowest(["N2_0"]), abs=0.005)


def test_a_junction_left_with_one_pipe_is_a_new_dead_end(tool, write):
    """The low ground hangs on both ends of a street, and the valve's own end is no dead end."""
    junctions = [("H", 60, 1), ("A", 10, 1), ("B", 10, 1), ("C", 10, 1), ("SPUR", 10, 1)]
    ends = [("R", "H"), ("H", "A"), ("A", "B"), ("B", "C"), ("C", "H"), ("B", "SPUR")]
    model = write(inp_text(junctions, [("R", 82)], [(*pair, 300, 200) for pair in ends]))
    result = tool("optimize-prv", model, *GRID[1:], "--at", "P1", "--closures", 1)
    assert result.summary["zone_safety"]["new_dead_ends"] == ["C"]
    assert "1 new dead end (C)" in result.out


def test_the_age_before_and_after_is_that_of_epanets_own_program(tool):
    result = tool("optimize-prv", *GRID, "--at", "V1_2", "--closures", 5)
    designs = {"before": tool("optimize-prv", *GRID, "--valves", 0).design, "after": result.design}
    for side, design in designs.items():
        ages_h = {node: age for node, age in plain_epanet.highest_ages_h(design, 6).items() if node.startswith("N")}
        reported = result.summary["zone_safety"][f"water_age_{side}"]
        assert reported["max_h"] == pytest.approx(max(ages_h.values()), rel=0.02)
        assert ages_h[reported["oldest_node"]] == pytest.approx(max(ages_h.values()), rel=0.02)
        assert reported["settled"]


def test_the_age_in_a_street_is_its_volume_over_its_flow(write):
    """The file's own quality analysis, of a chemical, must not count as an age."""
    chlorine = "QUALITY CHLORINE mg/L\n[QUALITY]\nR 50\nA 50"
    pipes = [("R", "A", 1000, 200), ("A", "B", 500, 100), ("B", "EMPTY", 100, 100)]
    model = write(inp_text([("A", 0, 3), ("B", 0, 1), ("EMPTY", 0, 0)], [("R", 50)], pipes, chlorine))
    network = read_network(model, None)[0]
    age = water_age(network, network.has_demand, most_days=28)

    to_a_h = 1000 * math.pi * 0.1**2 / 0.004 / 3600
    to_b_h = to_a_h + 500 * math.pi * 0.05**2 / 0.001 / 3600
    assert age.highest_h == pytest.approx([to_a_h, to_b_h, 0], rel=0.01)
    assert age.mean_h == pytest.approx((3 * to_a_h + to_b_h) / 4, rel=0.01)
    assert age.is_settled


def test_an_age_that_is_still_rising_says_so(write):
    model = write(inp_text([("A", 0, 0.001)], [("R", 50)], [("R", "A", 1000, 300)]))
    age = water_age(read_network(model, None)[0], np.array([True]), most_days=3)
    assert (age.days, age.is_settled, age.highest_h[0]) == (3, False, pytest.approx(72, abs=1))


@pytest.mark.parametrize("leak_model", ["node", "pipe"])
def test_the_ceiling_has_every_junction_at_its_floor(tool, leak_model):
    """The 750 m that the junctions serve leak at 20 m. In the pipe model, so does the half beside the reservoir."""
    result = tool("optimize-prv", CASES / "tiny_drop.inp", *GRID[1:], "--leak-model", leak_model, "--valves", 0)
    length_m = 750 if leak_model == "node" else 900
    least = 86400 * 5e-9 * length_m * 20**1.18
    ceiling = result.summary["ceiling"]
    assert ceiling["leakage_m3_per_day"] == pytest.approx(least)
    assert ceiling["saved_percent"] == pytest.approx(
        100 * (1 - least / result.summary["baseline"]["leakage_m3_per_day"])
    )
    assert "The ceiling" in result.out


def test_the_floor_of_the_ceiling_is_zero_without_limits_and_its_own_lowest_where_short(tool, write):
    model = write(changed(CASES / "tiny_drop.inp", "B 20 2", "B 20 0", "C 20 2", "C 30 2"))
    result = tool("optimize-prv", model, *GRID[1:], "--valves", 0)
    lowest_m = plain_epanet.solve(result.design).lowest(["C"])
    least = 86400 * 5e-9 * (300 * 20**1.18 + 150 * lowest_m**1.18)
    assert result.summary["ceiling"]["leakage_m3_per_day"] == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_links_on_loops_are_all_but_the_bridges(write, seed):
    network = read_network(write(fed_town(seed).text), None)[0]
    ends = np.minimum(np.column_stack([network.start, network.end]), network.junction_count).tolist()
    bridges = set(map(frozenset, networkx.bridges(networkx.MultiGraph(ends))))
    on_loops = graph.links_on_loops(network, np.ones(network.link_count, bool))
    assert on_loops.tolist() == [frozenset(pair) not in bridges for pair in ends]
