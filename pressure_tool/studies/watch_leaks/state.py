"""What a watch keeps between runs, and the file that holds it."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pressure_tool.errors import InputError, excerpt, listing
from pressure_tool.hydraulics.model import Model
from pressure_tool.measurements.clock import wall_text
from pressure_tool.measurements.logs import Log
from pressure_tool.measurements.settings import Habits
from pressure_tool.studies.watch_leaks.json_form import from_json, to_json
from pressure_tool.studies.watch_leaks.search.memory import Memory
from pressure_tool.text import read_bytes

_KIND = "pressure-tool watch-leaks state"
_FORMAT = 1
_MOST_BYTES = 2_000_000_000
_NOT_HYDRAULIC = "TITLE TAGS QUALITY SOURCES REACTIONS MIXING ENERGY REPORT COORDINATES VERTICES LABELS BACKDROP"
_START_ANEW = "or give another --state with all the readings to start anew"


@dataclass(frozen=True, kw_only=True)
class Ground:
    """What must stay the same from run to run."""

    sections: dict[str, str]  # a hash of each that bears on the hydraulics, after the options have changed the model
    learn_days: int
    timezone: str | None
    model_start_s: float


@dataclass(frozen=True, eq=False, kw_only=True)
class State:
    ground: Ground
    first_day: int
    memory: Memory | None  # as it was a few days before the last reading; None until the learning lies that far back
    logs: tuple[Log, ...]  # the readings since then, and those just before
    readings_by_day: tuple[int, ...]  # how many were taken, from the first day up to the logs
    events_reported: int
    habits: Habits


def section_hashes(model: Model) -> dict[str, str]:
    """Comments, spacing and the map do not count."""
    rows: dict[str, list[Any]] = {}
    for line in model.network.document.lines:
        if line.tokens and line.section not in _NOT_HYDRAULIC.split():
            rows.setdefault(f"[{line.section}]", []).append(line.tokens)
    if law := model.leakage:
        rows["the leakage law"] = [law.model, law.coefficient, law.exponent]
    return {name: _hash(each) for name, each in rows.items()}


def check_same_ground(path: Path, kept: Ground, now: Ground, cycle_s: int, has_learned: bool) -> None:
    """A start of the model that is whole cycles of its patterns away is the same."""
    changed = [name for name in kept.sections | now.sections if kept.sections.get(name) != now.sections.get(name)]
    if changed:
        raise InputError(
            f"--state: the model has changed since {path} was written, in {listing(changed)}. "
            f"Give the model and its options as they were, {_START_ANEW}."
        )
    if kept.learn_days != now.learn_days and has_learned:
        raise InputError(f"--state: {path} was begun with --learn {kept.learn_days}. Give that, {_START_ANEW}.")
    if kept.timezone != now.timezone:
        began = f"with --timezone {kept.timezone}" if kept.timezone else "without --timezone"
        raise InputError(f"--state: {path} was begun {began}. Keep to that, {_START_ANEW}.")
    if (kept.model_start_s - now.model_start_s) % cycle_s:
        raise InputError(
            f"--state: {path} was begun with --model-start '{wall_text(kept.model_start_s)}'. Give that, {_START_ANEW}."
        )


def as_bytes(state: State) -> bytes:
    body = to_json(state)
    whole = {"kind": _KIND, "format": _FORMAT, "sha256": _hash(body), "state": body}
    return json.dumps(whole, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def read_state(path: Path) -> tuple[State | None, bytes | None]:
    """With the file's bytes. Where there is no file, or an empty one, the watch begins."""
    data = read_bytes(path, _MOST_BYTES) if path.exists() else None
    if not data:
        return None, data
    try:
        whole = json.loads(data)
        if whole["kind"] != _KIND:
            raise ValueError(whole["kind"])
        if whole["format"] != _FORMAT:
            raise InputError(
                f"--state: {path} has format {excerpt(str(whole['format']))}, and this version reads format {_FORMAT}. "
                f"Use the version that wrote it, {_START_ANEW}."
            )
        if whole["sha256"] != _hash(whole["state"]):
            raise ValueError(whole["sha256"])
        return from_json(State, whole["state"]), data
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        cause = "is damaged" if _KIND.encode() in data else "is no state of watch-leaks"
        raise InputError(f"--state: {path} {cause}, and is left as it is. Restore a copy, {_START_ANEW}.") from None


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
