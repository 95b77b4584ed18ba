"""Solutions collected straight into a run's arrays, so that a long run is held only once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pressure_tool.hydraulics.solution import Solution

# Tanks and controls put steps between the regular ones: room is kept for a few, and one more in every so many.
_SPARE_STEPS = 8
_STEPS_PER_SPARE = 8
_NAMES = (*Solution._fields, "duration_s")


class Recorder:
    def __init__(self, expected_steps: int) -> None:
        self._room = expected_steps
        if expected_steps > 1:
            self._room += _SPARE_STEPS + expected_steps // _STEPS_PER_SPARE
        self._arrays: list[NDArray[Any]] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, solution: Solution, duration_s: float) -> None:
        rows = (*solution, float(duration_s))
        if not self._arrays:
            self._arrays = [self._room_for(np.asarray(row)) for row in rows]
        elif self._count == self._room:
            self._grow()
        for array, row in zip(self._arrays, rows, strict=True):
            array[self._count] = row
        self._count += 1

    def arrays(self) -> dict[str, Any]:
        """By the name of the Run's field."""
        return {name: array[: self._count] for name, array in zip(_NAMES, self._arrays, strict=True)}

    def _room_for(self, row: NDArray[Any]) -> NDArray[Any]:
        return np.empty((self._room, *row.shape), row.dtype)

    def _grow(self) -> None:
        """One array at a time, to keep the peak of memory low."""
        self._room += self._room // 2
        for index, full in enumerate(self._arrays):
            self._arrays[index] = self._room_for(full[0])
            self._arrays[index][: self._count] = full
