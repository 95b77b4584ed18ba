"""One tree of errors, each kind with its exit code, and the wording that messages share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pressure_tool import exit_codes

MOST_FAULTS_SHOWN = 200
WHOLE_FILE = 0  # the line number of a fault that belongs to no one line
_MOST_NAMES_SHOWN = 8
_MOST_CHARACTERS_QUOTED = 40


class PressureToolError(Exception):
    """Base of every error that pressure-tool raises on purpose."""

    exit_code = exit_codes.SOLVER_FAILED


class SolverError(PressureToolError):
    """EPANET found no trustworthy solution. The message gives the time and the place."""


class InputError(PressureToolError):
    """A file or an option cannot be used. The message gives the place, the cause and the remedy."""

    exit_code = exit_codes.BAD_INPUT


class OutputError(InputError):
    """The reports cannot be written where they were asked for."""


@dataclass(frozen=True, order=True)
class Fault:
    """One thing wrong in a user's file. The cause and the remedy come without their full stops."""

    line: int
    cause: str
    remedy: str

    def message(self, file: str) -> str:
        where = file if self.line == WHOLE_FILE else f"{file}, line {self.line}"
        return f"{where}: {self.cause}. {self.remedy}."


def refusal(file: str, faults: Sequence[Fault]) -> InputError:
    """One error that lists all the faults of a file, in line order."""
    ordered = sorted(set(faults))

    lines = []
    if len(ordered) > 1:
        lines.append(f"{file} has {len(ordered)} faults:")
    lines += [fault.message(file) for fault in ordered[:MOST_FAULTS_SHOWN]]
    if len(ordered) > MOST_FAULTS_SHOWN:
        lines.append(f"... and {len(ordered) - MOST_FAULTS_SHOWN} more.")
    return InputError("\n  ".join(lines))


def excerpt(text: str, most: int = _MOST_CHARACTERS_QUOTED) -> str:
    """As much of a user's text as a message quotes. A damaged file may hold a word of any length."""
    return text[:most]


def listing(names: Iterable[object], most: int = _MOST_NAMES_SHOWN) -> str:
    """The first few names, for a message."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    if len(texts) > most:
        return f"{shown} and {len(texts) - most} more"
    return shown


def counted(count: int, noun: str) -> str:
    """Such as "1 valve" or "3 valves"."""
    ending = "" if count == 1 else "s"
    return f"{count} {noun}{ending}"
