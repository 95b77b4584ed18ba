"""Tanks, reservoirs and controlled links at the readings' times: as read where they are read, and else as modelled."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import InputError
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Instant, LinkState
from pressure_tool.hydraulics.sensors import Sensor, SensorKind
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.measurements.readings import Readings
from pressure_tool.network.edits import ReleaseLinks, SetOptions
from pressure_tool.network.model import Network, Tank
from pressure_tool.network.patch import patched
from pressure_tool.units import DAY, HOUR, Display, clock

_LEVEL_DRIFT_S = 6 * HOUR  # after which a tank that is not read could stand anywhere
_BRIDGED_LEVEL_SIGMA_SHARE = 0.1  # of a tank's range, where its reading has a gap
# A reading may lie outside a tank's range by this share of it, plus this much, before it is refused.
_LEVEL_TOLERANCE_SHARE = 0.1
_LEVEL_TOLERANCE_M = 0.1
_AT_THE_BRIM_SIGMAS = 2
_AT_THE_BRIM_SHARE = 0.01  # of a tank's range, at most
_MOST_INLET_DIFFERENCE_M = 25.0  # from the model's head, beyond which the readings are of something else
# A pump runs while its meter shows more than this share of its highest reading, and this many times its noise.
_RUNNING_FLOW_SHARE = 0.1
_RUNNING_FLOW_SIGMAS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class OperatingState:
    instants: tuple[Instant, ...]  # by step
    level_sigma_m: Floats  # by step and tank
    given_columns: frozenset[int]  # the readings' sensors that gave the levels, heads and states
    unmetered_links: tuple[int, ...]  # controlled links whose state only the model gives


def operating_state(model: Model, readings: Readings, steps: Ints, time_s: Ints, display: Display) -> OperatingState:
    """At these `steps` of the readings, which fall at `time_s` on the model's clock."""
    network = model.network
    column_by_tank = sensor_columns(readings.sensors, network.tank_nodes, "level", "head")
    column_by_inlet = sensor_columns(readings.sensors, network.reservoir_nodes, "head")
    column_by_pump = sensor_columns(readings.sensors, network.pumps, "flow")
    column_by_status = sensor_columns(readings.sensors, range(network.link_count), "status")

    unmetered = tuple(link for link in sorted(network.controlled) if link not in column_by_pump | column_by_status)
    needs_run = bool(unmetered) or len(column_by_tank) < len(network.tanks)
    modelled = modelled_instants(model, time_s, until_s=int(time_s.max()) if needs_run else 0)

    levels_m = np.array([instant.tank_levels_m for instant in modelled])
    level_sigma_m = _drift_m(network, time_s)
    for number, tank in enumerate(network.tanks):
        if tank.node in column_by_tank:
            column = column_by_tank[tank.node]
            levels_m[:, number] = _read_levels_m(network, tank, readings, column, steps, display)
            level_sigma_m[:, number] = _read_level_sigma_m(tank, readings, column, steps)

    running = {pump: _is_running(readings, column, steps) for pump, column in column_by_pump.items()}
    running |= {link: _is_on(readings, column, steps) for link, column in column_by_status.items()}
    heads_m = {
        node: _read_heads_m(network, readings, column, steps, display) for node, column in column_by_inlet.items()
    }
    instants = [
        replace(
            instant,
            tank_levels_m=tuple(levels_m[step]),
            link_states=link_states(network, instant, {link: bool(is_on[step]) for link, is_on in running.items()}),
            inlet_heads_m={node: float(by_step[step]) for node, by_step in heads_m.items()},
        )
        for step, instant in enumerate(modelled)
    ]
    return OperatingState(
        instants=tuple(instants),
        level_sigma_m=level_sigma_m,
        given_columns=frozenset(column for column, sensor in enumerate(readings.sensors) if is_given(network, sensor)),
        unmetered_links=unmetered,
    )


def without_overriding_controls(model: Model, sensors: Sequence[Sensor], of_pipes: bool = False) -> Model:
    """So that each pump, and each link whose state is read, stays as its instant has it. `of_pipes`, each pipe too."""
    network = model.network
    logged = sensor_columns(sensors, network.controlled, "status")
    held = {*network.pumps, *logged, *(link for link in network.controlled if of_pipes and network.is_pipe[link])}
    links = tuple(network.link_ids[link] for link in network.controlled if link in held)
    if not links:
        return model
    return replace(model, network=patched(network, [ReleaseLinks(links)]))


def is_given(network: Network, sensor: Sensor) -> bool:
    """Whether its readings are put into the model, as opposed to compared with it."""
    return sensor.kind == "status" or (not sensor.is_flow and sensor.index >= network.junction_count)


def sensor_columns(sensors: Sequence[Sensor], elements: Container[int] | Ints, *kinds: SensorKind) -> dict[int, int]:
    """By node or link: the sensor of one of these kinds that it has."""
    numbered = enumerate(sensors)
    return {sensor.index: column for column, sensor in numbered if sensor.kind in kinds and sensor.index in elements}


