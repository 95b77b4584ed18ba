"""How EPANET splits a line into items, and how to write a line so that it finds the same ones.

An item ends at a space or a tab. One that begins with a quote runs to the next quote, or to the end of the data.
A quote inside an item, as in 6"main, is a letter like any other. A semicolon begins the comment, even within quotes.
"""

import re

QUOTE = '"'

_ITEM = re.compile(r'"(?P<quoted>[^"]*)"?|(?P<bare>\S+)')
_SPACE = re.compile("[ \t]")


def split(data: str) -> tuple[str, ...]:
    """The items of a line's data, without their quotes."""
    if QUOTE not in data:
        return tuple(data.split())
    return tuple(within_quotes or bare for within_quotes, bare in _ITEM.findall(data))


def spans(data: str) -> list[tuple[int, int]]:
    """Where each item starts and ends, with its quotes."""
    return [item.span() for item in _ITEM.finditer(data)]


def has_space(item: str) -> bool:
    return " " in item or "\t" in item


def without_spaces(item: str) -> str:
    return _SPACE.sub("_", item)


def quoted(item: str) -> str:
    """The item as it must be written to stay one item."""
    if has_space(item) or not item:
        return QUOTE + item + QUOTE
    return item


def with_needed_quotes(text: str) -> str:
    """The line with quotes only where an item needs them, each pair closed and followed by a space."""
    data, semicolon, comment = text.partition(";")
    return _ITEM.sub(_requoted, data) + semicolon + comment


def _requoted(item: re.Match[str]) -> str:
    if item["bare"]:
        return item["bare"]
    next_character = item.string[item.end() : item.end() + 1]
    touches_next_item = bool(next_character.strip())
    return quoted(item["quoted"]) + (" " if touches_next_item else "")


def padded(text: str, encoding: str) -> str:
    """The line with blanks wherever EPANET would read past its data.

    EPANET counts down the bytes that are left of a line, but counts a quoted item only up to its first space. So it
    goes on for as many bytes as it missed, into the comment or the remains of an earlier line, and takes what it finds
    for more items. It counts an empty item one byte too long, and then stops short.
    """
    data, _, comment = text.partition(";")
    if QUOTE not in data:
        return text

    items = split(data)
    missed_bytes = sum(_missed_bytes(item, encoding) for item in items)
    empty_items = items.count("")
    if not missed_bytes and not empty_items:
        return text

    gap = " " * (1 + empty_items)
    if not data.endswith(gap):
        data += gap
    blanks = " " * missed_bytes
    if not comment.startswith(blanks):
        comment = blanks + comment.lstrip()
    return f"{data};{comment}"


def _missed_bytes(item: str, encoding: str) -> int:
    """What follows the item's first space, and the closing quote."""
    space = _SPACE.search(item)
    if space is None:
        return 0
    return len(item[space.end() :].encode(encoding)) + len(QUOTE)
