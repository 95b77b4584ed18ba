"""A day's readings as means over half hours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements.logs import Log
from pressure_tool.network.model import Network
from pressure_tool.studies.watch_leaks.search.calendar import SLOT_S, SLOTS_A_DAY
from pressure_tool.units import DAY

_DECIMALS = 10  # so that equal readings have equal means, however many they are


@dataclass(frozen=True, eq=False, kw_only=True)
class Slots:
    """Arrays are by slot and sensor, with NaN where there is no reading."""

    day: int
    wall_s: Floats  # by slot: the mean time of its readings, or its middle
    counts: Ints
    means: Floats
    lowest: Floats
    highest: Floats
    last_s: float  # the time of the day's last reading


def slots_of(network: Network, sensors: Sequence[Sensor], logs: Mapping[Sensor, Log], day: int) -> Slots:
    """Without false values. A link's status holds from one reading to the next."""
    start_s = day * DAY
    slot_starts_s = np.arange(start_s, start_s + DAY, SLOT_S, dtype=float)
    counts = np.zeros((SLOTS_A_DAY, len(sensors)), int)
    means, lowest, highest = np.full((3, *counts.shape), np.nan)
    into_slot_s = np.zeros(SLOTS_A_DAY)
    timed = np.zeros(SLOTS_A_DAY)
    last_s = float(start_s)

    for column, sensor in enumerate(sensors):
        if sensor not in logs:
            continue
        log = logs[sensor].between(start_s, start_s + DAY).without_false_values(network)
        slots = ((log.wall_s - start_s) // SLOT_S).astype(int)
        np.fmin.at(lowest[:, column], slots, log.values)
        np.fmax.at(highest[:, column], slots, log.values)
        counts[:, column] = np.bincount(slots, minlength=SLOTS_A_DAY)
        last_s = log.wall_s.max(initial=last_s)

        if sensor.kind == "status":
            held = _held_at(logs[sensor], slot_starts_s)
            lowest[:, column] = np.fmin(lowest[:, column], held)
            highest[:, column] = np.fmax(highest[:, column], held)
            means[:, column] = (lowest[:, column] + highest[:, column]) / 2
        else:
            sums = np.bincount(slots, log.values, SLOTS_A_DAY)
            np.divide(sums, counts[:, column], out=means[:, column], where=counts[:, column] > 0)
            into_slot_s += np.bincount(slots, log.wall_s % SLOT_S, SLOTS_A_DAY)
            timed += counts[:, column]

    mean_into_slot_s = np.where(timed > 0, into_slot_s / np.maximum(timed, 1), SLOT_S / 2)
    return Slots(
        day=day,
        wall_s=slot_starts_s + mean_into_slot_s.round(),
        counts=counts,
        means=means.round(_DECIMALS),
        lowest=lowest,
        highest=highest,
        last_s=float(last_s),
    )


def _held_at(log: Log, wall_s: Floats) -> Floats:
    """The latest reading up to each of these times."""
    return np.concatenate([[np.nan], log.values])[np.searchsorted(log.wall_s, wall_s, "right")]
