"""A diagnosis in the user's own IDs: the findings and the tables of locate-leaks."""

import numpy as np

from pressure_tool.hydraulics.sensors import Sensor, would_read
from pressure_tool.measurements.gaps import SensorGaps
from pressure_tool.network.model import Network
from pressure_tool.search.leaks.alternatives import Explanation
from pressure_tool.search.leaks.estimates import LeakEstimate
from pressure_tool.search.leaks.fit import LeakFit, Trial
from pressure_tool.studies.common.results.table import RowTable, Table
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.search_area import SearchAreaRow, search_area_rows
from pressure_tool.studies.locate_leaks.conditions import Conditions
from pressure_tool.studies.locate_leaks.findings import (
    Alternative,
    Leak,
    LocatedLeak,
    LocateLeaksFindings,
    NextLogger,
    NextMeter,
)
from pressure_tool.studies.locate_leaks.rows import CandidateRow, LeakRow, ResidualRow
from pressure_tool.studies.locate_leaks.search.diagnosis import Diagnosis
from pressure_tool.studies.locate_leaks.search.next_sensor import SensorAdvice
from pressure_tool.units import HOUR, Display, Measure

_LONG_STUCK_SHARE = 0.2


def findings_of(
    network: Network, diagnosis: Diagnosis, gaps: tuple[SensorGaps, ...], solves: int
) -> LocateLeaksFindings:
    shortlist = diagnosis.shortlist
    alternatives = [
        _alternative(network, explanation, probability)
        for explanation, probability in zip(shortlist.explanations, shortlist.probabilities, strict=True)
    ]
    return LocateLeaksFindings(
        leaks=tuple(_located(network, leak) for leak in diagnosis.leaks),
        ambiguous=len(alternatives) > 1,
        alternatives=tuple(alternatives),
        fits=diagnosis.fits,
        misfit=diagnosis.estimate.misfit,
        degrees_of_freedom=diagnosis.degrees_of_freedom,
        worst_sensor=diagnosis.suspect_id or _long_stuck(gaps),
        sensor_left_out=diagnosis.sensor_left_out is not None,
        alternatives_fit=diagnosis.trusted_fit,
        most_misfit=diagnosis.most_misfit,
        next_sensor=_next_sensor(diagnosis.next_sensor),
        solves=solves,
        gaps=gaps,
    )


def _long_stuck(gaps: tuple[SensorGaps, ...]) -> str | None:
    """The one sensor that was stuck for a good part of its readings, if there is just one."""
    stuck = [each.id for each in gaps if each.stuck > _LONG_STUCK_SHARE * (each.good + each.bad)]
    return stuck[0] if len(stuck) == 1 else None


def _located(network: Network, leak: LeakEstimate) -> LocatedLeak:
    pipes = leak.search_area.pipes
    return LocatedLeak(
        node=network.node_ids[leak.node],
        flow=leak.flow,
        flow_low=leak.flow_low,
        flow_high=leak.flow_high,
        likelihood=leak.likelihood,
        search_pipes=len(pipes),
        search_length=network.length_m[pipes].sum(),
        search_area=tuple(network.link_ids[pipe] for pipe in pipes),
    )


def _alternative(network: Network, explanation: Explanation, probability: float) -> Alternative:
    leaks = [
        Leak(node=network.node_ids[explanation.nodes[leak]], flow=explanation.flows[leak])
        for leak in explanation.largest_first
    ]
    return Alternative(
        leaks=tuple(leaks),
        misfit=explanation.misfit,
        probability=probability,
        confirmed=explanation.confirmed,
    )


def _next_sensor(advice: SensorAdvice | None) -> NextLogger | NextMeter | None:
    if advice is None:
        return None
    if advice.sensor.is_flow:
        return NextMeter(id=advice.sensor.id, spread=advice.spread)
    return NextLogger(id=advice.sensor.id, spread=advice.spread)


def tables_of(
    scenario: Scenario, conditions: Conditions, fit: LeakFit, diagnosis: Diagnosis, findings: LocateLeaksFindings
) -> dict[str, Table]:
    """By the name of the CSV file."""
    residuals = _residual_rows(conditions, fit, diagnosis.estimate, scenario.display)
    return {
        "leaks": RowTable(LeakRow, findings.leaks),
        "candidates": RowTable(CandidateRow, _candidate_rows(findings)),
        "search_area": RowTable(SearchAreaRow, _search_area_rows(scenario.network, diagnosis)),
        "residuals": RowTable(ResidualRow, residuals),
        "gaps": RowTable(SensorGaps, findings.gaps),
    }


def _candidate_rows(findings: LocateLeaksFindings) -> list[CandidateRow]:
    return [
        CandidateRow(
            rank=rank,
            node=leak.node,
            flow=leak.flow,
            misfit=alternative.misfit,
            probability=alternative.probability,
            confirmed=alternative.confirmed,
        )
        for rank, alternative in enumerate(findings.alternatives, start=1)
        for leak in alternative.leaks
    ]


def _search_area_rows(network: Network, diagnosis: Diagnosis) -> list[SearchAreaRow]:
    return [row for leak in diagnosis.leaks for row in search_area_rows(network, leak)]


def _residual_rows(conditions: Conditions, fit: LeakFit, estimate: Trial, display: Display) -> list[ResidualRow]:
    """A row for each reading that was fitted, in the reader's units."""
    evidence = conditions.evidence
    fitted = would_read(evidence.sensors, estimate.run)
    without_leaks = would_read(evidence.sensors, fit.no_leak.run)
    if evidence.has_onset:
        gaps_before_onset = (evidence.values - fitted)[~evidence.leaking]
        offsets = np.nanmean(gaps_before_onset, axis=0)
        fitted = fitted + offsets
        without_leaks = without_leaks + offsets
    residuals = evidence.values - fitted

    rows = []
    for step, column in np.argwhere(evidence.present):
        sensor = evidence.sensors[column]
        measure = _measure_of(sensor)
        factor = display.factor(measure)
        sigma = fit.noise.sigma[step, column]
        row = ResidualRow(
            time=conditions.times[step],
            time_h=evidence.instants[step].time_s / HOUR,
            id=sensor.id,
            kind=sensor.kind,
            unit=display.suffix(measure),
            measured=evidence.values[step, column] / factor,
            fitted=fitted[step, column] / factor,
            without_leaks=without_leaks[step, column] / factor,
            residual=residuals[step, column] / factor,
            sigma=sigma / factor,
            residual_sigmas=residuals[step, column] / sigma,
        )
        rows.append(row)
    return rows


def _measure_of(sensor: Sensor) -> Measure:
    if sensor.is_flow:
        return "flow"
    return "pressure" if sensor.kind == "pressure" else "head"
