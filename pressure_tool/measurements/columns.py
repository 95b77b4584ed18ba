"""What each column under a row of headings holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.measurements import words
from pressure_tool.measurements.sensor_names import Named, SensorNames
from pressure_tool.measurements.stamps import TimeColumns, is_a_time, is_dated
from pressure_tool.tables.cells import Row
from pressure_tool.tables.headings import Field, Heading, find_columns
from pressure_tool.tables.numbers import ascii_digits, starts_like_a_number
from pressure_tool.units import is_unit

_OF_A_LIST = (
    Field("value", words.VALUE, required=False),
    Field("sigma", words.SIGMA, required=False),
    Field("kind", words.KIND, required=False),
    Field("unit", words.UNIT, required=False),
)
_QUALITY_ALONE = rf"(?:(?:data|opc|value|is|percent) )?(?:{words.QUALITY})(?: (?:code|flag|string|\d+))?"
_VALUE_ALONE = rf"(?:{words.VALUE}|data|ch ?\d|channel ?\d)(?: \d+)?"
_CELLS_JUDGED = 5


@dataclass(frozen=True)
class Title:
    """A column's heading, with what the rows below it add."""

    heading: Heading
    below: tuple[str, ...] = ()  # words such as "pressure" or "status"

    @property
    def kind(self) -> SensorKind | None:
        return next(filter(None, map(words.kind_of, self.below)), None)


@dataclass(frozen=True, kw_only=True)
class Channel:
    """A column of values."""

    column: int
    heading: Heading
    named: Named | None = None  # None where the heading names no sensor
    kind: SensorKind | None = None
    unit: str = ""
    times: TimeColumns | None = None
    qualities: tuple[int, ...] = ()  # the columns that flag its readings


@dataclass(kw_only=True)
class Columns:
    channels: list[Channel] = field(
        default_factory=list
    )  # without a column of IDs, those that name no sensor are a logger's
    fields: dict[str, int] = field(default_factory=dict)  # of a list: id, and perhaps kind, unit and sigma
    unmatched: list[int] = field(default_factory=list)  # of numbers, under a heading that names nothing
    passed_over: list[int] = field(default_factory=list)
    recognised: int = 0  # how many headings were


def classify(titles: Sequence[Title], sample: Sequence[Row], names: SensorNames) -> Columns:
    """`sample` are the first rows under the headings."""
    return _Classifier(titles, sample, names).columns()


