"""A user's table, with its columns found by their headings."""

import re
import sys
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pressure_tool.errors import InputError, excerpt
from pressure_tool.tables.cells import Grid, Row, Uncalculated, cell_name
from pressure_tool.tables.grid import read_grids
from pressure_tool.tables.headings import BRACKETED, Field, Heading, find_columns
from pressure_tool.tables.numbers import NumberStyle, ascii_digits, is_gap
from pressure_tool.units import FileUnits, Kind, is_unit

NO_HEADER = -1  # in place of the index of the heading row
_ABSENT_COLUMN = sys.maxsize  # beyond the end of any row
_MOST_TITLE_ROWS = 30
_MOST_ROW_CHARACTERS_QUOTED = 80

_COMMENT_START = "# "
_PERCENT_SIGNS = "%٪"
_NUMBER_OR_TIME = r"[-+\d.,:/ ]*\d"
_WHOLE_NUMBER_WITH_DECIMALS = r"^(\d+)[.,]0+$"
_ERROR_VALUE = re.compile(r"#(?:N/A|[A-Z][A-Z/0_]*[!?]|ERROR)")  # as a spreadsheet shows one
_FILL_IN = "Fill it in, or remove the row"


class Table:
    """The rows under a header. A method's `field` is the name of a Field or, where allowed, a column's index."""

    def __init__(self, grid: Grid, header: int, columns: dict[str, int], numeric: Sequence[int]) -> None:
        """`header` is the index of the heading row in the grid, or NO_HEADER.

        The `numeric` columns settle between them whether a comma marks decimals or thousands.
        """
        self.name = grid.name
        self._columns = columns
        self._numeric = numeric
        self.headings: list[Heading] = []
        self.rows = [row for row in grid.rows[header + 1 :] if not _is_comment(row)]

        if header != NO_HEADER:
            self._take_header(grid.rows[header])
            self._take_unit_row()
            self._refuse_rows_wider_than_header()
        if not self.rows:
            raise InputError(f"{self.name}: the table has a header but no rows. Add some.")

        self._style = NumberStyle(self._cells_in(numeric), grid.delimiter)

    def _take_header(self, header: Row) -> None:
        """Its repeats further down are no data."""
        self.headings = [Heading.of(cell) for cell in header.cells]
        self.rows = [row for row in self.rows if row.cells != header.cells]
        if self.rows:  # a heading that is merged over two rows stands in both
            line, cells = self.rows[0]
            below = [cell if cell != header.cell(column) else "" for column, cell in enumerate(cells)]
            if _is_unit_row(Row(line, below), self._numeric):
                self.rows[0] = Row(line, below)

    def _take_unit_row(self) -> None:
        """A row of units directly under the header overrides the units in the headings."""
        if not self.rows or not _is_unit_row(self.rows[0], self._numeric):
            return
        unit_row = self.rows.pop(0)
        for column, cell in enumerate(unit_row.cells[: len(self.headings)]):
            unit = _unit_in(cell)
            if unit:
                self.headings[column] = replace(self.headings[column], unit=unit)

    def _refuse_rows_wider_than_header(self) -> None:
        width = len(self.headings)
        for row in self.rows:
            if any(row.cells[width:]):
                raise self.fault(row, "it has more cells than the header", "Quote cells that hold the separator")

    def _cells_in(self, columns: Sequence[int]) -> Iterator[str]:
        for row in self.rows:
            for column in columns:
                if column < len(row.cells):
                    yield row.cells[column]

    def has(self, field: str) -> bool:
        return field in self._columns

    def column_of(self, field: str | int) -> int:
        """The index of the field's column. That of a field that the table lacks lies beyond every row."""
        if isinstance(field, int):
            return field
        return self._columns.get(field, _ABSENT_COLUMN)

    def heading(self, field: str | int) -> Heading:
        """The field's own name stands in where the table has no heading for it."""
        column = self.column_of(field)
        if column < len(self.headings):
            return self.headings[column]
        return Heading(text=str(field), name=str(field), unit="")

    def where(self, row: Row) -> str:
        """The file and the line, to begin a message."""
        return f"{self.name}, line {row.line}"

    def fault(self, row: Row, cause: str, remedy: str) -> InputError:
        """An error for the caller to raise. The cause and the remedy come without their full stops."""
        return InputError(f"{self.where(row)}: {cause}. {remedy}.")

    def text(self, row: Row, field: str | int) -> str:
        """Empty where the row has no such cell."""
        column = self.column_of(field)
        cell = row.cell(column)
        if isinstance(cell, Uncalculated):
            raise uncalculated(self.name, column, row.line)
        if _ERROR_VALUE.fullmatch(cell):
            cause = f"cell {cell_name(column, row.line)} holds the error {cell}"
            raise self.fault(row, cause, "Mend its formula, or empty the cell")
        return cell

    def identifier(self, row: Row, field: str, *known: dict[str, int]) -> str:
        """An ID. Spreadsheets and keyboards change digits, so 12.0 and Persian digits count if the text does not."""
        typed = str(self.text(row, field))
        if not typed:
            raise self.fault(row, f"'{self.heading(field).text}' is empty", _FILL_IN)

        plain = re.sub(_WHOLE_NUMBER_WITH_DECIMALS, r"\1", ascii_digits(typed))
        for name in (typed, plain):
            if any(name in names for names in known):
                return name
        return typed

    def optional(self, row: Row, field: str | int) -> float | None:
        """A number in the heading's unit, or None for a gap. A percentage comes as a fraction."""
        cell = self.text(row, field)
        if is_gap(cell):
            return None

        heading = self.heading(field)
        if heading.unit and cell.endswith(f" {heading.unit}"):
            cell = cell.removesuffix(f" {heading.unit}")

        try:
            if cell[-1] in _PERCENT_SIGNS:
                return self._style.read(cell[:-1].strip()) / 100
            return self._style.read(cell)
        except ValueError as error:
            cause = f"'{excerpt(cell)}' under '{heading.text}' {error}"
            raise self.fault(row, cause, "Write a plain number such as 1234.5") from None

    def number(self, row: Row, field: str, *, least: float | None = None, above: float | None = None) -> float:
        """As `optional`, but a gap is refused, and so is a value out of bounds."""
        value = self.optional(row, field)
        if value is None:
            raise self.fault(row, f"'{self.heading(field).text}' has no value", _FILL_IN)

        is_under_least = least is not None and value < least
        is_not_above = above is not None and value <= above
        if is_under_least or is_not_above:
            bound = f"at least {least:g}" if least is not None else f"above {above:g}"
            raise self.fault(row, f"'{self.heading(field).text}' is {value:g}", f"It must be {bound}")
        return value

    def factor(self, field: str | int, kind: Kind, units: FileUnits) -> float:
        """To SI, from the unit in the heading or else the network file's."""
        heading = self.heading(field)
        if heading.unit and not is_unit(heading.unit, kind):
            raise InputError(
                f"{self.name}: '{heading.unit}' in the heading '{heading.text}' is not a unit of {kind}. "
                f"Write a unit such as ({units.name(kind)}), or none."
            )
        return units.factor(kind, heading.unit)


