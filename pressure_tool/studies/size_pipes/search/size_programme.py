"""The best sizes on the linear model: a linear programme for a blend, and an integer one for single sizes.

Its variables are the candidates' shares of their pipes. Most limits cannot bind, so it starts with constraints for the
nearest only, and gains one for each that a solution breaks. Any constraint may fall short, at a price.
"""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.search.optimisers.highs import Entries, Programme
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.size_pipes.search.design import EXCESS_PRICE_PER_M, Objective
from pressure_tool.studies.size_pipes.search.limit_response import LimitResponse
from pressure_tool.studies.size_pipes.search.limits import Constraint, LimitKind, Slacks, broken_elements
from pressure_tool.studies.size_pipes.search.linear_model import LinearModel

_SCALE = 1e3  # of the objective, so that one pipe's share of it is well above the solver's tolerances
_BREACH_PRICE_PER_M = 1.0  # as much as the whole objective

# Slacks, in metres of pressure or what weighs like them.
_MARGIN_M = 1e-3  # a solution aims this far inside a limit, and breaks one only when this far outside
_NEAR_LIMIT_M = 0.3  # a limit with less slack has a constraint from the start
_MOST_SLACK_M = 1e4  # keeps a constraint's bound finite
_NEGLIGIBLE_EFFECT_M = 2e-5  # is left out of the matrix

_MOST_NEW_CONSTRAINTS = 60  # of each kind, in a round
_MOST_CONSTRAINTS = 500
_MOST_MATRIX_ENTRIES = 600_000
_LINEAR_ROUNDS = 8  # of solving and adding constraints
_INTEGER_ROUNDS = 3

_LEAST_SHARE = 1e-7  # a smaller one is the solver's noise
_MAIN_SHARE = 0.5  # a choice with more is the pipe's present one
_RUNNERS_UP = 60  # candidates that the integer search gets beside those in use, now or in the linear solution
_LEAST_INTEGER_TIME_S = 0.5
_MOST_INTEGER_TIME_S = 1e6
_INTEGER_OPTIONS = {
    "mip_max_nodes": 30,
    "mip_abs_gap": 3e-4 * _SCALE,
    "mip_rel_gap": 0.0,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
}


