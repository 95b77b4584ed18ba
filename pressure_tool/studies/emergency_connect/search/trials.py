"""The plans that have been tried for one outage. A trial solves one set of steps and ties through the run."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from pressure_tool.errors import SolverError
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.studies.emergency_connect.search.criteria import DesignCriteria
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.plans import Plan, best_of, doing_nothing, ranked
from pressure_tool.studies.emergency_connect.search.service_level import (
    NEGLIGIBLE_DEFICIT_M,
    ServiceLevel,
    tolerated_deficit_m,
)
from pressure_tool.studies.emergency_connect.search.tied_network import TiedNetwork
from pressure_tool.studies.emergency_connect.search.ties import Route, Tie
from pressure_tool.studies.emergency_connect.search.valve_place import ValvePlace
from pressure_tool.studies.emergency_connect.search.valve_sites import site_choices, valve_places
from pressure_tool.studies.emergency_connect.search.valve_tuning import tuned_plan
from pressure_tool.studies.emergency_connect.search.zones import PressureZones

RoutesFor = Callable[[PressureZones], list[Route]]  # of new ties

# What one round of a search may spend.
_WORK_BUDGET = 1_200_000  # links × steps × trials
_LEAST_TRIALS = 6
_MOST_TRIALS = 40


class Trials:
    """Nothing is solved twice. Where EPANET fails, a trial ends with the plans that it has given so far."""

    def __init__(self, outage: Outage, criteria: DesignCriteria) -> None:
        self.outage = outage
        self.criteria = criteria
        self.nothing_done = doing_nothing(outage)
        self.plans = [self.nothing_done]
        self.solves = 0

        self._without_valves: dict[frozenset[Tie], Plan | None] = {frozenset(): self.nothing_done}
        self._tuned: set[frozenset[Tie]] = {frozenset()}
        self._zones: dict[frozenset[Tie], PressureZones] = {frozenset(): outage.zones}

        within_budget = _WORK_BUDGET // (outage.network.link_count * len(outage.unaided))
        self.affordable = min(max(within_budget, _LEAST_TRIALS), _MOST_TRIALS)  # trials in a round

    def has_tried(self, ties: Iterable[Tie]) -> bool:
        return frozenset(ties) in self._without_valves

    def try_without_valves(self, ties: tuple[Tie, ...], time_budget: TimeBudget) -> Plan | None:
        if not self.has_tried(ties):
            with self.opened(ties) as tied:
                self._solve_open(tied, time_budget)
        return self._without_valves[frozenset(ties)]

    def try_in_full(self, ties: tuple[Tie, ...], time_budget: TimeBudget) -> None:
        """Without valves, and with them if they could help."""
        if frozenset(ties) in self._tuned:
            return
        self._tuned.add(frozenset(ties))

        with self.opened(ties) as tied:
            if not self.has_tried(ties):
                self._solve_open(tied, time_budget)
            without_valves = self._without_valves[frozenset(ties)]
            if without_valves and self.could_a_valve_help(without_valves.service):
                for valve_place in valve_places(ties):
                    self._tune(tied, valve_place, time_budget)

    def could_a_valve_help(self, service: ServiceLevel) -> bool:
        """A valve takes head away. Unless the open tie does harm, it cannot lessen a deficit by much."""
        if service.harm_m or service.supply_taken:
            return True
        if not service.overspeed and not service.excess_m:
            return False
        least_deficit_m = best_of(self.plans).service.deficit_m
        return service.deficit_m <= tolerated_deficit_m(least_deficit_m) + NEGLIGIBLE_DEFICIT_M

    def cost_to_beat(self, runners_up: int = 0) -> float:
        """That of the cheapest ties that restore the service, or of their nth runner-up. Infinite if there are none."""
        cost_by_ties: dict[frozenset[Tie], float] = {}
        for plan in ranked(self.plans):
            if self.outage.is_restored(plan.service):
                cost_by_ties.setdefault(frozenset(plan.new_ties), plan.cost)

        costs = sorted(cost_by_ties.values())
        return costs[runners_up] if runners_up < len(costs) else np.inf

    def zones_after(self, steps: tuple[Tie, ...]) -> PressureZones:
        """Those with nothing done, if EPANET cannot solve these steps alone."""
        key = frozenset(steps)
        if key not in self._zones:
            self._zones[key] = self.outage.zones
            with self.opened(steps) as tied:
                self._zones[key] = self.outage.zones_in(tied.open_run)
        return self._zones[key]

    @contextmanager
    def opened(self, ties: tuple[Tie, ...]) -> Iterator[TiedNetwork]:
        """Its solves are counted, and a failure of EPANET only ends the block."""
        with TiedNetwork(self.outage, self.criteria, ties) as tied:
            with suppress(SolverError):
                yield tied
            self.solves += tied.solver.solves

    def _solve_open(self, tied: TiedNetwork, time_budget: TimeBudget) -> None:
        time_budget.tell(f"Trying plan {len(self._without_valves)} through the day")
        key = frozenset(tied.ties)
        self._without_valves[key] = None  # in case EPANET fails
        plan = tied.plan(tied.open_run)
        self._without_valves[key] = plan
        self.plans.append(plan)

    def _tune(self, tied: TiedNetwork, valve_place: ValvePlace, time_budget: TimeBudget) -> None:
        for sites in site_choices(tied, valve_place):
            plan = tuned_plan(tied, Timetable.hourly(tied.network, sites), valve_place, time_budget)
            if plan:
                self.plans.append(plan)
                if self.outage.is_restored(plan.service):
                    break
