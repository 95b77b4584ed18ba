"""pressures.csv: for each junction, its limits, its range of pressure, and the hours that it is outside them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.results.step_tables import Pressures
from pressure_tool.studies.common.results.table import LongTable, Table
from pressure_tool.units import HOUR


@dataclass(frozen=True, eq=False, kw_only=True)
class JunctionService:
    node: Sequence[str]
    min_limit: Pressures
    max_limit: Pressures
    min_pressure: Pressures
    max_pressure: Pressures
    below_h: Floats
    above_h: Floats
    cut_off_h: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class JunctionServiceCompared:
    node: Sequence[str]
    min_limit: Pressures
    max_limit: Pressures
    baseline_min_pressure: Pressures
    baseline_max_pressure: Pressures
    baseline_below_h: Floats
    baseline_above_h: Floats
    baseline_cut_off_h: Floats
    design_min_pressure: Pressures
    design_max_pressure: Pressures
    design_below_h: Floats
    design_above_h: Floats
    design_cut_off_h: Floats


def pressure_table(before: Run, after: Run | None, limits: Limits) -> Table:
    if after is None:
        return LongTable(JunctionService, partial(_as_it_is, before, limits))
    return LongTable(JunctionServiceCompared, partial(_compared, before, after, limits))


def _as_it_is(run: Run, limits: Limits) -> Iterator[JunctionService]:
    yield _service(run, limits)


def _compared(before: Run, after: Run, limits: Limits) -> Iterator[JunctionServiceCompared]:
    baseline = _service(before, limits)
    design = _service(after, limits)
    yield JunctionServiceCompared(
        node=baseline.node,
        min_limit=baseline.min_limit,
        max_limit=baseline.max_limit,
        baseline_min_pressure=baseline.min_pressure,
        baseline_max_pressure=baseline.max_pressure,
        baseline_below_h=baseline.below_h,
        baseline_above_h=baseline.above_h,
        baseline_cut_off_h=baseline.cut_off_h,
        design_min_pressure=design.min_pressure,
        design_max_pressure=design.max_pressure,
        design_below_h=design.below_h,
        design_above_h=design.above_h,
        design_cut_off_h=design.cut_off_h,
    )


def _service(run: Run, limits: Limits) -> JunctionService:
    pressure = limits.pressure(run)
    hours = run.duration_s / HOUR
    return JunctionService(
        node=run.network.node_ids[: len(limits)],
        min_limit=limits.min_m,
        max_limit=np.where(np.isfinite(limits.max_m), limits.max_m, np.nan),
        min_pressure=np.fmin.reduce(pressure, axis=0),
        max_pressure=np.fmax.reduce(pressure, axis=0),
        below_h=hours @ limits.below(run),
        above_h=hours @ limits.above(run),
        cut_off_h=hours @ np.isnan(pressure),
    )
