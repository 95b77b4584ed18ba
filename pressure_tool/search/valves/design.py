"""A design is valves with their settings, and EPANET's verdict on them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.network.edits import SetValve
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.policy import RULE_TOLERANCE_M, ControllerLog, Policy, Timetable
from pressure_tool.search.valves.problem import Outcome, Problem

SHUT_FLOW_M3_PER_S = 1e-5  # a valve that passes less is shut


@dataclass(frozen=True, eq=False)
class Design:
    policy: Policy
    heads: Floats  # the policy's variables
    outcome: Outcome
    feasible: bool  # within the violation that the tuning was allowed to leave
    score: float  # the outcome's cost, plus the price of that violation
    long_run: LongRun | None = None  # once it has had one to the end
    closed: frozenset[int] = frozenset()  # pipes that are shut beside its valves

    @property
    def rank(self) -> tuple[bool, float]:
        """Lower is better: feasible designs by their score, then the others by their violation."""
        if self.feasible:
            return (False, self.score)
        return (True, self.outcome.violation_m)

    def is_always_shut(self, valve: int) -> bool:
        """In every load. `valve` counts the policy's sites."""
        flow = self.outcome.steps.flow[:, self.policy.sites[valve].link]
        return bool(np.abs(flow).max() < SHUT_FLOW_M3_PER_S)

    def settings(self) -> list[SetValve]:
        """What makes plain EPANET repeat its long run, or without one, its ordinary run."""
        if self.long_run is None:
            run = self.outcome.runs[0]
            return self.policy.settings(self.heads, ControllerLog(run.time_s, run.valve_setting_m).repeated())
        steps, time_s = self.long_run.unrolled_steps()
        return self.policy.settings(self.heads, ControllerLog(time_s, self.long_run.log.valve_setting_m[steps]))


def with_open_valves_capped(design: Design) -> Design:
    """See `Timetable.capped`."""
    if not isinstance(design.policy, Timetable):
        return design
    return replace(design, heads=design.policy.capped(design.heads, design.outcome.runs))


def best_of(designs: Iterable[Design | None]) -> Design | None:
    """Of equals, the first."""
    found = [design for design in designs if design is not None]
    return min(found, key=lambda design: design.rank, default=None)


def evaluate(solver: SearchSolver, problem: Problem, policy: Policy, heads: Floats) -> Outcome | None:
    """Solves and judges every load. A broken rule of the policy is a violation too. None where EPANET fails."""
    try:
        runs = [policy.run(solver, load, heads) for load in problem.loads]
        outcome = problem.judge(runs)
    except SolverError:
        return None

    rules, bounds = policy.rules()
    rules_missed_by_m = (bounds - rules @ heads).max(initial=0.0) - RULE_TOLERANCE_M
    return replace(outcome, violation_m=max(outcome.violation_m, rules_missed_by_m))
