"""The layouts of loggers and historians, and what they write above and below the readings."""

import pytest

from pressure_tool import InputError
from pressure_tool.tables import stream
from tests.readings.day import BAR_M, CLEAN, LOGGERS, NAMES, TOWN, by_hour, read, rows, wide

ALL = ",".join(f"{{{name}}}" for name in NAMES)
HEADINGS = ",".join(NAMES)


@pytest.mark.parametrize("path", sorted(LOGGERS.glob("*.csv")), ids=lambda path: path.stem)
def test_each_logger_file_gives_the_leak(tool, path):
    result = tool("locate-leaks", TOWN, "--readings", path, "--no-html")
    (leak,) = result.summary["leaks"]
    assert (leak["node"], leak["flow_lps"]) == ("J5", pytest.approx(2.9, rel=0.05))
    assert result.summary["fits"]
    assert [row["id"] for row in result.table("gaps")] == NAMES
    assert [int(row["bad"]) for row in result.table("gaps")] == [each["bad"] for each in result.summary["gaps"]]


ABOVE = [
    "Site,North zone\nDate,17/03/2025\nTime,00:00\n\n",
    "Name,Value\nSerial,40417\nInterval,60\nChannels,6\n",
    "Sensor,J1\nStart time,2025-03-17 00:00\nEnd time,2025-03-17 23:00\nReadings,24\n",
    "Exported 2025-03-18 09:00 by operator; version 2.1; 24 rows\n",
    "".join(f"Setting {number},{number}\n" for number in range(90)),
    "# time,id,value\n# made by a script\n",
]
BELOW = [
    "\nEnd of report,24 rows\n",
    "Min,43,53,38,61,27,10\nMax,44,65,44,75,34,34\nAverage,43.6,60,42,70,31,22\n",
    "\n(144 rows affected)\n",
    "Generated,2025-03-18 09:00\nPage 1 of 1\n",
    ",1047,1450,1003,1680,750,540\n",
    "\x1a",
]


@pytest.mark.parametrize("table", [wide(), rows("time,id,value", "{t},{id},{v}")], ids=["export", "list"])
@pytest.mark.parametrize(("above", "below"), list(zip(ABOVE, BELOW, strict=True)), ids=range(len(ABOVE)))
def test_lines_above_and_below_the_table(write, table, above, below):
    read(write(above + table + below, "r.csv")).assert_clean()


