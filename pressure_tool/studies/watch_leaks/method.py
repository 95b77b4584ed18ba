"""Takes a watch from where its state left off to the last day that is read to its end."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.measurements.clock import date_text
from pressure_tool.measurements.reader import default_sigmas
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.common.observed.operating_state import without_overriding_controls
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.watch_leaks import first_days
from pressure_tool.studies.watch_leaks.gathering import end_day
from pressure_tool.studies.watch_leaks.options import WatchLeaksOptions
from pressure_tool.studies.watch_leaks.search import learning
from pressure_tool.studies.watch_leaks.search.fitting import Fitter
from pressure_tool.studies.watch_leaks.search.instruments import Instruments
from pressure_tool.studies.watch_leaks.search.intake import Intake
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.reach import smallest_leaks
from pressure_tool.studies.watch_leaks.search.verdict import threshold
from pressure_tool.studies.watch_leaks.search.watcher import Watcher
from pressure_tool.studies.watch_leaks.search.zones import MeteredZone
from pressure_tool.studies.watch_leaks.state import State
from pressure_tool.units import DAY

_OPEN_DAYS = 2  # the last, which the next run judges again, since some loggers send their readings late
_LEAST_SIGMAS = (0.002, 0.001)  # of one reading: in m for a logger, and as a share of its flow for a meter


@dataclass(frozen=True, eq=False, kw_only=True)
class Watch:
    memory: Memory
    closed: Memory | None  # as it was before the days that stay open; None if those reach into the learning
    zones: list[MeteredZone]
    unread_links: list[int]
    unread_tanks: list[int]
    smallest_leaks: Floats  # by junction, that would be found


def watched(scenario: Scenario, options: WatchLeaksOptions, state: State, file_name: str) -> Watch:
    network = scenario.network
    if state.memory is None:
        readings = first_days.first_readings(
            scenario, state, file_name, default_sigmas(network, options.reading_settings())
        )
        first_days.check_sources(scenario, readings)
        instruments = learning.instruments_of(network, readings, state.ground.model_start_s)
    else:
        instruments = state.memory.instruments

    with SearchSolver(without_overriding_controls(scenario.model, instruments.sensors, of_pipes=True)) as solver:
        solver.be_quick()
        fitter = Fitter(solver)
        intake = Intake(scenario.model, instruments, {log.source.sensor: log for log in state.logs}, fitter)
        least_sigma = _least_sigma(scenario, options, instruments)

        memory = closed = state.memory
        if memory is None:
            scenario.time_budget.tell("Learning what is normal")
            memory = learning.empty_memory(network, instruments, state.first_day)
            for _ in range(options.learn):
                memory = intake.with_next_day(memory)
            first_days.check_enough_days(scenario, memory)
            first_days.check_against_model(scenario, readings, memory, fitter.window(memory))
            memory = learning.learned(fitter, memory, least_sigma)

        least_gain = threshold(options.false_alarms)
        watcher = Watcher(intake, fitter, least_gain, least_sigma)
        last = end_day(state)
        for day in range(memory.next_day, last):
            if day <= last - _OPEN_DAYS:
                closed = memory
            if scenario.time_budget.spent():
                break
            scenario.time_budget.tell(f"Watching {date_text(day * DAY)}")
            memory = watcher.after_next_day(memory)

        return Watch(
            memory=memory,
            closed=closed,
            zones=intake.zones,
            unread_links=intake.operation.unread_links,
            unread_tanks=intake.operation.unread_tanks,
            smallest_leaks=smallest_leaks(fitter, memory, least_gain),
        )


def _least_sigma(scenario: Scenario, options: WatchLeaksOptions, instruments: Instruments) -> Floats:
    """By fitted sensor."""
    stated = default_sigmas(scenario.network, options.reading_settings())
    logger_m = stated.pressure if options.pressure_sigma is not None else _LEAST_SIGMAS[0]
    meter = stated.flow if options.flow_sigma is not None else _LEAST_SIGMAS[1] * instruments.typical
    return np.where(instruments.is_flow, meter, logger_m)
