"""How an option is declared, and how its value is checked."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pressure_tool.errors import InputError
from pressure_tool.tables.folders import tables_in
from pressure_tool.units import Kind, hours_in

Quantity = float | str  # a bare number is in the network file's units
File = str | os.PathLike[str]
Files = File | Sequence[File]
Form = Literal["text", "number", "whole", "hours", "flag", "file", "choice"] | Kind

_MOST_QUOTED_CHARACTERS = 60
_MOST_MONEY = 1e15


class Fallback:
    """A default that gives way to what the network's file says. The same value, when it is given, does not."""


class FallbackNumber(Fallback, float):
    pass


class FallbackWhole(Fallback, int):
    pass


class FallbackText(Fallback, str):
    pass


_FALLBACKS: dict[type, type] = {float: FallbackNumber, int: FallbackWhole, str: FallbackText}


@dataclass(frozen=True)
class Spec:
    """An option's help and the values that it takes. The bounds hold for the forms "number", "whole" and "hours"."""

    help: str
    form: Form
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    many: bool = False  # repeats, or is a list with commas
    least: float = 0.0
    most: float = math.inf
    positive: bool = False
    carried: bool = False  # in design.inp's comments, to the next command


class Declared(NamedTuple):
    name: str
    spec: Spec
    default: Any


def option(default: Any, help: str, form: Form, metavar: str | None = None, **more: Any) -> Any:
    """A field of an options class. `more` are further fields of its `Spec`."""
    spec = Spec(help, form, metavar, **more)
    if spec.carried and type(default) in _FALLBACKS:
        default = _FALLBACKS[type(default)](default)
    return field(default=default, metadata={"spec": spec})


def choice(default: str | None, help: str, *choices: str, carried: bool = False) -> Any:
    """A field that takes one of a few words."""
    return option(default, help, "choice", choices=choices, carried=carried)


def price(default: float | None, help: str) -> Any:
    """A field of money. Its default is a placeholder."""
    return option(default, help, "number", "MONEY", most=_MOST_MONEY, carried=True)


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checks and tidies its values, wherever they came from."""

    @classmethod
    def specs(cls) -> Iterator[Declared]:
        return (Declared(item.name, item.metadata["spec"], item.default) for item in fields(cls))

    @classmethod
    def named(cls, values: Mapping[str, Any], source: str, base: Path | None = None) -> dict[str, Any]:
        """Values by option name, with hyphens or underscores, keyed by field.

        `source` names the file or function in a message. Paths in a file are taken from its folder, `base`.
        """
        specs = {name: spec for name, spec, _ in cls.specs()}
        found = {}
        for key, value in values.items():
            name = key.removeprefix("--").replace("-", "_")
            if name not in specs:
                remedy = _remedy_for_unknown(name, specs, in_file=base is not None)
                raise InputError(f"{source}: there is no option '{key}'. {remedy}")
            found[name] = _from_folder(base, value) if base and specs[name].form == "file" else value
        return found

    def __post_init__(self) -> None:
        for name, spec, default in self.specs():
            value = getattr(self, name)
            if value is None or isinstance(value, Fallback):
                value = default
            elif spec.many and spec.form == "file":
                value = _checked_files(name, spec, value)
            elif spec.many:
                value = _checked_list(name, spec, value)
            else:
                value = _checked(name, spec, value)
            object.__setattr__(self, name, value)

    def is_given(self, name: str) -> bool:
        """Whether it differs from its default. One that is carried counts as soon as it is named."""
        value = getattr(self, name)
        default = self.__dataclass_fields__[name].default
        return value != default or isinstance(value, Fallback) != isinstance(default, Fallback)

    def as_arguments(self) -> list[str]:
        """The command line's words for what differs from the defaults."""
        words = []
        for name, spec, _ in self.specs():
            if not self.is_given(name):
                continue
            value = getattr(self, name)
            if spec.form == "file":
                words += [word for path in paths_in(value) for word in (flag_name(name), str(path))]
                continue
            words.append(flag_name(name))
            if spec.many:
                words.append(",".join(map(str, value)))
            elif spec.form != "flag":
                words.append(str(value))
        return words

    def files(self) -> list[Path]:
        """The input files that the options name. Where an option takes several, a folder stands for its files."""
        files = []
        for name, spec, _ in self.specs():
            for path in paths_in(getattr(self, name)) if spec.form == "file" else ():
                files += (tables_in(path) if spec.many else None) or [path]
        return files


