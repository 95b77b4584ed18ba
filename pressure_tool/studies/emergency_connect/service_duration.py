"""How long service holds during an outage. With tanks, that may be longer than the run."""

from typing import NamedTuple

from pressure_tool.errors import PressureToolError
from pressure_tool.hydraulics.metrics import overdrawn_m3
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import simulate
from pressure_tool.network.edits import SetOptions
from pressure_tool.network.patch import patched
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.units import DAY, HOUR, clock

_HORIZONS_S = (DAY, 2 * DAY, 4 * DAY, 7 * DAY)
_MOST_VALUES = 3_000_000  # nodes × steps of a prolonged run
_CLEARLY_WORSE_M = 1.0  # service has failed once a junction lacks this much more than it ever does normally


class ServiceDuration(NamedTuple):
    fails_after_h: float | None  # None if it holds to the horizon
    horizon_h: float  # how far ahead it was simulated


def service_duration(outage: Outage, run: Run, time_budget: TimeBudget) -> ServiceDuration:
    if run.network.tanks:
        run = _prolonged_until_failure(outage, run, time_budget)
    return ServiceDuration(fails_after_h=_first_failure_h(outage, run), horizon_h=run.time_s[-1] / HOUR)


def _prolonged_until_failure(outage: Outage, run: Run, time_budget: TimeBudget) -> Run:
    """Ever longer runs of the same network, while service holds and they can be afforded and solved."""
    network = run.network
    for horizon_s in _HORIZONS_S:
        if horizon_s <= run.time_s[-1]:
            continue

        values = network.node_count * horizon_s // network.settings.hydraulic_step_s
        if values >= _MOST_VALUES or _first_failure_h(outage, run) is not None or time_budget.spent():
            break

        try:
            prolonged = patched(network, [SetOptions({"DURATION": clock(horizon_s)})])
            run = simulate(Model(prolonged))
        except PressureToolError:
            break
    return run


def _first_failure_h(outage: Outage, run: Run) -> float | None:
    tolerated_m = outage.deficit_m(outage.normal).max(axis=0) + _CLEARLY_WORSE_M
    has_failed = (outage.deficit_m(run) > tolerated_m).any(axis=1)

    # EPANET may let an empty tank supply for one more step. The failure then dates from the start of that step.
    is_overdrawn = overdrawn_m3(run)[:-1].any(axis=1)
    has_failed[:-1] |= is_overdrawn & has_failed[1:]

    if not has_failed.any():
        return None
    return float(run.time_s[has_failed.argmax()]) / HOUR
