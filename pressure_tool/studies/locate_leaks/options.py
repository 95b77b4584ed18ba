"""The options of locate-leaks."""

from dataclasses import dataclass

from pressure_tool.measurements.settings import DEFAULT_FLOW_SIGMA, DEFAULT_PRESSURE_SIGMA
from pressure_tool.studies.common.options.groups import CommonOptions, EvolutionOptions
from pressure_tool.studies.common.options.spec import File, Quantity, choice, option

MOST_LEAKS = 5


@dataclass(frozen=True, kw_only=True)
class LocateLeaksOptions(EvolutionOptions, CommonOptions):
    """Find leaks from readings, and say how sure the answer is."""

    readings: File | None = option(
        None, "A list (id, kind, value) or a SCADA export, as CSV or xlsx. Required.", "file"
    )
    leaks: str | int = choice("auto", "How many leaks.", "auto", *map(str, range(1, MOST_LEAKS + 1)))
    total: Quantity | None = option(None, "The flow of all the leaks together, if known.", "flow", "FLOW")
    total_error: Quantity = option("0.1%", "Standard error of --total.", "text", "SHARE")

    onset: str | None = option(None, "Fit the change across this time, on the readings' clock.", "text", "TIME")
    model_start: str | None = option(None, "When the model's time 0 falls, on the readings' clock.", "text", "TIME")
    date_order: str | None = choice(None, "How to read a date such as 03/04/2025.", "dmy", "mdy")

    pressure_sigma: Quantity | None = option(
        None,
        f"Noise of pressures, heads and levels without a sigma.  [default: {DEFAULT_PRESSURE_SIGMA}]",
        "pressure",
        "PRESSURE",
    )
    flow_sigma: Quantity | None = option(
        None, f"Noise of flows without a sigma.  [default: {DEFAULT_FLOW_SIGMA}]", "flow", "FLOW"
    )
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
