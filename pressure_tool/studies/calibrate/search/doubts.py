"""All else that parts the readings from the model. It is allowed for, but not written into the model.

Without it, a burst of demand or a logger's wrong elevation would be blamed on the pipes, and the standard errors would
be far too small. The readings decide how large most of it is.
"""

from collections.abc import Hashable, Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from pressure_tool.arrays import Floats
from pressure_tool.studies.calibrate.search.averages import Bins
from pressure_tool.studies.calibrate.search.linear_model import Component, Prior
from pressure_tool.studies.calibrate.search.responses import Responses
from pressure_tool.studies.calibrate.search.unknowns import Part, Unknowns, Values
from pressure_tool.units import HOUR


class Doubt(Enum):
    PRESSURE_WANDER = auto()  # m, of each logger, for some hours
    PRESSURE_SWING = auto()  # m, of all loggers together, in each bin
    OFFSETS = auto()  # m, of each logger
    FLOW_WANDER = auto()  # as a share of the gauge's usual flow
    METER_GAINS = auto()  # as a share of each reading
    DEMAND_LEVEL = auto()  # as a share
    TOTAL_DEMAND = auto()  # the same, in each bin
    DEMAND_SCATTER = auto()  # as a share, of each junction in each bin
    DEMAND_PLACES = auto()  # as a share, of each junction
    INLET_HEADS = auto()  # m
    TANK_DATUMS = auto()  # m, of each tank's level
    TANK_LEVELS = auto()  # in each bin, as a share of their stated doubt
    UNREAD_LEVELS = auto()  # the same, for all bins together
    PUMP_CURVES = auto()  # as a share of the lift


_PRIORS = {
    Doubt.PRESSURE_WANDER: Prior(0.02, log_spread=1.5),
    Doubt.PRESSURE_SWING: Prior(0.02, log_spread=1.5, most=0.2),
    Doubt.OFFSETS: Prior(0.1, log_spread=1.0, least=0.03),
    Doubt.FLOW_WANDER: Prior(0.01, log_spread=1.5),
    Doubt.METER_GAINS: Prior(0.01),
    Doubt.DEMAND_LEVEL: Prior(0.01),
    Doubt.TOTAL_DEMAND: Prior(0.02, log_spread=1.5, most=0.15),
    Doubt.DEMAND_SCATTER: Prior(0.1, log_spread=1.5, most=1.0),
    Doubt.DEMAND_PLACES: Prior(0.1),
    Doubt.INLET_HEADS: Prior(0.05),
    Doubt.TANK_DATUMS: Prior(0.03, log_spread=1.0, most=3.0),
    Doubt.TANK_LEVELS: Prior(1.0),
    Doubt.UNREAD_LEVELS: Prior(1.0),
    Doubt.PUMP_CURVES: Prior(0.02, log_spread=1.0, most=0.3),
}
_SMALL_TOTAL_DEMAND = Prior(0.005, log_spread=1.0, most=0.02)
_FEWEST_BINS_TO_AVERAGE = 6
_WANDER_MEMORY_S = 3 * HOUR
_UNREAD_LEVEL_SHARE = 0.25  # of the range in which a tank that is not logged could stand
_LEAST_USUAL_FLOW = 1e-4  # m³/s
_WRONG_LOGGER_M = Prior(3.0)
_WRONG_METER_SHARE = Prior(0.3)

_ODD_SCATTER_FACTOR = 3  # times the median: a logger beyond it does not make the others count less
_LEAST_NOISE_M = 0.002
_LEAST_NOISE_SHARE = 0.0005  # of a usual flow


class WrongSensor(NamedTuple):
    """A logger's offset, or a meter's error as a share of its reading."""

    gauge: int


def noise_variance(bins: Bins, errors: Floats) -> Floats:
    """By row, given the model's errors there. A sensor that fits worse than the others gets less weight.

    A real model's errors follow no known law. So no row is trusted beyond its gauge's scatter, whatever else might
    explain it.
    """
    counts = np.maximum(np.bincount(bins.gauge_of), 1)
    means = np.bincount(bins.gauge_of, errors) / counts
    scatter = (np.bincount(bins.gauge_of, (errors - means[bins.gauge_of]) ** 2) / np.maximum(counts - 1, 1))[
        bins.gauge_of
    ]
    is_logger = bins.survey.gauges.is_logger[bins.gauge_of]
    if is_logger.any():
        own = scatter[is_logger]
        scatter[is_logger] = (own + np.minimum(own, _ODD_SCATTER_FACTOR**2 * np.median(own)).mean()) / 2
    least = np.where(is_logger, _LEAST_NOISE_M, _LEAST_NOISE_SHARE * _usual_flows(bins))
    return np.maximum(bins.noise_variance, scatter) + least**2


def doubt_components(
    unknowns: Unknowns, values: Values, responses: Responses, fits_offsets: bool
) -> Iterator[Component]:
    bins = responses.bins
    by_doubt = {**_of_sensors(bins, fits_offsets), **_of_heads(unknowns, responses)}
    for doubt, matrix in by_doubt.items():
        yield _component(doubt, _PRIORS[doubt], matrix)
    yield from _of_demands(unknowns, values, responses)
    for gauge in sorted(values.offset):
        yield fault_component(bins, gauge)


def fault_component(bins: Bins, gauge: int) -> Component:
    is_logger = bins.survey.gauges.is_logger[gauge]
    column = (bins.gauge_of == gauge) * (1.0 if is_logger else bins.mean_readings)
    return Component(WrongSensor(gauge), _WRONG_LOGGER_M if is_logger else _WRONG_METER_SHARE, column[:, None])


