"""The options of optimize-prv. The class's docstring and fields are its --help."""

from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.studies.common.options.groups import (
    EvolutionOptions,
    ObjectiveOptions,
    SafetyOptions,
    ValveDesignOptions,
)
from pressure_tool.studies.common.options.spec import File, Quantity, choice, option, price

NO_TOLERANCE = ("0",)


@dataclass(frozen=True, kw_only=True)
class OptimizePrvOptions(EvolutionOptions, SafetyOptions, ObjectiveOptions, ValveDesignOptions):
    """Place pressure-reducing valves with fixed settings, and shut pipes to make pressure zones."""

    valves: int | None = option(
        None, "New valves to place, at most.  [default: 3, or 0 with --at]", "whole", "N", most=50
    )
    at: Sequence[str] = option((), "Tune valves on these pipes, or these PRVs.", "text", "LINK,...", many=True)
    retune: bool = option(False, "Also tune the file's PRVs.", "flag")
    candidates: File | None = option(None, "The pipes that may get a new valve: a column of IDs.", "file")
    closures: int = option(0, "Pipes to shut, at most, besides placing the valves.", "whole", "N", most=1000)
    closable: File | None = option(None, "The pipes that have an isolation valve: a column of IDs.", "file")
    closure_cost: float = price(500.0, "Cost of shutting a pipe for good.")
    min_feeds: int = option(
        1, "Inlets that each zone must keep, if it had so many.", "whole", "N", least=1, most=10, carried=True
    )
    max_age: float | None = option(
        None, "Greatest age of the water that consumers get.", "hours", "HOURS", positive=True, most=2000, carried=True
    )
    tolerance: Sequence[Quantity] = option(
        NO_TOLERANCE,
        "Allowed shortfalls below the minimum. The least is designed for; all are tabulated.",
        "pressure",
        "PRESSURE,...",
        many=True,
    )
    method: str = choice("gradient", "Follow the derivatives, or use differential evolution.", "gradient", "evolution")
