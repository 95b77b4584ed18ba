"""Damaged logger files end in readings or in a message."""

import random

import pytest

from pressure_tool import InputError
from tests.readings.day import CLEAN, NAMES, read, rows, wide
from tests.readings.test_files_and_names import sheet_of, workbook
from tests.readings.test_shapes import ABOVE, BELOW, LAYOUTS, calibration_file
from tests.test_properties import ROUNDS, mutated

SOURCES = LAYOUTS | {
    "above and below": ABOVE[2] + wide() + BELOW[1],
    "offsets": wide(time=lambda t: f"{t:%Y-%m-%dT%H:%M}+01:00"),
    "unix": wide("time (s)", lambda t: 1742169600 + 3600 * t.hour),
    "times of day": wide(time=lambda t: f"{t:%I:%M %p}"),
    "sigma": rows("time,id,kind,value,sigma,unit", "{h},{id},,{v},2%,"),
    "one instant": "id,value,sigma\nJ1,44,0.1\nJ3,65,0.1\nP0,12,1\n",
    "calibration": calibration_file(NAMES, ";Pressures", str),
}
ODD = [
    "0001-01-01 00:00",
    "9999-12-31 24:00",
    "9" * 400,
    "1e308",
    "-1e999",
    "²",
    "1:2:3",
    '"',
    "\r",
    "J1",
    "time",
    "id",
    "",
]
MAP = "tag,id,kind,unit,sign,elevation\nA,J1,pressure,bar,1,12\nB,P0,flow,m3/h,-1,\n"


def damaged(text, chance):
    """Mostly near the top, where a file says what it is."""
    lines = text.splitlines()[: chance.choice([3, 6, 1000])]
    line = chance.randrange(min(len(lines), chance.choice([3, 1000])))
    separator = ";" if ";" in lines[line] else ","
    cells = lines[line].split(separator)
    cells[chance.randrange(len(cells))] = chance.choice(ODD)
    if chance.random() < 0.6:
        lines[line] = separator.join(cells)
    data = "\n".join(lines).encode()
    return mutated(data, chance) if chance.random() < 0.6 else data


def is_read(path, **settings):
    try:
        found = read(path, **settings).readings
    except InputError as error:
        assert len(str(error)) < 3000
        return False
    assert found.values.shape == found.sigma.shape == (len(found.seconds), len(found.sensors))
    assert (found.seconds[1:] > found.seconds[:-1]).all()
    found.time_text(found.seconds[-1])
    return True


@pytest.mark.parametrize("source", SOURCES)
def test_a_damaged_file(write, source):
    outcomes = set()
    for seed in range(ROUNDS // 2):
        chance = random.Random(f"{source} {seed}")
        zone = {"timezone": "+01:00"} if seed % 3 == 0 else {}
        outcomes.add(is_read(write(damaged(SOURCES[source], chance), "r.csv"), **zone))
    assert outcomes == {True, False}


def test_a_damaged_map(write):
    path = write(wide(cells={"A": [4.4] * 24, "B": CLEAN["P0"]}), "r.csv")
    maps = (write(damaged(MAP, random.Random(seed)), "map.csv") for seed in range(ROUNDS))
    assert {is_read(path, sensors_map=each) for each in maps} == {True, False}


def test_a_damaged_workbook(tmp_path, write):
    whole = workbook(tmp_path / "whole.xlsx", {"Pressures": sheet_of(CLEAN)}).read_bytes()
    outcomes = set()
    for seed in range(ROUNDS):
        chance = random.Random(seed)
        data = bytearray(whole)
        data[chance.randrange(len(data))] = chance.randrange(256)
        outcomes.add(is_read(write(bytes(data), "r.xlsx")))
    assert outcomes == {True, False}
