"""The junctions that a run has outside the limits. The limits hold as given, even where normal service misses them."""

from collections.abc import Iterator

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.results.violations import NORMAL_DEMAND, Violation, ViolationKind
from pressure_tool.units import HOUR


def outside_the_limits(limits: Limits, run: Run) -> tuple[Violation, ...]:
    """One for each junction and kind, at its worst step. A junction that is cut off is listed when it first is."""
    pressure_m = limits.pressure(run)
    is_cut_off = np.isnan(pressure_m) & limits.holds
    below_m = np.where(limits.below(run), limits.min_m - pressure_m, 0.0)
    above_m = np.where(limits.above(run), pressure_m - limits.max_m, 0.0)
    return (
        *_worst_first(run, ViolationKind.CUT_OFF, is_cut_off.astype(float)),
        *_worst_first(run, ViolationKind.BELOW_MINIMUM, below_m),
        *_worst_first(run, ViolationKind.ABOVE_MAXIMUM, above_m),
    )


def _worst_first(run: Run, kind: ViolationKind, miss: Floats) -> Iterator[Violation]:
    """`miss` is by step and junction, and zero where the limit is met."""
    worst_miss = miss.max(axis=0)
    for junction in sorted(np.flatnonzero(worst_miss), key=lambda junction: -worst_miss[junction]):
        step = miss[:, junction].argmax()
        yield Violation(
            kind=kind,
            node=run.network.node_ids[junction],
            by_m=None if kind == ViolationKind.CUT_OFF else worst_miss[junction],
            time_h=run.time_s[step] / HOUR,
            load=NORMAL_DEMAND,
        )
