"""A day's spells as EPANET solves them, and how their readings answer to every small change."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pressure_tool.arrays import TINY, Flags, Floats
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.hydraulics.sensitivity import Linearisation, Regulator
from pressure_tool.hydraulics.sensors import changes_at, signature, would_read
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.watch_leaks.search.causes import Suspects
from pressure_tool.studies.watch_leaks.search.instruments import Instruments
from pressure_tool.studies.watch_leaks.search.spells import Day, Spell

# How far the model may be off, as shares.
_HEAD_LOSS_SIGMA = 0.25  # in each link
_PUMP_HEAD_SIGMA = 0.05
_DEMAND_SIGMA = 0.2  # of each junction
_MOST_PATTERNS = 3  # whose consumers may depart from the model together: those with most demand
_UNSEEN_PER_M = (1e-3, 1e-4)  # the solver's noise, as behind a valve: in m, and as a share of a meter's flow
_LEAST_PRESSURE_M = 1.0  # that drives a leak


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearDay:
    """Arrays are by spell and fitted sensor, and then by what is changed. A covariance is by reading and reading."""

    day: Day
    modelled: Floats
    is_telling: Flags  # false for a logger that is cut off, and for a meter on a link that is shut
    demand: Floats  # by spell: what all consumers draw, in m³/s
    leak_effect: Floats  # of the draws with which it is solved, beyond that of as much demand

    to_level: Floats  # per unit of the demand level
    to_patterns: Floats  # for twice the demand of each pattern's consumers
    to_night_use: Floats  # for 1 m³/s more, spread as the demand is
    to_unread: tuple[Floats, ...]  # for each spell: from its instant to each other state that its links may have had
    to_suspects: Floats
    to_errors: Floats  # for one standard deviation of each mode of the model's error
    to_draws: NDArray[np.float32]  # for 1 m³/s more at each junction. It is by far the largest array
    root_pressures: Floats  # by spell and junction: a leak's flow follows them
    of_large_consumers: Floats  # the covariance if each junction's demand is off by all of it
    of_small_consumers: Floats  # and if it is off with its root
    of_districts: Floats  # and if that of whole districts is off by all of it

    @cached_property
    def present(self) -> Flags:
        """Whether there is a reading that counts."""
        return self.is_telling & ~np.isnan([spell.values for spell in self.day.spells])

    @cached_property
    def residual(self) -> Floats:
        """Zero where there is none."""
        return np.where(self.present, [spell.values for spell in self.day.spells] - self.modelled, 0.0)


def linear_day(solver: SearchSolver, instruments: Instruments, suspects: Suspects, day: Day) -> LinearDay:
    network = solver.network
    solver.install(())  # so that no answer depends on what was solved before
    run = solver.solve([spell.setup.instant for spell in day.spells])
    regulators = [_regulator(run, link) for link in suspects.regulators]
    linear = Linearisation(solver.model, run, regulators, solver.sparsity(len(run)))

    gradients = [signature(sensor, linear) for sensor in instruments.fitted]
    to_outflow = np.stack([gradient.outflow for gradient in gradients], axis=1)
    to_loss = np.stack([gradient.head_loss for gradient in gradients], axis=1)
    pipes = list(suspects.pipes)
    # Shutting a pipe takes the head loss that stops its flow, which is in proportion to that flow.
    to_throttles = to_loss[:, :, pipes] * run.flow[:, None, pipes]

    modelled = would_read(instruments.fitted, run)
    is_telling = ~np.isnan(modelled)
    # A meter on a link that is shut says no more than that, and would seem to have no noise.
    is_telling[:, instruments.is_flow] = run.state[:, instruments.metered_links] > State.CLOSED
    draws = _draws(network, day.spells)
    consumed = np.maximum(run.delivered - draws, 0.0)
    demand = np.maximum(consumed.sum(axis=1), TINY)
    to_consumers = to_outflow * consumed[:, None]
    to_all_demand = to_consumers.sum(axis=2)
    to_night_use = to_all_demand / demand[:, None]
    mean_consumer = demand / max(np.count_nonzero(consumed.any(axis=0)), 1)

    return LinearDay(
        day=day,
        modelled=np.nan_to_num(modelled),
        is_telling=is_telling,
        demand=demand,
        leak_effect=np.einsum("tsj,tj->ts", to_outflow, draws) - to_night_use * draws.sum(axis=1)[:, None],
        to_level=to_all_demand / np.array([[spell.level] for spell in day.spells]),
        to_patterns=np.einsum("tsj,tjp->tsp", to_consumers, _pattern_shares(network, run)),
        to_night_use=to_night_use,
        to_unread=tuple(
            _to_other_states(solver, instruments, spell, own) for spell, own in zip(day.spells, modelled, strict=True)
        ),
        to_suspects=np.concatenate(
            [
                to_outflow[:, :, list(suspects.junctions)],
                _to_heads(instruments, suspects, linear),
                _to_faults(instruments, np.nan_to_num(modelled)),
                to_throttles,
            ],
            axis=2,
        ),
        to_errors=_to_errors(run, to_loss, to_consumers, suspects.error_modes),
        to_draws=to_outflow.astype(np.float32),
        root_pressures=root_pressures(run),
        of_large_consumers=covariance_of(to_consumers),
        of_small_consumers=covariance_of(to_outflow * np.sqrt(consumed * mean_consumer[:, None])[:, None]),
        of_districts=covariance_of((to_consumers.reshape(modelled.size, -1) @ suspects.district_weights)[None]),
    )


def root_pressures(run: Run) -> Floats:
    return np.sqrt(np.fmax(run.pressure_m, _LEAST_PRESSURE_M))


def regulating_valves(network: Network) -> tuple[int, ...]:
    return (*network.links_of_kind(LinkKind.PRV), *network.links_of_kind(LinkKind.PSV))


def _regulator(run: Run, link: int) -> Regulator:
    network = run.network
    held_node = network.end[link] if network.link_kind[link] == LinkKind.PRV else network.start[link]
    return Regulator(link, int(held_node), run.state[:, link] == State.ACTIVE)


def _draws(network: Network, spells: Sequence[Spell]) -> Floats:
    """By spell and junction."""
    draws = np.zeros((len(spells), network.junction_count))
    for row, spell in zip(draws, spells, strict=True):
        row[list(spell.setup.instant.draws)] = list(spell.setup.instant.draws.values())
    return draws


def _pattern_shares(network: Network, run: Run) -> Floats:
    """By spell, junction and pattern: the share of the junction's demand that follows it."""
    settings = network.settings
    bases: dict[str, Floats] = {}
    for demand in network.demands:
        name = demand.pattern or settings.default_pattern
        if name not in bases:
            bases[name] = np.zeros(network.junction_count)
        bases[name][demand.junction] += max(demand.base_m3_per_s, 0.0)

    period = (run.time_s + settings.pattern_start_s) // settings.pattern_step_s
    demands = np.zeros((len(run), network.junction_count, _MOST_PATTERNS + 1))  # the last is of all others
    for rank, name in enumerate(sorted(bases, key=lambda name: -bases[name].sum())):
        factors = np.abs(network.patterns.get(name) or (1.0,))
        demands[:, :, min(rank, _MOST_PATTERNS)] += np.outer(factors[period % len(factors)], bases[name])
    return demands[:, :, :_MOST_PATTERNS] / np.maximum(demands.sum(axis=2, keepdims=True), TINY)


