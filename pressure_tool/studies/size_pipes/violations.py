"""The limits that a design breaks, as summary.json lists them."""

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.results.violations import NORMAL_DEMAND, Violation, ViolationKind
from pressure_tool.studies.size_pipes.search.design import Design
from pressure_tool.studies.size_pipes.search.limits import LimitKind, broken_elements
from pressure_tool.studies.size_pipes.search.problem import SizingProblem
from pressure_tool.units import HOUR

_BUDGET_TOLERANCE_PERCENT = 1e-6  # a cost is exact, unlike a pressure

_REPORTED_AS = {
    LimitKind.MIN_PRESSURE: ViolationKind.BELOW_MINIMUM,
    LimitKind.MAX_PRESSURE: ViolationKind.ABOVE_MAXIMUM,
    LimitKind.VELOCITY: ViolationKind.OVER_VELOCITY,
    LimitKind.RATING: ViolationKind.OVER_RATING,
    LimitKind.TANK_LEVEL: ViolationKind.DRAINED,
    LimitKind.INFLOW: ViolationKind.OVER_INFLOW,
    LimitKind.BUDGET: ViolationKind.OVER_BUDGET,
}


def violations_of(problem: SizingProblem, design: Design) -> list[Violation]:
    """Load by load and kind by kind, with the worst of each kind first."""
    violations = []
    for factor, run in zip(problem.limits.demand_factors, design.runs, strict=True):
        load = NORMAL_DEMAND if factor == 1 else f"demand × {factor:g}"
        violations += _cut_off(problem, run, load)
        for kind, slack in problem.slacks(design, run).items():
            if kind.holds_at_each_step or load == NORMAL_DEMAND:
                violations += _outside_limit(problem, run, load, kind, slack)

    if problem.surplus_classes(design.picks):
        too_many = Violation(kind=ViolationKind.OVER_CLASSES, node=None, by_m=None, time_h=None, load=NORMAL_DEMAND)
        violations.append(too_many)
    return violations


def _cut_off(problem: SizingProblem, run: Run, load: str) -> list[Violation]:
    is_cut_off = np.isnan(run.pressure_m).any(axis=0) & problem.limits.service.holds
    names = [run.network.node_ids[junction] for junction in np.flatnonzero(is_cut_off)]
    return [Violation(kind=ViolationKind.CUT_OFF, node=name, by_m=None, time_h=None, load=load) for name in names]


def _outside_limit(problem: SizingProblem, run: Run, load: str, kind: LimitKind, slack: Floats) -> list[Violation]:
    tolerance = _BUDGET_TOLERANCE_PERCENT if kind is LimitKind.BUDGET else TOLERANCE_M
    violations = []
    for element in broken_elements(slack, tolerance):
        worst_step = slack[:, element].argmin()
        violation = Violation(
            kind=_REPORTED_AS[kind],
            node=_node_name(problem, kind, element),
            link=_link_name(problem, kind, element),
            by_m=-slack[worst_step, element] if kind.is_in_metres else None,
            time_h=run.time_s[worst_step] / HOUR if kind.holds_at_each_step else None,
            load=load,
        )
        violations.append(violation)
    return violations


def _node_name(problem: SizingProblem, kind: LimitKind, element: int) -> str | None:
    network = problem.choices.network
    if kind in (LimitKind.MIN_PRESSURE, LimitKind.MAX_PRESSURE):
        return network.node_ids[element]
    if kind is LimitKind.TANK_LEVEL:
        return network.node_ids[network.tanks[element].node]
    return None


def _link_name(problem: SizingProblem, kind: LimitKind, element: int) -> str | None:
    network = problem.choices.network
    if kind is LimitKind.VELOCITY:
        return network.link_ids[element]
    if kind is LimitKind.RATING:
        return network.link_ids[problem.choices.links[element]]
    return None
