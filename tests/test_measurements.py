"""The reader of logger files, and the readings' times on the model's clock."""

import datetime

import numpy as np
import pytest

from pressure_tool.errors import InputError
from pressure_tool.measurements.model_clock import model_times_s
from pressure_tool.measurements.reader import read_readings
from pressure_tool.measurements.settings import ReadingSettings
from pressure_tool.network.reader import read_network

# "7" is both a junction and a pipe.
TOWN = """
[JUNCTIONS]
J1 10 1
J_2 12 1
7 14 1
[RESERVOIRS]
R 70
[TANKS]
T 50 3 0 6 10 0
[PIPES]
P1 R J1 100 200 120
P2 J1 J_2 100 200 120
7 J_2 7 100 200 120
P4 7 T 100 200 120
[OPTIONS]
UNITS {units}
{more}
[END]
"""
FOOT = 0.3048
PSI = FOOT / 0.4333  # as in EPANET
GPM = 0.003785411784 / 60


@pytest.fixture
def town(write):
    def call(units="LPS", more=""):
        return read_network(write(TOWN.format(units=units, more=more)), None)[0]

    return call


@pytest.fixture
def read(write, town):
    def call(text, network=None, warnings=None, **settings):
        warnings = [] if warnings is None else warnings
        return read_readings(write(text, "r.csv"), network or town(), ReadingSettings(**settings), warnings)

    return call


def sensors(readings):
    return [(sensor.id, sensor.kind) for sensor in readings.sensors]


@pytest.mark.parametrize("layout", ["export", "list"])
def test_a_series_of_thousands_of_times_comes_back_whole(read, layout):
    count = 5000
    random = np.random.default_rng(0)
    written = random.uniform(1, 5, (count, 3)).round(4)
    written[random.choice(count, 200), 1] = np.nan
    times = [datetime.datetime(2025, 3, 1) + datetime.timedelta(minutes=5 * step) for step in range(count)]

    steps = random.permutation(count)  # the file's order does not matter
    if layout == "export":
        lines = ["time,J1,T,P1", *(",".join(map(str, [times[step], *written[step]])) for step in steps)]
    else:
        lines = ["time,id,value"]
        for column, name in enumerate(["J1", "T", "P1"]):
            lines += [f"{times[step]},{name},{written[step, column]}" for step in steps]
    warnings = []
    readings = read("\n".join(lines), warnings=warnings)

    assert sensors(readings) == [("J1", "pressure"), ("T", "level"), ("P1", "flow")]
    np.testing.assert_allclose(readings.values, written * [1, 1, 0.001])
    assert [readings.time_text(seconds) for seconds in readings.seconds] == list(map(str, times))
    assert np.array_equal(np.isnan(readings.sigma), np.isnan(written))
    assert warnings == []


@pytest.mark.parametrize(
    ("heading", "sensor", "si_value_of_one"),
    [
        ("J1", ("J1", "pressure"), PSI),
        ("j1", ("J1", "pressure"), PSI),
        ("J۱", ("J1", "pressure"), PSI),
        ("J1 (m)", ("J1", "pressure"), 1.0),
        ("J1 (head)", ("J1", "head"), FOOT),
        ("J_2_hgl", ("J_2", "head"), FOOT),
        ("T", ("T", "level"), FOOT),
        ("P1", ("P1", "flow"), GPM),
        ("flow:7", ("7", "flow"), GPM),
        ("7 (m3/h)", ("7", "flow"), 1 / 3600),
        ("7 (ft)", ("7", "pressure"), FOOT),
        ("pressure 7", ("7", "pressure"), PSI),
    ],
)
def test_a_heading_gives_the_sensor_and_its_unit_in_a_us_model(read, town, heading, sensor, si_value_of_one):
    readings = read(f"timestamp,{heading}\n0:00,3\n", town("GPM"))
    assert sensors(readings) == [sensor]
    assert readings.values[0, 0] == pytest.approx(3 * si_value_of_one)


def test_units_may_stand_in_a_row_under_the_headings(read):
    readings = read("time,J1,P1\n,ft,m3/h\n0:00,100,36\n")
    assert readings.values[0] == pytest.approx([30.48, 0.01])
    assert readings.units == ("ft", "m3/h")


