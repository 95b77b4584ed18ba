"""Limits on size, and runs that share a folder or are killed."""

import os
import subprocess
import sys

import pytest

from tests.conftest import SAMPLES, changed
from tests.networks import street_grid

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
TOWN = SAMPLES / "two_zone.inp"


def start(folder, *arguments, limits=()):
    """In its own process, with `folder` as both its working and its temporary folder."""
    caps = "".join(f"resource.setrlimit(resource.RLIMIT_{name}, ({most}, {most})); " for name, most in limits)
    script = f"import resource; {caps}from pressure_tool.cli.main import main; main()"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    environment = os.environ | {"TMPDIR": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def finished(process):
    errors = process.communicate(timeout=600)[1]
    assert "Traceback" not in errors
    return process.returncode, errors


def capped(folder, *arguments):
    """The cap on processor time only stops a run that would hang."""
    return finished(start(folder, *arguments, limits=[("AS", 2 << 30), ("CPU", 300)]))


def test_a_hundred_thousand_nodes_work(tmp_path, write):
    assert capped(tmp_path, "simulate", write(street_grid(100_500)), "--out", "out")[0] == 0
    assert (tmp_path / "out/nodes.csv").read_bytes().count(b"\n") > 100_000


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: (path.touch(), os.truncate(path, 3 << 30)), "limit of 200 MB"),
        (lambda path: path.write_text("\n" * 5_000_000), "limit of 4,000,000 lines"),
        (
            lambda path: path.write_text("[JUNCTIONS]\n" + "".join(f"{k} 0\n" for k in range(500_001))),
            "limit of 500,000 nodes",
        ),
        (
            lambda path: path.write_text(
                changed(TOWN, "Duration 24:00", "Duration 80000", "Timestep 1:00", "Timestep 0:01")
            ),
            "time steps",
        ),
    ],
    ids=["bytes", "lines", "nodes", "steps"],
)
def test_past_the_limits_is_a_refusal(tmp_path, make, words):
    make(tmp_path / "big.inp")
    code, message = capped(tmp_path, "simulate", "big.inp")
    assert (code, words in message) == (2, True)


def test_a_disk_that_fills_leaves_nothing_half_written(tmp_path):
    finished(start(tmp_path, "simulate", TOWN, "--duration", 0, "--out", "out"))
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    code, message = finished(start(tmp_path, "simulate", TOWN, "--out", "out", limits=[("FSIZE", 20_000)]))
    assert (code, "cannot write" in message) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.name != "out"} == before


def test_a_folder_that_cannot_be_made_is_refused_before_the_work(tool, write):
    result = tool("simulate", TOWN, out=write("", "file") / "out", code=2)
    assert "not a folder that can be written to" in result.err
    assert not result.out


def test_runs_that_share_a_folder_leave_one_whole_set(tmp_path):
    runs = [start(tmp_path, "simulate", TOWN, "--duration", hours, "--out", "out") for hours in (0, 5, 24)]
    assert [finished(run)[0] for run in runs] == [0, 0, 0]
    lines = [(tmp_path / f"out/{name}.csv").read_text().count("\n") - 1 for name in ("nodes", "links", "steps")]
    assert lines == [42 * lines[2], 60 * lines[2], lines[2]]
    assert len(list(tmp_path.rglob("*"))) == 1 + 7


def test_a_killed_search_leaves_no_scratch_file(tmp_path):
    process = start(tmp_path, "optimize-prv", TOWN, "--method", "evolution", "--generations", 10**6)
    assert [process.stdout.readline()[:5] for _ in range(2)] == ["Limit", "Model"]
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(2)
    process.kill()
    finished(process)
    assert not list(tmp_path.iterdir())
