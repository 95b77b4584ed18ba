"""Text whose cells are parted by commas, semicolons or tabs."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from pressure_tool.errors import InputError
from pressure_tool.tables.cells import INVISIBLE, MOST_CELLS, Grid, Row, cleaned, too_many_cells

# In order of preference. On a tie the comma loses: it may be a decimal comma.
_DELIMITERS = "\t;|،,"
SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 400
_DECLARED_DELIMITER = r'"?sep=(.)"?[,;]*\s*[\r\n]'  # a first line that Excel understands
_QUOTED_TEXT = r'"[^"]*"'
_ANY_LETTER = r"[^\W\d]"


class Dialect(NamedTuple):
    delimiter: str
    declared_lines: int  # at the top, which only name the delimiter

    @classmethod
    def of(cls, text: str) -> "Dialect":
        """The start of a file is enough."""
        declaration = re.match(_DECLARED_DELIMITER, text, re.IGNORECASE)
        if declaration and declaration[1] not in '"\r ':
            return cls(declaration[1], declared_lines=1)
        return cls(_likeliest_delimiter(text), declared_lines=0)

    def reader(self, lines: Iterable[str]) -> Any:
        """Of the csv module, whose `line_num` is the last line that it has read."""
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=False)


def not_a_table(name: str, line: int, error: csv.Error) -> InputError:
    return InputError(f"{name}, line {line}: not a table ({error}). Save it as CSV or xlsx.")


def delimited_grid(text: str, name: str) -> Grid:
    text = text.translate(INVISIBLE)
    cell_ends = sum(text.count(mark) for mark in ",;\t\n")
    if cell_ends > MOST_CELLS:
        raise too_many_cells(name)

    dialect = Dialect.of(text)
    reader = dialect.reader(io.StringIO(text, newline=""))
    try:
        rows = [Row(reader.line_num, [cleaned(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise not_a_table(name, reader.line_num, error) from None
    return Grid(name, [row for row in rows[dialect.declared_lines :] if any(row.cells)], dialect.delimiter)


def _likeliest_delimiter(text: str) -> str:
    """The mark that splits the most lines alike. A single column gets the semicolon, which leaves its cells whole."""
    sample = text[:SAMPLE_CHARACTERS].splitlines()[:_SAMPLE_LINES]
    lines = [re.sub(_QUOTED_TEXT, "", line) for line in sample if line.strip()]

    best = max(_DELIMITERS, key=lambda mark: _lines_split_alike(lines, mark))
    if _lines_split_alike(lines, best) == 0:
        return ";"
    if best == "," and _commas_are_decimal(lines):
        return ";"
    return best


def _lines_split_alike(lines: list[str], mark: str) -> int:
    """The most lines that hold this mark equally often."""
    lines_by_count = Counter(line.count(mark) for line in lines if mark in line)
    return max(lines_by_count.values(), default=0)


def _commas_are_decimal(lines: list[str]) -> bool:
    """Commas that parted columns would stand between the headings too."""
    worded = [line for line in lines if re.search(_ANY_LETTER, line)]
    if not worded:
        return False
    return not any("," in line for line in worded)
