"""From one design to a better one nearby: linear programmes on blends, then integer ones on single sizes.

EPANET solves the result of each programme, and the next one is built there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Ints
from pressure_tool.errors import SolverError
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.size_pipes.search.design import Design, Objective
from pressure_tool.studies.size_pipes.search.linear_model import LinearModel
from pressure_tool.studies.size_pipes.search.problem import SizingProblem
from pressure_tool.studies.size_pipes.search.size_programme import SizeProgramme

# For each linear programme in turn: the share of a looped pipe's blend that it may change.
MOVE_LIMITS = (1.0, 1.0, 0.7, 0.7, 0.5, 0.5, 0.35, 0.35, 0.25, 0.25, 0.15, 0.1)
_QUICK_MOVE_LIMITS = MOVE_LIMITS[::2]
_SETTLED_SCORE_CHANGE = 1e-4  # at a move limit of 1
_SETTLED_BREACH_M = 0.1

# Which choices a programme is offered, by the ratio of their resistance to the pipe's present one.
_BLENDING_RESISTANCE_RATIO = 4.0
_SAME_SIZE_LOG_RATIO = 0.3  # choices this close count as one size, such as two materials of one diameter
_MOSTLY_KEPT_SHARE = 0.5

_ROUNDING_PROGRAMMES = 8
_QUICK_ROUNDING_PROGRAMMES = 4
_LEAST_CHANGES_ALLOWED = 2

_REPAIR_PROGRAMMES = 12
_PIPES_PER_FURTHER_REPAIR = 300  # a repair changes one pipe, and one more for so many in the problem
_LARGE_BREACH_M = 3
_FURTHER_REPAIRS_OF_LARGE_BREACH = 3


class BlendedOptimum(NamedTuple):
    design: Design
    predicted_score: float  # of the best blend thereabouts; single sizes will score somewhat worse


@dataclass(eq=False, kw_only=True)
class LocalSearch:
    """It works on one solver, and so belongs to one thread."""

    solver: SearchSolver
    problem: SizingProblem
    objective: Objective
    allowed: Flags  # by pipe and choice
    time_budget: TimeBudget
    discrete_designs: list[Design] = field(default_factory=list)  # all that it has solved, in order

    def solve_picks(self, picks: Ints) -> Design | None:
        """None where EPANET finds no solution."""
        design = self.problem.solve(self.solver, self.problem.choices.as_blend(picks))
        if design:
            self.discrete_designs.append(design)
        return design

    def improve_quickly(self, design: Design) -> Design:
        """Both stages with fewer programmes. The design itself, if they find nothing better."""
        try:
            blended = self.optimise_blend(design, _QUICK_MOVE_LIMITS)
            rounded = self.round_to_sizes(blended.design, _QUICK_ROUNDING_PROGRAMMES)
        except SolverError:
            return design
        return self._better_of(design, rounded or design)

    def optimise_blend(self, design: Design, move_limits: Sequence[float]) -> BlendedOptimum:
        """Successive linear programmes. The model is exact for a branch, so only pipes in loops have a move limit."""
        predicted_score = np.inf
        for move_limit in move_limits:
            model = self._linearised(design)
            offered = self._nearby_choices(design, _BLENDING_RESISTANCE_RATIO)
            kept_share = np.where(model.is_in_loop[:, None], 1 - move_limit, 0.0)
            programme = SizeProgramme(model, self.objective, offered, kept_share=kept_share)
            blend = programme.best_blend()
            moved = None if blend is None else self.problem.solve(self.solver, blend)
            if moved is None or self.time_budget.spent():
                break

            score_change = abs(programme.predicted_score - predicted_score)
            predicted_score = programme.predicted_score
            design = moved
            if score_change < _SETTLED_SCORE_CHANGE * move_limit and design.breach < _SETTLED_BREACH_M:
                break

        without_move_limit = self._programme_of_next_sizes(design, whole_changes=False)
        without_move_limit.best_blend()
        return BlendedOptimum(design, (predicted_score + without_move_limit.predicted_score) / 2)

    def round_to_sizes(self, design: Design, programmes: int = _ROUNDING_PROGRAMMES) -> Design | None:
        """Successive integer programmes, each allowed fewer changes as the model proves wrong."""
        best = None
        most_changes = None
        tried: set[bytes] = set()
        for _ in range(programmes):
            programme = self._programme_of_next_sizes(design, whole_changes=design.is_discrete)
            picks = programme.best_picks(most_changes, self.time_budget)
            if picks is None or picks.tobytes() in tried:
                break
            moved = self.solve_picks(picks)
            if moved is None:
                break

            tried.add(picks.tobytes())
            best = self._better_of(best, moved)
            if design.is_discrete and not moved.is_feasible:
                changes = int((picks != design.picks).sum())
                most_changes = max(changes // 2, _LEAST_CHANGES_ALLOWED)
            design = moved
            if self.time_budget.spent():
                break

        self._repair(design, best)
        if not self.discrete_designs:
            return None
        return self._better_of(best, self.discrete_designs[-1])

    def _repair(self, design: Design, best: Design | None) -> None:
        """The integer programmes may end just outside a limit. A few changes at a time then bring the design within.

        Where that ends is the last of `discrete_designs`.
        """
        for _ in range(_REPAIR_PROGRAMMES):
            if not self._is_worth_repair(design, best):
                break
            most_changes = 1 + self.problem.choices.pipe_count // _PIPES_PER_FURTHER_REPAIR
            if design.breach > _LARGE_BREACH_M:
                most_changes += _FURTHER_REPAIRS_OF_LARGE_BREACH

            programme = self._programme_of_next_sizes(design, whole_changes=True)
            picks = programme.best_picks(most_changes, self.time_budget)
            moved = None if picks is None else self.solve_picks(picks)
            if moved is None or moved.breach >= design.breach:
                break
            design = moved

    def _is_worth_repair(self, design: Design, best: Design | None) -> bool:
        if not design.breach:
            return False
        if best is None or best.breach:
            return True
        return self.objective.score(design) < self.objective.score(best)

    def _better_of(self, incumbent: Design | None, challenger: Design) -> Design:
        if incumbent is None or self.objective.is_better(challenger, incumbent):
            return challenger
        return incumbent

    def _linearised(self, design: Design) -> LinearModel:
        return LinearModel(self.solver, self.problem, design)

    def _programme_of_next_sizes(self, design: Design, *, whole_changes: bool) -> SizeProgramme:
        """One in which each pipe may go a size up or down."""
        offered = self._nearby_choices(design, resistance_ratio=1.0)
        return SizeProgramme(self._linearised(design), self.objective, offered, whole_changes=whole_changes)

    def _nearby_choices(self, design: Design, resistance_ratio: float) -> Flags:
        """By pipe and choice: those within this ratio of the present resistance, and the next size on each side.

        Any pipe may go back to being kept, and one that is kept may take any size.
        """
        choices = self.problem.choices
        log_ratio = np.log(choices.resistance / choices.blend_resistance(design.blend)[:, None])
        is_narrower = self.allowed & (log_ratio > _SAME_SIZE_LOG_RATIO)
        is_wider = self.allowed & (log_ratio < -_SAME_SIZE_LOG_RATIO)
        next_narrower = np.where(is_narrower, log_ratio, np.inf).min(axis=1, keepdims=True)
        next_wider = np.where(is_wider, log_ratio, -np.inf).max(axis=1, keepdims=True)

        highest = np.maximum(next_narrower + _SAME_SIZE_LOG_RATIO, np.log(resistance_ratio))
        lowest = np.minimum(next_wider - _SAME_SIZE_LOG_RATIO, -np.log(resistance_ratio))
        is_nearby = (log_ratio <= highest) & (log_ratio >= lowest)

        is_kept = design.blend[:, choices.keep] > _MOSTLY_KEPT_SHARE
        is_nearby[:, choices.keep] = True
        is_nearby[is_kept] = True
        return self.allowed & is_nearby
