"""From the readings and the options to the evidence that leaks are fitted to."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.errors import InputError
from pressure_tool.hydraulics.model import Model
from pressure_tool.measurements.model_clock import model_times_s
from pressure_tool.measurements.readings import Readings
from pressure_tool.network.model import Network
from pressure_tool.search.leaks.evidence import Evidence, KnownTotal
from pressure_tool.studies.common.observed.operating_state import (
    OperatingState,
    operating_state,
    without_overriding_controls,
)
from pressure_tool.studies.common.observed.switched_links import with_likelier_states
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.locate_leaks.options import LocateLeaksOptions
from pressure_tool.studies.locate_leaks.thinning import thinned_steps
from pressure_tool.units import parse_share

_LEAST_TOTAL_ERROR = 1e-4  # as a share: the total is weighed by its error, so that cannot be zero


@dataclass(frozen=True, eq=False, kw_only=True)
class Conditions:
    """The model and the evidence to fit, and how the user's file put that evidence."""

    model: Model
    evidence: Evidence
    file_name: str
    times: tuple[str, ...]  # of the evidence's steps, on the readings' clock


def tie_to_model(scenario: Scenario, options: LocateLeaksOptions, readings: Readings) -> Conditions:
    """Chooses the times and the sensors to fit, and puts the model's tanks and pumps as they were at those times."""
    leaking = _is_after_onset(readings, options.onset)
    steps = thinned_steps(readings, leaking, scenario.network.junction_count)
    if len(steps) < len(leaking):
        scenario.warnings.append(f"{len(steps)} of the {len(leaking)} times in the readings are used, evenly spread.")

    time_s = model_times_s(readings, scenario.network, options.model_start, scenario.warnings)
    state = operating_state(scenario.model, readings, steps, time_s[steps], scenario.display)
    model = without_overriding_controls(scenario.model, readings.sensors)

    columns = _fitted_columns(readings, steps, leaking[steps], state)
    evidence = Evidence(
        sensors=tuple(readings.sensors[column] for column in columns),
        values=readings.values[steps][:, columns],
        sigma=readings.sigma[steps][:, columns],
        sigma_is_stated=readings.sigma_is_stated,
        instants=state.instants,
        level_sigma_m=state.level_sigma_m,
        leaking=leaking[steps],
        exponent=options.burst_exponent,
        total=_known_total(scenario.network, options),
        demand_error=None if options.demand_error is None else parse_share(options.demand_error, "--demand-error"),
        roughness_error=parse_share(options.roughness_error, "--roughness-error"),
    )
    return Conditions(
        model=model,
        evidence=with_likelier_states(model, evidence, state.unmetered_links),
        file_name=readings.file_name,
        times=tuple(readings.time_text(seconds) for seconds in readings.seconds[steps]),
    )


def _is_after_onset(readings: Readings, onset: str | None) -> Flags:
    """By time of the readings. Without an onset, the leaks run throughout."""
    if onset is None:
        return np.ones(len(readings.seconds), bool)
    if readings.clock is None:
        raise InputError(f"--onset: {readings.file_name} has no times. Add a time column, or leave --onset out.")

    leaking = readings.seconds >= readings.clock.parse(onset, "--onset", inside=True)
    if leaking.all() or not leaking.any():
        empty_side = "before" if leaking.all() else "from"
        first = readings.time_text(readings.seconds[0])
        last = readings.time_text(readings.seconds[-1])
        raise InputError(
            f"--onset: there are no readings {empty_side} '{onset}'. Give a time after {first} and no later than {last}."
        )
    return leaking


def _fitted_columns(readings: Readings, steps: Ints, leaking: Flags, state: OperatingState) -> list[int]:
    """The sensors that are read while the leaks run, and before any onset. Levels, inlet heads and states are given, not fitted."""
    is_read = ~np.isnan(readings.values[steps])
    is_telling = is_read[leaking].any(axis=0)
    if not leaking.all():
        is_telling &= is_read[~leaking].any(axis=0)
    return [column for column in np.flatnonzero(is_telling).tolist() if column not in state.given_columns]


def _known_total(network: Network, options: LocateLeaksOptions) -> KnownTotal | None:
    if options.total is None:
        return None
    flow = network.units.positive(options.total, "flow", "--total")
    error = max(parse_share(options.total_error, "--total-error"), _LEAST_TOTAL_ERROR)
    return KnownTotal(flow=flow, sigma=flow * error)
