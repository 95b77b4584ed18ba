"""The long run's figures and the limits on harm, by hand on small towns."""

import math
import re

import numpy as np
import pytest

from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.solver import Solver, simulate
from pressure_tool.hydraulics.tariff import tariff_of
from pressure_tool.network.reader import network_from_bytes
from pressure_tool.studies.common.harm.check import harm_check
from pressure_tool.studies.common.listener import Listener
from pressure_tool.studies.common.options.groups import LastingDesignOptions
from pressure_tool.studies.common.scenario import prepare
from tests.conftest import CASES, changed
from tests.plain_epanet import installed

HOUR = 3600
M3_A_DAY_IN_LPS = 1 / 86.4


def network_of(text):
    return network_from_bytes(text.encode(), "model.inp")


def tank_town(morning_m3, evening_m3, export_m3=100.0, ground_m=0, more=""):
    """Daily volumes are drawn from a tank of 100 m² in each half of the day. It holds 1 to 11 m, and starts at 6 m.

    Beside it, a fixed inflow goes to a reservoir.
    """
    morning, evening = (2 * m3 * M3_A_DAY_IN_LPS for m3 in (morning_m3, evening_m3))
    return f"""
        [JUNCTIONS]\nJ {ground_m} 1 DAY\nWELL 0 {-export_m3 * M3_A_DAY_IN_LPS}
        [RESERVOIRS]\nNEIGHBOUR 30
        [TANKS]\nT 50 6 1 11 {math.sqrt(400 / math.pi)} 0
        [PIPES]\nP T J 1 500 100\nOUT WELL NEIGHBOUR 1 500 100
        [PATTERNS]\nDAY {morning} {evening}
        [TIMES]\nHYDRAULIC TIMESTEP 12\nPATTERN TIMESTEP 12\nREPORT TIMESTEP 12
        [OPTIONS]\nUNITS LPS
        {more}
    """


IN_BALANCE = tank_town(200, -200)


@pytest.fixture
def assess(write):
    """Takes one file as the design for another."""

    def call(before, after, **options):
        options = LastingDesignOptions(demand_model="dda", **options)
        check = harm_check(prepare(write(before), options, Listener()), options)
        return check.assess(simulate(Model(network_of(after))))

    return call


def kinds(assessment):
    return [(str(each.kind), each.node) for each in assessment.violations]


def test_the_figures_of_a_tank_and_an_export(assess):
    long_run = assess(IN_BALANCE, IN_BALANCE).long_run.summary
    (tank,), (export,) = long_run.design.tanks, long_run.design.exports
    assert (tank.lowest_level, tank.turnover) == pytest.approx((4, 200), rel=1e-4)
    assert (tank.mean_level, tank.percent_full) == pytest.approx((5, 40), rel=1e-4)
    assert (export.node, export.received) == ("NEIGHBOUR", pytest.approx(100, rel=1e-4))
    assert long_run.days == 28
    assert long_run.repeats_after_days == 1


def test_a_control_that_is_yet_to_act_keeps_the_days_from_repeating(assess):
    later = tank_town(200, -200, more="[PIPES]\nSPARE T J 1 500 100\n[CONTROLS]\nLINK SPARE CLOSED AT TIME 500")
    assert assess(later, later).long_run.summary.repeats_after_days is None


@pytest.mark.parametrize(("start_m", "is_drained"), [(5.51, False), (5.49, True)])
def test_a_tank_may_settle_a_twentieth_of_its_range_lower(assess, start_m, is_drained):
    found = assess(IN_BALANCE, IN_BALANCE.replace("T 50 6", f"T 50 {start_m}"))
    assert kinds(found) == [("drained", "T")] * is_drained
    assert [each.by_m for each in found.violations] == pytest.approx([0.01] * is_drained, abs=1e-3)


def test_a_tank_that_sinks_slowly_is_judged_by_where_it_is_heading(assess):
    """At 1 cm a day it is within the tolerance of 0.5 m after four weeks, and far beyond it in a year."""
    assert kinds(assess(IN_BALANCE, tank_town(200, -199))) == [("drained", "T")]


