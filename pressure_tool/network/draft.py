"""A document being changed, line by line. Whatever is not named stays as the user wrote it."""

from dataclasses import replace

from pressure_tool.network.document import LINK_SECTIONS, MARK, NODE_SECTIONS, SECTIONS, Document, Line
from pressure_tool.network.items import quoted
from pressure_tool.network.settings import option_on, section_of


def number(value: float) -> str:
    """A number as we write it into an .inp file."""
    return f"{value + 0.0:.10g}"  # the sum turns -0 into 0


class Draft:
    """Collects changes and additions; `finish` makes the new document. The original is left as it is."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._changed: dict[int, Line | None] = {}  # by identity, since two lines may read the same
        self._kept_alive: list[Line] = []  # so that no new line takes the identity of a changed one
        self._added: dict[str, list[Line]] = {}  # by section

    def rows(self, section: str) -> list[Line]:
        """The section's data lines as they now are."""
        lines = self.document.rows(section) + self._added.get(section, [])
        return [line for line in map(self._current, lines) if line and line.tokens]

    def link_line(self, link: str) -> Line:
        """The line that now defines this pipe, pump or valve."""
        for section in LINK_SECTIONS:
            for line in self.rows(section):
                if line.id == link:
                    return line
        raise KeyError(link)

    def change(self, line: Line, into: Line | None) -> None:
        """Replace one of the lines that `rows` gave. None removes it."""
        self._changed[id(line)] = into
        self._kept_alive.append(line)

    def add(self, section: str, *items: str | float, note: str = MARK) -> None:
        """A new line at the end of the section, with `note` as its comment."""
        tokens = [quoted(item) if isinstance(item, str) else number(item) for item in items]
        line = Line.of(section, f" {' '.join(tokens)}  ;{note}")
        self._added.setdefault(section, []).append(line)

    def set_option(self, name: str, value: str | None) -> None:
        """By its full name; None turns it off. The user's own line stays as a comment."""
        section = section_of(name)
        lines = [line for line in self.rows(section) if option_on(line) == name]
        if value is None:
            self._retire(lines, why="off")
            return

        wanted = name.split() + value.split()
        present = [token.upper() for line in lines for token in line.tokens]
        if present != wanted:
            self._retire(lines, why="changed below" if value else "off")
            self.add(section, *wanted)

    def finish(self) -> Document:
        lines = []
        for original in self.document.lines:
            line = self._current(original) if original.tokens else original
            if line:
                lines.append(line)

        for section, added in self._added.items():
            surviving = [line for line in map(self._current, added) if line]
            append_to_section(lines, section, surviving)
        return replace(self.document, lines=tuple(lines))

    def _current(self, line: Line | None) -> Line | None:
        """What has become of a line, which may have been changed several times."""
        while line is not None and id(line) in self._changed:
            line = self._changed[id(line)]
        return line

    def _retire(self, lines: list[Line], why: str) -> None:
        """Our own lines go, and the user's become comments."""
        for line in lines:
            if line.comment == MARK:
                self.change(line, None)
            else:
                self.change(line, line.commented_out(why))


def append_to_section(lines: list[Line], section: str, new: list[Line]) -> None:
    """A section that the file lacks is made."""
    index = _end_of_section(lines, section)
    if index is None:
        index = _index_for_new_section(lines, section)
        blank = Line.verbatim(section, "")
        new = [Line.header(section), *new, blank]
    lines[index:index] = new


def _end_of_section(lines: list[Line], section: str) -> int | None:
    """The index after the section's last line that is not blank."""
    for index in reversed(range(len(lines))):
        line = lines[index]
        if line.section == section and line.text.strip():
            return index + 1
    return None


def _index_for_new_section(lines: list[Line], section: str) -> int:
    """That of the first header that follows all the nodes and links that the section may refer to."""
    earlier_sections = SECTIONS[: SECTIONS.index(section)]
    referred_to = set(NODE_SECTIONS + LINK_SECTIONS).intersection(earlier_sections)

    last_referred_to = 0
    for index, line in enumerate(lines):
        if line.section in referred_to and line.tokens:
            last_referred_to = index

    # A document always has its [END], so there is such a header.
    following = range(last_referred_to + 1, len(lines))
    return next(index for index in following if lines[index].is_header and not lines[index].tokens)
