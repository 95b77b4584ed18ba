"""The limits and prices of a run, as comments in design.inp, from which the next command takes them.

Each is a line such as `;pressure-tool: --min-pressure 30m`. A junction's own limits read
`;pressure-tool: limits 25m 60m at J5`, with a dash for one that it lacks.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from pressure_tool.errors import InputError
from pressure_tool.network.document import MARK, Document, Line
from pressure_tool.network.draft import append_to_section, number
from pressure_tool.network.model import Network
from pressure_tool.studies.common.options.groups import CommonOptions, MoneyOptions, SafetyOptions
from pressure_tool.studies.common.options.spec import flag_name
from pressure_tool.text import decode
from pressure_tool.units import FileUnits, is_bare_number

Carried = dict[str, list[str]]  # by an option's field, its values as they would be typed

_OPTION_LINE = re.compile(rf"^[ \t]*;{MARK}: --([a-z-]+) +(\S.*?)[ \t]*$", re.MULTILINE)
_LIMITS_LINE = re.compile(rf"\s*;{MARK}: limits (\S+) (\S+) at (.*?)\s*")
_PLAIN_VALUE = re.compile(r"[\w.%=:/+$-]+", re.ASCII)  # any other is written as a JSON string, which is ASCII
_NO_LIMIT = "-"
_SAFETY_MARGINS = ("robust_factor", "fire_flow")


class ListedLimits(NamedTuple):
    """Of one junction. None leaves that limit as the options have it."""

    min_m: float | None
    max_m: float | None


def carried_options(data: bytes, name: str, encoding: str | None) -> Carried:
    """All that a network's file has, whichever command they are for."""
    has_any = f";{MARK}: --".encode() in data.replace(b"\0", b"")  # in any encoding that we read
    return _options_in(decode(data, name, encoding).text) if has_any else {}


def _options_in(text: str) -> Carried:
    found: Carried = {}
    for flag, value in _OPTION_LINE.findall(text.replace("\r", "\n")):
        found.setdefault(flag.replace("-", "_"), []).append(_as_typed(value))
    return found


def _as_typed(value: str) -> str:
    try:
        return str(json.loads(value)) if value.startswith('"') else value
    except ValueError:
        return value


def inherited(options: CommonOptions, carried: Carried, file_name: str) -> tuple[CommonOptions, list[str]]:
    """The options with the carried values in place of defaults, and the names of those that took one."""
    values = {
        name: carried[name] if spec.many else carried[name][-1]
        for name, spec, _ in options.specs()
        if spec.carried and name in carried and not options.is_given(name) and not options.no_inherit
    }
    try:
        return replace(options, **values), list(values)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{file_name}, in a ';{MARK}:' comment: {error} Or pass over it with --no-inherit.") from None


def inherited_in_words(carried: Carried, names: list[str], file_name: str) -> str:
    given = ", ".join(f"{flag_name(name)} {','.join(carried[name])}" for name in names)
    return f"From the comments in {file_name}: {given}. An option of your own, or --no-inherit, overrides them."


def about_what_is_not_kept(options: CommonOptions, carried: Carried, names: list[str], file_name: str) -> list[str]:
    """Warnings, where a design cannot take the file's safety margins, or takes its prices under another label."""
    if not isinstance(options, MoneyOptions) or options.no_inherit:
        return []
    warnings = []
    margins = [f"{flag_name(name)} {','.join(carried[name])}" for name in _SAFETY_MARGINS if name in carried]
    if margins and not isinstance(options, SafetyOptions):
        warnings.append(
            f"{file_name} was designed for {' and '.join(margins)}, which this command does not check. "
            "Its design may use up that margin: run optimize-prv --retune on design.inp to see."
        )

    prices = [flag_name(name) for name, spec, _ in options.specs() if name in names and spec.metavar == "MONEY"]
    files_currency = carried.get("currency", [options.currency])[-1]
    if prices and files_currency != options.currency:
        warnings.append(
            f"The prices from {file_name} ({', '.join(prices)}) were in {files_currency}, and are now labelled "
            f"{options.currency}. Nothing is converted: give them again."
        )
    return warnings


def carried_limits(network: Network) -> dict[int, ListedLimits]:
    """By junction. One that the file no longer has is passed over."""
    found = {}
    for line in network.document.lines:
        match = None if line.tokens else _LIMITS_LINE.fullmatch(line.text)
        if match is None:
            continue
        low, high, name = match.groups()
        junction = network.node_index.get(name, network.node_count)
        if junction < network.junction_count:
            found[junction] = ListedLimits(_limit_m(network, line, low), _limit_m(network, line, high))
    return found


def _limit_m(network: Network, line: Line, text: str) -> float | None:
    where = f"{network.name}, line {line.number}"
    return None if text == _NO_LIMIT else network.units.parse(text, "pressure", where)


def to_carry(options: CommonOptions, units: FileUnits) -> Carried:
    """Those that were given or inherited. Defaults stay defaults, and so a placeholder stays marked as one."""
    carried: Carried = {}
    for name, spec, _ in options.specs():
        if spec.carried and options.is_given(name):
            value = getattr(options, name)
            values = [
                number(each) if isinstance(each, float) else str(each) for each in (value if spec.many else [value])
            ]
            if spec.form == "pressure":
                values = [each + units.name("pressure") if is_bare_number(each) else each for each in values]
            carried[name] = values
    return carried


def with_comments(
    document: Document, carried: Carried, limits: Mapping[str, ListedLimits], keeps_others: bool
) -> Document:
    """In place of an earlier run's. With `keeps_others`, those stay that this command has no value for."""
    lines = [line for line in document.lines if not _is_ours(line)]
    if keeps_others:
        earlier = "\n".join(line.text for line in document.lines if _is_ours(line))
        carried = _options_in(earlier) | carried

    comments = [f"{flag_name(name)} {_as_written(value)}" for name, values in carried.items() for value in values]
    for junction, listed in limits.items():
        low, high = (_NO_LIMIT if limit_m is None else f"{number(limit_m)}m" for limit_m in listed)
        comments.append(f"limits {low} {high} at {document.aliases.get(junction, junction)}")

    if comments:
        append_to_section(lines, "OPTIONS", [Line.verbatim("OPTIONS", f";{MARK}: {each}") for each in comments])
    return replace(document, lines=tuple(lines))


def _is_ours(line: Line) -> bool:
    return not line.tokens and bool(_OPTION_LINE.match(line.text) or _LIMITS_LINE.fullmatch(line.text))


def _as_written(value: str) -> str:
    return value if _PLAIN_VALUE.fullmatch(value) else json.dumps(value)
