"""What a leak at each junction does to the sensors, by EPANET."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Instant, Run
from pressure_tool.hydraulics.sensors import Sensor, would_read
from pressure_tool.network import graph
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.units import DAY

Singles = NDArray[np.float32]  # which halve the time, and are exact enough for a choice

_LEAKS_A_TASK = 50


@dataclass(frozen=True, eq=False, kw_only=True)
class Signatures:
    junctions: Ints  # at which a leak was solved
    changes: Singles  # by instant, leak and sensor, in units of that sensor's noise
    distances_m: Singles  # between the leaks, along the pipes
    nearest: Ints  # by junction of the network: the leak that stands for it


def telling_instants(run: Run) -> list[Instant]:
    """Those of the greatest demand and of the median one. At night a leak moves the pressures too little to count."""
    by_demand = np.argsort(np.maximum(run.required, 0).sum(axis=1), kind="stable")
    median = by_demand[np.searchsorted(run.share[by_demand].cumsum(), 1 / 2)]
    return [run.instant(int(step), DAY) for step in dict.fromkeys([by_demand[-1], median])]


def solved_signatures(
    pool: SolverPool,
    instants: Sequence[Instant],
    junctions: Ints,
    flow: float,
    sensors: Sequence[Sensor],
    sigma: Floats,
) -> Signatures:
    """`sigma` is by sensor. A junction is left out if EPANET cannot solve its leak."""
    datums = would_read(sensors, pool.solver.solve(instants))

    def changes_of(solver: SearchSolver, some: Ints) -> Floats:
        changes = np.full((len(instants), len(some), len(sensors)), np.nan)
        for number, instant in enumerate(instants):
            solver.install(())
            leaks = [replace(instant, draws={int(junction): flow}) for junction in some]
            changes[number] = _readings(solver, leaks, sensors) - np.nan_to_num(datums[number])
        return changes

    tasks = np.array_split(junctions, len(junctions) // _LEAKS_A_TASK + 1)
    changes = np.concatenate(pool.map(changes_of, tasks), axis=1) / sigma
    is_solved = ~np.isnan(changes).all(axis=2).any(axis=0)
    if not is_solved.any():
        raise SolverError(f"{pool.solver.network.name}: EPANET cannot solve such a leak anywhere. Lower --leak-size.")

    junctions = junctions[is_solved]
    distances_m = graph.distances_m(pool.solver.network, junctions)[:, : pool.solver.network.junction_count]
    # To be put in a part that no pipe joins to the leak's is as bad as the worst miss within one.
    distances_m = np.minimum(distances_m, distances_m[np.isfinite(distances_m)].max())
    return Signatures(
        junctions=junctions,
        changes=np.nan_to_num(changes[:, is_solved]).astype(np.float32),
        distances_m=distances_m[:, junctions].astype(np.float32),
        nearest=distances_m.argmin(axis=0),
    )


def _readings(solver: SearchSolver, instants: Sequence[Instant], sensors: Sequence[Sensor]) -> Floats:
    """By instant and sensor; NaN at one that cannot be solved."""
    try:
        return would_read(sensors, solver.solve(instants))
    except SolverError:
        if len(instants) == 1:
            return np.full((1, len(sensors)), np.nan)
    return np.vstack([_readings(solver, [instant], sensors) for instant in instants])
