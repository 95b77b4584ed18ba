"""Where each day is best solved: at the demand level, the leaks' flows and the unread levels and states that fit it."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.network.model import Network
from pressure_tool.search.leaks.fit import with_draws
from pressure_tool.studies.watch_leaks.search.causes import Cause, Kind
from pressure_tool.studies.watch_leaks.search.linear_day import LinearDay
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.noise import LASTING, PASSING, UNREAD_HEAD_SIGMA_M, DayNoise, Source
from pressure_tool.studies.watch_leaks.search.spells import Day, Spell
from pressure_tool.studies.watch_leaks.search.terms import Known, runs_in
from pressure_tool.studies.watch_leaks.search.window import Fit, Window

_LEVEL_BOUNDS = (0.05, 10.0)
_LEAST_DAYTIME_BUSYNESS = 0.7
_USUAL_LEVEL_RANGE = 0.1  # to each side, as a share
_ODDNESS_FACTOR = 1.5  # so that a level three times as far off counts in full
_SWITCHING_SHARE = 0.7  # of the way to another state of the links, from which that is taken as theirs
_OFF_THE_BRIM_SHARE = 0.02  # of a tank's range

# A day is solved again once the linear model is this far from where it was solved.
_LEAK_TOLERANCE = 100.0  # in χ², of the change itself
_LEVEL_TOLERANCE = 3.0  # in χ², of the curvature that it leaves out
_OLD_LEVEL_TOLERANCE = 100.0  # on a day that has been fitted before, whose level moves with all the others
_LOSS_CURVATURE = 0.43  # for a head loss that goes with the 1.85th power of demand
_ODDNESS_TOLERANCE = 0.1
_TANK_TOLERANCE_M = 0.7


def with_known_leaks(memory: Memory, window: Window, spells: list[Spell]) -> list[Spell]:
    """These spells of the window, with the leaks' flows as the memory has them."""
    leaks = [(leak.node, leak.flows_in(window).tolist()) for leak in memory.leaks if runs_in(leak, window)]
    return [
        spell.at(
            replace(spell.setup.instant, draws=with_draws({}, [(node, own[row]) for node, own in leaks if own[row]]))
        )
        for row, spell in enumerate(spells)
    ]


def as_fitted(network: Network, memory: Memory, known: Known, fit: Fit) -> list[Spell]:
    """The window's spells."""
    window = fit.window
    levels = _levels(memory, known, fit)
    usual = window.in_quarter @ [np.median(levels[is_in > 0]) if is_in.any() else 1.0 for is_in in window.in_quarter.T]
    # A night's is never odd, since that is where a leak shows.
    beyond_usual = np.abs(1 - usual / levels) - _USUAL_LEVEL_RANGE
    oddness = _ODDNESS_FACTOR * np.maximum(beyond_usual, 0.0) * (window.busyness > _LEAST_DAYTIME_BUSYNESS)

    spells = []
    to_unread = [changes for day in window.days for changes in day.to_unread]
    for row, spell in enumerate(window.spells):
        instant = replace(spell.setup.instant, tank_levels_m=_tank_levels_m(network, memory, fit, row))
        spell = replace(spell.at(instant).at_level(float(levels[row])), oddness=max(float(oddness[row]), spell.oddness))
        spells.append(_in_likeliest_state(spell, fit.pull[row] @ to_unread[row]))
    return spells


def is_far(memory: Memory, linear: LinearDay, noise: DayNoise, moved: Day) -> bool:
    """Whether the day must be solved again to stand there."""
    by_leaks = np.zeros(linear.modelled.shape)
    by_level = np.zeros(linear.modelled.shape)
    for row, (spell, moved_spell) in enumerate(zip(linear.day.spells, moved.spells, strict=True)):
        old, new = spell.setup.instant, moved_spell.setup.instant
        tank_moves_m = np.abs(np.subtract(new.tank_levels_m, old.tank_levels_m))
        is_odder = moved_spell.oddness - spell.oddness > _ODDNESS_TOLERANCE
        if is_odder or new.link_states != old.link_states or (tank_moves_m > _TANK_TOLERANCE_M).any():
            return True
        more = with_draws(new.draws, [(node, -flow) for node, flow in old.draws.items()])
        by_leaks[row] = linear.to_draws[row][:, list(more)] @ list(more.values())
        curvature = _LOSS_CURVATURE * (moved_spell.level - spell.level) ** 2 / spell.level
        by_level[row] = curvature * linear.to_level[row] * ~memory.instruments.is_flow
    level_tolerance = _LEVEL_TOLERANCE if memory.next_day - 1 == moved.number else _OLD_LEVEL_TOLERANCE
    return noise.misfit(by_leaks) > _LEAK_TOLERANCE or noise.misfit(by_level) > level_tolerance


def _levels(memory: Memory, known: Known, fit: Fit) -> Floats:
    """By spell: the usual demand level, with the likeliest departure of its day and its own."""
    window = fit.window
    variances = memory.noise.variances[Source.LEVEL]
    pulls = (fit.pull * window.to_level).sum(axis=1) * window.level
    departures = pulls * [variances[PASSING] / spell.share + spell.oddness**2 for spell in window.spells]
    for span in window.spans:
        departures[span] += variances[LASTING] * pulls[span].sum()
    return (known.level.value(fit.weights) + departures * window.level).clip(*_LEVEL_BOUNDS)


def _tank_levels_m(network: Network, memory: Memory, fit: Fit, row: int) -> tuple[float, ...]:
    """One that is not read stays short of full and empty, where it would shut its pipes."""
    setup = fit.window.spells[row].setup
    levels_m = list(setup.instant.tank_levels_m)
    for number, tank in enumerate(network.tanks):
        if tank.node in setup.unread_sources and not setup.at_the_brim(network)[number]:
            to_level = fit.window.to_suspects[row, :, memory.suspects.column_of(Cause(Kind.SOURCE_HEAD, tank.node))]
            level_m = levels_m[number] + UNREAD_HEAD_SIGMA_M**2 * to_level @ fit.pull[row]
            margin_m = _OFF_THE_BRIM_SHARE * network.tank_range_m[number]
            levels_m[number] = float(np.clip(level_m, tank.min_level_m + margin_m, tank.max_level_m - margin_m))
    return tuple(levels_m)


def _in_likeliest_state(spell: Spell, shares: Floats) -> Spell:
    """`shares` are how far it seems to lie towards each other state of its links."""
    if shares.max(initial=0.0) < _SWITCHING_SHARE:
        return spell
    return replace(spell, setup=spell.setup.in_other_state(int(np.argmax(shares))))
