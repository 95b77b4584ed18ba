"""Options written in a TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from pressure_tool.errors import InputError
from pressure_tool.text import decode, read_bytes

_MOST_BYTES = 10 * 2**20


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path, _MOST_BYTES), str(path)).text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: this is not valid TOML: {error}. "
            'Put text such as "20m" in quotes, and write paths with / or in single quotes.'
        ) from None


def table_in(values: dict[str, Any], key: str, path: Path) -> dict[str, Any]:
    """Takes the table out of `values`."""
    table = values.pop(key, {})
    if not isinstance(table, dict):
        raise InputError(f"{path}: '{key}' is not a table. Head it [{key}], with one option on each line below.")
    return table


def path_in(value: Any, key: str, path: Path) -> Path:
    """Taken from the folder of the file at `path`."""
    if not isinstance(value, str) or not value:
        raise InputError(f"{path}: '{key}' is not a path. Write it in quotes.")
    return path.parent / value
