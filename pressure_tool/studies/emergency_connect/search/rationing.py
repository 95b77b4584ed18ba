"""Valve settings that leave the exports and the spared junctions their water.

The tuner knows pressures and tank levels, but not these volumes. So a tuned rule curve that takes too much is moved
towards one that does not, by bisection, and no further than it must be.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.emergency_connect.search.plans import Plan, RuleCurve
from pressure_tool.studies.emergency_connect.search.tied_network import TiedNetwork

_RESOLUTION_M = 0.005  # of a setting


def rationed_plans(
    tied: TiedNetwork, tuned: Sequence[Plan], generous: Plan | None, time_budget: TimeBudget
) -> list[Plan]:
    """`generous` has the same valves as far open as they may be, for a customer that lies behind them."""
    plans = []
    for plan in tuned:
        if not plan.rule_curve:
            continue

        targets_m = list(_throttled_heads_m(plan.rule_curve))
        if generous and generous.rule_curve:
            targets_m.append(generous.rule_curve.heads_m)
        for target_m in targets_m:
            with suppress(SolverError):
                plans += _on_the_way(tied, plan.rule_curve, target_m, time_budget)
    return plans


def _throttled_heads_m(rule_curve: RuleCurve) -> Iterator[Floats]:
    """All valves, and then each alone, lowered by the same head in every hour until they are shut throughout."""
    timetable = rule_curve.timetable
    heads_m = rule_curve.heads_m
    to_shut_m = (heads_m - timetable.lowest).max()
    yield heads_m - to_shut_m

    if len(timetable.sites) > 1:
        for variables in timetable.variable:
            lowered_m = heads_m.copy()
            lowered_m[variables] -= to_shut_m
            yield lowered_m


def _on_the_way(tied: TiedNetwork, rule_curve: RuleCurve, target_m: Floats, time_budget: TimeBudget) -> list[Plan]:
    """The plans met that spare the supply, each nearer to the rule curve. None, unless the target itself does."""
    move_m = target_m - rule_curve.heads_m

    def plan_at(share_of_move: float) -> Plan:
        heads_m = np.maximum(rule_curve.heads_m + share_of_move * move_m, rule_curve.timetable.lowest)
        moved = replace(rule_curve, heads_m=heads_m)
        return tied.plan(tied.regulated_run(moved), moved)

    too_little, enough = 0.0, 1.0
    plans = [plan_at(enough)]
    if plans[0].service.supply_taken:
        return []

    while (enough - too_little) * np.abs(move_m).max() > _RESOLUTION_M and not time_budget.spent():
        middle = (too_little + enough) / 2
        plan = plan_at(middle)
        if plan.service.supply_taken:
            too_little = middle
        else:
            enough = middle
            plans.append(plan)

    # Of plans that rank alike the first wins, and that should be the one that moved least.
    return plans[::-1]
