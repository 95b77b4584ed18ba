"""Networks and tables as people and programs really save them: read rightly, or refused with the cause."""

import re

import openpyxl
import pytest

from tests import plain_epanet
from tests.conftest import SAMPLES, changed

CLEAN = SAMPLES / "two_zone.inp"
TEXT = CLEAN.read_text()
SECTIONS = re.split(r"(?m)^(?=\[)", TEXT.replace("[END]\n", ""))[1:]
SAVED = {
    "mark": "".join(SECTIONS[::-1]).encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "windows": TEXT.replace("\n", "\r\n"),
    "old mac": TEXT.replace("\n", "\r"),
    "padding": TEXT + "\0" * 500,
    "no-break spaces": TEXT.replace(" ", "\xa0"),
    "decimal commas": re.sub(r"(?<=\d)\.(?=\d)", ",", TEXT),
    "repeated section": TEXT.replace("L1 702.0", "[OPTIONS]\nUNITS LPS\n[junctions]\nL1 702.0"),
    "vendor": TEXT.replace("[TIMES]", "[VENDOR]\nx 1\n[OPTIONS]\nMagic yes\n[TIMES]"),
    "clock": TEXT.replace("[TIMES]", "[TIMES]\nStart ClockTime 12AM"),
    "long comment": TEXT.replace("H1 726.0 0.70 day", "H1 726.0 0.70 day ;" + "H9 1 1 " * 400),
    "long pattern": TEXT.replace("0.72 0.55", "0.72 0.55 " + " ".join(re.findall(r"(?m)^day (.*)", TEXT) * 3)),
    "no end": TEXT.replace("[END]\n", ""),
}
NAMES = {"cp1251": "Водозабор", "cp1252": "Depósito", "cp1256": "مخزن_بالا", "gbk": "高位水池"}


@pytest.mark.parametrize("form", SAVED)
def test_each_form_gives_the_clean_files_result(tool, write, form):
    result = tool("optimize-prv", write(SAVED[form], "شبکه 水 1.inp"), "--valves", 0)
    clean, written = plain_epanet.solve(CLEAN), plain_epanet.solve(result.design)
    assert result.summary["baseline"]["min_pressure_m"] == pytest.approx(clean.lowest(), abs=1e-3)
    assert all(written.head[node] == pytest.approx(clean.head[node], abs=1e-3) for node in clean.head)


@pytest.mark.parametrize("encoding", NAMES)
def test_a_code_page_is_recognised_and_kept(tool, write, encoding):
    name = NAMES[encoding]
    text = TEXT.replace("UPPER", name).replace("[PIPES]", f"[PIPES] ; {name}\n\n\t;  note").replace("\n", "\r\n")
    result = tool("optimize-prv", write(text.encode(encoding)), "--at", "P59")
    assert result.summary["valves"][0]["from_node"] == name
    lost = set(text.split("\r\n")) - set(result.design.read_bytes().decode(encoding).split("\r\n"))
    assert lost == {f"P59 {name} H2 451 170.2 130 0 Open"}
    result.replayed(20, encoding)


def test_an_id_that_outgrows_31_bytes(tool, write):
    name = "مخزن_بالای_شهر_شماره_یک"
    result = tool("optimize-prv", write(TEXT.replace("UPPER", name).encode("utf-16")), "--at", "P59")
    assert result.summary["valves"][0]["from_node"] == name
    result.replayed(20)


def test_all_faults_are_listed_with_their_lines(tool, write):
    text = changed(
        CLEAN, "H2 724.5", "H2 nan", "P3 H2 H3", "P3 H2 H333", "[PATTERNS]", "[VALVES]\nV H1 H2 100 XYZ 5\n[PATTERNS]"
    )
    message = tool("simulate", write(text), code=2).err
    for marker, words in (("H2 nan", "the elevation 'nan'"), ("H333", "node 'H333'"), ("XYZ", "valve type 'XYZ'")):
        line = text.count("\n", 0, text.index(marker)) + 1
        assert f"line {line}: {words}" in message


@pytest.mark.parametrize(
    "text",
    [
        "node,min\nH1,41.5\n",
        "Limits for 2025;;\n\nNODE;Min (m);remark\n;;\nH1;41,5;x\n",
        "node\tminimum [bar]\nH1\t4.06765\n".encode("utf-16"),
        "node,min\nH۱,۴۱٫۵\n",
        "node,min\n(-),(m)\nH1,４１．５\n",
        "node,min (m)\nH1,41.5 m\n",
    ],
)
def test_each_form_of_a_table(tool, write, text):
    result = tool("simulate", CLEAN, "--limits", write(text, "limits.csv"))
    assert result.at("pressures", "H1", "min_limit_m") == pytest.approx([41.5], abs=0.005)


def test_a_workbook_with_a_title(tool, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Limits"], [], ["Junction", "Min_m"], ["H1", 41.5]):
        book.active.append(row)
    book.save(tmp_path / "limits.xlsx")

    result = tool("simulate", CLEAN, "--limits", tmp_path / "limits.xlsx")
    assert result.at("pressures", "H1", "min_limit_m") == pytest.approx([41.5], abs=0.005)


def test_a_number_that_could_be_read_two_ways_is_refused(tool, write):
    limits = write('node,min\nH1,"1,234"\n', "limits.csv")
    assert "decimals or thousands" in tool("simulate", CLEAN, "--limits", limits, code=2).err


@pytest.mark.parametrize(
    "written", ["2025-03-14 13:30", "14/03/2025 13:30", "3/14/25 1:30 PM", "14 Mar 2025 13:30:00", "45730.5625"]
)
def test_spellings_of_a_date(tool, write, written):
    readings = write(f"time,h1,H5,H20,Remarks\n{written},39,45,65,dry day\n", "r.csv")
    rows = tool("locate-leaks", CLEAN, "--readings", readings, "--pressure-sigma", 3).table("residuals")
    assert (rows[0]["time"], rows[0]["time_h"]) == ("2025-03-14 13:30:00", "13.5")


def test_an_absurd_time_is_refused(tool, write):
    pattern = write(f"hour,factor\n0,1\n{'9' * 400},2\n", "p.csv")
    assert "is not a date or a time" in tool("simulate", CLEAN, "--pattern", pattern, code=2).err
