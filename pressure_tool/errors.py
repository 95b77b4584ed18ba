"""One tree of errors. Each kind knows its exit code."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

MOST_FAULTS_SHOWN = 200


class PressureToolError(Exception):
    """Base of every error that pressure-tool raises on purpose."""

    exit_code = 1


class SolverError(PressureToolError):
    """EPANET found no trustworthy solution. The message gives the time and the place."""


class InputError(PressureToolError):
    """A file or an option cannot be used. The message gives the place, the cause and the remedy."""

    exit_code = 2


class OutputError(InputError):
    """The reports cannot be written where they were asked for."""


@dataclass(frozen=True, order=True)
class Fault:
    """One thing wrong in a user's file; line 0 is the file as a whole."""

    line: int
    cause: str
    remedy: str


def refusal(file: str, faults: Sequence[Fault]) -> InputError:
    """One error that lists all the faults of a file, in line order."""
    ordered = sorted(set(faults))
    lines = [
        f"{file}{f', line {fault.line}' if fault.line else ''}: {fault.cause}. {fault.remedy}."
        for fault in ordered[:MOST_FAULTS_SHOWN]
    ]
    if len(ordered) > MOST_FAULTS_SHOWN:
        lines.append(f"... and {len(ordered) - MOST_FAULTS_SHOWN} more.")
    if len(ordered) > 1:
        lines.insert(0, f"{file} has {len(ordered)} faults:")
    return InputError("\n  ".join(lines))


def listing(names: Iterable[object], most: int = 8) -> str:
    """The first few names, for a message."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 valve" or "3 valves"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
