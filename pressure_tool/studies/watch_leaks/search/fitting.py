"""Fits a memory's days, and keeps them solved where they fit."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from pressure_tool.errors import SolverError
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.watch_leaks.search import solving_point
from pressure_tool.studies.watch_leaks.search.linear_day import LinearDay, linear_day
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.noise import DayNoise, Noise
from pressure_tool.studies.watch_leaks.search.spells import Day, Spell
from pressure_tool.studies.watch_leaks.search.terms import Linear, known_terms
from pressure_tool.studies.watch_leaks.search.window import Fit, Window

_MOST_ROUNDS = 3


class Fitted(NamedTuple):
    memory: Memory  # with its days as they were solved for the fit
    fit: Fit
    flows: dict[int, Linear]  # by the number of each leak that runs in the window


def _solved_by(memory: Memory, day: Day) -> Hashable:
    """All that a day's solution depends on."""
    return memory.suspects, tuple(spell.setup for spell in day.spells)


class Fitter:
    """Whatever it gives follows from the memory alone. It only keeps what it would otherwise compute again."""

    def __init__(self, solver: SearchSolver) -> None:
        self.solver = solver
        self._linear: dict[Hashable, LinearDay] = {}
        self._noises: dict[tuple[Day, Noise], DayNoise] = {}

    def is_solvable(self, memory: Memory, day: Day) -> bool:
        try:
            self._linear_day(memory, day)
        except SolverError:
            return False
        return True

    def window(self, memory: Memory) -> Window:
        self._linear = {_solved_by(memory, day): self._linear_day(memory, day) for day in memory.days}
        self._noises = {
            (day, memory.noise): self._noises.get((day, memory.noise))
            or DayNoise(memory.instruments, memory.suspects, memory.noise, linear)
            for day, linear in zip(memory.days, self._linear.values(), strict=True)
        }
        return Window(list(self._linear.values()), list(self._noises.values()))

    def fitted(self, memory: Memory) -> Fitted:
        """After Gauss-Newton steps on where each day is solved."""
        window = self.window(memory)
        memory = self._solved_at(memory, window, window.spells)
        for attempt in range(_MOST_ROUNDS):
            window = self.window(memory)
            known = known_terms(memory, window)
            fit = Fit(window, known.terms)
            moved = self._solved_at(memory, window, solving_point.as_fitted(self.solver.network, memory, known, fit))
            if moved.days == memory.days or attempt == _MOST_ROUNDS - 1:
                break
            memory = moved
        return Fitted(memory, fit, known.flows)

    def _linear_day(self, memory: Memory, day: Day) -> LinearDay:
        key = _solved_by(memory, day)
        if key not in self._linear:
            self._linear[key] = linear_day(self.solver, memory.instruments, memory.suspects, day)
        if self._linear[key].day is not day:  # only its readings count otherwise
            self._linear[key] = replace(self._linear[key], day=day)
        return self._linear[key]

    def _solved_at(self, memory: Memory, window: Window, spells: list[Spell]) -> Memory:
        """With these in place of the window's own, on the days on which that makes a difference."""
        spells = solving_point.with_known_leaks(memory, window, spells)
        days = []
        for linear, noise, span in zip(window.days, window.noises, window.spans, strict=True):
            moved = replace(linear.day, spells=tuple(spells[span]))
            is_far = solving_point.is_far(memory, linear, noise, moved)
            days.append(moved if is_far and self.is_solvable(memory, moved) else linear.day)
        return replace(memory, days=tuple(days))
