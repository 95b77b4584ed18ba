"""Programs written against a release keep working, and what users stored with it still opens."""

import json
import shutil
from importlib.resources import files

import pytest
from jsonschema import Draft202012Validator

from codegen.files import generated_files
from pressure_tool.sweeps import task
from tests import plain_epanet
from tests.conftest import CASES, SUMMARY_SCHEMA
from tests.released import record, surface

RELEASES = sorted(path.parent for path in record.HERE.glob("*/surface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def read(path):
    return json.loads(path.read_bytes())


@pytest.fixture(autouse=True)
def among_the_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(record.with_inputs(tmp_path / "inputs"))


def test_the_first_release_is_on_record():
    assert len(read(RELEASES[0] / "surface.json")["python"]["names"]) == 15


@each_release
def test_names_keywords_and_members_are_kept(release):
    assert surface.missing(read(release / "surface.json")["python"], surface.python_surface()) == []


@each_release
def test_commands_and_flags_are_kept(release):
    assert surface.missing(read(release / "surface.json")["command_line"], surface.command_line_surface()) == []


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in RELEASES for name in read(release / "surface.json")["runs"]],
    ids=lambda each: getattr(each, "name", each),
)
def test_exit_codes_files_columns_keys_and_comments_are_kept(tool, release, name):
    promised = read(release / "surface.json")["runs"][name]
    result = tool(*promised["line"].split(), code=promised["exit_code"])
    assert surface.missing(promised["output"], surface.output_surface(result.folder)) == []

    stored = read(release / f"{name}.summary.json")
    assert surface.key_paths(stored) - surface.key_paths(result.summary) == set()
    Draft202012Validator(read(release / "summary.schema.json")).validate(result.summary)
    SUMMARY_SCHEMA.validate(stored)


def test_the_exit_codes_of_failures_are_kept(tool):
    tool("simulate", CASES / "gpv_offset.inp", code=1)
    tool("simulate", "missing.inp", code=2)
    tool("simulate", "single_main.inp", "--no-such-flag", code=2)


@each_release
def test_the_schema_is_where_it_was_with_its_definitions(release):
    schema = json.loads(files("pressure_tool").joinpath("summary.schema.json").read_bytes())
    Draft202012Validator.check_schema(schema)
    assert schema["$defs"].keys() >= read(release / "summary.schema.json")["$defs"].keys()


def test_the_schema_refuses_a_summary_that_lacks_a_key_or_has_a_wrong_type():
    summary = read(RELEASES[0] / "optimize-prv.summary.json")
    for key in ("baseline", "design", "valves"):
        assert not SUMMARY_SCHEMA.is_valid({other: value for other, value in summary.items() if other != key})
    summary["valves"][0]["setting_m"] = "high"
    assert not SUMMARY_SCHEMA.is_valid(summary)


def test_the_generated_files_follow_the_registry():
    stale = [path.name for path, text in generated_files().items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "run `make generate`"


@each_release
def test_a_stored_design_is_known_by_its_comments(tool, release):
    """Our leakage is replaced and not added to, and our nodes and token pipes are left out of the limits."""
    design = release / "optimize-prv.design.inp"
    plain = plain_epanet.solve(design)
    again = tool("simulate", design, "--leak-coefficient", 1e-8, "--limits-at", "all")
    assert again.leakage == pytest.approx(plain.leakage_m3_per_day, rel=1e-3)
    assert "is replaced, not added to" in again.warnings
    assert len(plain.users_junctions) < len(plain.junctions)
    assert f"at {len(plain.users_junctions)} junctions" in again.out

    controlled = tool("rule-curve", design, "--at", "F1,F2", "--control", "fixed").summary["valves"]
    assert [(valve["valve"], valve["new"]) for valve in controlled] == [("PRV_F1", False), ("PRV_F2", False)]


@each_release
def test_a_stored_design_with_refitted_emitters_runs_as_in_plain_epanet(tool, release):
    design = release / "optimize-prv-emitters.design.inp"
    assert tool("simulate", design).leakage == pytest.approx(plain_epanet.solve(design).leakage_m3_per_day, rel=1e-3)


@pytest.fixture
def resumed(tool, release, tmp_path, monkeypatch):
    """Runs the release's sweep again, in a copy of its folder, as if we were this version."""

    def call(version, lost_file=None):
        monkeypatch.setattr(task, "__version__", version)
        original = task.Task.__init__
        monkeypatch.setattr(task.Task, "__init__", lambda self, *fields: original(self, *fields, version=version))
        folder = shutil.copytree(release / "sweep", tmp_path / "sweep")
        if lost_file:
            next(folder.glob(f"strict*/{lost_file}")).unlink()
        return tool("sweep", "study.toml", "--jobs", 1, out=folder)

    return call


@each_release
@pytest.mark.parametrize(("lost_file", "skipped"), [(None, 2), ("valves.csv", 1)])
def test_a_stored_sweep_resumes(resumed, release, lost_file, skipped):
    result = resumed(release.name, lost_file)
    assert result.summary["skipped"] == skipped
    assert result.summary["scenarios"] == read(release / "sweep/summary.json")["scenarios"]
    assert not list(result.folder.rglob("*.kept-*"))
    assert next(result.folder.glob("strict*/valves.csv"), None)
    stored_columns = (release / "sweep/sweep.csv").read_text("utf-8-sig").partition("\n")[0].split(",")
    assert set(stored_columns) <= result.table("sweep")[0].keys()


@each_release
def test_a_later_version_redoes_a_stored_sweep_in_place(resumed, release):
    result = resumed("999")
    assert result.summary["skipped"] == 0
    assert {path.name for path in result.folder.iterdir()} == {path.name for path in (release / "sweep").iterdir()}
    assert not list(result.folder.rglob("*.kept-*"))
