"""[CONTROLS] and [RULES]: which links they act on, and taking a link out of them."""

from collections.abc import Collection

from pressure_tool.errors import InputError
from pressure_tool.network.document import Document, Line
from pressure_tool.network.fields import Fields

_WHY = "replaced by the design"


def checked_actions(document: Document, fields: Fields) -> list[Line]:
    """Each control, and each action of a rule, as a line whose second item is the link."""
    for line in document.rows("CONTROLS") + document.rows("RULES"):
        for place in {len(line.tokens) - 1, 2} if line.section == "CONTROLS" else {len(line.tokens) - 1}:
            # The C library takes these words for numbers.
            if place < len(line.tokens) and line.tokens[place].upper().lstrip("+-") in ("NAN", "INF", "INFINITY"):
                fields.number(line, place, "value")
    actions = list(document.rows("CONTROLS"))
    for rule in _rules(document.rows("RULES")):
        then, otherwise = _branches(rule)
        actions += [line._replace(tokens=line.tokens[1:] or line.tokens) for line in then + otherwise]
    return actions


def without_links(document: Document, links: Collection[str]) -> dict[Line, Line]:
    """Replacements for the lines that act on these links. A rule keeps its other actions."""
    changes = {line: line.commented_out(_WHY) for line in document.rows("CONTROLS") if line.tokens[1] in links}
    for rule in _rules(document.rows("RULES")):
        then, otherwise = _branches(rule)
        kept = [[line for line in branch if line.tokens[2] not in links] for branch in (then, otherwise)]
        if not kept[0] and kept[1]:
            raise InputError(
                f"{document.name}, line {rule[0].number}: this rule's THEN part acts only on '{then[0].tokens[2]}', "
                "which is to be changed, while its ELSE part acts on other links. Split it into two rules."
            )
        dropped = [line for line in then + otherwise if line.tokens[2] in links] if kept[0] else rule
        changes |= {line: line.commented_out(_WHY) for line in dropped}
        for word, branch in zip(("THEN", "ELSE"), kept, strict=True):
            if branch and branch[0].tokens[0].upper() != word:
                changes[branch[0]] = branch[0].with_tokens({0: word})
    return changes


def _rules(lines: list[Line]) -> list[list[Line]]:
    rules: list[list[Line]] = []
    for line in lines:
        if line.tokens[0].upper() == "RULE" or not rules:
            rules.append([])
        rules[-1].append(line)
    return rules


def _branches(rule: list[Line]) -> tuple[list[Line], list[Line]]:
    branches: dict[str, list[Line]] = {"THEN": [], "ELSE": []}
    part = ""
    for line in rule:
        word = line.tokens[0].upper()
        part = part if word == "AND" else word
        if part in branches:
            branches[part].append(line)
    return branches["THEN"], branches["ELSE"]
