"""Options, declared once. The command line, TOML files and the Python API are all built from these fields.

No numerical library may be imported here or in a study's options: `--help` loads them.
"""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

from pressure_tool.errors import InputError
from pressure_tool.units import Kind

Quantity = float | str  # a bare number is in the network file's units
File = str | os.PathLike[str]


@dataclass(frozen=True)
class Spec:
    help: str
    form: Literal["text", "number", "whole", "flag", "file", "choice"] | Kind
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    many: bool = False  # repeats, or is a list with commas
    least: float = 0.0
    most: float = math.inf
    positive: bool = False


def option(default: Any, help: str, form: Any, metavar: str | None = None, **more: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(help, form, metavar, **more)})


def choice(default: str | None, help: str, *choices: str) -> Any:
    return option(default, help, "choice", choices=choices)


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checks and tidies its values, wherever they came from."""

    @classmethod
    def specs(cls) -> Iterator[tuple[str, Spec, Any]]:
        return ((item.name, item.metadata["spec"], item.default) for item in fields(cls))

    @classmethod
    def named(cls, values: Mapping[str, Any], place: str, base: Path | None = None) -> dict[str, Any]:
        """Values by option name, with hyphens or underscores, keyed by field. Paths are taken from the folder `base`."""
        specs = {name: spec for name, spec, _ in cls.specs()}
        found = {}
        for key, value in values.items():
            name = key.removeprefix("--").replace("-", "_")
            if name not in specs:
                near = get_close_matches(name, specs, 1)
                remedy = (
                    f"Did you mean {near[0].replace('_', '-' if base else '_')}?"
                    if near
                    else "See the command's --help."
                )
                raise InputError(f"{place}: there is no option '{key}'. {remedy}")
            found[name] = (
                base / value if base and specs[name].form == "file" and isinstance(value, str) and value else value
            )
        return found

    def __post_init__(self) -> None:
        for name, spec, default in self.specs():
            value = getattr(self, name)
            if value is None:
                value = default
            elif spec.many:
                values = (
                    list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
                )
                parts = [part for each in values for part in (each.split(",") if isinstance(each, str) else [each])]
                if values and not any(str(part).strip() for part in parts):
                    raise InputError(f"{flag_name(name)}: the list is empty. Give a value, or leave the option out.")
                value = tuple(dict.fromkeys(_checked(name, spec, part) for part in parts if str(part).strip()))
            else:
                value = _checked(name, spec, value)
            object.__setattr__(self, name, value)

    def as_arguments(self) -> list[str]:
        """The command line's words for what differs from the defaults."""
        words = []
        for name, spec, default in self.specs():
            if (value := getattr(self, name)) != default:
                words += [flag_name(name)] + [",".join(map(str, value)) if spec.many else str(value)] * (
                    spec.form != "flag"
                )
        return words

    def files(self) -> list[Path]:
        return [Path(value) for name, spec, _ in self.specs() if spec.form == "file" and (value := getattr(self, name))]


def _checked(name: str, spec: Spec, value: Any) -> Any:
    def refuse(wanted: str) -> InputError:
        return InputError(f"{flag_name(name)}: '{' '.join(str(value).split())[:60]}' cannot be used. Give {wanted}.")

    if spec.form == "flag":
        if not isinstance(value, bool):
            raise refuse("true or false")
        return value
    if spec.form == "file":
        if not isinstance(value, str | os.PathLike) or not str(value):
            raise refuse("the path of a file")
        return Path(value)
    if spec.form == "choice":
        if str(value).lower() not in spec.choices:
            raise refuse("one of: " + ", ".join(spec.choices))
        return str(value).lower()
    if isinstance(value, list | tuple | dict):
        raise refuse(f"a single value, as {spec.metavar}")
    if spec.form not in ("number", "whole"):
        return str(value).strip()
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    in_range = spec.least <= number <= spec.most and math.isfinite(number) and (number > 0 or not spec.positive)
    if not in_range or (spec.form == "whole" and not number.is_integer()):
        span = "above 0" if spec.positive else f"of at least {spec.least:g}"
        span += f" and at most {spec.most:g}" if math.isfinite(spec.most) else ""
        raise refuse(f"a {'whole ' * (spec.form == 'whole')}number {span}")
    return int(number) if spec.form == "whole" else number


