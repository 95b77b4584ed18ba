"""The limits on a design, from the options and from the baseline.

The service limits hold as given. Whatever else breaks a limit already, and is not being designed, only may not get
worse.
"""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.limits import Limits, TankFloors, tank_floors
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.search.harm.losses import Tolerances
from pressure_tool.search.valves.balances import Balances
from pressure_tool.studies.common.harm.check import HarmCheck
from pressure_tool.studies.size_pipes.options import LEAKAGE_VELOCITY_M_PER_S, SizePipesOptions
from pressure_tool.studies.size_pipes.search.limits import (
    DesignLimits,
    minimum_gives_full_demand,
    peak_velocity_m_per_s,
)
from pressure_tool.studies.size_pipes.search.long_run import run_long
from pressure_tool.units import DAY, Display, FileUnits

_NO_FASTER_RATIO = 1.01  # to its velocity in the baseline, for a pipe that is too fast and may not change


def design_limits(check: HarmCheck, options: SizePipesOptions, sized_links: Ints) -> DesignLimits:
    scenario = check.scenario
    for_leakage_m_per_s = _max_velocity_m_per_s(check, options, sized_links)
    max_velocity_m_per_s = for_leakage_m_per_s
    if options.max_velocity is None and options.objective == "cost":
        max_velocity_m_per_s = np.full(scenario.network.link_count, np.inf)

    measuring_pumping = replace(check.tolerances, pumping_must_pay=True)
    distinct_factors = dict.fromkeys((1.0, *options.load_factor))
    return DesignLimits(
        service=scenario.limits,
        min_pressure_m=_min_pressure_m(scenario.limits, check.baseline),
        demand_factors=tuple(distinct_factors),
        max_velocity_m_per_s=max_velocity_m_per_s,
        max_velocity_for_leakage_m_per_s=for_leakage_m_per_s,
        max_inflow_m3_per_day=_max_inflow_m3_per_day(options, scenario.network.units),
        budget=np.inf if options.budget is None else options.budget,
        max_sizes=options.max_sizes,
        max_materials=options.max_materials,
        tolerances=measuring_pumping,
        pumping_must_pay=check.tolerances.pumping_must_pay,
        weeks=check.weeks,
        balances=None if check.weeks else _balances(check, measuring_pumping),
        tank_floors=None if check.weeks else _tank_floors(check.baseline, check.tolerances),
    )


def default_velocity_in_words(display: Display) -> str:
    limit = display.show(LEAKAGE_VELOCITY_M_PER_S, "velocity")
    return f"Velocity: at most {limit}, or no faster than before; see --max-velocity."


def _balances(check: HarmCheck, tolerances: Tolerances) -> Balances | None:
    """For the file's own period. None where there is nothing to lose."""
    if minimum_gives_full_demand(check.scenario.network, check.scenario.limits):
        tolerances = replace(tolerances, demand_share=np.inf)
    balances = Balances.over(check.baseline, tolerances)
    return balances if balances.in_force.any() else None


def _tank_floors(baseline: Run, tolerances: Tolerances) -> TankFloors | None:
    """For the file's own period. A tank that fills in the baseline need only end where it started."""
    if not baseline.network.tanks or len(baseline) == 1:
        return None
    floors = tank_floors(baseline, tolerances.tank_share)
    baseline_rise_m = np.maximum(baseline.tank_level_m[-1] - baseline.tank_level_m[0], 0.0)
    return floors._replace(final_m=floors.final_m - baseline_rise_m)


def _min_pressure_m(service: Limits, baseline: Run) -> Floats:
    """By junction. Where the service limits do not hold it is zero, unless the baseline falls below that."""
    was_never_negative = baseline.pressure_m.min(axis=0) >= 0
    elsewhere_m = np.where(was_never_negative, 0.0, -np.inf)
    return np.where(service.holds, service.min_m, elsewhere_m)


def _max_velocity_m_per_s(check: HarmCheck, options: SizePipesOptions, sized_links: Ints) -> Floats:
    """By link. Pumps and valves have no limit. Only one that the user has set can slow a pipe down."""
    network = check.baseline.network
    if options.max_velocity is None and not check.scenario.model.leaks:
        return np.full(network.link_count, np.inf)

    highest_load = max((1.0, *options.load_factor))
    no_faster_m_per_s = _NO_FASTER_RATIO * _baseline_velocity_m_per_s(check) * highest_load
    if options.max_velocity is None:
        limit_m_per_s = np.maximum(LEAKAGE_VELOCITY_M_PER_S, no_faster_m_per_s)
    else:
        asked_m_per_s = network.units.positive(options.max_velocity, "velocity", "--max-velocity")
        limit_m_per_s = np.maximum(asked_m_per_s, no_faster_m_per_s)
        limit_m_per_s[sized_links] = asked_m_per_s
    return np.where(network.is_pipe, limit_m_per_s, np.inf)


def _baseline_velocity_m_per_s(check: HarmCheck) -> Floats:
    """By link: the greatest, in the file's own period and in the long run."""
    if check.weeks is None:
        return peak_velocity_m_per_s(check.baseline, None)
    with Solver(check.weeks.model) as solver:
        return peak_velocity_m_per_s(check.baseline, run_long(solver, check.weeks.spec))


def _max_inflow_m3_per_day(options: SizePipesOptions, units: FileUnits) -> float:
    if options.max_inflow is None:
        return np.inf
    return DAY * units.positive(options.max_inflow, "flow", "--max-inflow")
