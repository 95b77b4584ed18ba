"""Links do not switch just when the model's do. Where one has no meter, the other readings tell its state."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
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
from pressure_tool.measurements.observations import Observations, read_at
from pressure_tool.network.model import Network, Tank

Observed = TypeVar("Observed", bound=Observations)
_Switch = Callable[[Instant], Instant]

_MOST_LINKS_PAIRED = 6  # more are only switched one at a time
_MISFIT_SHARE_TO_SWITCH = 0.5  # a switch must leave less than this of a step's misfit
_OFF_THE_BRIM_M = 0.001
# Other states rival the best unless they have this many times its misfit, or change the readings by less than this of it.
_CLEAR_MISFIT_FACTOR = 3.0
_NOTICEABLE_SHARE = 0.5


class _Trial(NamedTuple):
    errors: Floats  # by step, in sigmas
    misfits: Floats  # χ² by step


def with_likelier_states(
    model: Model, observed: Observed, unmetered_links: Sequence[int], demand_error: float = 0.0
) -> Observed:
    """With these links, or those of a full or empty tank, switched at each step where the readings then fit far better.

    Valves stay as modelled. `demand_error` is the share by which all demand may be off at any step.
    """
    switches = list(_switches(model.network, observed.instants, unmetered_links))
    if not switches or not observed.sensors:
        return observed

    instants = list(observed.instants)
    is_after_start = np.array([instant.time_s > 0 for instant in instants])  # at it, nothing has shifted yet
    with Solver(model) as solver:
        judge = _Judge(solver, observed, demand_error)
        best = judge.trial(instants, np.ones(len(instants), bool))
        trials = [_Trial(best.errors.copy(), best.misfits.copy())]
        for switch in switches:
            switched = list(map(switch, instants))
            trial = judge.trial(
                switched, np.array([new is not old for new, old in zip(switched, instants, strict=True)])
            )
            trials.append(trial)

            fits_far_better = trial.misfits < _MISFIT_SHARE_TO_SWITCH * best.misfits
            for step in np.flatnonzero(fits_far_better & is_after_start):
                instants[step] = switched[step]
                best.errors[step], best.misfits[step] = trial.errors[step], trial.misfits[step]

    is_doubtful = np.any([_rivals(trial, best) for trial in trials], axis=0) & is_after_start
    return replace(observed, instants=tuple(instants), doubtful_steps=tuple(np.flatnonzero(is_doubtful).tolist()))


class _Judge:
    def __init__(self, solver: Solver, observed: Observations, demand_error: float) -> None:
        self._solver = solver
        self._observed = observed
        self._to_demand = np.zeros(observed.values.shape)  # in sigmas, for that error
        if demand_error:
            higher = [
                replace(each, demand_factor=each.demand_factor * (1 + demand_error)) for each in observed.instants
            ]
            with suppress(SolverError):
                change = self._modelled(higher) - self._modelled(observed.instants)
                self._to_demand = np.nan_to_num(change / observed.sigma)

    def trial(self, instants: Sequence[Instant], is_tried: Flags) -> _Trial:
        """It fits at no other step, and at none if EPANET fails at one."""
        observed = self._observed
        errors = np.zeros((len(instants), len(observed.sensors) + 1))
        misfits = np.full(len(instants), np.inf)
        try:
            modelled = self._modelled([instants[step] for step in np.flatnonzero(is_tried).tolist()])
        except SolverError:
            return _Trial(errors, misfits)

        own = np.nan_to_num((observed.values[is_tried] - modelled) / observed.sigma[is_tried])
        to_demand = self._to_demand[is_tried]
        demand = (own * to_demand).sum(axis=1, keepdims=True) / (1 + np.square(to_demand).sum(axis=1, keepdims=True))
        errors[is_tried] = np.hstack([own - demand * to_demand, demand])
        misfits[is_tried] = np.square(errors[is_tried]).sum(axis=1)
        return _Trial(errors, misfits)

    def _modelled(self, instants: Sequence[Instant]) -> Floats:
        return read_at(self._solver, partial(would_read, self._observed.sensors), instants)


def _rivals(trial: _Trial, best: _Trial) -> Flags:
    """By step: whether it gives other readings than the best, and yet fits nearly as well."""
    difference = np.square(trial.errors - best.errors).sum(axis=1)
    return (difference > _NOTICEABLE_SHARE * best.misfits) & (trial.misfits < _CLEAR_MISFIT_FACTOR * best.misfits)


def _switches(network: Network, instants: Sequence[Instant], unmetered_links: Sequence[int]) -> Iterator[_Switch]:
    """Each link alone, then each pair, since a pump and its bypass switch together, and then each tank."""
    links = [network.link_ids[link] for link in unmetered_links if network.is_pipe[link] or link in network.pumps]
    groups: list[tuple[str, ...]] = [(link,) for link in links]
    if len(links) <= _MOST_LINKS_PAIRED:
        groups += combinations(links, 2)
    for group in groups:
        yield partial(_switched, links=group)
    for number, tank in enumerate(network.tanks):
        if any(instant.tank_levels_m[number] in (tank.min_level_m, tank.max_level_m) for instant in instants):
            yield partial(_off_the_brim, number=number, tank=tank)


def _switched(instant: Instant, links: Collection[str]) -> Instant:
    states = [
        LinkState(link, not is_open if link in links else is_open, setting)
        for link, is_open, setting in instant.link_states
    ]
    return replace(instant, link_states=tuple(states))


def _off_the_brim(instant: Instant, number: int, tank: Tank) -> Instant:
    """The instant itself, unless the tank is full or empty in it."""
    levels_m = list(instant.tank_levels_m)
    if levels_m[number] not in (tank.min_level_m, tank.max_level_m):
        return instant
    levels_m[number] += _OFF_THE_BRIM_M if levels_m[number] == tank.min_level_m else -_OFF_THE_BRIM_M
    return replace(instant, tank_levels_m=tuple(levels_m))
