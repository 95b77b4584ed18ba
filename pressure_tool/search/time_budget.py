"""What a search may spend, and how it tells of its progress."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _silent(_: str) -> None:
    pass


@dataclass(frozen=True)
class TimeBudget:
    seed: int = 0
    jobs: int = 1
    deadline: float = math.inf  # on the monotonic clock
    tell: Callable[[str], None] = _silent
    _events: set[str] = field(default_factory=set)  # shared with every part

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def spent(self) -> bool:
        if self.seconds_left <= 0:
            self._events.add("cut short")
        return self.seconds_left <= 0 or self.cancelled()

    def cancelled(self) -> bool:
        return "cancelled" in self._events

    @property
    def was_cut_short(self) -> bool:
        return "cut short" in self._events

    def cancel(self) -> None:
        self._events.add("cancelled")

    def part(self, share: float) -> "TimeBudget":
        """The same, with only a share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)
