"""An .inp file as lines of text that remember their section and their number in the user's file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pressure_tool.network import items
from pressure_tool.network.columns import ID

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
# In the order in which EPANET needs to meet them.
SECTIONS = (
    "TITLE",
    *NODE_SECTIONS,
    *LINK_SECTIONS,
    "TAGS",
    "DEMANDS",
    "STATUS",
    "ROUGHNESS",
    "PATTERNS",
    "CURVES",
    "CONTROLS",
    "RULES",
    "ENERGY",
    "EMITTERS",
    "LEAKAGE",
    "QUALITY",
    "SOURCES",
    "REACTIONS",
    "MIXING",
    "TIMES",
    "REPORT",
    "OPTIONS",
    "COORDINATES",
    "VERTICES",
    "LABELS",
    "BACKDROP",
    "END",
)
# The sections whose lines give something its ID.
NAMING_SECTIONS = (*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES")
# The sections that have no bearing on heads and flows.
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
# The sections that the engine passes over. Their quotes are for the EPANET program's map.
FREE_TEXT_SECTIONS = ("TITLE", "LABELS", "BACKDROP")

MARK = "pressure-tool"  # begins the comment on each line that we write
HOST_NOTE = f"{MARK}: beside "  # followed by the ID of the user's node that an added node stands beside
ADDED = 0  # the number of a line that is not in the user's file
MOST_BYTES_PER_CHARACTER = 4  # in any encoding that we write

_HEADER_STARTS = ("[", '"[')
_LONGEST_LINE_BYTES = 1021  # with its line end, as much as EPANET reads as one line


class Line(NamedTuple):
    number: int  # in the user's file, or ADDED
    section: str  # empty before the first header
    text: str
    tokens: tuple[str, ...]  # the items; empty for headers, titles, comments and blank lines

    @classmethod
    def of(cls, section: str, text: str, number: int = ADDED) -> "Line":
        """A data line, split into items at the spaces outside quotes."""
        data = text.partition(";")[0]
        return cls(number, section, text, items.split(data))

    @classmethod
    def verbatim(cls, section: str, text: str, number: int = ADDED) -> "Line":
        """A line that is kept, but holds no data."""
        return cls(number, section, text, ())

    @classmethod
    def header(cls, section: str) -> "Line":
        return cls.verbatim(section, f"[{section}]")

    @property
    def id(self) -> str:
        """The first item: the node, link, pattern or curve that the line is about."""
        return self.tokens[ID]

    @property
    def is_header(self) -> bool:
        return self.text.lstrip().startswith(_HEADER_STARTS)

    @property
    def comment(self) -> str:
        return self.text.partition(";")[2].strip()

    def word(self, column: int) -> str:
        """An item as EPANET compares keywords, in upper case from its first letter; empty past the line's end."""
        if column < len(self.tokens):
            return self.tokens[column].upper().lstrip(" ")
        return ""

    def with_tokens(self, changes: Mapping[int, str]) -> "Line":
        """The line with the items in some columns replaced or appended; spacing and comment stay."""
        data, semicolon, comment = self.text.partition(";")
        spans = items.spans(data)
        _, end_of_items = spans[-1]

        # From the right, so that no change moves the span of the next.
        for column in sorted(changes, reverse=True):
            token = items.quoted(changes[column])
            if column < len(spans):
                start, end = spans[column]
                data = data[:start] + token + data[end:]
            else:
                data = f"{data[:end_of_items]} {token}{data[end_of_items:]}"
        return Line.of(self.section, data + semicolon + comment, self.number)

    def commented_out(self, why: str = "") -> "Line":
        text = f";{self.text}"
        if why:
            text += f"  ; {MARK}: {why}"
        return Line.verbatim(self.section, text, self.number)


@dataclass(frozen=True)
class Document:
    """The text of a network, mended so that EPANET reads it rightly."""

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
        """The ID by which EPANET knows the user's node or link."""
        return self.aliases.get(name, name).encode(self.encoding)

    def render(self) -> bytes:
        """The bytes that EPANET reads, and that design.inp holds."""
        whole = "".join(text + self.newline for text in self.texts())
        return whole.encode(self.encoding)

    def texts(self) -> Iterator[str]:
        """The text of each line as EPANET gets it, with aliases in place of long IDs."""
        for line in self.lines:
            text = line.text
            if self.aliases and not self.aliases.keys().isdisjoint(line.tokens):
                text = self._with_aliases(line).text
            if items.QUOTE in text and line.tokens and line.section not in FREE_TEXT_SECTIONS:
                text = items.padded(text, self.encoding)
            if len(text) * MOST_BYTES_PER_CHARACTER > _LONGEST_LINE_BYTES:
                text = self._cut_to_fit(text)
            yield text

    def _cut_to_fit(self, text: str) -> str:
        """An edit can push the end of a long comment over the limit, and EPANET would read it as a line of data."""
        fitting = text.encode(self.encoding)[:_LONGEST_LINE_BYTES].decode(self.encoding, "ignore")
        return fitting if ";" in fitting else text

    def _with_aliases(self, line: Line) -> Line:
        changes = {}
        for column, token in enumerate(line.tokens):
            if token in self.aliases:
                changes[column] = self.aliases[token]
        return line.with_tokens(changes)
