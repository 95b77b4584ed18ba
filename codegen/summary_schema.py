"""The JSON Schema of summary.json, from the dataclasses that the summary is made of.

A key is required unless its field is `Omittable` or has a default. So a key that is new since the last release gets
a default, and the summaries that users have stored stay valid.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from enum import StrEnum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pressure_tool.studies.common.records import SI, columns_of
from pressure_tool.studies.common.results.result import SCHEMA, CrossCheck, SummaryHead, SummaryTail
from pressure_tool.studies.registry import STUDIES, Study
from pressure_tool.sweeps import summary as sweeps
from pressure_tool.sweeps.task import SweepStamp

Schema = dict[str, Any]

_JSON_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string", NoneType: "null"}
_IN_EVERY_SUMMARY = ["schema", "command", "version", "answer", "feasible", "warnings"]
_LINE_WIDTH = 120


def summary_schema() -> Schema:
    types = _Types()
    head = types.of_fields(SummaryHead)
    shared = {key: head["properties"][key] for key in _IN_EVERY_SUMMARY}
    head["properties"] |= types.of_fields(SummaryTail)["properties"]
    head["properties"]["cross_check"] = types.of(CrossCheck | None)
    head["properties"]["sweep"] = types.of(SweepStamp)

    by_command = {command: _of_study(study, types) for command, study in STUDIES.items()}
    by_command[sweeps.COMMAND] = types.of_fields(sweeps.SweepSummary)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$comment": "Written by `make generate` from the registry of studies. Do not edit.",
        "title": "summary.json of pressure-tool",
        "description": "SI throughout, with the unit in the key. Later releases may add keys.",
        "type": "object",
        "required": _IN_EVERY_SUMMARY,
        "properties": shared
        | {"schema": {"const": SCHEMA}, "command": {"enum": list(by_command)}, "files": {"type": "object"}},
        "allOf": [
            {"if": {"properties": {"command": {"const": command}}}, "then": schema}
            for command, schema in by_command.items()
        ],
        "$defs": {"study": head, **types.definitions},
    }


def _of_study(study: Study, types: "_Types") -> Schema:
    own = types.of_fields(study.findings)
    if study.writes_design:
        own["required"].insert(0, "design")
    return {"$ref": "#/$defs/study", **own}


class _Types:
    """Python's types as schemas. Each dataclass is defined once, under its own name."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._classes: dict[str, type] = {}

    def of_fields(self, record: type) -> Schema:
        required, properties = [], {}
        for field, column in zip(fields(record), columns_of(record), strict=True):
            key = column.heading(SI)
            allowed = _alternatives(field.type)
            if column.is_omittable:
                allowed.remove(NoneType)
            elif field.default is MISSING and field.default_factory is MISSING:
                required.append(key)
            properties[key] = self._any_of(allowed)
        return {"type": "object", "required": required, "properties": properties}

    def of(self, annotation: Any) -> Schema:
        return self._any_of(_alternatives(annotation))

    def _any_of(self, alternatives: Sequence[Any]) -> Schema:
        schemas = [self._single(each) for each in alternatives]
        if len(schemas) == 1:
            return schemas[0]
        if all(schema.keys() == {"type"} for schema in schemas):
            return {"type": [schema["type"] for schema in schemas]}
        return {"anyOf": schemas}

    def _single(self, annotation: Any) -> Schema:
        origin, arguments = get_origin(annotation), get_args(annotation)
        if annotation in _JSON_TYPES:
            return {"type": _JSON_TYPES[annotation]}
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin in (tuple, list, Sequence):
            return {"type": "array", "items": self.of(arguments[0])}
        if origin in (dict, Mapping):
            return {"type": "object"}
        if isinstance(annotation, type) and issubclass(annotation, StrEnum):
            return {"type": "string"}  # later releases may add members
        if isinstance(annotation, type) and is_dataclass(annotation):
            return {"$ref": f"#/$defs/{self._defined(annotation)}"}
        raise TypeError(f"{annotation} cannot stand in summary.json. Use numbers, text, tuples and dataclasses.")

    def _defined(self, record: type) -> str:
        """`ValveRow` is defined as "valve"."""
        name = re.sub(r"(?<=.)(?=[A-Z])", "_", record.__name__.removesuffix("Row")).lower()
        if self._classes.setdefault(name, record) is not record:
            raise TypeError(f"{record} and {self._classes[name]} would share a name in the schema. Rename one.")
        if name not in self.definitions:
            self.definitions[name] = self.of_fields(record)
        return name


def _alternatives(annotation: Any) -> list[Any]:
    """The members of a union, without their marks."""
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [each for member in get_args(annotation) for each in _alternatives(member)]
    return [annotation]


def schema_text() -> str:
    return _laid_out(summary_schema(), indent="") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    """As JSON, with whatever fits on a line kept on one."""
    one_line = json.dumps(value)
    if len(indent + one_line) <= _LINE_WIDTH:
        return one_line
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{json.dumps(key)}: {_laid_out(each, inner)}" for key, each in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    lines = [inner + _laid_out(each, inner) for each in value]
    return "[\n" + ",\n".join(lines) + f"\n{indent}]"
