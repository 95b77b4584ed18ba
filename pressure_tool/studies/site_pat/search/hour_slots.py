"""A timetable for a few instants: one slot for each clock hour in which some fall."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.units import DAY, HOUR


class HourSlots:
    """The slots of the steps at these times since the start of the run."""

    def __init__(self, network: Network, time_s: Ints) -> None:
        self._network = network
        clock_hours = (time_s + network.settings.start_clock_s) % DAY // HOUR
        self._hours, self.slot_of_step = np.unique(clock_hours, return_inverse=True)

    @property
    def count(self) -> int:
        return len(self._hours)

    def timetable(self, sites: Sequence[Site]) -> Timetable:
        return Timetable.by_slot(self._network, sites, starts_s=(self._hours * HOUR).tolist())

    def highest(self, by_step: Floats, at_least: float = -np.inf) -> Floats:
        """By slot: the highest value among its steps. Gaps are passed over."""
        by_slot = np.full(self.count, at_least)
        np.fmax.at(by_slot, self.slot_of_step, by_step)
        return by_slot
