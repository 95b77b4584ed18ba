"""Fronts, knees and the order of importance, on points few enough to work out by hand."""

from itertools import permutations

import numpy as np
import pytest

from pressure_tool.search.optimisers.fronts import by_importance, front_of, knee


def itself(point):
    return point


def test_a_front_keeps_what_nothing_beats_in_both_values_whatever_the_order():
    # (2, 8) costs as much as (2, 6) for less, (3, 6) costs more for the same, and (5, 7) is worse in both.
    points = [(1, 9), (2, 6), (2, 8), (3, 6), (4, 1), (5, 7)]
    for shuffled in permutations(points):
        assert front_of(shuffled, itself) == [(1, 9), (2, 6), (4, 1)]


@pytest.mark.parametrize("seed", range(5))
def test_a_front_is_what_comparing_every_pair_leaves(seed):
    points = {tuple(pair) for pair in np.random.default_rng(seed).integers(-9, 9, (25, 2)).tolist()}
    unbeaten = [a for a in points if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in points)]
    assert front_of(points, itself) == sorted(unbeaten)


def test_a_front_returns_the_items_and_of_equal_ones_the_first():
    values = {"cheap": (1, 5), "twin": (1, 5), "dear": (2, 3)}
    assert front_of(["dear", "twin", "cheap"], values.get) == ["twin", "dear"]


@pytest.mark.parametrize(
    ("points", "front"),
    [
        # A quarter below 100 is 75, which 80 and 75 do not beat. A quarter below 74 is 55.5.
        ([(0, 100), (1, 80), (2, 75), (3, 74), (4, 56), (5, 55)], [(0, 100), (3, 74), (5, 55)]),
        # Energy counts as negative: a quarter more than 100 kWh is 125.
        ([(0, -100), (1, -125), (2, -126)], [(0, -100), (2, -126)]),
    ],
)
def test_a_least_gain_is_a_share_of_the_last_item_kept(points, front):
    assert front_of(points, itself, least_gain=0.25) == front


def test_the_knee_lies_farthest_below_the_line_between_the_ends():
    # The line is at 90, 70 and 40 over the middle three, which lie 20, 40 and 30 below it.
    assert knee([(0, 100), (1, 70), (3, 30), (6, 10), (10, 0)], itself) == (3, 30)


def test_the_knee_does_not_depend_on_units_or_origin():
    front = [(5000, -1.0), (6000, -1.3), (8000, -1.7), (11000, -1.9), (15000, -2.0)]
    assert knee(front, itself) == (8000, -1.7)


@pytest.mark.parametrize(
    "front",
    [
        [(3, 4)],
        [(0, 10), (10, 0)],
        [(0, 10), (8, 8), (10, 0)],
        [(0.1 * k, 0.3 * (7 - k)) for k in range(8)],  # straight, but for rounding
    ],
)
def test_without_a_bend_below_the_line_the_knee_is_the_first_item(front):
    assert knee(front, itself) == front[0]


def test_importance_goes_by_the_area_that_each_item_adds():
    a, b, c, d, e = front = [(1, -10), (2, -40), (5, -70), (9, -80), (10, -100)]
    # Width up to the next chosen item, times depth below the previous one or below zero:
    #   beside e:        a 9 × 10, b 8 × 40, c 5 × 70 = 350, d 1 × 80
    #   beside c, e:     a 4 × 10, b 3 × 40 = 120, d 1 × 10
    #   beside b, c, e:  a 1 × 10, d 1 × 10, and a tie goes to the cheaper
    assert by_importance(front, itself) == [e, c, b, a, d]


def test_importance_of_positive_values_is_measured_from_the_top_of_the_front():
    a, b, c, d = front = [(0, 100), (1, 90), (8, 20), (10, 10)]
    # Beside d: a 10 × 0, b 9 × 10, c 2 × 80 = 160. Then b 7 × 10, and a last.
    assert by_importance(front, itself) == [d, c, b, a]


def test_importance_counts_only_what_the_chosen_neighbours_leave():
    a, b, c, d = front = [(0, -60), (1, -62), (8, -90), (20, -100)]
    # Beside d: a 20 × 60 = 1200, b 19 × 62 = 1178, c 12 × 90 = 1080. With a chosen: b 19 × 2, c 12 × 30.
    assert by_importance(front, itself) == [d, a, c, b]


def test_fronts_of_nothing_and_of_one():
    assert front_of([], itself) == []
    assert by_importance([], itself) == []
    assert by_importance([(1, 2)], itself) == [(1, 2)]
