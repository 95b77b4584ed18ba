"""Designs all four kinds of control for the same valves: fixed settings first, and the others from those."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from pressure_tool.errors import SolverError
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves import schedules
from pressure_tool.search.valves.acceptance import Accepted, accept_on_sample, accept_plan, as_it_stands, on_own_period
from pressure_tool.search.valves.design import Design, best_of
from pressure_tool.search.valves.long_run_sample import sample_of
from pressure_tool.search.valves.plans import Plan, wide_open
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.rule_curve.options import ControlKind
from pressure_tool.studies.rule_curve.search.flow_control import FlowModulation, design_flow_control
from pressure_tool.studies.rule_curve.search.node_control import RemoteControl, design_node_control
from pressure_tool.studies.rule_curve.search.remote_nodes import NamedNode
from pressure_tool.studies.rule_curve.search.time_control import in_few_periods

# Each is a share of the time that is left when that search starts. Flow control may use all of it.
_FIXED_TIME_SHARE = 0.3
_TIMER_TIME_SHARE = 0.5  # for a setting in every interval, and again for the few periods
_NODE_TIME_SHARE = 0.7


@dataclass(frozen=True, kw_only=True)
class ControllerSpec:
    """What the user asks of the controllers."""

    chosen: ControlKind  # the one that is to be written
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
    fixed, sample = _design_fixed_settings(pool.solver, sample_of(problem, by_slot=True), valves, time_budget)
    searches = _ControllerSearches(sample, fixed, spec, time_budget)

    # Node control builds on the timer. Flow control needs neither, and runs beside them where there are threads.
    tasks: list[Callable[[SearchSolver], None]] = [searches.design_time_then_node, searches.design_flow]
    pool.map(lambda solver, task: task(solver), tasks)

    def finished(solver: SearchSolver, kind: ControlKind) -> Design | None:
        design = searches.accepted(solver, kind)
        return on_own_period(solver, problem, design) if design else None

    fixed_design, time, flow, node = pool.map(finished, list(ControlKind))
    if fixed_design is None:
        raise _no_solution(problem)
    return ControlDesigns(fixed=fixed_design, time=time or fixed_design, flow=flow, node=node)


def _design_fixed_settings(solver: SearchSolver, sample: Problem, valves: Plan, time_budget: TimeBudget) -> Accepted:
    time_budget.tell("Tuning fixed settings")
    safe = valves if sample.weeks else wide_open(valves)  # to open the file's PRVs may well upset its tanks
    fixed = accept_plan(solver, sample, valves, safe, time_budget.part(_FIXED_TIME_SHARE))
    if fixed is None:
        raise _no_solution(sample)
    return fixed


def _no_solution(problem: Problem) -> SolverError:
    name = problem.model.network.name
    return SolverError(f"{name}: EPANET finds no solution with these valves. Try other places with --at.")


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

    def accepted(self, solver: SearchSolver, kind: ControlKind) -> Design | None:
        """Where long runs are dear, a control that is only compared gets none."""
        fixed = self._fixed
        design = ControlDesigns(fixed=fixed, time=self.time, flow=self.flow, node=self.node).of(kind)
        weeks = self._problem.weeks
        is_only_compared = weeks is not None and weeks.is_dear and kind != self._spec.chosen
        if design is None or design is fixed or is_only_compared:
            return design

        accepted = accept_on_sample(solver, self._problem, design, self._time_budget)
        design = accepted.design if accepted else design
        is_let_down = weeks is not None and fixed.feasible and (accepted is None or design.rank > fixed.rank)
        if not is_let_down:
            return design
        return best_of([replace(design, feasible=design.feasible and bool(accepted)), self._as_fixed(solver, design)])

    def _as_fixed(self, solver: SearchSolver, design: Design) -> Design | None:
        """The same kind of controller, set to hold the fixed settings. One that is to hold a named node cannot."""
        policy = design.policy.with_sites(self._fixed.policy.sites)
        heads = self._fixed.heads
        if isinstance(policy, FlowModulation):
            heads = policy.level_tables(heads.tolist())
        elif not isinstance(policy, RemoteControl):
            return self._fixed
        elif self._spec.named_nodes:
            return None
        else:
            policy = replace(policy, nodes=(None,) * len(policy.sites))
        return as_it_stands(solver, self._problem, policy, heads, self._time_budget)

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
