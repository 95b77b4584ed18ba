"""Options, controls and clock times that EPANET would refuse or misread."""

import re

from pressure_tool.errors import Fault, excerpt
from pressure_tool.network.document import Line
from pressure_tool.network.fields import MOST_LINE_CHARACTERS_QUOTED
from pressure_tool.units import HOURS_PER_HALF_DAY

# By section: the first letters of every keyword that EPANET knows, but for HYDRAULICS, MAP and VERIFY. Those name a
# file, and a model from elsewhere must not make EPANET read or overwrite one.
_KEYWORDS = {
    "OPTIONS": (
        "UNIT",
        "PRESSURE",
        "HEADL",
        "QUAL",
        "UNBA",
        "PATT",
        "DEMAND",
        "VISC",
        "DIFF",
        "SPEC",
        "TRIAL",
        "ACCU",
        "HEADERROR",
        "FLOWCHANGE",
        "HTOL",
        "QTOL",
        "RQTOL",
        "CHECKFREQ",
        "MAXCHECK",
        "DAMPLIMIT",
        "TOLER",
        "EMIT",
        "MINI",
        "REQ",
        "BACK",
        "SEGM",
    ),
    "TIMES": ("DURA", "HYDR", "QUAL", "RULE", "MINI", "PATT", "REPO", "STAR", "STAT"),
}
_REPORT_FILE = "FILE"  # the one such keyword in [REPORT]
# The next engine's spellings of options that decide the hydraulics. Skipping one would change the answer.
_EPANET_3 = ("FLOW_UNITS", "HEADLOSS_MODEL", "DEMAND_MODEL", "LEAKAGE_MODEL", "DEMAND_MULTIPLIER", "EMITTER_EXPONENT")

_SECTIONS_WITH_CLOCK_TIMES = ("TIMES", "CONTROLS", "RULES")
_TWELVE_HOUR_TIME = re.compile(
    r"(?<=\s)(?P<hour>\d+)(?P<minutes>(?:[:.]\d+)*)\s*(?P<half>[ap])\.?m\.?(?=\s|$)", re.IGNORECASE
)


def without_unused_lines(lines: list[Line], notes: list[str], faults: list[Fault]) -> list[Line]:
    """Disabled controls, unknown options and options that name a file become comments."""
    mended = list(lines)
    for index, line in enumerate(lines):
        if line.section == "CONTROLS" and line.tokens:
            mended[index] = _mended_control(line, notes)
        elif line.section in _KEYWORDS and line.tokens:
            mended[index] = _mended_option(line, notes, faults)
        elif line.section == "REPORT" and line.word(0).startswith(_REPORT_FILE):
            mended[index] = _unused_option(line, notes)
    return mended


def _mended_control(line: Line, notes: list[str]) -> Line:
    words = [line.word(column) for column in range(len(line.tokens))]
    if not words[-1].startswith("DISABLED"):
        return line
    if "NODE" in words:
        notes.append(f"Line {line.number}: a disabled control is ignored. Plain EPANET 2.3.5 obeys one on a pressure.")
    return line.commented_out()


def _mended_option(line: Line, notes: list[str], faults: list[Fault]) -> Line:
    typed_keyword, *values = line.tokens
    keyword = line.word(0)
    if keyword in _EPANET_3:
        cause = f"{typed_keyword} is an option of EPANET 3, which this engine cannot honour"
        faults.append(Fault(line.number, cause, "Export the model in EPANET 2 format"))
        return line.commented_out()

    # EPANET refuses this spelling of the option.
    if keyword == "EMITTER" and line.word(1).startswith("BACKFLOW"):
        return line.with_tokens({0: "BACKFLOW", 1: "ALLOWED"})

    is_known = keyword.startswith(_KEYWORDS[line.section]) and "_" not in keyword
    if is_known and values:
        return line
    return _unused_option(line, notes)


def _unused_option(line: Line, notes: list[str]) -> Line:
    option = excerpt(line.text.strip(), MOST_LINE_CHARACTERS_QUOTED)
    notes.append(f"Line {line.number}: option '{option}' is not used; it is kept as a comment.")
    return line.commented_out()


def with_plain_clock_times(lines: list[Line]) -> list[Line]:
    """EPANET takes "6 PM", but not "6PM", "6 p.m." or "18:00 PM"."""
    mended = list(lines)
    for index, line in enumerate(lines):
        if line.section not in _SECTIONS_WITH_CLOCK_TIMES or not line.tokens:
            continue
        keyword = re.search("clocktime", line.text, re.IGNORECASE)
        if keyword:
            before = line.text[: keyword.end()]
            after = _TWELVE_HOUR_TIME.sub(_plain_clock_time, line.text[keyword.end() :], count=1)
            mended[index] = Line.of(line.section, before + after, line.number)
    return mended


def _plain_clock_time(time: re.Match[str]) -> str:
    """A time that EPANET takes already keeps the user's case and spacing."""
    if int(time["hour"]) > HOURS_PER_HALF_DAY:
        return time["hour"] + (time["minutes"] or ":00")

    typed = time.group()
    plain = f"{time['hour']}{time['minutes']} {time['half'].upper()}M"
    is_plain_already = typed.upper().split() == plain.split()
    return typed if is_plain_already else plain
