"""The best settings for given valves: a trust-region method on linear programmes, with EPANET as the judge."""

from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, best_of, evaluate
from pressure_tool.search.valves.policy import Policy
from pressure_tool.search.valves.problem import MARGIN_M, Outcome, Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.step_programme import PAST_THE_END_M
from pressure_tool.search.valves.trust_region import Step, TrustRegion, best_step

# On a long run, the last hundredth of a percent is not worth its solves.
_LONG_RUN = 100_000  # steps × nodes
_LONG_RUN_GAIN = 2e-4
_LONG_RUN_RADIUS_M = 0.01

# A violation of the limits is priced in cost a metre, by the duals of the latest step.
_FIRST_PRICE_PER_M = 0.05  # before there is a step
_LEAST_PRICE_PER_M = 1e-3
_TRIAL_MARKUP = 2  # a trial pays more than that price, so that breaking a limit never counts as a gain

_LEAST_IMPROVEMENT = 1e-9  # in merit
_LEAST_MOVE_M = 1e-5
_MOST_CORRECTIONS = 3  # in a row
_CORRECTED_SHARE = 0.6  # of the violation: a correction that leaves more than this is the last
_NEAR_MISS_M = 0.02  # a violation that slightly higher settings are likely to mend
_WORTH_LIFTING = 5e-4  # in cost
_WORTH_A_LEAP = 2e-3  # in cost
_LIFTS = (2, 8)  # in turn, as multiples of the violation
_SLIGHT_GAIN = 0.05  # of water over pumping, in the unit of that limit
_JUST_OPEN_M = 1e-3  # above the setting at which a valve begins to throttle


@dataclass(frozen=True)
class Precision:
    """When a tuning stops."""

    gain: float  # in cost: stop when a step promises less
    violation_m: float  # that may remain; it is then paid for in the score
    most_runs: int
    radius_m: float  # stop when the trust region has shrunk below this
    first_radius_m: float = 40.0
    is_rough: bool = False  # it gives up on limits that seem out of reach


ROUGH = Precision(gain=1e-4, violation_m=0.03, most_runs=14, radius_m=0.02, is_rough=True)  # to compare sites
FINE = Precision(gain=1e-5, violation_m=0.0, most_runs=60, radius_m=0.002)  # for a design that may be reported


def tune(
    solver: SearchSolver,
    problem: Problem,
    policy: Policy,
    heads: Floats,
    time_budget: TimeBudget,
    precision: Precision = FINE,
    to_beat: float = np.inf,
) -> Design | None:
    """The best design met on the way from `heads`; None if EPANET cannot solve those.

    Gives up early once it is clear that the score `to_beat` is out of reach.
    """
    design = _descend(solver, problem, policy, heads, time_budget, precision, to_beat)
    if design is None or not _is_held_back_by_pumping(problem, design) or time_budget.spent():
        return design

    # A pump that the first metres of throttling set to work may take no more for the later ones.
    heedless = _descend(solver, problem.heedless_of_pumping(), policy, heads, time_budget, ROUGH, to_beat)
    beyond = evaluate(solver, problem, policy, heedless.heads) if heedless else None
    if not (heedless and beyond) or beyond.violation_m > ROUGH.violation_m or beyond.cost >= design.outcome.cost:
        return design
    return best_of([design, _descend(solver, problem, policy, heedless.heads, time_budget, precision, to_beat)])


def _is_held_back_by_pumping(problem: Problem, design: Design) -> bool:
    """Whether the water that it saves is worth no more than its extra pumping."""
    if not (len(design.heads) and problem.balances and problem.balances.limits_pumping and design.outcome.balances):
        return False
    return bool(design.outcome.balances.losses.pumping[0] > -_SLIGHT_GAIN * problem.balances.units.pumping[0])


def _descend(
    solver: SearchSolver,
    problem: Problem,
    policy: Policy,
    heads: Floats,
    time_budget: TimeBudget,
    precision: Precision,
    to_beat: float,
) -> Design | None:
    solver.install(policy.sites)
    outcome = evaluate(solver, problem, policy, heads)
    if outcome is None:
        return None

    descent = _Descent(solver, problem, policy, _affordable(precision, problem), _Point(heads, outcome))
    for _ in range(precision.most_runs):
        if not len(heads) or time_budget.spent() or descent.current.outcome.cuts_off_junctions:
            break

        step = descent.step_on_linear_model()
        if descent.has_converged(step, to_beat):
            if step and descent.leaps_past_short_junctions(step):
                continue
            break

        trial = descent.try_in_epanet(step) if step else None
        if step and trial and descent.has_failed_to_mend(step, trial):
            trial = descent.with_only_the_rises(step, trial)
        if trial and descent.is_improvement(trial):
            descent.accept(trial)
        elif trial and descent.is_worth_correcting(trial):
            descent.correct_from(trial)
        else:
            descent.retreat_and_shrink()
            if descent.region_has_collapsed:
                break
    descent.lift_a_near_miss()
    return descent.best


