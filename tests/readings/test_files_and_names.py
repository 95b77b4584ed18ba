"""Readings in many files and sheets, and under names that are not the model's."""

import datetime

import openpyxl
import pytest

import pressure_tool
from pressure_tool import InputError
from pressure_tool.measurements import files, merging
from tests.readings.day import BAR_M, CLEAN, NAMES, TIMES, TOWN, by_hour, read, rows, town, wide


@pytest.fixture
def folder(tmp_path):
    def call(texts):
        path = tmp_path / "loggers"
        path.mkdir()
        for name, text in texts.items():
            (path / name).write_text(text)
        return path

    return call


def one_logger(name, header="time,value", template="{t},{v}"):
    return rows(header, template, [name])


def assert_finds_the_leak(summary):
    assert [(leak["node"], leak["flow_lps"]) for leak in summary["leaks"]] == [("J5", pytest.approx(2.9, rel=0.05))]
    assert [each["good"] for each in summary["gaps"]] == [24] * 6


def test_the_option_repeats_and_takes_a_shells_pattern(tool, folder):
    paths = sorted(folder({f"{name}, north.csv": one_logger(name) for name in NAMES}).iterdir())
    repeated = [word for path in paths for word in ("--readings", path)]
    assert_finds_the_leak(tool("locate-leaks", TOWN, *repeated, "--no-html").summary)
    assert_finds_the_leak(tool("locate-leaks", TOWN, "--readings", *paths, "--no-html").summary)
    assert_finds_the_leak(pressure_tool.locate_leaks(TOWN, readings=paths).summary)


def test_one_file_stays_one_path_in_the_summary(write):
    path = write(wide(), "r.csv")
    assert pressure_tool.locate_leaks(TOWN, readings=path).summary["options"]["readings"] in (str(path), path.name)


def test_a_sweep_takes_a_folder_and_a_list(tool, write, folder):
    folder({f"{name}.csv": one_logger(name) for name in NAMES})
    write(TOWN.read_text(), "town.inp")
    listed = [f"loggers/{name}.csv" for name in NAMES]
    study = f'command = "locate-leaks"\nnetwork = "town.inp"\n[vary]\nreadings = ["loggers", {listed}]\n'
    assert [row["status"] for row in tool("sweep", write(study, "s.toml"), "--no-html").table("sweep")] == ["ok", "ok"]


@pytest.mark.parametrize(
    ("file_name", "header", "template"),
    [
        ("{}.csv", "time,value", "{t},{v}"),
        ("{}.CSV", "", "{t},{v}"),
        ("{}.txt", "Date\tTime\tReading", "{t:%d/%m/%Y}\t{t:%H:%M}\t{v}"),
        ("logger_{}_2025-03-17.csv", "#,Date Time,Value,Battery (V)", "{n},{t},{v},3.6"),
        ("20250317 {} export.csv", "timestamp,value,status", "{t},{v},OK"),
    ],
)
def test_a_file_for_each_logger_named_after_it(folder, file_name, header, template):
    texts = {file_name.format(name): one_logger(name, header, template) for name in NAMES}
    found = read(folder(texts | {"README.txt": "Collected in March.\n", "photo.jpg": "", "~$J1.csv": "x"}))
    found.assert_clean()
    assert "README.txt" in found.said


def test_a_logger_may_say_its_site_and_unit_above_its_table(folder):
    def text(name):
        return f"Site ID,{name}\nUnits,bar\n\n" + wide(cells={"Pressure": [value / BAR_M for value in CLEAN[name]]})

    read(folder({"40417.csv": text("J1"), "40418.csv": text("J11")})).assert_clean(["J1", "J11"])


def test_a_loggers_file_whose_name_says_nothing_is_refused(write):
    with pytest.raises(InputError, match=r"has no node or link 'J-11' \(did you mean J11"):
        read(write(one_logger("J11"), "J-11.csv"))


def test_files_for_parts_of_the_day_may_overlap(folder):
    header, *lines = wide().splitlines()
    parts = {"b.csv": "\n".join([header, *lines[:14]]), "a.csv": "\n".join([header, *lines[10:]])}
    read(folder(parts)).assert_clean()