def test_a_tank_that_is_heading_for_empty_anyway_is_named_with_its_days(assess):
    """It loses 4 cm a day, and 5 cm with the design. Its mean is 4 m above empty at the first day's middle."""
    found = assess(tank_town(200, -196), tank_town(200, -195))
    assert kinds(found) == []
    days = re.search(r"after about (\d+) days, and (\d+) with the design", found.warnings[-1]).groups()
    assert list(map(int, days)) == pytest.approx([100.5, 80.5], abs=0.5)


@pytest.mark.parametrize(("drawn_m3", "is_drained"), [(485, False), (495, True)])
def test_a_tank_keeps_a_hundredth_of_its_range(assess, drawn_m3, is_drained):
    found = assess(IN_BALANCE, tank_town(drawn_m3, -drawn_m3), tank_tolerance="100%")
    assert kinds(found) == [("drained", "T")] * is_drained


@pytest.mark.parametrize(("drawn_m3", "is_stale"), [(102, False), (98, True)])
def test_a_tank_keeps_half_of_its_turnover(assess, drawn_m3, is_stale):
    found = kinds(assess(IN_BALANCE, tank_town(drawn_m3, -drawn_m3)))
    assert (("left with under half of the turnover", "T") in found) == is_stale


@pytest.mark.parametrize(("export_m3", "is_cut"), [(95.1, False), (94.9, True)])
def test_an_export_keeps_95_percent(assess, export_m3, is_cut):
    found = assess(IN_BALANCE, tank_town(200, -200, export_m3))
    assert kinds(found) == [("short of the export", "NEIGHBOUR")] * is_cut
    assert f"receives {100 - export_m3:.1f} m³/day less than before" in found.warnings[0]


@pytest.mark.parametrize(("drawn_m3", "is_lost"), [(199.1, False), (198.9, True)])
def test_consumers_keep_all_but_half_a_percent(assess, drawn_m3, is_lost):
    """The warning is of the file's one instant, which draws at twice the day's rate."""
    found = assess(IN_BALANCE, tank_town(drawn_m3, -drawn_m3))
    assert kinds(found) == [("delivering less of the demand", None)] * is_lost
    assert found.warnings == (f"Consumers get {2 * (200 - drawn_m3):.1f} m³/day less than before.",)


@pytest.mark.parametrize(("ground_m", "start_m", "short_m"), [(33, 5.6, None), (33.9, 5.6, 0.3), (35, 5.6, 0.396)])
def test_a_junction_keeps_the_minimum_or_its_own_lowest(assess, ground_m, start_m, short_m):
    """The tank's head dips to 54 m without the design, and to 53.6 m with it. 4 mm lower is no lower."""
    before = tank_town(200, -200, ground_m=ground_m)
    found = assess(before, before.replace("T 50 6", f"T 50 {start_m}")).violations
    assert [(each.node, each.time_h % 24) for each in found] == [("J", 12)] * bool(short_m)
    assert [each.by_m for each in found] == pytest.approx([short_m] * bool(short_m), abs=1e-3)


@pytest.mark.parametrize(
    ("energy", "prefer_files", "prices"),
    [
        ("", True, [0.12, 0.12]),
        ("GLOBAL PRICE 0.2\nGLOBAL PATTERN day", True, [0.1, 0.32]),
        ("GLOBAL PRICE 0.2\nGLOBAL PATTERN day\nPUMP PUMP PRICE 0.3", True, [0.15, 0.48]),
        ("GLOBAL PRICE 0.2\nGLOBAL PATTERN day", False, [0.12, 0.12]),
    ],
)
def test_the_tariff_at_midnight_and_at_seven_the_next_day(energy, prefer_files, prices):
    network = network_of(changed(CASES / "gravity_plus_borehole.inp", "Global Price 0.2", energy))
    tariff = tariff_of(network, 0.12, prefer_files)
    assert tariff.price_per_kwh(np.array([0, 31 * HOUR]))[:, 0] == pytest.approx(prices)


def test_no_piece_of_a_long_run_is_longer_than_a_day():
    """So that its memory does not grow with the days."""
    with Solver(Model(network_of(installed("Net1").read_text()))) as solver:
        pieces = [piece.time_s for piece in solver.run_in_pieces(days=10)]
    assert [(time_s[0] // (24 * HOUR), time_s[-1] // (24 * HOUR)) for time_s in pieces] == [
        (day, day) for day in range(11)
    ]
