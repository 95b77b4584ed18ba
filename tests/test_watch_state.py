"""Nightly runs of watch-leaks on a state, against one run over everything."""

import json
import shutil
from pathlib import Path

import pytest

import pressure_tool
from pressure_tool.report import files
from pressure_tool.studies.watch_leaks.search.watcher import Watcher
from tests.conftest import CASES, SAMPLES, changed
from tests.logged_life import TOWN, Logged, day_of

WEEKS = SAMPLES / "jowitt_xu_24h_weeks.csv"
HEADING, *LINES = WEEKS.read_text().splitlines()
SAMPLE = Logged(HEADING, LINES, step_s=3600, leak_lps=None)
FOUND = ("events", "sensor_faults", "other_changes", "watched_until", "smallest_leak_at_half_lps")
FIXED = ("event", "onset", "detected", "kind", "sigmas")


def found(summary):
    return {key: summary[key] for key in FOUND}


@pytest.fixture(scope="module")
def at_once():
    return pressure_tool.watch_leaks(TOWN.path, readings=WEEKS)


@pytest.fixture
def state(tmp_path):
    return tmp_path / "watch.json"


@pytest.fixture
def nightly(tool, tmp_path, state):
    def call(first_day, end_day, *options, model=TOWN.path, readings=SAMPLE, code=0):
        part = readings.write(tmp_path / "part.csv", first_day, end_day)
        return tool("watch-leaks", model, "--readings", part, "--state", state, "--no-html", *options, code=code)

    return call


def test_each_night_gives_the_detections_of_one_run_up_to_it_and_mails_each_once(nightly, at_once):
    all_events = at_once.summary["events"]
    alarms = []
    for first_day, end_day in [(0, 14), *((day, day + 1) for day in range(14, 28))]:
        result = nightly(first_day, end_day, "--check", code=(0, 3))
        so_far = [event for event in all_events if day_of(event["detected"]) < end_day]
        assert [[event[key] for key in FIXED] for event in result.summary["events"]] == [
            [event[key] for key in FIXED] for event in so_far
        ]
        alarms += [first_day] * (result.code == 3)
    assert alarms == [int(day_of(event["detected"])) for event in all_events] != []
    assert found(result.summary) == found(at_once.summary)
    assert len(result.table("night_flow")) == len(at_once.tables["night_flow"]) == 28


def test_no_later_reading_is_used(tmp_path, nightly):
    cut = pressure_tool.watch_leaks(TOWN.path, readings=SAMPLE.write(tmp_path / "cut.csv", 0, 19)).summary
    assert len(cut["events"]) == 1
    assert found(nightly(0, 19.8).summary) == found(cut)


def test_parts_may_end_at_any_hour_and_overlap(nightly, at_once):
    for first_day, end_day in [(0, 17.3), (3, 19.6), (19.5, 19.9), (0, 24.1), (24, 28)]:
        result = nightly(first_day, end_day)
    assert found(result.summary) == found(at_once.summary)
    assert "too late" not in result.warnings


def test_readings_given_twice_change_nothing(nightly, state):
    first = nightly(0, 23, "--check", code=3)
    kept = state.read_bytes()
    again = nightly(0, 23, "--check", code=0)
    assert found(again.summary) == found(first.summary)
    assert state.read_bytes() == kept and "No new leak" in again.out


def without_first_logger(from_day, end_day):
    def blanked(line):
        time, _, rest = line.split(",", 2)
        return f"{time},,{rest}"

    rows = range(24 * from_day, 24 * end_day)
    return Logged(HEADING, [blanked(line) if row in rows else line for row, line in enumerate(LINES)], 3600, None)


def test_a_logger_that_sends_two_days_late_still_counts(nightly, at_once):
    nightly(0, 22, readings=without_first_logger(20, 22))
    result = nightly(20, 28)
    assert found(result.summary) == found(at_once.summary)


def test_readings_that_come_later_than_that_are_warned_of(nightly):
    nightly(0, 22, readings=without_first_logger(18, 19))
    assert "24 readings came too late" in nightly(18, 23).warnings


def test_readings_that_are_too_few_to_learn_from_are_kept_for_the_rest(nightly, at_once):
    assert "They are kept in" in nightly(0, 9, code=2).err
    assert found(nightly(9, 28).summary) == found(at_once.summary)


@pytest.mark.parametrize(
    ("owner", "step"), [(Watcher, "after_next_day"), (files, "write_reports"), (Path, "replace")], ids=str
)
def test_a_run_that_is_stopped_loses_no_reading_and_no_alarm(nightly, state, at_once, monkeypatch, owner, step):
    def stop(*_, **__):
        raise KeyboardInterrupt

    nightly(0, 16)
    kept = state.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(owner, step, stop)
        nightly(16, 28, "--check", code=130)
    assert state.read_bytes() == kept
    assert found(nightly(16, 28, "--check", code=3).summary) == found(at_once.summary)
    assert [path.name for path in state.parent.glob("*watch.json*")] == ["watch.json"]


def test_a_run_that_meets_its_time_limit_leaves_the_rest_to_the_next(nightly, at_once):
    assert not nightly(0, 28, "--time-limit", 0.001).summary["search_complete"]
    assert found(nightly(27, 28, "--check", code=3).summary) == found(at_once.summary)


def test_a_state_that_another_run_has_changed_meanwhile_is_not_overwritten(nightly, state, monkeypatch):
    nightly(0, 16)
    write_reports = files.write_reports
    monkeypatch.setattr(files, "write_reports", lambda *a, **k: state.write_text("other") and write_reports(*a, **k))
    assert "another run has changed" in nightly(16, 17, code=2).err
    assert state.read_text() == "other"