def _component(key: Hashable, prior: Prior, matrix: Floats | coo_array) -> Component:
    return Component(key, prior, covariance=matrix) if isinstance(matrix, coo_array) else Component(key, prior, matrix)


def _of_sensors(bins: Bins, fits_offsets: bool) -> dict[Doubt, Floats | coo_array]:
    gauges = bins.survey.gauges
    is_logger = gauges.is_logger[bins.gauge_of].astype(float)
    usual_flows = _usual_flows(bins) * (1 - is_logger)
    of_gauge = bins.gauge_of[:, None] == np.arange(len(gauges))
    matrices: dict[Doubt, Floats | coo_array] = {}
    if is_logger.any():
        matrices[Doubt.PRESSURE_WANDER] = _wander(bins, is_logger)
        matrices[Doubt.PRESSURE_SWING] = _within_bins(bins, is_logger[:, None])
    if is_logger.any() and fits_offsets:
        matrices[Doubt.OFFSETS] = of_gauge[:, gauges.is_logger].astype(float)
    if usual_flows.any():
        matrices[Doubt.FLOW_WANDER] = _wander(bins, usual_flows)
        matrices[Doubt.METER_GAINS] = of_gauge[:, ~gauges.is_logger] * bins.mean_readings[:, None]
    return matrices


def _of_demands(unknowns: Unknowns, values: Values, responses: Responses) -> Iterator[Component]:
    """Without what is fitted: that is for the unknowns to take up, since only they are written."""
    fitted = unknowns.consumers if Part.CONSUMERS in values.of else np.zeros(0, int)
    would_hide_a_change = Part.PATTERN in values.of or len(responses.run) < _FEWEST_BINS_TO_AVERAGE
    priors = _PRIORS | ({Doubt.TOTAL_DEMAND: _SMALL_TOTAL_DEMAND} if would_hide_a_change else {})
    bins = responses.bins
    to_each = responses.to_each_outflow(responses.run.delivered)
    yield Component(Doubt.DEMAND_LEVEL, priors[Doubt.DEMAND_LEVEL], to_each.sum(axis=1, keepdims=True))
    places = to_each @ to_each.T
    rows, columns = bins.pairs_in_a_bin
    covariances = {
        Doubt.TOTAL_DEMAND: _within_bins(bins, to_each.sum(axis=1, keepdims=True)),
        Doubt.DEMAND_SCATTER: coo_array((places[rows, columns], (rows, columns)), shape=places.shape),
        Doubt.DEMAND_PLACES: places - to_each[:, fitted] @ to_each[:, fitted].T,
    }
    for doubt, covariance in covariances.items():
        yield Component(doubt, priors[doubt], covariance=covariance)


def _of_heads(unknowns: Unknowns, responses: Responses) -> dict[Doubt, Floats | coo_array]:
    bins, run = responses.bins, responses.run
    network = run.network
    to_inlets = np.column_stack([responses.to_inlet(inlet) for inlet in unknowns.inlets])
    matrices: dict[Doubt, Floats | coo_array] = {Doubt.INLET_HEADS: to_inlets[:, len(network.tanks) :]}
    if network.tanks:
        is_unread = ~np.isin(network.tank_nodes, [tank.index for tank in bins.survey.gauges.tanks])
        sigma_m = bins.survey.observed.level_sigma_m
        by_bin = np.array([sigma_m[own].mean(axis=0) / np.sqrt(len(own)) for own in bins.members])
        unread_m = _UNREAD_LEVEL_SHARE * np.array([sigma_m[own].mean(axis=0) for own in bins.members])
        to_tanks = to_inlets[:, : len(network.tanks)]
        matrices[Doubt.TANK_DATUMS] = to_tanks
        matrices[Doubt.TANK_LEVELS] = _within_bins(bins, to_tanks * np.where(is_unread, unread_m, by_bin)[bins.bin_of])
        matrices[Doubt.UNREAD_LEVELS] = (to_tanks * unread_m[bins.bin_of])[:, is_unread]
    if network.pumps:
        pumps = np.array(list(network.pumps))
        lift_m = np.nan_to_num(run.head_m[:, network.end[pumps]] - run.head_m[:, network.start[pumps]])
        matrices[Doubt.PUMP_CURVES] = responses.to_each_loss(lift_m, pumps)
    return matrices


def _usual_flows(bins: Bins) -> Floats:
    """By row: the root of the mean square of its gauge."""
    squares = np.bincount(bins.gauge_of, bins.mean_readings**2) / np.maximum(np.bincount(bins.gauge_of), 1)
    return np.maximum(np.sqrt(squares), _LEAST_USUAL_FLOW)[bins.gauge_of]


def _wander(bins: Bins, scale: Floats) -> coo_array:
    rows, columns = bins.pairs_of_a_gauge
    apart_s = bins.apart_s[bins.bin_of[rows], bins.bin_of[columns]]
    covariance = scale[rows] * scale[columns] * np.exp(-apart_s / _WANDER_MEMORY_S)
    return coo_array((covariance, (rows, columns)), shape=(len(scale), len(scale)))


def _within_bins(bins: Bins, response: Floats) -> coo_array:
    """Of unknowns that each bin has for itself."""
    rows, columns = bins.pairs_in_a_bin
    covariance = np.einsum("ij,ij->i", response[rows], response[columns])
    return coo_array((covariance, (rows, columns)), shape=(len(response), len(response)))
