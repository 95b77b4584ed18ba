"""Where a file's table starts, below whatever its logger writes first, and what its columns are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pressure_tool.errors import InputError
from pressure_tool.measurements import titles, words
from pressure_tool.measurements.columns import Columns, Title, classify
from pressure_tool.measurements.sensor_names import Named, SensorNames
from pressure_tool.measurements.sources import Stated
from pressure_tool.measurements.stamps import is_a_time, is_dated, is_unit_of_time
from pressure_tool.tables.cells import Row
from pressure_tool.tables.headings import BRACKETED, Heading
from pressure_tool.tables.numbers import ascii_digits, starts_like_a_number
from pressure_tool.tables.stream import Sheet
from pressure_tool.units import is_unit

_MOST_ROWS_UNDER_HEADINGS = 6  # of units, kinds and descriptions
_MOST_CANDIDATES = 150
_SAMPLE_ROWS = 60
_ROWS_THAT_PROVE_A_TABLE = 3
_NUMBER_OR_TIME = re.compile(r"[-+\d.,:/ TZ]*\d[\d.,:/ ]*(?:[eE][-+]?\d+)?")
_KEY_AND_VALUE_CELLS = 2
_NO_UNITS = ("-", "", "–", "n/a")


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    sheet: Sheet
    above: list[Row]  # all rows before the readings
    sample: list[Row]  # the first rows of readings
    titles: list[Title]
    columns: Columns
    hints: Stated
    logger: Named | None  # whose channels they are, where nothing else names them

    @property
    def is_list(self) -> bool:
        return "id" in self.columns.fields


@dataclass(frozen=True, eq=False)
class _Candidate:
    header: int  # the index of the row of headings, or of the first row where there is none
    first: int  # that of the first row of readings
    titles: list[Title]
    columns: Columns
    rows_that_fit: int  # from the first on


def find_layout(sheet: Sheet, names: SensorNames, is_elapsed: bool = False) -> Layout | None:
    """None if no row is one of headings. A line above the table may look like one, but no readings follow it."""
    rows = sheet.head.rows
    best: _Candidate | None = None
    for index, row in enumerate(rows[:_MOST_CANDIDATES]):
        if best and best.rows_that_fit >= _ROWS_THAT_PROVE_A_TABLE and index >= best.first:
            break
        is_title = sum(1 for cell in row.cells if cell) <= 1
        candidate = None if is_title else _under(rows, index, names) or _without_headings(rows, index, names)
        if candidate and (best is None or _standing(candidate) > _standing(best)):
            best = candidate
    return _layout(sheet, best, names, is_elapsed) if best else None


def no_header(sheet: Sheet) -> InputError:
    return InputError(
        f"{sheet.name}, line {sheet.head.rows[0].line}: no header was found. Head the columns id, kind, value; "
        "or give a time column and a column for each sensor, headed by its ID."
    )


def _standing(candidate: _Candidate) -> tuple[bool, bool, int]:
    columns = candidate.columns
    is_proven = candidate.rows_that_fit >= _ROWS_THAT_PROVE_A_TABLE
    return candidate.rows_that_fit > 0, is_proven, columns.recognised


def _layout(sheet: Sheet, found: _Candidate, names: SensorNames, is_elapsed: bool) -> Layout:
    rows = sheet.head.rows
    preamble = titles.Preamble.of(rows[: found.header])
    for index, channel in enumerate(found.columns.channels):
        if channel.times:
            times = replace(channel.times, offset_s=preamble.offset_s, is_elapsed=is_elapsed)
            found.columns.channels[index] = replace(channel, times=times)
    return Layout(
        sheet=sheet,
        above=rows[: found.first],
        sample=rows[found.first :],
        titles=found.titles,
        columns=found.columns,
        hints=titles.hints(sheet, preamble),
        logger=titles.logger_of(sheet, preamble, names),
    )


def _under(rows: Sequence[Row], header: int, names: SensorNames) -> _Candidate | None:
    """Taking this row for the headings."""
    corner = rows[header].cell(0)
    if _has_a_date(rows[header]) or (_is_number(corner) and not names.named(corner)):
        return None
    first = header + 1
    while first < min(len(rows), header + _MOST_ROWS_UNDER_HEADINGS) and _describes_columns(rows[first], names):
        first += 1

    found = _titles(rows[header], rows[header + 1 : first], rows[max(header - 1, 0)])
    sample = [row for row in rows[first : first + _SAMPLE_ROWS] if not is_comment(row)]
    columns = classify(found, sample, names)
    if not columns.recognised or not (columns.channels or columns.unmatched):
        return None
    return _Candidate(header, first, found, columns, _rows_that_fit(sample, columns, names))


def _without_headings(rows: Sequence[Row], first: int, names: SensorNames) -> _Candidate | None:
    """Rows that start at once: a date and a value, perhaps with a name and a quality."""
    if not _has_a_date(rows[first]):
        return None
    sample = list(rows[first : first + _SAMPLE_ROWS])
    headings: list[str] = []
    for cell in rows[first].cells:
        if _NUMBER_OR_TIME.fullmatch(ascii_digits(cell)) or is_dated(cell) or not cell:
            headings.append("")
        else:
            headings.append("id" if names.named(cell) else "unit" if is_unit(cell) else "quality")
    numbers = [column for column, cell in enumerate(rows[first].cells) if _is_number(cell)]
    if len(numbers) != 1:
        return None
    headings[numbers[0]] = "value"

    found = [Title(Heading.of(heading)) for heading in headings]
    columns = replace(classify(found, sample, names), recognised=0)
    fitting = _rows_that_fit(sample, columns, names)
    is_proven = fitting >= min(_ROWS_THAT_PROVE_A_TABLE, len(sample))
    return _Candidate(first, first, found, columns, fitting) if is_proven and columns.channels else None


def is_comment(row: Row) -> bool:
    return row.cell(0).startswith("# ")


def _has_a_date(row: Row) -> bool:
    return any(is_dated(cell) and not cell.isdigit() for cell in row.cells[:_ROWS_THAT_PROVE_A_TABLE])


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?", ascii_digits(cell)))


def _describes_columns(row: Row, names: SensorNames) -> bool:
    """It has no reading: no time, no number and no name of a sensor."""
    first = row.cell(0)
    if is_comment(row):
        return True
    if _has_a_date(row) or names.named(first) or starts_like_a_number(first):
        return False
    if any(_NUMBER_OR_TIME.fullmatch(ascii_digits(cell)) for cell in row.cells):
        return False
    return _is_unit_row(row) or not any(map(names.named, row.cells))


def _is_unit_row(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    is_headed_so = words.is_one_of(words.UNIT, Heading.of(row.cell(0)).words)
    return is_headed_so or all(map(BRACKETED.fullmatch, filled)) or any(is_unit(cell.strip("()[]")) for cell in filled)


def _titles(header: Row, below: Sequence[Row], above: Row) -> list[Title]:
    """A row of units overrides those in the headings. A tag may stand over both its value and its status."""
    below = [row for row in below if not is_comment(row)]
    has_units_above = above is not header and len(above.cells) == len(header.cells) > _KEY_AND_VALUE_CELLS
    unit_rows = [
        row for row in ([above] if has_units_above else []) + below if _is_unit_row(row) or _has_time_unit(row)
    ]

    found: list[Title] = []
    for column in range(max(len(row.cells) for row in (header, *below))):
        texts = [row.cell(column) for row in below if row.cell(column) and row not in unit_rows]
        text = header.cell(column)
        if not text and texts:
            text = found[-1].heading.text if found and found[-1].below else texts[0]
        heading = Heading.of(text)
        for own in map(Heading.of, texts):
            heading = replace(heading, unit=own.unit) if is_unit(own.unit) else heading
        for row in unit_rows:
            unit = row.cell(column).strip("()[]")
            if unit not in _NO_UNITS and unit != text and not words.is_one_of(words.UNIT, unit.lower()):
                heading = replace(heading, unit=unit)
        found.append(Title(heading, tuple(Heading.of(each).name for each in texts)))
    return found


def _has_time_unit(row: Row) -> bool:
    return is_unit_of_time(row.cell(0).strip("()[]"))


def _rows_that_fit(sample: Sequence[Row], columns: Columns, names: SensorNames) -> int:
    """How many of the first rows have a time where the columns want one, or else a sensor's number."""
    times = next((channel.times for channel in columns.channels if channel.times), None)
    values = [*(channel.column for channel in columns.channels), *columns.unmatched]
    for count, row in enumerate(sample[:_ROWS_THAT_PROVE_A_TABLE]):
        has_time = times is not None and is_a_time(times.text(row))
        has_number = any(_is_number(row.cell(column)) for column in values)
        has_name = "id" not in columns.fields or names.named(row.cell(columns.fields["id"]))
        if not (has_time if times else has_number and has_name):
            return count
    return min(_ROWS_THAT_PROVE_A_TABLE, len(sample))
