"""The booster pump that would make up for what a plan leaves short."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import PressureToolError
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.network.edits import SetOptions
from pressure_tool.network.patch import patched
from pressure_tool.studies.emergency_connect.findings import Booster
from pressure_tool.studies.emergency_connect.search.outage import Outage


def needed_booster(outage: Outage, run: Run, tie_ids: Sequence[str]) -> Booster | None:
    """What would lift the harmed junctions to the minimum while they draw their full demand. `run` is the plan's."""
    is_still_short = outage.deficit_m(run).any(axis=0) & outage.harmed
    if not is_still_short.any():
        return None

    at_full_demand = _at_full_demand(run)
    lacking_m = (outage.limits.min_m - outage.limits.pressure(at_full_demand))[:, outage.harmed]
    if np.isnan(lacking_m).all():
        lacking_m = _static_lift_m(outage, run)

    head_m = float(np.fmax.reduce(lacking_m, axis=None))
    if head_m > 0:
        return Booster(head=head_m, flow=_peak_flow(at_full_demand, tie_ids))
    return None


def _at_full_demand(run: Run) -> Run:
    """The same network with fixed demands; the run itself where that has no solution."""
    try:
        return simulate(Model(patched(run.network, [SetOptions({"DEMAND MODEL": "DDA"})])))
    except PressureToolError:
        return run


def _static_lift_m(outage: Outage, run: Run) -> Floats:
    """By step, for junctions that nothing reaches: the climb from the highest head that is left, without friction."""
    network = run.network
    limits = outage.limits
    needed_heads_m = network.elevation_m[: len(limits)] + limits.min_m
    junction_heads_m = run.pressure_m + network.elevation_m[: network.junction_count]
    return needed_heads_m[outage.harmed].max() - np.fmax.reduce(junction_heads_m, axis=1)


def _peak_flow(run: Run, tie_ids: Sequence[str]) -> float | None:
    """Through all the ties together."""
    if not tie_ids:
        return None
    links = [run.network.link_index[tie_id] for tie_id in tie_ids]
    return np.abs(run.flow[:, links]).sum(axis=1).max()
