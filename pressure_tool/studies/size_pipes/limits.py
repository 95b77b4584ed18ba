"""The limits on a design, from the options and from the baseline.

The service limits hold as given. Whatever else breaks a limit already, and is not being designed, only may not get
worse.
"""

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.limits import Limits, tank_floors
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.size_pipes.options import SizePipesOptions
from pressure_tool.studies.size_pipes.search.limits import DesignLimits, peak_velocity_m_per_s
from pressure_tool.units import DAY, FileUnits, parse_share

_NO_FASTER_RATIO = 1.01  # to its velocity in the baseline, for a pipe that is too fast and may not change


def design_limits(scenario: Scenario, options: SizePipesOptions, baseline: Run, sized_links: Ints) -> DesignLimits:
    max_velocity_m_per_s = _max_velocity_m_per_s(options, baseline, sized_links)

    tank_tolerance = parse_share(options.tank_tolerance, "--tank-tolerance")
    lowest_level_m, last_level_m = tank_floors(baseline, tank_tolerance)
    # A tank that fills in the baseline need only end where it started.
    baseline_rise_m = np.maximum(baseline.tank_level_m[-1] - baseline.tank_level_m[0], 0.0)

    distinct_factors = dict.fromkeys((1.0, *options.load_factor))
    return DesignLimits(
        service=scenario.limits,
        min_pressure_m=_min_pressure_m(scenario.limits, baseline),
        demand_factors=tuple(distinct_factors),
        max_velocity_m_per_s=max_velocity_m_per_s,
        lowest_tank_level_m=lowest_level_m,
        last_tank_level_m=last_level_m - baseline_rise_m,
        max_inflow_m3_per_day=_max_inflow_m3_per_day(options, scenario.network.units),
        budget=np.inf if options.budget is None else options.budget,
        max_sizes=options.max_sizes,
        max_materials=options.max_materials,
    )


def _min_pressure_m(service: Limits, baseline: Run) -> Floats:
    """By junction. Where the service limits do not hold it is zero, unless the baseline falls below that."""
    was_never_negative = baseline.pressure_m.min(axis=0) >= 0
    elsewhere_m = np.where(was_never_negative, 0.0, -np.inf)
    return np.where(service.holds, service.min_m, elsewhere_m)


def _max_velocity_m_per_s(options: SizePipesOptions, baseline: Run, sized_links: Ints) -> Floats:
    """By link. Pumps and valves have no limit."""
    network = baseline.network
    if options.max_velocity is None:
        return np.full(network.link_count, np.inf)

    asked_m_per_s = network.units.positive(options.max_velocity, "velocity", "--max-velocity")
    highest_load = max(options.load_factor, default=1)
    no_faster_m_per_s = _NO_FASTER_RATIO * peak_velocity_m_per_s(baseline) * highest_load

    limit_m_per_s = np.maximum(asked_m_per_s, no_faster_m_per_s)
    limit_m_per_s[sized_links] = asked_m_per_s
    return np.where(network.is_pipe, limit_m_per_s, np.inf)


def _max_inflow_m3_per_day(options: SizePipesOptions, units: FileUnits) -> float:
    if options.max_inflow is None:
        return np.inf
    return DAY * units.positive(options.max_inflow, "flow", "--max-inflow")
