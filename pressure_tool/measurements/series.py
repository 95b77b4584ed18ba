"""The readings of one sensor in one file, as they are written there."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pressure_tool.arrays import Floats, Ints
from pressure_tool.measurements.sources import Source


@dataclass(eq=False, kw_only=True)
class Series:
    """The arrays are by reading, in the file's order."""

    name: str  # of the file, for messages
    source: Source
    dated: bool | None  # None without times
    by_clock: bool
    lines: Ints
    seconds: Floats  # as written, until all series are put on one clock
    offsets_s: Floats | None  # from UTC; NaN for a time that has none, and None where none has
    values: Floats  # in the source's unit; NaN where the cell holds no number
    sigma: Floats | None  # in SI; NaN for a reading that states none, and None where none does
    gaps: NDArray[np.int8]  # a `Gap` for each
