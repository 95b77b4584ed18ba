"""The files and sheets that --readings names, each with its layout."""

from collections.abc import Sequence
from pathlib import Path

from pressure_tool.errors import InputError, listing
from pressure_tool.measurements import calibration_file, titles
from pressure_tool.measurements.layout import Layout, find_layout, no_header
from pressure_tool.measurements.merging import MOST_READINGS, too_many_readings
from pressure_tool.measurements.sensor_names import SensorNames
from pressure_tool.measurements.settings import ReadingSettings
from pressure_tool.tables.folders import tables_in
from pressure_tool.tables.grid import empty_table
from pressure_tool.tables.stream import Sheet, open_sheets
from pressure_tool.tables.times import DateOrder, date_order, has_year_last


def layouts_of(
    paths: Sequence[Path], names: SensorNames, settings: ReadingSettings, warnings: list[str]
) -> list[Layout]:
    """A file that is named must hold readings. Of a folder or a workbook, what holds none is passed over, and said."""
    layouts: list[Layout] = []
    passed_over: list[str] = []
    size = 0
    for path in paths:
        found = 0
        sheets = _sheets_at(path, settings)
        for sheet in sheets:
            layout = _layout_of(sheet, names, is_one_of_several=len(sheets) > 1)
            if layout is None:
                passed_over.append(sheet.name)
                continue
            found += 1
            layouts.append(layout)
            size += (sheet.line_count - len(layout.above) - 1) * len(layout.columns.channels)
            if size > MOST_READINGS:
                raise too_many_readings(sheet.name)
        if not found:
            raise no_header(sheets[0])

    if passed_over:
        warnings.append(f"Passed over, as hidden or without pressures, flows or levels: {listing(passed_over)}.")
    return layouts


def _sheets_at(path: Path, settings: ReadingSettings) -> list[Sheet]:
    in_folder = tables_in(path)
    if in_folder is None:
        sheets = open_sheets(path, settings.encoding)
        if not sheets:
            raise empty_table(str(path))
        return sheets

    the_map = settings.sensors_map.resolve() if settings.sensors_map else None
    sheets = [
        sheet for file in in_folder if file.resolve() != the_map for sheet in open_sheets(file, settings.encoding)
    ]
    if not sheets:
        raise InputError(f"{path}: this folder holds no CSV files or workbooks. Name the folder that has them.")
    return sheets


def _layout_of(sheet: Sheet, names: SensorNames, is_one_of_several: bool) -> Layout | None:
    as_list = calibration_file.as_a_list(sheet, names)
    if titles.is_of_another_quantity(as_list or sheet):
        if as_list and as_list.head.title and not is_one_of_several:
            raise InputError(
                f"{sheet.name}: its comments say that it holds {as_list.head.title}. Give pressures, heads or flows."
            )
        if is_one_of_several:
            return None
    if is_one_of_several and sheet.head.is_hidden:
        return None
    layout = find_layout(as_list or sheet, names, is_elapsed=as_list is not None)
    if layout and not layout.sample:
        if not is_one_of_several:
            raise InputError(f"{sheet.name}: the table has a header but no rows. Add some.")
        return None
    return layout


def date_orders(layouts: Sequence[Layout], given: DateOrder | None) -> list[DateOrder | None]:
    """For each. A file in which no day is above 12 takes the order of the others, if they agree."""
    own = [given or _date_order(layout) for layout in layouts]
    proven = set(filter(None, own))
    common = proven.pop() if len(proven) == 1 else None
    return [order or common for order in own]


def _date_order(layout: Layout) -> DateOrder | None:
    columns = list(dict.fromkeys(channel.times for channel in layout.columns.channels if channel.times))
    if not any(has_year_last(times.text(row)) for times in columns for row in layout.sample):
        return None
    blocks = layout.sheet.blocks(layout.sample[0].line, len(layout.titles))
    proven = date_order(cell for block in blocks for times in columns for cell in dict.fromkeys(times.cells(block)))
    return proven or columns[0].stated_order
