"""Keeps a memory's days solved at the demand levels and leak flows that fit them."""

from dataclasses import replace

import numpy as np

from pressure_tool.arrays import TINY, Floats
from pressure_tool.errors import SolverError
from pressure_tool.search.leaks.fit import with_draws
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.watch_leaks.search.calendar import DAYS_A_WEEK
from pressure_tool.studies.watch_leaks.search.changes import Leak
from pressure_tool.studies.watch_leaks.search.linear_day import LinearDay, linear_day
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.studies.watch_leaks.search.noise import LASTING, PASSING, DayNoise, Noise, Source
from pressure_tool.studies.watch_leaks.search.spells import Day
from pressure_tool.studies.watch_leaks.search.terms import Known, known_terms, runs_in
from pressure_tool.studies.watch_leaks.search.window import Fit, Window
from pressure_tool.units import DAY

_MOST_ROUNDS = 4
# A day is solved again once the fit has moved this far from where it was solved.
_LEVEL_TOLERANCE = 0.07  # of the mean demand
_FLOW_TOLERANCE_SHARE = 0.1  # of a leak's greatest flow
_LEVEL_BOUNDS = (0.05, 10.0)
_LEAST_FLOW = 1e-7  # m³/s, that a known leak keeps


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

    def settled(self, memory: Memory) -> tuple[Memory, Fit]:
        """After Gauss-Newton steps on the demand levels and the leaks' flows."""
        window = self.window(memory)
        memory = self._solved_at(memory, window, window.level)
        for attempt in range(_MOST_ROUNDS):
            window = self.window(memory)
            known = known_terms(memory, window)
            fit = Fit(window, known.terms)
            memory = replace(memory, leaks=tuple(_refitted(memory, known, fit)))
            moved = self._solved_at(memory, window, _levels(memory.noise, known, fit))
            if moved.days == memory.days or attempt == _MOST_ROUNDS - 1:
                break
            memory = moved
        return memory, fit

    def _linear_day(self, memory: Memory, day: Day) -> LinearDay:
        if day not in self._linear:
            self._linear[day] = linear_day(self.solver, memory.instruments, memory.suspects, day)
        return self._linear[day]

    def _solved_at(self, memory: Memory, window: Window, levels: Floats) -> Memory:
        """With other instants for the days that are too far from these levels, or from the leaks' flows."""
        leaks = [leak for leak in memory.leaks if runs_in(leak, window)]
        flows = [leak.flows_in(window).tolist() for leak in leaks]
        tolerances = with_draws({}, [(leak.node, _FLOW_TOLERANCE_SHARE * leak.flows.max()) for leak in leaks])

        days = []
        for day, span in zip(memory.days, window.spans, strict=True):
            spells = []
            is_off = False
            for spell, row in zip(day.spells, range(span.start, span.stop), strict=True):
                old = spell.setup.instant
                draws = with_draws(
                    {}, [(leak.node, own[row]) for leak, own in zip(leaks, flows, strict=True) if own[row]]
                )
                is_off |= abs(levels[row] / old.demand_factor - 1) * window.busyness[row] > _LEVEL_TOLERANCE
                for node in draws.keys() | old.draws.keys():
                    is_off |= abs(draws.get(node, 0.0) - old.draws.get(node, 0.0)) > tolerances.get(node, 0.0)
                spells.append(spell.at(replace(old, demand_factor=float(levels[row]), draws=draws)))
            moved = replace(day, spells=tuple(spells))
            days.append(moved if is_off and self.is_solvable(memory, moved) else day)
        return replace(memory, days=tuple(days))


def _levels(noise: Noise, known: Known, fit: Fit) -> Floats:
    """By spell: the usual demand factor, with the likeliest departure of its day and its own."""
    window = fit.window
    pulls = (fit.pull * window.to_level).sum(axis=1) * window.level
    departures = noise.variances[Source.LEVEL, PASSING] * pulls / [spell.share for spell in window.spells]
    for span in window.spans:
        departures[span] += noise.variances[Source.LEVEL, LASTING] * pulls[span].sum()
    return (known.level.value(fit.weights) + departures * window.level).clip(*_LEVEL_BOUNDS)


def _refitted(memory: Memory, known: Known, fit: Fit) -> list[Leak]:
    """What lies before the window stays as it was last fitted."""
    window = fit.window
    leaks = list(memory.leaks)
    for number, flow in known.flows.items():
        leak = leaks[number]
        is_earlier = leak.times_s < window.first_s
        order = np.argsort(window.middle_s, kind="stable")
        flows = np.maximum(flow.value(fit.weights), 0.0)
        flows[order[-1]] = max(flows[order[-1]], _LEAST_FLOW)
        leaks[number] = replace(
            leak,
            times_s=np.concatenate([leak.times_s[is_earlier], window.middle_s[order]]),
            flows=np.concatenate([leak.flows[is_earlier], flows[order]]),
            daily_flows=leak.daily_flows | _daily_flows(leak, flows * leak.running_shares(window), fit),
        )
    return leaks


def _daily_flows(leak: Leak, fitted: Floats, fit: Fit) -> dict[int, float]:
    """The `fitted` flows, with what each day's readings leave unexplained along the leak's signature."""
    window = fit.window
    signature = window.to_leak(leak.node)
    information = (signature * window.weighted(signature[:, :, None])[:, :, 0]).sum(axis=1)
    scores = (signature * fit.pull).sum(axis=1)
    shares = [spell.share for spell in window.spells]
    return {
        day.day.number: float(
            np.average(fitted[span], weights=shares[span]) + scores[span].sum() / information[span].sum()
        )
        for day, span in zip(window.days, window.spans, strict=True)
        if information[span].sum() > TINY and day.day.number * DAY > leak.course.onset_s - DAYS_A_WEEK * DAY
    }
