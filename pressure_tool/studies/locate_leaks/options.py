from dataclasses import dataclass

from pressure_tool.studies.common.options.groups import CommonOptions, EvolutionOptions
from pressure_tool.studies.common.options.spec import File, Quantity, choice, option

MOST_LEAKS = 5
PRESSURE_SIGMA, FLOW_SIGMA = "0.02m", "0.2lps"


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
        f"Noise of pressures, heads and levels without a sigma.  [default: {PRESSURE_SIGMA}]",
        "pressure",
        "PRESSURE",
    )
    flow_sigma: Quantity | None = option(
        None, f"Noise of flows without a sigma.  [default: {FLOW_SIGMA}]", "flow", "FLOW"
    )
    demand_error: Quantity | None = option(
        None, "Random error of each demand.  [default: none; with --onset, judged from the readings]", "text", "SHARE"
    )
    roughness_error: Quantity = option("0%", "Random error of each pipe's roughness.", "text", "SHARE")
    burst_exponent: float = option(0.5, "Power of pressure in the leaks sought.", "number", "N", most=3)
    method: str = choice("gradient", "Search the linear model, or use differential evolution.", "gradient", "evolution")