def test_files_that_contradict_each_other_are_refused(folder):
    with pytest.raises(InputError, match=r"b\.csv, line 2: 'J1' already has another reading.*a\.csv"):
        read(folder({"a.csv": wide(), "b.csv": wide().replace(",44.0,", ",44.5,")}))


def test_files_on_different_kinds_of_clock_are_refused(folder):
    with pytest.raises(InputError, match=r"gives dates, and .* gives the time elapsed"):
        read(folder({"J1.csv": one_logger("J1"), "J3.csv": one_logger("J3", template="{h},{v}")}))


def test_one_file_settles_the_order_of_dates_for_the_others(folder):
    found = read(folder({"a.csv": "time,J1\n04/03/2025 6:00,44\n", "b.csv": "time,J1\n17/03/2025 6:00,43\n"})).readings
    assert found.time_text(found.seconds[0]) == "2025-03-04 06:00:00"


def test_loggers_whose_clocks_differ_by_seconds_are_read_together(folder):
    def text(name, late_s):
        return wide(time=lambda t: t + datetime.timedelta(seconds=late_s), cells={"value": CLEAN[name]})

    found = read(folder({f"{name}.csv": text(name, 17 * index - 40) for index, name in enumerate(NAMES)}))
    found.assert_clean()
    assert "by 45 s at most" in found.said


def test_loggers_that_read_at_other_minutes_all_count(folder):
    """The model's demand holds for each whole hour."""

    def text(name, late_min):
        return wide(time=lambda t: t + datetime.timedelta(minutes=late_min), cells={"value": CLEAN[name]})

    path = folder({f"{name}.csv": text(name, 10 * index) for index, name in enumerate(NAMES)})
    result = pressure_tool.locate_leaks(TOWN, readings=path)
    assert_finds_the_leak(result.summary)
    assert {row["id"] for row in result.tables["residuals"]} == set(NAMES)


def test_an_empty_folder_is_refused(folder):
    with pytest.raises(InputError, match="this folder holds no CSV files"):
        read(folder({}))


