"""Sizing with a cap on the number of distinct diameters or materials.

A range flags, by choice, the products that may be laid. The search starts from a design without caps, drops its
materials and sizes one at a time, and then exchanges sizes for as long as that gains.
"""

import numpy as np

from pressure_tool.arrays import Flags
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.size_pipes.search.choices import NO_CLASS, classes_among
from pressure_tool.studies.size_pipes.search.design import NO_DESIGN_RANK, Design, FoundDesigns, Objective, Rank
from pressure_tool.studies.size_pipes.search.iterated_search import IteratedSearch
from pressure_tool.studies.size_pipes.search.local_search import LocalSearch
from pressure_tool.studies.size_pipes.search.problem import ClassCap, SizingProblem

_UNCAPPED_PATIENCE = 2  # tries without a gain
_UNCAPPED_TIME_SHARE = 0.3

_MOST_PIPES_TIMES_RANGES = 8000  # the work that may go into trying ranges
_LEAST_RANGES_TRIED = 12
_RANGES_TRIED_PER_DROP = 3  # the cheapest by their rough cost

# For that rough cost.
_WIDE_ENOUGH_RESISTANCE_RATIO = 1.05
_NOTHING_WIDE_ENOUGH_COST_RATIO = 3  # to the pipe's dearest choice


def search_within_caps(
    pool: SolverPool,
    problem: SizingProblem,
    objective: Objective,
    start: Design,
    patience: int,
    time_budget: TimeBudget,
) -> FoundDesigns:
    """Without any cap, this is the iterated search alone."""
    choices = problem.choices
    if not problem.class_caps:
        return IteratedSearch(problem, objective, choices.allowed, start, time_budget).run(pool, patience)

    uncapped = problem.without_class_caps()
    first_search = IteratedSearch(
        uncapped, objective, choices.allowed, uncapped.reassess(start), time_budget.part(_UNCAPPED_TIME_SHARE)
    )
    guide = first_search.run(pool, _UNCAPPED_PATIENCE).best

    ranges = _RangeSearch(pool, problem, objective, guide, time_budget)
    offered = ranges.best_range()
    allowed = choices.allowed & offered
    design = ranges.design_within(offered)
    if design is None:
        design = problem.solve(pool.solver, choices.as_blend(choices.widest(allowed)))
    if design is None:
        return FoundDesigns(start, others=[])
    return IteratedSearch(problem, objective, allowed, design, time_budget).run(pool, patience // 2)


class _RangeSearch:
    """Judges each range by a quick design within it, which starts from the sizes of a guiding design."""

    def __init__(
        self, pool: SolverPool, problem: SizingProblem, objective: Objective, guide: Design, time_budget: TimeBudget
    ) -> None:
        self._pool = pool
        self._problem = problem
        self._uncapped = problem.without_class_caps()
        self._choices = problem.choices
        self._objective = objective
        self._guide = guide
        self._time_budget = time_budget
        self._designs: dict[bytes, Design | None] = {}  # by the bytes of each range tried
        self._most_ranges = max(_MOST_PIPES_TIMES_RANGES // problem.choices.pipe_count, _LEAST_RANGES_TRIED)

    def best_range(self) -> Flags:
        """It keeps to the caps."""
        offered = np.ones(self._choices.choice_count, bool)
        for cap in self._problem.class_caps:
            offered = self._cut_down(offered, cap)

        while len(self._designs) < self._most_ranges and not self._time_budget.spent():
            better = self._best_of([offered, *self._exchanges(offered)])
            if better is offered:
                break
            offered = better
        return offered

    def design_within(self, offered: Flags) -> Design | None:
        self._try_new_ones([offered])
        return self._designs[offered.tobytes()]

    def _cut_down(self, offered: Flags, cap: ClassCap) -> Flags:
        """Drops one class at a time. The sizes that the guide does not use all go at once."""
        classes = cap.classes
        if classes is self._choices.size_class:
            offered = offered & np.isin(classes, [NO_CLASS, *classes[self._guide.picks]])

        used = classes_among(classes[offered])
        while len(used) > cap.most:
            smaller_ranges = [offered & (classes != dropped) for dropped in used]
            smaller_ranges.sort(key=self._rough_cost)
            offered = self._best_of(smaller_ranges[:_RANGES_TRIED_PER_DROP])
            self._guide = self._designs.get(offered.tobytes()) or self._guide
            used = classes_among(classes[offered])
        return offered

    def _rough_cost(self, offered: Flags) -> float:
        """Of the guide, with every pipe rounded up to what is on offer."""
        choices = self._choices
        guide_resistance = choices.blend_resistance(self._guide.blend)[:, None]
        is_wide_enough = choices.resistance <= _WIDE_ENOUGH_RESISTANCE_RATIO * guide_resistance
        would_serve = choices.allowed & offered & is_wide_enough

        penalty = _NOTHING_WIDE_ENOUGH_COST_RATIO * choices.cost.max(axis=1, keepdims=True)
        cheapest = np.where(would_serve, choices.cost, penalty).min(axis=1)
        return float(cheapest.sum())

    def _exchanges(self, offered: Flags) -> list[Flags]:
        """Each size in turn gives way to the next one up or down, or that one is added where there is room."""
        sizes = self._choices.size_class
        materials = self._choices.material_class
        used = classes_among(sizes[offered])
        is_of_offered_material = np.isin(materials, materials[offered])
        most_sizes = self._problem.limits.max_sizes
        has_room = most_sizes is None or len(used) < most_sizes

        ranges = []
        for size in used:
            staying = offered if has_room else offered & (sizes != size)
            for neighbour in (size - 1, size + 1):
                if neighbour not in used and 0 <= neighbour <= sizes.max():
                    arriving = is_of_offered_material & (sizes == neighbour)
                    ranges.append(staying | arriving)
        return ranges

    def _best_of(self, ranges: list[Flags]) -> Flags:
        """The first, where several are equal."""
        self._try_new_ones(ranges)
        return min(ranges, key=self._rank)

    def _rank(self, offered: Flags) -> Rank:
        design = self._designs.get(offered.tobytes())
        return self._objective.rank(design) if design else NO_DESIGN_RANK

    def _try_new_ones(self, ranges: list[Flags]) -> None:
        """As many as may still be tried, and at least one."""
        room = max(self._most_ranges - len(self._designs), 1)
        untried = [offered for offered in ranges if offered.tobytes() not in self._designs]
        batch = untried[:room]
        for offered, design in zip(batch, self._pool.map(self._quick_design, batch), strict=True):
            self._designs[offered.tobytes()] = design

    def _quick_design(self, solver: SearchSolver, offered: Flags) -> Design | None:
        """None where the range leaves a pipe without a choice, or EPANET finds no solution."""
        choices = self._choices
        allowed = choices.allowed & offered
        if not allowed.any(axis=1).all():
            return None

        search = LocalSearch(
            solver=solver,
            problem=self._uncapped,
            objective=self._objective,
            allowed=allowed,
            time_budget=self._time_budget,
        )
        like_the_guide = choices.nearest(choices.blend_resistance(self._guide.blend), allowed)
        start = search.solve_picks(like_the_guide) or search.solve_picks(choices.widest(allowed))
        if start is None or self._time_budget.spent():
            return start
        return search.improve_quickly(start)
