"""Designs all four kinds of control for the same valves: fixed settings first, and the others from those."""

from collections.abc import Callable
from dataclasses import dataclass

from pressure_tool.errors import SolverError
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves import schedules
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.plans import Plan, tune_with_fallback, wide_open
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.rule_curve.options import ControlKind
from pressure_tool.studies.rule_curve.search.flow_control import design_flow_control
from pressure_tool.studies.rule_curve.search.node_control import design_node_control
from pressure_tool.studies.rule_curve.search.remote_nodes import NamedNode
from pressure_tool.studies.rule_curve.search.time_control import in_few_periods

# Each is a share of the time that is left when that search starts. Flow control may use all of it.
_FIXED_TIME_SHARE = 0.3
_TIMER_TIME_SHARE = 0.5  # for a setting in every interval, and again for the few periods
_NODE_TIME_SHARE = 0.7


@dataclass(frozen=True, kw_only=True)
class ControllerSpec:
    """What the user asks of the controllers."""

    interval_s: int  # that each of a timer's settings lasts
    most_periods: int | None  # of a timer's day
    max_change_m: float  # between a timer's settings; may be infinite
    named_nodes: tuple[NamedNode, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class ControlDesigns:
    """Flow and node control are None where their controllers do not come to rest."""

    fixed: Design
    time: Design
    flow: Design | None
    node: Design | None

    def of(self, kind: ControlKind) -> Design | None:
        match kind:
            case ControlKind.FIXED:
                return self.fixed
            case ControlKind.TIME:
                return self.time
            case ControlKind.FLOW:
                return self.flow
            case ControlKind.NODE:
                return self.node


def design_four_controls(
    pool: SolverPool, problem: Problem, valves: Plan, spec: ControllerSpec, time_budget: TimeBudget
) -> ControlDesigns:
    """`valves` holds the outlet heads that the fixed settings are tuned from."""
    fixed = _design_fixed_settings(pool.solver, problem, valves, time_budget)
    searches = _ControllerSearches(problem, fixed, spec, time_budget)

    # Node control builds on the timer. Flow control needs neither, and runs beside them where there are threads.
    tasks: list[Callable[[SearchSolver], None]] = [searches.design_time_then_node, searches.design_flow]
    pool.map(lambda solver, task: task(solver), tasks)
    return ControlDesigns(fixed=fixed, time=searches.time, flow=searches.flow, node=searches.node)


def _design_fixed_settings(solver: SearchSolver, problem: Problem, valves: Plan, time_budget: TimeBudget) -> Design:
    time_budget.tell("Tuning fixed settings")
    fixed = tune_with_fallback(solver, problem, valves, wide_open(valves), time_budget.part(_FIXED_TIME_SHARE))
    if fixed is None:
        name = problem.model.network.name
        raise SolverError(f"{name}: EPANET finds no solution with these valves. Try other places with --at.")
    return fixed


class _ControllerSearches:
    """Two tasks that may run on different threads. Each fills in its own designs."""

    def __init__(self, problem: Problem, fixed: Design, spec: ControllerSpec, time_budget: TimeBudget) -> None:
        self._problem = problem
        self._fixed = fixed
        self._spec = spec
        self._time_budget = time_budget

        self.time = fixed
        self.flow: Design | None = None
        self.node: Design | None = None

    def design_time_then_node(self, solver: SearchSolver) -> None:
        self._time_budget.tell("Tuning time control")
        by_interval = self._with_a_setting_for_each_interval(solver)
        self.time = self._in_the_periods_allowed(solver, by_interval)

        self._time_budget.tell("Tuning node control")
        time_budget = self._time_budget.part(_NODE_TIME_SHARE)
        named = self._spec.named_nodes
        self.node = design_node_control(solver, self._problem, self._fixed, by_interval, named, time_budget)

    def design_flow(self, solver: SearchSolver) -> None:
        self._time_budget.tell("Tuning flow control")
        self.flow = design_flow_control(solver, self._problem, self._fixed, self._time_budget)

    def _with_a_setting_for_each_interval(self, solver: SearchSolver) -> Design:
        spec = self._spec
        time_budget = self._time_budget.part(_TIMER_TIME_SHARE)
        return schedules.by_interval(
            solver, self._problem, self._fixed, spec.interval_s, time_budget, spec.max_change_m
        )

    def _in_the_periods_allowed(self, solver: SearchSolver, by_interval: Design) -> Design:
        periods = self._spec.most_periods
        if periods is None:
            return by_interval
        time_budget = self._time_budget.part(_TIMER_TIME_SHARE)
        return in_few_periods(solver, self._problem, self._fixed, by_interval, periods, time_budget)
