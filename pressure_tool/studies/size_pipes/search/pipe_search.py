"""Pipe sizes by iterated local search: move the flows, settle on blends, then round to real pipes."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.search.optimisers.fronts import front_of
from pressure_tool.search.solver_pool import SearchSolver, SolverPool
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.size_pipes.search.pipe_choices import Aim, Sizing, Trial
from pressure_tool.studies.size_pipes.search.pipe_effects import Effects
from pressure_tool.studies.size_pipes.search.pipe_programme import Programme

_STRIDES = (1.0, 1.0, 0.7, 0.7, 0.5, 0.5, 0.35, 0.35, 0.25, 0.25, 0.15, 0.1)
_CORE = 60
_BATCH = 2  # does not depend on the cores, so that the answer does not


@dataclass(eq=False)
class Descent:
    """One line of search, on one solver. `seen` gathers its trials of real pipes."""

    solver: SearchSolver
    sizing: Sizing
    aim: Aim
    allowed: Flags
    time_budget: TimeBudget
    seen: list[Trial] = field(default_factory=list)

    def real(self, picks: Ints) -> Trial | None:
        trial = self.sizing.attempt(self.solver, self.sizing.choices.blend(picks))
        self.seen += [trial] if trial else []
        return trial

    def _window(self, trial: Trial, ratio: float) -> Flags:
        """The choices within this ratio of the present resistance, and the next ones on each side."""
        choices = self.sizing.choices
        gap = np.log(choices.resistance / (trial.blend * choices.resistance).sum(axis=1, keepdims=True))
        up = np.where(self.allowed & (gap > 0.3), gap, np.inf).min(axis=1, keepdims=True)
        down = np.where(self.allowed & (gap < -0.3), gap, -np.inf).max(axis=1, keepdims=True)
        window = (gap <= np.maximum(up + 0.3, np.log(ratio))) & (gap >= np.minimum(down - 0.3, -np.log(ratio)))
        window[:, -1] = True
        return self.allowed & (window | (trial.blend[:, -1:] > 0.5))

    def relaxed(self, trial: Trial, strides: tuple[float, ...] = _STRIDES) -> tuple[float, Trial]:
        """Successive linear programmes on blends. Returns the merit that they promise, and where they end."""
        promise = np.inf
        for stride in strides:
            effects = Effects(self.solver, self.sizing, trial)
            keep = (1 - stride) * (effects.looseness.max(axis=0) > 1e-3)[:, None]
            programme = Programme(effects, self.aim, self._window(trial, 4.0), False, keep)
            blend = programme.blend()
            moved = None if blend is None else self.sizing.attempt(self.solver, blend)
            if moved is None or self.time_budget.spent():
                break
            settled = abs(programme.promise - promise) < 1e-4 * stride and moved.breach < 0.1
            promise, trial = programme.promise, moved
            if settled:
                break
        programme = Programme(Effects(self.solver, self.sizing, trial), self.aim, self._window(trial, 1.0), False)
        programme.blend()
        return (promise + programme.promise) / 2, trial

    def rounded(self, trial: Trial, rounds: int = 8) -> Trial | None:
        """Successive integer programmes, each allowed fewer changes as the model proves wrong."""
        best, most, tried = None, None, set()
        for _ in range(rounds):
            is_real = bool((trial.blend.max(axis=1) == 1).all())
            programme = Programme(Effects(self.solver, self.sizing, trial), self.aim, self._window(trial, 1.0), is_real)
            picks = programme.picks(_CORE, most, self.time_budget)
            if picks is None or picks.tobytes() in tried or not (moved := self.real(picks)):
                break
            tried.add(picks.tobytes())
            changes = int((picks != trial.picks).sum())
            if best is None or self.aim.rank(moved) < self.aim.rank(best):
                best = moved
            if is_real and not moved.is_feasible:
                most = max(changes // 2, 2)
            trial = moved
            if self.time_budget.spent():
                break
        return self.mended(trial, best)

    def mended(self, trial: Trial, best: Trial | None) -> Trial | None:
        """The integer programmes may end just outside a limit. Single changes then bring the design within."""
        for _ in range(12):
            if not trial.breach or (best and not best.breach and self.aim.merit(best) <= self.aim.merit(trial)):
                break
            programme = Programme(Effects(self.solver, self.sizing, trial), self.aim, self._window(trial, 1.0), True)
            picks = programme.picks(_CORE, 1 + len(trial.blend) // 300 + 3 * (trial.breach > 3), self.time_budget)
            moved = None if picks is None else self.real(picks)
            if moved is None or moved.breach >= trial.breach:
                break
            trial = moved
        return min(filter(None, [best, *self.seen[-1:]]), key=self.aim.rank, default=None)

    def improved(self, trial: Trial) -> Trial:
        """One quick descent."""
        try:
            found = self.rounded(self.relaxed(trial, _STRIDES[::2])[1], 4)
        except SolverError:
            return trial
        return min(trial, found or trial, key=self.aim.rank)

    def shaken(self, trial: Trial, random: np.random.Generator, strength: int) -> Trial | None:
        """Chokes or widens a few pipes in loops, and lets the others follow the flows that result."""
        choices = self.sizing.choices
        loose = Effects(self.solver, self.sizing, trial).looseness.max(axis=0)
        resistance = (trial.blend * choices.resistance).sum(axis=1)
        least, most = (
            pick(np.where(self.allowed, choices.resistance, np.nan), axis=1) for pick in (np.nanmin, np.nanmax)
        )
        weights = np.sqrt(loose) * (loose > 1e-3) + 1e-9
        chosen = random.choice(len(loose), min(strength, len(loose)), replace=False, p=weights / weights.sum())
        widen = (resistance[chosen] > 0.5 * most[chosen]) | (random.random(len(chosen)) < 0.25)
        resistance[chosen] *= np.exp(np.where(widen, -1, 1) * random.uniform(2, 7, len(chosen)))
        moved: Trial | None = trial
        for _ in range(3):
            assert moved
            before = np.abs(moved.steps.flow[:, choices.pipes]).max(axis=0) + 1e-4
            moved = self.sizing.attempt(self.solver, self._between(np.clip(resistance, least, most)))
            if moved is None:
                return None
            follow = np.clip((np.abs(moved.steps.flow[:, choices.pipes]).max(axis=0) + 1e-4) / before, 0.2, 5.0)
            follow[chosen] = 1.0
            resistance = np.clip(resistance, least, most) * follow**-1.7
        return moved

    def _between(self, resistance: Floats) -> Floats:
        """The blend of the two neighbouring choices that has this resistance."""
        choices, rows = self.sizing.choices, np.arange(len(resistance))
        gap = np.where(self.allowed, choices.resistance / resistance[:, None] - 1, np.nan)
        below = np.where(gap <= 1e-9, gap, -np.inf).argmax(axis=1)
        above = np.where(gap >= -1e-9, gap, np.inf).argmin(axis=1)
        share = np.clip(-gap[rows, below] / np.maximum(gap[rows, above] - gap[rows, below], 1e-12), 0, 1)[:, None]
        return (1 - share) * choices.blend(below) + share * choices.blend(above)


def widest(sizing: Sizing, allowed: Flags) -> Ints:
    choices = sizing.choices
    return choices.nearest(np.where(allowed, choices.resistance, np.inf).min(axis=1), allowed)


def search_sizes(
    pool: SolverPool, sizing: Sizing, aim: Aim, allowed: Flags, start: Trial, patience: int, time_budget: TimeBudget
) -> list[Trial]:
    """The best design found, then others that were met. It ends after `patience` tries without a gain."""
    seen, best = list[Trial](), start
    anchor: tuple[float, Trial] = (np.inf, start)
    least_promise, gap = np.inf, np.inf

    def attempt(number: int, solver: SearchSolver) -> tuple[tuple[float, Trial] | None, Trial | None, list[Trial]]:
        descent = Descent(solver, sizing, aim, allowed, time_budget)
        random = np.random.default_rng([time_budget.seed, number])
        try:
            strength = int(random.choice([1, 1, 2, 3, 2 + len(start.blend) // 30]))
            origin = descent.shaken(anchor[1], random, strength) if number else start
            if origin is None or (number and time_budget.spent()):
                return None, None, []
            relaxed = descent.relaxed(origin, _STRIDES if number >= _BATCH else (1.0, 1.0, *_STRIDES))
            is_promising = relaxed[0] + random.uniform(0.2, 1.0) * gap < aim.merit(best) or not best.is_feasible
            is_promising |= relaxed[0] < 1.001 * least_promise
            found = (
                descent.rounded(relaxed[1])
                if (is_promising or number < _BATCH) and not (number and time_budget.spent())
                else None
            )
        except SolverError:
            return None, None, descent.seen
        return relaxed, found, descent.seen

    tries = idle = 0
    while idle < patience and not (tries and time_budget.spent()):
        time_budget.tell(f"Try {tries + 1}: cost {best.cost:,.0f}")
        results = pool.map(
            lambda solver, task: task(solver), [partial(attempt, tries + each) for each in range(_BATCH)]
        )
        tries, idle = tries + _BATCH, idle + _BATCH
        for relaxed, found, met in results:
            seen = front_of(
                [*seen, *(trial for trial in met if trial.is_feasible)], lambda trial: (trial.cost, trial.leakage)
            )
            if found and aim.rank(found) < aim.rank(best):
                idle *= aim.rank(found)[:2] == aim.rank(best)[:2] and aim.merit(found) > aim.merit(best) * (1 - 2e-4)
                best = found
            if relaxed:
                least_promise = min(least_promise, relaxed[0])
                gap = min(gap, max(aim.merit(found) - relaxed[0], 0.0)) if found and found.is_feasible else gap
                anchor = relaxed if relaxed[0] <= least_promise + 0.15 * min(gap, 0.03) else anchor
    return [best, *seen]
