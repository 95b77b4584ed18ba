"""The options of every command that takes logger files."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, cast

from pressure_tool.errors import InputError
from pressure_tool.measurements.settings import DEFAULT_FLOW_SIGMA, DEFAULT_PRESSURE_SIGMA, ReadingSettings
from pressure_tool.studies.common.options.groups import CommonOptions
from pressure_tool.studies.common.options.spec import File, Files, Quantity, choice, option, paths_in

if TYPE_CHECKING:
    from pressure_tool.tables.times import DateOrder


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(CommonOptions):
    readings: Files | None = option(
        None, "Logger or SCADA readings: CSV, a workbook, or a folder of them. Repeats. Required.", "file", many=True
    )
    sensors_map: File | None = option(
        None, "Ties tags to the model: tag, id, and optionally kind, unit, sign, elevation.", "file"
    )
    model_start: str | None = option(None, "When the model's time 0 falls, on the readings' clock.", "text", "TIME")
    date_order: str | None = choice(None, "How to read a date such as 03/04/2025.", "dmy", "mdy")
    timezone: str | None = option(None, "The network's local time, such as Europe/Madrid or +01:00.", "text", "ZONE")
    logger_timezone: str | None = option(
        None, "That of times without an offset, if loggers keep another, such as UTC.", "text", "ZONE"
    )
    pressure_sigma: Quantity | None = option(
        None,
        f"Noise of pressures, heads and levels without a sigma.  [default: {DEFAULT_PRESSURE_SIGMA}]",
        "pressure",
        "PRESSURE",
    )
    flow_sigma: Quantity | None = option(
        None, f"Noise of flows without a sigma.  [default: {DEFAULT_FLOW_SIGMA}]", "flow", "FLOW"
    )

    def reading_paths(self) -> list[Path]:
        if self.readings is None:
            raise InputError("--readings: it is missing. Name a CSV or xlsx file of pressures and flows.")
        return paths_in(self.readings)

    def reading_settings(self) -> ReadingSettings:
        return ReadingSettings(
            encoding=self.encoding,
            date_order=cast("DateOrder | None", self.date_order),
            timezone=self.timezone,
            logger_timezone=self.logger_timezone,
            model_start=self.model_start,
            sensors_map=Path(self.sensors_map) if self.sensors_map else None,
            pressure_sigma=self.pressure_sigma,
            flow_sigma=self.flow_sigma,
        )