def _affordable(precision: Precision, problem: Problem) -> Precision:
    if problem.baseline.head_m.size <= _LONG_RUN:
        return precision
    return replace(
        precision,
        gain=max(precision.gain, _LONG_RUN_GAIN),
        radius_m=max(precision.radius_m, _LONG_RUN_RADIUS_M),
    )


def _rank(design: Design) -> tuple[bool, float]:
    return design.rank


@dataclass(eq=False)
class _Point:
    """Settings that EPANET has solved."""

    heads: Floats
    outcome: Outcome
    response: Response | None = None  # worked out when the first step starts from here

    def merit(self, price_per_m: float) -> float:
        """The cost, plus the price of the violation. Lower is better."""
        return self.outcome.cost + price_per_m * self.outcome.violation_m


class _Descent:
    """The state of one tuning.

    Attributes:
        anchor: the last point that was accepted.
        current: where the next step starts: the anchor, or a trial that overshot a limit and is being corrected.
        best: the best design so far. An accepted point need not be feasible, so this need not be the anchor.
    """

    def __init__(
        self, solver: SearchSolver, problem: Problem, policy: Policy, precision: Precision, start: _Point
    ) -> None:
        self._solver = solver
        self._problem = problem
        self._policy = policy
        self._precision = precision

        self._region = TrustRegion(len(start.heads), precision.first_radius_m)
        self._move_from_anchor = np.zeros(len(start.heads))  # the latest, before any correction
        self._corrections = 0
        self._has_moved = False
        self._has_leapt = False
        self._price_per_m = _FIRST_PRICE_PER_M
        self._allowed_violation_m = 0.0

        self.anchor = start
        self.current = start
        self.best = self._design_at(start, self._price_per_m)

    @property
    def _is_correcting(self) -> bool:
        return self.current is not self.anchor

    @property
    def _trial_price_per_m(self) -> float:
        return _TRIAL_MARKUP * self._price_per_m

    @property
    def region_has_collapsed(self) -> bool:
        return self._region.radius.max() < self._precision.radius_m

    def step_on_linear_model(self) -> Step | None:
        """The best step from the current point. It also tells what a violation there is worth."""
        response = self._linearise(self.current)
        step = best_step(response, self._region.radius, self._precision.is_rough) if response else None
        if step is None:
            return None

        self._price_per_m = max(step.price_per_m, _LEAST_PRICE_PER_M)
        # A small violation is forgiven only where a step could mend it.
        self._allowed_violation_m = self._precision.violation_m if step.meets_limits else 0.0

        repriced = self._design_at(self.current, self._price_per_m)
        self.best = min(repriced, self.best, key=_rank)  # of equals, the first
        return step

    def _linearise(self, point: _Point) -> Response | None:
        if point.response is None:
            try:
                point.response = Response(self._solver, self._problem, self._policy, point.heads, point.outcome)
            except (SolverError, np.linalg.LinAlgError):
                return None
        return point.response

    def has_converged(self, step: Step | None, to_beat: float) -> bool:
        """Whether there is no step from the anchor that is worth a run."""
        if self._is_correcting:
            return False
        if step is None or np.abs(step.move).max() < _LEAST_MOVE_M:
            return True

        outcome = self.anchor.outcome
        precision = self._precision
        within_limits = outcome.violation_m <= precision.violation_m
        gains_little = step.gain < precision.gain * max(outcome.cost, 1.0)
        if within_limits and gains_little:
            return True

        if precision.is_rough and not (step.meets_limits or step.at_edge) and self._has_moved:
            return True

        # Unless the radius holds the step back, allow for the model being wrong by a factor of two.
        cost_at_best = outcome.cost - max(2 * step.gain, step.gain / 2) - precision.gain
        return not step.at_edge and cost_at_best > to_beat

    def try_in_epanet(self, step: Step) -> _Point | None:
        """None where EPANET finds no solution."""
        if not self._is_correcting:
            self._move_from_anchor = step.move

        outcome = evaluate(self._solver, self._problem, self._policy, step.heads)
        if outcome is None:
            return None

        trial = _Point(step.heads, outcome)
        design = self._design_at(trial, self._trial_price_per_m)
        self.best = min(self.best, design, key=_rank)
        return trial

    def has_failed_to_mend(self, step: Step, trial: _Point) -> bool:
        """Whether a step that raised some settings to mend a limit, and lowered others, has left it about as broken."""
        before_m = self.current.outcome.violation_m
        is_still_broken = before_m > _NEAR_MISS_M and trial.outcome.violation_m > _CORRECTED_SHARE * before_m
        goes_both_ways = step.move.max() > _LEAST_MOVE_M and step.move.min() < -_LEAST_MOVE_M
        return bool(step.meets_limits and is_still_broken and goes_both_ways)

    def with_only_the_rises(self, step: Step, trial: _Point) -> _Point:
        """The better of the trial and that.

        The linear model misses a valve that opens fully, or begins to throttle, at the peak alone. It then thinks
        another valve free to go lower, and the two undo each other's mending by turns.
        """
        rises = np.maximum(step.move, 0.0)
        raised = self.try_in_epanet(replace(step, heads=np.maximum(step.heads, step.heads - step.move), move=rises))
        price_per_m = self._trial_price_per_m
        return raised if raised and raised.merit(price_per_m) < trial.merit(price_per_m) else trial

    def is_improvement(self, trial: _Point) -> bool:
        price_per_m = self._trial_price_per_m
        return trial.merit(price_per_m) < self.anchor.merit(price_per_m) - _LEAST_IMPROVEMENT

    def accept(self, trial: _Point) -> None:
        move = trial.heads - self.anchor.heads if self._is_correcting else self._move_from_anchor
        self._region.adapt_to(move)
        self.anchor = trial
        self.current = trial
        self._has_moved = True
        self._corrections = 0

    def is_worth_correcting(self, trial: _Point) -> bool:
        """A good move that overshoots a curved limit is better pulled back from where it landed than thrown away."""
        outcome = trial.outcome
        overshot = outcome.violation_m > 0 and not outcome.cuts_off_junctions
        is_cheaper = outcome.cost < self.anchor.outcome.cost
        if not (overshot and is_cheaper):
            return False
        if not self._is_correcting:
            return True

        is_closing_in = outcome.violation_m < _CORRECTED_SHARE * self.current.outcome.violation_m
        return is_closing_in and self._corrections < _MOST_CORRECTIONS

    def correct_from(self, trial: _Point) -> None:
        self.current = trial
        self._corrections += 1

    def retreat_and_shrink(self) -> None:
        self.current = self.anchor
        self._corrections = 0
        self._region.shrink_below(self._move_from_anchor)

    def leaps_past_short_junctions(self, blocked: Step) -> bool:
        """Tries once the step that their floors forbid, and accepts it if it keeps them after all.

        They have nothing to spare, so the slightest dip blocks a move, even if they recover further on.
        """
        short = self._problem.short_junctions
        response = self.anchor.response
        if self._has_leapt or response is None or not blocked.duals[:, short].any():
            return False
        self._has_leapt = True

        region = TrustRegion(len(blocked.move), self._precision.first_radius_m)
        step = best_step(response.without_floors_at(short), region.radius)
        trial = self.try_in_epanet(step) if step and step.gain > _WORTH_A_LEAP else None
        if trial is None or trial.outcome.slack_m[:, short].min() < -_NEAR_MISS_M:
            return False
        self._region = region
        self.accept(trial)
        return True

    def lift_a_near_miss(self) -> None:
        """A descent can end a hair outside a limit, and far ahead of the last point that was inside them all."""
        outcome = self.anchor.outcome
        is_near_miss = self._allowed_violation_m < outcome.violation_m < _NEAR_MISS_M
        for times in _LIFTS:
            is_ahead = not self.best.feasible or outcome.cost < self.best.score - _WORTH_LIFTING
            if not (is_near_miss and is_ahead):
                return
            heads = self.anchor.heads + times * (outcome.violation_m + MARGIN_M)
            if lifted := evaluate(self._solver, self._problem, self._policy, heads):
                self.best = min(self.best, self._design_at(_Point(heads, lifted), self._price_per_m), key=_rank)

    def _design_at(self, point: _Point, price_per_m: float) -> Design:
        return Design(
            policy=self._policy,
            heads=self._realistic_heads(point),
            outcome=point.outcome,
            feasible=point.outcome.violation_m <= self._allowed_violation_m,
            score=point.merit(price_per_m),
        )

    def _realistic_heads(self, point: _Point) -> Floats:
        """An open valve is set to where it would just throttle, and a shut one a little below where it would open."""
        if point.response is None:
            return point.heads
        rules, _ = self._policy.rules()
        if len(rules):
            return point.heads

        throttling_heads = point.response.heads
        return np.clip(point.heads, throttling_heads - PAST_THE_END_M, throttling_heads + _JUST_OPEN_M)
