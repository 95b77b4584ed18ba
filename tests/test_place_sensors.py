"""place-sensors, judged by plain EPANET with fresh noise."""

from itertools import combinations

import numpy as np
import pytest

import pressure_tool
from tests.conftest import SAMPLES
from tests.logger_trials import falls_m, mean_miss_m

GRID = SAMPLES / "poulakis.inp"
TWO_ZONE = SAMPLES / "two_zone.inp"


def nodes(summary):
    return [sensor["node"] for sensor in summary["sensors"]]


@pytest.fixture(scope="module")
def five():
    return pressure_tool.place_sensors(GRID, sensors=5, leak_size="10lps", pressure_sigma="0.01m").summary


def test_the_stated_misses_are_those_of_plain_epanet(five):
    for count in (3, 4, 5):
        judged_m = mean_miss_m(GRID, nodes(five)[:count], 10, 0.01, draws=300)
        assert five["sensors"][count - 1]["miss_m"] == pytest.approx(judged_m, rel=0.08, abs=5)
    assert five["miss_before_m"] - sum(sensor["gain_m"] for sensor in five["sensors"]) == pytest.approx(
        five["miss_after_m"]
    )
    assert [sensor["rank"] for sensor in five["sensors"]] == [1, 2, 3, 4, 5]


def test_three_loggers_do_nearly_as_well_as_the_best_three_of_all():
    summary = pressure_tool.place_sensors(GRID, sensors=3, leak_size="10lps", pressure_sigma="0.01m").summary
    junctions, _ = falls_m(GRID, 10)
    rough = sorted(combinations(junctions, 3), key=lambda three: mean_miss_m(GRID, three, 10, 0.01, draws=8))
    best_m = min(mean_miss_m(GRID, three, 10, 0.01, draws=300, seed=2) for three in rough[:40])
    assert mean_miss_m(GRID, nodes(summary), 10, 0.01, draws=300, seed=2) < 1.1 * best_m


def test_loggers_in_place_count_and_are_not_bought_again(tool, write, five):
    existing = write("node\n" + "\n".join(nodes(five)[:3]), "existing.csv")
    options = ("--existing", existing, "--leak-size", "10lps", "--pressure-sigma", "0.01m")
    result = tool("place-sensors", GRID, "--sensors", 2, *options)
    assert not set(nodes(result.summary)) & set(nodes(five)[:3])
    assert result.summary["miss_before_m"] == pytest.approx(five["sensors"][2]["miss_m"], rel=0.08)
    assert result.summary["miss_after_m"] < 1.15 * five["miss_after_m"]
    assert [row["node"] for row in result.table("sensors")] == nodes(result.summary)
    assert tool("place-sensors", GRID, "--sensors", 0, *options).summary["sensors"] == []


def test_a_flow_meter_in_place_is_told_from_a_logger_by_its_kind(tool, write):
    existing = write("id,kind\n12,pressure\n12,flow\n20,\n", "existing.csv")
    summary = tool("place-sensors", GRID, "--sensors", 1, "--existing", existing).summary
    assert [(each["id"], each["kind"]) for each in summary["existing"]] == [
        ("12", "pressure"),
        ("12", "flow"),
        ("20", "pressure"),
    ]


def test_only_candidates_are_chosen_and_a_zone_without_one_stays_blind(tool, write):
    result = tool("place-sensors", TWO_ZONE, "--sensors", 3, "--candidates", write("H3\nH9\nH14\nH19\n", "few.csv"))
    assert len(set(nodes(result.summary)) & {"H3", "H9", "H14", "H19"}) == 3
    lower = [row for row in result.table("coverage") if row["node"].startswith("L")]
    assert len(lower) == 20 and all(row["blind"].lower() == "true" for row in lower)
    assert np.isfinite(result.summary["miss_after_m"])


def test_each_zone_gets_loggers():
    chosen = nodes(pressure_tool.place_sensors(TWO_ZONE, sensors=6).summary)
    assert {node[0] for node in chosen} == {"H", "L"}


def test_a_time_limit_still_gives_as_many_loggers(tool):
    summary = tool("place-sensors", GRID, "--sensors", 6, "--time-limit", 0.001).summary
    assert len(set(nodes(summary))) == 6 and not summary["search_complete"]


@pytest.mark.parametrize(
    ("options", "listed", "words"),
    [
        (("--sensors", 31), None, "31 is more than the candidates: the network has 30 junctions"),
        (("--sensors", 3, "--candidates"), "4\n5\n5\n", "has 2 junctions"),
        (("--sensors", 30, "--existing"), "4\n", "has 29 junctions"),
        (("--sensors", 1, "--existing"), "node\n4\nJ99\n", "line 3"),
        (("--sensors", 1, "--leak-size", 0), None, "--leak-size"),
        (("--sensors", 0), None, "nothing to judge"),
        ((), None, "--sensors: it is missing"),
    ],
)
def test_what_cannot_be_placed_is_refused(tool, write, options, listed, words):
    file = [write(listed, "listed.csv")] if listed else []
    assert words in tool("place-sensors", GRID, *options, *file, code=2).err


def test_a_column_of_nodes_counts_before_one_of_loggers(tool, write):
    existing = write("Logger;Node;Note\nPL-1;12;school\nPL-2;20;\n", "existing.csv")
    summary = tool("place-sensors", GRID, "--sensors", 0, "--existing", existing).summary
    assert [each["id"] for each in summary["existing"]] == ["12", "20"]


def test_a_logger_that_gains_nothing_is_not_recommended(tool):
    assert (
        "would hardly help" in tool("place-sensors", GRID, "--sensors", 2, "--leak-size", "0.001lps").summary["answer"]
    )


def test_junctions_without_pressure_are_named(tool):
    result = tool("place-sensors", TWO_ZONE, "--sensors", 2, "--close", "LOWER")
    assert "20 junctions without pressure" in result.warnings and len(result.table("coverage")) == 20
