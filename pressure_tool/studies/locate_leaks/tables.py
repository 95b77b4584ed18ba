from collections.abc import Sequence
from typing import Any

import numpy as np

from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.network.model import Network
from pressure_tool.studies.common.results.table import RowTable, positional
from pressure_tool.studies.locate_leaks.conditions import Conditions
from pressure_tool.studies.locate_leaks.estimates import Leak, probabilities
from pressure_tool.studies.locate_leaks.rows import CandidateRow, LeakRow, ResidualRow, SearchAreaRow
from pressure_tool.studies.locate_leaks.search.alternatives import Finding
from pressure_tool.studies.locate_leaks.search.fit import LeakFit
from pressure_tool.units import HOUR, Display, Measure


def leaks(network: Network, found: Sequence[Leak]) -> RowTable[Any]:
    rows = [
        (
            network.node_ids[leak.node],
            leak.flow,
            leak.low,
            leak.high,
            leak.likelihood[leak.node],
            len(leak.pipes),
            network.length_m[leak.pipes].sum(),
        )
        for leak in found
    ]
    return positional(LeakRow, rows)


def candidates(network: Network, finding: Finding) -> RowTable[Any]:
    rows = [
        (rank, network.node_ids[each.nodes[place]], each.flows[place], each.misfit, probability, each.confirmed)
        for rank, (each, probability) in enumerate(zip(finding.explanations, probabilities(finding), strict=True), 1)
        for place in np.argsort(-each.flows, kind="stable")
    ]
    return positional(CandidateRow, rows)


def search_area(network: Network, found: Sequence[Leak]) -> RowTable[Any]:
    rows = [
        (network.node_ids[leak.node], rank, network.link_ids[pipe], likelihood, network.length_m[pipe], so_far)
        for leak in found
        for rank, (pipe, likelihood, so_far) in enumerate(
            zip(leak.pipes, leak.pipe_likelihood, network.length_m[leak.pipes].cumsum(), strict=True), 1
        )
    ]
    return positional(SearchAreaRow, rows)


def residuals(conditions: Conditions, fit: LeakFit, finding: Finding, display: Display) -> RowTable[Any]:
    """Pressures and flows share the columns, so each row names its unit."""
    evidence = conditions.evidence
    without, fitted = (would_read(evidence.sensors, point.run) for point in (fit.no_leak, finding.best))
    if evidence.has_onset:
        offset = np.nanmean((evidence.values - fitted)[~evidence.leaking], axis=0)
        without, fitted = without + offset, fitted + offset
    rows = []
    for step, place in zip(*np.nonzero(evidence.present), strict=True):
        sensor, at = evidence.sensors[place], (step, place)
        measure: Measure = "flow" if sensor.is_flow else "pressure" if sensor.kind == "pressure" else "head"
        gap = evidence.values[at] - fitted[at]
        values = np.array([evidence.values[at], fitted[at], without[at], gap, fit.noise.sigma[at]]) / display.factor(
            measure
        )
        when = conditions.times[step], evidence.instants[step].time_s / HOUR
        rows.append((*when, sensor.id, sensor.kind, display.suffix(measure), *values, gap / fit.noise.sigma[at]))
    return positional(ResidualRow, rows)
