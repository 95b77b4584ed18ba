"""The findings and tables of calibrate."""

from collections.abc import Iterator

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.measurements.gaps import SensorGaps
from pressure_tool.measurements.readings import Readings
from pressure_tool.studies.calibrate.findings import (
    CalibrateFindings,
    FieldCheckRow,
    FittedLeakage,
    ParameterRow,
    PipeRow,
    SensorFitRow,
    SeriesRow,
    Throttled,
    WrongInlet,
)
from pressure_tool.studies.calibrate.losses import Losses
from pressure_tool.studies.calibrate.outcome import Outcome
from pressure_tool.studies.calibrate.parameters import Parameters
from pressure_tool.studies.calibrate.score import Comparison, mean, root_mean_square
from pressure_tool.studies.calibrate.search.unknowns import Part
from pressure_tool.studies.common.results.table import RowTable, Table
from pressure_tool.units import DAY, HOUR, Display, Measure

MEASURES: dict[str, Measure] = {"pressure": "pressure", "flow": "flow", "head": "head", "level": "head"}


def findings_of(
    outcome: Outcome, parameters: Parameters, readings: Readings, losses: Losses | None
) -> CalibrateFindings:
    calibration = outcome.calibration
    values = calibration.fit.values
    times = outcome.before.survey.times
    before, after = (side.score(outcome.faulty) for side in (outcome.before, outcome.after))
    inlets = [WrongInlet(id=each.id, kind=each.kind, change=values.single(each)) for each in values.inlets]
    return CalibrateFindings(
        improved=outcome.is_improved,
        poor_fit=calibration.is_poor,
        fitted=calibration.fitted,
        train_h=times.fitted_h,
        held_out_h=times.held_out_h if before.held_out else 0.0,
        fit_before=before,
        fit_after=after,
        rmse_before=before.rmse,
        rmse_after=after.rmse,
        throttled=tuple(_throttled(outcome)) if outcome.has_fit else (),
        faulty_sensors=tuple(outcome.faulty.values()),
        inlets=tuple(inlets) if outcome.has_fit else (),
        leakage=_leakage(outcome, parameters),
        uarl=losses.uarl_m3_per_day if losses else None,
        ili=losses.ili if losses else None,
        gaps=readings.gaps,
        solves=calibration.solves,
    )


def tables_of(
    outcome: Outcome, parameters: Parameters, findings: CalibrateFindings, readings: Readings, display: Display
) -> dict[str, Table]:
    return {
        "parameters": RowTable(ParameterRow, parameters.rows()),
        "fit": RowTable(SensorFitRow, _fit_rows(outcome, display)),
        "field_check": RowTable(FieldCheckRow, _field_check_rows(outcome, findings)),
        "pipes": RowTable(PipeRow, _pipe_rows(outcome)),
        "series": RowTable(SeriesRow, _series_rows(outcome, readings, display)),
        "gaps": RowTable(SensorGaps, readings.gaps),
    }


def _throttled(outcome: Outcome) -> Iterator[Throttled]:
    """The greatest loss first."""
    fit = outcome.calibration.fit
    network = fit.run.network
    across_m = np.nan_to_num(np.abs(fit.run.head_m[:, network.start] - fit.run.head_m[:, network.end])).max(axis=0)
    for link, coefficient in sorted(fit.values.throttles.items(), key=lambda each: -across_m[each[0]]):
        is_shut = link in fit.values.shut
        yield Throttled(
            link=network.link_ids[link],
            state="shut" if is_shut else "throttled",
            loss_coefficient=None if is_shut else coefficient,
            head_loss=float(across_m[link]),
            equals=tuple(network.link_ids[each.link] for each in outcome.calibration.equals[link][1:]),
        )


