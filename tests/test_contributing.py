"""The study in CONTRIBUTING.md, added to a copy of the project as that page says: one package and one line."""

import csv
import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

PAGE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
FILES = re.findall(r"```python\n# (\S+)\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    for name in ("pressure_tool", "codegen", "tests", "sample_networks"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "pyproject.toml", folder)
    for name, text in FILES:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    registry = folder / "pressure_tool/studies/registry.py"
    (line,) = re.findall(r"Add `(Study\(.*?\),)`", PAGE)
    registry.write_text(registry.read_text().replace("_LISTED = (\n", f"_LISTED = (\n    {line}\n"))
    python(folder, "-m", "codegen")
    return folder


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_new_study_has_a_command_a_page_a_function_and_a_sweep(project):
    (command,) = re.findall(r"\$ .venv/bin/pressure-tool (.*)", PAGE)
    assert "Closures that help" in python(project, "-m", "pressure_tool", *command.split())
    page = (project / "jowitt_xu-shut-pipe/report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("<h1>One pipe to shut", "<dt>Saved", "Leakage saved (m³/day)"))
    assert '"role":"out of service"' in (project / "jowitt_xu-shut-pipe/network.geojson").read_text()

    call = "shut_pipe('sample_networks/jowitt_xu.inp', max_diameter='1m').frame('closures').columns"
    printed = python(project, "-c", f"from pressure_tool import *; print(*{call})")
    assert printed.split() == ["link", "diameter_mm", "saved_m3_per_day"]

    study = 'command = "shut-pipe"\nnetwork = "sample_networks/jowitt_xu.inp"\n[vary]\nmax-diameter = [200, 300]'
    (project / "study.toml").write_text(study)
    python(project, "-m", "pressure_tool", "sweep", "study.toml", "--jobs", "1")
    with (project / "study-sweep/sweep.csv").open(encoding="utf-8-sig") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["ok", "ok"]


def test_the_new_study_passes_its_test_and_the_linters(project):
    assert "1 passed" in python(project, "-m", "pytest", "tests/test_shut_pipe.py")
    names = [name for name, _ in FILES]
    python(project, "-m", "ruff", "check", *names)
    python(project, "-m", "ruff", "format", "--check", *names)
    python(project, "-m", "mypy")
