"""Sizes that are harmless in the long run: search on a few instants, run the weeks, learn from them, search again."""

from collections.abc import Callable, Sequence

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.size_pipes.search.choices import NO_CLASS
from pressure_tool.studies.size_pipes.search.design import Compliance, Design, FoundDesigns, Objective
from pressure_tool.studies.size_pipes.search.local_search import LocalSearch
from pressure_tool.studies.size_pipes.search.problem import SizingProblem
from pressure_tool.studies.size_pipes.search.stand_in import StandIn

Search = Callable[[SizingProblem, Design, TimeBudget], FoundDesigns]  # from a start

_FIRST_SEARCH_TIME_SHARE = 0.6
_MOST_ROUNDS = 12  # each takes a long run, as does each halving
_MOST_HALVINGS = 6
_SHARE_WHERE_BRIEF = 1 / 3  # of both
_LEAST_GAIN_SHARE = 0.005  # of the score, that is worth halving for


class LastingSearch:
    """For one objective. `known` are designs with their long runs, of which there is at least one."""

    def __init__(
        self,
        solver: SearchSolver,
        problem: SizingProblem,
        objective: Objective,
        known: Sequence[Design],
        time_budget: TimeBudget,
    ) -> None:
        assert problem.limits.weeks
        self._solver = solver
        self._problem = problem
        self._weeks: Weeks = problem.limits.weeks
        self._objective = objective
        self._time_budget = time_budget
        self._judged = {design.picks.tobytes(): problem.reassess(design) for design in known}

    @property
    def _best(self) -> Design:
        return min(self._judged.values(), key=self._objective.rank)

    def run(self, search: Search, starts: Sequence[Design], *, is_brief: bool) -> FoundDesigns:
        """Every design that it returns has been through the long run."""
        share = _SHARE_WHERE_BRIEF if is_brief else 1.0
        try:
            stand_in = StandIn(self._solver, self._problem, self._weeks, starts)
        except SolverError:
            return FoundDesigns(self._best, list(self._judged.values()))

        self._search_and_learn(search, stand_in, round(share * _MOST_ROUNDS))
        self._go_part_of_the_way(round(share * _MOST_HALVINGS))
        return FoundDesigns(self._best, list(self._judged.values()))

    def _search_and_learn(self, search: Search, stand_in: StandIn, rounds: int) -> None:
        on_instants = stand_in.problem()
        start = self._best_on_instants(on_instants, list(self._judged.values()))
        if start is None:
            return
        found: Design | None = search(on_instants, start, self._time_budget.part(_FIRST_SEARCH_TIME_SHARE)).best

        for rounds_left in reversed(range(rounds)):
            judged = self._judge(found.picks) if found else None
            if found is None or judged is None or not rounds_left or self._must_stop():
                break
            if not stand_in.learn(found, judged):
                break
            found = self._improved(stand_in.problem(), found)

    def _must_stop(self) -> bool:
        """Mending goes on past the time limit, since a design that does harm is no answer."""
        return self._time_budget.cancelled() or (not self._best.breach and self._time_budget.spent())

    def _best_on_instants(self, on_instants: SizingProblem, designs: Sequence[Design]) -> Design | None:
        solved = (on_instants.solve(self._solver, design.blend) for design in designs)
        return min(filter(None, solved), key=self._objective.rank, default=None)

    def _improved(self, on_instants: SizingProblem, latest: Design) -> Design | None:
        """The latest design, mended. If that fails, the best one so far, improved."""
        improved = []
        for origin in (latest, self._best):
            start = on_instants.solve(self._solver, origin.blend)
            if start is None:
                continue
            search = LocalSearch(
                solver=self._solver,
                problem=on_instants,
                objective=self._objective,
                allowed=self._within_its_classes(origin),
                time_budget=self._time_budget,
            )
            improved.append(search.improve_quickly(start))
            if not improved[-1].breach:
                break
        return min(improved, key=self._objective.rank, default=None)

    def _within_its_classes(self, design: Design) -> Flags:
        """By pipe and choice: where sizes or materials are capped, only those that the design has."""
        allowed = self._problem.choices.allowed
        for cap in self._problem.class_caps:
            allowed = allowed & np.isin(cap.classes, [NO_CLASS, *cap.classes[design.picks]])
        return allowed

    def _judge(self, picks: Ints) -> Design | None:
        """None where EPANET finds no solution."""
        key = picks.tobytes()
        if key not in self._judged:
            self._time_budget.tell(f"Running design {len(self._judged) + 1} for {self._weeks.spec.days} days")
            design = self._problem.solve(self._solver, self._problem.choices.as_blend(picks))
            if design is None:
                return None
            self._judged[key] = design
        return self._judged[key]

    def _go_part_of_the_way(self, halvings: int) -> None:
        """From the best design towards one that scores better but does harm, by as many of its changes as do none."""
        safe = self._best
        to_beat = (1 - _LEAST_GAIN_SHARE) * self._objective.score(safe)
        bolder = [design for design in self._judged.values() if self._objective.score(design) < to_beat]
        if not bolder:
            return
        bold = min(bolder, key=self._objective.rank)
        changes = self._mildest_changes_first(safe, bold)

        harmless, harmful = 0, len(changes)
        for _ in range(halvings):
            count = (harmless + harmful) // 2
            if count == harmless or self._time_budget.spent():
                break
            picks = safe.picks.copy()
            picks[changes[:count]] = bold.picks[changes[:count]]
            between = self._judge(picks)
            if between and Compliance.of(between) <= Compliance.of(safe):
                harmless = count
            else:
                harmful = count

    def _mildest_changes_first(self, safe: Design, bold: Design) -> Ints:
        """The pipes that differ, by the power that the change would add to their friction, or take from it."""
        assert safe.long_run
        choices = self._problem.choices
        pipes = np.flatnonzero(safe.picks != bold.picks)
        flow = safe.long_run.peak_flow[choices.links[pipes]]

        def loss_m(design: Design) -> Floats:
            picked = (pipes, design.picks[pipes])
            return choices.head_loss_m(pipes, choices.diameter_m[picked], choices.roughness[picked], flow)

        return pipes[np.argsort(np.abs(loss_m(bold) - loss_m(safe)) * flow, kind="stable")]
