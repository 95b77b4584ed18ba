"""What the two layouts of a logger file share: single readings, and the headings of their times."""

from typing import NamedTuple

from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.tables.grid import Row
from pressure_tool.tables.headings import Field

TIME_FIELD = Field("time", "time ?stamp|date ?time|date and time|time|hours?|t", required=False, is_number=False)
DATE_FIELD = Field("date", "date|day", required=False, is_number=False)


class Entry(NamedTuple):
    """One reading, in m or m³/s."""

    row: Row  # which holds its time
    sensor: Sensor
    unit: str  # in which it was written
    value: float
    sigma: float | None  # None where the file gives none
