"""Sensors that are stuck or silent."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements.stuck import stuck_readings
from pressure_tool.network.model import Network
from pressure_tool.studies.watch_leaks.search.calendar import SLOTS_A_DAY
from pressure_tool.studies.watch_leaks.search.changes import Outage
from pressure_tool.studies.watch_leaks.search.slots import Slots
from pressure_tool.units import DAY, HOUR

DAYS_COMPARED = 3  # the day itself, and those before it that show how each sensor moves
_SHORTEST_STUCK_S = 5 * HOUR  # that is listed


def screened(
    network: Network, sensors: Sequence[Sensor], days: Sequence[Slots], demand: Floats, outages: Sequence[Outage]
) -> tuple[Slots, tuple[Outage, ...]]:
    """The last of these days without its stuck readings, and all outages up to it. `demand` is the model's, by slot."""
    today = days[-1]
    wall_s = np.concatenate([day.wall_s for day in days])
    values = np.vstack([day.means for day in days])
    is_stuck = np.zeros(values.shape, bool)
    for column, steps in stuck_readings(network, sensors, values, demand):
        is_stuck[steps, column] = True

    outages = [_continued(outage, today) if outage.end_s is None else outage for outage in outages]
    for outage in outages:
        is_stuck[(wall_s > outage.start_s) & (wall_s < (outage.end_s or np.inf)), outage.column] = True

    out_of_order = {outage.column for outage in outages if outage.end_s is None}
    for column, sensor in enumerate(sensors):
        if column in out_of_order or sensor.kind == "status":
            continue
        if not today.counts[:, column].any():
            last_read_s = wall_s[~np.isnan(values[:, column])].max(initial=(today.day - DAYS_COMPARED + 1) * DAY)
            outages.append(Outage(column=column, start_s=float(last_read_s), detected_s=float((today.day + 1) * DAY)))
        elif is_stuck[-SLOTS_A_DAY:, column].any():
            outages += _newly_stuck(column, wall_s, values[:, column], is_stuck[:, column], today, outages)

    means = np.where(is_stuck[-SLOTS_A_DAY:], np.nan, today.means)
    return replace(today, means=means), tuple(outages)


def _continued(outage: Outage, today: Slots) -> Outage:
    """It ends with the first reading that differs from the one that is stuck."""
    values = today.means[:, outage.column]
    is_sound = ~np.isnan(values) & (values != outage.stuck_at) & (today.wall_s > outage.start_s)
    return replace(outage, end_s=float(today.wall_s[np.argmax(is_sound)])) if is_sound.any() else outage


def _newly_stuck(
    column: int, wall_s: Floats, values: Floats, is_stuck: Flags, today: Slots, known: Sequence[Outage]
) -> list[Outage]:
    """The last run of stuck readings, if it is long and not yet known."""
    last = np.flatnonzero(is_stuck)[-1]
    differs = ~np.isnan(values) & (values != values[last])
    after_last_sound = np.flatnonzero(differs[:last]).max(initial=-1) + 1
    first = after_last_sound + int(np.argmax(values[after_last_sound:] == values[last]))

    is_known = any(each.column == column and (each.end_s or np.inf) > wall_s[last] for each in known)
    if is_known or not wall_s[last] - wall_s[first] >= _SHORTEST_STUCK_S or np.isnan(values[last]):
        return []
    outage = Outage(column=column, start_s=float(wall_s[first]), detected_s=today.last_s, stuck_at=float(values[last]))
    return [_continued(outage, today)]