@pytest.mark.parametrize(
    ("replacements", "options", "words"),
    [
        (("Headloss H-W", "Headloss H-W\nDemand Multiplier 1.1"), (), "the model has changed since"),
        ((), ("--close", "29"), "in [STATUS]"),
        ((), ("--learn", 10), "begun with --learn 14"),
        ((), ("--timezone", "Europe/Madrid"), "begun without --timezone"),
        ((), ("--model-start", "2025-01-06T06:00"), "begun with --model-start '2025-01-06 00:00:00'"),
    ],
)
def test_a_state_is_refused_on_other_ground(nightly, state, write, replacements, options, words):
    nightly(0, 17)
    kept = state.read_bytes()
    assert words in nightly(17, 18, *options, model=write(changed(TOWN.path, *replacements)), code=2).err
    assert state.read_bytes() == kept


def test_comments_and_the_map_may_change(nightly, write):
    nightly(0, 17)
    redrawn = write(changed(TOWN.path, "[PIPES]", "[LABELS]\n1 1 Town\n\n[PIPES]\n; surveyed"), "renamed.inp")
    assert (
        nightly(17, 18, "--model-start", "2025-01-13", model=redrawn).summary["watched_until"] == "2025-01-24T00:00:00"
    )


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[: len(text) // 2], "is damaged"),
        (lambda text: text.replace('"events_reported":', '"events_reported":1'), "is damaged"),
        (lambda text: text.replace('"format":1', '"format":2'), "has format 2"),
        (lambda _: json.dumps({"schema": 1}), "is no state of watch-leaks"),
        (lambda _: HEADING, "is no state of watch-leaks"),
    ],
)
def test_a_file_that_is_no_sound_state_is_refused_and_kept(nightly, state, spoil, words):
    nightly(0, 17)
    state.write_text(spoiled := spoil(state.read_text()))
    assert words in nightly(17, 18, code=2).err
    assert state.read_text() == spoiled


def test_a_state_of_format_1_is_taken_up(nightly, state):
    shutil.copy(CASES / "watch_state_1.json", state)  # of the sample's first 22 days
    result = nightly(22, 28, "--check", code=3)
    assert result.summary["new_events"] == 1
    burst, growing = result.summary["events"]
    assert (burst["onset"], burst["detected"], burst["node"]) == ("2025-01-22T09:30:00", "2025-01-23T23:00:00", "12")
    assert (day_of(burst["repaired"]), day_of(growing["onset"])) == pytest.approx((24.5, 20.0), abs=1)


def test_the_function_keeps_a_state_too(tmp_path, state):
    for first_day, end_day, new_events in [(0, 19, 1), (19, 20, 0)]:
        part = SAMPLE.write(tmp_path / "part.csv", first_day, end_day)
        summary = pressure_tool.watch_leaks(TOWN.path, readings=part, state=state).summary
        assert (len(summary["events"]), summary["new_events"]) == (1, new_events)


def test_a_sweep_refuses_a_state(tool, write):
    study = write(
        f'command = "watch-leaks"\nnetwork = "{TOWN.path.as_posix()}"\n[options]\nstate = "s.json"', "study.toml"
    )
    assert "cannot share a state" in tool("sweep", study, code=2).err


@pytest.mark.parametrize(
    "stray",
    [["2025-02-21" + LINES[0][10:]], [f"2026{line[4:22]}" + "," * 13 for line in LINES[:48]]],
    ids=["row", "logger"],
)
def test_readings_dated_ahead_of_the_rest_close_no_day(tool, nightly, write, state, at_once, stray):
    part = write("\n".join([HEADING, *LINES[: 24 * 15], *stray]), "stray.csv")
    first = tool("watch-leaks", TOWN.path, "--readings", part, "--state", state)
    assert first.summary["watched_until"] == "2025-01-21T00:00:00" and "ahead of the rest" in first.warnings
    assert nightly(15, 28).summary["events"] == at_once.summary["events"]


def test_a_run_whose_readings_are_mostly_too_late_is_refused(nightly):
    nightly(0, 15)
    nightly(22, 28)
    assert "came too late" in nightly(15, 22, code=2).err


@pytest.mark.parametrize("is_dead", [True, False], ids=["error-codes", "no-new-file"])
def test_readings_that_have_stopped_do_not_count_as_watched(nightly, is_dead):
    nightly(0, 15)
    codes = Logged(HEADING, [line[:16] + ",-9999" * 14 for line in LINES], 3600, None)
    result = nightly(15, 20, readings=codes) if is_dead else nightly(0, 15)
    assert result.summary["watched_until"] == "2025-01-21T00:00:00" and "to 2025-01-20." in result.summary["answer"]
    assert "Nothing new was watched" in result.warnings


def test_the_good_quality_code_and_the_order_of_dates_are_remembered(tool, tmp_path, nightly):
    def rewritten(row, line):
        year, month, day = line[:10].split("-")
        is_bad = 24 * 26 <= row < 24 * 26 + 17
        return f"{day}/{month}/{year}{line[10:16] + ',5' * 14 if is_bad else line[10:]},{7 if is_bad else 1}"

    coded = Logged(HEADING + ",quality", list(map(rewritten, range(len(LINES)), LINES)), 3600, None)
    at_once = tool("watch-leaks", TOWN.path, "--readings", coded.write(tmp_path / "all.csv"))
    for first_day, end_day in [(0, 26), (26, 27), (27, 28)]:  # the last two are 01/02 and 02/02
        result = nightly(first_day, end_day, readings=coded)
    assert found(result.summary) == found(at_once.summary)


def test_reports_may_not_go_among_the_readings(tool, tmp_path):
    SAMPLE.write(tmp_path / "weeks.csv")
    assert "would take the reports" in tool("watch-leaks", TOWN.path, "--readings", tmp_path, out=tmp_path, code=2).err
