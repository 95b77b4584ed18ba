"""The source paper's two stages of differential evolution: devices at the extreme hours, then each hour's settings."""

from pressure_tool.search.optimisers.evolution import Population
from pressure_tool.search.optimisers.fronts import by_importance
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.problem import Problem
from pressure_tool.studies.site_pat.search.equipment import EquipmentChoices
from pressure_tool.studies.site_pat.search.evolved_devices import evolve_devices
from pressure_tool.studies.site_pat.search.evolved_settings import evolve_settings
from pressure_tool.studies.site_pat.search.scheme import Scheme, front_coordinates, generating, trade_off

_DEVICES_TIME_SHARE = 0.5  # of the time that is left
_MOST_SCHEDULED = 6  # schemes of the first stage that get hourly settings


def evolve_front(
    solver: SearchSolver,
    problem: Problem,
    sample: Problem,
    equipment: EquipmentChoices,
    population: Population,
    time_budget: TimeBudget,
) -> list[Scheme]:
    at_extremes = evolve_devices(solver, sample, equipment, population, time_budget.part(_DEVICES_TIME_SHARE))
    chosen = generating(by_importance(at_extremes, front_coordinates))[:_MOST_SCHEDULED]

    schemes = []
    for done, scheme in enumerate(chosen):
        equal_share = time_budget.part(1 / (len(chosen) - done))
        design = evolve_settings(solver, sample, equipment, scheme, population, equal_share)
        if design:
            schemes += equipment.accepted_schemes(solver, problem, sample, design, scheme.models, equal_share)
    return trade_off(schemes)
