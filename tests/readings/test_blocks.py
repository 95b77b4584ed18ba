"""The quick way through a text file gives what Python's csv module and float give."""

import csv
import io
import random

import numpy as np
import pytest

from pressure_tool.measurements.values import read_values
from pressure_tool.tables import stream
from pressure_tool.tables.numbers import NumberStyle
from pressure_tool.tables.plain_cells import PlainColumn, plain_columns

CELLS = [
    "",
    "-",
    ".",
    "1.2.3",
    "1-2",
    "--5",
    "1e3",
    "+4",
    "5.",
    "-.5",
    "0012",
    "é",
    "۱۲",
    "n/a",
    "1,5",
    "1.234",
    "0,125",
]


def a_number(draw):
    return f"{draw.uniform(-1, 1) * 10 ** draw.randint(0, 6):.{draw.randint(0, 12)}f}"


def test_numbers_are_exactly_those_of_float():
    draw = random.Random(0)
    cells = [a_number(draw) for _ in range(5000)]
    (column,) = plain_columns([f"{cell}\r\n" for cell in cells], ",", 1)
    assert read_values(column, NumberStyle((), ",")).numbers.tolist() == [float(cell) for cell in cells]


@pytest.mark.parametrize("seed", range(60))
def test_a_plain_column_reads_as_its_cells_do(seed):
    draw = random.Random(seed)
    cells = draw.choices(CELLS, k=3) + [a_number(draw).replace(".", draw.choice(".,")) for _ in range(seed % 3)]
    (column,) = plain_columns([f"{cell}\n" for cell in cells], ";", 1)

    found = []
    for each in (column, cells):
        style = NumberStyle((), ";")
        style.learn_from_column(each)
        found.append(read_values(each, style))
    np.testing.assert_equal(found[0]._asdict(), found[1]._asdict())


def test_blocks_hold_the_rows_of_the_csv_module(tmp_path, monkeypatch):
    draw = random.Random(1)
    odd = ['"a,b"', '"two\nlines"', 'in"side', '"x""y"', "1,2"]
    usual = ["1.5", '"2"', " 3", "", '""', "é"]
    cells = [[draw.choice(odd if draw.random() < 0.02 else usual) for _ in range(3)] for _ in range(600)]
    text = "a,b,c\n" + "".join(",".join(row) + draw.choice(["\n", "\r\n"]) for row in cells)
    (tmp_path / "table.csv").write_bytes(text.encode())
    monkeypatch.setattr(stream, "_CHARACTERS_IN_A_BLOCK", 40)

    reader = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True)
    expected = {reader.line_num - "".join(row).count("\n"): row[:3] for row in reader}
    del expected[1]
    (sheet,) = stream.open_sheets(tmp_path / "table.csv", None)
    blocks = list(sheet.blocks(2, 3))
    found = {line: row for block in blocks for line, *row in zip(block.lines.tolist(), *block.columns, strict=True)}
    assert found == expected
    assert {isinstance(block.columns[0], PlainColumn) for block in blocks} == {True, False}
