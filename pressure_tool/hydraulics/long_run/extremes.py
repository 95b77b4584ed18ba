"""The lowest and the highest pressures of a run that comes in pieces."""

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.units import DAY


class Extremes:
    """Of the first junctions of the network, which are the user's, while they are supplied.

    The day is divided into slots by the clock, since a timer can only mend a pressure in the slot where it falls short.

    Attributes:
        lowest_by_slot_m, highest_by_slot_m: by slot and junction. Infinite where there has been no pressure.
        time_of_lowest_s, time_of_highest_s: likewise, since the start of the run.
        cut_off_s: by junction, how long it has had no supply.
        first_cut_off_s: by junction; infinite for one that has always been supplied.
    """

    def __init__(self, junctions: int, slot_s: int) -> None:
        self.slot_s = slot_s
        shape = (DAY // slot_s, junctions)
        self.lowest_by_slot_m = np.full(shape, np.inf)
        self.highest_by_slot_m = np.full(shape, -np.inf)
        self.time_of_lowest_s: Ints = np.zeros(shape, int)
        self.time_of_highest_s: Ints = np.zeros(shape, int)
        self.cut_off_s = np.zeros(junctions)
        self.first_cut_off_s = np.full(junctions, np.inf)

    @property
    def lowest_m(self) -> Floats:
        """By junction."""
        return self.lowest_by_slot_m.min(axis=0)

    @property
    def highest_m(self) -> Floats:
        """By junction."""
        return self.highest_by_slot_m.max(axis=0)

    def when_lowest_s(self, junction: int) -> int:
        return int(self.time_of_lowest_s[self.lowest_by_slot_m[:, junction].argmin(), junction])

    def when_highest_s(self, junction: int) -> int:
        return int(self.time_of_highest_s[self.highest_by_slot_m[:, junction].argmax(), junction])

    def add(self, run: Run) -> None:
        pressure_m = run.pressure_m[:, : len(self.cut_off_s)]
        is_cut_off = np.isnan(pressure_m)
        self.cut_off_s += run.duration_s @ is_cut_off
        first_s = np.where(is_cut_off.any(axis=0), run.time_s[is_cut_off.argmax(axis=0)], np.inf)
        self.first_cut_off_s = np.minimum(self.first_cut_off_s, first_s)

        never_lowest_m = np.where(is_cut_off, np.inf, pressure_m)
        never_highest_m = np.where(is_cut_off, -np.inf, pressure_m)
        slot_of_step = (run.time_s + run.network.settings.start_clock_s) % DAY // self.slot_s
        for slot in np.unique(slot_of_step):
            steps = np.flatnonzero(slot_of_step == slot)
            self._note_lowest(slot, never_lowest_m[steps], run.time_s[steps])
            self._note_highest(slot, never_highest_m[steps], run.time_s[steps])

    def _note_lowest(self, slot: int, pressure_m: Floats, time_s: Ints) -> None:
        lowest_m = pressure_m.min(axis=0)
        is_new = lowest_m < self.lowest_by_slot_m[slot]
        if is_new.any():
            self.lowest_by_slot_m[slot, is_new] = lowest_m[is_new]
            self.time_of_lowest_s[slot, is_new] = time_s[pressure_m[:, is_new].argmin(axis=0)]

    def _note_highest(self, slot: int, pressure_m: Floats, time_s: Ints) -> None:
        highest_m = pressure_m.max(axis=0)
        is_new = highest_m > self.highest_by_slot_m[slot]
        if is_new.any():
            self.highest_by_slot_m[slot, is_new] = highest_m[is_new]
            self.time_of_highest_s[slot, is_new] = time_s[pressure_m[:, is_new].argmax(axis=0)]
