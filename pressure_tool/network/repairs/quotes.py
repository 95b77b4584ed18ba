"""Quotes that EPANET would stumble over.

It reads a file twice. The first pass counts the elements and names the patterns and curves, and knows no quotes.
The second knows them, but loses its place in the line after each pair.
"""

from pressure_tool.errors import Fault, excerpt, listing
from pressure_tool.network import items
from pressure_tool.network.columns import ID, EnergyColumn, PumpColumn, RuleColumn, ValveColumn
from pressure_tool.network.document import FREE_TEXT_SECTIONS, NAMING_SECTIONS, NO_HYDRAULICS, Line
from pressure_tool.network.settings import option_on

_SERIES_SECTIONS = ("PATTERNS", "CURVES")
# By section: the column from which no item is a node or a link, so that any name is a pattern's or a curve's.
_FIRST_SERIES_COLUMN = {
    **dict.fromkeys(_SERIES_SECTIONS, ID),
    **dict.fromkeys(["JUNCTIONS", "RESERVOIRS", "TANKS", "DEMANDS", "SOURCES"], ID + 1),
    "PUMPS": PumpColumn.FIRST_KEYWORD,
    "VALVES": ValveColumn.SETTING,
    "ENERGY": EnergyColumn.FIRST_AFTER_PUMP,
}
_DEFAULT_PATTERN_COLUMN = 1
_MOST_RENAMINGS_SHOWN = 3


def with_plain_quotes(lines: list[Line], notes: list[str], faults: list[Fault]) -> list[Line]:
    """Only the IDs of nodes and links, and such words as tags, keep their spaces and their quotes."""
    mended = list(lines)
    with_quotes = []
    for index, line in enumerate(lines):
        if not line.tokens or line.section in FREE_TEXT_SECTIONS:
            continue
        if line.id.startswith("["):
            _refuse_false_header(line, faults)
        elif items.QUOTE in line.text:
            mended[index] = _requoted(line, faults)
            with_quotes.append(index)

    new_names = _new_series_names(mended, notes) if with_quotes else {}
    if new_names:
        for index in with_quotes:
            mended[index] = _with_new_names(mended[index], new_names)
    return mended


def _refuse_false_header(line: Line, faults: list[Fault]) -> None:
    if line.section not in NO_HYDRAULICS:
        cause = f"EPANET takes '{excerpt(line.id)}' for the header of a section, and knows no such section"
        faults.append(Fault(line.number, cause, "Write a header as [PIPES], and begin no ID with a bracket"))


def _requoted(line: Line, faults: list[Fault]) -> Line:
    if not line.id and line.section in NAMING_SECTIONS:
        faults.append(Fault(line.number, "the ID between the quotes is empty", "Give an ID"))

    line = Line.of(line.section, items.with_needed_quotes(line.text), line.number)
    starts_rule = line.section == "RULES" and line.word(RuleColumn.KEYWORD).startswith("RULE")
    if starts_rule and items.has_space(line.id):  # the first pass would leave no room for this rule
        return line.with_tokens({RuleColumn.KEYWORD: "RULE"})
    return line


def _new_series_names(lines: list[Line], notes: list[str]) -> dict[str, str]:
    """By each pattern or curve with a space in its ID: an ID without."""
    names = dict.fromkeys(line.id for line in lines if line.tokens and line.section in _SERIES_SECTIONS)
    taken = set(names)
    new_names = {}
    for name in filter(items.has_space, names):
        new_name = items.without_spaces(name)
        while new_name in taken:
            new_name += "_"
        taken.add(new_name)
        new_names[name] = new_name

    if new_names:
        renamings = [f"'{name}' to {new_name}" for name, new_name in new_names.items()]
        notes.append(
            "EPANET takes no space in the ID of a pattern or a curve, so design.inp renames "
            f"{listing(renamings, _MOST_RENAMINGS_SHOWN)}."
        )
    return new_names


def _with_new_names(line: Line, new_names: dict[str, str]) -> Line:
    """A pump and its curve may share an ID, and the pump keeps it."""
    first_column = _FIRST_SERIES_COLUMN.get(line.section, len(line.tokens))
    if line.section == "OPTIONS" and option_on(line) == "PATTERN":
        first_column = _DEFAULT_PATTERN_COLUMN

    candidates = enumerate(line.tokens[first_column:], start=first_column)
    return line.with_tokens({column: new_names[item] for column, item in candidates if item in new_names})
