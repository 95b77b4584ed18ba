"""Pumps and pipes do not switch just when the model's do. Where one has no meter, the other readings tell its state."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Instant, LinkState
from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.studies.common.observed.observations import Observations, read_at

Observed = TypeVar("Observed", bound=Observations)

_MOST_LINKS_PAIRED = 6  # more are only switched one at a time
_MISFIT_SHARE_TO_SWITCH = 0.5  # a switch must leave less than this of a step's misfit
# Other states rival the best unless they have this many times its misfit, or change the readings by less than this of it.
_CLEAR_MISFIT_FACTOR = 3.0
_NOTICEABLE_SHARE = 0.5


class _Trial(NamedTuple):
    errors: Floats  # by step and sensor, in sigmas
    misfits: Floats  # χ² by step


def with_likelier_states(model: Model, observed: Observed, unmetered_links: Sequence[int]) -> Observed:
    """With these links switched at each step where the readings then fit far better. Valves stay as modelled."""
    network = model.network
    switchable = [network.link_ids[link] for link in unmetered_links if network.is_pipe[link] or link in network.pumps]
    if not switchable or not observed.sensors:
        return observed

    instants = list(observed.instants)
    is_after_start = np.array([instant.time_s > 0 for instant in instants])  # at it, nothing has shifted yet
    with Solver(model) as solver:
        best = _trial(solver, observed, instants)
        trials = [_Trial(best.errors.copy(), best.misfits.copy())]
        for links in _groups(switchable):
            switched = [_switched(instant, links) for instant in instants]
            trial = _trial(solver, observed, switched)
            trials.append(trial)

            fits_far_better = trial.misfits < _MISFIT_SHARE_TO_SWITCH * best.misfits
            for step in np.flatnonzero(fits_far_better & is_after_start):
                instants[step] = switched[step]
                best.errors[step], best.misfits[step] = trial.errors[step], trial.misfits[step]

    is_doubtful = np.any([_rivals(trial, best) for trial in trials], axis=0) & is_after_start
    return replace(observed, instants=tuple(instants), doubtful_steps=tuple(np.flatnonzero(is_doubtful).tolist()))


def _rivals(trial: _Trial, best: _Trial) -> Flags:
    """By step: whether it gives other readings than the best, and yet fits nearly as well."""
    difference = np.square(trial.errors - best.errors).sum(axis=1)
    return (difference > _NOTICEABLE_SHARE * best.misfits) & (trial.misfits < _CLEAR_MISFIT_FACTOR * best.misfits)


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


def _trial(solver: Solver, observed: Observations, instants: Sequence[Instant]) -> _Trial:
    """It fits at no step if EPANET fails at one."""
    try:
        modelled = read_at(solver, partial(would_read, observed.sensors), instants)
    except SolverError:
        return _Trial(np.zeros(observed.values.shape), np.full(len(instants), np.inf))
    errors = np.nan_to_num((observed.values - modelled) / observed.sigma)
    return _Trial(errors, np.square(errors).sum(axis=1))
