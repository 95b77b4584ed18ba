"""The sensors to name: those that the fit found to be off, and those whose errors no other sensor shares."""

import numpy as np

from pressure_tool.arrays import TINY, Floats
from pressure_tool.studies.calibrate.findings import FaultySensor, SensorFault
from pressure_tool.studies.calibrate.method import Calibration
from pressure_tool.studies.calibrate.score import Comparison, mean
from pressure_tool.studies.calibrate.search.doubts import Doubt, WrongSensor
from pressure_tool.units import DAY

_CONFIRMED_SHARE = 0.5  # of a fitted fault, which the scored readings must show
_LEAST_METER_ERROR = 0.03  # as a share
_FEWEST_LOGGERS = 4
_FEWEST_READINGS = 12
_LEAST_SCATTER_M = 0.1
_ODD_FACTOR = 4  # times what the other loggers' scatter leads one to expect
_SHORTEST_DRIFT_S = 1.5 * DAY  # a shorter trend may be that of the day
_DRIFT_SHARE = 0.5  # of a logger's variance, which the trend must explain


def faulty_sensors(calibration: Calibration, comparison: Comparison) -> dict[int, FaultySensor]:
    """By gauge, beside this model."""
    if not calibration.problem.fits_offsets or calibration.is_poor:
        return {}
    gauges = comparison.survey.gauges
    faults: dict[int, SensorFault] = {
        gauge: "offset" if gauges.is_logger[gauge] else "gain"
        for gauge in sorted(calibration.fit.values.offset)
        if _is_confirmed(calibration, comparison, gauge)
    }
    faults |= _unsteady(calibration, comparison)

    found = {}
    for gauge, fault in sorted(faults.items()):
        is_logger = gauges.is_logger[gauge]
        found[gauge] = FaultySensor(
            id=gauges[gauge].id,
            kind=gauges[gauge].kind,
            fault=fault,
            offset=float(np.nanmean(comparison.errors[:, gauge])) if is_logger else None,
            error_percent=None if is_logger else 100 * _meter_error(comparison, gauge),
        )
    return found


def _meter_error(comparison: Comparison, gauge: int) -> float:
    """As a share of the modelled flow."""
    errors, modelled = comparison.errors[:, gauge], comparison.modelled[:, gauge]
    return float(np.nansum(errors * modelled) / max(np.sum(modelled[~np.isnan(errors)] ** 2), TINY))


def _is_confirmed(calibration: Calibration, comparison: Comparison, gauge: int) -> bool:
    (fitted,) = calibration.fit.linear.mean(WrongSensor(gauge))
    if not comparison.survey.gauges.is_logger[gauge]:
        error = _meter_error(comparison, gauge)
        return bool(error / fitted > _CONFIRMED_SHARE and abs(error) >= _LEAST_METER_ERROR)
    bias = mean(comparison.scored_errors(gauge))
    return bias is None or bool(bias / fitted > _CONFIRMED_SHARE)


def _unsteady(calibration: Calibration, comparison: Comparison) -> dict[int, SensorFault]:
    """A logger at the end of a long, thin pipe scatters more with demand, and is allowed to."""
    survey = comparison.survey
    bins = calibration.problem.bins
    errors = comparison.errors.copy()
    for doubtful in (survey.observed.doubtful_steps, *survey.brim_steps):
        errors[list(doubtful)] = np.nan
    counts = np.count_nonzero(~np.isnan(errors), axis=0)
    loggers = np.flatnonzero(survey.gauges.is_logger & (counts >= _FEWEST_READINGS) & bins.is_row.any(axis=0))
    if len(loggers) < _FEWEST_LOGGERS or survey.unlogged_tanks:  # a tank may be what moves
        return {}

    own_errors = _unshared(errors[:, loggers])
    scatter_m = np.nanstd(own_errors, axis=0)
    by_row = calibration.fit.linear.components[Doubt.DEMAND_SCATTER].covariance.diagonal()  # type: ignore[union-attr]
    per_demand_m = np.sqrt([by_row[bins.gauge_of == each].mean() + np.finfo(float).eps for each in loggers])
    expected_m = np.maximum(np.median(scatter_m / per_demand_m) * per_demand_m, np.median(scatter_m))
    expected_m = np.maximum(expected_m, np.nanmedian(survey.sigma[:, loggers], axis=0))

    is_odd = scatter_m > np.maximum(_ODD_FACTOR * expected_m, _LEAST_SCATTER_M)
    return {
        int(loggers[each]): "drift" if _drifts(survey.times.seconds, own_errors[:, each]) else "erratic"
        for each in np.flatnonzero(is_odd)
    }


def _unshared(errors: Floats) -> Floats:
    """By step and logger: what is left of its errors beside those of the logger that moves most like it."""
    centred = errors - np.nanmean(errors, axis=0)
    filled = np.nan_to_num(centred)
    products = filled.T @ filled
    squares = np.maximum(np.diag(products), TINY)
    explained = np.maximum(products, 0.0) ** 2 / squares
    np.fill_diagonal(explained, -1.0)
    likest = explained.argmax(axis=1)
    slopes = np.maximum(products[np.arange(len(likest)), likest], 0.0) / squares[likest]
    return centred - slopes * filled[:, likest]


def _drifts(seconds: Floats, errors: Floats) -> bool:
    is_read = ~np.isnan(errors)
    if np.ptp(seconds[is_read]) < _SHORTEST_DRIFT_S:
        return False
    return bool(np.corrcoef(seconds[is_read], errors[is_read])[0, 1] ** 2 > _DRIFT_SHARE)
