"""Numbers as people type them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from pressure_tool.tables.cells import Numeral
from pressure_tool.tables.plain_cells import PlainColumn

LARGEST = 1e15

# Minus signs, decimal marks and thousands marks of other scripts and of typesetting, with what they stand for.
_SIGNS = str.maketrans(
    {
        "−": "-",
        "–": "-",
        "٫": ".",
        "．": ".",
        "，": ",",
        "－": "-",
        "٬": None,
        "’": None,
        "'": None,
        "\u202f": " ",
        "\u2009": " ",
    }
)
_ARABIC_DECIMAL_MARK = "٫"
_CURRENCY_AND_SPACE = "$€£ "
_GAPS = frozenset(("", "-", "--", "---", "—", "–", "na", "n/a", "nan", "null", "none", "bad", "?"))

_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_DIGITS_AND_MARKS = re.compile(r"[-+]?[\d., ]*\d(?:[eE][-+]?\d+)?")
# By mark: a whole number that it parts into thousands, such as 1,234,567.
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ",. "}
# By mark: it stands where it cannot part thousands.
_PROOFS = {mark: re.compile(rf"\{mark}(?:(?!\d{{3}}\b)|(?<=\d{{4}}.)|(?<=\b0.)|(?<!\d.))\d") for mark in ",."}
_MOST_PROOFS_TRIED = 50
_DIGITS_IN_A_GROUP = 3
_THOUSAND = 1000
_OTHER_MARK = {",": ".", ".": ","}


def ascii_digits(text: str) -> str:
    """The text with the digits and signs of any script written in ASCII."""
    if text.isascii():
        return text
    characters = (str(unicodedata.decimal(character, character)) for character in text)
    return "".join(characters).translate(_SIGNS)


def starts_like_a_number(cell: str) -> bool:
    return ascii_digits(cell).lstrip("+-.,")[:1].isdigit()


def is_gap(cell: str) -> bool:
    """Whether the cell is one of the ways to say that there is no value."""
    return cell.lower() in _GAPS


class NumberStyle:
    """Decides once for a table whether 1,234 and 1.234 hold decimals or thousands."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self._delimiter = delimiter
        self._proven_marks: set[str] = set()
        self.learn(cells)

    def learn(self, cells: Iterable[str]) -> None:
        typed = (_bare(cell) for cell in cells if not isinstance(cell, Numeral))
        for text in typed:
            if "," not in text and "." not in text:
                continue
            mark = _proven_decimal_mark(text)
            if mark:
                self._proven_marks.add(mark)

    def learn_from_column(self, cells: Sequence[str]) -> None:
        """The same, but quick on a long column."""
        if isinstance(cells, PlainColumn):
            cells = self._telling_cells(cells)
        joined = "\n".join(cells)
        for mark, proof in _PROOFS.items():
            if mark not in self._proven_marks and mark in joined and proof.search(joined):
                self.learn(islice(filter(proof.search, cells), _MOST_PROOFS_TRIED))

    def _telling_cells(self, column: PlainColumn) -> list[str]:
        """A few that may prove a mark, and all that are no plain numbers."""
        numbers, marks, places = column.decimals
        may_be_grouped = (places == _DIGITS_IN_A_GROUP) & (np.abs(numbers) >= 1) & (np.abs(numbers) < _THOUSAND)
        is_proof = ~np.isnan(numbers) & ~may_be_grouped & (places > 0)
        unproven = [mark for mark in _PROOFS if mark not in self._proven_marks]
        proofs = [np.flatnonzero(is_proof & (marks == ord(mark)))[:_MOST_PROOFS_TRIED] for mark in unproven]
        return column.at(np.concatenate([*proofs, np.flatnonzero(np.isnan(numbers))]))

    def is_always_decimal(self, mark: str) -> bool:
        """Whether this mark, standing once in a number, is certain to be read as the decimal one."""
        if self._proven_marks:
            return self._proven_marks == {mark}
        return mark == "." or self._delimiter == ";"

    def read(self, cell: str, most: float = LARGEST) -> float:
        """Raises ValueError with the cause."""
        text = _bare(cell)
        if isinstance(cell, Numeral) or _ARABIC_DECIMAL_MARK in cell:
            mark = "."
        else:
            mark = _proven_decimal_mark(text) or self._assumed_decimal_mark(text)

        whole, found_mark, decimals = text.partition(mark)
        plain = _without_thousands_marks(whole)
        if found_mark:
            plain = f"{plain}.{decimals}"

        if not _PLAIN.fullmatch(plain) or abs(float(plain)) > most:
            raise ValueError("is not a number")
        return float(plain)

    def _assumed_decimal_mark(self, text: str) -> str:
        """For a number that proves none itself. The rest of the table may."""
        doubtful = _possible_thousands_mark(text)
        if doubtful is None:
            return "."
        if text.count(doubtful) > 1:
            return _OTHER_MARK[doubtful]

        if len(self._proven_marks) == 1:
            (proven,) = self._proven_marks
            return proven

        # Semicolons part the columns where the comma marks decimals.
        is_customary = doubtful == "." or self._delimiter == ";"
        if is_customary and not self._proven_marks:
            return doubtful
        raise ValueError("may hold decimals or thousands")


def _bare(cell: str) -> str:
    return ascii_digits(cell).strip(_CURRENCY_AND_SPACE)


def _proven_decimal_mark(text: str) -> str | None:
    """The mark that this number alone proves to be the decimal one: that of 1,5 but not that of 1,500."""
    if not _DIGITS_AND_MARKS.fullmatch(text):
        return None
    if "," in text and "." in text:
        return "," if text.rfind(",") > text.rfind(".") else "."

    for mark in ",.":
        if text.count(mark) == 1 and not _GROUPED[mark].fullmatch(text):
            return mark
    return None


def _possible_thousands_mark(text: str) -> str | None:
    for mark in ",.":
        if mark in text and _GROUPED[mark].fullmatch(text):
            return mark
    return None


def _without_thousands_marks(whole: str) -> str:
    for mark, grouped in _GROUPED.items():
        if grouped.fullmatch(whole):
            return whole.replace(mark, "")
    return whole
