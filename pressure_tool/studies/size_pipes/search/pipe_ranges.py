"""Sizing with a cap on the number of distinct diameters or materials."""

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.size_pipes.search.pipe_choices import Aim, Sizing, Trial
from pressure_tool.studies.size_pipes.search.pipe_search import Descent, search_sizes, widest

_RANGES_TRIED = 8000  # pipes × ranges


def search_within_caps(
    pool: SolverPool, sizing: Sizing, aim: Aim, start: Trial, patience: int, time_budget: TimeBudget
) -> list[Trial]:
    """Drops classes from the free design one at a time, and then exchanges classes for as long as that gains."""
    choices = sizing.choices
    if not sizing.capped_classes():
        return search_sizes(pool, sizing, aim, choices.allowed, start, patience, time_budget)
    free = sizing.uncapped()
    guide = search_sizes(
        pool, free, aim, choices.allowed, free.judge(start.blend, start.network, start.runs), 2, time_budget.part(0.3)
    )[0]
    found: dict[bytes, Trial | None] = {}
    budget = max(_RANGES_TRIED // len(choices.pipes), 12)

    def designed(solver: SearchSolver, offered: Flags) -> Trial | None:
        descent = Descent(solver, free, aim, choices.allowed & offered, time_budget)
        if not descent.allowed.any(axis=1).all():
            return None
        first = descent.real(choices.nearest((guide.blend * choices.resistance).sum(axis=1), descent.allowed))
        first = first or descent.real(widest(sizing, descent.allowed))
        return first and (first if time_budget.spent() else descent.improved(first))

    def best_of(ranges: list[Flags]) -> Flags:
        fresh = [each for each in ranges if each.tobytes() not in found][: max(budget - len(found), 1)]
        found.update(zip((each.tobytes() for each in fresh), pool.map(designed, fresh), strict=True))
        return min(
            ranges, key=lambda each: aim.rank(trial) if (trial := found.get(each.tobytes())) else (np.inf, True, 0.0)
        )

    offered = np.ones(len(choices.rating_m), bool)
    for classes, most in sizing.capped_classes():
        if classes is choices.size_class:
            offered &= np.isin(classes, [-1, *classes[guide.picks]])
        while len(used := _classes(classes, offered)) > most:
            fewer = sorted(
                (offered & (classes != each) for each in used), key=lambda each: _rough_cost(sizing, guide, each)
            )
            offered = best_of(fewer[:3])
            guide = found.get(offered.tobytes()) or guide
    while len(found) < budget and not time_budget.spent():
        better = best_of([offered, *_exchanges(sizing, offered)])
        if better is offered:
            break
        offered = better
    allowed = choices.allowed & offered
    best = found.get(best_of([offered]).tobytes()) or Descent(pool.solver, sizing, aim, allowed, time_budget).real(
        widest(sizing, allowed)
    )
    return search_sizes(pool, sizing, aim, allowed, best, patience // 2, time_budget) if best else [start]


def _classes(classes: Ints, offered: Flags) -> list[int]:
    return sorted(set(classes[offered].tolist()) - {-1})


def _rough_cost(sizing: Sizing, guide: Trial, offered: Flags) -> float:
    """With every pipe rounded up to what is on offer."""
    choices = sizing.choices
    enough = choices.resistance <= 1.05 * (guide.blend * choices.resistance).sum(axis=1, keepdims=True)
    return float(
        np.where(choices.allowed & offered & enough, choices.cost, 3 * choices.cost.max(axis=1, keepdims=True))
        .min(axis=1)
        .sum()
    )


def _exchanges(sizing: Sizing, offered: Flags) -> list[Flags]:
    """Each size in turn gives way to the next one up or down, or that one is added where there is room."""
    sizes, materials = sizing.choices.size_class, sizing.choices.material_class
    used, usable = _classes(sizes, offered), np.isin(materials, materials[offered])
    has_room = len(used) < (sizing.ceilings.sizes or np.inf)
    return [
        (offered & ((sizes != size) | has_room)) | (usable & (sizes == other))
        for size in used
        for other in (size - 1, size + 1)
        if other not in used and 0 <= other <= sizes.max()
    ]
