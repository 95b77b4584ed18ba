"""The options of emergency-connect."""

from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.studies.common.options.groups import (
    DesignOptions,
    EvolutionOptions,
    NewValveOptions,
    StationPriceOptions,
)
from pressure_tool.studies.common.options.spec import File, Quantity, choice, option, price


@dataclass(frozen=True, kw_only=True)
class EmergencyConnectOptions(EvolutionOptions, StationPriceOptions, NewValveOptions, DesignOptions):
    """Keep a zone supplied while its reservoir, tank, pump or main is out."""

    outage: Sequence[str] = option(
        (), "What is out. Repeats; 'all' tries each source in turn. Required.", "text", "ID", many=True
    )
    ties: int = option(
        2, "New ties, at most. Starting pumps and opening links is not counted.", "whole", "N", least=1, most=6
    )
    diameters: Sequence[Quantity] = option(
        (), "Sizes for a new tie.  [default: 80 to 300 mm, or 3 to 12 in]", "diameter", "SIZE,...", many=True
    )
    max_length: Quantity | None = option(
        None, "Of a new tie.  [default: 500m; none with --candidates]", "length", "LENGTH"
    )
    max_velocity: Quantity = option("2.5m/s", "In a tie.", "velocity", "SPEED")
    candidates: File | None = option(
        None, "Routes for new ties: columns from, to, length, and optionally cost.", "file"
    )
    tie_roughness: float | None = option(
        None, "In the file's units.  [default: C 130, 0.1 mm, or n 0.011]", "number", "VALUE", positive=True
    )
    tie_cost: float = price(60.0, "Cost of a metre of tie, before its size.")
    tie_cost_per_mm: float = price(0.8, "And for each mm of its diameter.")
    method: str = choice("gradient", "Screen and tune, or use NSGA-II.", "gradient", "evolution")
    max_pressure: Quantity | None = option("70m", "Greatest service pressure.", "pressure", "PRESSURE", carried=True)
