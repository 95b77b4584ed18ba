"""Records as JSON and back, exactly. The types come from the code, never from the file."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from pressure_tool.arrays import Floats, Ints

Record = TypeVar("Record")


def to_json(value: Any) -> Any:
    """A mapping becomes a list of pairs, since its keys may be numbers. NaN becomes null."""
    if isinstance(value, np.ndarray):
        return {"shape": list(value.shape), "values": to_json(value.ravel().tolist())}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return None if math.isnan(value) else value
    kind: Any = type(value)
    if names := _field_names(kind):
        return {name: to_json(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return [[to_json(key), to_json(each)] for key, each in value.items()]
    if isinstance(value, list | tuple):
        return [to_json(each) for each in value]
    return value


def from_json(kind: type[Record], value: Any) -> Record:
    """Raises a ValueError, KeyError or TypeError where the value is not of that kind."""
    return _as(kind, value)


def _as(kind: Any, value: Any) -> Any:
    origin = get_origin(kind)
    parts = get_args(kind)
    if kind in (Floats, Ints):
        return np.array(value["values"], float if kind == Floats else int).reshape(value["shape"])
    if origin in (Union, UnionType):
        (present,) = set(parts) - {NoneType}
        return None if value is None else _as(present, value)
    if origin is tuple:
        return tuple(_as(parts[0], each) for each in value)
    if origin in (dict, Mapping):
        return {_as(parts[0], key): _as(parts[1], each) for key, each in value}
    if origin is Literal:
        return parts[parts.index(value)]
    if _field_names(kind):
        return kind(**{name: _as(of_field, value[name]) for name, of_field in _field_types(kind).items()})
    return math.nan if kind is float and value is None else kind(value)


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    """Of a dataclass or a named tuple."""
    return tuple(each.name for each in fields(kind)) if is_dataclass(kind) else getattr(kind, "_fields", ())


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind)
