"""What Windows does otherwise: paths, open files, rights, processes and code pages."""

import codecs
import json
import os
import pickletools
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import psutil
import pytest

import pressure_tool
from pressure_tool.hydraulics import library, project, scratch
from pressure_tool.report import folder, staging
from pressure_tool.sweeps import parcel, study_file
from pressure_tool.sweeps.task import Task
from tests import windows
from tests.conftest import LEAKY, SAMPLES, changed

TOWN = SAMPLES / "single_main.inp"
SWEEP = f"command = 'simulate'\nnetwork = '{TOWN}'\n"
only_played = pytest.mark.skipif(windows.IS_REAL, reason="plays what Windows does itself")


def contents(path):
    return {each.relative_to(path): each.read_bytes() if each.is_file() else None for each in path.rglob("*")}


@pytest.fixture
def users_temp(tmp_path, monkeypatch):
    """Makes the temporary folder that of a user of this name."""
    if not windows.IS_REAL:
        western = windows.WesternEngine(library.engine())
        monkeypatch.setattr(project, "engine", lambda: western)
        windows.pretend(monkeypatch, scratch)
        windows.short_names(monkeypatch)

    def find_codec(name):
        return codecs.lookup("cp1252") if name == "mbcs" else None

    def call(name):
        (tmp_path / name).mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / name))
        return tmp_path / name

    monkeypatch.delenv("ProgramData", raising=False)
    monkeypatch.delenv("PUBLIC", raising=False)
    codecs.register(find_codec)
    yield call
    codecs.unregister(find_codec)


def test_an_accent_in_the_temporary_folder(tool, write, users_temp):
    temp = users_temp("José")
    assert tool("simulate", TOWN).summary["feasible"]
    rejected = write(changed(TOWN, "[END]", "[CURVES]\nC 2 1\nC 1 2\n[END]"))
    assert "error 230" in tool("simulate", rejected, code=2).err
    assert not contents(temp)


@only_played
def test_another_script_there_goes_by_its_short_name(tool, users_temp, tmp_path, monkeypatch):
    temp = users_temp("علی")
    (tmp_path / "A1B2~1").symlink_to(temp)
    windows.short_names(monkeypatch, temp, tmp_path / "A1B2~1")
    assert tool("simulate", TOWN).summary["feasible"]


@only_played
def test_without_a_short_name_a_shared_folder_serves(tool, users_temp, tmp_path, monkeypatch):
    temp = users_temp("علی")
    assert "set TMPDIR" in tool("simulate", TOWN, code=2).err
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    assert tool("simulate", TOWN).summary["feasible"]
    assert not contents(temp) and not list(tmp_path.glob("pressure-tool-*"))


def test_the_older_engine_leaves_no_scratch_file(tool, users_temp):
    temp = users_temp("plain")
    assert tool("simulate", TOWN, "--cross-check").summary["cross_check"]["agrees"]
    assert not list(temp.glob("pressure-tool-*"))


@pytest.mark.parametrize("name", ["design.inp", "valves.csv", "pressures.csv", "report.html", "summary.json"])
def test_a_report_that_is_opened_during_the_run_leaves_the_earlier_ones_whole(tool, monkeypatch, name):
    out = tool("optimize-prv", TOWN, "--valves", 0).folder
    (out / "links.csv").write_text("edited")
    before = contents(out)
    result = pressure_tool.simulate(TOWN, leak_coefficient=1e-8)
    with windows.open_in_excel(monkeypatch, out / name), pytest.raises(pressure_tool.OutputError) as refusal:
        result.write(out)
    assert contents(out) == before
    assert f"{name} is open in another program" in str(refusal.value)


def test_a_report_that_is_open_already_is_refused_before_the_work(tool, monkeypatch):
    out = tool("simulate", TOWN).folder
    with windows.open_in_excel(monkeypatch, out / "steps.csv"):
        result = tool("simulate", TOWN, *LEAKY, out=out, code=2)
    assert "steps.csv is open" in result.err
    assert not result.out


def test_a_virus_scanner_is_waited_for(tool, monkeypatch):
    scans = iter([True, True])
    windows.refuse_to_move(monkeypatch, lambda path: path.name == "links.csv" and next(scans, False))
    assert tool("simulate", TOWN).table("links")


def test_a_sweep_leaves_a_scenario_whole_whose_report_is_open(tool, write, monkeypatch):
    def sweep(factor, **more):
        return tool("sweep", write(f"{SWEEP}[options]\ndemand-factor = {factor}", "study.toml"), "--jobs", 1, **more)

    out = sweep(1).folder
    before = contents(out / "base")
    with windows.open_in_excel(monkeypatch, out / "base/links.csv"):
        assert "links.csv is open" in sweep(0.5, out=out, code=2).warnings
    assert contents(out / "base") == before


def test_reports_are_not_made_in_a_private_folder(tool, monkeypatch):
    """Windows gives a folder of mode 700 to its owner alone, and what is made there keeps that when it moves."""
    modes = {}
    mkdir = os.mkdir

    def noted(path, mode=0o777, **more):
        modes[Path(path)] = mode
        mkdir(path, mode, **more)

    monkeypatch.setattr(os, "mkdir", noted)
    out = tool("simulate", TOWN).folder
    assert {mode for path, mode in modes.items() if out in path.parents} == {0o777}