def uncalculated(name: str, column: int, line: int) -> InputError:
    return InputError(
        f"{name}: cell {cell_name(column, line)} holds a formula whose value was not saved. "
        "Open the workbook in a spreadsheet program, and save it again."
    )


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(_COMMENT_START)


def _unit_in(cell: str) -> str:
    """In a row of units, a dash stands for none."""
    unit = cell.strip("()[]")
    return "" if unit == "-" else unit


def _is_unit_row(row: Row, numeric: Sequence[int]) -> bool:
    """In another column, "m" or "in" may be a name."""
    units = [_unit_in(cell) for cell in row.cells]
    if any(re.fullmatch(_NUMBER_OR_TIME, unit) for unit in units):
        return False

    all_bracketed = all(BRACKETED.fullmatch(cell) for cell in row.cells if cell)
    return all_bracketed or any(is_unit(_unit_in(row.cell(column))) for column in numeric)


def read_table(path: Path, fields: Sequence[Field], encoding: str | None = None) -> Table:
    """The table with these fields in a CSV file or a workbook."""
    grids = read_grids(path, encoding)
    table = find_table(grids, fields)
    if table is None:
        raise no_header(grids[0], fields)
    return table


def find_table(grids: Sequence[Grid], fields: Sequence[Field]) -> Table | None:
    """The one table that has the required headings. A second is refused, since it would be lost."""
    tables = find_tables(grids, fields)
    if len(tables) > 1:
        first, second, *_ = tables
        raise InputError(
            f"{first.name} has the table, and so has {second.name}, from cell {cell_name(0, second.rows[0].line)}. "
            "Put all rows on one sheet, or hide the sheet that does not count."
        )
    return tables[0] if tables else None


def find_tables(grids: Sequence[Grid], fields: Sequence[Field], one_of: Collection[str] = ()) -> list[Table]:
    """One for each grid that has the required headings, and `one_of` those fields if any are named.

    Hidden sheets count only where no other has a table, and a header without rows only where no other has rows.
    """
    found = []
    for grid in grids:
        header = _header_index(grid, fields)
        if header is None:
            continue
        columns = find_columns(grid.rows[header].cells, fields, grid.name) or {}
        if not one_of or any(name in columns for name in one_of):
            standing = (header + 1 == len(grid.rows), grid.is_hidden)
            found.append((standing, grid, header, columns))

    best = min((standing for standing, *_ in found), default=None)
    numeric = [field.name for field in fields if field.is_number]
    return [
        Table(grid, header, columns, [columns[name] for name in numeric if name in columns])
        for standing, grid, header, columns in found
        if standing == best
    ]


def _header_index(grid: Grid, fields: Sequence[Field]) -> int | None:
    """The first of the top rows that name the most fields. A title above it may name some too."""
    header = None
    most_fields = 0
    for index, row in enumerate(grid.rows[:_MOST_TITLE_ROWS]):
        columns = find_columns(row.cells, fields)
        if columns and len(columns) > most_fields:
            header = index
            most_fields = len(columns)
    return header


def no_header(grid: Grid, fields: Sequence[Field]) -> InputError:
    """The refusal of a grid in which `find_table` finds nothing."""
    first = grid.rows[0]
    start = excerpt(", ".join(first.cells), _MOST_ROW_CHARACTERS_QUOTED)

    wanted = ", ".join(field.name for field in fields if field.required)
    optional = [field.name for field in fields if not field.required]
    if optional:
        wanted += f", and optionally {', '.join(optional)}"

    return InputError(
        f"{grid.name}, line {first.line}: no header with the needed columns was found; the table starts with "
        f"'{start}'. Head the columns {wanted}."
    )
