"""What a search may spend, and how it tells of its progress."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace


def cores() -> int:
    """How many this process may use, which can be fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _say_nothing(_: str) -> None:
    pass


@dataclass
class _Interruptions:
    """What has stopped a search early. A budget and all its parts share one."""

    ran_out_of_time: bool = False
    cancelled: bool = False


@dataclass(frozen=True)
class TimeBudget:
    """Every search asks `spent` between its trials, and returns its best so far once that is true."""

    seed: int = 0
    jobs: int = 1
    deadline: float = math.inf  # seconds on the monotonic clock
    tell: Callable[[str], None] = _say_nothing  # takes a line of progress
    _interruptions: _Interruptions = field(default_factory=_Interruptions)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def spent(self) -> bool:
        """Whether to stop. Finding the deadline passed also marks the whole search as cut short."""
        if self.seconds_left <= 0:
            self._interruptions.ran_out_of_time = True
            return True
        return self.cancelled()

    @property
    def was_cut_short(self) -> bool:
        """Whether this budget, or any part of it, has stopped a search at its deadline."""
        return self._interruptions.ran_out_of_time

    def cancel(self) -> None:
        """Stops the searches on all threads, as after Ctrl-C."""
        self._interruptions.cancelled = True

    def cancelled(self) -> bool:
        return self._interruptions.cancelled

    def part(self, share: float) -> "TimeBudget":
        """The same, with only a share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)