def paths_in(value: Files | None) -> list[Path]:
    if value is None:
        return []
    return [Path(value)] if isinstance(value, str | os.PathLike) else [Path(each) for each in value]


def _from_folder(base: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_from_folder(base, each) for each in value]
    return base / value if isinstance(value, str) and value else value


def _checked_files(name: str, spec: Spec, value: Any) -> Path | tuple[Path, ...]:
    """One path stays one, as the summary and a sweep's folders have it. A comma is part of a name."""
    if hasattr(value, "to_csv"):
        raise InputError(f"{flag_name(name)}: a table in memory cannot be read. Save it as CSV, and give the path.")
    is_several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    paths = tuple(dict.fromkeys(_checked(name, spec, each) for each in (value if is_several else [value])))
    if not paths:
        raise InputError(f"{flag_name(name)}: the list is empty. Give a file, or leave the option out.")
    return paths[0] if len(paths) == 1 else paths


def _remedy_for_unknown(name: str, known: Iterable[str], in_file: bool) -> str:
    near = get_close_matches(name, list(known), n=1)
    if not near:
        return "See the command's --help."
    spelled = near[0].replace("_", "-") if in_file else near[0]
    return f"Did you mean {spelled}?"


def _checked_list(name: str, spec: Spec, value: Any) -> tuple[Any, ...]:
    """One value or several, each of which may be a list with commas. Repeats count once."""
    is_several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    values = list(value) if is_several else [value]
    parts: list[Any] = []
    for each in values:
        parts += each.split(",") if isinstance(each, str) else [each]
    filled = [part for part in parts if str(part).strip()]
    if values and not filled:
        raise InputError(f"{flag_name(name)}: the list is empty. Give a value, or leave the option out.")
    return tuple(dict.fromkeys(_checked(name, spec, part) for part in filled))


def _checked(name: str, spec: Spec, value: Any) -> Any:
    """A quantity stays text here: its meaning depends on the network file's units."""
    if spec.form == "flag":
        if not isinstance(value, bool):
            raise _refusal(name, value, "true or false")
        return value
    if spec.form == "file":
        if not isinstance(value, str | os.PathLike) or not str(value):
            raise _refusal(name, value, "the path of a file")
        return Path(value)
    if spec.form == "choice":
        if str(value).lower() not in spec.choices:
            raise _refusal(name, value, "one of: " + ", ".join(spec.choices))
        return str(value).lower()
    if isinstance(value, list | tuple | dict):
        raise _refusal(name, value, f"a single value, as {spec.metavar}")
    if spec.form in ("number", "whole", "hours"):
        return _checked_number(name, spec, value)
    return str(value).strip()


def _checked_number(name: str, spec: Spec, value: Any) -> float:
    hours = hours_in(value) if spec.form == "hours" and isinstance(value, str) else None
    try:
        number = math.nan if isinstance(value, bool) else float(value if hours is None else hours)
    except (TypeError, ValueError):
        number = math.nan

    must_be_whole = spec.form == "whole"
    in_range = math.isfinite(number) and spec.least <= number <= spec.most
    if not in_range or (spec.positive and number <= 0) or (must_be_whole and not number.is_integer()):
        wanted = "a whole number" if must_be_whole else "a number"
        wanted += " above 0" if spec.positive else f" of at least {spec.least:g}"
        if math.isfinite(spec.most):
            wanted += f" and at most {spec.most:g}"
        if spec.form == "hours":
            wanted += " for hours, or a time such as 24:00, 24h or 7d"
        elif "," in str(value):
            wanted += ", without a comma: decimals take a point"
        raise _refusal(name, value, wanted)
    return int(number) if must_be_whole else number


def _refusal(name: str, value: Any, wanted: str) -> InputError:
    quoted = " ".join(str(value).split())[:_MOST_QUOTED_CHARACTERS]
    return InputError(f"{flag_name(name)}: '{quoted}' cannot be used. Give {wanted}.")
