"""A plan for an outage, which is some steps and ties and the rule curve of their valves, and how plans are ranked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.run import Instant
from pressure_tool.network.edits import SetValve
from pressure_tool.network.valves import Site
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.service_level import (
    LEAST_LIFT_WORTH_A_TIE_M,
    ServiceLevel,
    Shortfalls,
    tolerated_deficit_m,
)
from pressure_tool.studies.emergency_connect.search.ties import Tie, steps_among
from pressure_tool.studies.emergency_connect.search.valve_place import ValvePlace


@dataclass(frozen=True, eq=False, kw_only=True)
class RuleCurve:
    """A plan's PRVs, and the heads that they hold through the day."""

    valve_place: ValvePlace
    timetable: Timetable
    heads_m: Floats  # at the outlets: the first valve's slots, then the next valve's

    def settings(self) -> list[SetValve]:
        return self.timetable.settings(self.heads_m)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """With what it costs, and how its run went."""

    ties: tuple[Tie, ...]  # the steps among them
    rule_curve: RuleCurve | None  # None without a valve
    cost: float  # of the ties and the valves
    service: ServiceLevel
    shortfalls: Shortfalls
    velocities_m_per_s: tuple[float, ...]  # the greatest in each tie; zero for a pump
    pumping_kwh_per_day: float
    worst_instant: Instant  # at which further ties are screened

    @property
    def steps(self) -> tuple[Tie, ...]:
        return steps_among(self.ties)

    @property
    def new_ties(self) -> tuple[Tie, ...]:
        return tuple(tie for tie in self.ties if tie.route.is_new)

    @property
    def valve_place(self) -> ValvePlace:
        return self.rule_curve.valve_place if self.rule_curve else ValvePlace.NONE

    @property
    def sites(self) -> tuple[Site, ...]:
        """Of its valves, by the indices of the network with its ties."""
        return self.rule_curve.timetable.sites if self.rule_curve else ()


class FoundPlans(NamedTuple):
    plans: list[Plan]  # all that were tried, the best first
    solves: int


def doing_nothing(outage: Outage) -> Plan:
    return Plan(
        ties=(),
        rule_curve=None,
        cost=0.0,
        service=outage.unaided_service,
        shortfalls=outage.shortfalls(outage.unaided),
        velocities_m_per_s=(),
        pumping_kwh_per_day=metrics.pumping_kwh(outage.unaided),
        worst_instant=outage.worst_instant(outage.unaided),
    )


def ranked(plans: Iterable[Plan]) -> list[Plan]:
    """Those within the limits by cost. Then the others that do no harm, by deficit. Last, the rest by their harm."""
    by_cost = sorted(plans, key=_cost_then_effort)
    feasible = [plan for plan in by_cost if plan.service.is_feasible]
    partial = [plan for plan in by_cost if plan.service.is_harmless and not plan.service.is_feasible]
    harmful = [plan for plan in by_cost if not plan.service.is_harmless]
    return feasible + _by_deficit(partial) + sorted(harmful, key=lambda plan: plan.service)


def _cost_then_effort(plan: Plan) -> tuple[float, int, float, float]:
    return plan.cost, len(plan.ties), plan.service.deficit_m, plan.pumping_kwh_per_day


def _by_deficit(plans: list[Plan]) -> list[Plan]:
    """Plans whose deficits are alike keep their order."""
    in_order = []
    while plans:
        tolerated_m = tolerated_deficit_m(min(plan.service.deficit_m for plan in plans))
        in_order += [plan for plan in plans if plan.service.deficit_m <= tolerated_m]
        plans = [plan for plan in plans if plan.service.deficit_m > tolerated_m]
    return in_order


def without_needless_works(in_order: Sequence[Plan]) -> list[Plan]:
    """The same plans. The first gives way to one that builds less, if that leaves nobody noticeably shorter."""
    best = in_order[0]
    chosen = best
    for plan in in_order:
        builds_less = _works(plan) < _works(chosen)
        is_no_worse = plan.service.is_harmless and (not plan.service.excess_m or best.service.excess_m)
        if builds_less and is_no_worse and best.shortfalls.lift_over_m(plan.shortfalls) <= LEAST_LIFT_WORTH_A_TIE_M:
            chosen = plan
    return [chosen, *(plan for plan in in_order if plan is not chosen)]


def _works(plan: Plan) -> tuple[int, bool]:
    """Its new ties, and then whether it builds anything at all, such as a valve behind a pump."""
    return len(plan.new_ties), plan.cost > 0


def best_of(plans: Iterable[Plan]) -> Plan:
    return ranked(plans)[0]


def serves_as_well(plan: Plan, rival: Plan) -> bool:
    """Whether it would be chosen before its rival if it were the cheaper."""
    cheaper = replace(plan, cost=0.0)
    dearer = replace(rival, cost=1.0)
    return best_of([cheaper, dearer]) is cheaper