class _Classifier:
    """Takes the columns out of `_free` as their meaning is found."""

    def __init__(self, titles: Sequence[Title], sample: Sequence[Row], names: SensorNames) -> None:
        self._titles = titles
        self._sample = sample
        self._names = names
        self._words = [title.heading.words for title in titles]
        self._free = list(range(len(titles)))
        self._found = Columns()

    def columns(self) -> Columns:
        found = self._found
        states = self._take_states()
        qualities = self._take_qualities()
        sensors = self._take_sensors() + states
        times = self._take_times()
        channels = sensors or self._take_list() or self._take_values()
        if not times:
            times = self._times_without_a_heading()
        if not channels and times:
            channels = self._take_only_numbers()

        found.channels = [replace(each, times=_nearest(times, each.column)) for each in channels]
        self._attach(qualities)
        for column in self._free:
            if self._titles[column].heading.text and not self._is_counter(column) and not found.fields:
                is_tag = self._has_numbers(column) and not words.OTHER_QUANTITY.search(self._words[column])
                (found.unmatched if is_tag else found.passed_over).append(column)
        return found

    def _take(self, column: int, is_recognised: bool = True) -> int:
        self._free.remove(column)
        self._found.recognised += is_recognised
        return column

    def _cells(self, column: int) -> list[str]:
        return [cell for row in self._sample if (cell := row.cell(column))]

    def _has_numbers(self, column: int) -> bool:
        return any(map(starts_like_a_number, self._cells(column)))

    def _has_times(self, column: int, with_marks: bool = False) -> bool:
        """`with_marks`, a bare number is none."""
        first = self._cells(column)[:1]
        return bool(first) and is_a_time(first[0]) and not (with_marks and _is_plain_number(first[0]))

    def _is_counter(self, column: int) -> bool:
        heading = self._titles[column].heading
        return heading.text in ("#", "№") or bool(words.COUNTER.fullmatch(self._words[column]))

    def _take_states(self) -> list[Channel]:
        """Columns such as "Pump1 status" that hold on and off. With other codes, they tell the quality of its flow."""
        channels = []
        for column in list(self._free):
            heading = self._titles[column].heading
            is_headed_so = self._names.named(heading.text) is None and words.has_one_of(
                words.STATUS, heading.text.lower().replace("_", " ")
            )
            owner = self._names.beside(heading.text, words.STATUS) if is_headed_so else None
            if owner and self._is_switched(owner) and not np.isnan([*map(words.state_of, self._cells(column))]).all():
                named = Named(owner, "status")
                channels.append(Channel(column=self._take(column), heading=heading, named=named, kind="status"))
        return channels

    def _take_qualities(self) -> dict[int, str | None]:
        """By column, the sensor that its heading names, if any."""
        owners: dict[int, str | None] = {}
        for column in list(self._free):
            title = self._titles[column]
            named = self._names.named(title.heading.text)
            if any(words.is_one_of(_QUALITY_ALONE, Heading.of(text).words) for text in title.below):
                owners[self._take(column)] = named.name if named else None
            elif named is None and words.is_one_of(_QUALITY_ALONE, self._words[column]):
                owners[self._take(column)] = None
            elif named is None and words.has_one_of(words.QUALITY, self._words[column]):
                owner = self._names.beside(title.heading.text, words.QUALITY)
                if owner:
                    owners[self._take(column)] = owner
                elif words.kinds_among(self._words[column]):  # as in "Pressure quality"
                    owners[self._take(column)] = None
                else:
                    self._found.passed_over.append(self._take(column, is_recognised=False))
        return owners

    def _is_switched(self, name: str) -> bool:
        network = self._names.network
        link = network.link_index.get(name)
        return link is not None and (not network.is_pipe[link] or link in network.controlled)

    def _take_sensors(self) -> list[Channel]:
        """A heading such as "t" or "p" may be an ID too, but not where its column holds times."""
        channels = []
        for column in list(self._free):
            title = self._titles[column]
            named = self._names.named(title.heading.text)
            is_time_below = any(words.has_one_of(words.TIME, Heading.of(text).words) for text in title.below)
            if named and not is_time_below and not self._has_times(column, with_marks=True):
                is_unit_below = title.heading.unit not in title.heading.text
                unit = title.heading.unit if is_unit_below else named.unit
                kind = named.kind or title.kind
                channels.append(
                    Channel(column=self._take(column), heading=title.heading, named=named, kind=kind, unit=unit)
                )
        return channels

    def _take_times(self) -> list[TimeColumns]:
        """Historians give each tag a column of times. A column of dates belongs to the column of times beside it."""
        headed = [column for column in self._free if self._is_headed_as_time(column)]
        filled = [column for column in headed if self._has_times(column)]
        if not filled:  # perhaps none can be read, which is then refused
            filled = [
                column for column in headed if self._cells(column) and self._is_headed_as_time(column, wholly=True)
            ]
        for column in headed:
            if column in filled or not self._cells(column):
                self._take(column)
        return self._paired(filled)

    def _is_headed_as_time(self, column: int, wholly: bool = False) -> bool:
        texts = [self._words[column], *(Heading.of(text).words for text in self._titles[column].below)]
        pattern = f"{words.TIME}|{words.DATE}"
        if any(words.is_one_of(pattern, text) for text in texts):
            return not (texts[0] == "data" and not self._has_times(column, with_marks=True))
        return not wholly and any(words.has_one_of(pattern.replace("|data", ""), text) for text in texts)

    def _paired(self, columns: list[int]) -> list[TimeColumns]:
        times: list[TimeColumns] = []
        for column in columns:
            heading = self._titles[column].heading
            last = times[-1] if times else None
            other = last.time if last and last.date is None and last.time == column - 1 else None
            if (
                other is not None
                and self._is_date(other) != self._is_date(column)
                and not self._is_dated(other, column)
            ):
                date, time = (other, column) if self._is_date(other) else (column, other)
                both = f"{self._titles[date].heading.text} {self._titles[time].heading.text}"
                times[-1] = TimeColumns(date, time, Heading(both, both, ""))
            elif last is None or column - 1 not in (last.date, last.time) or self._is_dated(column):
                times.append(TimeColumns(None, column, heading))
        return times

    def _is_date(self, column: int) -> bool:
        """A date alone, or with the midnight that a workbook gives it."""
        cells = [cell.removesuffix(" 00:00:00") for cell in self._cells(column)[:_CELLS_JUDGED]]
        return bool(cells) and all(":" not in cell and is_dated(cell) for cell in cells)

    def _is_dated(self, *columns: int) -> bool:
        """Whether all have dates."""
        return all(is_dated(cell) for column in columns for cell in self._cells(column)[:1])

    def _times_without_a_heading(self) -> list[TimeColumns]:
        """Columns of dates or clock times. Failing those, several rows must be several times, held in the first."""
        evident = [column for column in self._free if self._has_times(column, with_marks=True)]
        is_series = len(self._sample) > 1 and "id" not in self._found.fields
        if not evident and is_series and 0 in self._free and not self._is_counter(0):
            evident = [0]
        return self._paired([self._take(column, is_recognised=False) for column in evident])

    def _take_list(self) -> list[Channel]:
        """A column of IDs beside one of values, or beside a column for each kind."""
        cells = [title.heading.text if column in self._free else "" for column, title in enumerate(self._titles)]
        fields = find_columns(cells, _OF_A_LIST) or {}
        id_column = self._id_column([column for column in self._free if column not in fields.values()])
        if id_column is None:
            return []
        value = fields.pop("value", None)
        values = [value] if value is not None else self._value_columns(without=[id_column, *fields.values()])
        if values:
            self._found.fields = {name: self._take(column) for name, column in (fields | {"id": id_column}).items()}
        return [self._channel(column) for column in values]

    def _id_column(self, columns: Sequence[int]) -> int | None:
        """Of those that are headed as one, that with the most known names. A counter may be headed "id" too."""

        def standing(column: int) -> tuple[bool, float, bool]:
            cells = self._cells(column)
            known = sum(self._names.named(cell) is not None for cell in cells) / max(len(cells), 1)
            return not self._counts_up(column), known, words.is_one_of(words.ID, self._words[column])

        headed = [column for column in columns if words.has_one_of(words.ID, self._words[column])]
        return max((column for column in headed if self._cells(column)), key=standing, default=None)

    def _counts_up(self, column: int) -> bool:
        cells = self._cells(column)
        return len(cells) > 1 and all(cell == str(count) for count, cell in enumerate(cells, int(cells[0] == "1")))

    def _value_columns(self, without: Sequence[int] = ()) -> list[int]:
        """Those that are headed by a kind, a unit or a word such as "value", and name no sensor."""
        return [
            column
            for column in self._free
            if column not in without
            and not words.OTHER_QUANTITY.search(self._words[column])
            and (self._kind_in(column) or self._is_bare_value(column))
        ]

    def _is_bare_value(self, column: int) -> bool:
        return words.is_one_of(_VALUE_ALONE, self._words[column]) or is_unit(self._titles[column].heading.text)

    def _kind_in(self, column: int) -> SensorKind | None:
        """From a heading that is no more than a kind: "Pressure (m)", "Flow rate", "Ch1 pressure", "P"."""
        rest = re.sub(rf"\b(?:{words.VALUE}|avg|mean|average|water|ch ?\d|channel ?\d)\b", "", self._words[column])
        return words.kind_of(rest) or (self._titles[column].kind if not rest.strip() else None)

    def _channel(self, column: int) -> Channel:
        heading = self._titles[column].heading
        unit = heading.text if is_unit(heading.text) else heading.unit
        return Channel(column=self._take(column), heading=heading, kind=self._kind_in(column), unit=unit)

    def _take_values(self) -> list[Channel]:
        """One logger's. It may have a column of units."""
        channels = [self._channel(column) for column in self._value_columns()]
        units = [column for column in self._free if words.is_one_of(words.UNIT, self._words[column])]
        if len(channels) == 1 and units:
            self._found.fields["unit"] = self._take(units[0])
        return channels

    def _take_only_numbers(self) -> list[Channel]:
        """The one column of numbers beside the times, if it has no heading."""
        numeric = [column for column in self._free if self._has_numbers(column)]
        if len(numeric) != 1 or self._titles[numeric[0]].heading.text:
            return []
        return [Channel(column=self._take(numeric[0], is_recognised=False), heading=self._titles[numeric[0]].heading)]

    def _attach(self, qualities: dict[int, str | None]) -> None:
        """A column that names no sensor flags the one before it. If it is the only such column, it flags the row."""
        channels = self._found.channels
        unowned = [column for column, owner in qualities.items() if owner is None]
        for column, owner in qualities.items():
            before = [each.column for each in channels if each.column < column]
            is_of_the_row = len(unowned) == 1 and len(before) in (0, len(channels))
            for index, channel in enumerate(channels):
                is_its_own = channel.named is not None and channel.named.name == owner
                if is_its_own or (owner is None and (is_of_the_row or channel.column in before[-1:])):
                    channels[index] = replace(channel, qualities=(*channel.qualities, column))


def _nearest(times: Sequence[TimeColumns], column: int) -> TimeColumns | None:
    """The last to the left of the column, or else the first."""
    before = [each for each in times if (each.time or 0) < column]
    return before[-1] if before else next(iter(times), None)


def _is_plain_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*[.,]?\d*", ascii_digits(text)))
