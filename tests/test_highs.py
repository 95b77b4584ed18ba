"""HiGHS beside a program that uses it too, and when it refuses."""

import highspy
import numpy as np
import pytest

from pressure_tool.search.optimisers.linear_programme import Constraints, minimise
from tests.conftest import SAMPLES

TWO_LOOP = ("size-pipes", SAMPLES / "two_loop.inp", "--catalog", SAMPLES / "two_loop_prices.csv", "--min-pressure", 30)


@pytest.fixture
def callers_own_run():
    def call(threads):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    highspy.Highs.resetGlobalScheduler(True)
    yield call
    highspy.Highs.resetGlobalScheduler(True)


def least_x(coefficient):
    """With coefficient · x ≥ 6."""
    constraints = Constraints()
    constraints.add(np.array([[coefficient]]), np.array([6.0]))
    return minimise(np.ones(1), np.zeros(1), np.full(1, 10.0), constraints)


def test_two_loop_reaches_its_published_cost_after_a_run_on_other_threads(tool, callers_own_run):
    assert callers_own_run(threads=2) == highspy.HighsStatus.kOk
    assert tool(*TWO_LOOP, "--jobs", 1).summary["cost"] == 419_000


def test_the_caller_may_choose_its_threads_before_and_afterwards(callers_own_run):
    for threads in (2, 3):
        assert callers_own_run(threads) == highspy.HighsStatus.kOk
        assert least_x(2.0).x == pytest.approx([3])


@pytest.mark.parametrize(
    "call", ["setOptionValue", "addCols", "addRows", "changeColsBounds", "changeColsIntegrality", "run"]
)
def test_a_refusal_is_a_failed_run_and_no_poor_design(tool, monkeypatch, call):
    monkeypatch.setattr(highspy.Highs, call, lambda *_: highspy.HighsStatus.kError)
    assert "HiGHS" in tool(*TWO_LOOP, "--jobs", 1, code=1).err


def test_a_constraint_that_overflows_is_not_left_out():
    assert least_x(-np.inf) is None
    assert least_x(2.0).x == pytest.approx([3])
