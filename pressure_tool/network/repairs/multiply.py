"""MULTIPLY in [DEMANDS], the old spelling of the demand multiplier. EPANET 2.2 obeys it; 2.3 takes it for a node."""

from pressure_tool.errors import excerpt
from pressure_tool.network.columns import ID, DemandColumn
from pressure_tool.network.document import NODE_SECTIONS, Line

_SPELLINGS = ("MULT", "MULTIPLY", "MULTIPLIER")


def with_demand_multiplier(lines: list[Line], notes: list[str]) -> list[Line]:
    """The option takes the line's place in the file, since the last of several holds."""
    suspects = [index for index, line in enumerate(lines) if line.section == "DEMANDS" and _reads_multiply(line)]
    if not suspects:
        return lines

    nodes = {line.id for line in lines if line.tokens and line.section in NODE_SECTIONS}
    multipliers = [index for index in suspects if lines[index].id not in nodes]
    notes += [_note(lines[index]) for index in multipliers]

    mended = list(lines)
    for index in reversed(multipliers):
        mended[index : index + 1] = _as_option(lines[index])
    return mended


def _reads_multiply(line: Line) -> bool:
    return len(line.tokens) > DemandColumn.BASE and line.word(ID) in _SPELLINGS


def _as_option(line: Line) -> list[Line]:
    option = Line.of("OPTIONS", " DEMAND MULTIPLIER 1", line.number)
    factor_column = len(option.tokens) - 1
    return [
        line.commented_out("now an option"),
        Line.header("OPTIONS"),
        option.with_tokens({factor_column: line.tokens[DemandColumn.BASE]}),
        Line.header("DEMANDS"),
    ]


def _note(line: Line) -> str:
    factor = excerpt(line.tokens[DemandColumn.BASE])
    return (
        f"Line {line.number}: {line.id} is read as in EPANET 2.2, as DEMAND MULTIPLIER {factor} in [OPTIONS], and a "
        "later DEMAND MULTIPLIER overrides it. Plain EPANET 2.3.5 knows only that option."
    )
