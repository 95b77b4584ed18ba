"""Which codes of a column of quality or status mark a reading as bad."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.errors import listing
from pressure_tool.tables.cells import cleaned

_GOOD = re.compile(
    r"(?:good|ok|okay|valid|validated|normal|approved|verified|gut|gültig|buen[ao]|bon(?:ne)?|bo[am]|buon[ao]|válid[ao])(?![^\W_])"
)
_BAD = re.compile(
    r"bad|inval|invál|uncertain|suspect|doubt|question|err|fault|fail|comm|offline|stale|frozen|missing|no ?data|timeout"
    r"|estimat|substitut|interpolat|manual|over ?range|under ?range|out of|not |schlecht|ungültig|\bmal[ao]\b|mauvais"
)
_OPC_GOOD = ("192", "193", "194", "195", "216")  # OPC DA: good, good at a limit, and good by local override


class Qualities:
    """Numbers the codes of one sheet as they come, and judges them once all are known."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._counts: Counter[int] = Counter()

    def numbered(self, cells: Sequence[str]) -> Ints:
        for cell in dict.fromkeys(cells):
            self._numbers.setdefault(cell, len(self._numbers))
        numbers = np.fromiter(map(self._numbers.__getitem__, cells), np.int32, len(cells))
        self._counts.update(dict(zip(*(each.tolist() for each in np.unique(numbers, return_counts=True)), strict=True)))
        return numbers

    def judged(self, name: str, warnings: list[str], earlier_good: Collection[str], taken_for_good: set[str]) -> Flags:
        """By number, whether a code is bad.

        One system's 0 is good and another's is bad. So where no word says which, the commonest code is the good one,
        unless an earlier run has settled that. It is added to `taken_for_good`.
        """
        codes = [cleaned(cell).casefold().removesuffix(".0") for cell in self._numbers]
        counts: Counter[str] = Counter()
        for number, code in enumerate(codes):
            counts[code] += self._counts[number]

        unknown = [code for code, _ in counts.most_common() if not _GOOD.match(code) and not _BAD.search(code)]
        good = {code for code in counts if _GOOD.match(code) or code in _OPC_GOOD}
        if not good and earlier_good:
            good = set(earlier_good)
            if others := [code for code in unknown if code and code not in good]:
                warnings.append(
                    f"In {name}, the quality {listing(others)} is taken for bad: {listing(sorted(good))} was good before."
                )
        elif not good and unknown:
            good = {unknown[0]}
            taken_for_good |= good - {""}
            others = [code for code in unknown if code and code not in good]
            if others and unknown[0]:
                warnings.append(
                    f"In {name}, the quality '{unknown[0]}' is the commonest and is taken for good, "
                    f"and {listing(others)} for bad."
                )
        return np.array([code != "" and code not in good for code in codes], bool)
