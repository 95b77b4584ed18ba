"""What a command tells the reader of logger files. Options import it, so it loads nothing heavy."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pressure_tool.tables.times import DateOrder

DEFAULT_PRESSURE_SIGMA = "0.02m"
DEFAULT_FLOW_SIGMA = "0.2lps"


@dataclass(frozen=True, kw_only=True)
class Habits:
    """What some files have shown of how they are written. One night's file may be too short to show it again."""

    day_first: bool | None = None
    good_codes: tuple[str, ...] = ()  # of quality


@dataclass(frozen=True, kw_only=True)
class ReadingSettings:
    """The sigmas are the noise of readings that state none, as the user wrote them: 0.05, "5kPa" or "1lps"."""

    encoding: str | None = None  # None to tell it from the file
    date_order: "DateOrder | None" = None  # None to tell it from the dates
    timezone: str | None = None  # the network's
    logger_timezone: str | None = None  # of times without an offset, where that is not the network's
    model_start: str | None = None
    sensors_map: Path | None = None
    pressure_sigma: float | str | None = None  # also of heads and levels
    flow_sigma: float | str | None = None
    habits: Habits = field(default_factory=Habits)
