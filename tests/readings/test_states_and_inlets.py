"""Readings that set how the model is run: the states of pumps, and the heads of reservoirs."""

import pytest

from pressure_tool.measurements.reader import read_readings
from pressure_tool.measurements.settings import ReadingSettings
from pressure_tool.network.reader import read_network
from tests import twins
from tests.conftest import changed
from tests.plain_epanet import installed
from tests.readings.day import TOWN

NET3 = read_network(installed("Net3"))[0]


def series(write, text, sensors_map=None):
    settings = ReadingSettings(sensors_map=sensors_map and write(sensors_map, "map.csv"))
    readings = read_readings(write(text, "r.csv"), NET3, settings, [])
    return {
        (sensor.id, sensor.kind): values.tolist()
        for sensor, values in zip(readings.sensors, readings.values.T, strict=True)
    }


@pytest.mark.parametrize(
    ("text", "sensors_map"),
    [
        ("time,335 status\n0,ON\n1,off\n2,Running\n", None),
        ("time,335_State\n0,1\n1,0\n2,1.0\n", None),
        ("time,id,kind,value\n0,335,status,open\n1,335,status,closed\n2,335,status,1\n", None),
        ("time,PMP-7.RUN\n0,1\n1,0\n2,1\n", "tag,id,kind\nPMP-7.RUN,335,status\n"),
    ],
)
def test_a_pumps_state(write, text, sensors_map):
    assert series(write, text, sensors_map) == {("335", "status"): [1, 0, 1]}


def test_a_status_with_other_words_is_the_quality_of_the_pumps_flow(write):
    text = "time,335 (L/s),335 status\n0,800,Good\n1,5,Bad\n2,810,Good\n"
    assert series(write, text) == {("335", "flow"): pytest.approx([0.8, 0.81])}


def test_a_pressure_at_a_reservoir_gives_its_head_with_the_loggers_elevation(write):
    found = series(write, "time,PT1\n0,0.5\n", "tag,id,kind,unit,elevation (m)\nPT1,River,pressure,bar,62\n")
    assert found == {("River", "head"): pytest.approx([62 + 5.1], abs=0.005)}


def test_locate_leaks_takes_a_logged_head(tool, write):
    site = twins.Site(write(changed(TOWN, "R 84", "R 82")), ("J1", "J3", "J6", "J8", "J11"), ("P0",), hours=24)
    columns = twins.logged(site, twins.Truth(bursts_lps={"J5": 3}), seed=0)
    columns["R"] = [82.0] * 24
    result = tool(
        "locate-leaks", TOWN, "--readings", write(twins.as_csv(site, columns), "r.csv"), "--pressure-sigma", 0.05
    )
    assert result.summary["fits"]
    assert [leak["flow_lps"] for leak in result.summary["leaks"]] == [pytest.approx(3, rel=0.05)]
    assert "J5" in [row["node"] for row in result.table("candidates")]
