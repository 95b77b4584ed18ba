"""How a gene of a population search, from 0 to 1, becomes a valve's outlet head."""

import numpy as np

from pressure_tool.network.valves import Site
from pressure_tool.search.valves.problem import Problem


def head_from(problem: Problem, site: Site, gene: float) -> float:
    """From the least that serves the next junction, to the most that the valve can receive."""
    network = problem.model.network
    owed = problem.limits.min_m[site.downstream] if site.downstream < network.junction_count else 0
    least = max(network.elevation_m[site.downstream] + owed, site.elevation_m)
    return least + gene * (max(np.nan_to_num(problem.baseline.head_m[:, site.upstream]).max(), least) - least)
