"""A pump as a turbine, by hand and by brute force from the curves of Derakhshan and Nourbakhsh (2008):

H / H_best = 1.0283 x² − 0.5468 x + 0.5314
P / P_best = −0.3092 x³ + 2.1472 x² − 0.8865 x + 0.0452
"""

import numpy as np
import pytest

from pressure_tool.hydraulics.turbines import Catalogue, Machine, relative_head, relative_power

LARGE = Machine("large", flow=0.04, head_m=30, efficiency=0.8, speed_rpm=1500, cost=0)
SMALL = Machine("small", flow=0.02, head_m=12, efficiency=0.7, speed_rpm=1500, cost=0)
LARGE_KW = 9.4176  # 9.81 × 0.04 × 30 × 0.8
FIXED, VARIABLE = (1.0, 1.0), (0.5, 1.2)


def operate(speeds, flow, drop_m, generator=1.0):
    """Flow, head, speed and power of the large machine."""
    operation = Catalogue([SMALL, LARGE], speeds, generator).operate(1, np.array([flow]), np.array([drop_m]))
    return [float(values[0]) for values in operation]


@pytest.mark.parametrize(
    ("x", "head", "power"),
    [
        (0.5, 0.257075 - 0.2734 + 0.5314, -0.03865 + 0.5368 - 0.44325 + 0.0452),
        (1.0, 1.0129, 0.9967),
        (1.5, 2.313675 - 0.8202 + 0.5314, -1.04355 + 4.8312 - 1.32975 + 0.0452),
    ],
)
def test_the_curves(x, head, power):
    assert relative_head(np.array(x)) == pytest.approx(head, abs=1e-12)
    assert relative_power(np.array(x)) == pytest.approx(power, abs=1e-12)


def test_the_best_points_power():
    assert LARGE.power_kw == pytest.approx(LARGE_KW)


@pytest.mark.parametrize(
    ("speeds", "flow", "drop_m", "expected"),
    [
        (FIXED, 0.04, 90, [0.04, 30 * 1.0129, 1, LARGE_KW * 0.9967]),  # the series valve burns the spare head
        (FIXED, 0.09, 30 * 1.0129, [0.04, 30 * 1.0129, 1, LARGE_KW * 0.9967]),  # the bypass takes the spare flow
        (FIXED, 0.09, 90, [0.06, 30 * 2.024875, 1, LARGE_KW * 2.5031]),  # no further than x = 1.5
        (FIXED, 0.02, 90, [0.02, 30 * 0.515075, 1, LARGE_KW * 0.1001]),  # just at x = 0.5
        ((0.8, 0.8), 0.032, 90, [0.032, 30 * 0.64 * 1.0129, 0.8, LARGE_KW * 0.512 * 0.9967]),  # the affinity laws
        (VARIABLE, 0.2, 200, [0.072, 30 * 1.44 * 2.024875, 1.2, LARGE_KW * 1.728 * 2.5031]),  # at its highest speed
        (VARIABLE, 0.032, 30 * 0.64 * 1.0129, [0.032, 30 * 0.64 * 1.0129, 0.8, LARGE_KW * 0.512 * 0.9967]),
    ],
)
def test_operating_points_by_hand(speeds, flow, drop_m, expected):
    assert operate(speeds, flow, drop_m) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("speeds", "flow", "drop_m"),
    [
        (FIXED, 0.01999, 90),
        (FIXED, 0.04, 15.44),  # x = 0.5 needs 15.452 m
        (VARIABLE, 0.00999, 90),
        (VARIABLE, 0.04, 3.86),  # and a quarter of that at half speed
        (VARIABLE, 0.0, 0.0),
        (VARIABLE, -0.04, 30),
        (VARIABLE, 0.04, -30),
        (VARIABLE, 0.04, np.nan),
    ],
)
def test_it_rests_without_enough_flow_or_head(speeds, flow, drop_m):
    assert operate(speeds, flow, drop_m) == [0, 0, 0, 0]


def test_the_generator_takes_its_share_of_the_power_only():
    assert operate(FIXED, 0.04, 90, generator=0.9) == pytest.approx([0.04, 30.387, 1, 0.9 * LARGE_KW * 0.9967])


@pytest.mark.parametrize("speeds", [FIXED, VARIABLE, (0.9, 1.1)])
def test_no_point_of_a_fine_grid_gives_more(speeds):
    random = np.random.default_rng(0)
    flows, drops_m = random.uniform(0.005, 0.08, 60), random.uniform(2, 90, 60)
    found = Catalogue([SMALL, LARGE], speeds, 1.0).operate(slice(None), flows, drops_m)
    assert found.power_kw.shape == (60, 2)

    speed, x = np.meshgrid(np.unique(np.linspace(*speeds, 200)), np.linspace(0.5, 1.5, 400))
    for model, machine in enumerate([SMALL, LARGE]):
        flow = machine.flow * speed * x
        head_m = machine.head_m * speed**2 * (1.0283 * x**2 - 0.5468 * x + 0.5314)
        best_kw = 9.81 * machine.flow * machine.head_m * machine.efficiency
        power_kw = best_kw * speed**3 * (-0.3092 * x**3 + 2.1472 * x**2 - 0.8865 * x + 0.0452)
        most_kw = np.array(
            [power_kw[(flow <= q) & (head_m <= h)].max(initial=0.0) for q, h in zip(flows, drops_m, strict=True)]
        )
        assert (found.power_kw[:, model] >= most_kw - 1e-6).all()
        assert found.power_kw[:, model] == pytest.approx(most_kw, rel=0.01, abs=0.003 * best_kw)
        assert (found.flow[:, model] <= flows + 1e-12).all()
        assert (found.head_m[:, model] <= drops_m + 1e-9).all()
