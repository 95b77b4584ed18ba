"""Tests run against mutants. Each trial is a fork that imports the mutant from memory, so no file is ever changed."""

import os
import signal
import sys
import tempfile
from collections.abc import Iterator, Sequence
from enum import Enum
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType

import pytest

from validation.mutation.mutants import Mutant

ROOT = Path(__file__).parents[2]
_MOST_SECONDS = 120  # of a trial: a mutant may never end
_CANNOT_IMPORT = 100  # an exit code that pytest does not use
_LIBRARIES = (
    "numpy",
    "scipy.optimize",
    "scipy.sparse.csgraph",
    "pandas",
    "highspy",
    "jsonschema",
    "rich.table",
    "wntr",
)


class Verdict(Enum):
    KILLED = "killed"
    SURVIVED = "survived"
    INVALID = "invalid"  # the module no longer imports, which is no merit of the tests


def load_libraries() -> None:
    """Once, for all the forks. The product itself must not be loaded before its mutant is in place."""
    for name in _LIBRARIES:
        import_module(name)


def verdicts(mutants: Sequence[Mutant], tests: Sequence[str], jobs: int) -> Iterator[tuple[Mutant, Verdict]]:
    waiting = list(reversed(mutants))
    running: dict[int, Mutant] = {}
    while waiting or running:
        while waiting and len(running) < jobs:
            mutant = waiting.pop()
            running[_forked(mutant, tests)] = mutant
        process, status = os.wait()
        exit_code = os.waitstatus_to_exitcode(status)
        verdict = {0: Verdict.SURVIVED, _CANNOT_IMPORT: Verdict.INVALID}.get(exit_code, Verdict.KILLED)
        yield running.pop(process), verdict


def _forked(mutant: Mutant, tests: Sequence[str]) -> int:
    sys.stdout.flush()
    if process := os.fork():
        return process
    exit_code = _CANNOT_IMPORT
    try:
        signal.alarm(_MOST_SECONDS)
        silence = os.open(os.devnull, os.O_WRONLY)
        os.dup2(silence, sys.stdout.fileno())
        os.dup2(silence, sys.stderr.fileno())
        _import_in_place_of_the_file(mutant)
        with tempfile.TemporaryDirectory() as scratch:
            exit_code = pytest.main(["-x", "--tb=no", "-p", "no:cacheprovider", f"--basetemp={scratch}/tests", *tests])
    finally:
        os._exit(exit_code)


def _import_in_place_of_the_file(mutant: Mutant) -> None:
    from_disk = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        if Path(loader.path) == mutant.path:
            return compile(mutant.source, loader.path, "exec")
        return from_disk(loader, name)

    SourceFileLoader.get_code = get_code
    module = import_module(".".join(mutant.path.relative_to(ROOT).with_suffix("").parts))
    assert Path(module.__file__) == mutant.path
