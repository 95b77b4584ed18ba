"""The most that any pressure management could save: with every junction at its floor, at all times."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.hydraulics import leakage, metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.records import DailyVolume, Pressure
from pressure_tool.units import Display, readable


@dataclass(frozen=True, kw_only=True)
class Ceiling:
    """Of the file's own period."""

    leakage: DailyVolume
    saved_percent: float | None  # None where nothing leaks
    mean_pressure: Pressure


def ceiling_of(model: Model, baseline: Run, limits: Limits) -> Ceiling:
    is_supplied = ~np.isnan(baseline.pressure_m)
    at_floor_m = np.maximum(limits.floor(baseline), 0.0) * is_supplied
    least = metrics.per_day(baseline, leakage.flow_at(model.network, model.leakage, at_floor_m)[:, None])
    before = metrics.per_day(baseline, baseline.leakage)
    return Ceiling(
        leakage=least,
        saved_percent=100 * (1 - least / before) if before else None,
        mean_pressure=float((metrics.pressure_weights(baseline) * at_floor_m).sum()),
    )


def ceiling_in_words(ceiling: Ceiling, display: Display) -> str:
    at_floor = "with every junction at the least pressure that it is allowed"
    if ceiling.saved_percent is None:
        return f"The ceiling, {at_floor}, is a mean pressure of {display.show(ceiling.mean_pressure, 'pressure')}."
    return f"The ceiling, {at_floor}, is a saving of {readable(ceiling.saved_percent)} %."
