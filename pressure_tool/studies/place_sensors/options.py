"""The options of place-sensors."""

from dataclasses import dataclass

from pressure_tool.errors import InputError
from pressure_tool.measurements.settings import DEFAULT_FLOW_SIGMA, DEFAULT_PRESSURE_SIGMA
from pressure_tool.studies.common.options.groups import CommonOptions
from pressure_tool.studies.common.options.spec import File, Quantity, option

_MOST_SENSORS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class PlaceSensorsOptions(CommonOptions):
    """Choose where pressure loggers would best tell where a leak is."""

    sensors: int | None = option(None, "How many loggers to add. Required.", "whole", "N", most=_MOST_SENSORS)
    existing: File | None = option(None, "The loggers and flow meters in place: a column of IDs.", "file")
    candidates: File | None = option(None, "The junctions that can take a logger.  [default: all]", "file")
    leak_size: Quantity = option("3lps", "Of the leak that is to be placed.", "flow", "FLOW")
    pressure_sigma: Quantity = option(DEFAULT_PRESSURE_SIGMA, "Noise of a logger.", "pressure", "PRESSURE")
    flow_sigma: Quantity = option(DEFAULT_FLOW_SIGMA, "Noise of a flow meter in --existing.", "flow", "FLOW")

    def sensor_count(self) -> int:
        if self.sensors is None:
            raise InputError(
                "--sensors: it is missing. Say how many loggers to add, or 0 to judge those in --existing."
            )
        if not self.sensors and self.existing is None:
            raise InputError("--sensors: with 0 and no --existing there is nothing to judge. Give 1 or more.")
        return self.sensors
