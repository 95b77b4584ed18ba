"""The options of locate-leaks."""

from dataclasses import dataclass

from pressure_tool.studies.common.options.groups import EvolutionOptions
from pressure_tool.studies.common.options.readings import ReadingOptions
from pressure_tool.studies.common.options.spec import Quantity, choice, option

MOST_LEAKS = 5


@dataclass(frozen=True, kw_only=True)
class LocateLeaksOptions(EvolutionOptions, ReadingOptions):
    """Find leaks from readings, and say how sure the answer is."""

    leaks: str | int = choice("auto", "How many leaks.", "auto", *map(str, range(1, MOST_LEAKS + 1)))
    total: Quantity | None = option(None, "The flow of all the leaks together, if known.", "flow", "FLOW")
    total_error: Quantity = option("0.1%", "Standard error of --total.", "text", "SHARE")

    onset: str | None = option(None, "Fit the change across this time, on the readings' clock.", "text", "TIME")
    demand_error: Quantity | None = option(
        None, "Random error of each demand.  [default: none; with --onset, judged from the readings]", "text", "SHARE"
    )
    roughness_error: Quantity = option("0%", "Random error of each pipe's roughness.", "text", "SHARE")

    burst_exponent: float = option(0.5, "Power of pressure in the leaks sought.", "number", "N", most=3)
    method: str = choice("gradient", "Search the linear model, or use differential evolution.", "gradient", "evolution")

    @property
    def leaks_asked(self) -> int | None:
        """None where the readings are to decide."""
        return None if self.leaks == "auto" else int(self.leaks)
