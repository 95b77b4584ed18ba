"""A document being changed, line by line. Whatever is not named stays as the user wrote it."""

from dataclasses import replace

from pressure_tool.network.document import LINK_SECTIONS, MARK, SECTIONS, Document, Line, quoted
from pressure_tool.network.settings import option_on, section_of


def number(value: float) -> str:
    return f"{value + 0.0:.10g}"


class Draft:
    def __init__(self, document: Document) -> None:
        self.document = document
        self._changed: dict[int, Line | None] = {}  # by identity, since two lines may read the same
        self._kept_alive: list[Line] = []
        self._added: dict[str, list[Line]] = {}

    def rows(self, section: str) -> list[Line]:
        """The section's data lines as they now are."""
        lines = (self._current(line) for line in self.document.rows(section) + self._added.get(section, []))
        return [line for line in lines if line and line.tokens]

    def _current(self, line: Line | None) -> Line | None:
        while line is not None and id(line) in self._changed:
            line = self._changed[id(line)]
        return line

    def link_line(self, link: str) -> Line:
        return next(line for section in LINK_SECTIONS for line in self.rows(section) if line.tokens[0] == link)

    def change(self, line: Line, into: Line | None) -> None:
        self._changed[id(line)] = into
        self._kept_alive.append(line)

    def add(self, section: str, *items: str | float, note: str = MARK) -> None:
        text = " ".join(quoted(item) if isinstance(item, str) else number(item) for item in items)
        self._added.setdefault(section, []).append(Line.of(section, f" {text}  ;{note}"))

    def set_option(self, name: str, value: str | None) -> None:
        section = section_of(name)
        lines = [line for line in self.rows(section) if option_on(line) == name]
        words = [*name.split(), *(value or "").split()]
        if value is not None and [token.upper() for line in lines for token in line.tokens] == words:
            return
        for line in lines:
            self.change(line, None if line.comment == MARK else line.commented_out("changed below" if value else "off"))
        if value is not None:
            self.add(section, *words)

    def finish(self) -> Document:
        lines = [kept for line in self.document.lines if (kept := self._current(line) if line.tokens else line)]
        for section, added in self._added.items():
            new = [kept for line in added if (kept := self._current(line))]
            place = _after_last(lines, section)
            if place is None:
                place, new = _place_for_section(lines, section), [Line.header(section), *new, Line(0, section, "", ())]
            lines[place:place] = new
        return replace(self.document, lines=tuple(lines))


def _after_last(lines: list[Line], section: str) -> int | None:
    backwards = range(len(lines) - 1, -1, -1)
    return next((at + 1 for at in backwards if lines[at].section == section and lines[at].text.strip()), None)


def _place_for_section(lines: list[Line], section: str) -> int:
    """Before the first header that follows all that the section may refer to."""
    earlier = set(SECTIONS[1 : min(SECTIONS.index(section), SECTIONS.index("TAGS"))])
    last = max((at for at, line in enumerate(lines) if line.section in earlier and line.tokens), default=0)
    return next(at for at in range(last + 1, len(lines)) if lines[at].is_header and not lines[at].tokens)
