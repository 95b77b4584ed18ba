"""Readings tied to the model: its clock, its tank levels and its pumps."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import InputError, SolverError
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.hydraulics.solver import Solver, simulate
from pressure_tool.network.edits import ReleaseLinks, SetOptions
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.patch import patched
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.locate_leaks.options import LocateLeaksOptions
from pressure_tool.studies.locate_leaks.readings import Readings
from pressure_tool.studies.locate_leaks.search.noise import Evidence
from pressure_tool.units import DAY, HOUR, clock, parse_share

_MOST_TIMES = 48
_MOST_READINGS = 1200
_MOST_VALUES = 20_000_000  # readings × junctions
_MOST_PAIRED = 6
_WEEK = 7 * DAY
_DRIFT_S = 6 * HOUR  # after which a tank that is not read could stand anywhere


@dataclass(frozen=True, eq=False)
class Conditions:
    model: Model
    evidence: Evidence
    times: list[str]  # as in the readings
    units: list[str]


def tie_to_model(scenario: Scenario, options: LocateLeaksOptions, readings: Readings) -> Conditions:
    network = scenario.network
    leaking = _after_onset(readings, options)
    rows = _thinned(readings, leaking, network)
    if len(rows) < len(leaking):
        scenario.warnings.append(f"{len(rows)} of the {len(leaking)} times in the readings are used, evenly spread.")
    time_s = _model_times(scenario, options, readings)[rows]
    values, sigma, leaking = readings.values[rows], readings.sigma[rows], leaking[rows]

    def series(place: int) -> Floats:
        """With the gaps bridged."""
        known = ~np.isnan(readings.values[:, place])
        return np.interp(readings.seconds[rows], readings.seconds[known], readings.values[known, place])

    tanks = {
        s.index: place
        for place, s in enumerate(readings.sensors)
        if not s.is_flow and s.index >= network.junction_count
    }
    pumps = {s.index: place for place, s in enumerate(readings.sensors) if s.is_flow and s.index in network.pumps}
    unread = [link for link in sorted(network.controlled) if link not in pumps]
    instants = _as_modelled(scenario.model, time_s, len(tanks) < len(network.tanks) or bool(unread))
    levels = np.array([instant.tank_levels_m for instant in instants])
    spans = np.array([tank.max_level_m - tank.min_level_m for tank in network.tanks])
    level_sigma = np.minimum(time_s / _DRIFT_S, 1.0)[:, None] * spans
    for number, tank in enumerate(network.tanks):
        if (place := tanks.get(tank.node)) is not None:
            level = series(place) + readings.sensors[place].datum_m(network) - network.elevation_m[tank.node]
            if (np.abs(level - np.clip(level, tank.min_level_m, tank.max_level_m)) > 0.1 * spans[number] + 0.1).any():
                low, high = (scenario.display.show(each, "head") for each in (tank.min_level_m, tank.max_level_m))
                raise InputError(
                    f"{readings.name}: tank '{readings.sensors[place].id}' reads outside its levels of {low} to {high}. "
                    "Check the unit, and whether the readings are levels or heads."
                )
            levels[:, number] = np.clip(level, tank.min_level_m, tank.max_level_m)
            level_sigma[:, number] = np.where(np.isnan(values[:, place]), 0.1 * spans[number], sigma[:, place])
    running = {
        network.link_ids[link]: series(at)
        > max(0.1 * np.nanmax(readings.values[:, at]), 3 * np.nanmax(readings.sigma[:, at]))
        for link, at in pumps.items()
    }
    for step, instant in enumerate(instants):
        states = {name: (name, is_open, setting) for name, is_open, setting in instant.link_states}
        for name, is_on in running.items():
            states[name] = (name, bool(is_on[step]), states[name][2] if name in states else 0.0)
        instants[step] = replace(instant, tank_levels_m=tuple(levels[step]), link_states=tuple(states.values()))

    switched = [link for link in network.controlled if link in network.pumps]
    model = replace(
        scenario.model,
        network=patched(network, [ReleaseLinks(tuple(network.link_ids[link] for link in switched))] * bool(switched)),
    )
    read = ~np.isnan(values)
    used = [
        place
        for place in range(read.shape[1])
        if place not in tanks.values() and read[leaking, place].any() and (leaking.all() or read[~leaking, place].any())
    ]
    total = network.units.positive(options.total, "flow", "--total") if options.total is not None else None
    evidence = Evidence(
        sensors=tuple(readings.sensors[place] for place in used),
        values=values[:, used],
        sigma=sigma[:, used],
        sigma_is_stated=readings.sigma_is_stated,
        instants=tuple(instants),
        level_sigma_m=level_sigma,
        leaking=leaking,
        exponent=options.burst_exponent,
        total=(total, total * max(parse_share(options.total_error, "--total-error"), 1e-4)) if total else None,
        demand_error=None if options.demand_error is None else parse_share(options.demand_error, "--demand-error"),
        roughness_error=parse_share(options.roughness_error, "--roughness-error"),
    )
    if used and (guessed := [network.link_ids[link] for link in unread if network.link_kind[link] <= LinkKind.PUMP]):
        evidence = _with_likelier_states(model, evidence, guessed)
    times = [readings.clock.text(seconds) if readings.clock else "" for seconds in readings.seconds[rows]]
    return Conditions(model, evidence, times, [readings.units[place] for place in used])


def _after_onset(readings: Readings, options: LocateLeaksOptions) -> Flags:
    if options.onset is None:
        return np.ones(len(readings.seconds), bool)
    if readings.clock is None:
        raise InputError(f"--onset: {readings.name} has no times. Add a time column, or leave --onset out.")
    leaking = readings.seconds >= readings.clock.parse(options.onset, "--onset", inside=True)
    if leaking.all() or not leaking.any():
        first, last = (readings.clock.text(each) for each in readings.seconds[[0, -1]])
        raise InputError(
            f"--onset: there are no readings {'before' if leaking.all() else 'from'} '{options.onset}'. "
            f"Give a time after {first} and no later than {last}."
        )
    return leaking


def _thinned(readings: Readings, leaking: Flags, network: Network) -> Ints:
    room = min(_MOST_READINGS, _MOST_VALUES // network.junction_count)
    most = max(min(_MOST_TIMES, room // len(readings.sensors)), 2)
    if len(leaking) <= most:
        return np.arange(len(leaking))
    sides = [np.flatnonzero(side) for side in (~leaking, leaking) if side.any()]
    filled = (~np.isnan(readings.values)).sum(axis=1)
    parts = [part for side in sides for part in np.array_split(side, min(most // len(sides), len(side)))]
    return np.array([part[filled[part].argmax()] for part in parts])


def _model_times(scenario: Scenario, options: LocateLeaksOptions, readings: Readings) -> Ints:
    """Beyond the model's duration, time goes round with its patterns."""
    network, column = scenario.network, readings.clock
    settings = network.settings
    if column is None:
        if options.model_start is not None:
            raise InputError(f"--model-start: {readings.name} has no times. Add a time column, or leave it out.")
        if settings.duration_s:
            scenario.warnings.append("The readings have no time, and are compared with the start of the model's run.")
        return np.zeros(1, int)
    lengths = [len(factors) for factors in network.patterns.values() if len(set(factors)) > 1]
    cycle = min(math.lcm(1, *lengths), 366 * DAY // settings.pattern_step_s) * settings.pattern_step_s
    start = 0.0
    if options.model_start is not None:
        start = column.parse(options.model_start, "--model-start", inside=False)
    elif column.by_clock:
        period = _WEEK if column.dated and cycle > DAY else DAY
        start = readings.seconds[0] - (readings.seconds[0] - settings.start_clock_s - DAY) % period  # day 1 is a Monday
        if period == _WEEK:
            scenario.warnings.append(
                f"The model's patterns span more than a day, and are taken to start on Monday, {column.text(start)}. "
                "--model-start sets another time."
            )
    elapsed = np.round(readings.seconds - start).astype(int)
    return np.where((elapsed >= 0) & (elapsed <= settings.duration_s), elapsed, elapsed % cycle)


def _as_modelled(model: Model, time_s: Ints, needs_run: bool) -> list[Instant]:
    """The tanks and the controlled links as the model has them at these times."""
    network = model.network
    until = int(time_s.max()) * needs_run
    if until != network.settings.duration_s:
        network = patched(network, [SetOptions({"DURATION": clock(until)})])
    run = simulate(replace(model, network=network))
    instants = []
    for time in time_s.tolist():
        step = int(np.searchsorted(run.time_s, time, "right")) - 1
        levels = tuple(float(np.interp(time, run.time_s, level)) for level in run.tank_level_m.T)
        instants.append(replace(run.instant(step, DAY / len(time_s)), time_s=time, tank_levels_m=levels))
    return instants


def _with_likelier_states(model: Model, evidence: Evidence, links: list[str]) -> Evidence:
    """A leak shifts the times at which pumps and pipes switch. Where one has no meter, the other readings tell its state."""

    def misfit(instants: list[Instant]) -> Floats:
        try:
            gap = (evidence.values - would_read(evidence.sensors, solver.solve(instants))) / evidence.sigma
        except SolverError:
            return np.full(len(instants), np.inf)
        return np.nansum(gap**2, axis=1)

    instants = list(evidence.instants)
    with Solver(model) as solver:
        least = misfit(instants)
        # A pump and its bypass switch together.
        for group in [*combinations(links, 1), *(combinations(links, 2) if len(links) <= _MOST_PAIRED else ())]:
            switched = [
                replace(
                    each,
                    link_states=tuple((name, on != (name in group), speed) for name, on, speed in each.link_states),
                )
                for each in instants
            ]
            other = misfit(switched)
            for step in np.flatnonzero((other < least / 2) & [each.time_s > 0 for each in instants]):
                instants[step], least[step] = switched[step], other[step]
    return replace(evidence, instants=tuple(instants))
