import errno
import json
import os
import re
import signal
import subprocess
import sys

import pytest

from pressure_tool.cli.main import run
from pressure_tool.report import folder
from tests.conftest import CASES, LEAKY, SAMPLES, changed

JOWITT = SAMPLES / "jowitt_xu.inp"
COMMAND = (sys.executable, "-m", "pressure_tool")


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("simulate", "absent.inp"), "absent.inp: no such file"),
        (("simulate", CASES / "bad_input.inp"), "line 8: node 'J9' is not defined"),
        (("simulate", JOWITT, "--min-pressure", 40, "--max-pressure", 30), "is not above the minimum"),
        (("simulate", JOWITT, "--min-pressure", "20 lps"), "is not a pressure"),
        (("simulate", JOWITT, "--leak-share", "25"), "such as 25%"),
        (("simulate", JOWITT, "--leak-share", "25%", "--leak-coefficient", 1e-8), "only one"),
        (("simulate", JOWITT, "--demand-factor", "nan"), "--demand-factor"),
        (("simulate", JOWITT, "--close", "23"), "link:23 or node:23"),
        (("optimize-prv", JOWITT, "--at", "111"), "Did you mean 11"),
        (("optimize-prv", JOWITT, "--valves", -1), "--valves"),
        (("optimize-prv", JOWITT, "--objective", "leakage"), "--leak-coefficient"),
        (("optimize-prv", CASES / "power_pump_si.inp", "--at", "PU"), "is a PUMP"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tool, arguments, words):
    result = tool(*arguments, code=2)
    assert words in result.err
    assert result.err.count("Error") == 1
    assert not result.folder.exists()


def test_a_line_that_only_epanet_rejects_gets_its_number(tool, write):
    result = tool("simulate", write(changed(CASES / "prv.inp", "V J1 J2", "V R J2")), code=2)
    assert "line 11: EPANET rejects this (error 219" in result.err


def test_a_failed_solve_names_the_time_and_the_place(tool):
    assert "at 0:00 h EPANET does not converge, near link 'V'" in tool("simulate", CASES / "gpv_offset.inp", code=1).err


def test_json_is_alone_on_standard_output(tool):
    result = tool("simulate", JOWITT, "--json")
    assert json.loads(result.out) == result.summary
    assert "Limits: at least 20 m" in result.err


def test_stale_reports_go_and_the_users_files_stay(tool, tmp_path):
    out = tmp_path / "out"
    tool("optimize-prv", JOWITT, "--at", 11, out=out)
    (out / "notes.txt").write_text("mine")
    (out / "nodes.csv").write_text("mine too")
    (out / "valves.csv").write_text("edited")
    tool("simulate", JOWITT, out=out)
    left = contents(out)
    assert not {"design.inp", "tradeoff.csv"} & left.keys()
    assert (left["notes.txt"], left["nodes.kept-1.csv"], left["valves.csv"]) == (b"mine", b"mine too", b"edited")


def test_the_input_is_never_touched(tool, tmp_path):
    first = tool("optimize-prv", JOWITT, "--at", 11)
    before = first.design.read_bytes()
    assert "overwrite the input" in tool("optimize-prv", first.design, out=first.folder, code=2).err
    tool("simulate", first.design, out=first.folder)
    assert first.design.read_bytes() == before


def test_a_full_disk_leaves_earlier_reports_whole(tool, monkeypatch):
    first = tool("simulate", JOWITT)
    before, write = contents(first.folder), folder._write

    def failing(path, chunks):
        if path.name == "links.csv":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, chunks)

    monkeypatch.setattr(folder, "_write", failing)
    assert "No space left" in tool("simulate", JOWITT, *LEAKY, out=first.folder, code=2).err
    assert contents(first.folder) == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_cleanly(tool, tmp_path, number):
    first = tool("simulate", JOWITT)
    before = contents(first.folder)
    arguments = ("optimize-prv", JOWITT, "--method", "evolution", "--generations", 10**6, "--out", first.folder)
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert process.stdout.readline().startswith("Limits")
        process.send_signal(number)
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in errors) == (128 + number, False)
    assert contents(first.folder) == before


def test_help_imports_no_numerical_library():
    script = "import sys; from pressure_tool.cli.main import run; run(['optimize-prv', '--help']); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "--leak-share" in printed
    assert not {"numpy", "scipy", "pandas"} & set(printed.split())


