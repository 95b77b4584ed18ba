"""Takes one day's readings into a memory."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements.logs import Log
from pressure_tool.measurements.model_clock import demand_at
from pressure_tool.search.leaks.fit import with_draws
from pressure_tool.studies.watch_leaks.search.calendar import QUARTERS_A_DAY, WINDOW_DAYS
from pressure_tool.studies.watch_leaks.search.causes import Kind
from pressure_tool.studies.watch_leaks.search.distrust import with_mixed_spells_blurred, without_readings
from pressure_tool.studies.watch_leaks.search.fitting import Fitter
from pressure_tool.studies.watch_leaks.search.instruments import Instruments
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.operation import Operation
from pressure_tool.studies.watch_leaks.search.outages import DAYS_COMPARED, screened
from pressure_tool.studies.watch_leaks.search.setup import Setup, with_pipe_likely_shut, with_setting_raised
from pressure_tool.studies.watch_leaks.search.slots import Slots, slots_of
from pressure_tool.studies.watch_leaks.search.spells import Day, day_of
from pressure_tool.studies.watch_leaks.search.zones import metered_zones
from pressure_tool.units import DAY

_MOST_SHUT_PIPES = 3  # the latest. Each takes some of what the sensors can tell


class Intake:
    def __init__(self, model: Model, instruments: Instruments, logs: Mapping[Sensor, Log], fitter: Fitter) -> None:
        """`model` has all its controls."""
        self._network = model.network
        self._instruments = instruments
        self._logs = logs
        self._fitter = fitter
        self._slots: dict[int, Slots] = {}
        self.operation = Operation(model, instruments)
        self.zones = metered_zones(model.network, instruments.sensors)

    def with_next_day(self, memory: Memory) -> Memory:
        network = self._network
        sensors = self._instruments.sensors
        self._slots = {
            day: self._slots.get(day) or slots_of(network, sensors, self._logs, day)
            for day in range(memory.next_day - DAYS_COMPARED + 1, memory.next_day + 1)
        }
        compared = list(self._slots.values())
        time_s = self.operation.model_time_s(np.concatenate([slots.wall_s for slots in compared]))
        today, outages = screened(network, sensors, compared, demand_at(network, np.array(time_s)), memory.outages)
        for outage in outages[len(memory.outages) :]:
            if outage.stuck_at is not None and outage.column < self._instruments.fitted_count:
                memory = without_readings(memory, outage.start_s, np.inf, outage.column)

        day = _as_the_days_before(
            memory, day_of(self._fitter.solver, self._instruments, today, self._setups(memory, today))
        )
        is_usable = bool(day.spells) and self._fitter.is_solvable(memory, day)
        memory = replace(
            memory,
            next_day=memory.next_day + 1,
            days=(*memory.days, day)[-WINDOW_DAYS:] if is_usable else memory.days,
            last_read_day=day.number if is_usable else memory.last_read_day,
            outages=outages,
            night_flows=(*memory.night_flows, tuple(zone.night_flow(network, sensors, today) for zone in self.zones)),
        )
        return with_mixed_spells_blurred(memory, day.number)

    def _setups(self, memory: Memory, slots: Slots) -> list[Setup]:
        """With the valves that were found to have been reset or shut."""
        setups = self.operation.setups(slots)
        upheavals = [change for change in memory.other_changes if change.is_upheaval]
        for change in upheavals:
            if change.cause.kind == Kind.SETTING:
                setups = [
                    with_setting_raised(self._network, each, change.cause.element, change.size) for each in setups
                ]
        shut = [change.cause.element for change in upheavals if change.cause.kind == Kind.THROTTLE and change.size > 0]
        for pipe in list(dict.fromkeys(shut))[-_MOST_SHUT_PIPES:]:
            setups = [with_pipe_likely_shut(self._network, each, pipe) for each in setups]
        return setups

    @property
    def last_reading_s(self) -> float:
        """Of the day that was last taken."""
        return self._slots[max(self._slots)].last_s


def _as_the_days_before(memory: Memory, day: Day) -> Day:
    """With the latest demand level of each quarter, and the latest flow of each leak. That often saves a solve."""
    levels = [1.0] * QUARTERS_A_DAY
    for spell in memory.days[-1].spells if memory.days else ():
        levels[spell.quarter] = spell.level
    running = [leak for leak in memory.leaks if leak.repair is None]
    draws = with_draws({}, [(leak.node, float(leak.flow_at(day.number * DAY))) for leak in running])
    spells = (
        spell.at(replace(spell.setup.instant, draws=draws)).at_level(levels[spell.quarter]) for spell in day.spells
    )
    return replace(day, spells=tuple(spells))
