"""What a file says of its readings outside the table: in its name, its sheet's name, and the lines above."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pressure_tool.measurements import words
from pressure_tool.measurements.sensor_names import Named, SensorNames
from pressure_tool.measurements.sources import Stated
from pressure_tool.measurements.zones import offset_in
from pressure_tool.tables.cells import Row
from pressure_tool.tables.headings import Heading
from pressure_tool.tables.stream import Sheet
from pressure_tool.units import is_unit

_KEY_AND_VALUE = re.compile(r"[#;\s]*([^:=]+)[:=]\s*(.*)")
_KEY_OF_A_LOGGER = rf"(?:{words.ID})(?: (?:id|name|ref))?"
_KEY_OF_A_UNIT = rf"(?:\w+ )?(?:{words.UNIT})"
_KEY_OF_A_ZONE = "(?:time ?)?zone|utc offset|times?"
_HEADS_ALONE = re.compile(
    r"(?:(?:observed|measured|scada|total|\d+) )*heads?(?: (?:data|observations|measurements|\d+))*"
)
_NOT_OF_OURS = re.compile(r"\b(?:demands?|consumption|quality|chlorine|fluoride|tracer|velocity|temperatures?)\b")


class Preamble(NamedTuple):
    """The lines above a table, as keys in lower case and their values."""

    entries: list[tuple[str, str]]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Preamble":
        entries = []
        for row in rows:
            cells = [cell for cell in row.cells if cell]
            if len(cells) > 1:
                entries.append((Heading.of(cells[0]).words, cells[1]))
            elif pair := _KEY_AND_VALUE.fullmatch(cells[0]):
                entries.append((Heading.of(pair[1]).words, pair[2]))
        return cls(entries)

    def values(self, key: str) -> list[str]:
        return [value for each, value in self.entries if words.is_one_of(key, each)]

    @property
    def offset_s(self) -> int | None:
        """Only a bare offset. "(UTC+01:00) Madrid" names a zone that may well have summer time."""
        stated = [value for value in self.values(_KEY_OF_A_ZONE) if re.fullmatch(r"(?i)(?:utc|gmt)[-+\d: ]*", value)]
        return offset_in(stated[0]) if stated else None


def title_of(sheet: Sheet) -> str:
    return sheet.head.title or sheet.path.stem


def hints(sheet: Sheet, preamble: Preamble) -> Stated:
    """From a title such as "Flows (m3_h)", and a line such as "Units, bar"."""
    title = Heading.of(title_of(sheet))
    kinds = words.kinds_among(title.words)
    if not _HEADS_ALONE.fullmatch(title.words):
        kinds.discard("head")  # as in "head office"
    units = [unit for unit in dict.fromkeys(preamble.values(_KEY_OF_A_UNIT)) if is_unit(unit)]
    if is_unit(title.unit) and (kinds or title.text.endswith((")", "]"))):
        units.append(title.unit)
    return Stated(hinted_kind=kinds.pop() if len(kinds) == 1 else None, hinted_units=tuple(units))


def is_of_another_quantity(sheet: Sheet) -> bool:
    """Such as a sheet of demands, whose columns are headed by junctions as those of pressures are."""
    title = Heading.of(title_of(sheet)).words
    return bool(_NOT_OF_OURS.search(title)) and not words.kinds_among(title)


def logger_of(sheet: Sheet, preamble: Preamble, names: SensorNames) -> Named | None:
    """For a table whose columns name no sensor."""
    in_titles = (names.in_title(title) for title in (sheet.head.title, sheet.path.stem) if title)
    in_preamble = (names.named(value) for value in preamble.values(_KEY_OF_A_LOGGER))
    return next(filter(None, in_titles), None) or next(filter(None, in_preamble), None)
