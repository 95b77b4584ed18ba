"""Bad readings become gaps and are counted. Good ones that look like them stay."""

import numpy as np
import pytest

from pressure_tool import InputError
from pressure_tool.network.reader import network_from_bytes
from tests.leak_trials import L_TOWN_FLOWS, L_TOWN_PRESSURES, with_leaks
from tests.plain_epanet import installed
from tests.readings.day import CLEAN, NAMES, TIMES, TOWN, read, spoilt, wide


def assert_gaps(write, cause, **changes):
    found = read(write(wide(cells=spoilt(**changes)), "r.csv"))
    found.assert_clean(without=changes)
    assert found.gaps(cause) == found.gaps("bad") == {name: len(hours) for name, hours in changes.items()}
    assert all(name in found.said for name in changes)


def test_the_clean_day_has_no_gaps(write):
    found = read(write(wide(), "r.csv"))
    assert (found.gaps("bad"), found.warnings) == ({}, [])


@pytest.mark.parametrize(
    "text", ["-", "---", "—", "NAN", "#N/A", "#VALUE!", "Comm Fail", "I/O Timeout", "***", ">100", "inf"]
)
def test_a_cell_without_a_number(write, text):
    assert_gaps(write, "no_number", J3={0: text, 7: text}, P0={23: text})


@pytest.mark.parametrize("name", ["J3", "P0"])
@pytest.mark.parametrize(
    "code", [-9999, -999, -999.9, -99.99, 999.99, 9999, 99999, 32767, -32768, 65535, 6553.5, -6999, 3.4e38, 1e30]
)
def test_an_error_code(write, name, code):
    assert_gaps(write, "sentinel", **{name: {4: code, 15: code}})


@pytest.mark.parametrize(
    ("name", "full_scale", "hours"),
    [
        ("J3", 100, [9]),
        ("J8", 160, [9, 10]),
        ("J1", 101.97, [3, 20]),
        ("J11", 99.99, [5]),
        ("P0", 100, [12]),
        ("P0", 250, [1, 2]),
    ],
)
def test_full_scale(write, name, full_scale, hours):
    assert_gaps(write, "sentinel", **{name: dict.fromkeys(hours, full_scale)})


def test_several_kinds_in_one_sensor(write):
    changes = {"J3": {2: -9999, 8: 0, 11: 9999, 14: 100, 20: "--"}}
    found = read(write(wide(cells=spoilt(**changes)), "r.csv"))
    found.assert_clean(without=changes)
    assert [found.gaps(cause) for cause in ("sentinel", "zero", "no_number", "bad")] == [
        {"J3": n} for n in (3, 1, 1, 5)
    ]


@pytest.mark.parametrize("changes", [{"J6": {8: 0}}, {"P0": {8: 0, 9: 0}}, {"J1": dict.fromkeys(range(5, 24), 0)}])
def test_a_drop_to_zero(write, changes):
    assert_gaps(write, "zero", **changes)


@pytest.mark.parametrize("value", [0, -9999])
def test_a_logger_that_never_reads_is_left_out_and_named(write, value):
    found = read(write(wide(cells=spoilt(J6=dict.fromkeys(range(24), value))), "r.csv"))
    found.assert_clean([name for name in NAMES if name != "J6"])
    assert "J6 (24" in found.said and "none is good" in found.said


@pytest.mark.parametrize(
    ("name", "first", "last"), [("J3", 4, 12), ("J8", 17, 23), ("P0", 5, 8), ("J11", 6, 17), ("J1", 5, 12)]
)
def test_a_stuck_reading(write, name, first, last):
    assert_gaps(write, "stuck", **{name: dict.fromkeys(range(first + 1, last + 1), CLEAN[name][first])})


def test_telemetry_that_freezes_for_all_sensors_at_once(write):
    frozen = {name: dict.fromkeys(range(6, 11), CLEAN[name][5]) for name in NAMES}
    found = read(write(wide(cells=spoilt(**frozen)), "r.csv"))
    assert found.hours == [*range(6), *range(11, 24)]
    assert found.gaps("stuck") == dict.fromkeys(NAMES, 5)


def test_what_a_burst_does_is_kept(write):
    """For two hours the inflow trebles, and a pressure falls by half."""
    cells = spoilt(P0={14: 97.31, 15: 96.84}, J11={14: 12.4, 15: 12.6})
    found = read(write(wide(cells=cells), "r.csv"))
    assert found.gaps("bad") == {}
    assert found.columns["P0"][14] == pytest.approx(97.31)


def test_readings_in_kilopascals_may_well_be_999(write):
    text = "time,J1 (kPa)\n" + "".join(f"{hour},{990 + hour}\n" for hour in range(12))
    assert read(write(text, "r.csv")).gaps("bad") == {}