def modelled_instants(model: Model, time_s: Ints, until_s: int) -> list[Instant]:
    """From a run of the model that lasts `until_s`. Together the instants stand for a day."""
    network = model.network
    if until_s != network.settings.duration_s:
        network = patched(network, [SetOptions({"DURATION": clock(until_s)})])
    run = simulate(replace(model, network=network))

    instants = []
    for time in time_s.tolist():
        step_in_force = int(np.searchsorted(run.time_s, time, "right")) - 1
        instant = run.instant(step_in_force, DAY / len(time_s))
        levels_m = tuple(float(np.interp(time, run.time_s, series)) for series in run.tank_level_m.T)
        instants.append(replace(instant, time_s=time, tank_levels_m=levels_m))
    return instants


def _range_m(tank: Tank) -> float:
    return tank.max_level_m - tank.min_level_m


def _drift_m(network: Network, time_s: Ints) -> Floats:
    """By step and tank: how far a leak may have taken the real level from the modelled one."""
    share_of_range = np.minimum(time_s / _LEVEL_DRIFT_S, 1.0)
    return np.outer(share_of_range, [_range_m(tank) for tank in network.tanks])


def _read_levels_m(
    network: Network, tank: Tank, readings: Readings, column: int, steps: Ints, display: Display
) -> Floats:
    """Within the tank's range. Refuses readings that lie well outside it."""
    sensor = readings.sensors[column]
    head_m = readings.interpolated(column, readings.seconds[steps]) + sensor.datum_m(network)
    level_m = head_m - network.elevation_m[tank.node]
    within_range_m = np.clip(level_m, tank.min_level_m, tank.max_level_m)

    tolerance_m = _LEVEL_TOLERANCE_SHARE * _range_m(tank) + _LEVEL_TOLERANCE_M
    if (np.abs(level_m - within_range_m) > tolerance_m).any():
        lowest = display.show(tank.min_level_m, "head")
        highest = display.show(tank.max_level_m, "head")
        raise InputError(
            f"{readings.file_name}: tank '{sensor.id}' reads outside its levels of {lowest} to {highest}. "
            "Check the unit, and whether the readings are levels or heads."
        )

    # Only a tank that is exactly full or empty shuts its pipes, and one that reads nearly so most likely is.
    margin_m = min(_AT_THE_BRIM_SIGMAS * np.nanmax(readings.sigma[:, column]), _AT_THE_BRIM_SHARE * _range_m(tank))
    within_range_m[within_range_m > tank.max_level_m - margin_m] = tank.max_level_m
    within_range_m[within_range_m < tank.min_level_m + margin_m] = tank.min_level_m
    return within_range_m


def _read_level_sigma_m(tank: Tank, readings: Readings, column: int, steps: Ints) -> Floats:
    is_gap = np.isnan(readings.values[steps, column])
    return np.where(is_gap, _BRIDGED_LEVEL_SIGMA_SHARE * _range_m(tank), readings.sigma[steps, column])


def _is_running(readings: Readings, column: int, steps: Ints) -> Flags:
    """By step, for the pump that has this meter."""
    return readings.interpolated(column, readings.seconds[steps]) > least_running_flow(readings, column)


def least_running_flow(readings: Readings, column: int) -> float:
    """Of the pump that has this meter."""
    highest_flow = np.nanmax(readings.values[:, column])
    sigma = np.nanmax(readings.sigma[:, column])
    return float(max(_RUNNING_FLOW_SHARE * highest_flow, _RUNNING_FLOW_SIGMAS * sigma))


def _is_on(readings: Readings, column: int, steps: Ints) -> Flags:
    """By step. A state holds until the next is logged."""
    logged = np.flatnonzero(~np.isnan(readings.values[:, column]))
    latest = np.maximum(np.searchsorted(logged, steps, "right") - 1, 0)
    return readings.values[logged[latest], column] > 0


def _read_heads_m(network: Network, readings: Readings, column: int, steps: Ints, display: Display) -> Floats:
    """Of a reservoir. Refuses readings that are nowhere near the model's head."""
    sensor = readings.sensors[column]
    heads_m = readings.interpolated(column, readings.seconds[steps])
    modelled_m = float(network.reservoir_head_m(sensor.index).mean())
    if abs(np.median(heads_m) - modelled_m) > _MOST_INLET_DIFFERENCE_M:
        raise InputError(
            f"{readings.file_name}: reservoir '{sensor.id}' reads {display.show(float(np.median(heads_m)), 'head')}, and "
            f"the model's head is {display.show(modelled_m, 'head')}. Check the unit, and give its head above the datum."
        )
    return heads_m


def link_states(network: Network, modelled: Instant, running: Mapping[int, bool]) -> tuple[LinkState, ...]:
    """The modelled ones, with each link on or off as it is read. It keeps its modelled speed or setting."""
    states = {state.link: state for state in modelled.link_states}
    for link, is_running in running.items():
        name = network.link_ids[link]
        own_setting = 0.0 if link in network.fixed_status else float(network.valve_setting[link])
        setting = states[name].setting if name in states else own_setting
        is_shut_valve = link not in network.pumps and not is_running
        states[name] = LinkState(name, is_running, 0.0 if is_shut_valve else setting)
    return tuple(states.values())
