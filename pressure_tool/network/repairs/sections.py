"""A file's text as lines in sections, with the headers and in the order that EPANET needs."""

import re
from itertools import pairwise

from pressure_tool.errors import excerpt
from pressure_tool.network.document import LINK_SECTIONS, NODE_SECTIONS, SECTIONS, Line

# EPANET takes the quotes off a header as off any other item, and compares only its beginning.
_HEADER = re.compile(r'\s*(?P<quote>"?)\[(?P<name>[^\]]*)\]"?')
_ANY_LINE_END = "\r*\n|\r"
# Characters that look like a space, or like nothing, but at which EPANET does not split a line.
_ODD_SPACE = re.compile("[^\\S \t]|[\u200b\ufeff]")
_ODD_ASCII_SPACES = "\v\f\x1c\x1d\x1e\x1f"

_BEFORE_ANY_HEADER = ""
_STANDING_ANYWHERE = frozenset(
    [_BEFORE_ANY_HEADER, "TITLE", "PATTERNS", "CURVES", "TIMES", "OPTIONS", "BACKDROP", "LABELS", "END"]
)
# EPANET must meet nodes, then links, then the sections that name them.
_READING_STAGE = dict.fromkeys(NODE_SECTIONS, 0) | dict.fromkeys(LINK_SECTIONS, 1)
_LAST_STAGE = 2


def split_into_lines(text: str, notes: list[str]) -> list[Line]:
    """What stands outside EPANET's sections becomes comments. The result always has an [END]."""
    texts = re.split(_ANY_LINE_END, text) if "\r" in text else text.split("\n")
    if not texts[-1]:
        texts.pop()

    may_have_odd_spaces = not text.isascii() or any(space in text for space in _ODD_ASCII_SPACES)
    tracker = _SectionTracker(notes, may_have_odd_spaces)
    lines = [tracker.read(line_text, number) for number, line_text in enumerate(texts, 1)]

    if tracker.section != "END":
        lines.append(Line.header("END"))
    return lines


class _SectionTracker:
    """Reads a file's lines in order, and knows which section each is in."""

    def __init__(self, notes: list[str], may_have_odd_spaces: bool) -> None:
        self.section = _BEFORE_ANY_HEADER
        self._is_in_foreign_section = False  # one of another program, which counts as part of the last of EPANET's
        self._notes = notes
        self._may_have_odd_spaces = may_have_odd_spaces

    def read(self, text: str, number: int) -> Line:
        section = self.section
        if section == "END":
            return Line.verbatim(section, text, number)

        may_be_header = "[" in text
        if self._may_have_odd_spaces and (may_be_header or section != "TITLE"):
            text = _with_plain_spaces(text)

        header = _HEADER.match(text) if may_be_header else None
        if header and not _is_quoted_id(header, text):
            return self._read_header(header, text, number)
        if self._is_in_foreign_section or section == _BEFORE_ANY_HEADER:
            return _as_comment(Line.verbatim(section, text, number))
        if section == "TITLE":
            title = Line.verbatim(section, text, number)
            return _as_comment(title) if title.is_header else title
        return Line.of(section, text, number)

    def _read_header(self, header: re.Match[str], text: str, number: int) -> Line:
        name = _section_named(header)
        if name in SECTIONS:
            self.section = name
            self._is_in_foreign_section = False
            return Line.verbatim(name, _plain_header(text, name), number)

        # A line of the title may begin with a word in brackets, and go on.
        stands_alone = header.end() == len(text.rstrip())
        self._is_in_foreign_section = stands_alone or self.section != "TITLE"
        if self._is_in_foreign_section:
            self._notes.append(
                f"Line {number}: section [{excerpt(header['name'].strip())}] is not EPANET's; it is kept as comments."
            )
        return Line.verbatim(self.section, text, number).commented_out()


def _section_named(header: re.Match[str]) -> str:
    return header["name"].strip().upper()


def _is_quoted_id(header: re.Match[str], text: str) -> bool:
    """Such as "[North] 1" on a line of data. Taking it for a section would drop the lines after it."""
    has_more_data = bool(text[header.end() :].partition(";")[0].strip())
    return bool(header["quote"]) and has_more_data and _section_named(header) not in SECTIONS


def _with_plain_spaces(text: str) -> str:
    """The comment stays as it is."""
    data, semicolon, comment = text.partition(";")
    return _ODD_SPACE.sub(" ", data) + semicolon + comment


def _plain_header(text: str, section: str) -> str:
    """The user's own line if EPANET would know it, as it would not know "[ PIPES ]"."""
    plain = f"[{section}]"
    first_word = text.partition(";")[0].split()[0]
    return text if first_word.isascii() and first_word.upper() == plain else plain


def _as_comment(line: Line) -> Line:
    """A line that is blank, or a comment already, stays as it is."""
    data = line.text.partition(";")[0]
    return line.commented_out() if data.strip() else line


def in_reading_order(lines: list[Line]) -> list[Line]:
    """The sections keep the user's order unless EPANET would meet an ID before its definition."""
    stages = [
        _READING_STAGE.get(line.section, _LAST_STAGE)
        for line in lines
        if line.tokens and (line.section not in _STANDING_ANYWHERE or _names_trace_node(line))
    ]
    if all(earlier <= later for earlier, later in pairwise(stages)):
        return lines

    order = (_BEFORE_ANY_HEADER, *SECTIONS)
    return sorted(lines, key=lambda line: order.index(line.section))


def _names_trace_node(line: Line) -> bool:
    """QUALITY TRACE is the one option that refers to a node."""
    return line.section == "OPTIONS" and line.word(0).startswith("QUAL") and line.word(1).startswith("TRACE")
