"""How a gene of a population search, from 0 to 1, becomes a valve's outlet head."""

import numpy as np

from pressure_tool.network.valves import Site
from pressure_tool.search.valves.problem import Problem


def head_from(problem: Problem, site: Site, gene: float) -> float:
    """From the least head that serves the next junction, to the most that the valve can receive."""
    network = problem.model.network
    needed_m = network.elevation_m[site.downstream]
    if site.downstream < network.junction_count:
        needed_m += problem.limits.min_m[site.downstream]
    lowest_m = max(needed_m, site.elevation_m)

    inlet_head_m = np.nan_to_num(problem.baseline.head_m[:, site.upstream])
    highest_m = max(inlet_head_m.max(), lowest_m)
    return lowest_m + gene * (highest_m - lowest_m)
