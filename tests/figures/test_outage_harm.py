"""What a plan for an outage may not do to those whom the outage spares, by hand on made-up runs."""

from dataclasses import replace

import numpy as np
import pytest

from pressure_tool.studies.emergency_connect.search.outage import Outage
from tests.figures.made_up_runs import BEFORE_M, DRY, LIMITS, made_up, with_pressure

UP_TO_60_M = replace(LIMITS, max_m=np.full(3, 60.0))
USUAL_LEVELS_M = (4, 3, 5)  # of a tank that holds between 1 and 6 m


def harm_m(planned, normal=None, unaided=None):
    normal = normal or made_up(BEFORE_M, USUAL_LEVELS_M)
    outage = Outage(
        network=normal.network,
        limits=UP_TO_60_M,
        normal=normal,
        unaided=unaided or normal,
        tank_tolerance=0.1,
        export_tolerance=0.05,
    )
    return outage.service(planned).harm_m


def with_b_at(pressure_m):
    return made_up(with_pressure(BEFORE_M, 1, "B", pressure_m), USUAL_LEVELS_M)


@pytest.mark.parametrize(
    ("normal_m", "planned_m", "expected_m"),
    [
        (36, 20, 0),
        (36, 18, 2),
        (36, 61, 1),
        # A junction that is outside the limits anyway may move half a metre further.
        (15, 14.5, 0),
        (15, 14, 0.5),
        (70, 70.5, 0),
        (70, 72, 1.5),
        (59.998, 60.3, 0.3),
    ],
)
def test_a_spared_junction(normal_m, planned_m, expected_m):
    assert harm_m(with_b_at(planned_m), normal=with_b_at(normal_m)) == pytest.approx(expected_m)


def test_cutting_off_a_spared_junction_is_worse_than_any_pressure():
    assert harm_m(with_b_at(DRY)) > harm_m(with_b_at(-100)) == 120


def test_a_junction_that_the_outage_harms_has_no_floor():
    assert harm_m(with_b_at(2), unaided=with_b_at(10)) == 0


@pytest.mark.parametrize(
    ("levels_m", "expected_m"),
    [
        ((4, 1.05, 2.5), 0),
        ((4, 1, 5), 0.05),  # it keeps a hundredth of its range
        ((4, 3, 2.2), 0.3),  # and ends no more than a tenth of its range under its usual lowest, 3 m
    ],
)
def test_a_spared_tank(levels_m, expected_m):
    assert harm_m(made_up(BEFORE_M, levels_m)) == pytest.approx(expected_m)


@pytest.mark.parametrize("unaided_levels_m", [(4, 1, 5), (4, 3, 2)])
def test_a_tank_that_the_outage_drains_is_there_to_be_used(unaided_levels_m):
    assert harm_m(made_up(BEFORE_M, (4, 1, 1)), unaided=made_up(BEFORE_M, unaided_levels_m)) == 0
