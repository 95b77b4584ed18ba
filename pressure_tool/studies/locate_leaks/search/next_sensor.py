"""Where one more sensor would best tell the explanations apart."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.sensitivity import Change
from pressure_tool.hydraulics.sensors import Sensor
from pressure_tool.measurements.readings import PressureAndFlow
from pressure_tool.search.leaks.alternatives import Shortlist
from pressure_tool.search.leaks.fit import LeakFit

_MOST_COMPARED = 40  # explanations
_EVEN_WEIGHT = 0.1  # shared among them on top of their probabilities, so that the unlikely ones count too
_LOGGER_PREFERENCE = 2  # a meter must score more than this many times as well as a logger
# Two readings with the noise σ whose means lie d apart overlap by exp(−d² / 8σ²): their Bhattacharyya coefficient.
_OVERLAP_DIVISOR = 8


@dataclass(frozen=True)
class SensorAdvice:
    sensor: Sensor  # a pressure logger or a flow meter
    spread: float  # between the explanations' highest and lowest reading there, in m or m³/s


class _Site(NamedTuple):
    element: int  # a junction or a link
    score: float
    spread: float


def next_sensor(fit: LeakFit, shortlist: Shortlist, default_sigma: PressureAndFlow[float]) -> SensorAdvice | None:
    """The sensor whose reading most likely tells two of the explanations apart. None if there is only one."""
    if len(shortlist.explanations) == 1:
        return None
    network = shortlist.estimate.run.network
    changes = _changes_at_peak_demand(fit, shortlist)
    weights = shortlist.probabilities[: len(changes)] + _EVEN_WEIGHT / len(changes)

    free_junctions = network.is_users_junction.copy()
    free_links = ~network.is_stub
    for sensor in fit.evidence.sensors:
        free = free_links if sensor.is_flow else free_junctions
        free[sensor.index] = False

    heads_m = np.array([change.head_m[0, : network.junction_count] for change in changes])
    logger_sigma_m = _typical_sigma(fit, ~fit.evidence.is_flow, default_sigma.pressure)
    logger = _best_site(heads_m, weights, logger_sigma_m, free_junctions)

    flows = np.array([change.flow[0] for change in changes])
    meter_sigma = _typical_sigma(fit, fit.evidence.is_flow, default_sigma.flow)
    meter = _best_site(flows, weights, meter_sigma, free_links)

    if meter.score > _LOGGER_PREFERENCE * logger.score:
        return SensorAdvice(Sensor(network.link_ids[meter.element], "flow", meter.element), meter.spread)
    return SensorAdvice(Sensor(network.node_ids[logger.element], "pressure", logger.element), logger.spread)


def _changes_at_peak_demand(fit: LeakFit, shortlist: Shortlist) -> list[Change]:
    """What each leading explanation does to heads and flows on the linear model, at the busiest leaking step."""
    run = shortlist.estimate.run
    peak = int(np.argmax(run.required.sum(axis=1) * fit.evidence.leaking))
    linear = fit.linearised(run.take(np.array([peak])))

    changes = []
    for explanation in shortlist.explanations[:_MOST_COMPARED]:
        outflow = np.zeros((1, run.network.junction_count))
        outflow[0, explanation.nodes] = explanation.flows
        changes.append(linear.respond(outflow=outflow))
    return changes


def _typical_sigma(fit: LeakFit, of_its_kind: Flags, default: float) -> float:
    """A new sensor is taken to be like those of its kind that are in use."""
    if not of_its_kind.any():
        return default
    return float(np.nanmedian(fit.noise.sigma[:, of_its_kind]))


def _best_site(readings: Floats, weights: Floats, sigma: float, is_free: Flags) -> _Site:
    """`readings` are by explanation and site. A site scores how little they overlap there, over all weighted pairs."""
    scores = np.zeros(readings.shape[1])
    for weight, reading in zip(weights, readings, strict=True):
        sigmas_apart = (readings - reading) / sigma
        separation = -np.expm1(-(sigmas_apart**2) / _OVERLAP_DIVISOR)  # 1 less the overlap
        scores += weight * (weights @ separation)
    scores[~is_free] = 0.0

    best = int(np.argmax(scores))
    return _Site(element=best, score=scores[best], spread=float(np.ptp(readings[:, best])))
