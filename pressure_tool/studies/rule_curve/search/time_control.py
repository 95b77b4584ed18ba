"""A timer with only a few settings a day, whose switching times are chosen too.

Switching times travel as `first_slots`: by valve and period, the slot of the day in which that period starts.
"""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, best_of
from pressure_tool.search.valves.linear_cost import head_weights
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.tuning import tune
from pressure_tool.studies.rule_curve.search.day_split import best_split

# Added to the price of every slot, so that raising a setting is never free.
_BASE_PRICE_SHARE = 1e-3  # of the highest price
_BASE_PRICE_PER_M = 1e-12

_SHIFTING_WORK = 150_000  # links × steps × loads × tunings that may be spent on the switching times
_MOST_TUNINGS = 60
_LEAST_SHIFT_GAIN = 1e-5  # in score


def in_few_periods(
    solver: SearchSolver, problem: Problem, fixed: Design, by_interval: Design, periods: int, time_budget: TimeBudget
) -> Design:
    """Splits the day where `by_interval`, which has a setting for every slot, loses least by being rounded up."""
    timetable = by_interval.policy
    assert isinstance(timetable, Timetable)
    if periods >= len(timetable.starts_s):
        return by_interval

    wanted_m = by_interval.heads[timetable.variable]
    price_per_m = _prices_of_slots(solver, problem, by_interval, timetable)
    timers = _Timers(solver, problem, fixed, timetable, wanted_m, time_budget)

    first_slots = _together_or_apart(timers, wanted_m, price_per_m, periods)
    first_slots = _shifted_while_it_gains(timers, first_slots)
    return timers.tuned(first_slots) or fixed


def _prices_of_slots(solver: SearchSolver, problem: Problem, design: Design, timetable: Timetable) -> Floats:
    """By valve and slot: what a metre more on the setting costs."""
    response = Response(solver, problem, timetable, design.heads, design.outcome)
    by_variable = response.gradient(head_weights(response).cost_per_m)
    price_per_m = np.maximum(by_variable[timetable.variable], 0.0)

    base_price_per_m = _BASE_PRICE_SHARE * price_per_m.max() + _BASE_PRICE_PER_M
    return price_per_m + base_price_per_m


class _Timers:
    """Tunes the settings for given switching times, and remembers each result."""

    def __init__(
        self,
        solver: SearchSolver,
        problem: Problem,
        fixed: Design,
        timetable: Timetable,
        wanted_m: Floats,
        time_budget: TimeBudget,
    ) -> None:
        """`timetable` has a variable for each valve and slot, and `wanted_m` is the best outlet head for each."""
        self._solver = solver
        self._problem = problem
        self._fixed = fixed
        self._timetable = timetable
        self._wanted_m = wanted_m
        self._time_budget = time_budget
        self._tried: dict[bytes, Design | None] = {}

        work_per_tuning = problem.model.network.link_count * len(problem.baseline) * len(problem.loads)
        self._most_tunings = min(_SHIFTING_WORK // work_per_tuning, _MOST_TUNINGS)
        self.slots = len(timetable.starts_s)

    def can_afford_another(self) -> bool:
        return len(self._tried) < self._most_tunings and not self._time_budget.spent()

    def tuned(self, first_slots: Ints) -> Design | None:
        """None where EPANET finds no solution."""
        key = first_slots.tobytes()
        if key not in self._tried:
            self._tried[key] = self._tune(first_slots)
        return self._tried[key]

    def _tune(self, first_slots: Ints) -> Design | None:
        """Starts from each period's highest wanted head, and falls back on the fixed settings."""
        policy = self._timetable_for(first_slots)
        as_fixed_m = np.repeat(self._fixed.heads, first_slots.shape[1])
        rounded_up_m = np.full(policy.size, -np.inf)
        np.maximum.at(rounded_up_m, policy.variable, self._wanted_m)

        rows, bounds = policy.rules()
        keeps_max_change = (rows @ rounded_up_m >= bounds).all()
        start_m = rounded_up_m if keeps_max_change else as_fixed_m
        design = tune(self._solver, self._problem, policy, start_m, self._time_budget)

        if design is None or design.rank > self._fixed.rank:
            from_fixed = tune(self._solver, self._problem, policy, as_fixed_m, self._time_budget)
            return best_of([design, from_fixed])
        return design

    def _timetable_for(self, first_slots: Ints) -> Timetable:
        """The slots of a period share one variable. Until the first period starts, the day's last one still holds."""
        periods = first_slots.shape[1]
        variables = []
        for valve, starts in enumerate(first_slots):
            periods_started = np.searchsorted(starts, np.arange(self.slots), "right")
            period_by_slot = (periods_started - 1) % periods
            variables.append(period_by_slot + periods * valve)
        return replace(self._timetable, variable=np.array(variables))


def _together_or_apart(timers: _Timers, wanted_m: Floats, price_per_m: Floats, periods: int) -> Ints:
    """Valves that share a zone do best switching together; the others each by their own zone's day."""
    valves = len(wanted_m)
    together = np.tile(best_split(wanted_m, price_per_m, periods), (valves, 1))
    apart = np.array([best_split(wanted_m[[valve]], price_per_m[[valve]], periods) for valve in range(valves)])

    switching_together = timers.tuned(together)
    switching_apart = timers.tuned(apart)
    if best_of([switching_together, switching_apart]) is switching_together:
        return together
    return apart


def _shifted_while_it_gains(timers: _Timers, first_slots: Ints) -> Ints:
    """Moves one switching time of all the valves by a slot, later or earlier, until no such move gains."""
    one_later = np.eye(first_slots.shape[1], dtype=int)
    shifts = np.concatenate([one_later, -one_later])

    has_gained = True
    while has_gained:
        has_gained = False
        for shift in shifts:
            shifted = np.sort((first_slots + shift) % timers.slots, axis=1)
            keeps_every_period = np.diff(shifted).all()
            if not (timers.can_afford_another() and keeps_every_period):
                continue

            if _is_clearly_better(timers.tuned(shifted), timers.tuned(first_slots)):
                first_slots = shifted
                has_gained = True
    return first_slots


def _is_clearly_better(design: Design | None, current: Design | None) -> bool:
    if design is None or current is None:
        return False
    return design.feasible and design.score < current.score - _LEAST_SHIFT_GAIN
