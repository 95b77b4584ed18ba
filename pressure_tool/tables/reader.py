"""A user's table, with its columns found by their headings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pressure_tool.errors import InputError
from pressure_tool.tables.grid import Grid, Row, read_grids
from pressure_tool.tables.numbers import NumberStyle, ascii_digits, is_gap
from pressure_tool.units import FileUnits, Kind, is_unit

_MOST_TITLE_ROWS = 30
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


@dataclass(frozen=True)
class Field:
    name: str
    words: str  # a regular expression that a heading, in lower case and without its unit, must contain
    required: bool = True
    is_number: bool = True


@dataclass(frozen=True)
class Heading:
    text: str
    name: str  # as typed, without the unit
    unit: str

    @classmethod
    def of(cls, text: str) -> "Heading":
        bracketed = _BRACKETS.findall(text)
        name = _BRACKETS.sub(" ", text).strip()
        if bracketed:
            return cls(text, name, bracketed[-1].strip())
        for separator in re.finditer(r"[_ ,]+", name):
            if separator.start() and is_unit(name[separator.end() :]):
                return cls(text, name[: separator.start()], name[separator.end() :])
        return cls(text, name, "")

    @property
    def words(self) -> str:
        return " ".join(re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name).lower())).strip()


class Table:
    def __init__(self, grid: Grid, header: int, columns: dict[str, int], numeric: Sequence[int]) -> None:
        """`header` is the place of the heading row among the rows, or -1 for none."""
        self.name, self._columns = grid.name, columns
        self.headings = [Heading.of(cell) for cell in grid.rows[header].cells] if header >= 0 else []
        self.rows = [row for row in grid.rows[header + 1 :] if not row.cells[0].startswith("# ")]
        if self.headings:
            self.rows = [row for row in self.rows if row.cells != grid.rows[header].cells]
            self._take_unit_row()
            for row in self.rows:
                if any(row.cells[len(self.headings) :]):
                    raise self.fault(row, "it has more cells than the header", "Quote cells that hold the separator")
        if not self.rows:
            raise InputError(f"{self.name}: the table has a header but no rows. Add some.")
        cells = (row.cells[place] for row in self.rows for place in numeric if place < len(row.cells))
        self._style = NumberStyle(cells, grid.delimiter)

    def _take_unit_row(self) -> None:
        cells = self.rows[0].cells if self.rows else []
        units = ["" if cell.strip("()[]") == "-" else cell.strip("()[]") for cell in cells]
        is_bracketed = any(cells) and all(_BRACKETS.fullmatch(cell) for cell in cells if cell)
        if (is_bracketed or any(map(is_unit, units))) and not any(
            re.fullmatch(r"[-+\d.,:/ ]*\d", unit) for unit in units
        ):
            units += [""] * len(self.headings)
            self.headings = [
                Heading(h.text, h.name, unit or h.unit) for h, unit in zip(self.headings, units, strict=False)
            ]
            del self.rows[0]

    def has(self, field: str) -> bool:
        return field in self._columns

    def place_of(self, field: str | int) -> int:
        return field if isinstance(field, int) else self._columns.get(field, 1 << 30)

    def heading(self, field: str | int) -> Heading:
        place = self.place_of(field)
        return self.headings[place] if place < len(self.headings) else Heading(str(field), str(field), "")

    def where(self, row: Row) -> str:
        return f"{self.name}, line {row.line}"

    def fault(self, row: Row, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.where(row)}: {cause}. {remedy}.")

    def text(self, row: Row, field: str | int) -> str:
        place = self.place_of(field)
        return row.cells[place] if place < len(row.cells) else ""

    def identifier(self, row: Row, field: str, *known: dict[str, int]) -> str:
        """An ID. Spreadsheets and keyboards change digits, so 12.0 and Persian digits count if the text does not."""
        text = self.text(row, field)
        plain = re.sub(r"^(\d+)[.,]0+$", r"\1", ascii_digits(text))
        if not text:
            raise self.fault(row, f"'{self.heading(field).text}' is empty", "Fill it in, or remove the row")
        return next((name for name in (str(text), plain) if any(name in names for names in known)), str(text))

    def optional(self, row: Row, field: str | int) -> float | None:
        cell = self.text(row, field)
        if is_gap(cell):
            return None
        if unit := self.heading(field).unit:
            cell = cell[: -len(unit) - 1] if cell.endswith(f" {unit}") else cell
        try:
            return self._style.read(cell[:-1].strip()) / 100 if cell[-1] in "%٪" else self._style.read(cell)
        except ValueError as error:
            cause = f"'{cell[:40]}' under '{self.heading(field).text}' {error}"
            raise self.fault(row, cause, "Write a plain number such as 1234.5") from None

    def number(self, row: Row, field: str, *, least: float | None = None, above: float | None = None) -> float:
        value = self.optional(row, field)
        if value is None:
            raise self.fault(row, f"'{self.heading(field).text}' has no value", "Fill it in, or remove the row")
        if (least is not None and value < least) or (above is not None and value <= above):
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


def find_columns(cells: Sequence[str], fields: Sequence[Field], name: str = "") -> dict[str, int] | None:
    """Each field takes a free heading that fits it, a whole match before a part of one."""
    words = [Heading.of(cell).words for cell in cells]
    columns: dict[str, int] = {}
    for matches in (re.fullmatch, re.search):
        for field in fields:
            free = [place for place, text in enumerate(words) if text and place not in columns.values()]
            found = [place for place in free if matches(rf"\b(?:{field.words})\b", words[place])]
            if found and field.name not in columns:
                if name and sum(cells[place].lower() == cells[found[0]].lower() for place in found) > 1:
                    raise InputError(f"{name}: two columns are headed '{cells[found[0]]}'. Remove or rename one.")
                columns[field.name] = found[0]
    return columns if columns and all(field.name in columns for field in fields if field.required) else None


def find_table(grids: Sequence[Grid], fields: Sequence[Field]) -> Table | None:
    """The table under the first row that has the required headings. Of adjacent such rows, the upper is a title."""
    for grid in grids:
        found = [find_columns(row.cells, fields) for row in grid.rows[:_MOST_TITLE_ROWS]]
        header = next((place for place, columns in enumerate(found) if columns), None)
        if header is not None:
            header = max(range(header, len(found)), key=lambda place: len(found[place] or ()))
            columns = find_columns(grid.rows[header].cells, fields, grid.name) or {}
            return Table(grid, header, columns, [columns[f.name] for f in fields if f.is_number and f.name in columns])
    return None


def read_table(path: Path, fields: Sequence[Field], encoding: str | None = None) -> Table:
    grids = read_grids(path, encoding)
    if table := find_table(grids, fields):
        return table
    raise no_header(grids[0], fields)


def no_header(grid: Grid, fields: Sequence[Field]) -> InputError:
    optional = [field.name for field in fields if not field.required]
    return InputError(
        f"{grid.name}, line {grid.rows[0].line}: no header with the needed columns was found; the table starts with "
        f"'{', '.join(grid.rows[0].cells)[:80]}'. Head the columns {', '.join(f.name for f in fields if f.required)}"
        + (f", and optionally {', '.join(optional)}." if optional else ".")
    )
