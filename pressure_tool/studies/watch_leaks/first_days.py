"""The readings from which a watch learns, and the checks that they will do."""

from dataclasses import replace

import numpy as np

from pressure_tool.errors import InputError, SolverError, counted
from pressure_tool.measurements.observations import Observations
from pressure_tool.measurements.readings import PressureAndFlow, Readings
from pressure_tool.studies.common.observed.operating_state import is_given, operating_state
from pressure_tool.studies.common.observed.unit_check import check_units
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.watch_leaks.options import FEWEST_LEARNING_DAYS
from pressure_tool.studies.watch_leaks.search.calendar import QUARTERS_A_DAY
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.slots import slots_of
from pressure_tool.studies.watch_leaks.search.window import Window
from pressure_tool.studies.watch_leaks.state import State

_FEWEST_DAYS_READ = FEWEST_LEARNING_DAYS - 2  # by a sensor that is watched, each in all its quarters
_MORE_DAYS = "Give readings without such gaps, or a longer --learn."


def first_readings(scenario: Scenario, state: State, file_name: str, sigma: PressureAndFlow[float]) -> Readings:
    """By the half hour, of the sensors that are read often enough. Those that are compared with the model come first."""
    network = scenario.network
    logs = {log.source.sensor: log for log in state.logs}
    sensors = sorted(logs, key=lambda sensor: (is_given(network, sensor), sensor.kind, sensor.index))
    days = [slots_of(network, sensors, logs, state.first_day + day) for day in range(state.ground.learn_days)]

    values = np.vstack([day.means for day in days])
    is_read = ~np.isnan(values).reshape(len(days), QUARTERS_A_DAY, -1, len(sensors))
    is_usable = np.count_nonzero(is_read.sum(axis=2).min(axis=1), axis=0) >= _FEWEST_DAYS_READ
    usable = [sensor for sensor, it_is in zip(sensors, is_usable, strict=True) if it_is]
    if not usable or is_given(network, usable[0]):
        raise InputError(
            f"{file_name}: in the first {len(days)} days, from which the watch learns, no pressure logger or flow meter "
            f"is read at least every six hours on {_FEWEST_DAYS_READ} days. {_MORE_DAYS}"
        )

    values = values[:, is_usable]
    return Readings(
        file_name=file_name,
        sensors=tuple(usable),
        units=tuple(logs[sensor].source.unit for sensor in usable),
        clock=None,
        seconds=np.concatenate([day.wall_s for day in days]),
        values=values,
        sigma=np.where(np.isnan(values), np.nan, [sigma.of(sensor) for sensor in usable]),
        sigma_is_stated=PressureAndFlow(pressure=False, flow=False),
    )


def check_sources(scenario: Scenario, readings: Readings) -> None:
    """Refuses tanks and reservoirs whose usual readings the model cannot have."""
    usual = replace(
        readings,
        seconds=np.zeros(1),
        values=np.nanmedian(readings.values, axis=0, keepdims=True),
        sigma=np.nanmax(readings.sigma, axis=0, keepdims=True),
    )
    operating_state(scenario.model, usual, np.zeros(1, int), np.zeros(1, int), scenario.display)


def check_enough_days(scenario: Scenario, memory: Memory) -> None:
    if len(memory.days) < _FEWEST_DAYS_READ:
        raise SolverError(
            f"{scenario.network.name}: EPANET solves the model, with tanks and pumps as they are read, on only "
            f"{counted(len(memory.days), 'day')} of those from which the watch learns. Run simulate to see where it fails."
        )


def check_against_model(scenario: Scenario, readings: Readings, memory: Memory, window: Window) -> None:
    """Refuses readings that seem to be in another unit."""
    values = np.array([spell.values for spell in window.spells])
    observed = Observations(
        sensors=memory.instruments.fitted,
        values=values,
        sigma=np.broadcast_to(np.nanmax(readings.sigma, axis=0)[: values.shape[1]], values.shape),
        instants=tuple(spell.setup.instant for spell in window.spells),
        level_sigma_m=np.zeros((len(values), len(scenario.network.tanks))),
    )
    for quantity in ("pressure", "flow"):
        check_units(observed, readings, scenario.network, window.modelled, quantity, np.ones(len(values), bool))
