"""Pumps and pipes do not switch just when the model's do. Where one has no meter, the other readings tell its state."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TypeVar

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Instant, LinkState
from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.studies.common.observed.observations import Observations

Observed = TypeVar("Observed", bound=Observations)

_MOST_LINKS_PAIRED = 6  # more are only switched one at a time
_MISFIT_SHARE_TO_SWITCH = 0.5  # a switch must leave less than this of a step's misfit


def with_likelier_states(model: Model, observed: Observed, unmetered_links: Sequence[int]) -> Observed:
    """With these links switched at each step where the readings then fit far better. Valves stay as modelled."""
    network = model.network
    switchable = [network.link_ids[link] for link in unmetered_links if network.is_pipe[link] or link in network.pumps]
    if not switchable or not observed.sensors:
        return observed

    instants = list(observed.instants)
    is_after_start = np.array([instant.time_s > 0 for instant in instants])  # at it, nothing has shifted yet
    with Solver(model) as solver:
        misfits = _misfits(solver, observed, instants)
        for links in _groups(switchable):
            switched = [_switched(instant, links) for instant in instants]
            switched_misfits = _misfits(solver, observed, switched)

            fits_far_better = switched_misfits < _MISFIT_SHARE_TO_SWITCH * misfits
            for step in np.flatnonzero(fits_far_better & is_after_start):
                instants[step] = switched[step]
                misfits[step] = switched_misfits[step]
    return replace(observed, instants=tuple(instants))


def _groups(links: Sequence[str]) -> list[tuple[str, ...]]:
    """Each link alone, and then each pair: a pump and its bypass switch together."""
    groups: list[tuple[str, ...]] = [(link,) for link in links]
    if len(links) <= _MOST_LINKS_PAIRED:
        groups += combinations(links, 2)
    return groups


def _switched(instant: Instant, links: Collection[str]) -> Instant:
    states = [
        LinkState(link, not is_open if link in links else is_open, setting)
        for link, is_open, setting in instant.link_states
    ]
    return replace(instant, link_states=tuple(states))


def _misfits(solver: Solver, observed: Observations, instants: Sequence[Instant]) -> Floats:
    """χ² by step. Infinite at every step if EPANET fails at one."""
    try:
        run = solver.solve(instants)
    except SolverError:
        return np.full(len(instants), np.inf)
    gaps_in_sigmas = (observed.values - would_read(observed.sensors, run)) / observed.sigma
    return np.nansum(gaps_in_sigmas**2, axis=1)
