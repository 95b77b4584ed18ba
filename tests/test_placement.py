"""The search against brute force, in two steps: settings against a grid in plain EPANET, places against every set."""

import ctypes
from itertools import combinations

import numpy as np
import pytest

from pressure_tool.network.valves import site_on
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.placement import tune_plan, wide_open
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.scenario import prepare
from pressure_tool.studies.common.valves.problem import problem_for
from pressure_tool.studies.optimize_prv.options import OptimizePrvOptions
from tests import plain_epanet
from tests.conftest import LEAKY
from tests.networks import random_town


def best_of_every_set(path, count):
    options = OptimizePrvOptions(leak_coefficient=1e-8, limits_at="all")
    scenario = prepare(path, options, Listener())
    baseline, network = scenario.solve(), scenario.network
    problem = problem_for(scenario, options, scenario.model, baseline, None)
    sites = [
        site_on(network, link, 1 if flow >= 0 else -1, 20.0)
        for link, flow in enumerate(baseline.share @ baseline.flow)
        if network.is_pipe[link]
    ]
    solver = SearchSolver(scenario.model)
    designs = [
        tune_plan(solver, problem, wide_open(chosen), scenario.time_budget) for chosen in combinations(sites, count)
    ]
    return 100 * (1 - min(design.outcome.cost for design in designs if design and design.feasible))


@pytest.mark.parametrize(("seed", "mains", "count"), [(s, m, max(m, 2 + s % 2)) for s in (4, 6, 11) for m in (0, 2, 3)])
def test_no_set_of_places_beats_the_search(tool, write, seed, mains, count):
    path = write(random_town(seed, mains))
    result = tool("optimize-prv", path, *LEAKY, "--valves", count)
    assert result.saved_percent >= best_of_every_set(path, count) - 0.05
    result.replayed(min(20, result.summary["baseline"]["min_pressure_m"]))


def test_no_pair_of_places_beats_the_search_with_a_tank_and_a_pump(tool):
    path = plain_epanet.installed("Net1")
    assert tool("optimize-prv", path, *LEAKY, "--valves", 2).saved_percent >= best_of_every_set(path, 2) - 0.05


@pytest.mark.parametrize(("seed", "mains"), [(6, 0), (11, 2), (12, 2)])
def test_no_settings_on_a_grid_beat_the_tuning(tool, write, seed, mains):
    result = tool("optimize-prv", write(random_town(seed, mains)), *LEAKY, "--valves", 2)
    valves = result.summary["valves"]
    assert len(valves) == 2

    def leakage(offsets):
        def set_valves(call):
            for valve, offset in zip(valves, offsets, strict=True):
                index = ctypes.c_int()
                call("getlinkindex", valve["valve"].encode(), ctypes.byref(index))
                call("setlinkvalue", index, 5, ctypes.c_double(valve["setting_m"] + offset))

        plain = plain_epanet.solve(result.design, prepare=set_valves)
        return plain.leakage_m3_per_day if plain.lowest() >= 20 else np.inf

    offsets = [sign * size for size in (0.05, 0.2, 1, 3, 8, 20) for sign in (-1, 1)] + [0]
    best = min(leakage((first, second)) for first in offsets for second in offsets)
    assert result.leakage == pytest.approx(best, rel=5e-4)
