"""The groups of options that studies share. A study's own options class inherits those that it needs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.errors import InputError
from pressure_tool.studies.common.options.spec import Fallback, File, Options, Quantity, choice, option

DEFAULT_PRICE_PER_KWH = 0.12


@dataclass(frozen=True, kw_only=True)
class CommonOptions(Options):
    """What every study takes: the limits, the model's assumptions, and how to run and report."""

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
            authority = (code[1] or "EPSG").upper()
            object.__setattr__(self, "crs", f"{authority}:{code[2]}")


@dataclass(frozen=True, kw_only=True)
class DesignOptions(CommonOptions):
    """For the studies that change the network, and so write design.inp."""

    long_run: int = option(
        28,
        "Days to run a model with tanks, with and without the design; 0 skips that. An outage keeps its own length.",
        "whole",
        "DAYS",
        most=3650,
    )
    tank_tolerance: Quantity = option(
        "5%", "How much lower a tank may stand, as a share of its range.", "text", "SHARE"
    )
    export_tolerance: Quantity = option("5%", "How much less a reservoir that receives water may get.", "text", "SHARE")
    energy_price: float = option(
        Fallback(DEFAULT_PRICE_PER_KWH),
        "Value of a kWh. Unless it is given, pumps pay the file's own tariff, if there is one.",
        "number",
        "MONEY",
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
class LastingDesignOptions(WaterPriceOptions, DesignOptions):
    """For a design that stays in place, and so must be harmless in the long run."""


@dataclass(frozen=True, kw_only=True)
class ValveDesignOptions(NewValveOptions, LastingDesignOptions):
    """For a lasting design of valves."""


@dataclass(frozen=True, kw_only=True)
class StationPriceOptions(Options):
    valve_cost: float = option(5000.0, "Cost of a new PRV station, before its size.", "number", "MONEY")
    valve_cost_per_mm: float = option(40.0, "And for each mm of the valve's size.", "number", "MONEY")


@dataclass(frozen=True, kw_only=True)
class ValvePriceOptions(StationPriceOptions, WaterPriceOptions):
    """What new valves cost, and what the water that they save is worth."""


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
