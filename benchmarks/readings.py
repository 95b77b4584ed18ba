"""Reading long logger files, against pandas."""

import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas

from benchmarks.measure import Bench, heading, process, row
from tests.leak_trials import with_leaks
from tests.plain_epanet import installed

SENSORS = 120
STEPS_IN_A_DAY = 288
BAD_SHARE = 0.001

_OURS = """
import sys
from pathlib import Path
from pressure_tool.errors import InputError
from pressure_tool.measurements.reader import read_readings
from pressure_tool.measurements.settings import ReadingSettings
from pressure_tool.network.reader import read_network
try:
    readings = read_readings(Path(sys.argv[2]), read_network(Path(sys.argv[1]))[0], ReadingSettings(), [])
except InputError as error:
    sys.exit(3 if "over the limit" in str(error) else 1)
assert readings.values.shape == (int(sys.argv[3]), 120)
"""
_PANDAS = """
import sys, pandas
from pathlib import Path
path = Path(sys.argv[1])
files = sorted(path.iterdir()) if path.is_dir() else [path]
tables = [pandas.read_csv(file, sep=sys.argv[2], decimal=sys.argv[3], na_values=["---"]) for file in files]
"""


def against_pandas(bench: Bench) -> None:
    heading(
        "Reading 5-minute series of 120 sensors",
        "layout",
        "values",
        "size",
        "time",
        "memory",
        "pandas",
        "times as long",
    )
    cases: list[tuple[str, int, Callable[[pandas.DataFrame, Path], None], str]] = [
        ("a column for each sensor", 91, _export, ",."),
        ("a column for each sensor", 365, _export, ",."),
        ("a column for each sensor", 1400, _export, ",."),
        ("the same, with dashes, error codes and decimal commas", 365, _rough_export, ";,"),
        ("a row for each reading, with its quality", 365, _listed, ",."),
        ("a file for each logger", 365, _one_file_each, ",."),
        ("past the limit", 1500, _export, ",."),
    ]
    for name, days, write, (separator, decimal) in cases:
        folder = bench.scratch / "case"
        folder.mkdir()
        table = _series(days)
        path = folder / "readings.csv"
        write(table, path)
        size_mb = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 2**20

        ours = process("-c", _OURS, installed("L-TOWN"), path, len(table))
        theirs = process("-c", _PANDAS, path, separator, decimal)
        ratio = "refused" if ours.code else f"{ours.seconds / theirs.seconds:.1f}"
        cost = (f"{ours.seconds:.1f} s", f"{ours.peak_mb:.0f} MB", f"{theirs.seconds:.1f} s")
        row(name, f"{table.size / 1e6:.1f} million", f"{size_mb:.0f} MB", *cost, ratio)
        shutil.rmtree(folder)


def _series(days: int) -> pandas.DataFrame:
    """Pressures with a daily swing and noise, to the centimetre."""
    random = np.random.default_rng(0)
    names = with_leaks(installed("L-TOWN")).junctions[:SENSORS]
    steps = np.arange(days * STEPS_IN_A_DAY)
    swing = np.outer(np.sin(2 * np.pi * steps / STEPS_IN_A_DAY), random.uniform(0.2, 2, SENSORS))
    values = random.uniform(30, 60, SENSORS) + swing + random.normal(0, 0.02, swing.shape)
    times = pandas.date_range("2022-01-01", periods=len(steps), freq="5min", name="time")
    return pandas.DataFrame(values.round(2), times, names)


def _export(table: pandas.DataFrame, path: Path) -> None:
    table.to_csv(path)


def _rough_export(table: pandas.DataFrame, path: Path) -> None:
    chance = np.random.default_rng(1).random(table.shape)
    spoilt = table.mask(chance < BAD_SHARE).mask(chance > 1 - BAD_SHARE, -9999.0)
    spoilt.to_csv(path, sep=";", decimal=",", na_rep="---", date_format="%d.%m.%Y %H:%M")


def _listed(table: pandas.DataFrame, path: Path) -> None:
    as_text = table.set_axis(table.index.astype(str))
    as_text.rename_axis(columns="tag").stack().to_frame("value").assign(quality="Good").to_csv(path)


def _one_file_each(table: pandas.DataFrame, path: Path) -> None:
    path.mkdir()
    as_text = table.set_axis(table.index.astype(str))
    for name, values in as_text.items():
        values.rename("Pressure (m)").to_csv(path / f"{name}.csv")
