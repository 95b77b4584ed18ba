"""--config: what the command line leaves out is taken from a TOML file."""

from pathlib import Path
from typing import Any

from pressure_tool.errors import InputError
from pressure_tool.studies.catalogue import STUDIES
from pressure_tool.studies.common.toml_file import path_in, read_toml, table_in


def read_config(path: Path, command: str) -> dict[str, Any]:
    """Keyed as the command's parameters are. Options may stand at the top, or under [options] as in a sweep."""
    values = read_toml(path)
    values |= table_in(values, "options", path)
    if (named := values.pop("command", command)) != command:
        raise InputError(f"{path}: it is written for the command '{named}'. Run that, or remove the line.")
    own: dict[str, Any] = {key: path_in(values.pop(key), key, path) for key in ("network", "out") if key in values}
    for key, name in (("json", "as_json"), ("quiet", "quiet")):
        own[name] = values.pop(key, False)
        if not isinstance(own[name], bool):
            raise InputError(f"{path}: '{key}' cannot be '{own[name]}'. Give true or false.")
    return own | STUDIES[command].named(values, str(path), path.parent)