def test_runs_into_one_folder_take_turns_and_clear_up_after_a_killed_one(tmp_path, monkeypatch):
    if not windows.IS_REAL:
        windows.pretend(monkeypatch, folder, staging)
        windows.refuse_to_move(monkeypatch, lambda path: str(path) in {each.path for each in ours.open_files()})
    ours = psutil.Process()
    (tmp_path / ".pressure-tool-staging-killed").mkdir()
    (tmp_path / ".pressure-tool-lock").touch()
    events = []

    def slowly(name):
        events.append(name)
        if name == "first":
            second.start()
            time.sleep(0.3)
        yield name.encode()
        events.append(name)

    def publish(name):
        folder.publish(tmp_path, {"warnings": []}, {"a.csv": slowly(name)}, [])

    second = threading.Thread(target=publish, args=["second"])
    publish("first")
    second.join()
    assert events == ["first", "first", "second", "second"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "summary.json"]


def test_a_drive_that_is_not_there_is_refused(tool, monkeypatch):
    monkeypatch.setattr(os.path, "lexists", lambda _: False)
    assert "not a folder that can be written to" in tool("simulate", TOWN, code=2).err


def test_a_signal_handler_of_the_host_program_is_left_alone(tmp_path, monkeypatch):
    """Python gives None for one that was set from C, and cannot set None."""
    set_handler = signal.signal
    monkeypatch.setattr(signal, "getsignal", lambda _: None)
    monkeypatch.setattr(signal, "signal", lambda number, handler: None if handler else set_handler(number, handler))
    assert folder.publish(tmp_path, {"warnings": []}, {}, [])["files"] == {}


@pytest.mark.parametrize("name", ["con", "AUX", "nul.v2", "com1", "LPT9"])
def test_no_scenario_is_named_after_a_device(tool, write, monkeypatch, name):
    windows.pretend(monkeypatch, study_file)
    (row,) = tool("sweep", write(f"{SWEEP}[[scenario]]\nname = '{name}'", "study.toml")).table("sweep")
    assert row["scenario"].startswith(f"scenario-{name}")


def test_a_scenario_that_is_renamed_in_case_keeps_its_reports(tool, write):
    def sweep(name, **more):
        return tool("sweep", write(f"{SWEEP}[[scenario]]\nname = '{name}'", "study.toml"), **more).folder

    out = sweep("Night")
    if not (out / "night").exists():
        (out / "night").symlink_to(out / "Night")
    assert (sweep("night", out=out) / "night/nodes.csv").exists()


def task_of(path):
    study = study_file.read_study(path)
    (scenario,) = study.scenarios.values()
    return Task.of(study.command, scenario, path.parent / "out", False, Path.read_bytes)


def test_a_task_from_windows_runs_on_any_system(write):
    write("node,min_pressure\nTOWN,200\n", "limits.csv")
    task = task_of(write(f"{SWEEP}[options]\nlimits = 'limits.csv'", "study.toml"))
    there = {path: PureWindowsPath(r"C:\Users\José", path.name) for path in task.inputs}
    options = replace(task.options)
    object.__setattr__(options, "limits", there[options.limits])
    inputs = {there[path]: data for path, data in task.inputs.items()}

    sent = parcel.packed(replace(task, network=there[task.network], options=options, inputs=inputs))
    assert not [word for _, word, _ in pickletools.genops(sent) if str(word).startswith("pathlib")]
    summary = task.received(parcel.run_packed(sent)).summary
    assert (summary["network"]["name"], summary["baseline"]["nodes_below"]) == ("single_main.inp", 1)
    assert task.finished()


def test_a_remote_scenario_that_cannot_be_written_is_only_a_failed_row(write, monkeypatch):
    task = task_of(write(SWEEP, "study.toml"))
    task.run()
    with windows.open_in_excel(monkeypatch, task.folder / "nodes.csv"):
        assert "nodes.csv is open" in task.received(task.run(shares_disk=False)).failure


@pytest.mark.parametrize("parent_id", ["os.getppid()", "1"], ids=["an orphan keeps it", "it is a launcher's"])
def test_workers_live_as_long_as_the_sweep_whatever_their_parents_id(write, tmp_path, parent_id):
    if not windows.IS_REAL:
        write(f"import os\nfirst = {parent_id}\nos.getppid = lambda: first\n", "sitecustomize.py")
    study = write(f"{SWEEP}[vary]\nseed = {list(range(5000))}", "study.toml")
    search_path = os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])
    command = [sys.executable, "-m", "pressure_tool", "sweep", study, "--jobs", "2", "--out", tmp_path / "out"]
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": search_path}, stderr=subprocess.DEVNULL) as sweep:
        has_worked = happens(lambda: any(tmp_path.glob("out/*/summary.json")), within_s=90)
        workers = psutil.Process(sweep.pid).children(recursive=True)
        sweep.kill()
    try:
        assert has_worked and workers
        assert happens(lambda: not any(map(is_alive, workers)), within_s=30)
    finally:
        for worker in filter(is_alive, workers):
            worker.kill()


def happens(condition, within_s):
    deadline = time.monotonic() + within_s
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("code_page", ["cp1251", "cp437"])
def test_a_code_page_changes_no_file_and_loses_no_unit_or_id(write, tmp_path, code_page):
    """Any file that we opened in the system's own encoding would be an error here."""
    model = write(changed(TOWN, "TOWN", "شهر"))
    strict = ["-X", "warn_default_encoding", "-W", "error::EncodingWarning"]
    printed = subprocess.run(
        [sys.executable, *strict, "-m", "pressure_tool", "simulate", model, "--out", tmp_path / "out"],
        env=os.environ | {"PYTHONIOENCODING": code_page},
        capture_output=True,
        check=True,
    ).stdout
    assert b"m3/day" in printed and rb"\u0634\u0647\u0631" in printed
    assert json.loads((tmp_path / "out/summary.json").read_bytes())["baseline"]["critical_node"] == "شهر"
