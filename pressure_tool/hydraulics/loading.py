"""EPANET's own verdict on a file, tied back to the user's line numbers."""

import re
from dataclasses import replace

from pressure_tool.errors import Fault, listing, refusal
from pressure_tool.hydraulics.project import Project, Rejected
from pressure_tool.network.document import NO_HYDRAULICS, Line
from pressure_tool.network.model import Network

_ERROR = re.compile(r"^\s*(?:Input )?Error (\d+):\s*(.*?):?\s*$")
_SUMMARIES = ("200", "110", "233")
_REMEDIES = {
    "219": "Put a short pipe between the valve and the tank or reservoir",
    "220": "Put a short pipe between the two valves",
    "227": "Give a pump curve whose head falls as the flow rises",
    "230": "Give the curve's points in rising order of x",
    "252": "Use an ID of at most 31 bytes",
}
_MOST_PASSES = 50  # EPANET may give up before it has listed every fault


def accepted(network: Network) -> Network:
    """The network once EPANET opens it. Rejected lines that cannot change the hydraulics become comments."""
    dropped: list[int] = []
    for _ in range(_MOST_PASSES):
        document = network.document
        try:
            Project(document.render()).close()
            break
        except Rejected as rejection:
            found = _locate(network, rejection.report.decode(document.encoding, "replace"))
            faults = [fault for line, fault in found if line is None or line.section not in NO_HYDRAULICS]
            if faults or not found:
                raise refusal(network.name, faults or [Fault(0, str(rejection), "Correct the model")]) from None
        harmless = {line for line, _ in found}
        dropped += [line.number for line in harmless if line]
        lines = tuple(line.commented_out() if line in harmless else line for line in document.lines)
        network = replace(network, document=replace(document, lines=lines))
    if dropped:
        note = f"EPANET rejects line {listing(sorted(dropped))}. Having no effect on the hydraulics, each is now a comment."
        network = replace(network, document=replace(network.document, notes=(*network.document.notes, note)))
    return network


def _locate(network: Network, report: str) -> list[tuple[Line | None, Fault]]:
    """The report quotes a faulty line under its error, or names an element, but gives no line numbers."""
    document = network.document
    by_text: dict[tuple[str, ...], list[Line]] = {}
    for line, text in zip(document.lines, document.texts(), strict=True):
        if line.tokens:
            by_text.setdefault(Line.of("", text).tokens, []).append(line)
    found: list[tuple[Line | None, Fault]] = []
    rows = [*report.splitlines(), ""]
    for place, row in enumerate(rows[:-1]):
        error = _ERROR.match(row)
        if not error or error[1] in _SUMMARIES:
            continue
        section = re.search(r"\[(\w+)\]", error[2])
        lines = [
            line
            for line in by_text.get(Line.of("", rows[place + 1]).tokens, [])
            if not section or line.section == section[1]
        ]
        name = error[2].split()[-1] if error[2] else ""
        kind = "CURVES" if error[1] in ("230", "231") else "PUMPS" if "pump" in error[2] else "TANKS"
        lines = (
            lines or [line for line in document.rows(kind) + document.rows("RESERVOIRS") if line.tokens[0] == name][:1]
        )
        cause = f"EPANET rejects this (error {error[1]}: {' '.join(error[2].split())[:200]})"
        remedy = _REMEDIES.get(error[1], "Correct or remove it")
        found += [(line, Fault(line.number, cause, remedy)) for line in lines] or [(None, Fault(0, cause, remedy))]
    return found
