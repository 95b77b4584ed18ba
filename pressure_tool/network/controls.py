"""[CONTROLS] and [RULES]: which links they act on, and taking a link out of them."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from pressure_tool.errors import InputError
from pressure_tool.network.columns import ControlColumn, RuleColumn
from pressure_tool.network.definitions import Definitions
from pressure_tool.network.document import Document, Line
from pressure_tool.network.fields import Fields

_WHY = "replaced by the design"
_KEYWORDS = ("RULE", "AND", "THEN", "ELSE")
_FALSE_NUMBERS = ("NAN", "INF", "INFINITY")


class _Rule(NamedTuple):
    lines: list[Line]  # all of them, from its RULE line on
    then_actions: list[Line]
    else_actions: list[Line]

    @property
    def actions(self) -> list[Line]:
        return self.then_actions + self.else_actions


def controlled_links(defined: Definitions) -> frozenset[int]:
    """The links that a control or a rule acts on."""
    links = [defined.link(line, ControlColumn.LINK) for line in defined.document.rows("CONTROLS")]
    for rule in _rules(defined.document):
        links += [defined.link(line, RuleColumn.LINK) for line in rule.actions]
    return frozenset(links)


def refuse_false_numbers(document: Document, fields: Fields) -> None:
    """The C library takes "nan" and "inf" for numbers, so EPANET itself would let them through."""
    for line in document.rows("CONTROLS") + document.rows("RULES"):
        value_columns = [len(line.tokens) - 1]
        if line.section == "CONTROLS":
            value_columns.append(ControlColumn.SETTING)

        for column in value_columns:
            if line.word(column).lstrip("+-") in _FALSE_NUMBERS:
                fields.number(line, column, "value")  # which notes the fault


def refuse_else_without_then(document: Document, fields: Fields) -> None:
    for rule in _rules(document):
        if rule.else_actions and not rule.then_actions:
            remedy = "Add a THEN line before it, or reverse the condition and write THEN"
            fields.refuse(rule.else_actions[0], "this rule has an ELSE but no THEN", remedy)


def without_links(
    document: Document, links: Collection[str], held: Mapping[str, str] | None = None
) -> dict[Line, Line]:
    """Replacements for the lines that act on these links. A rule keeps its other actions.

    `held` has OPEN, or a setting, for those of the links that are to stay so throughout.
    """
    changes = {}
    for line in document.rows("CONTROLS"):
        if line.tokens[ControlColumn.LINK] in links:
            changes[line] = line.commented_out(_WHY)

    for rule in _rules(document):
        changes |= _rule_without_links(rule, links, held or {}, document.name)
    return changes


def _rule_without_links(rule: _Rule, links: Collection[str], held: Mapping[str, str], file: str) -> dict[Line, Line]:
    kept_then = [line for line in rule.then_actions if _link_of(line) not in links]
    kept_else = [line for line in rule.else_actions if _link_of(line) not in links]
    held_then = [line for line in rule.then_actions if _link_of(line) in held]
    if kept_else and not kept_then and not held_then:
        raise InputError(
            f"{file}, line {rule.lines[0].number}: this rule's THEN part acts only on "
            f"'{_link_of(rule.then_actions[0])}', "
            "which is to be changed, while its ELSE part acts on other links. Split it into two rules."
        )
    if not kept_then and not kept_else:
        return {line: line.commented_out(_WHY) for line in rule.lines}

    changes = {line: line.commented_out(_WHY) for line in rule.actions if _link_of(line) in links}

    if not kept_then:  # EPANET wants a THEN before an ELSE
        changes[held_then[0]] = _holding(held_then[0], held)

    # An AND whose THEN or ELSE has gone takes over that word.
    for keyword, kept in (("THEN", kept_then), ("ELSE", kept_else)):
        if kept and _keyword(kept[0]) != keyword:
            changes[kept[0]] = kept[0].with_tokens({RuleColumn.KEYWORD: keyword})
    return changes


def _holding(action: Line, held: Mapping[str, str]) -> Line:
    """A THEN that only confirms how its link is held."""
    value = held[_link_of(action)]
    attribute = "STATUS" if value == "OPEN" else "SETTING"
    return action.with_tokens({RuleColumn.KEYWORD: "THEN", RuleColumn.ATTRIBUTE: attribute, RuleColumn.VALUE: value})


def _link_of(action: Line) -> str:
    return action.tokens[RuleColumn.LINK]


def _keyword(line: Line) -> str:
    """EPANET knows a rule's keywords by their beginnings."""
    word = line.word(RuleColumn.KEYWORD)
    return next((keyword for keyword in _KEYWORDS if word.startswith(keyword)), word)


def _rules(document: Document) -> list[_Rule]:
    rules: list[_Rule] = []
    clause = ""
    for line in document.rows("RULES"):
        keyword = _keyword(line)
        if keyword == "RULE" or not rules:
            rules.append(_Rule(lines=[], then_actions=[], else_actions=[]))
        if keyword != "AND":  # which goes on with the clause before it
            clause = keyword

        rule = rules[-1]
        rule.lines.append(line)
        if clause == "THEN":
            rule.then_actions.append(line)
        elif clause == "ELSE":
            rule.else_actions.append(line)
    return rules
