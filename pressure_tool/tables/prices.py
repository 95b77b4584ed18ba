"""What the heading of a column of prices says of them: "Cost ($/m)", "Price per 100 m", "Cost (k€)"."""

import re

from pressure_tool.errors import InputError
from pressure_tool.tables.reader import Table
from pressure_tool.units import FileUnits, is_unit

_PER = re.compile(r"(?:/|(?<![a-z])(?:per|pro|por|par|je|for)(?![a-z]))[\s_(\[]*")
_AMOUNT = re.compile(r"(?P<count>\d+(?:[., ]\d+)*)?[\s_-]*(?:(?:linear|lineal|running|lin\.?)[\s_]+)?(?P<unit>[a-z]*)")
_WHOLE_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[., ]000)+")
_TRADE_UNITS = {"lf": "ft", "lm": "m", "lfm": "m"}  # linear feet and metres
_OF_THE_FILE = re.compile(r"(?:unit[\s_])?length\b|unit\b")
_CURRENCY = r"(?:[$€£]|eur|usd|gbp|chf)"
_MULTIPLES = {
    1e3: re.compile(rf"\bk ?{_CURRENCY}|{_CURRENCY} ?k\b|thousand|(?<![\d.,])(?:x ?1,?|['’$€£])000s?\b|\b1,?000s\b"),
    1e6: re.compile(rf"\bm{_CURRENCY}|million"),
}


def money_factor(table: Table, field: str) -> float:
    """1000 for prices in thousands."""
    text = _whole_heading(table, field)
    return next((factor for factor, words in _MULTIPLES.items() if words.search(text)), 1.0)


def is_per_length(table: Table, field: str) -> bool:
    return any(_length_in(text, FileUnits()) for text in _denominators(table, field))


def priced_length_m(table: Table, field: str, units: FileUnits) -> float:
    """The length that a price is for. Where the heading names none, it is the network file's unit."""
    denominators = _denominators(table, field)
    for text in denominators:
        if length_m := _length_in(text, units):
            return length_m

    heading = table.heading(field)
    if is_unit(heading.unit, "length") and not denominators:
        return units.factor("length", heading.unit)
    if all(_OF_THE_FILE.match(text) for text in denominators):
        return units.factor("length")
    raise InputError(f"{table.name}: '{heading.text}' is not a price per length. Write a unit such as ($/m).")


def _denominators(table: Table, field: str) -> list[str]:
    """What follows each "per" or slash."""
    return _PER.split(_whole_heading(table, field))[1:]


def _length_in(text: str, units: FileUnits) -> float:
    """In metres, from the start of a text such as "100 m". Zero where that is no length."""
    amount = _AMOUNT.match(text)
    assert amount  # all its parts are optional
    unit = _TRADE_UNITS.get(amount["unit"], amount["unit"])
    return _count(amount["count"] or "1") * units.factor("length", unit) if is_unit(unit, "length") else 0.0


def _whole_heading(table: Table, field: str) -> str:
    """With a unit from the row below, in lower case."""
    heading = table.heading(field)
    return (heading.text if heading.unit in heading.text else f"{heading.name} ({heading.unit})").lower()


def _count(text: str) -> float:
    """Zero where it is no number."""
    if _WHOLE_THOUSANDS.fullmatch(text):
        return float(re.sub(r"\D", "", text))
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return 0.0