def test_a_config_file_gives_what_the_command_line_leaves_out(tool, write):
    write(JOWITT.read_bytes(), "town.inp")
    write("node,min\n22,35\n", "limits.csv")
    config = write('network = "town.inp"\nlimits = "limits.csv"\nmin-pressure = "10m"\ndemand_factor = 2\n', "c.toml")
    result = tool("simulate", "--config", config, "--min-pressure", 15)
    assert (result.summary["options"]["min_pressure_m"], result.summary["options"]["demand_factor"]) == (15, 2)
    assert result.at("pressures", "22", "min_limit_m") == [35]
    leaky = tool("simulate", JOWITT, "--config", write('leak-share = "20%"', "d.toml"), "--leak-coefficient", 1e-8)
    assert leaky.summary["options"]["leak_share"] is None
    assert "no option 'valves'" in tool("simulate", JOWITT, "--config", write("valves = 1", "d.toml"), code=2).err


def test_examples_are_copied_but_never_over_a_users_file(tmp_path, capsys):
    assert run(["examples", str(tmp_path)]) == 0
    assert contents(tmp_path) == contents(SAMPLES)
    (tmp_path / "sweep.toml").write_text("mine")
    assert run(["examples", str(tmp_path)]) == 2
    assert "sweep.toml" in capsys.readouterr().err
    assert (tmp_path / "sweep.toml").read_text() == "mine"


def test_a_pipe_gets_no_colours_and_no_warnings(tmp_path):
    done = subprocess.run(
        [*COMMAND, "simulate", CASES / "cutoff_pda.inp", "--out", "out"],
        capture_output=True,
        text=True,
        check=True,
        cwd=tmp_path,
    )
    assert "\x1b" not in done.stdout + done.stderr
    assert "Warning" in done.stderr and "Warning" not in done.stdout


def test_shell_completion():
    asked = {
        "_PRESSURE_TOOL_COMPLETE": "bash_complete",
        "COMP_WORDS": "pressure-tool site-pat --tur",
        "COMP_CWORD": "2",
    }
    assert (
        "--turbines"
        in subprocess.run(COMMAND, env=os.environ | asked, capture_output=True, text=True, check=True).stdout
    )


@pytest.mark.parametrize(
    ("typed", "hours"), [("24", 24), ("24:00", 24), ("24h", 24), ("7d", 168), ("1:30", 1.5), ("90 min", 1.5)]
)
def test_a_duration_may_have_a_unit(tool, typed, hours):
    result = tool("simulate", SAMPLES / "single_main.inp", "--duration", typed, "--no-html")
    assert result.summary["options"]["duration_h"] == hours


@pytest.mark.parametrize("typed", ["24:61", "7 moons", "-1h", "h"])
def test_a_duration_that_is_none_is_refused(tool, typed):
    assert "--duration" in tool("simulate", SAMPLES / "single_main.inp", "--duration", typed, code=2).err


@pytest.mark.parametrize("name", ["town.net", "renamed.inp"])
def test_a_binary_project_gets_told_how_to_export(tool, write, name):
    project = write(b"\x06\x09<EPANET2>\x03\x3b\x4e" + bytes(range(256)), name)
    assert "export it as .inp from EPANET" in " ".join(tool("simulate", project, code=2).err.split())


def test_text_that_is_named_net_is_read(tool, write):
    tool("simulate", write((SAMPLES / "single_main.inp").read_text(), "town.net"))


def test_no_line_of_the_command_list_is_cut_off(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    assert run(["--help"]) == 0
    commands = capsys.readouterr().out.partition("Commands:")[2]
    assert "emergency-connect" in commands
    assert "..." not in commands


def test_a_run_ends_with_its_elapsed_time(tool):
    last_line = tool("simulate", SAMPLES / "single_main.inp").out.splitlines()[-1]
    assert re.fullmatch(r"Finished in \d+(\.\d)? s\.", last_line)


def test_a_page_that_the_user_edited_is_kept(tool):
    arguments = ("simulate", SAMPLES / "single_main.inp")
    folder = tool(*arguments).folder
    tool(*arguments, out=folder)
    assert [page.name for page in folder.glob("*.html*")] == ["report.html"]

    edited = (folder / "report.html").read_bytes().replace(b"<h1>", b"<h1>Approved: ")
    (folder / "report.html").write_bytes(edited)
    again = tool(*arguments, out=folder)
    (kept,) = (page for page in folder.glob("*.html*") if page.name != "report.html")
    assert kept.read_bytes() == edited
    assert kept.name in again.warnings
