"""The limits that a design breaks, as summary.json lists them."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.limits import TOLERANCE_M
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.results.violations import LONG_RUN, NORMAL_DEMAND, Violation, ViolationKind, not_among
from pressure_tool.studies.size_pipes.search.design import Design
from pressure_tool.studies.size_pipes.search.limits import LimitKind, broken_elements
from pressure_tool.studies.size_pipes.search.problem import SizingProblem
from pressure_tool.units import HOUR

_BUDGET_TOLERANCE_PERCENT = 1e-6  # a cost is exact, unlike a pressure

# The check for harm reports the other kinds.
_REPORTED_AS = {
    LimitKind.MIN_PRESSURE: ViolationKind.BELOW_MINIMUM,
    LimitKind.MAX_PRESSURE: ViolationKind.ABOVE_MAXIMUM,
    LimitKind.VELOCITY: ViolationKind.OVER_VELOCITY,
    LimitKind.RATING: ViolationKind.OVER_RATING,
    LimitKind.TANK_LEVEL: ViolationKind.DRAINED,
    LimitKind.INFLOW: ViolationKind.OVER_INFLOW,
    LimitKind.BUDGET: ViolationKind.OVER_BUDGET,
}


def violations_of(problem: SizingProblem, design: Design, harm: Sequence[Violation]) -> list[Violation]:
    """Load by load and kind by kind, with the worst of each kind first, and then what only the long run shows."""
    violations = []
    for factor, run in zip(problem.limits.demand_factors, design.runs, strict=True):
        load = NORMAL_DEMAND if factor == 1 else f"demand × {factor:g}"
        violations += _cut_off(problem, run, load)
        for kind, slack in problem.slacks(design, run).items():
            if kind in _REPORTED_AS and (kind.holds_at_each_step or load == NORMAL_DEMAND):
                violations += _outside_limit(problem, run, load, kind, slack)
    violations += not_among(violations, harm)
    violations += _only_in_long_run(problem, design, violations)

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


def _only_in_long_run(problem: SizingProblem, design: Design, known: Sequence[Violation]) -> list[Violation]:
    """Velocities, ratings and the inflow. The check for harm reports the junctions' pressures."""
    long_run = design.long_run
    if long_run is None:
        return []
    slacks = problem.long_run_slacks(design, long_run)
    del slacks[LimitKind.MAX_PRESSURE]

    violations = []
    for kind, slack in slacks.items():
        for element in broken_elements(slack, TOLERANCE_M):
            violation = Violation(
                kind=_REPORTED_AS[kind],
                node=None,
                link=_link_name(problem, kind, element),
                by_m=-slack[0, element] if kind.is_in_metres else None,
                time_h=long_run.time_of_peak_s[element] / HOUR if kind is LimitKind.VELOCITY else None,
                load=LONG_RUN,
            )
            violations.append(violation)

    listed = {(each.kind, each.link) for each in known if each.load == NORMAL_DEMAND}
    return [each for each in violations if (each.kind, each.link) not in listed]


def not_lifted(problem: SizingProblem, design: Design, violations: Sequence[Violation]) -> tuple[str, ...]:
    """The junctions that dip in the long run without breaking a limit, since they dipped as low before."""
    if design.long_run is None:
        return ()
    names = (design.network.node_ids[each] for each in np.flatnonzero(problem.limits.dips(design.long_run.record)))
    listed = {each.node for each in violations if each.kind in (ViolationKind.BELOW_MINIMUM, ViolationKind.CUT_OFF)}
    return tuple(name for name in names if name not in listed)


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
