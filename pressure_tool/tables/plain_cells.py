"""Lines of text in which every cell is plain, cut into columns and read as numbers without a string for each cell."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from pressure_tool.arrays import Floats, Ints

Codes = NDArray[np.uint8]  # of ASCII characters

_MOST_CHARACTERS = 16  # in a number: with its mark, that leaves as many digits as a float holds exactly
_POWERS_OF_TEN = 10.0 ** np.arange(_MOST_CHARACTERS + 1)
_BASE = 10


class Decimals(NamedTuple):
    """By cell. A mark is taken as the decimal one here, which it may not be."""

    numbers: Floats  # NaN unless the cell is digits, with at most a minus sign and one mark
    marks: Codes  # the point or the comma, or 0
    places: Codes  # the digits after the mark


class PlainColumn(Sequence[str]):
    def __init__(self, text: str, codes: Codes, starts: Ints, ends: Ints) -> None:
        self._text = text
        self._codes = codes
        self._starts = starts
        self._ends = ends

    def __len__(self) -> int:
        return len(self._starts)

    @overload
    def __getitem__(self, row: int) -> str: ...

    @overload
    def __getitem__(self, row: slice) -> list[str]: ...

    def __getitem__(self, row: int | slice) -> str | list[str]:
        return self._cells[row] if isinstance(row, slice) else self._text[self._starts[row] : self._ends[row]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def at(self, rows: Ints | slice) -> list[str]:
        spans = map(slice, self._starts[rows].tolist(), self._ends[rows].tolist())
        return list(map(self._text.__getitem__, spans))

    @cached_property
    def _cells(self) -> list[str]:
        return self.at(slice(None))

    @cached_property
    def decimals(self) -> Decimals:
        """All cells are read together, one character at a time."""
        is_negative = self._codes[self._starts] == ord("-")
        starts = self._starts + is_negative
        lengths = self._ends - starts
        is_number = lengths <= _MOST_CHARACTERS
        all_digits = np.zeros(len(self))
        marks = np.zeros(len(self), np.uint8)
        places = np.zeros(len(self), np.uint8)

        for position in range(lengths.max(where=is_number, initial=0)):
            code = self._codes.take(starts + position, mode="clip") * (position < lengths)
            digit = code - np.uint8(ord("0"))
            is_digit = digit < _BASE
            is_mark = ((code == ord(".")) | (code == ord(","))) & (marks == 0)
            is_number &= is_digit | is_mark | (position >= lengths)
            all_digits = np.where(is_digit, all_digits * _BASE + digit, all_digits)
            places += is_digit & (marks != 0)
            marks += code * is_mark

        is_number &= lengths > (marks != 0)
        numbers = np.where(is_negative, -all_digits, all_digits) / _POWERS_OF_TEN[places]
        return Decimals(np.where(is_number, numbers, np.nan), marks, places)


def plain_columns(lines: Sequence[str], delimiter: str, width: int) -> list[Sequence[str]] | None:
    """None unless each line has `width` cells, and a quote only ever stands at both ends of one."""
    text = "".join(lines)
    if not delimiter.isascii() or delimiter in "? " or not text.endswith("\n"):
        return None
    codes = np.frombuffer(text.encode("ascii", errors="replace"), np.uint8)  # one for each character
    ends = np.flatnonzero((codes == ord(delimiter)) | (codes == ord("\n")))
    if len(ends) != len(lines) * width or (codes[ends[width - 1 :: width]] != ord("\n")).any():
        return None

    starts = np.concatenate([[0], ends[:-1] + 1])
    line_ends = ends[width - 1 :: width]
    line_ends -= codes[line_ends - 1] == ord("\r")
    blank = np.flatnonzero(codes[starts] == ord(" "))
    while len(blank):
        starts[blank] += 1
        blank = blank[codes[starts[blank]] == ord(" ")]
    if '"' in text:
        is_quoted = (codes[starts] == ord('"')) & (codes[ends - 1] == ord('"')) & (ends > starts + 1)
        if 2 * np.count_nonzero(is_quoted) != text.count('"'):
            return None
        starts += is_quoted
        ends -= is_quoted

    by_column = zip(starts.reshape(-1, width).T.copy(), ends.reshape(-1, width).T.copy(), strict=True)
    return [PlainColumn(text, codes, own_starts, own_ends) for own_starts, own_ends in by_column]
