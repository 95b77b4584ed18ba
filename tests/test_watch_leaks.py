"""What watch-leaks finds in lives whose leaks and faults are known, from plain EPANET."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest

import pressure_tool
from tests import twins
from tests.conftest import SAMPLES, changed
from tests.leak_trials import metres_between
from tests.logged_life import SAMPLE_LIFE, TOWN, Fault, Leak, Life, day_of, logged
from tests.plain_epanet import installed

WEEKS = SAMPLES / "jowitt_xu_24h_weeks.csv"
HOURLY = Life(days=24, step_s=3600)
NET1 = twins.Site(installed("Net1"), loggers=("12", "22", "32"), meters=("9",), tanks=("2",))


@pytest.fixture
def watch(tmp_path):
    def call(life, site=TOWN, seed=1, **options):
        readings = logged(site, life, seed).write(tmp_path / "readings.csv")
        return pressure_tool.watch_leaks(site.path, readings=readings, model_start="2025-01-06", **options).summary

    return call


def is_searched(node, event):
    """The town's 22 junctions lie far apart, and its loggers cannot tell some neighbours from each other."""
    return any(node in twins.pipes_of(TOWN.path)[pipe]["ends"] for pipe in event["search_area"])


def test_the_sample_has_the_leaks_that_were_put_into_it(tool):
    truth = logged(TOWN, SAMPLE_LIFE, seed=0)
    result = tool("watch-leaks", TOWN.path, "--readings", WEEKS)
    burst, growing = result.summary["events"]

    assert (burst["kind"], growing["kind"]) == ("burst", "growing")
    assert day_of(burst["onset"]) == pytest.approx(16.4, abs=0.15)
    assert day_of(burst["repaired"]) == pytest.approx(24.5, abs=0.15)
    assert 16.4 < day_of(burst["detected"]) < 18 and 20 < day_of(growing["detected"]) < 25
    assert growing["repaired"] is None
    for event, leak, lps in zip((burst, growing), SAMPLE_LIFE.leaks, truth.leak_lps, strict=True):
        latest_lps = lps[lps > 0][-24:].mean()
        assert event["flow_lps"] == pytest.approx(latest_lps, rel=0.2)
        assert event["flow_low_lps"] < latest_lps < event["flow_high_lps"]
        assert event["water_lost_m3"] == pytest.approx(lps.sum() * 3.6, rel=0.2)
        assert is_searched(leak.node, event)

    (fault,) = result.summary["sensor_faults"]
    assert (fault["sensor"], fault["fault"]) == ("17", "stuck")
    assert (day_of(fault["onset"]), day_of(fault["ended"])) == pytest.approx((18.3, 21.0), abs=0.1)
    assert [(row["onset"], row["detected"], row["node"]) for row in result.table("events")] == [
        (event["onset"], event["detected"], event["node"]) for event in (burst, growing)
    ]


def test_the_night_flow_is_what_the_meters_bring_in(tool):
    result = tool("watch-leaks", TOWN.path, "--readings", WEEKS)
    with WEEKS.open() as file:
        night = [row for row in csv.DictReader(file) if re.match("2025-01-10 0[234]", row["time"])]
    reservoirs = ("23", "24", "25")
    ends = {name: twins.pipes_of(TOWN.path)[name]["ends"] for name in TOWN.meters}
    signs = {name: (start in reservoirs) - (end in reservoirs) for name, (start, end) in ends.items()}
    inflow_lps = np.mean(
        [sum(sign * float(row[f"flow {name} (lps)"]) for name, sign in signs.items()) for row in night]
    )
    (row,) = [row for row in result.table("night_flow") if row["date"] == "2025-01-10"]
    assert float(row["night_flow_lps"]) == pytest.approx(inflow_lps, abs=0.01)


def test_what_a_tank_stores_at_night_is_no_night_flow(tmp_path):
    still = dict.fromkeys(("demand_error", "day_scatter", "district_scatter", "district_day_scatter", "missing"), 0.0)
    readings = logged(NET1, Life(days=15, **still), seed=0).write(tmp_path / "readings.csv")
    flows = [
        row["night_flow_lps"] for row in pressure_tool.watch_leaks(NET1.path, readings=readings).tables["night_flow"]
    ]
    assert np.median(flows) == pytest.approx(1100 * 1.2 * 0.0630902, rel=0.05)  # gpm, at the pattern's second factor