def _to_errors(run: Run, to_loss: Floats, to_consumers: Floats, modes: Floats | None) -> Floats:
    network = run.network
    drop_m = np.nan_to_num(run.head_m[:, network.start] - run.head_m[:, network.end])
    loss_sigma_m = drop_m * np.where(network.link_kind == LinkKind.PUMP, _PUMP_HEAD_SIGMA, _HEAD_LOSS_SIGMA)
    to_each = np.concatenate([to_loss * loss_sigma_m[:, None], _DEMAND_SIGMA * to_consumers], axis=2)
    return to_each if modes is None else to_each @ modes


def _to_heads(instruments: Instruments, suspects: Suspects, linear: Linearisation) -> Floats:
    """For a metre more at each source, and then in each regulating valve's setting."""
    changes = [linear.respond(source_head=metre) for metre in np.eye(len(suspects.sources))]
    changes += [linear.respond(setpoint=metre) for metre in np.eye(len(suspects.regulators))]
    to_heads = np.stack([changes_at(instruments.fitted, change) for change in changes], axis=2)
    return np.where(np.abs(to_heads) > instruments.by_kind(*_UNSEEN_PER_M)[:, None], to_heads, 0.0)


def _to_faults(instruments: Instruments, modelled: Floats) -> Floats:
    """A logger is off by a metre, and a meter by all its flow."""
    return np.where(instruments.is_flow, modelled, 1.0)[:, :, None] * np.eye(instruments.fitted_count)


def _to_other_states(solver: SearchSolver, instruments: Instruments, spell: Spell, modelled: Floats) -> Floats:
    """By sensor and state. One that EPANET cannot solve did not occur."""
    changes = np.zeros((len(modelled), len(spell.setup.other_states)))
    for column, states in enumerate(spell.setup.other_states):
        with suppress(SolverError):
            run = solver.solve([replace(spell.setup.instant, link_states=states)])
            changes[:, column] = np.nan_to_num(would_read(instruments.fitted, run)[0] - modelled)
    return changes


def covariance_of(changes: Floats) -> Floats:
    """From the changes by spell and sensor that one disturbance makes, or each of several independent ones."""
    by_reading = changes.reshape(changes.shape[0] * changes.shape[1], -1)
    return by_reading @ by_reading.T
