"""A study file as a list of scenarios."""

import hashlib
import json
import math
import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from pressure_tool.errors import InputError
from pressure_tool.studies.catalogue import STUDIES
from pressure_tool.studies.common.toml_file import path_in, read_toml, table_in

MOST_SCENARIOS = 100_000


@dataclass(frozen=True)
class Scenario:
    name: str  # of its folder
    varied: dict[str, Any]  # as written, by option name
    network: Path
    values: dict[str, Any]  # by field of the command's options


@dataclass(frozen=True)
class Study:
    command: str
    scenarios: list[Scenario]


def read_study(path: Path) -> Study:
    """Each [[scenario]] is combined with each point of [vary], whose last key changes fastest."""
    top = read_toml(path)
    command, listed = top.pop("command", None), top.pop("scenario", None) or top.pop("scenarios", None) or [{}]
    fixed, grid = (_spelled(table_in(top, key, path)) for key in ("options", "vary"))
    fixed = {key: top.pop(key) for key in ["network"] if key in top} | fixed
    if not isinstance(command, str) or command not in STUDIES:
        raise InputError(f"{path}: 'command' is missing or unknown. Set it to one of: {', '.join(STUDIES)}.")
    if top:
        raise InputError(
            f"{path}: '{next(iter(top))}' is not understood. Put options under [options], [vary] or [[scenario]]."
        )
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise InputError(f"{path}: 'scenario' is not a list of tables. Head each one [[scenario]].")
    for key, choices in grid.items():
        if not isinstance(choices, list) or not choices:
            raise InputError(f"{path}: '{key}' under [vary] is not a list of values. Write it as {key} = [1, 2].")
        if any(key in _spelled(each) for each in listed):
            raise InputError(f"{path}: '{key}' is under both [vary] and [[scenario]]. Keep one.")
    if len(listed) * math.prod(map(len, grid.values())) > MOST_SCENARIOS:
        raise InputError(f"{path}: over the limit of {MOST_SCENARIOS:,} scenarios. Vary less.")
    scenarios: dict[str, Scenario] = {}
    for own, point in product(listed, product(*grid.values())):
        varied = _spelled(own) | dict(zip(grid, point, strict=True))
        values = {key: value for key, value in (fixed | varied).items() if key != "name" or key in fixed}
        if "network" not in values:
            raise InputError(f'{path}: no network is named. Add network = "town.inp".')
        name = _folder_name({"": varied["name"]} | dict(zip(grid, point, strict=True)) if "name" in varied else varied)
        while name.casefold() in scenarios:
            name += "+"
        network = path_in(values.pop("network"), "network", path)
        scenarios[name.casefold()] = Scenario(
            name, varied, network, STUDIES[command].named(values, str(path), path.parent)
        )
    return Study(command, list(scenarios.values()))


def _spelled(values: dict[str, Any]) -> dict[str, Any]:
    return {key.removeprefix("--").replace("_", "-"): value for key, value in values.items()}


def as_text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(as_text, value))
    return json.dumps(value) if isinstance(value, bool) else str(value)


def _folder_name(varied: dict[str, Any]) -> str:
    """It follows from the values alone, so that a scenario keeps its folder when the grid grows."""
    text = "_".join(f"{key}-{as_text(value)}" if key else as_text(value) for key, value in varied.items()) or "base"
    plain = re.sub(r"[^\w.-]+", "-", text).strip(".-")
    if plain == text and len(plain.encode()) <= 80 and Path(plain.lower()).suffix not in (".csv", ".json", ".html"):
        return plain
    return f"{plain[:50] or 'scenario'}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"
