import csv
import json
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from pressure_tool.cli.main import run
from tests import plain_epanet

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_networks"
CASES = Path(__file__).parent / "cases"
SUMMARY_SCHEMA = Draft202012Validator(json.loads((ROOT / "pressure_tool/summary.schema.json").read_text()))
LEAKY = ("--leak-coefficient", "1e-8", "--limits-at", "all")


@dataclass
class Finished:
    code: int
    out: str
    err: str
    folder: Path

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())

    @property
    def design(self):
        return self.folder / "design.inp"

    @property
    def warnings(self):
        return " ".join(self.summary["warnings"])

    @property
    def leakage(self):
        return self.summary.get("design", self.summary["baseline"])["leakage_m3_per_day"]

    @property
    def saved_percent(self):
        return 100 * (1 - self.leakage / self.summary["baseline"]["leakage_m3_per_day"])

    def table(self, name):
        with (self.folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def column(self, name, heading):
        return [float(row[heading]) for row in self.table(name)]

    def at(self, name, element, heading):
        """The series of one node or link; None where the cell is empty."""
        rows = [row for row in self.table(name) if row.get("node", row.get("link")) == element]
        return [float(row[heading]) if row[heading] else None for row in rows]

    def replayed(self, minimum_m=None, encoding="utf-8"):
        """design.inp in plain EPANET, having checked that it gives the reported leakage and keeps the minimum."""
        plain = plain_epanet.solve(self.design, encoding)
        assert plain.leakage_m3_per_day == pytest.approx(self.leakage, rel=0.002, abs=1e-3)
        assert minimum_m is None or plain.lowest() >= minimum_m - 0.02
        return plain


@pytest.fixture
def tool(tmp_path, capsys):
    """Runs the command line, and checks the exit code and the summary's schema."""
    numbers = count()

    def call(*arguments, code=0, out=None):
        folder = out or tmp_path / f"out{next(numbers)}"
        returned = run([*map(str, arguments), "--out", str(folder)])
        printed = capsys.readouterr()
        assert returned in (code if isinstance(code, tuple) else (code,)), printed.err or printed.out
        finished = Finished(returned, printed.out, printed.err, folder)
        if returned in (0, 3):
            SUMMARY_SCHEMA.validate(finished.summary)
        return finished

    return call


@pytest.fixture
def write(tmp_path):
    def call(content, name="model.inp"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return call


def changed(path, *replacements):
    """A file's text with pieces replaced: old, new, old, new."""
    text = path.read_text()
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text
