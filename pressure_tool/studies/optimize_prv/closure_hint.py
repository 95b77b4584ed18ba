"""Whether a run without closures should be repeated with some."""

from dataclasses import dataclass, replace

from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.zones.layouts import ZoneScope
from pressure_tool.search.zones.placement import glance_at_zones
from pressure_tool.studies.optimize_prv.ceiling import Ceiling
from pressure_tool.studies.optimize_prv.recommendations import Recommendation

_MOST_CLOSURES = 20

# Closures save much more if they add both of these.
_MUCH_MORE_POINTS = 3.0  # in percent of the leakage
_MUCH_MORE_SHARE = 0.1  # of the saving without them


@dataclass(frozen=True, kw_only=True)
class ClosureHint:
    """From one zone, roughly tuned on a few instants, and not checked for harm."""

    closures: int
    saved_percent: float


def closure_hint(
    pool: SolverPool, scope: ZoneScope, recommendation: Recommendation, ceiling: Ceiling, time_budget: TimeBudget
) -> ClosureHint | None:
    """None unless closures would be likely to save much more."""
    problem = recommendation.problem
    if scope.most_closed or scope.keeps_water_fresh or not problem.objective.is_leakage or time_budget.spent():
        return None
    best = recommendation.by_count[-1]
    saved_percent = 100 * (1 - best.outcome.value / problem.scale)
    least_points = max(_MUCH_MORE_POINTS, _MUCH_MORE_SHARE * saved_percent)
    if (ceiling.saved_percent or 0.0) - saved_percent < least_points:
        return None

    time_budget.tell("Looking at what closures would save")
    with_one_fewer = recommendation.by_count[max(len(recommendation.by_count) - 2, 0)]
    with_closures = replace(scope, most_closed=len(best.closed) + _MOST_CLOSURES)
    found = glance_at_zones(pool, problem, with_closures, with_one_fewer, best, time_budget)
    if found is None:
        return None
    layout, gain = found
    if 100 * gain < least_points or not layout.closed:
        return None
    return ClosureHint(closures=len(layout.closed), saved_percent=saved_percent + 100 * gain)
