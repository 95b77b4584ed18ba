"""Rows among or below the readings that are none: repeated headings, totals and footers."""

from collections.abc import Callable

from pressure_tool.errors import InputError
from pressure_tool.measurements import words
from pressure_tool.measurements.layout import Layout, is_comment
from pressure_tool.measurements.sensor_names import SensorNames
from pressure_tool.tables.cells import Row
from pressure_tool.tables.headings import Heading
from pressure_tool.tables.numbers import starts_like_a_number


class OtherRows:
    """Of one column of times. A row that might hold readings is let pass only at the end of the file."""

    def __init__(self, layout: Layout, names: SensorNames, value_columns: list[int]) -> None:
        self._layout = layout
        self._names = names
        self._value_columns = value_columns
        self._above = {_filled(row) for row in layout.above}
        self._doubted: tuple[Row, InputError] | None = None

    def pass_over(self, row: Row, time: str, refusal: Callable[[Row], InputError]) -> None:
        """For a row whose `time` cannot be read."""
        if not any(row.cells) or _filled(row) in self._above or is_comment(row) or is_summary(row):
            return
        has_numbers = any(starts_like_a_number(row.cell(column)) for column in self._value_columns)
        if has_numbers and starts_like_a_number(time):
            raise refusal(row)
        if self._doubted:
            return
        if has_numbers:
            self._doubted = (row, refusal(row))
        elif not self._layout.is_list and any(map(self._names.named, row.cells)):
            self._doubted = (row, self._second_table(row))

    def readings_go_on(self, last_line: int) -> None:
        if self._doubted and self._doubted[0].line < last_line:
            raise self._doubted[1]

    def about_the_end(self, has_readings: bool) -> list[str]:
        """A warning, if the footer has numbers."""
        if self._doubted is None:
            return []
        row, refusal = self._doubted
        if not has_readings:
            raise refusal
        return [f"From line {row.line} on, {self._layout.sheet.name} has no times. That is passed over as a footer."]

    def _second_table(self, row: Row) -> InputError:
        return InputError(
            f"{self._layout.sheet.name}, line {row.line}: another table seems to start here. "
            "Give each its own file or sheet."
        )


def is_summary(row: Row) -> bool:
    first = next((cell for cell in row.cells if cell), "")
    return bool(words.SUMMARY.match(Heading.of(first).words))


def _filled(row: Row) -> tuple[str, ...]:
    return tuple(filter(None, row.cells))
