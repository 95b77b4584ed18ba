"""Which times of a long series are fitted.

Each costs a solve in every trial, and the noise has a row and a column for each reading.
"""

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.measurements.readings import Readings

_MOST_TIMES = 48
_FEWEST_TIMES = 2  # one for each side of an onset
_MOST_READINGS = 1200
_MOST_SIGNATURE_VALUES = 20_000_000  # readings × junctions


def thinned_steps(readings: Readings, leaking: Flags, junction_count: int) -> Ints:
    """Indices into the readings' times, evenly spread. The two sides of an onset have equal room.

    Each side is cut into equal stretches, and of each stretch the time with the most readings is taken.
    """
    most_readings = min(_MOST_READINGS, _MOST_SIGNATURE_VALUES // junction_count)
    most_times = min(_MOST_TIMES, most_readings // len(readings.sensors))
    most_times = max(most_times, _FEWEST_TIMES)
    if len(readings.seconds) <= most_times:
        return np.arange(len(readings.seconds))

    sides = [np.flatnonzero(side) for side in (~leaking, leaking) if side.any()]
    stretches = []
    for side in sides:
        stretches += np.array_split(side, min(most_times // len(sides), len(side)))
    return readings.best_read_steps(stretches)
