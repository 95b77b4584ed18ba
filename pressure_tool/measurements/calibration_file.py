"""EPANET's calibration files: lines of a location, a time and a value, where a location may be left to repeat."""

import re

from pressure_tool.errors import InputError
from pressure_tool.measurements import words
from pressure_tool.measurements.sensor_names import SensorNames
from pressure_tool.tables.cells import Grid, Row
from pressure_tool.tables.headings import BRACKETED, Heading
from pressure_tool.tables.stream import Sheet, held_sheet
from pressure_tool.units import is_unit

_LINE = re.compile(r'(?:(?P<id>"[^"]*"|\S+)\s+)?(?P<time>\d[\d.:]*)\s+(?P<value>[-+]?[\d.]+(?:[eE][-+]?\d+)?)')
_NOT_HYDRAULIC = re.compile(r"\b(?:demands?|quality|chlorine|fluoride|tracer?|age|velocity)\b")


def as_a_list(sheet: Sheet, names: SensorNames) -> Sheet | None:
    """None unless it starts as such a file does. Its times are from the start of the model's run."""
    opening = [text for line in sheet.opening.splitlines()[:-1] or [sheet.opening] if (text := _data_of(line))]
    first = _LINE.fullmatch(opening[0]) if opening else None
    has_comment = sheet.opening.lstrip().startswith(";")
    if not first or not first["id"] or not (has_comment or names.named(first["id"].strip('"'))):
        return None
    if not has_comment and not all(map(_LINE.fullmatch, opening)):
        return None

    rows = [Row(0, ["id", "time", "value"])]
    name = ""
    for line, text in enumerate(sheet.lines(), 1):
        if not _data_of(text):
            continue
        parts = _LINE.fullmatch(_data_of(text))
        if parts is None:
            raise InputError(f"{sheet.name}, line {line}: it is no reading. Write a location, a time and a value.")
        name = (parts["id"] or name).strip('"')
        rows.append(Row(line, [name, parts["time"], parts["value"]]))
    return held_sheet(sheet.path, Grid(sheet.name, rows, " ", title=_title(sheet)))


def _data_of(line: str) -> str:
    return line.partition(";")[0].strip()


def _title(sheet: Sheet) -> str:
    """Such as "pressure (psi)", from the comments at the top. EPANET itself is told the kind in a dialogue."""
    top = re.match(r"(?:\s*;.*)*", sheet.opening)
    comments = top[0] if top else ""
    said = Heading.of(comments.replace("\n", " ").replace("\r", " ")).words
    kinds = words.kinds_among(said)
    if other := (not kinds and _NOT_HYDRAULIC.search(said)):
        return other[0]
    if len(kinds) != 1:
        return ""
    units = [unit for unit in BRACKETED.findall(comments) if is_unit(unit)]
    return f"{kinds.pop()} ({units[0]})" if units else kinds.pop()
