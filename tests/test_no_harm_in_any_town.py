"""Seeded towns with pumps, tanks, exports and parallel PRVs: no study's design harms one. TOWNS=200 tries more."""

import os

import pytest

from tests.conftest import SAMPLES
from tests.judged import judged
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
