"""The options of optimize-prv. The class's docstring and fields are its --help."""

from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.studies.common.options.groups import (
    EvolutionOptions,
    ObjectiveOptions,
    SafetyOptions,
    ValveDesignOptions,
    ValvePriceOptions,
)
from pressure_tool.studies.common.options.spec import File, Quantity, choice, option

NO_TOLERANCE = ("0",)


@dataclass(frozen=True, kw_only=True)
class OptimizePrvOptions(EvolutionOptions, ValvePriceOptions, SafetyOptions, ObjectiveOptions, ValveDesignOptions):
    """Place pressure-reducing valves, and give each one fixed setting."""

    valves: int | None = option(
        None, "New valves to place, at most.  [default: 3, or 0 with --at]", "whole", "N", most=50
    )
    at: Sequence[str] = option((), "Tune valves on these pipes, or these PRVs.", "text", "LINK,...", many=True)
    retune: bool = option(False, "Also tune the file's PRVs.", "flag")
    candidates: File | None = option(None, "The pipes that may get a new valve: a column of IDs.", "file")
    tolerance: Sequence[Quantity] = option(
        NO_TOLERANCE,
        "Allowed shortfalls below the minimum. The least is designed for; all are tabulated.",
        "pressure",
        "PRESSURE,...",
        many=True,
    )
    method: str = choice("gradient", "Follow the derivatives, or use differential evolution.", "gradient", "evolution")
