"""Which loggers to add: one after the other, and then each moved to wherever it does more."""

from collections.abc import Sequence

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.studies.place_sensors.search.confusion import Confusion

_TRIED_TO_ADD = 8  # of the most promising places
_TRIED_TO_MOVE = 4  # and as many of the nearest
_MOST_TRIED_IN_FULL = 40  # candidates
_MOST_ROUNDS = 2
_SPACING_SHARE = 0.07  # of the mean distance between candidates: nearer places promise much the same
_LEAST_GAIN_SHARE = 1e-4
_MOST_RANKED_AFRESH = 12  # loggers that are tried again for each place in the order


class Choice:
    """The first columns of the signatures are the candidates, and the rest are the sensors in place."""

    def __init__(self, confusion: Confusion, apart_m: Floats, existing: Sequence[int], time_budget: TimeBudget) -> None:
        """`apart_m` is between the candidates, along the pipes."""
        self._confusion = confusion
        self._apart_m = apart_m
        self._existing = list(existing)
        self._time_budget = time_budget
        self._spacing_m = _SPACING_SHARE * apart_m[np.isfinite(apart_m)].mean()

    def best(self, count: int) -> list[int]:
        """In the order in which to buy them."""
        chosen: list[int] = []
        while len(chosen) < count:
            self._time_budget.tell(f"Choosing logger {len(chosen) + 1} of {count}")
            tried = self._promising(chosen, chosen, _TRIED_TO_ADD)
            chosen.append(tried[0] if self._time_budget.spent() else self._best_beside(chosen, tried)[0])

        for _ in range(_MOST_ROUNDS):
            moved = self._with_each_moved(chosen)
            if moved == chosen:
                break
            chosen = moved
        return self._ranked(chosen)

    def _miss_m(self, chosen: Sequence[int]) -> float:
        return self._confusion.miss_m([*self._existing, *chosen])

    def _best_beside(self, chosen: Sequence[int], tried: Sequence[int]) -> tuple[int, float]:
        misses_m = [self._miss_m([*chosen, each]) for each in tried]
        return tried[int(np.argmin(misses_m))], min(misses_m)

    def _promising(self, chosen: Sequence[int], taken: Sequence[int], count: int) -> list[int]:
        """Beside those chosen, the best first. No two lie close together, and none is taken."""
        promise = self._confusion.promise([*self._existing, *chosen])[: len(self._apart_m)]
        free = [each for each in np.argsort(-promise, kind="stable").tolist() if each not in taken]
        if len(free) <= _MOST_TRIED_IN_FULL:
            return free
        spread: list[int] = []
        for candidate in free:
            if len(spread) < count and (self._apart_m[candidate, spread] > self._spacing_m).all():
                spread.append(candidate)
        return spread

    def _with_each_moved(self, chosen: list[int]) -> list[int]:
        chosen = list(chosen)
        miss_m = self._miss_m(chosen)
        for number in range(len(chosen)):
            if self._time_budget.spent():
                break
            self._time_budget.tell(f"Moving logger {number + 1} of {len(chosen)}")
            others = chosen[:number] + chosen[number + 1 :]
            by_distance = np.argsort(self._apart_m[chosen[number]], kind="stable").tolist()
            nearest = [each for each in by_distance if each not in chosen][:_TRIED_TO_MOVE]
            if tried := list(dict.fromkeys([*self._promising(others, chosen, _TRIED_TO_MOVE), *nearest])):
                place, its_miss_m = self._best_beside(others, tried)
                if its_miss_m < miss_m * (1 - _LEAST_GAIN_SHARE):
                    chosen[number], miss_m = place, its_miss_m
        return chosen

    def _ranked(self, chosen: list[int]) -> list[int]:
        """Each is that which adds most to those before it. One that added little before is not tried again at once."""
        ranked: list[int] = []
        gains_m = dict.fromkeys(chosen, np.inf)
        while gains_m and not self._time_budget.spent():
            miss_m = self._miss_m(ranked)
            afresh = sorted(gains_m, key=lambda each: -gains_m[each])[: _MOST_RANKED_AFRESH if ranked else None]
            gains_m |= {each: miss_m - self._miss_m([*ranked, each]) for each in afresh}
            ranked.append(max(afresh, key=lambda each: gains_m[each]))
            del gains_m[ranked[-1]]
        return [*ranked, *gains_m]
