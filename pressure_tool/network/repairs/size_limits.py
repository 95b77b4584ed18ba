"""Lines and IDs that are longer than EPANET can hold."""

import hashlib

from pressure_tool.errors import Fault, listing
from pressure_tool.network.document import MOST_BYTES_PER_CHARACTER, NAMING_SECTIONS, NO_HYDRAULICS, Line
from pressure_tool.network.items import QUOTE, padded, quoted

MOST_ID_BYTES = 31
MOST_ITEMS = 40  # EPANET drops the rest of a line without a word
MOST_LINE_BYTES = 1000  # and reads the tail of a line over 1023 bytes as a new line
MULTIPLIERS_PER_LINE = 12  # in a pattern that we write

# Text of fewer characters than these fits in any encoding, so it is not encoded to be measured.
_SAFE_LINE_CHARACTERS = MOST_LINE_BYTES // MOST_BYTES_PER_CHARACTER
_SAFE_ID_CHARACTERS = (MOST_ID_BYTES + 1) // MOST_BYTES_PER_CHARACTER

_COMMENT_CHARACTERS_PER_LINE = 200
_ALIAS_HASH_DIGITS = 8
_MOST_ALIASES_SHOWN = 3


def within_line_limits(lines: list[Line], encoding: str, notes: list[str], faults: list[Fault]) -> list[Line]:
    """A long comment moves to lines of its own, and a long pattern is spread over several."""
    mended: list[Line] = []
    misread: list[int] = []  # the numbers of the lines that plain EPANET gets wrong
    for line in lines:
        has_too_many_items = line.section == "PATTERNS" and len(line.tokens) >= MOST_ITEMS
        is_surely_short = len(line.text) < _SAFE_LINE_CHARACTERS and QUOTE not in line.text
        is_short = is_surely_short or _fits(line.text, encoding)
        if is_short and not has_too_many_items:
            mended.append(line)
            continue

        mended += _broken_up(line, encoding, faults)
        # A line that is just full is broken up too, but plain EPANET loses none of its items.
        if len(line.tokens) != MOST_ITEMS:
            misread.append(line.number)

    if misread:
        notes.append(
            f"Line {listing(misread)} is read whole. "
            f"Plain EPANET misreads lines of over {MOST_ITEMS} items or 1023 bytes."
        )
    return mended


def _fits(text: str, encoding: str) -> bool:
    return len(padded(text, encoding).encode(encoding)) < MOST_LINE_BYTES


def _broken_up(line: Line, encoding: str, faults: list[Fault]) -> list[Line]:
    """Data that is still too long is a fault, or is dropped if the hydraulics do not need it."""
    pieces = []
    if line.is_header and not line.tokens:
        pieces.append(Line.header(line.section))
    pieces += _comment_lines(line)

    for text in _data_texts(line):
        if _fits(text, encoding):
            pieces.append(Line.of(line.section, text, line.number))
        elif line.section not in NO_HYDRAULICS:
            faults.append(Fault(line.number, "the line is too long for EPANET", "Shorten it to 1000 bytes"))
    return pieces


def _comment_lines(line: Line) -> list[Line]:
    """The line's comment; all of its text if it is only prose."""
    is_prose = not line.tokens and not line.is_header
    prose = line.text.strip().lstrip(";") if is_prose else line.comment

    comments = []
    for start in range(0, len(prose), _COMMENT_CHARACTERS_PER_LINE):
        part = prose[start : start + _COMMENT_CHARACTERS_PER_LINE]
        comments.append(Line.verbatim(line.section, f";{part}", line.number))
    return comments


def _data_texts(line: Line) -> list[str]:
    """The line's items with single spaces: on one line or, for a pattern, on as many as it takes."""
    items = [quoted(token) for token in line.tokens]
    if not items:
        return []
    if line.section != "PATTERNS":
        return [" ".join(items)]

    pattern, *multipliers = items
    texts = []
    for start in range(0, len(multipliers), MULTIPLIERS_PER_LINE):
        part = multipliers[start : start + MULTIPLIERS_PER_LINE]
        texts.append(" ".join([pattern, *part]))
    return texts


def short_ids(lines: list[Line], encoding: str, notes: list[str]) -> dict[str, str]:
    """By each ID that is too long for EPANET: its alias."""
    aliases: dict[str, str] = {}
    for line in lines:
        if not line.tokens or line.section not in NAMING_SECTIONS:
            continue
        name = line.id
        if len(name) >= _SAFE_ID_CHARACTERS and len(name.encode(encoding)) > MOST_ID_BYTES:
            aliases[name] = _alias(name, encoding)

    if aliases:
        renamings = [f"{name} to {alias}" for name, alias in aliases.items()]
        notes.append(
            f"IDs longer than EPANET's {MOST_ID_BYTES} bytes keep their names in the reports, and are shortened in "
            f"design.inp: {listing(renamings, _MOST_ALIASES_SHOWN)}."
        )
    return aliases


def _alias(name: str, encoding: str) -> str:
    """As much of the ID as fits, and a hash of the whole that tells it from others that begin alike."""
    encoded = name.encode(encoding)
    ending = "~" + hashlib.sha256(encoded).hexdigest()[:_ALIAS_HASH_DIGITS]
    beginning = encoded[: MOST_ID_BYTES - len(ending)]
    return beginning.decode(encoding, "ignore") + ending  # the cut may fall inside a character
