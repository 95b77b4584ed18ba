"""Each sensor's readings on their own, in local time. None is judged or moved by what is read after it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import InputError
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements import merging
from pressure_tool.measurements.clock import Clock
from pressure_tool.measurements.false_values import judged_levels
from pressure_tool.measurements.gaps import Gap
from pressure_tool.measurements.reader import name_of, series_by_sensor
from pressure_tool.measurements.settings import Habits, ReadingSettings
from pressure_tool.measurements.sources import Source
from pressure_tool.network.model import Network

_WRITTEN_DECIMALS = 6  # no logger writes more, so rounding to these undoes the way to SI and back


@dataclass(frozen=True, eq=False, kw_only=True)
class Log:
    source: Source  # as the latest file has it
    wall_s: Floats  # local time, rising
    values: Floats  # in m and m³/s

    def between(self, start_s: float, end_s: float = np.inf) -> "Log":
        """From the start, and before the end."""
        first, last = np.searchsorted(self.wall_s, [start_s, end_s])
        return replace(self, wall_s=self.wall_s[first:last], values=self.values[first:last])

    def without_false_values(self, network: Network) -> "Log":
        """Error codes and drop-outs, as far as these readings alone show them."""
        source = self.source
        if source.sensor.kind == "status" or not len(self.values):
            return self
        written = ((self.values - source.offset_m) / source.factor).round(_WRITTEN_DECIMALS)
        levels, gaps = judged_levels(network, source.sensor, written, source.factor)
        is_good = gaps[np.searchsorted(levels, written)] == Gap.NONE
        return replace(self, wall_s=self.wall_s[is_good], values=self.values[is_good])


class Logs(NamedTuple):
    file_name: str
    clock: Clock
    by_sensor: dict[Sensor, Log]
    habits: Habits


def read_logs(paths: Sequence[Path], network: Network, settings: ReadingSettings, warnings: list[str]) -> Logs:
    """Of readings with dates. Those that a file flags as bad, or that are no numbers, are left out."""
    name = name_of(paths)
    said: list[str] = []
    all_series, clock, habits = series_by_sensor(paths, name, network, settings, said)
    if clock is None or not clock.dated:
        raise InputError(f"{name}: its readings have no dates. Give each a date and a time, as in 2025-03-14 06:30.")

    by_sensor = {}
    for sensor in list(all_series):
        parts = all_series.pop(sensor)
        trace = merging.trace_of(sensor, parts, clock, said)
        by_sensor[sensor] = _in_order(parts[-1].source, clock.on_the_wall(trace.seconds), trace.values)
    warnings += dict.fromkeys(said)
    return Logs(name, clock, by_sensor, habits)


def joined(earlier: Mapping[Sensor, Log], later: Mapping[Sensor, Log]) -> dict[Sensor, Log]:
    """Where both have a reading at one time, the earlier counts."""
    logs = {**earlier, **later}
    for sensor in earlier.keys() & later.keys():
        both = (earlier[sensor], later[sensor])
        wall_s = np.concatenate([log.wall_s for log in both])
        values = np.concatenate([log.values for log in both])
        logs[sensor] = _in_order(later[sensor].source, wall_s, values)
    return logs


def _in_order(source: Source, wall_s: Floats, values: Floats) -> Log:
    """Of several readings at one time, as when summer time ends, the first is kept."""
    distinct_s, first = np.unique(wall_s, return_index=True)
    return Log(source=source, wall_s=distinct_s, values=values[first])
