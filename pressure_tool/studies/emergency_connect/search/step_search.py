"""The free remedy: the fewest pumps to start and links to open.

A plan grows by one step, or one row of steps, while that helps. Steps that only work together are found by taking all at
once and dropping the needless, and among few steps by trying every set.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import chain, combinations, islice

from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.emergency_connect.search.plans import Plan, best_of
from pressure_tool.studies.emergency_connect.search.service_level import tolerated_deficit_m
from pressure_tool.studies.emergency_connect.search.steps import Chain, possible_steps, supply_chains
from pressure_tool.studies.emergency_connect.search.ties import Tie
from pressure_tool.studies.emergency_connect.search.trials import Trials

# A trial without valves takes one run, so a round affords several times as many.
_SETS_FOR_A_TRIAL = 4
_DEFICIT_DECIMALS = 1  # sets whose deficits agree this far go by their size
_LEADS = 2  # plans that grow in each round


class StepSearch:
    def __init__(self, trials: Trials, kept_shut: Collection[int]) -> None:
        self._trials = trials
        self._outage = trials.outage
        self._steps = possible_steps(trials.outage, kept_shut)
        self._most_sets = _SETS_FOR_A_TRIAL * trials.affordable

    def find(self, time_budget: TimeBudget) -> None:
        """Adds plans of steps alone to the trials."""
        nothing_done = self._trials.nothing_done
        chains = self._chains(nothing_done)
        if not chains:
            return

        steps = tuple(each.step for each in chains)
        self._try_sets(((step,) for step in steps if self._borders_a_zone_in_need(step)), time_budget)
        self._grow(nothing_done, time_budget)
        if not self._is_restored_for_free():
            self._thin_out(steps, time_budget)
        self._try_small_sets(steps, time_budget)
        if not self._is_restored_for_free():
            self._try_valves(self._trials.plans, self._trials.affordable, time_budget)
        self.drop_needless(time_budget)

    def worth_building_on(self) -> list[Plan]:
        """The plans to which a first tie is added: the best, the strongest, the one that opens most, and no step."""
        nothing_done = self._trials.nothing_done
        if self._is_restored_for_free():
            return [nothing_done]

        plans = [plan for plan in self._trials.plans if not self._outage.is_restored(plan.service)] or [nothing_done]
        harmless = [plan for plan in plans if plan.service.is_harmless]
        widest = max(harmless, key=lambda plan: len(plan.ties), default=nothing_done)
        parents = [best_of(plans), min(plans, key=_deficit_then_size), widest, nothing_done]
        return list({frozenset(plan.ties): plan for plan in parents}.values())

    def add_to(self, plan: Plan, time_budget: TimeBudget) -> None:
        """A new tie may give a step its use, as by bringing water to an idle booster."""
        if self._steps and not self._outage.is_restored(plan.service):
            grown = self._grow(plan, time_budget)
            self._try_valves(grown, _LEADS, time_budget)

    def drop_needless(self, time_budget: TimeBudget) -> None:
        """Until the best plan has no step that it could do without."""
        best = None
        while best is not (leader := best_of(self._trials.plans)):
            best = leader
            for step in best.steps:
                if time_budget.spent():
                    return
                if best.rule_curve:
                    self._trials.try_in_full(_without(best.ties, step), time_budget)
                else:
                    self._trials.try_without_valves(_without(best.ties, step), time_budget)

    def _chains(self, plan: Plan) -> list[Chain]:
        left = {name: step for name, step in self._steps.items() if step not in plan.ties}
        if left:
            with self._trials.opened(plan.ties) as tied:
                return supply_chains(self._outage, tied.open_run, left)
        return []

    def _borders_a_zone_in_need(self, step: Tie) -> bool:
        """Each such step is tried alone, however many there are."""
        route = step.route
        return bool(self._outage.zones.needs_supply[[route.donor, route.receiver]].any())

    def _is_restored_for_free(self) -> bool:
        return any(self._outage.is_restored(plan.service) for plan in self._trials.plans if not plan.cost)

    def _grow(self, plan: Plan, time_budget: TimeBudget) -> list[Plan]:
        """Follows the best plan and the strongest, which a valve may yet make harmless. Returns all that it met."""
        met = [plan]
        grown: list[Plan] = []
        leads = [plan]
        while leads:
            for lead in leads:
                additions = chain.from_iterable(((each.step,), each.in_a_row) for each in self._chains(lead))
                distinct = islice(dict.fromkeys(additions), self._most_sets)
                met += self._try_sets((lead.ties + addition for addition in distinct), time_budget)
            grown += leads

            best = best_of(met)
            if self._outage.is_restored(best.service) or time_budget.spent():
                break
            least_before_m = min(each.service.deficit_m for each in grown)
            strongest = min(met, key=_deficit_then_size)
            is_stronger = tolerated_deficit_m(strongest.service.deficit_m) < least_before_m
            leads = [lead for lead in dict.fromkeys([best, strongest] if is_stronger else [best]) if lead not in grown]
        return met

    def _thin_out(self, steps: tuple[Tie, ...], time_budget: TimeBudget) -> None:
        """From all steps at once, drops each that does not help, the furthest first."""
        steps = steps[: self._most_sets]
        kept = next(iter(self._try_sets([steps], time_budget)), None)
        if kept is None:
            return

        for step in reversed(steps):
            for fewer in self._try_sets([_without(kept.ties, step)], time_budget):
                if _is_no_worse(fewer, kept):
                    kept = fewer

    def _try_small_sets(self, steps: Sequence[Tie], time_budget: TimeBudget) -> None:
        """The smallest first, while they could still beat the best plan."""
        by_size = chain.from_iterable(combinations(steps, size) for size in range(1, len(steps) + 1))
        for ties in islice(by_size, self._most_sets):
            if self._is_restored_for_free() and len(ties) >= len(best_of(self._trials.plans).ties):
                break
            self._try_sets([ties], time_budget)

    def _try_valves(self, plans: Sequence[Plan], most: int, time_budget: TimeBudget) -> None:
        """On the strongest sets. One that only adds steps to a set that a valve has made good is passed over."""
        in_need = [plan for plan in plans if plan.steps and self._trials.could_a_valve_help(plan.service)]
        for plan in sorted(dict.fromkeys(in_need), key=_deficit_then_size)[:most]:
            restoring = (each for each in self._trials.plans if self._outage.is_restored(each.service))
            is_needless = any(set(each.ties) < set(plan.ties) for each in restoring)
            if not is_needless and not time_budget.spent():
                self._trials.try_in_full(plan.ties, time_budget)

    def _try_sets(self, sets: Iterable[tuple[Tie, ...]], time_budget: TimeBudget) -> list[Plan]:
        plans = []
        for ties in sets:
            if time_budget.spent():
                break
            if plan := self._trials.try_without_valves(ties, time_budget):
                plans.append(plan)
        return plans


def _is_no_worse(plan: Plan, rival: Plan) -> bool:
    """Where the rival does harm, only their deficits count."""
    if rival.service.is_harmless:
        return best_of([plan, rival]) is plan
    return plan.service.deficit_m <= tolerated_deficit_m(rival.service.deficit_m)


def _deficit_then_size(plan: Plan) -> tuple[float, int]:
    return round(plan.service.deficit_m, _DEFICIT_DECIMALS), len(plan.ties)


def _without(ties: tuple[Tie, ...], step: Tie) -> tuple[Tie, ...]:
    return tuple(tie for tie in ties if tie != step)
