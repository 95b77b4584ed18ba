"""--config: what the command line leaves out is taken from a TOML file."""

from pathlib import Path
from typing import Any

from pressure_tool.errors import InputError
from pressure_tool.studies.common.options.toml_file import path_in, read_toml, table_in
from pressure_tool.studies.registry import Study

_PATHS = ("network", "out")
_SWITCHES = {"json": "as_json", "quiet": "quiet"}  # the key in the file, and the command's parameter


def read_config(path: Path, study: Study) -> dict[str, Any]:
    """Keyed as the command's parameters are. Options may stand at the top, or under [options] as in a sweep."""
    values = read_toml(path)
    values |= table_in(values, "options", path)
    command = values.pop("command", study.command)
    if command != study.command:
        raise InputError(f"{path}: it is written for the command '{command}'. Run that, or remove the line.")

    parameters: dict[str, Any] = {key: path_in(values.pop(key), key, path) for key in _PATHS if key in values}
    for key, parameter in _SWITCHES.items():
        value = values.pop(key, False)
        if not isinstance(value, bool):
            raise InputError(f"{path}: '{key}' cannot be '{value}'. Give true or false.")
        parameters[parameter] = value
    return parameters | study.options.named(values, str(path), path.parent)