class SizeProgramme:
    """To be solved once, by `best_blend` or by `best_picks`."""

    def __init__(
        self,
        model: LinearModel,
        objective: Objective,
        offered: Flags,
        *,
        whole_changes: bool = False,
        kept_share: Floats | float = 0.0,
    ) -> None:
        """Each pipe may take its present choices and those `offered`, and keeps `kept_share` of its present blend."""
        blend = model.design.blend
        candidates = model.candidates(offered | (blend > 0), whole_changes=whole_changes)
        self._model = model
        self._candidates = candidates
        self._response = LimitResponse(model, candidates)
        self._count = len(candidates.pipe)
        self._present_shares = blend[candidates.pipe, candidates.choice]
        self._prices = _SCALE * model.effect_on_score(candidates, objective)
        self._pumping_weight = objective.pumping_weight
        # The programme prices unpaid pumping anew, as a shortfall.
        self._present_score = objective.score(replace(model.design, unpaid_pumping=0.0))
        self.predicted_score = np.inf  # of the last solution

        self._programme = Programme()
        self._reduced_costs = np.zeros(self._count)  # in the last solution
        self._constraints: set[Constraint] = set()
        self._matrix_entries = 0
        self._add_shares(least=(kept_share * blend)[candidates.pipe, candidates.choice])
        self._add_first_constraints()

    def best_blend(self) -> Floats | None:
        """None where HiGHS finds no solution."""
        shares = self._solve(_LINEAR_ROUNDS)
        if shares is None:
            return None
        blend = self._as_blend(np.where(shares > _LEAST_SHARE, shares, 0.0))
        return blend / blend.sum(axis=1, keepdims=True)

    def best_picks(self, most_changes: int | None, time_budget: TimeBudget) -> Ints | None:
        """Where the integer search finds nothing, the linear solution rounded. None without that either."""
        if most_changes is not None:
            self._limit_changes(most_changes)
        linear_shares = self._solve(_LINEAR_ROUNDS)
        if linear_shares is None:
            return None

        self._drop_unlikely_candidates(linear_shares)
        self._make_integer(time_budget)
        shares = self._solve(_INTEGER_ROUNDS)
        if shares is None:
            shares = linear_shares
        return self._as_blend(shares).argmax(axis=1)

    def _solve(self, rounds: int) -> Floats | None:
        """The candidates' shares in the last solution found."""
        shares = None
        for round_number in range(1, rounds + 1):
            solution = self._programme.solve()
            if solution is None:
                break
            shares = np.clip(solution.values[: self._count], 0.0, 1.0)
            self._reduced_costs = solution.reduced_costs[: self._count]
            scaled_change = solution.objective - float(self._prices @ self._present_shares)
            self.predicted_score = self._present_score + scaled_change / _SCALE

            broken = self._newly_broken(self._response.predicted_slacks(shares))
            if not broken or round_number == rounds:
                break
            for constraint in broken:
                self._add_constraint(constraint)
        return shares

    def _as_blend(self, shares: Floats) -> Floats:
        blend = np.zeros(self._model.design.blend.shape)
        blend[self._candidates.pipe, self._candidates.choice] = shares
        return blend

    def _add_shares(self, least: Floats) -> None:
        """A variable for each candidate, and for each pipe a row that makes its shares add up to 1."""
        count = self._count
        self._programme.add_variables(self._prices, least, np.ones(count))

        pipe_count = self._model.problem.choices.pipe_count
        whole = np.ones(pipe_count)
        row_starts = np.searchsorted(self._candidates.pipe, np.arange(pipe_count))
        self._programme.add_rows(whole, whole, Entries(row_starts, np.arange(count), np.ones(count)))

    def _add_first_constraints(self) -> None:
        """All those on the run as a whole, which are few, and of the others those that are near their limit."""
        tightened: Slacks = {}
        for kind, slack in self._model.slacks.items():
            if kind.holds_at_each_step:
                tightened[kind] = slack - _NEAR_LIMIT_M
                continue
            for step, element in np.ndindex(slack.shape):
                self._add_constraint(Constraint(kind, step, element))

        for constraint in self._newly_broken(tightened):
            self._add_constraint(constraint)

    def _newly_broken(self, slacks: Slacks) -> list[Constraint]:
        """Broken limits that have no constraint yet, each at its worst step. None once the programme is full."""
        if len(self._constraints) >= _MOST_CONSTRAINTS or self._matrix_entries >= _MOST_MATRIX_ENTRIES:
            return []

        unconstrained = {kind: slack.copy() for kind, slack in slacks.items()}
        for kind, step, element in self._constraints:
            if kind in unconstrained:
                unconstrained[kind][step, element] = np.inf

        broken = []
        for kind, slack in unconstrained.items():
            worst_step = slack.argmin(axis=0)
            elements = broken_elements(slack, _MARGIN_M)
            # Neighbours break together, and one constraint mends them all. A spread is worth more than the worst few.
            spacing = len(elements) // _MOST_NEW_CONSTRAINTS + 1
            broken += [Constraint(kind, int(worst_step[element]), element) for element in elements[::spacing]]
        return broken

    def _add_constraint(self, constraint: Constraint) -> None:
        """slack + effects · (shares − present shares) + shortfall ≥ margin, where the shortfall is a new variable."""
        kind = constraint.kind
        effects = self._response.slack_change(constraint)
        effects[np.abs(effects) < _NEGLIGIBLE_EFFECT_M] = 0.0
        variables = np.flatnonzero(effects)

        margin = 0.0 if kind is LimitKind.BUDGET else _MARGIN_M  # cost is linear in the shares, so it is exact
        slack = self._model.slacks[kind][constraint.step, constraint.element]
        at_least = margin - min(slack, _MOST_SLACK_M) + float(effects @ self._present_shares)
        self._add_row(at_least, variables, effects[variables])

        in_this_row = Entries.of_one(np.array([self._programme.row_count - 1]), np.ones(1))
        price = np.array([_SCALE * self._shortfall_price(kind)])
        self._programme.add_variables(price, np.zeros(1), np.full(1, np.inf), in_this_row)

        self._matrix_entries += len(variables)
        self._constraints.add(constraint)

    def _add_row(self, at_least: float, variables: Ints, weights: Floats) -> None:
        self._programme.add_rows(np.array([at_least], float), np.full(1, np.inf), Entries.of_one(variables, weights))

    def _shortfall_price(self, kind: LimitKind) -> float:
        problem = self._model.problem
        if kind is LimitKind.PUMPING and not problem.limits.pumping_must_pay:
            return self._pumping_weight * problem.pumping_unit
        return EXCESS_PRICE_PER_M if kind is LimitKind.MAX_PRESSURE else _BREACH_PRICE_PER_M

    def _limit_changes(self, most_changes: int) -> None:
        """All but so many pipes keep their present choice."""
        present = np.flatnonzero(self._present_shares > _MAIN_SHARE)
        least_unchanged = len(present) - most_changes
        self._add_row(least_unchanged, present, np.ones(len(present)))

    def _drop_unlikely_candidates(self, linear_shares: Floats) -> None:
        """Leaves those in use, now or in the linear solution, and the runners-up by their reduced cost."""
        is_in_use = (linear_shares > _LEAST_SHARE) | (self._present_shares > _MAIN_SHARE)
        reduced_cost = np.abs(self._reduced_costs)
        likeliest_first = np.argsort(np.where(is_in_use, -np.inf, reduced_cost), kind="stable")

        dropped = likeliest_first[np.count_nonzero(is_in_use) + _RUNNERS_UP :]
        self._programme.hold_at_zero(dropped)

    def _make_integer(self, time_budget: TimeBudget) -> None:
        self._programme.make_integer(np.arange(self._count))
        for name, value in _INTEGER_OPTIONS.items():
            self._programme.set_option(name, value)
        time_limit_s = np.clip(time_budget.seconds_left, _LEAST_INTEGER_TIME_S, _MOST_INTEGER_TIME_S)
        self._programme.set_option("time_limit", float(time_limit_s))
