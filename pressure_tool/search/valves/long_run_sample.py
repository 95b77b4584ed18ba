"""The problem that is tuned in place of one with weeks: a few instants of the long run, with the tanks held."""

from dataclasses import replace

import numpy as np

from pressure_tool.hydraulics.balance import balance_of
from pressure_tool.hydraulics.limits import NO_WORSE_M
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.search.harm.allowances import first_allowances
from pressure_tool.search.harm.sampling import sample_instants
from pressure_tool.search.valves.balances import Balances
from pressure_tool.search.valves.loads import Load
from pressure_tool.search.valves.problem import Problem

# Where a long run is dear, a little more pressure is cheaper than a second one.
_MARGIN_WHERE_DEAR_M = 0.03


def sample_of(problem: Problem, *, by_slot: bool = False, counts_on_controls: bool = True) -> Problem:
    """A problem without weeks is its own sample. See `sample_instants` and `first_allowances` for the arguments."""
    weeks = problem.weeks
    if weeks is None:
        return problem
    assert problem.tolerances
    tolerances = problem.tolerances
    limits = problem.limits
    instants = sample_instants(weeks.baseline, limits, weeks.model.network.settings.start_clock_s, by_slot)
    with Solver(weeks.model) as solver:
        baseline = solver.solve(instants)

    margin_m = _MARGIN_WHERE_DEAR_M if weeks.is_dear else 0.0
    as_it_is_m = np.nan_to_num(limits.pressure(baseline), nan=-np.inf) - NO_WORSE_M
    floor_m = np.minimum(weeks.floors_at(limits, instants) + margin_m, as_it_is_m)
    ordinary = Load(problem.loads[0].name, baseline, limits, instants=instants, fixed_floor_m=floor_m)

    before = balance_of(baseline, tolerances.tariff)
    allowed = first_allowances(weeks, instants, before, tolerances, counts_on_controls)
    balances = Balances(
        tolerances=tolerances,
        before=before,
        allowed=allowed,
        units=tolerances.units(before, allowed),
        holds_tank_levels=True,
    )
    return replace(problem, loads=(ordinary, *problem.loads[1:]), balances=balances)