@pytest.mark.parametrize("seed", range(3))
def test_a_hot_weekend_and_a_day_without_readings_are_no_leaks(watch, seed):
    blackout = tuple(Fault(name, "silent", 16.6, 18.2) for name in (*TOWN.loggers, *TOWN.meters))
    summary = watch(replace(HOURLY, hot_days=(19, 20), faults=blackout), seed=seed)
    assert summary["events"] == summary["other_changes"] == []
    assert {fault["fault"] for fault in summary["sensor_faults"]} == {"silent"}


@pytest.mark.parametrize(
    "fault",
    [
        Fault("13", "drift", 15.0, 24.0, -0.5),
        Fault("19", "jump", 17.6, size=-1.0),
        Fault("6", "jump", 18.2, size=0.1),
        Fault("11", "stuck", 17.4),
    ],
    ids=lambda fault: f"{fault.sensor}-{fault.kind}",
)
def test_a_faulty_sensor_is_listed_and_is_no_leak(watch, fault):
    summary = watch(replace(HOURLY, faults=(fault,)))
    assert summary["events"] == summary["other_changes"] == []
    (listed,) = summary["sensor_faults"]
    assert (listed["sensor"], listed["fault"]) == (fault.sensor, fault.kind)
    assert day_of(listed["onset"]) == pytest.approx(fault.day, abs=0.7)


def test_a_leak_is_found_beside_a_sensor_that_drifts(watch):
    summary = watch(replace(HOURLY, faults=(Fault("13", "drift", 14.5, 24.0, 0.6),), leaks=(Leak("20", 19.3, 4.0),)))
    (event,) = summary["events"]
    assert is_searched("20", event) and day_of(event["onset"]) == pytest.approx(19.3, abs=0.3)


def test_error_codes_and_a_spike_are_passed_over(tmp_path):
    truth = logged(TOWN, HOURLY, seed=1)
    for row, column, text in [(400, 1, "-9999"), (401, 2, "0"), (430, 3, "21.37"), (470, 9, "99999"), (500, 4, "Bad")]:
        cells = truth.lines[row].split(",")
        cells[column] = text
        truth.lines[row] = ",".join(cells)
    summary = pressure_tool.watch_leaks(TOWN.path, readings=truth.write(tmp_path / "readings.csv")).summary
    assert summary["events"] == summary["other_changes"] == summary["sensor_faults"] == []


def test_a_hydrant_that_runs_for_three_hours_is_no_leak(watch):
    assert watch(replace(HOURLY, leaks=(Leak("12", 17.33, 20.0, repaired_day=17.46),)))["events"] == []


def test_a_shut_pipe_is_no_leak_and_a_later_leak_is_still_found(watch):
    summary = watch(replace(HOURLY, days=28, shut={"29": 16.4}, leaks=(Leak("12", 24.3, 5.0),)))
    (change,) = summary["other_changes"]
    (event,) = summary["events"]
    assert day_of(change["onset"]) == pytest.approx(16.4, abs=0.3)
    assert day_of(event["onset"]) == pytest.approx(24.3, abs=0.3)
    assert any("began afresh" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    "site",
    [NET1, replace(NET1, meters=(), loggers=("11", "12", "13", "21", "22", "23", "31", "32"))],
    ids=["metered", "unmetered"],
)
def test_a_pump_that_switches_is_no_leak(watch, site):
    (event,) = watch(Life(days=26, leaks=(Leak("32", 20.4, 6.0),)), site)["events"]
    assert event["node"] == "32" and day_of(event["onset"]) == pytest.approx(20.4, abs=0.3)
    assert event["flow_lps"] == pytest.approx(6.0, rel=0.2)


def test_inlet_meters_alone_show_a_leak_by_the_night_flow(watch):
    summary = watch(replace(HOURLY, leaks=(Leak("12", 16.4, 15.0),)), replace(TOWN, loggers=()))
    (event,) = summary["events"]
    assert event["flow_lps"] == pytest.approx(15.0, rel=0.2)