def test_the_main_behind_a_pump_may_stand_still(write):
    text = TOWN.read_text().replace(
        "[PATTERNS]",
        "[RESERVOIRS]\nWELL 0\n[JUNCTIONS]\nOUT 0 0\n[PUMPS]\nPUMP WELL OUT POWER 5\n[PIPES]\nMAIN OUT J0 10 100 120\n[PATTERNS]",
    )
    flows = [0 if hour in (7, 8, 9, 10) else 5 + hour / 100 for hour in range(24)]
    found = read(write(wide(cells={"PUMP": flows, "MAIN": flows}), "r.csv"), network_from_bytes(text.encode(), "t.inp"))
    assert found.gaps("bad") == {}


@pytest.mark.parametrize(("noise_m", "decimals"), [(0, 2), (0, 1), (0.005, 2), (0.02, 1), (0.05, 3)])
def test_sound_loggers_of_a_real_town_lose_next_to_nothing(write, noise_m, decimals):
    """L-TOWN has a pump, a tank and PRVs. A coarse logger there often repeats itself."""
    path = installed("L-TOWN")
    plain = with_leaks(path, hours=24)
    on_the_step = plain.time_s % 300 == 0
    random = np.random.default_rng(0)
    series = {name: plain.pressure[name] for name in (*L_TOWN_PRESSURES, "T1")}
    series |= {name: 3600 * plain.flow[name] for name in L_TOWN_FLOWS}
    table = np.column_stack(list(series.values()))[on_the_step]
    table = (table + random.normal(0, noise_m, table.shape) * (table != 0)).round(decimals)
    lines = [",".join(map(str, [seconds, *row])) for seconds, row in zip(plain.time_s[on_the_step], table, strict=True)]
    found = read(
        write("\n".join([f"time (s),{','.join(series)}", *lines]), "r.csv"),
        network_from_bytes(path.read_bytes(), "l.inp"),
    )
    assert found.gaps("bad") == {}


# ---- Quality

BAD_AT = {("J3", 6), ("J3", 7), ("P0", 20)}
WITHOUT = {"J3": [6, 7], "P0": [20]}


def flagged(name, hour, good, bad):
    """A wrong value, which only its flag gives away."""
    is_bad = (name, hour) in BAD_AT
    return f"{CLEAN[name][hour] - 3.21 * is_bad:.2f},{bad if is_bad else good}"


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Quality", "Good", "Bad"),
        ("quality", "Good (192)", "Uncertain"),
        ("Status", "OK", "Sensor unplugged"),
        ("OPC Quality", 192, 0),
        ("Quality", 192, 64),
        ("StatusCode", 0, 2147483648),
        ("Valid", 1, 0),
        ("IsGood", "True", "False"),
        ("Flag", "", "E"),
        ("Calidad", "Buena", "Mala"),
        ("QC", "V", "S"),
    ],
)
def test_a_list_with_a_column_of_quality(write, heading, good, bad):
    lines = [f"{TIMES[hour]},{name},{flagged(name, hour, good, bad)}" for hour in range(24) for name in NAMES]
    found = read(write("\n".join([f"time,id,value,{heading}", *lines]), "r.csv"))
    found.assert_clean(without=WITHOUT)
    assert found.gaps("flagged") == {"J3": 2, "P0": 1}


@pytest.mark.parametrize("headings", ["{0},{0} Quality", "{0}.Value,{0}.Status", "{0} avg,Status", "{0},{0}_flag"])
def test_an_export_with_a_quality_for_each_sensor(write, headings):
    lines = [",".join([str(TIMES[hour]), *(flagged(name, hour, 192, 24) for name in NAMES)]) for hour in range(24)]
    header = ",".join(["time", *map(headings.format, NAMES)])
    read(write("\n".join([header, *lines]), "r.csv")).assert_clean(without=WITHOUT)


def test_one_status_at_the_end_flags_the_whole_row(write):
    status = ["Fault" if hour == 9 else "OK" for hour in range(24)]
    found = read(write(wide(cells=CLEAN | {"Status": status}), "r.csv"))
    assert found.hours == [*range(9), *range(10, 24)]


def test_a_code_that_had_to_be_guessed_is_said(write):
    found = read(write(wide(cells=CLEAN | {"Status": [3] * 23 + [7]}), "r.csv"))
    assert "the quality '3' is the commonest and is taken for good, and 7 for bad" in found.said


def test_a_file_whose_readings_are_all_bad_is_refused(write):
    with pytest.raises(InputError, match=r"no readings that are good.*24 flagged as bad"):
        read(write(wide(cells=CLEAN | {"Quality": ["Bad"] * 24}), "r.csv"))


def test_a_damaged_number_is_refused_with_its_place(write):
    with pytest.raises(InputError, match=r"line 7: '63\.8\.4' under 'J3' is not a number"):
        read(write(wide(cells=spoilt(J3={5: "63.8.4"})), "r.csv"))
