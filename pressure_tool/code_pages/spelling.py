"""How likely some words are in a language that is written with an alphabet.

Likelihoods are natural logarithms, or nats, and so add up. ASCII letters read the same in every code page, and count
only as the neighbours of other letters.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import log

_ACCENTED_SHARE = 0.15  # of the letters in a Latin word that has any accent
_FOREIGN_LETTER_NATS = -11.0
_SYMBOL_NATS = -3.5
_STRAY_CHARACTER_NATS = -14.0
_ODD_SPELLING_NATS = -5.0
_TYPICAL_SPELLING_NATS = 2.0
_MIXED_SCRIPTS_NATS = -5.0  # a Latin letter beside one of another alphabet
_ONLY_ACCENTS_NATS = -3.0  # a Latin word without a plain letter, unless it is as short as à
_INITIALS_NATS = 3.0
_MOST_INITIALS = 3
_WORD_NATS = -1.0  # for its length, which in a Latin word the plain letters account for
_MIXED_CASE_NATS = -4.5
_CHOICE_OF_CASE_NATS = -0.7  # by word, since an alphabet with capitals has several ways to write each

# Vowels and consonants tend to take turns. By whether each of two neighbours is a vowel.
_NEIGHBOUR_NATS = {(True, False): 0.35, (False, True): 0.35, (True, True): -0.9, (False, False): -0.5}
LATIN_VOWELS = "aeiouyàáâãäåæèéêëìíîïòóôõöøœùúûüýÿąăāėęěēıīįőōůűūųơư"

# Signs that any language uses, each where it usually stands. Elsewhere it is another code page's letter.
_SYMBOL = re.compile(
    r"""
    \xa0
    | (?<![^\W_a-z]) [–—’…] | [–—’…] (?![^\W_a-z])  # dashes and apostrophes may join Latin letters
    | (?<!\w) [‘“”„] | [‘“”„] (?!\w)
    | (?<![a-z]) [«»•·€£§©®±×№،؛؟] (?![a-z])
    | (?<!\w) [«£€] | [»©®] (?!\w)
    | (?: (?<=[mtм]) | (?<!\w) ) [²³½¼¾] (?!\w)  # m³
    | (?<!\w\w) [°ºª] (?![^\Wcf])  # Nº, 20°C
    | (?<!\w) (?: ø(?!\w) | µ )  # Ø150, µm
    | (?<=[a-z]) ´ (?=[a-z])  # for an apostrophe
    """,
    re.IGNORECASE | re.VERBOSE,
)
_PLAIN_LETTER = re.compile("[A-Za-z]")
_WORD = re.compile(r"[^\W\d_]+")


@dataclass(frozen=True)
class Alphabet:
    """A language, or several that are spelled alike. Its patterns are for text in lower case."""

    code_pages: Mapping[str, float]  # each with its likelihood before any text is seen, in nats against cp1252
    letters: str  # those beyond ASCII, each with its rough frequency: "é25 è5"
    vowels: str = LATIN_VOWELS  # empty where they are not written
    odd: str = ""  # spellings that the language hardly has
    typical: str = ""  # and those that are far more common than its letters alone would make them
    has_initials: bool = False  # its IDs are often a few capitals and a number, as ПГ-12 is

    def nats(self, text: str) -> float:
        """The likelihood of words that are set apart by spaces."""
        cased, symbol_count = _SYMBOL.subn(" ", text)
        lower = cased.replace("İ", "ı").lower()  # Turkish İ has no lower case of one character
        return (
            symbol_count * _SYMBOL_NATS
            + self._letter_nats(lower)
            + self._neighbour_nats(lower)
            + self._spelling_nats(lower.replace("_", " "))
            + self._whole_word_nats(cased)
            + _case_nats(cased)
        )

    @property
    def _is_latin(self) -> bool:
        return self.vowels == LATIN_VOWELS

    @cached_property
    def _nats_by_letter(self) -> dict[str, float]:
        frequencies = {entry[0]: float(entry[1:]) for entry in self.letters.split()}
        scale = (_ACCENTED_SHARE if self._is_latin else 1.0) / sum(frequencies.values())
        return {letter: log(frequency * scale) for letter, frequency in frequencies.items()}

    def _letter_nats(self, text: str) -> float:
        total = 0.0
        for character, count in Counter(text).items():
            if not character.isascii():
                unknown_nats = _FOREIGN_LETTER_NATS if character.isalpha() else _STRAY_CHARACTER_NATS
                total += count * self._nats_by_letter.get(character, unknown_nats)
        return total

    def _neighbour_nats(self, text: str) -> float:
        total = 0.0
        for (first, second), count in Counter(pairwise(text)).items():
            pair = first + second
            if pair.isascii() or not pair.isalpha():
                continue
            if not self._is_latin and (first.isascii() or second.isascii()):
                total += count * _MIXED_SCRIPTS_NATS
            elif self.vowels:
                total += count * _NEIGHBOUR_NATS[first in self.vowels, second in self.vowels]
        return total

    def _whole_word_nats(self, text: str) -> float:
        """For the words without any ASCII letter."""
        words = [word for word in _WORD.findall(text) if not _PLAIN_LETTER.search(word)]
        if self._is_latin:
            return _ONLY_ACCENTS_NATS * sum(len(word) > 1 or word.isupper() for word in words)

        total = _WORD_NATS * len(words)
        if self.has_initials:
            total += _INITIALS_NATS * sum(len(word) <= _MOST_INITIALS and word.isupper() for word in words)
        return total

    def _spelling_nats(self, text: str) -> float:
        total = 0.0
        for pattern, nats in ((self.odd, _ODD_SPELLING_NATS), (self.typical, _TYPICAL_SPELLING_NATS)):
            if pattern:
                total += nats * len(re.findall(pattern, text))
        return total


def _case_nats(text: str) -> float:
    """Words are written as main, Main or MAIN, and seldom as maIn or MAin."""
    total = 0.0
    for word in _WORD.findall(text.replace("ß", "")):  # ß stands among capitals too
        if word.isascii() or word.lower() == word.upper():
            continue
        total += _CHOICE_OF_CASE_NATS
        if not (word.islower() or word.isupper() or word.istitle()):
            total += _MIXED_CASE_NATS * _changes_of_case(word)
    return total


def _changes_of_case(word: str) -> int:
    """Those at a letter beyond ASCII, leaving out the small letters after the first capital of a word or a part."""
    changes = 0
    for before, first, second in zip(" " + word, word, word[1:], strict=False):
        rises = first.islower() and second.isupper()
        falls_late = before.isupper() and first.isupper() and second.islower()
        if (rises or falls_late) and not (first + second).isascii():
            changes += 1
    return changes
