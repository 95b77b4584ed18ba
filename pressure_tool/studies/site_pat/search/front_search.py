"""The front of energy against cost: found on a few instants, then tuned through the day."""

from collections.abc import Sequence

from pressure_tool.search.solver_pool import SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.plans import Plan
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.site_pat.search.day_tuning import DayTuning
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices
from pressure_tool.studies.site_pat.search.layouts import Devices
from pressure_tool.studies.site_pat.search.scheme import Scheme, generating, trade_off
from pressure_tool.studies.site_pat.search.screen_search import ScreenSearch

_TYPICAL_INSTANTS = 4
_SCREEN_TIME_SHARE = 0.6  # of the time that is left

_TUNING_WORK = 400_000  # links × steps × schemes that are tuned on the whole run
_ACCEPTING_WORK = 1_500_000  # that of one long run × schemes that get theirs
_FEWEST_TUNED = 3
_MOST_TUNED = 24
_TUNED_AT_ONCE = 2  # does not depend on the cores, so that the answer does not

# A tuned scheme matches a waiting one if it has nearly its cost and nearly its energy, or better.
_MATCHING_COST_FACTOR = 1.001
_MATCHING_ENERGY_FACTOR = 0.99


def find_front(
    pool: SolverPool,
    problem: Problem,
    sample: Problem,
    equipment: EquipmentChoices,
    seeds: Sequence[Plan],
    time_budget: TimeBudget,
) -> list[Scheme]:
    """`sample` is tuned in place of the problem. `seeds` are sets of valves that do well without turbines."""
    screen = sample.screen(_TYPICAL_INSTANTS)
    search = ScreenSearch(pool, screen, equipment, time_budget.part(_SCREEN_TIME_SHARE))
    search.run(seeds)
    promising = generating(search.most_important_first())

    affordable = _TUNING_WORK // (problem.model.network.link_count * len(sample.baseline))
    if problem.weeks:
        affordable = min(affordable, _ACCEPTING_WORK // problem.weeks.work)
    most_tuned = min(max(affordable, _FEWEST_TUNED), _MOST_TUNED)
    tuning = DayTuning(problem, sample, equipment, screen, search.slots, time_budget)
    return trade_off(_tuned_in_turn(pool, tuning, promising, most_tuned, time_budget))


def _tuned_in_turn(
    pool: SolverPool, tuning: DayTuning, waiting: list[Scheme], most_tuned: int, time_budget: TimeBudget
) -> list[Scheme]:
    """The first batch is tuned even out of time."""
    schemes: list[Scheme] = []
    tuned: set[Devices] = set()
    while waiting and len(tuned) < most_tuned:
        if tuned and time_budget.spent():
            break

        time_budget.tell(f"Tuning design {len(tuned) + 1} through the day")
        batch = waiting[:_TUNED_AT_ONCE]
        waiting = waiting[_TUNED_AT_ONCE:]
        tuned.update(frozenset(scheme.model_at.items()) for scheme in batch)
        for found in pool.map(tuning.schemes_from, batch):
            schemes += found

        # On small networks every row is worth its own tuning.
        can_tune_all = len(tuned) + len(waiting) <= most_tuned
        if not can_tune_all:
            waiting = [scheme for scheme in waiting if not any(_matches(other, scheme) for other in schemes)]
    return schemes


def _matches(tuned: Scheme, waiting: Scheme) -> bool:
    return (
        tuned.cost <= _MATCHING_COST_FACTOR * waiting.cost
        and tuned.net_kwh >= _MATCHING_ENERGY_FACTOR * waiting.net_kwh
        and tuned.breach_m <= waiting.breach_m
    )
