"""The public surface of whichever pressure_tool is on the path, as plain data."""

import csv
import dataclasses
import inspect
import json
import re

import pressure_tool
from pressure_tool.cli.main import cli


def python_surface():
    """Run it in the folder of the samples."""
    public = {name: getattr(pressure_tool, name) for name in pressure_tool.__all__}
    errors = {name: each for name, each in public.items() if inspect.isclass(each) and issubclass(each, Exception)}
    result = pressure_tool.simulate("single_main.inp")
    members = [name for name in dir(result) if not name.startswith("_")]
    return {
        "names": sorted(public),
        "errors": {
            name: {"bases": [base.__name__ for base in error.__mro__], "exit_code": error.exit_code}
            for name, error in errors.items()
        },
        "parameters": {name: _parameters(each) for name, each in public.items() if inspect.isfunction(each)},
        "Result": members,
        "Result.write": _parameters(result.write),
        "SweepResult": {field.name: at for at, field in enumerate(dataclasses.fields(pressure_tool.SweepResult))},
    }


def _parameters(function):
    parameters = inspect.signature(function).parameters
    return {name: f"{each.kind.name} = {each.default!r}" for name, each in parameters.items()}


def command_line_surface():
    commands = {"": cli, **cli.commands}
    return {
        name: {flag: _flag(parameter) for parameter in command.params for flag in parameter.opts}
        for name, command in commands.items()
    }


def _flag(parameter):
    """Words for what a command line can count on."""
    words = ["switch" if getattr(parameter, "is_flag", False) else "value"]
    if parameter.multiple:
        words.append("repeats")
    if not parameter.required:
        words.append("optional")
    return words + [f"takes {choice}" for choice in getattr(parameter.type, "choices", ())]


def output_surface(folder):
    """The names in a folder of reports."""
    features = json.loads((folder / "network.geojson").read_bytes())["features"]
    design = folder / "design.inp"
    return {
        "files": sorted(path.name for path in folder.iterdir()),
        "columns": {path.name: _columns(path) for path in sorted(folder.glob("*.csv"))},
        "properties": sorted({key for feature in features for key in feature["properties"]}),
        "comments": our_comments(design.read_text()) if design.exists() else [],
    }


def _columns(path):
    """With their positions, since a script may count columns."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {heading: at for at, heading in enumerate(next(csv.reader(file)))}


def our_comments(text):
    """The forms of our comments, without the ID or the number that some end in."""
    comments = re.findall(r"; ?pressure-tool.*", text)
    return sorted({re.sub(r"(beside|on pipe|from step) .*", r"\1", comment.strip()) for comment in comments})


def key_paths(value, path=""):
    """Each key of a summary with the JSON type of its value, such as ".valves[].link: str". Nulls have no type."""
    if isinstance(value, dict):
        return {found for key, each in value.items() for found in (f"{path}.{key}", *key_paths(each, f"{path}.{key}"))}
    if isinstance(value, list):
        return {found for each in value for found in key_paths(each, f"{path}[]")}
    return set() if value is None else {f"{path}: {type(value).__name__}"}


def missing(promised, offered, path=""):
    """What `offered` lacks or has changed. It may have more."""
    if isinstance(promised, dict) and isinstance(offered, dict):
        return [
            loss
            for key, each in promised.items()
            for loss in (missing(each, offered[key], f"{path}/{key}") if key in offered else [f"{path}/{key}"])
        ]
    if isinstance(promised, list) and isinstance(offered, list):
        return [f"{path}/{each}" for each in promised if each not in offered]
    return [] if promised == offered else [f"{path} was {promised!r}, and is {offered!r}"]
