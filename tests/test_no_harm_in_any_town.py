"""Seeded towns with pumps, tanks, exports and parallel PRVs: no study's design harms one. TOWNS=200 tries more."""

import os

import pytest

from tests.conftest import SAMPLES
from tests.judged import judged
from tests.long_replay import replay
from tests.pumped_towns import KINDS, pumped_town

TOWNS = int(os.environ.get("TOWNS", len(KINDS)))
CONTROLS = ("time", "flow", "node", "fixed")


@pytest.fixture(params=range(TOWNS))
def seed(request):
    return request.param


@pytest.fixture
def town(write, seed):
    return write(pumped_town(seed).text)


@pytest.fixture
def common(seed):
    """Without tanks there is no long run, so the run itself must reach the patterns' peak."""
    town = pumped_town(seed)
    hours = 168 if "weekly" in town.features else 24
    duration = () if "[TANKS]" in town.text else ("--duration", hours)
    return ("--leak-coefficient", "5e-9", *duration)


def test_valves_and_then_their_controllers(tool, town, common, seed):
    valves = judged(tool, "optimize-prv", town, "--valves", 2, "--retune", common=common)
    valves.assert_harmless()
    assert valves.verdict.saved_percent >= 0
    if valves.links:
        hours = max(valves.summary["options"]["duration_h"], 24)
        options = ("--control", CONTROLS[seed % len(CONTROLS)], "--interval", 4)
        judged(tool, "rule-curve", valves.result.design, *options, common=("--duration", hours)).assert_harmless()


def test_turbines(tool, town, common):
    judged(tool, "site-pat", town, "--turbines", 1, "--valves", 0, common=common).assert_harmless()


def test_pipes(tool, town, common, seed):
    aim = ("--renew", "--objective", "leakage") if seed % 2 else ()
    judged(tool, "size-pipes", town, "--catalog", SAMPLES / "pipe_prices.csv", *aim, common=common).assert_harmless()


def test_a_plan_for_an_outage(tool, town):
    """For the day that it lasts, it takes nothing from those whom the outage spares."""
    common = ("--leak-coefficient", "5e-9", "--duration", 24, "--max-pressure", 200, "--no-html")
    plan = tool("emergency-connect", town, *common, "--outage", "MAIN1", "--ties", 1, "--max-length", 900, code=(0, 3))
    no_design = ("optimize-prv", town, *common, "--valves", 0, "--long-run", 0)
    files = (tool(*no_design).design, tool(*no_design, "--close", "MAIN1", code=(0, 3)).design, plan.design)
    normal, unaided, planned = (replay(path, days=1, settled_days=1) for path in files)

    for name, before in unaided.junctions.items():
        if before.has_demand and before.lowest_m >= 20 and not before.is_ever_cut_off:
            after = planned.junctions[name]
            assert after.lowest_m >= 19.98 and not after.is_ever_cut_off, name
    for name, before in unaided.tanks.items():
        assert before.empties or not planned.tanks[name].empties, name
    for name, before in unaided.exports_m3_per_day.items():
        assert planned.exports_m3_per_day[name] >= 0.949 * min(before, normal.exports_m3_per_day[name]) - 0.1, name
