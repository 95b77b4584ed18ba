"""What PRVs do without turbines: the start of the search, and the design that turbines have to beat."""

from collections.abc import Sequence
from dataclasses import replace

from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves import schedules
from pressure_tool.search.valves.acceptance import accept
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.placement import place_valves
from pressure_tool.studies.common.valves.design import unchanged
from pressure_tool.studies.site_pat.siting import AppraisedScheme, Siting
from pressure_tool.units import HOUR

# Of the time that is left.
_PLACING_TIME_SHARE = 0.25
_SCHEDULING_TIME_SHARE = 0.1

# With more of both than this, the valves are placed by a quick search.
_FEW_VALVES = 3
_FEW_LINKS = 150


def fixed_valve_designs(pool: SolverPool, siting: Siting) -> list[Design]:
    """The network as it is, then the best fixed settings for each number of new valves."""
    designs = [unchanged(siting.scenario, siting.problem)]
    time_budget = siting.scenario.time_budget.part(_PLACING_TIME_SHARE)
    most_new = siting.equipment.scope.most_new
    if siting.problem.model.leaks:
        return designs + _placed(pool, siting, most_new, time_budget)

    # Without leakage valves earn nothing, and the best design is the least that meets the limits.
    counts = [1, most_new] if most_new > 1 else [most_new]
    for count in counts:
        if any(siting.equipment.without_turbines(siting.problem, design).meets_limits for design in designs):
            break
        designs += _placed(pool, siting, count, time_budget)
    return designs


def best_without_turbines(pool: SolverPool, siting: Siting, designs: Sequence[Design]) -> AppraisedScheme:
    """Of those that come closest to the limits, the one that is worth most. It then gets hourly settings."""
    appraised = [_appraised(siting, design) for design in designs]
    best = min(appraised, key=lambda each: (each.scheme.breach_m, -each.appraisal.npv))
    if not best.scheme.sites or not siting.scenario.network.settings.duration_s:
        return best

    time_budget = siting.scenario.time_budget.part(_SCHEDULING_TIME_SHARE)
    fixed = best.scheme.design
    tuned = schedules.by_interval(pool.solver, siting.sample, fixed, HOUR, time_budget)
    if tuned.outcome is fixed.outcome:  # EPANET could not solve the hourly settings
        return best
    hourly = accept(pool.solver, siting.problem, siting.sample, tuned, time_budget)
    if hourly is None or (siting.problem.weeks and hourly.rank > fixed.rank):
        return best
    return _appraised(siting, hourly)


def _placed(pool: SolverPool, siting: Siting, most_new: int, time_budget: TimeBudget) -> list[Design]:
    """The best design for each number of new valves up to `most_new`, unless it has no valve at all."""
    network = siting.scenario.network
    scope = siting.equipment.scope
    on_pipes = replace(scope, allowed=scope.allowed & network.is_pipe, most_new=most_new)
    quick = most_new > _FEW_VALVES and network.link_count > _FEW_LINKS

    found = place_valves(pool, siting.problem, on_pipes, time_budget, quick=quick)
    return [design for design in found if design and design.policy.sites]


def _appraised(siting: Siting, design: Design) -> AppraisedScheme:
    return siting.appraised(siting.equipment.without_turbines(siting.problem, design))
