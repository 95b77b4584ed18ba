"""The second stage of evolution: the settings of given devices, one hour after another."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.search.optimisers.evolution import FAILED, Population, evolve
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design, evaluate
from pressure_tool.search.valves.genes import head_from
from pressure_tool.search.valves.policy import Timetable
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices
from pressure_tool.studies.site_pat.search.evolved_devices import untuned_design
from pressure_tool.studies.site_pat.search.scheme import Scheme

# An hour has only one gene for each station, so a smaller population serves.
_LEAST_MEMBERS = 8
_MEMBERS_PER_STATION = 2

_TOLERATED_SHORTFALL_M = 1e-3  # on the whole run
_LEAST_RANGE_M = 1e-9  # spares a station with no head to take a division by zero


def evolve_settings(
    solver: SearchSolver,
    problem: Problem,
    equipment: EquipmentChoices,
    scheme: Scheme,
    population: Population,
    time_budget: TimeBudget,
) -> Design | None:
    """Hourly settings for a scheme of the first stage. None where EPANET cannot solve the whole run with them."""
    policy = Timetable.hourly(problem.model.network, scheme.sites)
    hour_of_step = policy.slot_at(problem.baseline.time_s)
    demand = problem.baseline.required.sum(axis=1)
    members = min(population.size, _LEAST_MEMBERS + _MEMBERS_PER_STATION * len(scheme.sites))

    # By station and hour. An hour that the run does not reach keeps the higher of the first stage's heads.
    at_extremes_m = _heads_at_extremes_m(problem, scheme)
    heads_m = np.repeat(at_extremes_m.max(axis=1)[:, None], len(policy.starts_s), axis=1)

    solver.install(scheme.sites)
    hours = np.unique(hour_of_step)
    for done, hour in enumerate(hours):
        equal_share = time_budget.part(1 / (len(hours) - done))
        steps = _least_and_greatest(demand, np.flatnonzero(hour_of_step == hour))
        start_m = _interpolated_m(scheme, at_extremes_m, demand[steps].max())
        search = _HourSearch(solver, problem, steps, equipment, scheme, start_m)
        heads_m[:, hour] = search.run(replace(population, size=members), equal_share)

    outcome = evaluate(solver, equipment.energy_problem(problem, scheme.sites, scheme.models), policy, heads_m.ravel())
    if outcome is None:
        return None
    feasible = outcome.violation_m <= _TOLERATED_SHORTFALL_M
    return Design(policy, heads_m.ravel(), outcome, feasible=feasible, score=outcome.cost)


def _heads_at_extremes_m(problem: Problem, scheme: Scheme) -> Floats:
    """By station: its outlet head at the least demand and at the greatest."""
    design = scheme.design
    extremes = design.outcome.runs[0]
    start_clock_s = problem.model.network.settings.start_clock_s
    settings_m = [
        [edit.setting_at(int(time_s), start_clock_s) for time_s in extremes.time_s] for edit in design.settings()
    ]
    elevations_m = np.array([site.elevation_m for site in scheme.sites])
    return np.array(settings_m) + elevations_m[:, None]


def _interpolated_m(scheme: Scheme, at_extremes_m: Floats, demand: float) -> Floats:
    """By station: an outlet head for this total demand."""
    extreme_demands = scheme.design.outcome.runs[0].required.sum(axis=1)
    return np.array([np.interp(demand, extreme_demands, heads_m) for heads_m in at_extremes_m])


def _least_and_greatest(demand: Floats, steps: Ints) -> Ints:
    """Of these steps, the one or two with the extremes of demand."""
    least = steps[demand[steps].argmin()]
    greatest = steps[demand[steps].argmax()]
    return np.unique([least, greatest])


class _HourSearch:
    """One outlet head for each station, for most net energy at these steps. A gene is a head within its range."""

    def __init__(
        self,
        solver: SearchSolver,
        problem: Problem,
        steps: Ints,
        equipment: EquipmentChoices,
        scheme: Scheme,
        start_m: Floats,
    ) -> None:
        self._solver = solver
        self._hour = problem.at_steps(steps)
        self._equipment = equipment
        self._models = scheme.models
        self._policy = Timetable.fixed(problem.model.network, scheme.sites)

        self._lowest_m = np.array([head_from(problem, site, gene=0.0) for site in scheme.sites])
        highest_m = np.array([head_from(problem, site, gene=1.0) for site in scheme.sites])
        self._range_m = highest_m - self._lowest_m

        self._best_heads_m = start_m
        self._best_rank = (np.inf, 0.0)

    def run(self, population: Population, time_budget: TimeBudget) -> Floats:
        """The best heads seen; the starting ones if no member could be judged."""
        start_genes = (self._best_heads_m - self._lowest_m) / np.maximum(self._range_m, _LEAST_RANGE_M)
        evolve(self._judge, len(start_genes), population, time_budget, first=np.clip(start_genes, 0, 1))
        return self._best_heads_m

    def _judge(self, genes: Floats) -> tuple[list[float], float]:
        heads_m = self._lowest_m + genes * self._range_m
        design = untuned_design(self._solver, self._hour, self._policy, heads_m)
        if design is None:
            return [FAILED], FAILED

        scheme = self._equipment.scheme_with(self._hour, design, self._models)
        rank = (scheme.breach_m, -scheme.net_kwh)
        if rank < self._best_rank:
            self._best_rank = rank
            self._best_heads_m = heads_m
        return [-scheme.net_kwh], scheme.breach_m
