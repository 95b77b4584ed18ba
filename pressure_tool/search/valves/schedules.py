"""Settings by time of day, one for every interval."""

from dataclasses import replace

import numpy as np

from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import tune
from pressure_tool.units import DAY


def by_interval(
    solver: SearchSolver,
    problem: Problem,
    fixed: Design,
    interval_s: int,
    time_budget: TimeBudget,
    max_change_m: float = np.inf,
) -> Design:
    """A setting for each interval of the day. The tuning starts from the fixed settings, so it is never worse."""
    starts_s = range(0, DAY, interval_s)
    policy = Timetable.by_slot(problem.model.network, fixed.policy.sites, starts_s, max_change_m)
    heads = np.repeat(fixed.heads, len(starts_s))

    tuned = tune(solver, problem, policy, heads, time_budget)
    return tuned or replace(fixed, policy=policy, heads=heads)
