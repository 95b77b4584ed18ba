"""The one .inp reader: bytes to a document that EPANET reads rightly, then to a checked network."""

import hashlib
import re
from pathlib import Path

from pressure_tool.errors import Fault, InputError
from pressure_tool.network import repairs
from pressure_tool.network.document import SECTIONS, Document, Line
from pressure_tool.network.model import Network
from pressure_tool.network.parse import parse
from pressure_tool.text import decode, read_bytes

MOST_BYTES = 200 << 20
MOST_LINES = 4_000_000
_ODD_SPACE = re.compile("[^\\S \t]|[\u200b\ufeff]")
_HEADER = re.compile(r"\s*\[\s*([^\]]*?)\s*\]")


def read_network(path: Path, encoding: str | None = None) -> tuple[Network, str]:
    """The network in a file, and the file's SHA-256."""
    data = read_bytes(path, MOST_BYTES)
    return network_from_bytes(data, str(path), encoding), hashlib.sha256(data).hexdigest()


def network_from_bytes(data: bytes, name: str, encoding: str | None = None) -> Network:
    decoded = decode(data, name, encoding)
    text = decoded.text.replace("\0", "").replace("\x1a", "")
    if max(text.count("\n"), text.count("\r")) > MOST_LINES:
        raise InputError(f"{name}: more than the limit of {MOST_LINES:,} lines. Simplify the model.")
    notes = []
    if decoded.guessed:
        notes.append(f"{Path(name).name} is not UTF-8 and was read as {decoded.encoding}; --encoding sets another.")
    # EPANET reads neither wide encodings nor a byte-order mark.
    written_as = "utf-8" if decoded.encoding.startswith("utf") else decoded.encoding
    faults: list[Fault] = []
    lines = _split(text, notes)
    lines = repairs.without_unused_lines(lines, notes, faults)
    lines = repairs.with_decimal_points(lines, notes, faults)
    lines = repairs.with_plain_clock_times(lines)
    lines = repairs.within_line_limits(lines, written_as, notes, faults)
    lines = repairs.in_reading_order(lines)
    aliases = repairs.short_ids(lines, written_as, notes)
    newline = "\r\n" if "\r\n" in text else "\n"
    return parse(Document(name, tuple(lines), written_as, newline, aliases, tuple(notes)), faults)


def _split(text: str, notes: list[str]) -> list[Line]:
    texts = re.split("\r*\n|\r", text) if "\r" in text else text.split("\n")
    if not texts[-1]:
        texts.pop()
    odd_spaces = not text.isascii() or any(character in text for character in "\v\f\x1c\x1d\x1e\x1f")
    lines: list[Line] = []
    section, foreign = "", False
    for number, raw in enumerate(texts, 1):
        if section == "END":
            lines.append(Line(number, section, raw, ()))
            continue
        if odd_spaces and (section != "TITLE" or "[" in raw):
            data, semicolon, comment = raw.partition(";")
            raw = _ODD_SPACE.sub(" ", data) + semicolon + comment
        line = Line(number, section, raw, ())
        if header := "[" in raw and _HEADER.match(raw):
            name = header[1].upper()
            foreign = name not in SECTIONS and (section != "TITLE" or header.end() == len(raw.rstrip()))
            if name in SECTIONS:
                section = name
                plain = raw.split()[0].upper().partition(";")[0] == f"[{name}]"
                line = Line(number, section, raw if plain else f"[{name}]", ())
            else:
                line = line.commented_out()
                if foreign:
                    notes.append(f"Line {number}: section [{header[1][:40]}] is not EPANET's; it is kept as comments.")
        elif foreign or not section or (section == "TITLE" and line.is_header):
            line = line.commented_out() if raw.partition(";")[0].strip() else line
        elif section != "TITLE":
            line = Line.of(section, raw, number)
        lines.append(line)
    if section != "END":
        lines.append(Line.header("END"))
    return lines
