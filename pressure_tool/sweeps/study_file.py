"""A study file as a list of scenarios."""

import hashlib
import json
import math
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from pressure_tool.errors import InputError
from pressure_tool.studies.common.options.toml_file import path_in, read_toml, table_in
from pressure_tool.studies.registry import STUDIES

Values = dict[str, Any]  # by option name, with hyphens

MOST_SCENARIOS = 100_000

# Of a scenario's folder.
_MOST_NAME_BYTES = 80
_SHORTENED_CHARACTERS = 50
_HASH_CHARACTERS = 6
_REPORT_SUFFIXES = (".csv", ".json", ".html")  # it must not take the name of one of the sweep's own files
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(\..*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Scenario:
    name: str  # of its folder
    varied: Values  # as written
    network: Path
    values: dict[str, Any]  # by field of the command's options


@dataclass(frozen=True)
class StudyFile:
    command: str
    scenarios: dict[str, Scenario]  # by name

    @property
    def varied(self) -> list[str]:
        """The options that some scenario sets for itself."""
        return list(dict.fromkeys(name for scenario in self.scenarios.values() for name in scenario.varied))


def read_study(path: Path) -> StudyFile:
    top = read_toml(path)
    command = top.pop("command", None)
    listed = top.pop("scenario", None) or top.pop("scenarios", None) or [{}]
    fixed = _spelled(table_in(top, "options", path))
    grid = _spelled(table_in(top, "vary", path))
    if "network" in top:
        fixed = {"network": top.pop("network")} | fixed

    if not isinstance(command, str) or command not in STUDIES:
        raise InputError(f"{path}: 'command' is missing or unknown. Set it to one of: {', '.join(STUDIES)}.")
    if top:
        raise InputError(
            f"{path}: '{next(iter(top))}' is not understood. Put options under [options], [vary] or [[scenario]]."
        )
    _check_scenarios(path, listed, grid)
    scenarios = _scenarios(path, command, fixed, [_spelled(each) for each in listed], grid)
    return StudyFile(command, {scenario.name: scenario for scenario in scenarios})


def _check_scenarios(path: Path, listed: Any, grid: Values) -> None:
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise InputError(f"{path}: 'scenario' is not a list of tables. Head each one [[scenario]].")
    for key, choices in grid.items():
        if not isinstance(choices, list) or not choices:
            raise InputError(f"{path}: '{key}' under [vary] is not a list of values. Write it as {key} = [1, 2].")
        if any(key in _spelled(each) for each in listed):
            raise InputError(f"{path}: '{key}' is under both [vary] and [[scenario]]. Keep one.")
    if len(listed) * math.prod(map(len, grid.values())) > MOST_SCENARIOS:
        raise InputError(f"{path}: over the limit of {MOST_SCENARIOS:,} scenarios. Vary less.")


def _scenarios(path: Path, command: str, fixed: Values, listed: list[Values], grid: Values) -> Iterator[Scenario]:
    """Each [[scenario]] is combined with each point of [vary], whose last key changes fastest."""
    taken = set()  # whatever their case, as some file systems have it
    for own, choices in product(listed, product(*grid.values())):
        point = dict(zip(grid, choices, strict=True))
        varied = own | point
        values = fixed | varied
        if "name" not in fixed:  # there it is no scenario's name, and is refused as an unknown option
            values.pop("name", None)
        if "network" not in values:
            raise InputError(f'{path}: no network is named. Add network = "town.inp".')
        if "state" in values:
            raise InputError(f"{path}: scenarios cannot share a state. Leave 'state' out, and give all the readings.")

        name = _folder_name({"": varied["name"]} | point if "name" in varied else varied)
        while name.casefold() in taken:
            name += "+"
        taken.add(name.casefold())

        network = path_in(values.pop("network"), "network", path)
        yield Scenario(name, varied, network, STUDIES[command].options.named(values, str(path), path.parent))


def _spelled(values: dict[str, Any]) -> Values:
    return {key.removeprefix("--").replace("_", "-"): value for key, value in values.items()}


def as_text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(as_text, value))
    return json.dumps(value) if isinstance(value, bool) else str(value)


def _folder_name(varied: Values) -> str:
    """It follows from the values alone, so that a scenario keeps its folder when the grid grows."""
    parts = [f"{key}-{as_text(value)}" if key else as_text(value) for key, value in varied.items()]
    text = "_".join(parts) or "base"
    safe = re.sub(r"[^\w.-]+", "-", text).strip(".-")
    if sys.platform == "win32" and _WINDOWS_DEVICE.fullmatch(safe):
        safe = f"scenario-{safe}"
    is_short = len(safe.encode()) <= _MOST_NAME_BYTES
    if safe == text and is_short and Path(safe.lower()).suffix not in _REPORT_SUFFIXES:
        return safe
    digest = hashlib.sha256(text.encode()).hexdigest()
    return f"{safe[:_SHORTENED_CHARACTERS] or 'scenario'}-{digest[:_HASH_CHARACTERS]}"
