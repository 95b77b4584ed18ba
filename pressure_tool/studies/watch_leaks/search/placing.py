"""Where a leak is: weeks of readings are reduced to its effect at a few instants, and that is fitted as any leak."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Instant
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.hydraulics.sensors import would_read
from pressure_tool.measurements.readings import PressureAndFlow
from pressure_tool.network.model import Network
from pressure_tool.search.leaks.alternatives import shortlist_around
from pressure_tool.search.leaks.centring import centred
from pressure_tool.search.leaks.estimates import LeakEstimate, estimate_leaks
from pressure_tool.search.leaks.evidence import Evidence
from pressure_tool.search.leaks.fit import LeakFit, with_draws
from pressure_tool.search.leaks.leak_search import search_leaks
from pressure_tool.search.leaks.noise import roughness_slopes
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.watch_leaks.search import scan
from pressure_tool.studies.watch_leaks.search.changes import Leak
from pressure_tool.studies.watch_leaks.search.linear_day import root_pressures
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.window import Fit, Window
from pressure_tool.units import DAY

_EXPONENT = 0.5  # of pressure, in a leak's flow
_ROUGHNESS_ERROR = 0.08  # of each pipe
_MOST_INSTANTS = 6
_MOST_MOVES = 25
# How far the place that is found may fall short of the guess, on the linear model of all spells.
_LEAST_GAIN_SHARE = 0.4
_MOST_SIZE_FACTOR = 5.0
_UNSEEN_SIGMAS = (100.0, 100.0)  # of an effect that no reading shows: in m, and in a meter's typical flow


class Guess(NamedTuple):
    """A leak that a fit does not know."""

    node: int
    flow: float
    shares: Floats  # of that flow, by spell
    is_solved: bool = False  # whether the window's days were solved with it, or with much the same


def placed(solver: SearchSolver, memory: Memory, fit: Fit, guess: Guess, others: Sequence[Leak]) -> LeakEstimate | None:
    """Beside the other leaks. None if no leak fits, or EPANET fails."""
    try:
        estimate = _placed(solver, memory, fit, guess, others)
    except SolverError:
        return None
    return estimate if estimate and _suits_all_spells(fit, guess, estimate) else None


def _suits_all_spells(fit: Fit, guess: Guess, estimate: LeakEstimate) -> bool:
    """A few instants may leave out the very spells that showed the leak."""
    window = fit.window
    guessed, found = (
        scan.tried_in_shapes(fit, window.to_leak(node), guess.shares[None], window.first_s)
        for node in (guess.node, estimate.node)
    )
    is_sized_alike = 1 / _MOST_SIZE_FACTOR < found.sizes[0] / estimate.flow < _MOST_SIZE_FACTOR
    return bool(is_sized_alike and found.gains[0] > _LEAST_GAIN_SHARE * guessed.gains[0])


def true_signature(solver: SearchSolver, memory: Memory, window: Window, guess: Guess) -> Floats:
    """By spell and sensor, for each m³/s. From a day before it begins, that is by real solves with all of its flow."""
    signature = window.to_leak(guess.node)
    first = window.first_spell_of_day_at(float(window.start_s[np.argmax(guess.shares > 0)]) - DAY)
    flows = guess.flow * window.leak_profile(guess.node)
    instants = [
        _with_draw(spell.setup.instant, guess.node, flow) for spell, flow in zip(window.spells, flows, strict=True)
    ]
    solver.install(())
    with suppress(SolverError):
        effect = would_read(memory.instruments.fitted, solver.solve(instants[first:])) - window.modelled[first:]
        signature[first:] = np.nan_to_num(effect) / guess.flow
    return signature


def _with_draw(instant: Instant, node: int, flow: float) -> Instant:
    return replace(instant, draws=with_draws(instant.draws, [(node, float(flow))]))


def _placed(
    solver: SearchSolver, memory: Memory, fit: Fit, guess: Guess, others: Sequence[Leak]
) -> LeakEstimate | None:
    window = fit.window
    sensors = memory.instruments.fitted
    groups = _like_spells(solver.network, window, guess.shares)
    instants = [_with_only(others, window, members[-1]) for members in groups]
    solver.install(())
    dry = solver.solve(instants)
    roots = root_pressures(dry)[:, guess.node]
    flows = guess.flow * roots / roots.mean()
    wet = solver.solve([_with_draw(each, guess.node, flow) for each, flow in zip(instants, flows, strict=True)])

    # The readings before the onset cancel the model's error, but not that in how a leak moves the water.
    slopes_dry, slopes_wet = (roughness_slopes(sensors, Linearisation(solver.model, run)) for run in (dry, wet))
    errors = _ROUGHNESS_ERROR * np.nan_to_num(slopes_wet - slopes_dry)

    modelled = guess.flow * window.to_leak(guess.node)
    beyond_model, covariance = _effect_beyond_model(memory, fit, groups, guess.shares, modelled)
    in_model = would_read(sensors, wet)
    if not guess.is_solved:
        in_model = would_read(sensors, dry) + modelled[[members[-1] for members in groups]]

    evidence = Evidence(
        sensors=sensors,
        values=in_model + beyond_model,
        sigma=np.sqrt(np.diag(covariance)).reshape(beyond_model.shape),
        sigma_is_stated=PressureAndFlow(pressure=True, flow=True),
        instants=tuple(instants),
        level_sigma_m=np.zeros((len(instants), len(solver.network.tanks))),
        leaking=np.ones(len(instants), bool),
        exponent=_EXPONENT,
        covariance=covariance + errors @ errors.T,
    )
    leak_fit = LeakFit(solver, evidence, dry, TimeBudget())
    leak_fit.most_moves_per_leak = _MOST_MOVES
    found = search_leaks(leak_fit, 1, leak_fit.no_leak)
    if found is None:
        return None
    (estimate,) = estimate_leaks(solver.network, centred(leak_fit, shortlist_around(leak_fit, found)), has_onset=True)
    return estimate


def _like_spells(network: Network, window: Window, shares: Floats) -> list[list[int]]:
    """Those in which the leak runs, by their quarter and their regime. The rarest are left out."""
    groups = defaultdict(list)
    for number in np.flatnonzero(shares > 0).tolist():
        spell = window.spells[number]
        groups[spell.quarter, spell.setup.regime(network)].append(number)

    def weight(members: list[int]) -> float:
        return sum(shares[number] ** 2 * window.spells[number].share for number in members)

    return sorted(groups.values(), key=weight, reverse=True)[:_MOST_INSTANTS]


def _with_only(leaks: Sequence[Leak], window: Window, spell: int) -> Instant:
    draws = with_draws({}, [(leak.node, float(leak.flows_in(window)[spell])) for leak in leaks])
    return replace(window.spells[spell].setup.instant, draws=draws)


def _effect_beyond_model(
    memory: Memory, fit: Fit, groups: list[list[int]], shares: Floats, modelled: Floats
) -> tuple[Floats, Floats]:
    """By group and sensor: how the leak's effect differs from the `modelled` one; and the covariance of that."""
    spells, sensors = fit.pull.shape
    in_group = np.zeros((spells, len(groups)))
    for column, members in enumerate(groups):
        in_group[members, column] = 1.0
    unseen = memory.instruments.by_kind(*_UNSEEN_SIGMAS)
    effects = np.kron(in_group, np.diag(unseen)).reshape(spells, sensors, -1)

    first = fit.window.first_spell_of_day_at(float(fit.window.start_s[np.argmax(shares > 0)]))
    both = fit.project((np.dstack([effects, modelled]) * shares[:, None, None])[first:])
    gram = both.gram()
    covariance = np.linalg.inv(gram[:-1, :-1] + np.eye(len(gram) - 1))
    weights = covariance @ (both.scores[:-1] - gram[:-1, -1])

    scale = np.tile(unseen, len(groups))
    return (weights * scale).reshape(len(groups), sensors), (covariance + covariance.T) / 2 * np.outer(scale, scale)
