"""The groups of options that studies share. A study's own options class inherits those that it needs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pressure_tool.errors import InputError, excerpt
from pressure_tool.studies.common.options.spec import File, Options, Quantity, choice, option, price
from pressure_tool.units import parse_share

DEFAULT_PRICE_PER_KWH = 0.12
_LONGEST_CURRENCY = 12  # characters


@dataclass(frozen=True, kw_only=True)
class CommonOptions(Options):
    """What every study takes: the limits, the model's assumptions, and how to run and report."""

    min_pressure: Quantity = option("20m", "Least service pressure.", "pressure", "PRESSURE", carried=True)
    max_pressure: Quantity | None = option(None, "Greatest service pressure.", "pressure", "PRESSURE", carried=True)
    limits_at: str = choice(
        "demand", "Junctions where the limits hold; others must not go negative.", "demand", "all", carried=True
    )
    limits: File | None = option(None, "Limits by junction: columns node, min, max.", "file")
    no_inherit: bool = option(False, "Pass over the limits and prices that a design.inp has in its comments.", "flag")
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
    duration: float | None = option(
        None, "Length of the run, such as 24, 24:00, 24h or 7d; 0 is one instant.", "hours", "HOURS", most=87600
    )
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
            authority = (code[1] or "EPSG").upper()
            object.__setattr__(self, "crs", f"{authority}:{code[2]}")

    def check_out(self, folder: Path) -> None:
        """Refuses a folder for the reports in which they would get in the way of the next run."""


def lifetime_option(years: int) -> Any:
    """A study gives that of its own equipment."""
    return option(years, "Of what is installed: the longest payback that counts.", "whole", "YEARS", least=1, most=1000)


def maintenance_option(share: str) -> Any:
    return option(share, "Yearly upkeep, as a share of the capital cost.", "text", "SHARE", carried=True)


@dataclass(frozen=True, kw_only=True)
class MoneyOptions(Options):
    """The same in every study that designs. Each adds the prices of what it builds."""

    currency: str | None = option(None, "A label for all money, such as EUR or $.", "text", "LABEL", carried=True)
    water_price: float = price(0.5, "Value of a cubic metre saved.")
    energy_price: float = price(
        DEFAULT_PRICE_PER_KWH, "Value of a kWh. Unless it is given, pumps pay the file's own tariff, if there is one."
    )
    maintenance: Quantity = maintenance_option("0%")
    discount_rate: Quantity = option("5%", "For the net present value.", "text", "SHARE", carried=True)
    lifetime: int = lifetime_option(50)
    bursts_per_year: float | None = option(
        None, "Bursts on the whole network as it is.", "number", "COUNT", most=1e6, carried=True
    )
    burst_cost: float | None = price(None, "Cost of one burst. With --bursts-per-year, fewer bursts count as money.")

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_share(self.maintenance, "--maintenance")
        parse_share(self.discount_rate, "--discount-rate")
        label = self.currency
        if label is not None and not _is_a_label(label):
            raise InputError(f"--currency: '{excerpt(label)}' cannot be used. Give a short label, such as EUR or $.")


def _is_a_label(text: str) -> bool:
    """A digit in it would run into the amount."""
    return 0 < len(text) <= _LONGEST_CURRENCY and text.isprintable() and not any(map(str.isdigit, text))


@dataclass(frozen=True, kw_only=True)
class WritingOptions(CommonOptions):
    """For the studies that write design.inp."""


@dataclass(frozen=True, kw_only=True)
class DesignOptions(MoneyOptions, WritingOptions):
    """For the studies that change the network itself."""

    long_run: int = option(
        28,
        "Days to run a model with tanks, with and without the design; 0 skips that. An outage keeps its own length.",
        "whole",
        "DAYS",
        most=3650,
    )
    tank_tolerance: Quantity = option(
        "5%", "How much lower a tank may stand, as a share of its range.", "text", "SHARE", carried=True
    )
    export_tolerance: Quantity = option(
        "5%", "How much less a reservoir that receives water may get.", "text", "SHARE", carried=True
    )


@dataclass(frozen=True, kw_only=True)
class NewValveOptions(Options):
    valve_loss: float = option(
        5.0, "Minor-loss coefficient of a new PRV when it is wide open.", "number", "K", most=100
    )


@dataclass(frozen=True, kw_only=True)
class EvolutionOptions(Options):
    population: int = option(200, "Members, for --method evolution.", "whole", "N", least=8, most=100_000)
    generations: int = option(200, "Generations, for --method evolution.", "whole", "N", least=1)


@dataclass(frozen=True, kw_only=True)
class SafetyOptions(Options):
    """Loads beyond the model's own demand, in which the limits must hold too."""

    robust_factor: float = option(
        1.0,
        "The minimum must also hold with demands times this.",
        "number",
        "FACTOR",
        positive=True,
        most=10,
        carried=True,
    )
    fire_flow: Sequence[str] = option(
        (), "A fire that must keep --fire-pressure. Repeats.", "text", "NODE=FLOW", many=True, carried=True
    )
    fire_pressure: Quantity = option("14m", "Residual pressure at a fire.", "pressure", "PRESSURE", carried=True)


@dataclass(frozen=True, kw_only=True)
class LastingDesignOptions(DesignOptions):
    """For a design that stays in place, and so must be harmless in the long run."""


@dataclass(frozen=True, kw_only=True)
class StationPriceOptions(Options):
    valve_cost: float = price(5000.0, "Cost of a new PRV station, before its size.")
    valve_cost_per_mm: float = price(40.0, "And for each mm of the valve's size.")


@dataclass(frozen=True, kw_only=True)
class ValveDesignOptions(StationPriceOptions, NewValveOptions, LastingDesignOptions):
    """For a lasting design of valves."""


@dataclass(frozen=True, kw_only=True)
class ObjectiveOptions(Options):
    objective: str | None = choice(
        None,
        "What to lower.  [default: leakage if the model leaks, else mean-pressure]",
        "leakage",
        "mean-pressure",
        "excess",
        "squared-excess",
    )
