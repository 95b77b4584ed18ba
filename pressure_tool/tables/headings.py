"""The headings of a user's table: their names and units, and which column holds which field."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.errors import InputError
from pressure_tool.units import is_unit

BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
_UNIT_SEPARATOR = r"[_ ,]+"
_CAMEL_CASE_JOINT = r"(?<=[a-z])(?=[A-Z])"
_WORD_SEPARATOR = r"[\W_]+"


@dataclass(frozen=True)
class Field:
    """A column that a study looks for."""

    name: str
    words: str  # a regular expression that a heading, in lower case and without its unit, must contain
    required: bool = True
    is_number: bool = True


@dataclass(frozen=True)
class Heading:
    text: str  # the whole cell
    name: str  # as typed, without the unit
    unit: str  # empty for none

    @classmethod
    def of(cls, text: str) -> "Heading":
        """Whatever stands in the last brackets is the unit. Without brackets, a known unit may end the name."""
        name = BRACKETED.sub(" ", text).strip()
        bracketed = BRACKETED.findall(text)
        if bracketed:
            return cls(text, name, unit=bracketed[-1].strip())

        for separator in re.finditer(_UNIT_SEPARATOR, name):
            before = name[: separator.start()]
            after = name[separator.end() :]
            if before and is_unit(after):
                return cls(text, name=before, unit=after)
        return cls(text, name, unit="")

    @property
    def words(self) -> str:
        """The name as lower-case words: "min pressure" for MinPressure and for min_pressure."""
        spaced = re.sub(_CAMEL_CASE_JOINT, " ", self.name)
        return re.sub(_WORD_SEPARATOR, " ", spaced.lower()).strip()


def find_columns(cells: Sequence[str], fields: Sequence[Field], name: str = "") -> dict[str, int] | None:
    """By field, its column in this row of headings; None unless every required field has one.

    Each field takes a free heading that fits it, a whole match before a part of one.
    With the file's `name`, a heading that a field takes is refused if it stands there twice.
    """
    words = [Heading.of(cell).words for cell in cells]
    free = [column for column, text in enumerate(words) if text]

    columns: dict[str, int] = {}
    for matches in (re.fullmatch, re.search):
        for field in fields:
            if field.name in columns:
                continue
            pattern = rf"\b(?:{field.words})\b"
            fitting = [column for column in free if matches(pattern, words[column])]
            if not fitting:
                continue
            if name:
                _refuse_repeated_heading([cells[column] for column in fitting], name)
            columns[field.name] = fitting[0]
            free.remove(fitting[0])

    is_complete = all(field.name in columns for field in fields if field.required)
    if columns and is_complete:
        return columns
    return None


def _refuse_repeated_heading(fitting: list[str], file: str) -> None:
    taken, *others = fitting
    if any(other.lower() == taken.lower() for other in others):
        raise InputError(f"{file}: two columns are headed '{taken}'. Remove or rename one.")
