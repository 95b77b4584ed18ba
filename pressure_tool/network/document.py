"""An .inp file as lines of text that remember their section and their number in the user's file."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

# In the order in which EPANET needs to meet them.
SECTIONS = (
    *("TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "TAGS", "DEMANDS", "STATUS"),
    *("ROUGHNESS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "ENERGY", "EMITTERS", "LEAKAGE", "QUALITY"),
    *("SOURCES", "REACTIONS", "MIXING", "TIMES", "REPORT", "OPTIONS", "COORDINATES", "VERTICES", "LABELS"),
    *("BACKDROP", "END"),
)
NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
NO_HYDRAULICS = frozenset(
    [
        "TITLE",
        "TAGS",
        "ENERGY",
        "QUALITY",
        "SOURCES",
        "REACTIONS",
        "MIXING",
        "REPORT",
        "COORDINATES",
        "VERTICES",
        "LABELS",
        "BACKDROP",
    ]
)
MARK = "pressure-tool"
_TOKEN = re.compile(r'"[^"]*"?|\S+')


class Line(NamedTuple):
    number: int  # 0 for a line that we added
    section: str
    text: str
    tokens: tuple[str, ...]  # empty for headers, titles, comments and blank lines

    @classmethod
    def of(cls, section: str, text: str, number: int = 0) -> "Line":
        data = text.partition(";")[0]
        if '"' in data:
            return cls(number, section, text, tuple(token.strip('"') for token in _TOKEN.findall(data)))
        return cls(number, section, text, tuple(data.split()))

    @classmethod
    def header(cls, section: str) -> "Line":
        return cls(0, section, f"[{section}]", ())

    @property
    def is_header(self) -> bool:
        return self.text.lstrip().startswith("[")

    @property
    def comment(self) -> str:
        return self.text.partition(";")[2].strip()

    def with_tokens(self, changes: Mapping[int, str]) -> "Line":
        """The line with some items replaced or appended; spacing and comment stay."""
        data, semicolon, comment = self.text.partition(";")
        spans = [match.span() for match in _TOKEN.finditer(data)]
        appended = "".join(f" {quoted(changes[place])}" for place in sorted(changes) if place >= len(spans))
        data = data[: spans[-1][1]] + appended + data[spans[-1][1] :]
        for place in sorted((place for place in changes if place < len(spans)), reverse=True):
            data = data[: spans[place][0]] + quoted(changes[place]) + data[spans[place][1] :]
        return Line.of(self.section, data + semicolon + comment, self.number)

    def commented_out(self, why: str = "") -> "Line":
        return Line(self.number, self.section, f";{self.text}" + (f"  ; {MARK}: {why}" if why else ""), ())


def quoted(token: str) -> str:
    return f'"{token}"' if " " in token or "\t" in token else token


@dataclass(frozen=True)
class Document:
    name: str
    lines: tuple[Line, ...]
    encoding: str = "utf-8"
    newline: str = "\n"
    aliases: Mapping[str, str] = field(default_factory=dict)  # stand-ins for IDs too long for EPANET
    notes: tuple[str, ...] = ()  # what had to be mended, for the user's warnings

    @cached_property
    def _by_section(self) -> dict[str, list[Line]]:
        grouped: dict[str, list[Line]] = {}
        for line in self.lines:
            if line.tokens:
                grouped.setdefault(line.section, []).append(line)
        return grouped

    def rows(self, *sections: str) -> list[Line]:
        """The data lines of these sections, in the file's order."""
        if len(sections) == 1:
            return self._by_section.get(sections[0], [])
        return [line for line in self.lines if line.section in sections and line.tokens]

    def engine_id(self, name: str) -> bytes:
        return self.aliases.get(name, name).encode(self.encoding)

    def render(self) -> bytes:
        """The bytes that EPANET reads, and that design.inp holds."""
        return "".join(text + self.newline for text in self.texts()).encode(self.encoding)

    def texts(self) -> Iterator[str]:
        for line in self.lines:
            if self.aliases and not self.aliases.keys().isdisjoint(line.tokens):
                short = {place: self.aliases[token] for place, token in enumerate(line.tokens) if token in self.aliases}
                yield line.with_tokens(short).text
            else:
                yield line.text
