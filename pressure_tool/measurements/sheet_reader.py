"""One file or sheet as a series for each of its sensors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import InputError, excerpt
from pressure_tool.hydraulics.sensors import SensorKind
from pressure_tool.measurements import titles, words
from pressure_tool.measurements.columns import Channel
from pressure_tool.measurements.gaps import Gap
from pressure_tool.measurements.layout import Layout, is_comment
from pressure_tool.measurements.other_rows import OtherRows, is_summary
from pressure_tool.measurements.quality import Qualities
from pressure_tool.measurements.sensor_names import Named, SensorNames
from pressure_tool.measurements.series import Series
from pressure_tool.measurements.sources import Source, source_of, unit_factor
from pressure_tool.measurements.stamps import Remembered, Stamps, TimeColumns, Times
from pressure_tool.measurements.unmatched import Unmatched
from pressure_tool.measurements.values import Values, read_values
from pressure_tool.tables.cells import cleaned
from pressure_tool.tables.numbers import NumberStyle
from pressure_tool.tables.stream import Block
from pressure_tool.tables.times import DateOrder
from pressure_tool.units import canonical

_LEAST_RELATIVE_SIGMA_SI = 1e-6  # in m or m³/s: a percentage of a reading of zero would be no noise at all
_PLAIN_NUMBER = "Write a plain number such as 1234.5"


@dataclass(kw_only=True)
class Reading:
    """What all the sheets of one reading share."""

    names: SensorNames
    warnings: list[str]
    unmatched: dict[str, Unmatched] = field(default_factory=dict)  # by tag
    remembered: Remembered = field(default_factory=dict)
    earlier_good_codes: tuple[str, ...] = ()  # of quality, as an earlier run took them
    good_codes: set[str] = field(default_factory=set)  # that are taken for good only since they are the commonest


class _Label(NamedTuple):
    """What a row of a list says of its value."""

    id: str = ""
    kind: str = ""
    unit: str = ""


class _Piece(NamedTuple):
    """The readings of one source in one block."""

    lines: Ints
    seconds: Floats
    offsets_s: Floats | None
    values: Floats
    sigma: Floats | None
    qualities: list[Ints]


class SheetReader:
    def __init__(self, layout: Layout, order: DateOrder | None, reading: Reading) -> None:
        self._layout = layout
        self._reading = reading
        self._name = layout.sheet.name
        self._channels = layout.columns.channels
        self._fields = layout.columns.fields
        self._style = NumberStyle((), layout.sheet.head.delimiter)
        self._qualities = Qualities()
        self._sources: dict[tuple[int, _Label], Source | None] = {}
        self._pieces: dict[tuple[int, Source], list[_Piece]] = {}  # by channel and source

        self._stamps: dict[TimeColumns, Stamps] = {}
        self._other_rows: dict[TimeColumns, OtherRows] = {}
        for times in dict.fromkeys(channel.times for channel in self._channels if channel.times):
            sample = [times.text(row) for row in layout.sample]
            self._stamps[times] = Stamps(times, sample, order, self._name, reading.remembered)
            columns = [channel.column for channel in self._channels if channel.times == times]
            self._other_rows[times] = OtherRows(layout, reading.names, columns)

    def read(self) -> list[Series]:
        layout = self._layout
        self._note_other_columns()
        for block in layout.sheet.blocks(layout.sample[0].line, len(layout.titles)):
            self._read_block(block)

        warnings = self._reading.warnings
        for other_rows in self._other_rows.values():
            warnings += other_rows.about_the_end(has_readings=bool(self._pieces))
        read = {index for index, _ in self._pieces}
        for index, channel in enumerate(self._channels):
            if channel.named and index not in read and self._sources.get((index, _Label())):
                warnings.append(f"Sensor '{channel.named.name}' has no readings.")

        is_bad = self._qualities.judged(
            self._name, warnings, self._reading.earlier_good_codes, self._reading.good_codes
        )
        return [self._series(*key, self._pieces.pop(key), is_bad) for key in list(self._pieces)]

    def _note_other_columns(self) -> None:
        columns = self._layout.columns
        for column in columns.passed_over:
            text = self._layout.titles[column].heading.text
            self._reading.warnings.append(f"The column '{text}' holds no readings, and is passed over.")
        for column in columns.unmatched:
            self._reading.unmatched.setdefault(
                self._layout.titles[column].heading.name, Unmatched(self._at_column(column))
            )

    def _at_column(self, column: int) -> str:
        return f"{self._name}, column {column + 1}"

    def _read_block(self, block: Block) -> None:
        times = {columns: self._times_in(block, columns) for columns in self._stamps}
        for channel in self._channels:
            self._style.learn_from_column(block.columns[channel.column])
        qualities = {
            column: self._qualities.numbered(block.columns[column])
            for column in dict.fromkeys(column for channel in self._channels for column in channel.qualities)
        }
        groups = list(self._rows_by_label(block))

        for index, channel in enumerate(self._channels):
            values = read_values(block.columns[channel.column], self._style, channel.unit)
            own_times = times[channel.times] if channel.times else _no_times(block)
            is_reading = values.is_filled & ~np.isnan(own_times.seconds)
            for label, all_rows in groups:
                rows = all_rows[is_reading[all_rows]]
                source = self._source(index, label, block, rows, values)
                if source and len(rows):
                    self._refuse_faults(block, rows, channel, values)
                    flags = [qualities[column][rows] for column in channel.qualities]
                    is_state = source.sensor.kind == "status"
                    numbers = _states(block.columns[channel.column], rows) if is_state else values.numbers[rows]
                    piece = self._piece(block, rows, source, own_times, numbers, flags)
                    self._pieces.setdefault((index, source), []).append(piece)

    def _times_in(self, block: Block, columns: TimeColumns) -> Times:
        stamps = self._stamps[columns]
        other_rows = self._other_rows[columns]
        times = stamps.read(block, is_one_series=not self._layout.is_list)
        has_time = ~np.isnan(times.seconds)
        for index in np.flatnonzero(~has_time).tolist():
            row = block.row(index)
            other_rows.pass_over(row, columns.text(row), stamps.refusal)
        if has_time.any():
            other_rows.readings_go_on(int(block.lines[has_time][-1]))
        return times

    def _rows_by_label(self, block: Block) -> Iterator[tuple[_Label, Ints]]:
        """In the order in which the labels first stand."""
        fields = [name for name in _Label._fields if name in self._fields]
        if not fields:
            yield _Label(), np.arange(len(block.lines))
            return
        keys = list(zip(*(block.columns[self._fields[name]] for name in fields), strict=True))
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        by_row = np.fromiter(map(numbers.__getitem__, keys), int, len(keys))
        groups = np.split(np.argsort(by_row, kind="stable"), np.cumsum(np.bincount(by_row))[:-1])
        for key, rows in zip(numbers, groups, strict=True):
            yield _Label(**dict(zip(fields, map(cleaned, key), strict=True))), rows

    def _source(self, index: int, label: _Label, block: Block, rows: Ints, values: Values) -> Source | None:
        """None for readings that are passed over. A row of a list that has no number need name nothing."""
        if (index, label) in self._sources:
            return self._sources[index, label]
        channel = self._channels[index]
        named = channel.named or self._layout.logger
        where = self._at_column(channel.column)
        tag = channel.heading.name if channel.named else titles.title_of(self._layout.sheet)

        if self._layout.is_list:
            numeric = rows[~np.isnan(values.numbers[rows])]
            named = self._reading.names.named(label.id)
            if not len(rows) or (named is None and not len(numeric)):
                return None
            row = block.row(int(numeric[0] if len(numeric) else rows[0]))
            where, tag = f"{self._name}, line {row.line}", label.id
            if named is None and (is_comment(row) or is_summary(row)):
                return None
            if not label.id:
                raise InputError(f"{where}: the reading has no ID. Fill it in, or remove the row.")

        self._sources[index, label] = self._source_named(named, tag, channel, label, where)
        return self._sources[index, label]

    def _source_named(
        self, named: Named | None, text: str, channel: Channel, label: _Label, where: str
    ) -> Source | None:
        names = self._reading.names
        if named is None:
            self._reading.unmatched.setdefault(text, Unmatched(where, words.kind_of(label.kind)))
            return None

        kind = _kind(label.kind, where) or channel.kind or named.kind
        unit = label.unit or channel.unit or named.unit
        tag = names.tag(named.name, kind, unit)
        is_one_of_several = channel.named is None and len(self._channels) > 1
        if tag is None or (is_one_of_several and tag.id and not names.can_read(tag, kind, unit)):
            self._reading.warnings.append(
                f"'{channel.heading.text}' of {named.name} is passed over: --sensors-map can tie it to an ID."
            )
            return None
        if not tag.id:
            return None
        if tag.unit and unit and canonical(tag.unit) != canonical(unit):
            self._reading.warnings.append(f"{named.name} is read in {tag.unit}, as the map says, and not in {unit}.")
        return source_of(names.network, tag, self._layout.hints._replace(kind=kind, unit=unit), where)

    def _refuse_faults(self, block: Block, rows: Ints, channel: Channel, values: Values) -> None:
        if block.too_wide and (wide := np.intersect1d(rows, block.too_wide)).size:
            where = f"{self._name}, line {block.lines[wide[0]]}"
            raise InputError(f"{where}: it has more cells than the header. Quote cells that hold the separator.")
        if values.faults and (faulty := np.intersect1d(rows, list(values.faults))).size:
            raise self._fault(block, int(faulty[0]), channel.column, values.faults[faulty[0]], _PLAIN_NUMBER)

    def _fault(self, block: Block, row: int, column: int, cause: str, remedy: str) -> InputError:
        cell = excerpt(cleaned(block.columns[column][row]))
        heading = self._layout.titles[column].heading.text
        return InputError(f"{self._name}, line {block.lines[row]}: '{cell}' under '{heading}' {cause}. {remedy}.")

    def _piece(
        self, block: Block, rows: Ints, source: Source, times: Times, values: Floats, flags: list[Ints]
    ) -> _Piece:
        offsets_s = times.offsets_s[rows]
        return _Piece(
            lines=block.lines[rows].astype(np.int32),
            seconds=times.seconds[rows],
            offsets_s=None if np.isnan(offsets_s).all() else offsets_s.astype(np.float32),
            values=values,
            sigma=self._sigma(block, rows, source, values) if "sigma" in self._fields else None,
            qualities=flags,
        )

    def _sigma(self, block: Block, rows: Ints, source: Source, values: Floats) -> Floats:
        """In SI. It is in its column's unit, or else in its reading's, or a percentage of that."""
        column = self._fields["sigma"]
        cells = [cleaned(block.columns[column][row]) for row in rows.tolist()]
        is_share = np.array([cell.endswith("%") for cell in cells])
        unit = self._layout.titles[column].heading.unit
        self._style.learn_from_column(cells)
        sigma, _, faults = read_values([cell.removesuffix("%").strip() for cell in cells], self._style, unit)
        for row in [*faults, *np.flatnonzero(sigma <= 0).tolist()][:1]:
            raise self._fault(block, rows[row], column, faults.get(row, "is no noise"), "Give a number above 0")

        network = self._reading.names.network
        factor = unit_factor(network, source.sensor, unit, self._at_column(column)) if unit else abs(source.factor)
        as_share = np.maximum(sigma / 100 * np.abs(values * source.factor), _LEAST_RELATIVE_SIGMA_SI)
        return np.where(is_share, as_share, sigma * factor)

    def _series(self, index: int, source: Source, pieces: Sequence[_Piece], is_bad: Flags) -> Series:
        values = np.concatenate([piece.values for piece in pieces])
        gaps = np.where(np.isnan(values), Gap.NO_NUMBER, Gap.NONE).astype(np.int8)
        for codes in zip(*(piece.qualities for piece in pieces), strict=True):
            gaps[is_bad[np.concatenate(codes)]] = Gap.FLAGGED

        times = self._channels[index].times
        stamps = self._stamps[times] if times else None
        return Series(
            name=self._name,
            source=source,
            dated=stamps.dated if stamps else None,
            by_clock=stamps.by_clock if stamps else False,
            lines=np.concatenate([piece.lines for piece in pieces]),
            seconds=np.concatenate([piece.seconds for piece in pieces]),
            offsets_s=_joined([piece.offsets_s for piece in pieces], pieces),
            values=values,
            sigma=_joined([piece.sigma for piece in pieces], pieces),
            gaps=gaps,
        )


def _states(cells: Sequence[str], rows: Ints) -> Floats:
    return np.array([words.state_of(cells[row]) for row in rows.tolist()])


def _no_times(block: Block) -> Times:
    return Times(np.zeros(len(block.lines)), np.full(len(block.lines), np.nan))


def _joined(arrays: Sequence[Floats | None], pieces: Sequence[_Piece]) -> Floats | None:
    """None where all are."""
    if all(each is None for each in arrays):
        return None
    both = zip(arrays, pieces, strict=True)
    return np.concatenate([np.full(len(piece.values), np.nan) if each is None else each for each, piece in both])


def _kind(text: str, where: str) -> SensorKind | None:
    kind = words.stated_kind(text)
    if kind is None and any(map(str.isalnum, text)):
        raise InputError(
            f"{where}: the kind '{excerpt(text)}' is unknown. Write pressure, head, flow, level or status."
        )
    return kind
