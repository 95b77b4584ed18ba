"""From all the explanations that fit: each leak's size interval and search area, and where one more sensor helps."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from pressure_tool.arrays import Floats, Ints
from pressure_tool.network import graph
from pressure_tool.network.model import Network
from pressure_tool.studies.locate_leaks.findings import NextLogger, NextMeter
from pressure_tool.studies.locate_leaks.search.alternatives import Finding
from pressure_tool.studies.locate_leaks.search.fit import LeakFit

_MOST_COMPARED = 40
_STANDARD_ERRORS = 2.0
_UNCALIBRATED = 0.25  # an onset cancels the model's error in the readings, but not in how strongly a leak moves them


@dataclass(frozen=True, eq=False)
class Leak:
    node: int
    flow: float
    low: float
    high: float
    likelihood: Floats  # by node: that this leak is there
    pipes: Ints  # its search area, likeliest first
    pipe_likelihood: Floats


def probabilities(finding: Finding) -> Floats:
    misfit = np.array([each.misfit for each in finding.explanations])
    weights = np.exp((misfit.min() - misfit) / (2 * finding.inflation))
    return weights / weights.sum()


def leaks_of(network: Network, finding: Finding, has_onset: bool) -> list[Leak]:
    """Largest first. Each alternative's leaks are matched to the best's by their distance along the pipes."""
    best = finding.explanations[0]
    if not best.nodes:
        return []
    distance = np.minimum(graph.distances_m(network, np.array(best.nodes)), 1e9)
    likelihood = np.zeros(distance.shape)
    low, high = best.flows.copy(), best.flows.copy()
    for each, probability in zip(finding.explanations, probabilities(finding), strict=True):
        order = linear_sum_assignment(distance[:, each.nodes])[1]
        likelihood[np.arange(len(order)), np.array(each.nodes)[order]] += probability
        margin = _STANDARD_ERRORS * each.errors[order] * np.sqrt(finding.inflation)
        margin = np.hypot(margin, has_onset * _UNCALIBRATED * each.flows[order])
        low, high = np.minimum(low, each.flows[order] - margin), np.maximum(high, each.flows[order] + margin)
    length = np.where(network.is_pipe & ~network.is_stub, network.length_m, 0.0)
    served = np.pad(network.served_length_m, (0, network.node_count - network.junction_count))
    leaks = []
    for place in np.argsort(-best.flows, kind="stable"):
        per_metre = likelihood[place] / np.maximum(served, 1e-9)
        density = (
            (per_metre[network.host_of[network.start]] + per_metre[network.host_of[network.end]]) / 2 * (length > 0)
        )
        pipes = np.argsort(-density, kind="stable")[: np.count_nonzero(density)]
        sizes = best.flows[place], max(low[place], 0.0), high[place]
        leaks.append(Leak(best.nodes[place], *sizes, likelihood[place], pipes, (density * length)[pipes]))
    return leaks


def next_sensor(
    fit: LeakFit, finding: Finding, pressure_sigma_m: float, flow_sigma: float
) -> NextLogger | NextMeter | None:
    """The place whose reading most likely tells two of the alternatives apart. A logger is preferred to a meter."""
    explanations = finding.explanations[:_MOST_COMPARED]
    if len(explanations) < 2:
        return None
    run, evidence = finding.best.run, fit.evidence
    network = run.network
    step = int(np.argmax(run.required.sum(axis=1) * evidence.leaking))
    linear = fit.linearised(run.take(np.array([step])))
    changes = []
    for each in explanations:
        outflow = np.zeros((1, network.junction_count))
        outflow[0, each.nodes] = each.flows
        changes.append(linear.respond(outflow=outflow))
    weights = probabilities(finding)[: len(explanations)] + 0.1 / len(explanations)
    options = []
    for kind, readings, sigma, allowed, names in (
        (
            "pressure",
            [c.head_m[0, : network.junction_count] for c in changes],
            pressure_sigma_m,
            network.is_users_junction,
            network.node_ids,
        ),
        ("flow", [c.flow[0] for c in changes], flow_sigma, ~network.is_stub, network.link_ids),
    ):
        values = np.array(readings)
        score = (
            sum(
                w * (weights @ -np.expm1(-(((values - row) / sigma) ** 2) / 8))
                for w, row in zip(weights, values, strict=True)
            )
            * allowed
        )
        score[[sensor.index for sensor in evidence.sensors if sensor.is_flow == (kind == "flow")]] = 0.0
        place = int(np.argmax(score))
        spread = float(np.ptp(values[:, place]))
        advice: NextLogger | NextMeter = (NextMeter if kind == "flow" else NextLogger)(id=names[place], spread=spread)
        options.append((score[place] * (2 if kind == "pressure" else 1), advice))
    return max(options, key=lambda option: option[0])[1]
