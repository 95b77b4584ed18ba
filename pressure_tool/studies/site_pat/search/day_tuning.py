"""Hourly settings on the whole run, for a scheme that was found on a few instants."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, best_of
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import Precision, tune
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices
from pressure_tool.studies.site_pat.search.hour_slots import HourSlots
from pressure_tool.studies.site_pat.search.scheme import Scheme

_MOST_LINKS_OF_SMALL_NETWORK = 150
_ON_SMALL_NETWORKS = Precision(gain=2e-5, violation_m=0.0, most_runs=25, radius_m=0.01, first_radius_m=3.0)
_ON_LARGE_NETWORKS = replace(_ON_SMALL_NETWORKS, gain=5e-4, most_runs=14)

# A small shortfall that a tuning leaves is lifted, and a short tuning follows.
_SMALL_SHORTFALL_M = 2
_LIFT_PER_M_SHORT = 1.3
_LIFT_MARGIN_M = 0.005
_RUNS_AFTER_LIFT = 5
_RADIUS_AFTER_LIFT_M = 0.1


class DayTuning:
    """Each hour starts from the settings of the screen's slot with the nearest demand."""

    def __init__(
        self,
        problem: Problem,
        sample: Problem,
        equipment: EquipmentChoices,
        screen: Problem,
        slots: HourSlots,
        time_budget: TimeBudget,
    ) -> None:
        self._problem = problem
        self._sample = sample
        self._equipment = equipment
        self._time_budget = time_budget
        self._network = problem.model.network
        self._slot_of_hour = _nearest_in_demand(Timetable.hourly(self._network, ()), sample.baseline, screen, slots)

        is_small = self._network.link_count <= _MOST_LINKS_OF_SMALL_NETWORK
        self._precision = _ON_SMALL_NETWORKS if is_small else _ON_LARGE_NETWORKS

    def schemes_from(self, solver: SearchSolver, scheme: Scheme) -> list[Scheme]:
        """The front over all choices of models, with the settings that suit this scheme's own."""
        design = self._tuned(solver, scheme)
        if design is None:
            return []
        return self._equipment.accepted_schemes(
            solver, self._problem, self._sample, design, scheme.models, self._time_budget
        )

    def _tuned(self, solver: SearchSolver, scheme: Scheme) -> Design | None:
        sites = scheme.sites
        policy = Timetable.hourly(self._network, sites)
        problem = self._equipment.energy_problem(self._sample, sites, scheme.models)

        heads_by_slot = scheme.design.heads.reshape(len(sites), -1)
        heads = heads_by_slot[:, self._slot_of_hour].ravel()
        design = tune(solver, problem, policy, heads, self._time_budget, self._precision)

        if design and not design.feasible and design.outcome.violation_m < _SMALL_SHORTFALL_M:
            briefly = replace(self._precision, most_runs=_RUNS_AFTER_LIFT, first_radius_m=_RADIUS_AFTER_LIFT_M)
            lifted = tune(solver, problem, policy, _lifted_heads(design, policy), self._time_budget, briefly)
            design = best_of([design, lifted])

        if design is None or not design.feasible:
            neutral = self._equipment.scope.neutral(sites)
            heads = np.repeat([neutral[site] for site in sites], len(policy.starts_s))
            from_neutral = tune(solver, problem, policy, heads, self._time_budget, self._precision)
            design = best_of([design, from_neutral])
        return design


def _nearest_in_demand(hourly: Timetable, baseline: Run, screen: Problem, slots: HourSlots) -> Ints:
    """For each hour of the day, the screen's slot whose greatest demand is nearest to its own."""
    demand_by_hour = _greatest_by_hour(hourly, baseline, baseline.required.sum(axis=1))
    demand_by_slot = slots.highest(screen.baseline.required.sum(axis=1), at_least=0.0)
    return np.abs(demand_by_hour[:, None] - demand_by_slot).argmin(axis=1)


def _lifted_heads(design: Design, hourly: Timetable) -> Floats:
    """More head at every outlet alike hardly moves the flows, so it lifts a small shortfall surely."""
    outcome = design.outcome
    shortfall_m = _greatest_by_hour(hourly, outcome.runs[0], -outcome.slack_m.min(axis=1))
    is_short = shortfall_m > 0
    lift_m = _LIFT_PER_M_SHORT * shortfall_m + _LIFT_MARGIN_M * is_short
    return design.heads + np.tile(lift_m, len(hourly.sites))


def _greatest_by_hour(hourly: Timetable, run: Run, by_step: Floats) -> Floats:
    """At least zero."""
    by_hour = np.zeros(len(hourly.starts_s))
    np.maximum.at(by_hour, hourly.slot_at(run.time_s), by_step)
    return by_hour
