"""The cells of a user's table, as the text that the user sees in them."""

import string
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from pressure_tool.errors import InputError

MOST_CELLS = 20_000_000

# For str.translate, which deletes them: padding, end-of-file, zero-width and writing-direction marks.
INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\u202a\u202b\u202c\ufeff"))
_NO_BREAK_SPACE = "\xa0"
_ESCAPED_FORMULA_STARTS = ("'=", "'+", "'-", "'@")


class Row(NamedTuple):
    line: int  # in the user's file or sheet, from 1
    cells: list[str]

    def cell(self, column: int | None) -> str:
        """Empty where the row has no such cell."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. `delimiter` is empty for a sheet of a workbook."""

    name: str  # for messages: the file, and the sheet where there are several
    rows: list[Row]
    delimiter: str
    title: str = ""  # of a sheet
    is_hidden: bool = False


class Numeral(str):
    """A cell that a workbook holds as a number, so that its point is certainly a decimal point."""


class Uncalculated(str):
    """A workbook's formula whose value was not saved with it."""


def too_many_cells(name: str) -> InputError:
    return InputError(
        f"{name}: over the limit of {MOST_CELLS:,} cells. Keep only the rows and columns that are needed."
    )


def cleaned(cell: str) -> str:
    """The text that the user sees in the cell."""
    if type(cell) is not str:
        return cell
    if not cell.isascii() or not cell.isprintable():
        cell = unicodedata.normalize("NFC", cell.translate(INVISIBLE))
        cell = cell.replace(_NO_BREAK_SPACE, " ")
    cell = cell.strip()

    # What spreadsheets, and our own CSV files, put around text that must not be calculated.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    if cell.startswith(_ESCAPED_FORMULA_STARTS):
        return cell[1:]
    return cell


def column_number(letters: str) -> int:
    """A is 1, Z is 26 and AA is 27."""
    alphabet = string.ascii_uppercase
    number = 0
    for letter in letters:
        number = number * len(alphabet) + alphabet.index(letter) + 1
    return number


def cell_name(column: int, line: int) -> str:
    """Such as B3. The column counts from 0."""
    letters = ""
    number = column + 1
    while number:
        number, letter = divmod(number - 1, len(string.ascii_uppercase))
        letters = string.ascii_uppercase[letter] + letters
    return f"{letters}{line}"
