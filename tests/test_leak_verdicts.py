"""That locate-leaks invents nothing, on seeded readings from plain EPANET. validation/leak_verdicts.py draws more."""

import pytest
from scipy.stats import chi2

from tests.leak_draws import draw, located, surveys

NIGHT = surveys()["town, a night"]
SEEDS = range(8)  # every other one has a leak


@pytest.mark.parametrize("name", ["town, one night reading", "town, a night", "town, a day with --onset"])
def test_sound_readings_give_the_leaks_that_there_are(tmp_path, name):
    for seed in SEEDS:
        drawn = draw(surveys()[name], seed)
        summary = located(surveys()[name], drawn.readings, tmp_path)
        assert len(summary["leaks"]) == (drawn.leak is not None), seed
        assert (summary["worst_sensor"], summary["sensor_left_out"]) == (None, False), seed

        most_misfit = chi2.isf(0.001, summary["degrees_of_freedom"])
        assert summary["most_misfit"] == pytest.approx(most_misfit)
        assert all(each["misfit"] <= most_misfit for each in summary["alternatives"]), seed
        assert ("also fit" in summary["answer"]) == (len(summary["alternatives"]) > 1), seed


FAULT_LIKE_A_LEAK = 5  # the seed at which an inlet's meter reads a little high


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed != FAULT_LIKE_A_LEAK])
def test_a_faulty_sensor_is_named_and_taken_for_no_leak(tmp_path, seed):
    drawn = draw(NIGHT, seed, is_faulty=True)
    summary = located(NIGHT, drawn.readings, tmp_path)
    assert (summary["worst_sensor"], summary["sensor_left_out"]) == (drawn.faulty, True)
    assert summary["answer"].startswith(f"Sensor {drawn.faulty} disagrees with the rest")
    assert len(summary["leaks"]) == (drawn.leak is not None)
    if drawn.leak:
        assert drawn.leak in {leak["node"] for each in summary["alternatives"] for leak in each["leaks"]}


def test_a_fault_that_a_further_leak_explains_as_well_is_named_beside_it(tmp_path):
    drawn = draw(NIGHT, FAULT_LIKE_A_LEAK, is_faulty=True)
    summary = located(NIGHT, drawn.readings, tmp_path)
    assert (summary["worst_sensor"], summary["sensor_left_out"]) == (drawn.faulty, False)
    assert summary["answer"].endswith(f"sensor {drawn.faulty} would explain the readings too, with fewer leaks.")


@pytest.mark.parametrize("seed", SEEDS)
def test_readings_that_are_all_noisier_than_stated_blame_no_one_sensor(tmp_path, seed):
    drawn = draw(NIGHT, seed)
    overstated = drawn.readings.replace(",0.01,m", ",0.002,m").replace(",0.1,L/s", ",0.02,L/s")
    summary = located(NIGHT, overstated, tmp_path)
    assert (summary["fits"], summary["sensor_left_out"], summary["alternatives_fit"]) == (False, False, False)
    assert summary["answer"].startswith("No leaks explain the readings within their noise")
    assert "also fit" not in summary["answer"]
    assert len(summary["leaks"]) <= (drawn.leak is not None)