def _leakage(outcome: Outcome, parameters: Parameters) -> FittedLeakage | None:
    values = outcome.calibration.fit.values
    leakage = metrics.per_day(outcome.run, outcome.run.leakage)
    if not outcome.has_fit or Part.LEAKAGE not in values.of or not leakage:
        return None
    background = outcome.calibration.problem.unknowns.background
    exponent_change = values.single(Part.EXPONENT)
    flow = background.own_flow + values.single(Part.LEAKAGE)
    error, _ = parameters.error_of(Part.LEAKAGE)
    delivered = metrics.per_day(outcome.run, np.maximum(outcome.run.delivered, 0.0))
    return FittedLeakage(
        leakage=leakage,
        standard_error=error * DAY,
        share_percent=100 * leakage / (leakage + delivered),
        coefficient=flow * background.coefficient_per_flow(exponent_change),
        exponent=background.exponent(exponent_change),
        exponent_is_fitted=Part.EXPONENT in values.of,
    )


def _field_check_rows(outcome: Outcome, findings: CalibrateFindings) -> Iterator[FieldCheckRow]:
    network = outcome.before.survey.model.network
    for suspect in findings.throttled:
        for rank, name in enumerate((suspect.link, *suspect.equals), 1):
            link = network.link_index[name]
            yield FieldCheckRow(
                suspect=suspect.link,
                rank=rank,
                link=name,
                kind="pipe" if network.is_pipe[link] else "valve",
                from_=network.node_ids[network.start[link]],
                to=network.node_ids[network.end[link]],
            )


def _pipe_rows(outcome: Outcome) -> Iterator[PipeRow]:
    unknowns = outcome.calibration.problem.unknowns
    before, after = unknowns.network, outcome.run.network
    pipes, group_of, names = unknowns.groups
    for pipe, group in zip(pipes.tolist(), group_of.tolist(), strict=True):
        yield PipeRow(
            link=before.link_ids[pipe],
            group=names[group],
            length=before.length_m[pipe],
            roughness_before=before.roughness[pipe] / before.roughness_unit,
            roughness_after=after.roughness[pipe] / after.roughness_unit,
        )


def _fit_rows(outcome: Outcome, display: Display) -> Iterator[SensorFitRow]:
    """A tank's errors are those of its level at each reading, as the model has it from the one before."""
    gauges = outcome.before.survey.gauges
    for gauge in range(len(gauges)):
        sensor = gauges[gauge]
        factor = display.factor(MEASURES[sensor.kind])
        before, after = (_scored_errors(side, gauge) / factor for side in (outcome.before, outcome.after))
        yield SensorFitRow(
            id=sensor.id,
            kind=sensor.kind,
            unit=display.label(MEASURES[sensor.kind]),
            readings=len(after),
            bias_before=mean(before),
            bias_after=mean(after),
            rmse_before=root_mean_square(before),
            rmse_after=root_mean_square(after),
            fault=outcome.faulty[gauge].fault if gauge in outcome.faulty else "",
        )


def _scored_errors(comparison: Comparison, gauge: int) -> Floats:
    survey = comparison.survey
    if not survey.gauges.is_tank[gauge]:
        return comparison.scored_errors(gauge)
    area_m2 = next(tank.area_m2 for tank in survey.model.network.tanks if tank.node == survey.gauges[gauge].index)
    errors_m = (comparison.errors[:, gauge] * np.diff(survey.times.seconds, append=0.0) / area_m2)[comparison.is_scored]
    return errors_m[~np.isnan(errors_m)]


def _series_rows(outcome: Outcome, readings: Readings, display: Display) -> Iterator[SeriesRow]:
    survey = outcome.before.survey
    times = survey.times
    texts = [readings.time_text(seconds) for seconds in times.seconds]
    hours = ((times.seconds - readings.seconds[0]) / HOUR).tolist()
    for gauge, sensor in enumerate(survey.gauges.sensors):
        measure = MEASURES[sensor.kind]
        series = np.column_stack(
            [survey.values[:, gauge], outcome.before.modelled[:, gauge], outcome.after.modelled[:, gauge]]
        )
        shown = (series / display.factor(measure)).tolist()
        for step in np.flatnonzero(~np.isnan(survey.values[:, gauge])).tolist():
            measured, before, after = shown[step]
            yield SeriesRow(
                time=texts[step],
                time_h=hours[step],
                id=sensor.id,
                kind=sensor.kind,
                unit=display.label(measure),
                held_out=not times.is_fitted[step],
                measured=measured,
                before=before,
                after=after,
            )
