"""What an outage and its plan leave: how long tanks last, who stays short, and the booster that would help."""

from dataclasses import replace

import numpy as np

from pressure_tool.errors import PressureToolError
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.metrics import overdrawn_m3
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.network.edits import SetOptions
from pressure_tool.network.patch import patched
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.common.results.violations import NORMAL_DEMAND, Violation, ViolationKind
from pressure_tool.studies.emergency_connect.findings import Booster
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.units import DAY, HOUR, clock

_LOOK_AHEAD_S = (DAY, 2 * DAY, 4 * DAY, 7 * DAY)
_MOST_VALUES = 3_000_000  # nodes × steps of a prolonged run


def hours_held(outage: Outage, run: Run, time_budget: TimeBudget) -> tuple[float | None, float]:
    """When service first falls clearly below normal, looking beyond the run's end if there are tanks; and how far it looked."""
    usual = outage.deficit_m(outage.normal).max(axis=0) + 1.0

    def first_failure(run: Run) -> float | None:
        failed = (outage.deficit_m(run) > usual).any(axis=1)
        failed[:-1] |= failed[1:] & overdrawn_m3(run)[:-1].any(axis=1)
        return float(run.time_s[failed.argmax()]) / HOUR if failed.any() else None

    network = run.network
    for horizon in _LOOK_AHEAD_S if network.tanks else ():
        affordable = network.node_count * horizon // network.settings.hydraulic_step_s < _MOST_VALUES
        if affordable and horizon > run.time_s[-1] and first_failure(run) is None and not time_budget.spent():
            try:
                run = simulate(Model(patched(network, [SetOptions({"DURATION": clock(horizon)})])))
            except PressureToolError:
                break
    return first_failure(run), run.time_s[-1] / HOUR


def violations(outage: Outage, run: Run) -> list[Violation]:
    limits, found = outage.limits, []
    pressure = limits.pressure(run)
    dry = np.isnan(pressure) & limits.holds
    gaps = {
        "cut off": dry * 1.0,
        "below the minimum": np.where(limits.below(run), limits.min_m - pressure, 0.0),
        "above the maximum": np.where(limits.above(run), pressure - limits.max_m, 0.0),
    }
    for kind, gap in gaps.items():
        for node in np.argsort(-gap.max(axis=0), kind="stable")[: np.count_nonzero(gap.any(axis=0))]:
            step = gap[:, node].argmax()
            by_m = None if kind == "cut off" else gap[step, node]
            found.append(
                Violation(
                    kind=ViolationKind(kind),
                    node=run.network.node_ids[node],
                    by_m=by_m,
                    time_h=run.time_s[step] / HOUR,
                    load=NORMAL_DEMAND,
                )
            )
    return found


def booster(outage: Outage, run: Run, ties: list[str]) -> Booster | None:
    """The head that would lift the harmed junctions to the minimum while they draw their full demand."""
    if not (outage.deficit_m(run).any(axis=0) & outage.harmed).any():
        return None
    network = run.network
    try:
        full = simulate(Model(patched(network, [SetOptions({"DEMAND MODEL": "DDA"})])))
    except PressureToolError:
        full = run
    limits = replace(outage.limits, holds=outage.harmed)
    lacking = (limits.min_m - limits.pressure(full))[:, limits.holds]
    if np.isnan(lacking).all():
        # Nothing reaches them. The least that a booster needs is then the climb from the highest head that is left.
        needed = (network.elevation_m[: len(limits)] + limits.min_m)[limits.holds].max()
        lacking = needed - np.fmax.reduce(run.pressure_m + network.elevation_m[: network.junction_count], axis=1)
    head = float(np.fmax.reduce(lacking, axis=None))
    flow = np.abs(full.flow[:, [network.link_index[name] for name in ties]]).sum(axis=1).max() if ties else None
    return Booster(head=head, flow=flow) if head > 0 else None
