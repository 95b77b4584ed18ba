"""EPANET's own verdict on a file, tied back to the user's line numbers."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from pressure_tool.errors import Fault, listing, refusal
from pressure_tool.hydraulics.project import Project, Rejected
from pressure_tool.network.document import Document, Line
from pressure_tool.network.model import Network
from pressure_tool.network.settings import bears_on_hydraulics

_ERROR = re.compile(r"^\s*(?:Input )?Error (?P<code>\d+):\s*(?P<text>.*?):?\s*$")
_SECTION = re.compile(r"\[(\w+)\]")
_SUMMARY_CODES = ("200", "110", "233")  # these only say that there are others
_CURVE_CODES = ("230", "231")
_REMEDIES = {
    "219": "Put a short pipe between the valve and the tank or reservoir",
    "220": "Put a short pipe between the two valves",
    "227": "Give a pump curve whose head falls as the flow rises",
    "230": "Give the curve's points in rising order of x",
    "252": "Use an ID of at most 31 bytes",
}
_MOST_PASSES = 50  # EPANET may give up before it has listed every fault
_MOST_CHARACTERS_QUOTED = 200


class _Complaint(NamedTuple):
    line: Line | None  # None where it cannot be found
    fault: Fault

    @property
    def is_harmless(self) -> bool:
        return self.line is not None and not bears_on_hydraulics(self.line)


def accepted(network: Network) -> Network:
    """The network once EPANET opens it. Rejected lines that cannot change the hydraulics become comments."""
    document = network.document
    dropped: list[int] = []
    for _ in range(_MOST_PASSES):
        harmless = _harmless_rejected_lines(document)
        if not harmless:
            break
        dropped += [line.number for line in harmless]
        lines = tuple(line.commented_out() if line in harmless else line for line in document.lines)
        document = replace(document, lines=lines)
    if not dropped:
        return network

    numbers = listing(sorted(dropped))
    note = f"EPANET rejects line {numbers}. Having no effect on the hydraulics, each is now a comment."
    return replace(network, document=replace(document, notes=(*document.notes, note)))


def _harmless_rejected_lines(document: Document) -> set[Line]:
    """Empty if EPANET opens the text. Refuses the file for any other fault."""
    try:
        Project(document.render()).close()
    except Rejected as rejection:
        complaints = _complaints(document, rejection.report.decode(document.encoding, "replace"))
        if not complaints:
            raise refusal(document.name, [Fault(0, str(rejection), "Correct the model")]) from None
        faults = [complaint.fault for complaint in complaints if not complaint.is_harmless]
        if faults:
            raise refusal(document.name, faults) from None
        return {complaint.line for complaint in complaints if complaint.line}
    return set()


def _complaints(document: Document, report: str) -> list[_Complaint]:
    """The report quotes a faulty line under its error, or names an element, but gives no line numbers."""
    lines_by_tokens = _lines_by_tokens(document)
    complaints = []
    for row, next_row in pairwise([*report.splitlines(), ""]):
        error = _ERROR.match(row)
        if not error or error["code"] in _SUMMARY_CODES:
            continue
        code = error["code"]
        text = error["text"]

        quoted = lines_by_tokens.get(_words(next_row), [])
        lines = _in_named_section(quoted, text) or _defining_named_element(document, code, text)

        said = " ".join(text.split())[:_MOST_CHARACTERS_QUOTED]
        cause = f"EPANET rejects this (error {code}: {said})"
        remedy = _REMEDIES.get(code, "Correct or remove it")
        complaints += [_Complaint(line, Fault(line.number, cause, remedy)) for line in lines]
        if not lines:
            complaints.append(_Complaint(None, Fault(0, cause, remedy)))
    return complaints


def _lines_by_tokens(document: Document) -> dict[tuple[str, ...], list[Line]]:
    """By the tokens that EPANET saw, which has been given stand-ins for long IDs."""
    lines: dict[tuple[str, ...], list[Line]] = {}
    for line, text in zip(document.lines, document.texts(), strict=True):
        if line.tokens:
            lines.setdefault(_words(text), []).append(line)
    return lines


def _words(text: str) -> tuple[str, ...]:
    """A line's data split at every space, since the report repeats a rule without its quotes."""
    return tuple(word for token in Line.of("", text).tokens for word in token.split())


def _in_named_section(lines: list[Line], error_text: str) -> list[Line]:
    section = _SECTION.search(error_text)
    if not section:
        return lines
    return [line for line in lines if line.section == section[1]]


def _defining_named_element(document: Document, code: str, error_text: str) -> list[Line]:
    """The first line, if any, of the element whose ID ends the error's text."""
    if code in _CURVE_CODES:
        section = "CURVES"
    elif "pump" in error_text:
        section = "PUMPS"
    else:
        section = "TANKS"
    candidates = document.rows(section) + document.rows("RESERVOIRS")
    named = [line for line in candidates if error_text.endswith(f" {line.id}")]
    return sorted(named, key=lambda line: -len(line.id))[:1]  # "Pump 1" before "1"
