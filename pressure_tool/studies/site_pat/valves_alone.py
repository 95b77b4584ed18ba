"""What PRVs do without turbines: the start of the search, and the design that turbines have to beat."""

from collections.abc import Sequence
from dataclasses import replace

from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves import schedules
from pressure_tool.search.valves.acceptance import accept
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.placement import place_valves
from pressure_tool.search.valves.plans import Plan, plan_of
from pressure_tool.search.valves.tuning import tune
from pressure_tool.studies.common.valves.design import unchanged
from pressure_tool.studies.site_pat.siting import AppraisedScheme, Siting, npv_of
from pressure_tool.units import HOUR

# Of the time that is left.
_PLACING_TIME_SHARE = 0.2
_RETUNING_TIME_SHARE = 0.15
_SCHEDULING_TIME_SHARE = 0.1

# With more of both than this, the valves are placed by a quick search.
_FEW_VALVES = 3
_FEW_LINKS = 150


def fixed_valve_designs(pool: SolverPool, siting: Siting) -> list[Design]:
    """The network as it is, then the best fixed settings for each number of new valves."""
    designs = [unchanged(siting.scenario, siting.problem)]
    time_budget = siting.scenario.time_budget.part(_PLACING_TIME_SHARE)
    most_new = siting.equipment.scope.most_new
    if siting.valves_earn:
        return designs + _placed(pool, siting, most_new, time_budget)

    # Where valves earn nothing, the best design is the least that meets the limits.
    counts = [1, most_new] if most_new > 1 else [most_new]
    for count in counts:
        if any(siting.equipment.without_turbines(siting.problem, design).meets_limits for design in designs):
            break
        designs += _placed(pool, siting, count, time_budget)
    return designs


def best_within_the_count(pool: SolverPool, siting: Siting, designs: Sequence[Design]) -> AppraisedScheme:
    """Of those that come closest to the limits, the one that is worth most. It then gets hourly settings."""
    appraised = [_appraised(siting, design) for design in designs]
    best = min(appraised, key=lambda each: (each.scheme.breach_m, -each.appraisal.npv))
    return _with_hourly_settings(pool, siting, best, siting.scenario.time_budget.part(_SCHEDULING_TIME_SHARE))


def rivals_of(
    pool: SolverPool, siting: Siting, front: Sequence[AppraisedScheme], picked: AppraisedScheme, found: Sequence[Design]
) -> list[AppraisedScheme]:
    """Plain PRVs with all that the turbines had: their places, as many stations, and hourly settings.

    `found` are the designs of valves alone so far.
    """
    designs = dict.fromkeys(each.scheme.design for each in front)
    at_their_places = [_appraised(siting, design) for design in designs]
    if not siting.valves_earn:
        return at_their_places

    time_budget = siting.scenario.time_budget
    time_budget.tell("Trying valves alone in the turbines' places")
    promising = dict.fromkeys([picked.scheme.design, max(at_their_places, key=npv_of).scheme.design])
    retuned = [_set_to_save(pool, siting, design, time_budget.part(_RETUNING_TIME_SHARE)) for design in promising]

    hints = [*map(plan_of, found), *map(_highest_settings, promising)]
    for_placing = time_budget.part(1 - _SCHEDULING_TIME_SHARE)
    placed = _placed(pool, siting, siting.equipment.most_devices, for_placing, hints)
    as_many = max((_appraised(siting, design) for design in placed), key=npv_of, default=None)
    scheduled = [_with_hourly_settings(pool, siting, as_many, time_budget)] if as_many else []
    return [*at_their_places, *filter(None, retuned), *scheduled]


def _highest_settings(design: Design) -> Plan:
    sites = design.policy.sites
    return dict(zip(sites, design.heads.reshape(len(sites), -1).max(axis=1).tolist(), strict=True))


def _set_to_save(pool: SolverPool, siting: Siting, design: Design, time_budget: TimeBudget) -> AppraisedScheme | None:
    """The same stations, with settings for the least pressure and not for the most energy."""
    tuned = tune(pool.solver, siting.sample, design.policy, design.heads, time_budget)
    accepted = accept(pool.solver, siting.problem, siting.sample, tuned, time_budget) if tuned else None
    return _appraised(siting, accepted) if accepted else None


def _with_hourly_settings(
    pool: SolverPool, siting: Siting, appraised: AppraisedScheme, time_budget: TimeBudget
) -> AppraisedScheme:
    if not appraised.scheme.sites or not siting.scenario.network.settings.duration_s:
        return appraised

    fixed = appraised.scheme.design
    tuned = schedules.by_interval(pool.solver, siting.sample, fixed, HOUR, time_budget)
    if tuned.outcome is fixed.outcome:  # EPANET could not solve the hourly settings
        return appraised
    hourly = accept(pool.solver, siting.problem, siting.sample, tuned, time_budget)
    if hourly is None or (siting.problem.weeks and hourly.rank > fixed.rank):
        return appraised
    return _appraised(siting, hourly)


def _placed(
    pool: SolverPool, siting: Siting, most_new: int, time_budget: TimeBudget, hints: Sequence[Plan] = ()
) -> list[Design]:
    """The best design for each number of new valves up to `most_new`, unless it has no valve at all."""
    network = siting.scenario.network
    scope = siting.equipment.scope
    on_pipes = replace(scope, allowed=scope.allowed & network.is_pipe, most_new=most_new)
    quick = most_new > _FEW_VALVES and network.link_count > _FEW_LINKS

    found = place_valves(pool, siting.problem, on_pipes, time_budget, [hint for hint in hints if hint], quick)
    return [design for design in found if design and design.policy.sites]


def _appraised(siting: Siting, design: Design) -> AppraisedScheme:
    return siting.appraised(siting.equipment.without_turbines(siting.problem, design))
