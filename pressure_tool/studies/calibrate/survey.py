"""The readings beside the instants at which a model is solved for them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import InputError, counted, listing
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.measurements.observations import Observations, read_at
from pressure_tool.measurements.readings import Readings
from pressure_tool.network.model import Network, Tank
from pressure_tool.studies.calibrate.gauges import Gauges
from pressure_tool.studies.calibrate.times import Times
from pressure_tool.studies.common.observed.operating_state import operating_state, without_overriding_controls
from pressure_tool.studies.common.observed.switched_links import with_likelier_states
from pressure_tool.units import HOUR, Display

FEWEST_READINGS = 6
_DEMAND_ERROR = 0.3  # as a share. Without it, leakage that the model lacks would pass for a running pump
_LONGEST_LEVEL_INTERVAL_S = 2 * HOUR  # over which a tank's inflow is taken as steady
_AT_THE_BRIM_SHARE = 0.01  # of a tank's range: it may have filled or emptied between two readings


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """Arrays are by step and gauge, in m and m³/s, with NaN for a gap."""

    model: Model  # without the controls that would override the instants
    times: Times
    observed: Observations  # of the sensors
    gauges: Gauges
    values: Floats
    sigma: Floats
    unlogged_tanks: tuple[str, ...]
    unlogged_links: tuple[str, ...]  # that controls act on

    @property
    def is_guessed(self) -> bool:
        """Whether some state rests on the model."""
        return bool(self.unlogged_tanks or self.unlogged_links)

    @property
    def instants(self) -> tuple[Instant, ...]:
        return self.observed.instants

    @property
    def brim_steps(self) -> list[Ints]:
        """For each tank, those at which it is about full or empty. Its pipes may then be shut, or not yet."""
        levels_m = np.array([instant.tank_levels_m for instant in self.instants]).T
        return [
            np.flatnonzero(~_is_free(tank, own)) for tank, own in zip(self.model.network.tanks, levels_m, strict=True)
        ]

    def modelled(self, with_logged_heads: bool = True) -> Floats:
        instants = self.instants if with_logged_heads else [replace(each, inlet_heads_m={}) for each in self.instants]
        with Solver(self.model) as solver:
            solver.be_quick()
            return read_at(solver, self.gauges.read, instants)


def survey_of(model: Model, readings: Readings, times: Times, display: Display) -> Survey:
    """Tanks, inlets and pumps are as they were read, or else as this model runs them."""
    network = model.network
    state = operating_state(model, readings, times.steps, times.model_s, display)
    held = without_overriding_controls(model, readings.sensors, of_pipes=True)
    columns = [column for column in range(len(readings.sensors)) if column not in state.given_columns]
    observed = Observations(
        sensors=tuple(readings.sensors[column] for column in columns),
        values=readings.values[times.steps][:, columns],
        sigma=readings.sigma[times.steps][:, columns],
        instants=state.instants,
        level_sigma_m=state.level_sigma_m,
    )
    _check_enough(readings, observed, times)
    observed = with_likelier_states(held, observed, state.unmetered_links, _DEMAND_ERROR)

    logged = {
        readings.sensors[column].index: column
        for column in sorted(state.given_columns)
        if readings.sensors[column].kind != "status"
    }
    tanks = [tank for tank in network.tanks if tank.node in logged]
    inflows = [_tank_inflow(network, tank, readings, logged[tank.node], times, observed) for tank in tanks]
    return Survey(
        model=held,
        times=times,
        observed=observed,
        gauges=Gauges(observed.sensors, tuple(readings.sensors[logged[tank.node]] for tank in tanks)),
        values=np.column_stack([observed.values, *(flow for flow, _ in inflows)]),
        sigma=np.column_stack([observed.sigma, *(sigma for _, sigma in inflows)]),
        unlogged_tanks=tuple(network.node_ids[tank.node] for tank in network.tanks if tank.node not in logged),
        unlogged_links=tuple(network.link_ids[link] for link in state.unmetered_links),
    )


def where_supplied(survey: Survey, modelled: Floats, file_name: str) -> Survey:
    """Without the readings from where the model has no water at the time."""
    values = np.where(np.isnan(modelled), np.nan, survey.values)
    is_never_supplied = np.isnan(modelled).all(axis=0)
    if is_never_supplied.any():
        names = listing(survey.gauges[gauge].id for gauge in np.flatnonzero(is_never_supplied).tolist())
        raise InputError(
            f"{file_name}: in the model, {names} is cut off from every source. "
            "Open its supply in the model, or leave the sensor out."
        )
    return replace(survey, values=values)


def _check_enough(readings: Readings, observed: Observations, times: Times) -> None:
    count = int(observed.present[times.is_fitted].sum()) if observed.sensors else 0
    if count < FEWEST_READINGS:
        remedy = "Add times or sensors" if times.is_fitted.all() else "Give a longer --train, or add times or sensors"
        raise InputError(
            f"{readings.file_name}: too few readings. The fit would have {counted(count, 'pressure or flow reading')}, "
            f"and it takes at least {FEWEST_READINGS}. {remedy}."
        )


def _tank_inflow(
    network: Network, tank: Tank, readings: Readings, column: int, times: Times, observed: Observations
) -> tuple[Floats, Floats]:
    """From each time until the next, and its noise. There is none across a switch, or across the end of the fit."""
    level_m = readings.values[times.steps, column] + readings.sensors[column].datum_m(network)
    level_m -= network.elevation_m[tank.node]
    volume_m3 = np.interp(level_m, *np.transpose(tank.volume_curve)) if tank.volume_curve else level_m * tank.area_m2
    interval_s = np.diff(times.seconds, append=np.inf)

    is_free = _is_free(tank, level_m)
    states = [instant.link_states for instant in observed.instants]
    is_steady = np.array([*(now == then for now, then in pairwise(states)), False])
    is_usable: Flags = is_steady & is_free & np.roll(is_free, -1) & (interval_s <= _LONGEST_LEVEL_INTERVAL_S)
    is_usable &= times.is_fitted == np.roll(times.is_fitted, -1)

    flow = np.where(is_usable, np.diff(volume_m3, append=0.0) / interval_s, np.nan)
    return flow, 2**0.5 * readings.sigma[times.steps, column] * tank.area_m2 / interval_s


def _is_free(tank: Tank, level_m: Floats) -> Flags:
    margin_m = _AT_THE_BRIM_SHARE * (tank.max_level_m - tank.min_level_m)
    return (level_m > tank.min_level_m + margin_m) & (level_m < tank.max_level_m - margin_m)
