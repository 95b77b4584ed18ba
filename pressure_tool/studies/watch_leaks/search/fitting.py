"""Keeps a memory's days solved at the demand levels and leak flows that fit them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.errors import SolverError
from pressure_tool.search.leaks.fit import with_draws
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.watch_leaks.search.linear_day import LinearDay, linear_day
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.noise import LASTING, PASSING, DayNoise, Noise, Source
from pressure_tool.studies.watch_leaks.search.spells import Day
from pressure_tool.studies.watch_leaks.search.terms import Known, Linear, known_terms, runs_in
from pressure_tool.studies.watch_leaks.search.window import Fit, Window

_MOST_ROUNDS = 4
# A day is solved again once the fit has moved this far from where it was solved.
_LEVEL_TOLERANCE = 0.1  # of the mean demand
_LEAK_TOLERANCE = 100.0  # in χ²
_LEVEL_BOUNDS = (0.05, 10.0)


class Fitted(NamedTuple):
    memory: Memory  # with its days as they were solved for the fit
    fit: Fit
    flows: dict[int, Linear]  # by the number of each leak that runs in the window


class Fitter:
    """Whatever it gives follows from the memory alone. It only keeps what it would otherwise compute again."""

    def __init__(self, solver: SearchSolver) -> None:
        self.solver = solver
        self._linear: dict[Day, LinearDay] = {}
        self._noises: dict[tuple[Day, Noise], DayNoise] = {}

    def is_solvable(self, memory: Memory, day: Day) -> bool:
        try:
            self._linear_day(memory, day)
        except SolverError:
            return False
        return True

    def window(self, memory: Memory) -> Window:
        self._linear = {day: self._linear_day(memory, day) for day in memory.days}
        self._noises = {
            (day, memory.noise): self._noises.get((day, memory.noise))
            or DayNoise(memory.instruments, memory.suspects, memory.noise, linear)
            for day, linear in self._linear.items()
        }
        return Window(list(self._linear.values()), list(self._noises.values()))

    def fitted(self, memory: Memory) -> Fitted:
        """After Gauss-Newton steps on the demand levels."""
        window = self.window(memory)
        memory = self._solved_at(memory, window, window.level)
        for attempt in range(_MOST_ROUNDS):
            window = self.window(memory)
            known = known_terms(memory, window)
            fit = Fit(window, known.terms)
            moved = self._solved_at(memory, window, _levels(memory.noise, known, fit))
            if moved.days == memory.days or attempt == _MOST_ROUNDS - 1:
                break
            memory = moved
        return Fitted(memory, fit, known.flows)

    def _linear_day(self, memory: Memory, day: Day) -> LinearDay:
        if day not in self._linear:
            self._linear[day] = linear_day(self.solver, memory.instruments, memory.suspects, day)
        return self._linear[day]

    def _solved_at(self, memory: Memory, window: Window, levels: Floats) -> Memory:
        """With other instants for the days that are too far from these levels, or from the leaks' flows."""
        leaks = [leak for leak in memory.leaks if runs_in(leak, window)]
        flows = [leak.flows_in(window).tolist() for leak in leaks]

        days = []
        for linear, noise, span in zip(window.days, window.noises, window.spans, strict=True):
            day = linear.day
            spells = []
            for spell, row in zip(day.spells, range(span.start, span.stop), strict=True):
                draws = with_draws(
                    {}, [(leak.node, own[row]) for leak, own in zip(leaks, flows, strict=True) if own[row]]
                )
                spells.append(spell.at(replace(spell.setup.instant, demand_factor=float(levels[row]), draws=draws)))
            moved = replace(day, spells=tuple(spells))

            level_moves = np.abs(levels[span] / window.level[span] - 1) * window.busyness[span]
            is_off = level_moves.max() > _LEVEL_TOLERANCE or _moved_by_leaks(linear, noise, moved) > _LEAK_TOLERANCE
            days.append(moved if is_off and self.is_solvable(memory, moved) else day)
        return replace(memory, days=tuple(days))


def _moved_by_leaks(linear: LinearDay, noise: DayNoise, moved: Day) -> float:
    """The χ² between the day as it was solved and with those draws, on the linear model."""
    change = np.zeros(linear.modelled.shape)
    for row, (old, new) in enumerate(zip(linear.day.spells, moved.spells, strict=True)):
        more = with_draws(new.setup.instant.draws, [(node, -flow) for node, flow in old.setup.instant.draws.items()])
        change[row] = linear.to_draws[row][:, list(more)] @ list(more.values())
    return float(change.ravel() @ noise.precision @ change.ravel())


def _levels(noise: Noise, known: Known, fit: Fit) -> Floats:
    """By spell: the usual demand factor, with the likeliest departure of its day and its own."""
    window = fit.window
    pulls = (fit.pull * window.to_level).sum(axis=1) * window.level
    departures = noise.variances[Source.LEVEL, PASSING] * pulls / [spell.share for spell in window.spells]
    for span in window.spans:
        departures[span] += noise.variances[Source.LEVEL, LASTING] * pulls[span].sum()
    return (known.level.value(fit.weights) + departures * window.level).clip(*_LEVEL_BOUNDS)
