"""One day of a small town with a leak at J5, to be written as loggers write it and read back."""

import csv
import datetime
from dataclasses import dataclass
from functools import cache

import numpy as np

from pressure_tool.measurements.model_clock import model_times_s
from pressure_tool.measurements.reader import read_readings
from pressure_tool.measurements.readings import Readings
from pressure_tool.measurements.settings import ReadingSettings
from pressure_tool.network.reader import read_network
from tests.conftest import CASES

LOGGERS = CASES / "loggers"
TOWN = LOGGERS / "town.inp"
BAR_M = 0.3048 / 0.4333 / 0.068948  # as in EPANET

with (LOGGERS / "clean.csv").open(newline="") as file:
    (_, *NAMES), *_ROWS = csv.reader(file)
TIMES = [datetime.datetime.fromisoformat(row[0]) for row in _ROWS]
CLEAN = {name: [float(row[column]) for row in _ROWS] for column, name in enumerate(NAMES, 1)}  # in m and L/s


@cache
def town():
    return read_network(TOWN, None)[0]


def wide(header="time", time=str, cells=CLEAN, names=None, delimiter=","):
    """A row for each hour. `time` spells a datetime."""
    lines = [[header, *(names or cells)]]
    lines += [[time(moment), *(column[hour] for column in cells.values())] for hour, moment in enumerate(TIMES)]
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


def rows(header, template, names=NAMES):
    """A row for each hour and sensor, from a template with {t}, {id}, {v}, {h} and a counter {n}."""
    readings = [(hour, name) for hour in range(24) for name in names]
    lines = [
        template.format(t=TIMES[hour], id=name, v=CLEAN[name][hour], h=hour, n=count)
        for count, (hour, name) in enumerate(readings, 1)
    ]
    return "\n".join([*([header] if header else []), *lines, ""])


def by_hour(header, template):
    """A row for each hour, from a template with {t}, {h}, a counter {n} and each sensor's name."""
    lines = [
        template.format(t=moment, h=hour, n=hour + 1, **{name: CLEAN[name][hour] for name in NAMES})
        for hour, moment in enumerate(TIMES)
    ]
    return "\n".join([*([header] if header else []), *lines, ""])


def spoilt(**changes):
    """The cells, with others in some hours: spoilt(J1={4: -9999})."""
    return {name: [changes.get(name, {}).get(hour, value) for hour, value in enumerate(CLEAN[name])] for name in NAMES}


@dataclass
class Read:
    readings: Readings
    warnings: list

    @property
    def said(self):
        return " ".join(self.warnings)

    @property
    def hours(self):
        """Of the model's run."""
        return (model_times_s(self.readings, town(), None, []) / 3600).tolist()

    @property
    def columns(self):
        """By ID, in m and L/s."""
        both = zip(self.readings.sensors, self.readings.values.T, strict=True)
        return {sensor.id: values * (1000 if sensor.is_flow else 1) for sensor, values in both}

    def gaps(self, cause):
        return {each.id: getattr(each, cause) for each in self.readings.gaps if getattr(each, cause)}

    def assert_clean(self, names=NAMES, without=None):
        """`without` are the hours of gaps, by ID."""
        assert self.hours == list(range(24))
        assert sorted(self.columns) == sorted(names)
        for name, values in self.columns.items():
            expected = np.array(CLEAN[name])
            expected[list((without or {}).get(name, []))] = np.nan
            np.testing.assert_allclose(values, expected, rtol=1e-4, err_msg=name)


def read(paths, network=None, **settings):
    warnings = []
    return Read(read_readings(paths, network or town(), ReadingSettings(**settings), warnings), warnings)