@dataclass(frozen=True, kw_only=True)
class CommonOptions(Options):
    min_pressure: Quantity = option("20m", "Least service pressure.", "pressure", "PRESSURE")
    max_pressure: Quantity | None = option(None, "Greatest service pressure.", "pressure", "PRESSURE")
    limits_at: str = choice("demand", "Junctions where the limits hold; others must not go negative.", "demand", "all")
    limits: File | None = option(None, "Limits by junction: columns node, min, max.", "file")
    demand_model: str | None = choice(None, "Pressure-driven (the default) or fixed demands.", "pda", "dda")
    required_pressure: Quantity | None = option(
        None,
        "Pressure for full demand.  [default: the file's if it sets PDA, else the minimum]",
        "pressure",
        "PRESSURE",
    )
    leak_coefficient: float | None = option(
        None, "Background leakage in m3/s per m of pipe per m^exponent; 1e-8 is typical.", "number", "C", most=1e-3
    )
    leak_share: Quantity | None = option(
        None, "Instead: leakage as a share of the supply, such as 25%.", "text", "SHARE"
    )
    leak_in_demand: bool = option(False, "The demands already include --leak-share: take it out of them.", "flag")
    leak_exponent: float = option(1.18, "Power of pressure in background leakage.", "number", "N", least=0.3, most=3)
    leak_model: str = choice("node", "Leak at each junction's pressure, or at each pipe's mean.", "node", "pipe")
    demand_factor: float = option(1.0, "Multiply all demands.", "number", "FACTOR", positive=True, most=1000)
    pattern: File | None = option(None, "A day's demand pattern: columns hour, factor.", "file")
    duration: float | None = option(None, "Length of the run; 0 is one instant.", "number", "HOURS", most=87600)
    close: Sequence[str] = option(
        (), "Take a link, tank or reservoir out of service. Repeats.", "text", "ID", many=True
    )
    units: str | None = choice(None, "Units of the terminal, tables and page.  [default: the file's]", "si", "us")
    encoding: str | None = option(None, "Code page of the input files, if the guess is wrong.", "text", "NAME")
    seed: int = option(0, "Seed of the random searches.", "whole", "N", most=2**32 - 1)
    jobs: int | None = option(None, "Cores to use.  [default: all, where that pays]", "whole", "N", least=1)
    time_limit: float | None = option(
        None, "Stop searching, and report the best so far.", "number", "SECONDS", positive=True
    )
    cross_check: bool = option(False, "Replay in wntr's EPANET 2.2 and report the largest difference.", "flag")
    crs: str | None = option(None, "The coordinates' system for network.geojson, such as EPSG:32639.", "text", "CODE")
    no_html: bool = option(False, "Write no report.html.", "flag")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.crs is not None:
            code = re.fullmatch(r"(?:([A-Za-z]+):+)?(\d+|CRS84)", self.crs)
            if not code:
                raise InputError(f"--crs: '{self.crs}' is not a coordinate system's code. Write it as EPSG:32639.")
            object.__setattr__(self, "crs", f"{(code[1] or 'EPSG').upper()}:{code[2]}")


@dataclass(frozen=True, kw_only=True)
class DesignOptions(CommonOptions):
    """For the studies that change the network."""

    tank_tolerance: Quantity = option("5%", "How much lower a tank may end, as a share of its range.", "text", "SHARE")


@dataclass(frozen=True, kw_only=True)
class EvolutionOptions(Options):
    population: int = option(200, "Members, for --method evolution.", "whole", "N", least=8, most=100_000)
    generations: int = option(200, "Generations, for --method evolution.", "whole", "N", least=1)


@dataclass(frozen=True, kw_only=True)
class SafetyOptions(Options):
    robust_factor: float = option(
        1.0, "The minimum must also hold with demands times this.", "number", "FACTOR", positive=True, most=10
    )
    fire_flow: Sequence[str] = option(
        (), "A fire that must keep --fire-pressure. Repeats.", "text", "NODE=FLOW", many=True
    )
    fire_pressure: Quantity = option("14m", "Residual pressure at a fire.", "pressure", "PRESSURE")


@dataclass(frozen=True, kw_only=True)
class WaterPriceOptions(Options):
    water_price: float = option(0.5, "Value of a cubic metre saved.", "number", "MONEY")


@dataclass(frozen=True, kw_only=True)
class StationPriceOptions(Options):
    valve_cost: float = option(5000.0, "Cost of a new PRV station, before its size.", "number", "MONEY")
    valve_cost_per_mm: float = option(40.0, "And for each mm of the valve's size.", "number", "MONEY")


@dataclass(frozen=True, kw_only=True)
class ValvePriceOptions(StationPriceOptions, WaterPriceOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class ObjectiveOptions(Options):
    objective: str | None = choice(
        None,
        "What to lower.  [default: leakage if the model leaks, else mean-pressure]",
        *("leakage", "mean-pressure", "excess", "squared-excess"),
    )


def _ignore(_: str) -> None:
    pass


@dataclass(frozen=True)
class Listener:
    """Where a running study sends its words. By default nowhere."""

    say: Callable[[str], None] = _ignore
    progress: Callable[[str], None] = _ignore
