"""The options of size-pipes."""

from collections.abc import Sequence
from dataclasses import dataclass

from pressure_tool.studies.common.options.groups import EvolutionOptions, LastingDesignOptions
from pressure_tool.studies.common.options.spec import File, Quantity, choice, option

LEAKAGE_VELOCITY_M_PER_S = 2.5


@dataclass(frozen=True, kw_only=True)
class SizePipesOptions(EvolutionOptions, LastingDesignOptions):
    """Choose diameters and materials for least cost or least leakage."""

    catalog: File | None = option(
        None, "Columns diameter, cost; optionally material, roughness, rating, leakage factor. Required.", "file"
    )
    objective: str = choice("cost", "What to lower.", "cost", "leakage")
    budget: float | None = option(None, "The most that the new pipes may cost.", "number", "MONEY")
    pipes: File | None = option(None, "Renewal: the pipes that may change. Keeping one costs nothing.", "file")
    renew: bool = option(False, "Renewal of any pipe.", "flag")
    max_velocity: Quantity | None = option(
        None,
        f"In any pipe.  [default: {LEAKAGE_VELOCITY_M_PER_S:g}m/s where pipes are narrowed to cut leakage]",
        "velocity",
        "SPEED",
    )
    max_inflow: Quantity | None = option(None, "Cap on the day's mean inflow, such as 5000m3/day.", "flow", "FLOW")
    load_factor: Sequence[float] = option(
        (),
        "The limits must also hold with demands times this. Repeats.",
        "number",
        "FACTOR",
        many=True,
        positive=True,
        most=100,
    )
    max_sizes: int | None = option(None, "Distinct diameters among the new pipes, at most.", "whole", "N", least=1)
    max_materials: int | None = option(None, "Distinct materials among them, at most.", "whole", "N", least=1)
    method: str = choice("gradient", "Follow the hydraulics, or use a genetic search.", "gradient", "evolution")
