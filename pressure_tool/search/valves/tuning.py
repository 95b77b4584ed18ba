"""The best settings for given valves, by successive linear programmes with EPANET as the judge."""

from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.policy import Policy
from pressure_tool.search.valves.problem import CUT_OFF_M, Outcome, Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.trust_region import PAST_THE_END_M, Step, best_step

WIDE_OPEN_M = 2000.0  # above its lowest setting
_MOST_CORRECTIONS = 3
_LONG_RUN = 100_000  # steps × nodes, beyond which the last hundredth of a percent is not worth its runs


@dataclass(frozen=True)
class Precision:
    gain: float  # in cost: stop when a step promises less
    violation_m: float  # that may remain; it is then paid for in the score
    most_runs: int
    radius_m: float
    first_radius_m: float = 40.0


ROUGH = Precision(1e-4, 0.03, 14, 0.02)
FINE = Precision(1e-5, 0.0, 60, 0.002)


@dataclass(frozen=True, eq=False)
class Design:
    policy: Policy
    heads: Floats
    outcome: Outcome
    feasible: bool
    score: float

    @property
    def rank(self) -> tuple[bool, float]:
        return (not self.feasible, self.score if self.feasible else self.outcome.violation_m)


def evaluate(solver: SearchSolver, problem: Problem, policy: Policy, heads: Floats) -> Outcome | None:
    """None where EPANET finds no solution."""
    try:
        outcome = problem.judge([policy.run(solver, load, heads) for load in problem.loads])
    except SolverError:
        return None
    rows, bounds = policy.rules()
    return replace(outcome, violation_m=max(outcome.violation_m, (bounds - rows @ heads).max(initial=0.0) - 1e-4))


@dataclass(eq=False)
class _Point:
    heads: Floats
    outcome: Outcome
    response: Response | None = None

    def merit(self, price_per_m: float) -> float:
        return self.outcome.cost + price_per_m * self.outcome.violation_m


def tune(
    solver: SearchSolver,
    problem: Problem,
    policy: Policy,
    heads: Floats,
    time_budget: TimeBudget,
    precision: Precision = FINE,
    to_beat: float = np.inf,
) -> Design | None:
    """The best design met on the way from `heads`. Gives up early once it is clear that `to_beat` is out of reach."""
    solver.install(policy.sites)
    if problem.baseline.head_m.size > _LONG_RUN:
        precision = replace(precision, gain=max(precision.gain, 2e-4), radius_m=max(precision.radius_m, 0.01))
    outcome = evaluate(solver, problem, policy, heads)
    if outcome is None:
        return None
    anchor = current = _Point(heads, outcome)
    price = 0.05
    best = _design(policy, current, 0.0, price)
    radius, last_move = np.full(len(heads), precision.first_radius_m), np.zeros(len(heads))
    first_move, corrections = last_move, 0
    for _ in range(precision.most_runs):
        if not len(heads) or time_budget.spent() or current.outcome.violation_m >= CUT_OFF_M:
            break
        step = _step_from(solver, problem, policy, current, radius)
        trial = None
        if step:
            price = max(step.price_per_m, 1e-3)
            leeway = precision.violation_m * step.meets_limits
            best = min(_design(policy, current, leeway, price), best, key=lambda design: design.rank)
            if current is anchor and _is_finished(current.outcome, step, precision, to_beat):
                break
            first_move = step.move if current is anchor else first_move
            if outcome := evaluate(solver, problem, policy, step.heads):
                trial = _Point(step.heads, outcome)
                best = min(best, _design(policy, trial, leeway, 2 * price), key=lambda design: design.rank)
        elif current is anchor:
            break

        if step and trial and trial.merit(2 * price) < anchor.merit(2 * price) - 1e-9:
            move = step.move if current is anchor else trial.heads - anchor.heads
            radius = np.where(move * last_move < 0, np.maximum(np.abs(move) * 0.7, radius / 4), radius)
            radius = np.where((move * last_move > 0) & (np.abs(move) > 0.99 * radius), 2 * radius, radius)
            anchor, current, last_move, corrections = trial, trial, move, 0
        elif trial and corrections < _MOST_CORRECTIONS and _is_worth_correcting(trial, current, anchor):
            current, corrections = trial, corrections + 1
        else:
            current, corrections = anchor, 0
            radius = np.minimum(radius, np.abs(first_move).max() / 3)
            if radius.max() < precision.radius_m:
                break
    return best


def _step_from(solver: SearchSolver, problem: Problem, policy: Policy, point: _Point, radius: Floats) -> Step | None:
    try:
        point.response = point.response or Response(solver, problem, policy, point.heads, point.outcome)
    except (SolverError, np.linalg.LinAlgError):
        return None
    return best_step(point.response, radius)


def _is_finished(outcome: Outcome, step: Step, precision: Precision, to_beat: float) -> bool:
    if outcome.violation_m <= precision.violation_m and step.gain < precision.gain * max(outcome.cost, 1.0):
        return True
    if np.abs(step.move).max() < 1e-5:
        return True
    return bool(not step.at_edge and outcome.cost - step.gain - abs(step.gain) - precision.gain > to_beat)


def _is_worth_correcting(trial: _Point, current: _Point, anchor: _Point) -> bool:
    """A good move that overshoots a curved limit is better pulled back from where it landed than thrown away."""
    overshot = 0 < trial.outcome.violation_m < CUT_OFF_M and trial.outcome.cost < anchor.outcome.cost
    return overshot and (current is anchor or trial.outcome.violation_m < 0.6 * current.outcome.violation_m)


def _design(policy: Policy, point: _Point, leeway_m: float, price_per_m: float) -> Design:
    heads = point.heads
    if point.response and not len(policy.rules()[1]):
        # An idle valve is set to where it would just throttle, and a shut one a little below where it would open.
        heads = np.clip(heads, point.response.heads - PAST_THE_END_M, point.response.heads + 1e-3)
    return Design(policy, heads, point.outcome, point.outcome.violation_m <= leeway_m, point.merit(price_per_m))
