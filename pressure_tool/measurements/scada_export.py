"""A SCADA export: a row for each time, and a column for each sensor."""

from collections.abc import Sequence

from pressure_tool.errors import InputError
from pressure_tool.measurements.entries import DATE_FIELD, TIME_FIELD, Entry
from pressure_tool.measurements.scada_headings import SensorHeading, sensor_heading
from pressure_tool.measurements.sensor_names import sensor_named, unit_of
from pressure_tool.network.model import Network
from pressure_tool.tables.grid import Grid
from pressure_tool.tables.headings import Heading, find_columns
from pressure_tool.tables.numbers import ascii_digits
from pressure_tool.tables.reader import Table

_MOST_TITLE_ROWS = 30


def find_export(grids: Sequence[Grid], network: Network) -> Table:
    """The table under the first row that names a sensor or a time. Refuses a file that has no such row."""
    for grid in grids:
        for header in range(min(len(grid.rows), _MOST_TITLE_ROWS)):
            table = _table_under(grid, header, network)
            if table is not None:
                return table

    raise InputError(
        f"{grids[0].name}, line {grids[0].rows[0].line}: no header was found. Head the columns id, kind, value; "
        "or give a time column and a column for each sensor, headed by its ID."
    )


def _table_under(grid: Grid, header: int, network: Network) -> Table | None:
    """None if the row at the index `header` is no row of headings."""
    cells = grid.rows[header].cells
    is_title = sum(1 for cell in cells if cell) <= 1
    if is_title:
        return None

    sensor_columns = [column for column, cell in enumerate(cells) if cell and sensor_heading(network, Heading.of(cell))]
    other_cells = ["" if column in sensor_columns else cell for column, cell in enumerate(cells)]
    time_columns = find_columns(other_cells, (TIME_FIELD, DATE_FIELD)) or {}
    if not sensor_columns and not time_columns:
        return None

    # Several rows must be several times, so a first column that is no sensor holds them, whatever its heading.
    is_series = len(grid.rows) > header + 2
    if is_series and not time_columns and 0 not in sensor_columns:
        time_columns = {"time": 0}

    numeric = [column for column in range(len(cells)) if column not in time_columns.values()]
    return Table(grid, header, time_columns, numeric)


def exported_entries(table: Table, network: Network, warnings: list[str]) -> list[Entry]:
    """Column by column. One of remarks is passed over, but one of numbers must name a sensor."""
    time_columns = (table.column_of("time"), table.column_of("date"))
    entries = []
    for column, heading in enumerate(table.headings):
        if column in time_columns or not heading.text:
            continue

        named = sensor_heading(network, heading)
        if named:
            found = _entries_in(table, column, named, network)
            if not found:
                warnings.append(f"Sensor '{named.id}' has no readings.")
            entries += found
        elif _holds_numbers(table, column):
            raise network.unknown(heading.name, "node or link", _where(table, column))
        else:
            warnings.append(f"The column '{heading.text}' holds no readings, and is passed over.")
    return entries


def _entries_in(table: Table, column: int, named: SensorHeading, network: Network) -> list[Entry]:
    where = _where(table, column)
    sensor = sensor_named(network, named.id, named.kind, named.unit, where)
    unit = unit_of(network, sensor, named.unit, where)

    entries = []
    for row in table.rows:
        value = table.optional(row, column)
        if value is not None:
            entries.append(Entry(row=row, sensor=sensor, unit=unit.name, value=value * unit.factor, sigma=None))
    return entries


def _holds_numbers(table: Table, column: int) -> bool:
    """Whether any of its cells starts as a number does."""
    unsigned = (ascii_digits(table.text(row, column)).lstrip("+-") for row in table.rows)
    return any(cell[:1].isdigit() for cell in unsigned)


def _where(table: Table, column: int) -> str:
    return f"{table.name}, column {column + 1}"
