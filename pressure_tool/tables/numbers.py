"""Numbers as people type them."""

import re
import unicodedata
from collections.abc import Iterable

from pressure_tool.tables.grid import Numeral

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
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ",. "}
_GAPS = frozenset(("", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "bad", "?"))
LARGEST = 1e15


def ascii_digits(text: str) -> str:
    if text.isascii():
        return text
    return "".join(str(unicodedata.decimal(character, character)) for character in text).translate(_SIGNS)


def is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS


def _decimal_mark(text: str) -> str | None:
    """The mark that this number alone proves to be the decimal one."""
    if not re.fullmatch(r"[-+]?[\d., ]*\d(?:[eE][-+]?\d+)?", text):
        return None
    if "," in text and "." in text:
        return "," if text.rfind(",") > text.rfind(".") else "."
    return next((mark for mark in ",." if text.count(mark) == 1 and not _GROUPED[mark].fullmatch(text)), None)


class NumberStyle:
    """Decides once for a table whether 1,234 and 1.234 hold decimals or thousands."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        typed = (ascii_digits(cell).strip("$€£ ") for cell in cells if not isinstance(cell, Numeral))
        self._proven = {_decimal_mark(text) for text in typed if "," in text or "." in text} - {None}
        self._delimiter = delimiter

    def read(self, cell: str) -> float:
        """Raises ValueError with the cause."""
        text = ascii_digits(cell).strip("$€£ ")
        mark = "." if isinstance(cell, Numeral) or "٫" in cell else _decimal_mark(text) or self._assumed_mark(text)
        whole, point, decimals = text.partition(mark)
        if any(grouped.fullmatch(whole) for grouped in _GROUPED.values()):
            whole = re.sub("[,. ]", "", whole)
        plain = whole + ("." if point else "") + decimals
        if not _PLAIN.fullmatch(plain) or abs(float(plain)) > LARGEST:
            raise ValueError("is not a number")
        return float(plain)

    def _assumed_mark(self, text: str) -> str:
        marks = [mark for mark in ",." if mark in text and _GROUPED[mark].fullmatch(text)]
        if not marks:
            return "."
        if text.count(marks[0]) > 1:
            return "." if marks[0] == "," else ","
        if len(self._proven) == 1:
            return str(next(iter(self._proven)))
        if not self._proven and (marks[0] == "." or self._delimiter == ";"):
            return marks[0]
        raise ValueError("may hold decimals or thousands")
