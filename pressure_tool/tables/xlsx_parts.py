"""What an xlsx file's own XML tells, and its reader does not: its size, its errors and its unsaved formulas."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from pressure_tool.tables.cells import MOST_CELLS, Uncalculated, column_number, too_many_cells
from pressure_tool.text import MEGABYTE

Place = tuple[int, int]  # row and column, from 0

_MOST_UNPACKED_BYTES = 500 * MEGABYTE
_WORKBOOK_PART = "xl/workbook.xml"
_RELATIONS_PART = "xl/_rels/workbook.xml.rels"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="(?P<column>[A-Z]+)(?P<row>\d+)"[^>]*(?<!/)>')
_CELL_END = re.compile(rb"</(?:\w+:)?c>")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?>([^<]*)<")
_ERROR_TYPE = b' t="e"'
_TEXT_TYPE = b' t="str"'  # of a formula that may well give an empty text
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_UNCALCULATED = Uncalculated("=…")


def cells_without_a_value(data: bytes, name: str) -> dict[str, dict[Place, str]]:
    """By sheet and place, the text of each error, and a mark for each formula that was never calculated.

    Refuses a workbook that is too large: the reader fills the whole rectangle up to the farthest cell, and a small
    file can unpack to gigabytes.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise too_many_cells(name)
        if _WORKBOOK_PART not in archive.namelist():
            return {}  # another kind of workbook

        is_to_be_calculated = bool(_TO_BE_CALCULATED.search(archive.read(_WORKBOOK_PART)))
        found = {}
        cells = 0
        for title, part in _parts_by_sheet(archive).items():
            sheet_xml = archive.read(part)
            cells += _cells_spanned(sheet_xml)
            if cells > MOST_CELLS:
                raise too_many_cells(name)
            found[title] = _without_a_value(sheet_xml, is_to_be_calculated)
        return found


def _parts_by_sheet(archive: zipfile.ZipFile) -> dict[str, str]:
    relations = ElementTree.fromstring(archive.read(_RELATIONS_PART))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}

    parts = {}
    for sheet in ElementTree.fromstring(archive.read(_WORKBOOK_PART)).iterfind(".//{*}sheet"):
        relation = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        part = posixpath.normpath(posixpath.join("xl", targets.get(relation, ""))).lstrip("/")
        if part in archive.namelist():
            parts[sheet.get("name", "")] = part
    return parts


def _cells_spanned(sheet_xml: bytes) -> int:
    """The size of the rectangle from A1 to the last row and the last column that hold something."""
    last_row = 0
    columns = set()
    for cell in _FILLED_CELL.finditer(sheet_xml):
        last_row = max(last_row, int(cell["row"]))
        columns.add(cell["column"])
    return last_row * max((column_number(letters.decode()) for letters in columns), default=0)


def _without_a_value(sheet_xml: bytes, is_to_be_calculated: bool) -> dict[Place, str]:
    """Some programs that write formulas save a zero for each, and ask for them to be calculated on opening."""
    if _ERROR_TYPE not in sheet_xml and not _FORMULA.search(sheet_xml):
        return {}

    found: dict[Place, str] = {}
    of_formulas: dict[Place, bytes] = {}
    for cell in _FILLED_CELL.finditer(sheet_xml):
        end = _CELL_END.search(sheet_xml, cell.end())
        content = sheet_xml[cell.end() : end.end()] if end else b""
        value = saved[1] if (saved := _VALUE.search(content)) else b""
        place = (int(cell["row"]) - 1, column_number(cell["column"].decode()) - 1)
        if _ERROR_TYPE in cell[0]:
            found[place] = value.decode(errors="replace") or "#ERROR"
        elif _FORMULA.search(content) and (value or _TEXT_TYPE not in cell[0]):
            of_formulas[place] = value

    has_only_zeros = is_to_be_calculated and set(of_formulas.values()) <= {b"", b"0"}
    return found | {place: _UNCALCULATED for place, value in of_formulas.items() if has_only_zeros or not value}