LAYOUTS = {
    "a counter": by_hour(f"No.,Date Time,{HEADINGS}", "{n},{t}," + ALL),
    "a counter called ID": rows("ID,Timestamp,TagName,Value", "{n},{t},{id},{v}"),
    "an index without a heading": by_hour(f",time,{HEADINGS}", "{h},{t}," + ALL),
    "a data logger's four lines": by_hour(
        f'"TOA5","North","CR300","40417","Std.10","CPU:n.CR3","1","Hourly"\n"TIMESTAMP","RECORD",{HEADINGS},"BattV"\n'
        '"TS","RN","mH2O","mH2O","mH2O","mH2O","mH2O","L/s","Volts"\n"","","Smp","Smp","Smp","Smp","Smp","Avg","Min"',
        '"{t}",{h},' + ALL + ",12.7",
    ),
    "kinds and units below the tags": by_hour(
        f"Tag,{HEADINGS}\nDescription,North,East,Mill,Dock,Hill,Inlet\nType,{'Pressure,' * 5}Flow\nUnits,{'m,' * 5}l/s",
        "{t}," + ALL,
    ),
    "units in brackets": by_hour(f"time,{HEADINGS}\n[-],{'[m H2O],' * 5}[l/s]", "{t}," + ALL),
    "a time for each tag": by_hour(
        ",".join(f"{name} Time,{name} ValueY" for name in NAMES), ",".join(f"{{t}},{{{name}}}" for name in NAMES)
    ),
    "a tag over its time, value and status": by_hour(
        ",,,".join(NAMES) + ",,\n" + ",".join(["Timestamp,Value,Status"] * 6),
        ",".join(f"{{t}},{{{name}}},Good" for name in NAMES),
    ),
    "a historian's query": rows(
        "DateTime,TagName,Value,vValue,QualityDetail,wwResolution", "{t},{id},{v},{v},192,3600"
    ),
    "an archive": rows(
        "VarName;TimeString;VarValue;Validity;Time_ms", "{id};{t:%d.%m.%Y %H:%M:%S};{v};1;45733{h:02}0000"
    ),
    "no header": rows("", "{id},{t:%d-%b-%y %H:%M:%S},{v}"),
    "another language": rows("Fecha;Hora;Etiqueta;Valor", "{t:%d/%m/%Y};{t:%H:%M};{id};{v}").replace(".", ","),
    "tags with endings": rows("time,tag,value", "{t},{id}.PV,{v}"),
    "a separator at each line's end": wide().replace("\n", ",\n"),
    "the header again on each page": wide().replace("2025-03-17 12", f"Page 2\ntime,{HEADINGS}\n2025-03-17 12"),
    "the latest first": "\n".join([wide().splitlines()[0], *wide().splitlines()[:0:-1]]),
    "a remark over two lines": wide(cells=CLEAN | {"Remark": ['"valve\nchecked"'] * 24}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("cells_in_a_block", [50, 200_000])
def test_the_usual_layouts(write, monkeypatch, layout, cells_in_a_block):
    monkeypatch.setattr(stream, "_CELLS_IN_A_BLOCK", cells_in_a_block)
    read(write(LAYOUTS[layout], "r.csv")).assert_clean()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(write, encoding, line_end):
    text = "Relevé du réseau\n" + wide(
        names=[*NAMES[:5], "P0 (m³/h)"], cells=CLEAN | {"P0": [3.6 * q for q in CLEAN["P0"]]}
    )
    read(write(text.replace("\n", line_end).encode(encoding), "r.csv")).assert_clean()


def test_units_in_the_row_above_the_tags(write):
    in_bar = {name: [value / BAR_M for value in CLEAN[name]] for name in ("J1", "J3")}
    read(write("Unit,bar,bar\n" + wide(cells=in_bar), "r.csv")).assert_clean(["J1", "J3"])


def test_a_list_with_a_column_for_each_kind(write):
    lines = rows("time,site,pressure (m),flow (l/s)", "{t},{id},{v},", NAMES[:5]) + rows("", "{t},{id},,{v}", ["P0"])
    read(write(lines, "r.csv")).assert_clean()


def calibration_file(names, comment, spell):
    lines = [comment, ";Location  Time   Value", ";--------------------------"]
    for name in names:
        lines += [f"{name if hour == 0 else '':8}  {spell(hour)}   {CLEAN[name][hour]}" for hour in range(24)]
    return "\n".join(lines) + " ; the last\n"


@pytest.mark.parametrize("spell", [str, "{}:00".format, "{:.2f}".format])
def test_epanets_calibration_files(write, spell):
    pressures = write(calibration_file(NAMES[:5], ";Pressure measurements", spell), "p.dat")
    flows = write(calibration_file(["P0"], ";Inlet meter", spell), "q.dat")
    found = read([pressures, flows])
    found.assert_clean()
    assert found.readings.clock.by_clock is False


def test_a_calibration_files_comment_gives_its_kind(write):
    heads = read(write(calibration_file(["J1"], "; Observed head (ft)", str), "h.dat"))
    assert heads.readings.sensors[0].kind == "head"
    assert heads.columns["J1"][0] == pytest.approx(44 * 0.3048)
    with pytest.raises(InputError, match="it holds fluoride"):
        read(write(calibration_file(["J1"], ";Fluoride Tracer Measurements", str), "f.dat"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (wide().replace("2025-03-17 12:00:00", "noon"), "line 14: the time 'noon'"),
        (wide().replace("2025-03-17 23:00:00", "2025-03-17 25:00:00"), "line 25: the time"),
        (wide().replace("2025-03-17 12", "time,J3,J1,J6,J8,J11,P0\n2025-03-17 12"), "line 14: another table"),
        (wide().replace("12:00:00,", "12:00:00,44,"), "line 14: it has more cells than the header"),
        (wide(cells=CLEAN | {"Remark": ['"open'] + [""] * 23}), "line 2: a quote opens here"),
        (by_hour("Record,J1,J3", "{n},{J1},{J3}"), "already has another reading"),
        (by_hour("time,J1,J3\n,furlongs,m", "{t},{J1},{J3}"), "'furlongs' is not a unit of pressure"),
        (by_hour("time,J1 (bara)", "{t},{J1}"), "'bara' is not a unit of pressure"),
        (f"time,{HEADINGS}\n", "a header but no rows"),
    ],
    ids=range(9),
)
def test_what_cannot_be_read_for_certain_is_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        read(write(text, "r.csv"))


@pytest.mark.parametrize("digits", ["０１２３４５６７８９．", "۰۱۲۳۴۵۶۷۸۹٫"])
def test_numbers_in_other_scripts_are_not_taken_for_times(write, digits):
    heading, body = wide().split("\n", 1)
    in_that_script = body.translate(str.maketrans("0123456789.", digits))
    read(write(f"{heading}\n{in_that_script}", "r.csv")).assert_clean()