def test_a_sigma_is_in_its_readings_unit_or_a_share_of_it(read):
    readings = read("id,kind,value,sigma,unit\nJ1,p,100,0.5,ft\nJ_2,Head,50,2%,\nP1,flow rate,-36,,m3/h\n")
    assert readings.clock is None
    assert sensors(readings) == [("J1", "pressure"), ("J_2", "head"), ("P1", "flow")]
    assert readings.values[0] == pytest.approx([30.48, 50, -0.01])
    assert readings.sigma[0] == pytest.approx([0.1524, 1.0, 0.0002])
    assert (readings.sigma_is_stated.pressure, readings.sigma_is_stated.flow) == (True, False)


def test_the_settings_give_the_noise_of_readings_without_a_sigma(read):
    readings = read("id,value\nJ1,30\nP1,5\n", flow_sigma="3.6m3/h")
    assert readings.sigma[0] == pytest.approx([0.02, 0.001])
    assert (readings.sigma_is_stated.pressure, readings.sigma_is_stated.flow) == (False, True)


@pytest.mark.parametrize(("order", "date"), [("dmy", "2025-04-03"), ("mdy", "2025-03-04")])
def test_the_settings_give_the_order_of_dates(read, order, date):
    readings = read("time,J1\n03/04/2025 06:30,30\n", date_order=order)
    assert readings.time_text(readings.seconds[0]) == f"{date} 06:30:00"


def test_the_settings_give_the_encoding_and_columns_without_readings_are_passed_over(read):
    warnings = []
    readings = read("time,J1,Σχόλια,J_2\n0:00,30,ok,\n".encode("cp1253"), warnings=warnings, encoding="cp1253")
    assert sensors(readings) == [("J1", "pressure")]
    assert warnings == ["The column 'Σχόλια' holds no readings, and is passed over.", "Sensor 'J_2' has no readings."]


def test_gaps_are_bridged_by_straight_lines(read):
    readings = read("time,J1,J_2\n0:00,30,1\n1:00,,1\n4:00,38,1\n")
    assert readings.interpolated(0, readings.seconds) == pytest.approx([30, 32, 38])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,value\nJ1,30\nJ1,31\n", "line 3: 'J1' already has another reading at this time"),
        ("id,value\nJ1,\n", "it holds no readings"),
        ("id,kind,value\nR,pressure,70\n", "'R' is a reservoir"),
        ("id,kind,value\nJ1,level,3\n", "'J1' is a junction"),
        ("id,kind,value\nJ1,speed,3\n", "the kind 'speed' is unknown"),
        ("id,value,unit\nP1,3,bar\n", "'bar' is not a unit of flow"),
        ("time,7\n0:00,30\n", "column 2: '7' names both a node and a link"),
        ("time,J1,J9\n0:00,30,31\n", "has no node or link 'J9'"),
        ("a,b\n1.5,2.5\n", "no header was found"),
    ],
)
def test_unusable_files_get_their_cause(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def patterned(hours, duration_h, start="0:00"):
    """Sections for a pattern of so many different hourly factors."""
    factors = "\n".join(f"1 {1 + hour / 1000}" for hour in range(hours))
    return f"[PATTERNS]\n{factors}\n[TIMES]\nDuration {duration_h}:00\nStart ClockTime {start}"


@pytest.mark.parametrize(
    ("sections", "times", "model_start", "hours"),
    [
        # Time elapsed is the model's own. Beyond the run it goes round with the pattern.
        (patterned(24, 48), ["1.5", "30", "50"], None, [1.5, 30, 2]),
        # The run starts at 6:00, so 5:00 is in its 23rd hour.
        (patterned(24, 24, "6:00"), ["2025-03-05 05:00", "2025-03-05 08:00"], None, [23, 2]),
        # 5 March 2025 is a Wednesday, two days into a week that starts on Monday.
        (patterned(168, 168), ["2025-03-05 05:00", "2025-03-10 01:00"], None, [53, 1]),
        (patterned(168, 168), ["2025-03-04 23:00", "2025-03-05 05:00"], "2025-03-05T00:00", [167, 5]),
    ],
    ids=["elapsed", "time of day", "week", "given start"],
)
def test_times_on_the_models_clock(read, town, sections, times, model_start, hours):
    network = town(more=sections)
    readings = read("time,J1\n" + "".join(f"{time},30\n" for time in times), network)
    assert (model_times_s(readings, network, model_start, []) / 3600).tolist() == hours


@pytest.mark.parametrize(
    ("text", "words"),
    [("time,J1\n2025-03-05 05:00,30\n", "Monday, 2025-03-03 00:00:00"), ("id,value\nJ1,30\n", "have no time")],
)
def test_an_assumed_start_is_said(read, town, text, words):
    network = town(more=patterned(168, 168))
    warnings = []
    model_times_s(read(text, network), network, None, warnings)
    (warning,) = warnings
    assert words in warning
