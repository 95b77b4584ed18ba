"""The search against brute force in plain EPANET: every set of pipes, with settings on a grid (see valve_grid.py)."""

import ctypes

import numpy as np
import pytest

from tests import plain_epanet
from tests.conftest import CASES, LEAKY
from tests.fed_towns import fed_town
from tests.networks import inp_text, random_town
from tests.valve_grid import MINIMUM_M, Town, best_of_every_set

# In percent of the leakage before.
SEARCH_MAY_MISS = 0.05  # it leaves out a valve that gains less than 0.03 %, and keeps 1 mm inside each limit
GRID_MAY_MISS = 0.1


class BeatenByTheGridError(AssertionError):
    pass


@pytest.fixture
def compare(tool, write, tmp_path):
    """Checks that the search does as well as the grid, and that the grid is fine enough to come close.

    The grid judges tanks in the file's own period, so the long run is skipped. See test_harmless_designs.py for that.
    """

    def call(text, count, pipes=None, may_miss=SEARCH_MAY_MISS):
        candidates = ["--candidates", write("\n".join(["link", *pipes]), "pipes.csv")] if pipes else []
        result = tool("optimize-prv", write(text), *LEAKY, "--valves", count, "--long-run", 0, *candidates)
        town = Town(text, tmp_path)
        before = town.before.leakage_m3_per_day
        assert result.summary["baseline"]["leakage_m3_per_day"] == pytest.approx(before, rel=1e-4)

        searched = result.replayed(min(MINIMUM_M, town.before.lowest())).leakage_m3_per_day
        best = best_of_every_set(town, count, pipes)
        lead_percent = 100 * (best.leakage_m3_per_day - searched) / before
        verdict = f"The search leaves {searched:.2f} m³/day, and the grid {best}."
        if lead_percent < -may_miss:
            raise BeatenByTheGridError(verdict)
        assert lead_percent < GRID_MAY_MISS, verdict

    return call


def hillside_town(seed, size=60, loops=10):
    """Too many pipes for the search to tune a valve on each, so that it must rank them."""
    random = np.random.default_rng(seed)
    junctions = [(f"J{k}", 50 - 0.6 * k + random.uniform(-8, 8), random.uniform(0.2, 1)) for k in range(size)]
    ends = [(random.integers(max(0, k - 8), k), k) for k in range(1, size)]
    ends += [(k, k + random.integers(1, 8)) for k in random.integers(0, size - 8, loops)]
    pipes = [(f"J{a}", f"J{b}", random.uniform(200, 800), random.choice((150, 200, 250))) for a, b in ends]
    return inp_text(junctions, [("R", 82)], [("R", "J0", 200, 400), *pipes])


def net1():
    return plain_epanet.installed("Net1").read_text()


@pytest.mark.parametrize(("seed", "count"), [(4, 2), (6, 2), (11, 3)])
def test_no_set_of_pipes_beats_the_search_in_a_looped_town(compare, seed, count):
    compare(random_town(seed), count)


@pytest.mark.parametrize(("seed", "mains"), [(4, 2), (6, 2), (11, 2), (4, 3), (11, 3)])
def test_no_set_of_pipes_beats_the_search_with_a_district_on_several_mains(compare, seed, mains):
    compare(random_town(seed, mains), count=mains)


@pytest.mark.parametrize("seed", [0, 2, 4, 6, 8, 10, 12, 14, 76, 108, 172, 49, 85])
def test_no_set_of_pipes_beats_the_search_in_a_town_with_several_feeds(compare, seed):
    """Some of the towns of validation/placement.py: each kind, and those that are hardest for a descent."""
    town = fed_town(seed)
    compare(town.text, town.feeds)


@pytest.mark.parametrize("seed", [236, 248])
def test_two_valves_that_undo_each_others_mending_end_close_to_the_grid(compare, seed):
    """The best settings lie where one of them opens fully at the peak."""
    compare(fed_town(seed).text, count=2, may_miss=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_the_ranking_of_candidates_finds_the_best_of_seventy_pipes(compare, seed):
    compare(hillside_town(seed), count=1)


@pytest.mark.parametrize(("count", "pipes"), [(1, None), (2, ["12", "111", "113", "121", "122"])])
def test_no_set_of_pipes_beats_the_search_with_a_tank_and_a_pump(compare, count, pipes):
    compare(net1(), count, pipes)


@pytest.mark.xfail(
    strict=True,
    raises=BeatenByTheGridError,
    reason="The search saves 6.6 %, and valves on 21 and 111, or on 111 and 112, save over 13 %. With less leakage the "
    "tank fills sooner, stops the pump and ends the day too low. The tuner takes switching times as fixed, so it steps "
    "past that limit and cannot find its way back.",
)
def test_no_pair_of_pipes_beats_the_search_where_the_valves_shift_the_pumps_stop(compare):
    compare(net1(), count=2)


@pytest.mark.xfail(
    strict=True,
    raises=BeatenByTheGridError,
    reason="The search saves 0.6 %, and a valve on INLET saves 12.7 %. The tuner's step just empties the tank. An empty "
    "tank is short by the same few centimetres however low the setting is, so the way back looks like no gain.",
)
def test_no_pipe_beats_the_search_where_the_best_valve_nearly_empties_a_tank(compare):
    compare((CASES / "valley_tank.inp").read_text(), count=1)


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