def workbook(path, sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in table:
            sheet.append(row)
    book.save(path)
    return path


def sheet_of(columns):
    return [["Timestamp", *columns], *zip(TIMES, *columns.values(), strict=True)]


def test_every_sheet_of_a_workbook_by_its_title(tmp_path):
    sheets = {
        "Notes": [["Collected in March"]],
        "Old": sheet_of({"J1": [1] * 24}),
        "Pressures (m)": sheet_of({name: CLEAN[name] for name in NAMES[:4]}),
        "Demands (L_h)": sheet_of({"J1": [700] * 24}),
        "J11": sheet_of({"Pressure (bar)": [value / BAR_M for value in CLEAN["J11"]]}),
        "Flows (m3_h)": sheet_of({"P0": [3.6 * flow for flow in CLEAN["P0"]]}),
    }
    found = read(workbook(tmp_path / "r.xlsx", sheets, hidden=["Old"]))
    found.assert_clean()
    assert all(f"sheet '{title}'" in found.said for title in ("Notes", "Old", "Demands (L_h)"))


def test_a_formula_without_its_value_is_no_gap(tmp_path):
    with pytest.raises(InputError, match=r"line 4: .* under 'J1' is a formula whose value was not saved"):
        read(workbook(tmp_path / "r.xlsx", {"S": sheet_of({"J1": [44, 44, "=B3"] + [44] * 21})}))


def test_past_the_limit_a_file_is_refused_before_it_is_read(write, monkeypatch):
    monkeypatch.setattr(files, "MOST_READINGS", 100)
    with pytest.raises(InputError, match="over the limit"):
        read(write(wide().replace("44.05", "4.4.05"), "r.csv"))


def test_the_limit_counts_the_gaps_between_loggers_too(folder, monkeypatch):
    monkeypatch.setattr(merging, "MOST_READINGS", 60)
    with pytest.raises(InputError, match="over the limit"):
        read(folder({"J1.csv": one_logger("J1"), "J3.csv": one_logger("J3", template="{t:%Y-%m-18 %H:%M},{v}")}))


# ---- Names


def test_a_map_gives_each_tag_its_place_unit_sign_and_elevation(write):
    """The logger at J3 stands 1.5 m above its node, and the meter faces the reservoir."""
    ground_m = dict(zip(town().node_ids, town().elevation_m, strict=True))
    cells = {
        "NZ.PT-101": [value / BAR_M for value in CLEAN["J1"]],
        "NZ.PT-103": [value - 1.5 for value in CLEAN["J3"]],
        "NZ.FT-001": [-3.6 * flow for flow in CLEAN["P0"]],
        "NZ.CL-2": [0.4] * 24,
        "J6": CLEAN["J6"],
    }
    tags = (
        "tag,id,kind,unit,sign,elevation\nNZ.PT-101,J1,pressure,bar,,\n"
        f"NZ.PT-103,J3,,,,{ground_m['J3'] + 1.5}\nNZ.FT-001,P0,flow,m3/h,-1,\nNZ.CL-2,,,,,\n"
    )
    found = read(write(wide(cells=cells), "r.csv"), sensors_map=write(tags, "map.csv"))
    found.assert_clean(["J1", "J3", "P0", "J6"])
    assert found.warnings == []


def test_a_logger_with_two_channels(write):
    path = write(by_hour("time,Pressure (m),Flow (l/s)", "{t},{J1},{P0}"), "inlet.csv")
    tags = write("Logger,Model ID,Kind\ninlet,J1,pressure\ninlet,P0,flow\n", "map.csv")
    read(path, sensors_map=tags).assert_clean(["J1", "P0"])

    alone = read(write(path.read_text(), "J1.csv"))
    alone.assert_clean(["J1"])
    assert "'Flow (l/s)' of J1 is passed over" in alone.said


@pytest.mark.parametrize("text", [wide(), rows("time,tag,value", "{t},{id},{v}")], ids=["export", "list"])
def test_all_tags_that_match_nothing_are_listed_with_the_nearest(write, text):
    path = write(text.replace("J11", "J111").replace("J6", "PT_J6_A"), "r.csv")
    listed = r"'PT_J6_A' \(did you mean J6.*'J111' \(did you mean J11"
    with pytest.raises(InputError, match=f"{listed}.*--sensors-map"):
        read(path)

    with_a_map = read(path, sensors_map=write("tag,id\nPT_J6_A,J6\n", "map.csv"))
    with_a_map.assert_clean([name for name in NAMES if name != "J11"])
    assert "'J111' (did you mean J11" in with_a_map.said


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,J99,,", "line 2: .* no node or link 'J99'"),
        ("A,J1,speed,", "the kind 'speed' is unknown"),
        ("A,J1,,2", "the sign '2' is unknown"),
        ("A,J1,,\nA,J3,,", "line 3: the tag 'A' is there twice"),
        ("A,J1,flow,", "line 2: .* no link 'J1'"),
    ],
)
def test_a_map_that_cannot_be_used(write, row, words):
    with pytest.raises(InputError, match=words):
        read(write("time,A\n0,44\n", "r.csv"), sensors_map=write(f"tag,id,kind,sign\n{row}\n", "map.csv"))


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        *((unit, 1) for unit in ("mH2O", "mH₂O", "m H2O", "mWC", "m w.c.", "mWS", "mCE", "m.c.a.", "mwg", "m head")),
        *((unit, 1) for unit in ("metres of water", "meters head", "м вод. ст.", "mvp")),
        ("ftH2O", 0.3048),
        ("mbar", BAR_M / 1000),
        ("MPa", 10 * BAR_M),
        ("kg/cm²", 10),
    ],
)
def test_the_spellings_of_pressure(write, unit, metres):
    assert read(write(f"time,J1 ({unit})\n0,2\n", "r.csv")).columns["J1"][0] == pytest.approx(2 * metres, rel=1e-3)


def test_metres_above_datum_are_a_head(write):
    assert read(write("time,J1 (mAOD)\n0,80\n", "r.csv")).readings.sensors[0].kind == "head"
