import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from pressure_tool.sweeps.parcel import packed, run_packed
from pressure_tool.sweeps.study_file import Scenario
from pressure_tool.sweeps.task import Task
from tests.conftest import SAMPLES, SUMMARY_SCHEMA

HEAD = 'command = "optimize-prv"\nnetwork = "town.inp"\n[options]\nleak-coefficient = 1e-8\nlimits-at = "all"\n'
MANY = HEAD + f"valves = 1\n[vary]\nmin-pressure = {[20 + step / 4 for step in range(24)]}\n"


@pytest.fixture
def study(tmp_path, write):
    shutil.copy(SAMPLES / "jowitt_xu.inp", tmp_path / "town.inp")
    return lambda text: write(text, "study.toml")


def started(stack, *arguments, **more):
    process = stack.enter_context(
        subprocess.Popen([sys.executable, "-m", *map(str, arguments)], stdout=subprocess.DEVNULL, **more)
    )
    stack.callback(process.kill)
    return process


def wait_until(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("waited in vain")


def finished(folder):
    return len(list(folder.glob("*/summary.json")))


def reports(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_grid_gives_the_published_savings_in_order(tool, study):
    result = tool("sweep", study(HEAD + '[vary]\nmin-pressure = ["25m", "30m"]\nvalves = [1, 2]\n'))
    rows = result.table("sweep")
    assert [(row["min-pressure"], row["valves"], row["status"]) for row in rows] == [
        (p, n, "ok") for p in ("25m", "30m") for n in "12"
    ]
    assert result.column("sweep", "design_leakage_m3_per_day")[2:] == pytest.approx([2112.8, 2043.6], abs=0.3)
    page = (result.folder / "report.html").read_text()
    for row in rows:
        assert f'href="{row["scenario"]}/report.html"' in page
        SUMMARY_SCHEMA.validate(json.loads((result.folder / row["scenario"] / "summary.json").read_text()))


def test_a_failed_scenario_is_a_row(tool, study):
    listed = (
        '[[scenario]]\nname = "=1+1/.."\nat = [11]\n[[scenario]]\nat = "999"\n[[scenario]]\nnetwork = "absent.inp"\n'
    )
    rows = tool("sweep", study(HEAD + listed), "--jobs", 1, code=2).table("sweep")
    assert [row["status"] for row in rows] == ["ok", "failed", "failed"]
    assert rows[0]["name"] == "'=1+1/.."
    assert "no link '999'" in rows[1]["message"] and "no such file" in rows[2]["message"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "[vary]\nvalvs = [1]", "Did you mean valves"),
        (HEAD + "[vary]\nvalves = 1", "not a list"),
        (HEAD + "min-pressure = 20m", "line 6"),
        ('command = "plan"', "one of"),
        ("valves = 1\n" + HEAD, "under [options]"),
    ],
)
def test_a_faulty_study_runs_nothing(tool, study, text, words):
    result = tool("sweep", study(text), code=2)
    assert words in result.err
    assert not result.folder.exists()


def test_a_rerun_does_only_what_changed(tool, study, tmp_path):
    def skipped(valves):
        return tool("sweep", study(HEAD + f"[vary]\nvalves = {valves}"), "--jobs", 1, out=tmp_path / "out").summary[
            "skipped"
        ]

    assert [skipped([0, 1]), skipped([2, 1, 0]), skipped([1, 0])] == [0, 2, 2]
    assert not (tmp_path / "out/valves-2").exists()
    (tmp_path / "out/valves-1/design.inp").unlink()
    assert skipped([1, 0]) == 1
    (tmp_path / "town.inp").write_text("; revised\n" + (tmp_path / "town.inp").read_text())
    assert skipped([1, 0]) == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_killed_worker_and_a_killed_sweep_lose_nothing(tool, study, tmp_path):
    path, out = study(MANY), tmp_path / "killed"
    with ExitStack() as stack:
        sweep = started(stack, "pressure_tool", "sweep", path, "--jobs", 2, "--out", out, stderr=subprocess.DEVNULL)
        wait_until(lambda: finished(out) >= 2)
        next(each for each in psutil.Process(sweep.pid).children() if "popen_loky" in " ".join(each.cmdline())).kill()
        wait_until(lambda: finished(out) >= 12)
        workers = [each for each in psutil.Process(sweep.pid).children() if "popen_loky" in " ".join(each.cmdline())]
        sweep.send_signal(signal.SIGKILL)
    wait_until(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in workers))
    assert tool("sweep", path, out=out).summary["skipped"] >= 12
    resumed, whole = reports(out), reports(tool("sweep", path, "--jobs", 1).folder)
    assert resumed.keys() == whole.keys()
    assert all(resumed[name] == whole[name] for name in whole if str(name) not in ("summary.json", "report.html"))


def test_dask_workers_need_no_shared_disk_and_one_may_die(tool, study, tmp_path, monkeypatch):
    study(MANY)
    monkeypatch.chdir(tmp_path)  # so that the study's paths mean nothing where the workers are
    elsewhere, contact = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    quiet = {"cwd": elsewhere, "stderr": subprocess.DEVNULL, "env": os.environ | {"TMPDIR": str(elsewhere)}}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        started(stack, "dask", "scheduler", *local, "--port", 0, "--scheduler-file", contact, **quiet)
        wait_until(lambda: contact.exists() and contact.read_text().strip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        workers = [
            started(stack, "dask", "worker", address, *local, "--nthreads", 1, "--no-nanny", **quiet) for _ in range(2)
        ]
        sweep = started(stack, "pressure_tool", "sweep", "study.toml", "--scheduler", address, "--out", "remote")
        wait_until(lambda: finished(tmp_path / "remote") >= 8 or sweep.poll() is not None)
        workers[0].kill()
        assert sweep.wait(300) == 0
    assert reports(tmp_path / "remote") == reports(tool("sweep", "study.toml").folder)


def test_a_folder_of_readings_counts_by_its_files_and_travels_with_the_task(tmp_path):
    def task_in(home):
        values = {"readings": str(home / "loggers"), "total": 5}
        scenario = Scenario("base", {}, SAMPLES / "poulakis.inp", values)
        return Task.of("locate-leaks", scenario, tmp_path / "out", True, Path.read_bytes)

    logger = tmp_path / "here/loggers/day.csv"
    logger.parent.mkdir(parents=True)
    shutil.copy(SAMPLES / "poulakis_readings.csv", logger)
    first = task_in(tmp_path / "here")
    shutil.copytree(tmp_path / "here", tmp_path / "moved")
    assert task_in(tmp_path / "moved").fingerprint == first.fingerprint

    logger.write_text(logger.read_text() + "\n")
    edited = task_in(tmp_path / "here")
    logger.rename(logger.with_name("night.csv"))
    assert len({first.fingerprint, edited.fingerprint, task_in(tmp_path / "here").fingerprint}) == 3

    shutil.rmtree(tmp_path / "here")
    assert not run_packed(packed(first)).failure
