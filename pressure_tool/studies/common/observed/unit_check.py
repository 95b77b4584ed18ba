"""Refuses readings that are far from the model's, yet close to them in another unit, sign or datum."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.errors import InputError, listing
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements.observations import Observations
from pressure_tool.measurements.readings import Readings
from pressure_tool.network.model import Network

Quantity = Literal["pressure", "flow"]  # heads count as pressures

_REVERSED = "measured against the direction in which the link is drawn"
_LIKELY_UNITS: dict[Quantity, tuple[str, ...]] = {
    "pressure": ("m", "bar", "psi", "kpa", "ft"),
    "flow": ("lps", "cmh", "gpm", "cms", "cmd", "lpm"),
}
# Smaller modelled values give no telling ratio.
_LEAST_PRESSURE_M = 2.0
_LEAST_FLOW_SIGMAS = 5
_LEAST_LONE_MISS_M = 5.0  # of a logger whose unit is doubted while others are right
# Of a reading to the model's. A leak can take a good part of the pressure away, but it cannot add any.
_LEAST_PLAUSIBLE_RATIO = 0.35
_MOST_PLAUSIBLE_RATIO = 1.3
# A milder ratio is suspect too, if this many sensors or more all have it to within this spread.
_FEWEST_SHARING_A_RATIO = 3
_SHARED_RATIO_SPREAD = 0.03
_MOST_SUSPECT_SHARED_RATIO = 0.75
# How near to the model's values, as a share, a slip must bring the suspect readings to be blamed.
_TOLERANCE_IF_ALL_SUSPECT = 0.25
_TOLERANCE_IF_SOME_SUSPECT = 0.1
# And where all are off by this share, however unevenly.
_LEAST_MISS_OF_ALL = 0.15
_TOLERANCE_IF_ALL_MISS = 0.07


@dataclass(frozen=True, eq=False, kw_only=True)
class _Means:
    """The sensors of one quantity, with their means over time in SI."""

    sensors: list[Sensor]
    units: list[str]  # in which they were read
    factors: Floats  # the SI value of each of those
    read: Floats
    modelled: Floats
    is_sizable: Flags

    def over_modelled(self, values: Floats) -> Floats:
        """Zero where the modelled value is too small to divide by."""
        return values / np.where(self.is_sizable, self.modelled, np.inf)


def check_units(
    observed: Observations, readings: Readings, network: Network, modelled: Floats, quantity: Quantity, steps: Flags
) -> None:
    """`modelled` is by step and sensor, and `steps` are those that count."""
    means = _means(observed, readings, network, modelled, quantity, steps)
    if means is None:
        return
    ratios = _ratios_by_slip(means, network, quantity)
    for is_suspect, tolerance in _suspicions(means):
        misses = {slip: float(np.abs(ratio[is_suspect] - 1).max()) for slip, ratio in ratios.items()}
        likeliest = min(misses, key=lambda slip: misses[slip])
        if misses[likeliest] < tolerance:
            raise _refusal(readings.file_name, means, is_suspect, likeliest)


def _suspicions(means: _Means) -> Iterator[tuple[Flags, float]]:
    """Sets of sensors, each with how near a slip must bring them to be blamed."""
    is_suspect = _is_suspect(means)
    if not means.sensors[0].is_flow and (means.is_sizable & ~is_suspect).any():
        is_suspect &= np.abs(means.read - means.modelled) > _LEAST_LONE_MISS_M
    if is_suspect.any():
        all_are_suspect = is_suspect.sum() == means.is_sizable.sum()
        yield is_suspect, _TOLERANCE_IF_ALL_SUSPECT if all_are_suspect else _TOLERANCE_IF_SOME_SUSPECT
    misses = np.abs(means.over_modelled(means.read)[means.is_sizable] - 1)
    if len(misses) >= _FEWEST_SHARING_A_RATIO and misses.min() > _LEAST_MISS_OF_ALL:
        yield means.is_sizable, _TOLERANCE_IF_ALL_MISS


def _means(
    observed: Observations, readings: Readings, network: Network, by_step: Floats, quantity: Quantity, steps: Flags
) -> _Means | None:
    """None if no sensor reads this quantity."""
    is_of_quantity = observed.is_flow if quantity == "flow" else ~observed.is_flow
    columns = np.flatnonzero(is_of_quantity & (observed.present & ~np.isnan(by_step))[steps].any(axis=0)).tolist()
    if not columns:
        return None

    modelled_where_read = np.where(observed.present, by_step, np.nan)
    read = np.nanmean(observed.values[steps][:, columns], axis=0)
    modelled = np.nanmean(modelled_where_read[steps][:, columns], axis=0)

    if quantity == "flow":
        sigma = np.nanmax(observed.sigma[:, columns], axis=0)
        is_sizable = np.abs(modelled) > _LEAST_FLOW_SIGMAS * sigma
    else:
        is_sizable = np.abs(modelled) > _LEAST_PRESSURE_M

    sensors = [observed.sensors[column] for column in columns]
    units = [readings.units[readings.sensors.index(sensor)] for sensor in sensors]
    return _Means(
        sensors=sensors,
        units=units,
        factors=np.array([network.units.factor(quantity, unit) for unit in units]),
        read=read,
        modelled=modelled,
        is_sizable=is_sizable,
    )


def _is_suspect(means: _Means) -> Flags:
    ratio = means.over_modelled(means.read)
    telling = ratio[means.is_sizable]
    is_shared = len(telling) >= _FEWEST_SHARING_A_RATIO and np.ptp(telling) < _SHARED_RATIO_SPREAD
    if is_shared and telling.max() < _MOST_SUSPECT_SHARED_RATIO:
        return means.is_sizable

    is_implausible = (ratio > _MOST_PLAUSIBLE_RATIO) | (ratio < _LEAST_PLAUSIBLE_RATIO)
    return means.is_sizable & is_implausible


def _ratios_by_slip(means: _Means, network: Network, quantity: Quantity) -> dict[str, Floats]:
    """For each usual slip, in words that follow "seem to be": the readings over the model's, once it is put right."""
    ratio = means.over_modelled(means.read)
    ratios = {}
    for unit in _LIKELY_UNITS[quantity]:
        ratios[f"in {unit}"] = ratio * network.units.factor(quantity, unit) / means.factors

    if quantity == "flow":
        ratios[_REVERSED] = -ratio
    else:
        ground_m = np.array([network.elevation_m[sensor.index] for sensor in means.sensors])
        ratios["heads, not pressures"] = means.over_modelled(means.read - ground_m)
        ratios["pressures, not heads"] = means.over_modelled(means.read + ground_m)
    return ratios


def _refusal(file_name: str, means: _Means, is_suspect: Flags, slip: str) -> InputError:
    suspects = np.flatnonzero(is_suspect)
    names = listing(means.sensors[index].id for index in suspects)
    first = suspects[0]
    read = means.read[first] / means.factors[first]
    modelled = means.modelled[first] / means.factors[first]
    remedy = "state the unit in a 'unit' column or in the heading, as in 'J1 (bar)'"
    if slip == _REVERSED:
        remedy = "give the meter the sign -1 in --sensors-map"
    return InputError(
        f"{file_name}: the readings of {names} seem to be {slip}. "
        f"They were read in {means.units[first]}: the first is {read:.4g} where the model has {modelled:.4g}. "
        f"Correct them, or {remedy}."
    )
