"""Limits and prices in workbooks as people keep them: each gives the clean result, or names its cell."""

import zipfile

import openpyxl
import pytest

import pressure_tool
from pressure_tool import InputError
from pressure_tool.network.reader import read_network
from pressure_tool.studies.common.named_links import read_links
from pressure_tool.studies.size_pipes.catalog import read_products
from tests.readings.day import TOWN
from tests.readings.test_files_and_names import workbook

HEADER = ["node", "min", "max"]
TOO_LOW = {"J1", "J11"}  # for a minimum of 50 m


def below(limits):
    violations = pressure_tool.simulate(TOWN, limits=limits).tables["pressures"]
    return {row["node"] for row in violations if row["min_limit_m"] == 50}


@pytest.mark.parametrize(
    ("sheets", "hidden"),
    [
        ({"North": [HEADER, ["J1", 50]], "South": [HEADER, ["J11", 50]]}, []),
        ({"Nodes": [["node", "street"], ["J3", "Mill Lane"]], "Limits": [HEADER, ["J1", 50], ["J11", 50]]}, []),
        ({"Old": [HEADER, ["J3", 50]], "Limits": [HEADER, ["J1", 50], ["J11", 50]]}, ["Old"]),
        ({"Template": [HEADER], "Limits": [HEADER, ["J1", 50], ["J11", 50]]}, []),
        ({"Max": [["node", "max"], ["J1", 90]], "Min": [["node", "min"], ["J1", 50], ["J11", 50]]}, []),
    ],
)
def test_limits_on_any_sheet_that_is_shown(tmp_path, sheets, hidden):
    assert below(workbook(tmp_path / "l.xlsx", sheets, hidden)) == TOO_LOW


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    table = [["Limits by node"], HEADER, [None, "m", "m"], ["J1", 50], ["J11"], ["J3", 30]]
    path = workbook(tmp_path / "l.xlsx", {"Limits": table})
    book = openpyxl.load_workbook(path)
    for cells in ("A1:C1", "A2:A3", "B4:B5"):
        book.active.merge_cells(cells)
    book.save(path)
    assert below(path) == TOO_LOW


def with_sheet_xml(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts["xl/worksheets/sheet1.xml"]
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


def with_a_formula(tmp_path, saved=None):
    path = workbook(tmp_path / "l.xlsx", {"Limits": [HEADER, ["J1", 50], ["J11", "=B2"]]})
    empty = next(
        each
        for each in (b"<v></v>", b"<v/>", b"<v />")
        if each in zipfile.Path(path, "xl/worksheets/sheet1.xml").read_bytes()
    )
    return path if saved is None else with_sheet_xml(path, empty, f"<v>{saved}</v>".encode())


def test_a_formula_counts_with_its_saved_value(tmp_path):
    assert below(with_a_formula(tmp_path, saved=50)) == TOO_LOW


@pytest.mark.parametrize("saved", [None, 0])
def test_a_formula_that_was_never_calculated_is_refused(tmp_path, saved):
    with pytest.raises(InputError, match="cell B3 holds a formula whose value was not saved"):
        below(with_a_formula(tmp_path, saved))


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#REF!", "#NAME?"])
def test_an_error_is_refused_with_its_cell(tmp_path, write, error):
    sheets = {"Notes": [["By zone", "#REF!"]], "Limits": [HEADER, ["J1", 50], ["J11", 50, error]]}
    with pytest.raises(InputError, match="sheet 'Limits', line 3: cell C3 holds the error"):
        below(workbook(tmp_path / "l.xlsx", sheets))
    with pytest.raises(InputError, match="cell B2 holds the error"):
        below(write(f"node,min\nJ1,{error}\n", "l.csv"))


def test_an_error_in_a_column_that_is_not_read_does_no_harm(tmp_path):
    table = [[*HEADER, "check"], ["J1", 50, None, "#N/A"], ["J11", 50, None, "=B3"]]
    assert below(workbook(tmp_path / "l.xlsx", {"Limits": table})) == TOO_LOW


@pytest.fixture(scope="module")
def network():
    return read_network(TOWN, None)[0]


def test_candidates_come_from_every_sheet(tmp_path, network):
    sheets = {"Notes": [["Pipes that may be dug up"], ["See the map"]], "A": [["link"], ["P1"]], "B": [["P2"], ["P3"]]}
    links = read_links(workbook(tmp_path / "c.xlsx", sheets), network, None)
    assert sorted(network.link_ids[link] for link in links) == ["P1", "P2", "P3"]


def test_a_second_price_list_is_not_lost_in_silence(tmp_path, network):
    sheets = {"PE": [["diameter", "cost"], [100, 40]], "Iron": [["diameter", "cost"], [150, 90]]}
    with pytest.raises(InputError, match=r"sheet 'PE' has the table, and so has .* sheet 'Iron', from cell A2"):
        read_products(workbook(tmp_path / "p.xlsx", sheets), network, None)
    (product,) = read_products(workbook(tmp_path / "p.xlsx", sheets, hidden=["PE"]), network, None)
    assert product.cost_per_m == 90


@pytest.mark.parametrize(
    ("heading", "per_m"),
    [
        ("Cost", 600),
        ("Unit cost (EUR)", 600),
        ("Cost ($/m)", 600),
        ("Cost per 100 m", 6),
        ("Price (€/100m)", 6),
        ("cost_per_100_ft", 600 / 30.48),
        ("Price per 6 m length", 100),
        ("Cost per 1,000 ft", 600 / 304.8),
        ("Cost per linear foot", 600 / 0.3048),
        ("Cost ($/LF)", 600 / 0.3048),
        ("Cost per km", 0.6),
        ("Cost (k€/km)", 600),
        ("Cost (£000) per km", 600),
        ("Cost per metre (EUR)", 600),
    ],
)
def test_the_length_and_the_multiple_that_a_price_is_for(write, network, heading, per_m):
    (product,) = read_products(write(f'diameter,"{heading}"\n100,600\n', "p.csv"), network, None)
    assert product.cost_per_m == pytest.approx(per_m)


@pytest.mark.parametrize("heading", ["Cost per pipe", "Price (€/kg)", "Cost per 100"])
def test_a_price_for_no_length_is_refused(write, network, heading):
    with pytest.raises(InputError, match="is not a price per length"):
        read_products(write(f"diameter,{heading}\n100,600\n", "p.csv"), network, None)
