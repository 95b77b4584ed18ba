"""The front on a few instants: stations are added, dropped and given other models, and each layout is roughly tuned."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.network.valves import Site
from pressure_tool.search.optimisers.fronts import by_importance
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.plans import Plan
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.tuning import Precision, tune
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices
from pressure_tool.studies.site_pat.search.hour_slots import HourSlots
from pressure_tool.studies.site_pat.search.layouts import (
    Devices,
    Layout,
    devices_of,
    layout_of,
    models_of,
    plain_valves,
)
from pressure_tool.studies.site_pat.search.neighbours import Neighbourhood
from pressure_tool.studies.site_pat.search.scheme import Scheme, front_coordinates, trade_off

_ROUGH = Precision(gain=2e-3, violation_m=0.6, most_runs=7, radius_m=0.05, first_radius_m=5.0)

# To expand a scheme is to try its neighbours.
_EXPANDING_WORK = 20_000  # links × schemes that are expanded
_FEWEST_EXPANDED = 12
_MOST_EXPANDED = 32
_EXPANDED_AT_ONCE = 2  # does not depend on the cores, so that the answer does not

_MOST_TUNINGS = 2  # of a layout: with its own models, and with those that then suit it
_CLEARLY_MORE_ENERGY = 1.03  # times that of the models for which it was tuned


class ScreenSearch:
    """`run` fills `schemes`, the front so far."""

    def __init__(self, pool: SolverPool, screen: Problem, equipment: EquipmentChoices, time_budget: TimeBudget) -> None:
        self.screen = screen
        self.slots = HourSlots(screen.model.network, screen.baseline.time_s)
        self.schemes: list[Scheme] = []
        self._pool = pool
        self._equipment = equipment
        self._time_budget = time_budget
        self._neighbourhood = Neighbourhood(screen, equipment, self.slots)
        self._tried: set[Devices] = set()
        self._expanded: set[frozenset[Site]] = set()

    def run(self, seeds: Sequence[Plan]) -> None:
        plans = [self._equipment.scope.given, *seeds]
        self._try([plain_valves(plan, self.slots) for plan in plans])
        self._grow_towards_most_energy()

        affordable = _EXPANDING_WORK // self.screen.model.network.link_count
        most_expanded = min(max(affordable, _FEWEST_EXPANDED), _MOST_EXPANDED)
        while len(self._expanded) < most_expanded:
            self._time_budget.tell(f"Improving the front ({len(self._expanded)} of {most_expanded})")
            if not self._expand(self.most_important_first()):
                break

        # Some schemes still have the settings that were tuned for other models.
        self._try([layout_of(scheme, self.slots) for scheme in self.most_important_first()[:most_expanded]])

    def most_important_first(self) -> list[Scheme]:
        return by_importance(trade_off(self.schemes), front_coordinates)

    def _grow_towards_most_energy(self) -> None:
        for _ in range(self._equipment.most_devices + 1):
            self._time_budget.tell("Adding stations")
            with_most_energy = trade_off(self.schemes)[-1:]
            if not self._expand(with_most_energy):
                break

    def _expand(self, ranked: list[Scheme]) -> bool:
        """Tries the neighbours of the first few with a new set of sites. False if there are none, or no time."""
        fresh: dict[frozenset[Site], Scheme] = {}
        for scheme in ranked:
            sites = frozenset(scheme.sites)
            if sites not in self._expanded and len(fresh) < _EXPANDED_AT_ONCE:
                fresh.setdefault(sites, scheme)
        if not fresh or self._time_budget.spent():
            return False

        self._expanded.update(fresh)
        neighbours = self._pool.map(self._neighbourhood.around, list(fresh.values()))
        self._try([layout for layouts in neighbours for layout in layouts])
        return True

    def _try(self, layouts: Sequence[Layout]) -> None:
        """Each is tuned, and again if other models then suit it clearly better."""
        for _ in range(_MOST_TUNINGS):
            fresh = self._untried(layouts)
            tuned = self._pool.map(self._tuned, fresh)

            layouts = []
            for layout, schemes in zip(fresh, tuned, strict=True):
                self.schemes += schemes
                if _suits_other_models(layout, schemes):
                    layouts.append(layout_of(schemes[-1], self.slots))
            self.schemes = trade_off(self.schemes)

    def _untried(self, layouts: Sequence[Layout]) -> list[Layout]:
        """From now on they count as tried. Of several with the same devices, the last stands for all."""
        by_devices = {devices_of(layout): layout for layout in layouts}
        fresh = [layout for devices, layout in by_devices.items() if devices not in self._tried]
        self._tried.update(by_devices)
        return fresh

    def _tuned(self, solver: SearchSolver, layout: Layout) -> list[Scheme]:
        """The front over all choices of models, with the settings that suit the layout's own."""
        if self._time_budget.spent() and self.schemes:
            return []

        sites = tuple(sorted(layout))
        policy = self.slots.timetable(sites)
        heads = np.ravel([layout[site].outlet_heads_m for site in sites])
        problem = self._equipment.energy_problem(self.screen, sites, models_of(layout))
        design = tune(solver, problem, policy, np.maximum(heads, policy.lowest), self._time_budget, _ROUGH)
        return self._equipment.schemes(self.screen, design) if design else []


def _suits_other_models(layout: Layout, schemes: list[Scheme]) -> bool:
    """`schemes` is the front of the tuned layout, whose last has most energy."""
    if not schemes:
        return False
    own_models = models_of(layout)
    own_energy_kwh = max((scheme.energy_kwh for scheme in schemes if scheme.models == own_models), default=0.0)
    return schemes[-1].energy_kwh > _CLEARLY_MORE_ENERGY * own_energy_kwh
