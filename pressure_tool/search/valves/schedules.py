"""Settings by time of day: one for every interval, or a few with their switching times chosen."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.placement import best_of
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.trust_region import head_weights
from pressure_tool.search.valves.tuning import Design, tune
from pressure_tool.units import DAY

_SHIFT_BUDGET = 150_000  # links × steps × trials spent on moving the switching times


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


def in_few_steps(
    solver: SearchSolver, problem: Problem, fixed: Design, free: Design, steps: int, time_budget: TimeBudget
) -> Design:
    """Splits the day where `free`, which has a setting for every interval, loses least by being rounded up."""
    table = free.policy
    assert isinstance(table, Timetable)
    if steps >= len(table.starts_s):
        return free
    wanted = free.heads[table.variable]
    response = Response(solver, problem, table, free.heads, free.outcome)
    price = np.maximum(response.gradient(head_weights(response)[0])[table.variable], 0.0)
    price += 1e-3 * price.max() + 1e-12
    tried: dict[bytes, Design | None] = {}

    def attempt(splits: Ints) -> Design | None:
        """`splits` holds each valve's first slots."""
        if splits.tobytes() not in tried:
            slots = np.arange(len(table.starts_s))
            period = [
                (np.searchsorted(first, slots, "right") - 1) % steps + steps * valve
                for valve, first in enumerate(splits)
            ]
            policy = replace(table, variable=np.array(period))
            heads = np.full(policy.size, -np.inf)
            np.maximum.at(heads, policy.variable, wanted)
            rows, bounds = policy.rules()
            level = np.repeat(fixed.heads, steps)
            design = tune(solver, problem, policy, heads if (rows @ heads >= bounds).all() else level, time_budget)
            if not design or design.rank > fixed.rank:
                design = best_of([design, tune(solver, problem, policy, level, time_budget)])
            tried[splits.tobytes()] = design
        return tried[splits.tobytes()]

    # Valves that share a zone do best switching together; the others each by their own zone's day.
    together = np.tile(best_split(wanted, price, steps), (len(wanted), 1))
    apart = np.array([best_split(wanted[[valve]], price[[valve]], steps) for valve in range(len(wanted))])
    splits = together if best_of([attempt(together), attempt(apart)]) is attempt(together) else apart
    trials = _SHIFT_BUDGET // (problem.model.network.link_count * len(problem.baseline) * len(problem.loads))
    improved = True
    while improved:
        improved = False
        for shift in np.concatenate([np.eye(steps, dtype=int), -np.eye(steps, dtype=int)]):
            moved = np.sort((splits + shift) % len(table.starts_s), axis=1)
            if len(tried) < min(trials, 60) and not time_budget.spent() and np.diff(moved).all():
                current, other = attempt(splits), attempt(moved)
                if current and other and other.feasible and other.score < current.score - 1e-5:
                    splits, improved = moved, True
    return attempt(splits) or fixed


def best_split(wanted: Floats, price: Floats, parts: int) -> Ints:
    """The first slots of `parts` periods around the clock, such that raising each period to its highest costs least.

    Both arrays are by valve and slot. Dynamic programming, from each possible first slot.
    """
    slots = wanted.shape[1]
    loss = np.full((2 * slots, 2 * slots + 1), np.inf)  # of the period from one slot up to another
    for first in range(slots):
        values, weights = np.roll(wanted, -first, axis=1), np.roll(price, -first, axis=1)
        raised = np.maximum.accumulate(values, axis=1) * np.cumsum(weights, axis=1) - np.cumsum(
            values * weights, axis=1
        )
        loss[first, first + 1 : first + slots + 1] = raised.sum(axis=0)
        loss[first + slots, first + slots + 1 :] = raised.sum(axis=0)[: slots - first]
    best: tuple[float, list[int]] = (np.inf, [])
    for first in range(slots):
        window = loss[first : first + slots, first : first + slots + 1]
        total, back = window[0], []
        for _ in range(parts - 1):
            options = total[:-1, None] + window
            back.append(options.argmin(axis=0))
            total = options.min(axis=0)
        starts = [slots]
        for choice in reversed(back):
            starts.append(int(choice[starts[-1]]))
        best = min(best, (float(total[-1]), sorted((first + start) % slots for start in starts)))
    return np.array(best[1])