def test_a_model_without_a_pattern_learns_the_daily_shape(tmp_path, write):
    flat = write(re.sub(r"(?m)^Pattern day", "", TOWN.path.read_text()))
    readings = logged(TOWN, replace(HOURLY, leaks=(Leak("20", 18.3, 5.0),)), seed=1).write(tmp_path / "readings.csv")
    (event,) = pressure_tool.watch_leaks(flat, readings=readings).summary["events"]
    assert is_searched("20", event) and day_of(event["onset"]) == pytest.approx(18.3, abs=0.3)


def test_leaks_on_l_town_are_told_from_each_other_and_from_a_new_setting(watch):
    leaks = (Leak("n523", 8.4, 3.0), Leak("n200", 10.3, 4.0, growth_days=5.0))
    summary = watch(Life(days=16, leaks=leaks, settings={"PRV-1": (14.2, 37.0)}), twins.L_TOWN, learn=7)
    assert [event["kind"] for event in summary["events"]] == ["burst", "growing"]
    for event, leak in zip(summary["events"], leaks, strict=True):
        assert metres_between(twins.L_TOWN.path, event["node"], leak.node) < 300
        assert leak.day < day_of(event["detected"]) < leak.day + 3
    (change,) = summary["other_changes"]
    assert (change["cause"], change["near"]) == ("setting", "PRV-1")
    assert float(re.search(r"([\d.]+) m lower", change["remark"])[1]) == pytest.approx(3.0, rel=0.1)


def test_a_change_that_is_still_in_doubt_is_warned_of(watch):
    summary = watch(replace(HOURLY, days=17, leaks=(Leak("12", 16.4, 4.0),)), seed=0)
    assert summary["events"] == []
    assert any("Something has changed since about 2025-01-22" in warning for warning in summary["warnings"])


def test_more_false_alarms_buy_smaller_leaks(watch):
    strict, lax = (
        watch(replace(HOURLY, days=15), false_alarms=rate)["smallest_leak_at_half_lps"] for rate in (0.1, 50)
    )
    assert lax < 0.85 * strict


def test_the_stated_reach_is_about_what_is_found(watch):
    summary = watch(replace(HOURLY, days=19))
    sizes_lps = (0.3 * summary["smallest_leak_at_half_lps"], 2 * summary["smallest_leak_at_most_lps"])
    assert [len(watch(replace(HOURLY, leaks=(Leak("12", 19.0, lps),)))["events"]) for lps in sizes_lps] == [0, 1]


def test_check_exits_with_3_only_for_an_event(tool, tmp_path):
    quiet = logged(TOWN, replace(HOURLY, days=16), seed=1).write(tmp_path / "quiet.csv")
    assert "No leak" in tool("watch-leaks", TOWN.path, "--readings", quiet, "--check").out
    assert "2 leaks" in tool("watch-leaks", TOWN.path, "--readings", WEEKS, "--check", code=3).out


def first_rows(count):
    return "".join(WEEKS.read_text().splitlines(keepends=True)[: count + 1])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (first_rows(24 * 10), (), "cover 10 whole days, which is too short to learn from"),
        (first_rows(24 * 20), ("--learn", 3), "--learn: 3 is too short"),
        (first_rows(24 * 20), ("--false-alarms", 0), "at least 0.01"),
        ("time,pressure 3\n0,39\n1,38\n", (), "no dates"),
        ("".join(first_rows(24 * 20).splitlines(keepends=True)[::12]), (), "at least every six hours"),
        (
            first_rows(24 * 20) + "2052-01-26 00:00" + ",30" * 14 + "\n",
            (),
            "no reading between 2025-01-25 and 2052-01-26",
        ),
        (changed(WEEKS, "(m)", "(psi)"), (), "seem to be in m"),
    ],
    ids=["short", "learn", "false-alarms", "undated", "sparse", "stray-date", "unit"],
)
def test_what_cannot_be_watched_is_refused(tool, write, text, options, words):
    assert words in tool("watch-leaks", TOWN.path, "--readings", write(text, "readings.csv"), *options, code=2).err
