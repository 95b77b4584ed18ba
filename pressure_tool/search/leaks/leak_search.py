"""Where a given number of leaks lie: searched on the linear model, confirmed by EPANET, and searched again from there."""

import math

from pressure_tool.arrays import Floats
from pressure_tool.search.leaks.fit import LeakFit, Trial
from pressure_tool.search.leaks.leak_sets import LeakSets

_MOST_ROUNDS = 5
_SETS_KEPT = 60
_ROUNDS_SHARING_BUDGET = 8  # a round confirms only this fraction of the explanations that the fit can afford
_LEAST_GAIN = 0.1  # in χ², for another round


def search_leaks(fit: LeakFit, count: int, start: Trial, to_beat: float = math.inf) -> Trial | None:
    """The best trial with this many leaks. None if the linear model has none.

    From a `start` with leaks the linear model is near enough to be believed, so the search is also given up at once
    if it promises no misfit below `to_beat`.
    """
    best: Trial | None = None
    seen: set[tuple[int, ...]] = set()
    for _ in range(_MOST_ROUNDS):
        around = best or start
        signatures = fit.signatures(around.run)
        sets = fit.linear_model(around, signatures).best(count, _SETS_KEPT)
        if len(sets) == 0:
            break
        if best is None and start.nodes and sets.misfit[0] > to_beat:
            break

        leader = _best_confirmed(fit, sets, around, signatures, seen)
        if leader is None:
            break
        if best is not None and leader.misfit > best.misfit - _LEAST_GAIN:
            break

        best = fit.refined(leader)
        if fit.time_budget.spent():
            break
    return best


def _best_confirmed(
    fit: LeakFit, sets: LeakSets, around: Trial, signatures: Floats, seen: set[tuple[int, ...]]
) -> Trial | None:
    """Solves the leading sets that are not yet `seen`, and adds them to those. One is solved even if time is up."""
    leading = min(fit.most_confirmed // _ROUNDS_SHARING_BUDGET + 1, len(sets))
    trials = []
    has_tried = False
    for rank in range(leading):
        nodes = fit.nodes_of(sets.members[rank])
        if nodes in seen:
            continue
        if has_tried and fit.time_budget.spent():
            break
        seen.add(nodes)
        has_tried = True

        trial = fit.confirmed(nodes, sets.sizes[rank], around, signatures)
        if trial is not None:
            trials.append(trial)
    return min(trials, key=lambda trial: trial.misfit, default=None)
