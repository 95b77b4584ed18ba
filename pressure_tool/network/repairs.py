"""Changes to the text that make EPANET read what its author meant. None changes the model."""

import hashlib
import re
from itertools import pairwise

from pressure_tool.errors import Fault, listing
from pressure_tool.network.document import LINK_SECTIONS, NO_HYDRAULICS, NODE_SECTIONS, SECTIONS, Line, quoted

MOST_ID_BYTES = 31
MOST_ITEMS = 40  # EPANET drops the rest of a line without a word
MOST_LINE_BYTES = 1000  # and reads the tail of a line over 1023 bytes as a new line

_KEYWORDS = {
    "OPTIONS": (
        *("UNIT", "PRESSURE", "HEADL", "QUAL", "MAP", "VERI", "UNBA", "PATT", "DEMAND", "VISC", "DIFF", "SPEC"),
        *("TRIAL", "ACCU", "HEADERROR", "FLOWCHANGE", "HTOL", "QTOL", "RQTOL", "CHECKFREQ", "MAXCHECK", "DAMPLIMIT"),
        *("TOLER", "EMIT", "MINI", "REQ", "BACK", "SEGM"),
    ),
    "TIMES": ("DURA", "HYDR", "QUAL", "RULE", "MINI", "PATT", "REPO", "STAR", "STAT"),
}
# The next engine's spellings of options that decide the hydraulics. Skipping one would change the answer.
_EPANET_3 = ("FLOW_UNITS", "HEADLOSS_MODEL", "DEMAND_MODEL", "LEAKAGE_MODEL", "DEMAND_MULTIPLIER", "EMITTER_EXPONENT")
_NAMING_SECTIONS = (*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES")
_COMMA_NUMBER = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_POINT_NUMBER = re.compile(r"[-+]?\d*\.\d+")
_CLOCK = re.compile(r"(?<=\s)(\d+)((?:[:.]\d+)*)\s*([ap])\.?m\.?(?=\s|$)", re.IGNORECASE)


def without_unused_lines(lines: list[Line], notes: list[str], faults: list[Fault]) -> list[Line]:
    mended = list(lines)
    for place, line in enumerate(lines):
        if line.section == "CONTROLS" and line.tokens and line.tokens[-1].upper() == "DISABLED":
            mended[place] = line.commented_out()
            if "NODE" in map(str.upper, line.tokens):
                notes.append(
                    f"Line {line.number}: a disabled control is ignored. Plain EPANET 2.3.5 obeys one on a pressure."
                )
        if line.section not in _KEYWORDS or not line.tokens:
            continue
        word = line.tokens[0].upper()
        words = " ".join(line.tokens).upper()
        if word in _EPANET_3:
            cause = f"{line.tokens[0]} is an option of EPANET 3, which this engine cannot honour"
            faults.append(Fault(line.number, cause, "Export the model in EPANET 2 format"))
            mended[place] = line.commented_out()
        elif words.startswith("EMITTER BACKFLOW"):
            mended[place] = line.with_tokens({0: "BACKFLOW", 1: "ALLOWED"})
        elif not word.startswith(_KEYWORDS[line.section]) or "_" in word or len(line.tokens) == 1:
            notes.append(f"Line {line.number}: option '{line.text.strip()[:60]}' is not used; it is kept as a comment.")
            mended[place] = line.commented_out()
    return mended


def with_decimal_points(lines: list[Line], notes: list[str], faults: list[Fault]) -> list[Line]:
    suspects = [place for place, line in enumerate(lines) if "," in line.text and line.tokens]
    if not suspects:
        return lines
    names = {line.tokens[0] for line in lines if line.tokens and line.section in _NAMING_SECTIONS}
    commas = {
        place: {
            item: token
            for item, token in enumerate(lines[place].tokens)
            if item and token not in names and _COMMA_NUMBER.fullmatch(token)
        }
        for place in suspects
    }
    commas = {place: found for place, found in commas.items() if found}
    if not commas:
        return lines
    proven = any(not _THOUSANDS.fullmatch(token) for found in commas.values() for token in found.values())
    pointed = {
        line.section for line in lines if any(_POINT_NUMBER.fullmatch(t) and t not in names for t in line.tokens[1:])
    }
    mended = list(lines)
    for place, found in commas.items():
        line = lines[place]
        if line.section not in NO_HYDRAULICS and (not proven or line.section in pointed):
            faults += [
                Fault(line.number, f"the comma in '{token}' may mark decimals or thousands", "Write it without a comma")
                for token in found.values()
                if _THOUSANDS.fullmatch(token)
            ]
        mended[place] = line.with_tokens({item: token.replace(",", ".") for item, token in found.items()})
    notes.append(f"Decimal commas were read as points, first on line {lines[next(iter(commas))].number}.")
    return mended


def with_plain_clock_times(lines: list[Line]) -> list[Line]:
    """EPANET takes "6 PM", but not "6PM", "6 p.m." or "18:00 PM"."""

    def plain(match: re.Match[str]) -> str:
        if int(match[1]) > 12:
            return match[1] + (match[2] or ":00")
        spaced = f"{match[1]}{match[2]} {match[3]}M"
        return match[0] if " ".join(match[0].upper().split()) == spaced.upper() else spaced.upper()

    mended = list(lines)
    for place, line in enumerate(lines):
        if line.section in ("TIMES", "CONTROLS", "RULES") and (found := re.search("(?i)clocktime", line.text)):
            text = line.text[: found.end()] + _CLOCK.sub(plain, line.text[found.end() :], count=1)
            mended[place] = Line.of(line.section, text, line.number)
    return mended


def within_line_limits(lines: list[Line], encoding: str, notes: list[str], faults: list[Fault]) -> list[Line]:
    mended: list[Line] = []
    cut: list[int] = []
    for line in lines:
        too_many = line.section == "PATTERNS" and len(line.tokens) >= MOST_ITEMS
        if not too_many and (len(line.text) < 250 or len(line.text.encode(encoding)) < MOST_LINE_BYTES):
            mended.append(line)
            continue
        cut += [line.number] * (len(line.tokens) != MOST_ITEMS)
        prose = line.comment if line.tokens or line.is_header else line.text.strip().lstrip(";")
        if line.is_header and line.section != "END":
            mended.append(Line.header(line.section))
        mended += [Line(line.number, line.section, ";" + prose[at : at + 200], ()) for at in range(0, len(prose), 200)]
        items = [quoted(token) for token in line.tokens]
        rows = [items]
        if line.section == "PATTERNS":
            rows = [[items[0], *items[at : at + 12]] for at in range(1, len(items), 12)]
        for row in filter(None, rows):
            short = Line.of(line.section, " ".join(row), line.number)
            if len(short.text.encode(encoding)) < MOST_LINE_BYTES:
                mended.append(short)
            elif line.section not in NO_HYDRAULICS:
                faults.append(Fault(line.number, "the line is too long for EPANET", "Shorten it to 1000 bytes"))
    if cut:
        notes.append(
            f"Line {listing(cut)} is read whole. Plain EPANET misreads lines of over {MOST_ITEMS} items or 1023 bytes."
        )
    return mended


def in_reading_order(lines: list[Line]) -> list[Line]:
    """EPANET must meet nodes before links, and both before whatever names them."""
    free = ("", "TITLE", "PATTERNS", "CURVES", "TIMES", "OPTIONS", "BACKDROP", "LABELS", "END")
    stages = [
        0 if section in NODE_SECTIONS else 1 if section in LINK_SECTIONS else 2
        for section in (line.section for line in lines if line.tokens and line.section not in free)
    ]
    if all(first <= second for first, second in pairwise(stages)):
        return lines
    return sorted(lines, key=lambda line: SECTIONS.index(line.section) if line.section else -1)


def short_ids(lines: list[Line], encoding: str, notes: list[str]) -> dict[str, str]:
    aliases: dict[str, str] = {}
    for line in lines:
        if line.tokens and line.section in _NAMING_SECTIONS:
            name = line.tokens[0]
            if len(name) > 7 and len(raw := name.encode(encoding)) > MOST_ID_BYTES:
                stem = raw[: MOST_ID_BYTES - 9].decode(encoding, "ignore")
                aliases[name] = f"{stem}~{hashlib.sha256(raw).hexdigest()[:8]}"
    if aliases:
        notes.append(
            f"IDs longer than EPANET's {MOST_ID_BYTES} bytes keep their names in the reports, and are shortened in "
            f"design.inp: {listing((f'{name} to {short}' for name, short in aliases.items()), 3)}."
        )
    return aliases
