"""Where a running study sends its words."""

from collections.abc import Callable
from dataclasses import dataclass


def _ignore(_: str) -> None:
    pass


@dataclass(frozen=True)
class Listener:
    """By default nobody listens."""

    say: Callable[[str], None] = _ignore  # a line that stays
    progress: Callable[[str], None] = _ignore  # a line that the next one replaces
    warn: Callable[[str], None] = _ignore  # a warning that should not wait for the result, which has it too
