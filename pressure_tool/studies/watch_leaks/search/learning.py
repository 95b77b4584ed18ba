"""What is normal, from the first days."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.measurements.readings import Readings
from pressure_tool.network import graph
from pressure_tool.network.model import Network
from pressure_tool.studies.common.observed.operating_state import is_given, least_running_flow, sensor_columns
from pressure_tool.studies.watch_leaks.search.causes import Kind, Suspects, representatives
from pressure_tool.studies.watch_leaks.search.fitting import Fitter
from pressure_tool.studies.watch_leaks.search.instruments import Instruments
from pressure_tool.studies.watch_leaks.search.linear_day import linear_day, regulating_valves
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.noise import DayNoise, Noise
from pressure_tool.studies.watch_leaks.search.noise_fit import Balance
from pressure_tool.studies.watch_leaks.search.spells import Day

# Rounds of learning the noise, before its modes are sought and again after.
_ROUGH_ROUNDS = 1
_FIRST_ROUNDS = 4
LATER_ROUNDS = 1
_DISTRICT_COUNTS = (6, 12, 20, 30, 45, 70)
_MOST_ERROR_MODES = 40
_DAYS_FOR_ERROR_MODES = 7
_LEAST_ERROR_MISFIT = 1.0  # in χ², that a mode must be able to cause
_MODE_DECIMALS = 5
_LEAST_TYPICAL = 1e-4  # m or m³/s


def instruments_of(network: Network, readings: Readings, model_start_s: float) -> Instruments:
    """`readings` are those of the first days, with the sensors that are fitted first."""
    fitted_count = sum(not is_given(network, sensor) for sensor in readings.sensors)
    meters = sensor_columns(readings.sensors, network.pumps, "flow")
    return Instruments(
        sensors=readings.sensors,
        fitted_count=fitted_count,
        running_flow={pump: least_running_flow(readings, column) for pump, column in meters.items()},
        typical=np.maximum(np.sqrt(np.nanmean(readings.values[:, :fitted_count] ** 2, axis=0)), _LEAST_TYPICAL),
        model_start_s=model_start_s,
    )


def empty_memory(network: Network, instruments: Instruments, first_day: int) -> Memory:
    suspects = Suspects(
        junctions=(),
        pipes=(),
        sources=tuple(range(network.junction_count, network.node_count)),
        regulators=regulating_valves(network),
        sensor_count=instruments.fitted_count,
        districts=_districts(network),
        error_modes=np.zeros((network.link_count + network.junction_count, 0)),
    )
    return Memory(
        instruments=instruments,
        suspects=suspects,
        noise=Noise.first_guess(instruments),
        first_day=first_day,
        noise_day=first_day,
        next_day=first_day,
        last_read_day=first_day,
        days=(),
    )


def _districts(network: Network) -> Ints:
    """By division and junction: the nearest of some junctions that are drawn at random."""
    random = np.random.default_rng(0)
    count = network.junction_count
    centres = [random.choice(count, min(size, count), replace=False) for size in _DISTRICT_COUNTS]
    return np.array([graph.distances_m(network, each)[:, :count].argmin(axis=0) for each in centres])


def with_learned_noise(
    fitter: Fitter, memory: Memory, rounds: int, least_sigma: Floats, seeks_modes: bool = True
) -> Memory:
    for number in range(2 * rounds + 1):
        memory, fit, _ = fitter.fitted(memory)
        balance = Balance(memory.noise, fit)
        if seeks_modes and number == rounds:
            memory = replace(memory, noise=balance.with_further_modes())
        else:
            memory = replace(memory, noise=balance.likelier_noise(memory.instruments, least_sigma))
    return replace(memory, noise_day=memory.next_day)


def learned(fitter: Fitter, memory: Memory, least_sigma: Floats) -> Memory:
    """`least_sigma` is by sensor, of one reading."""
    memory = _with_suspects(fitter, with_learned_noise(fitter, memory, _ROUGH_ROUNDS, least_sigma, seeks_modes=False))
    return with_learned_noise(fitter, memory, _FIRST_ROUNDS, least_sigma)


def _with_suspects(fitter: Fitter, memory: Memory) -> Memory:
    """The junctions and pipes that stand for all the others, by their signatures on the best-read day."""
    network = fitter.solver.network
    junctions = np.flatnonzero(network.is_users_junction)
    pipes = np.flatnonzero(network.is_pipe & ~network.is_stub)
    everything = replace(memory.suspects, junctions=tuple(junctions.tolist()), pipes=tuple(pipes.tolist()))

    def how_well_read(day: Day) -> tuple[int, int]:
        is_read = ~np.isnan([spell.values for spell in day.spells])
        return int(is_read.any(axis=0).sum()), int(is_read.sum())

    linear = linear_day(fitter.solver, memory.instruments, everything, max(memory.days, key=how_well_read))
    whitened = _whitened(DayNoise(memory.instruments, everything, memory.noise, linear), linear.to_suspects)

    suspects = replace(
        everything,
        error_modes=_error_modes(fitter, memory),
        junctions=tuple(junctions[representatives(whitened[:, everything.columns_of(Kind.LEAK)])].tolist()),
        pipes=tuple(pipes[representatives(whitened[:, everything.columns_of(Kind.THROTTLE)])].tolist()),
    )
    return replace(memory, suspects=suspects)


def _error_modes(fitter: Fitter, memory: Memory) -> Floats:
    """The mixtures of errors that would move the readings most, besides by a constant for each sensor."""
    suspects = replace(memory.suspects, error_modes=None)
    days = memory.days[:: max(len(memory.days) // _DAYS_FOR_ERROR_MODES, 1)]
    blocks = []
    mean = None
    for day in days:
        linear = linear_day(fitter.solver, memory.instruments, suspects, day)
        mean = linear.to_errors.mean(axis=0) if mean is None else mean
        noise = DayNoise(memory.instruments, suspects, memory.noise, linear)
        blocks.append(_whitened(noise, linear.to_errors - mean).astype(np.float32))

    whitened = np.vstack(blocks)
    misfits, mixtures = np.linalg.eigh((whitened @ whitened.T).astype(float))
    strongest = np.flatnonzero(misfits > _LEAST_ERROR_MISFIT)[-_MOST_ERROR_MODES:]
    modes = whitened.T @ (mixtures[:, strongest] / np.sqrt(misfits[strongest])).astype(np.float32)
    return np.ascontiguousarray(modes.astype(float).round(_MODE_DECIMALS))


def _whitened(noise: DayNoise, changes: Floats) -> Floats:
    """From changes by spell, sensor and cause, to columns whose squares add up to their χ²."""
    strengths, directions = np.linalg.eigh(noise.precision)
    return (directions * np.sqrt(strengths.clip(0))).T @ changes.reshape(len(strengths), -1)
