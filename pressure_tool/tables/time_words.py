"""The words of dates and times in any language, from Unicode's locale data.

That takes half a second to load, so English is known without it.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeVar

Meaning = TypeVar("Meaning")

_ENGLISH_MONTHS = "january february march april may june july august september october november december".split()
_ENGLISH_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split()
_LEAST_LETTERS = 3  # of a shortened English name
_IS_PM_IN_ENGLISH = {"am": False, "pm": True}
_IS_PM_BY_LETTER = {"a": False, "p": True}
# Windows still writes these, which Unicode's data has dropped.
_IS_PM_ON_WINDOWS = {"vorm": False, "nachm": True, "לפנהצ": False, "אחהצ": True, "पूर्वाह्न": False, "अपराह्न": True}
# They stand beside a time and do not change it: "at", "o'clock", and the words for the parts of a date.
_FILLERS = frozenset(
    "t at on h hr hrs hours uhr um uur om à a las às as alle ore kl klo o godz v в г р ч local lt 日 일".split()
)
ZONE_ABBREVIATION = re.compile(r"[A-Z]{1,3}[DST]T|[CEW]E?[AE]T|UTC|GMT|MES?Z|MSK|WIB|HKT|SGT")
_WIDTHS = ("abbreviated", "wide")
_OFFICIAL = ("official", "de_facto_official")


class _Words(NamedTuple):
    """A word that has different meanings in different languages is left out."""

    months: Mapping[str, int]
    calendar: frozenset[str]  # all names of months and weekdays
    is_pm_after: Mapping[str, bool]  # marks that follow the time
    is_pm_before: Mapping[str, bool]


def plain(word: str) -> str:
    """Its letters in lower case: "pm" for "p. m."."""
    letters = (letter for letter in word if unicodedata.category(letter)[0] in "LM")
    return unicodedata.normalize("NFC", "".join(letters)).casefold()


def month_number(word: str) -> int | None:
    return _english(_ENGLISH_MONTHS, plain(word)) or _all_languages().months.get(plain(word))


def is_afternoon(words: list[str], is_before: bool) -> bool | None:
    """From the words on one side of a time, the nearest first. None if they are no mark of a half of the day.

    Raises ValueError for a word that is not known, since it may be one.
    """
    phrases = [plain("".join(words[:count][:: -1 if is_before else 1])) for count in range(len(words), 0, -1)]
    for phrase in phrases:
        if phrase in _IS_PM_IN_ENGLISH:
            return _IS_PM_IN_ENGLISH[phrase]
    if not is_before and len(words) == 1 and phrases[0] in _IS_PM_BY_LETTER:
        return _IS_PM_BY_LETTER[phrases[0]]
    if not words or _is_neutral(words[0]):
        return None

    known = _all_languages()
    marks = known.is_pm_before if is_before else known.is_pm_after
    for phrase in phrases:
        if phrase in marks:
            return marks[phrase]
    if plain(words[0]) in known.calendar:
        return None
    raise ValueError(f"has a word that is not known, '{words[0]}'")


def _is_neutral(word: str) -> bool:
    text = plain(word)
    is_english = _english(_ENGLISH_MONTHS, text) or _english(_ENGLISH_WEEKDAYS, text)
    return bool(text in _FILLERS or is_english or ZONE_ABBREVIATION.fullmatch(word))


def _english(names: list[str], word: str) -> int | None:
    """The place, from 1, of the name that starts with the word."""
    if len(word) < _LEAST_LETTERS:
        return None
    return next((number for number, name in enumerate(names, 1) if name.startswith(word)), None)


@cache
def _all_languages() -> _Words:
    months: list[tuple[str, int]] = []
    weekdays: list[str] = []
    after = list(_IS_PM_ON_WINDOWS.items())
    before = list(_IS_PM_ON_WINDOWS.items())
    for locale in _official_languages():
        for context in ("format", "stand-alone"):
            for width in _WIDTHS:
                months += [(name, number) for number, name in locale.months[context][width].items()]
                weekdays += locale.days[context][width].values()

        periods = [locale.day_periods["format"][width] for width in _WIDTHS]
        marks = [(names[half], half == "pm") for names in periods for half in ("am", "pm") if half in names]
        after += marks
        if locale.datetime_skeletons["hm"].pattern.startswith(("a", "B")):
            before += marks

    return _Words(
        months=_unanimous(months),
        calendar=frozenset(map(plain, [*weekdays, *(name for name, _ in months)])),
        is_pm_after=_unanimous(after),
        is_pm_before=_unanimous(before),
    )


def _official_languages() -> Iterator[Any]:
    from babel import Locale, localedata
    from babel.core import get_global

    by_territory = get_global("territory_languages").values()
    names = {name for each in by_territory for name, facts in each.items() if facts["official_status"] in _OFFICIAL}
    return (Locale.parse(name) for name in sorted(names) if localedata.exists(name))


def _unanimous(pairs: Iterable[tuple[str, Meaning]]) -> dict[str, Meaning]:
    meanings = defaultdict(set)
    for word, meaning in pairs:
        meanings[plain(word)].add(meaning)
    return {word: each.pop() for word, each in meanings.items() if word and len(each) == 1}
