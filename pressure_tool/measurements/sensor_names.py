"""The tag or ID that a text names: "J1", "J1 (bar)", "flow:P7", "J1_pressure", or a file called "logger J1 2025-03"."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache, cached_property
from typing import NamedTuple

from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.measurements import words
from pressure_tool.measurements.sensor_map import Tag
from pressure_tool.network.model import Network
from pressure_tool.tables.headings import Heading
from pressure_tool.tables.numbers import ascii_digits
from pressure_tool.units import is_unit

_SEPARATOR = re.compile(r"[\s:_.,()\\/-]+")
_UNIT_LIKE_WORDS = ("h", "l")  # in brackets they may be hours and litres, not a head and a level
_WHOLE_NUMBER_WITH_DECIMALS = re.compile(r"^(\d+)[.,]0+$")
_DATE_IN_A_NAME = re.compile(r"(?<![^\W_])(?:19|20)\d\d(?:[-_.]?\d\d){0,5}(?![^\W_])|\d\d[-_.]\d\d[-_.](?:19|20)\d\d")
_MOST_WORDS_BESIDE_AN_ID = 3
_MOST_NAME_CHARACTERS = 200
_MOST_IDS_COMPARED = 20_000
_MOST_IDS_SUGGESTED = 3


class Named(NamedTuple):
    name: str  # a tag of the map, or an ID as the model spells it
    kind: SensorKind | None = None  # None where the text does not say
    unit: str = ""


class SensorNames:
    """The tags of --sensors-map, and then the model's own IDs."""

    def __init__(self, network: Network, tags: Mapping[str, list[Tag]]) -> None:
        self.network = network
        self._tags = tags
        self.named = cache(self._named)

    @property
    def has_map(self) -> bool:
        return bool(self._tags)

    def tag(self, name: str, kind: SensorKind | None, unit: str) -> Tag | None:
        """For a name that is known. Where the map has several channels for it, None unless one is of this kind."""
        channels = self._tags.get(name, [Tag(name)])
        if len(channels) == 1:
            (only,) = channels
            is_another_channel = (
                kind is not None and only.kind is not None and (kind == "flow") != (only.kind == "flow")
            )
            return None if is_another_channel else only
        is_flow = kind == "flow" or is_unit(unit, "flow")
        alike = [tag for tag in channels if (tag.kind == "flow") == is_flow and (kind or is_unit(unit))]
        return next((tag for tag in alike if tag.kind == kind), alike[0] if len(alike) == 1 else None)

    def can_read(self, tag: Tag, kind: SensorKind | None, unit: str) -> bool:
        """A logger at a junction may have a channel for the flow in some pipe, and the other way round."""
        is_flow = kind == "flow" or is_unit(unit, "flow")
        return tag.id in (self.network.link_index if is_flow else self.network.node_index)

    def _named(self, text: str) -> Named | None:
        """None if it names nothing. The most literal reading of it wins."""
        if self._is_known(text):
            return Named(text)
        if len(text) > _MOST_NAME_CHARACTERS:
            return None

        heading = Heading.of(text)
        kind = None
        unit = heading.unit
        if words.kind_of(unit) and unit.lower() not in _UNIT_LIKE_WORDS:  # as in "J1 (pressure)"
            kind, unit = words.kind_of(unit), ""

        for respell in (self._as_it_is, self._in_other_digits_or_case):
            for name, kind_beside in _without_words(heading.name, _MOST_WORDS_BESIDE_AN_ID):
                if known := respell(name):
                    return Named(known, kind_beside or kind, unit)
        return None

    def beside(self, text: str, pattern: str) -> str | None:
        """The name in a heading such as "J1 quality", where the pattern matches the rest."""
        named = self.named(re.sub(rf"(?i)(?<![^\W_])(?:{pattern})(?![^\W_])", "", text).strip(" _-.:()[]"))
        return named.name if named else None

    def in_title(self, title: str) -> Named | None:
        """The one name that stands in that of a file or a sheet. A bare number among other words proves nothing."""
        undated = _DATE_IN_A_NAME.sub(" ", title).strip(" _-.")
        if whole := self.named(title) or self.named(undated):
            return whole

        cuts = [(0, 0), *(match.span() for match in _SEPARATOR.finditer(undated)), (len(undated), len(undated))]
        pieces = {undated[start:end] for _, start in cuts for end, _ in cuts if start < end}
        found = {known for piece in pieces if not piece.isdigit() and (known := self._as_it_is(piece))}
        longest = [name for name in found if not any(name != other and name in other for other in found)]
        return Named(longest[0]) if len(longest) == 1 else None

    def nearest(self, text: str) -> list[str]:
        """Names that stand in the text, or else those that are spelt most like it."""
        inside = [known for part in _SEPARATOR.split(text) if (known := self._in_other_digits_or_case(part))]
        candidates = list(self._by_folded)[:_MOST_IDS_COMPARED]
        alike = get_close_matches(Heading.of(text).name.casefold(), candidates, _MOST_IDS_SUGGESTED)
        names = dict.fromkeys([*inside, *(name for folded in alike for name in self._by_folded[folded])])
        return list(names)[:_MOST_IDS_SUGGESTED]

    def _is_known(self, name: str) -> bool:
        return name in self._tags or name in self.network.node_index or name in self.network.link_index

    def _as_it_is(self, name: str) -> str | None:
        return name if self._is_known(name) else None

    def _in_other_digits_or_case(self, name: str) -> str | None:
        """Spreadsheets and keyboards change digits. Another case counts if just one name has those letters."""
        plain = _WHOLE_NUMBER_WITH_DECIMALS.sub(r"\1", ascii_digits(name))
        alike = self._by_folded.get(plain.casefold(), [])
        return self._as_it_is(plain) or (alike[0] if len(alike) == 1 else None)

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        by_folded: dict[str, list[str]] = {}
        for name in dict.fromkeys([*self._tags, *self.network.node_ids, *self.network.link_ids]):
            by_folded.setdefault(name.casefold(), []).append(name)
        return by_folded


def _without_words(name: str, most: int) -> Iterator[tuple[str, SensorKind | None]]:
    """The name, and what is left of it without a word for its kind or a word such as "value" at either end."""
    yield name, None
    for separator in _SEPARATOR.finditer(name) if most else ():
        left = name[: separator.start()]
        right = name[separator.end() :]
        for word, rest in ((left, right), (right, left)):
            kind = words.kind_of(word)
            if kind or word.lower() in words.NEUTRAL:
                yield from ((each, kind or inner) for each, inner in _without_words(rest, most - 1))
