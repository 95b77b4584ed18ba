"""How the model is run: its demand model, demands, duration and closures."""

import math
from pathlib import Path

from pressure_tool.errors import InputError
from pressure_tool.network import edits
from pressure_tool.network.draft import number
from pressure_tool.network.model import Network
from pressure_tool.studies.common.assumptions.day_pattern import pattern_for_model
from pressure_tool.studies.common.named_links import link_or_source
from pressure_tool.studies.common.options.groups import CommonOptions
from pressure_tool.units import HOUR, clock

# Between the pressures of no demand and of full demand, in the file's pressure units. EPANET refuses less than the
# first, and for some pairs the first itself fails on rounding.
_LEAST_PDA_SPAN = 0.1
_SAFE_PDA_SPAN = 0.1001
_WAGNER_EXPONENT = "0.5"


def operating_edits(network: Network, options: CommonOptions, warnings: list[str]) -> list[edits.Edit]:
    settings = network.settings
    pattern_step_s = settings.pattern_step_s
    hydraulic_step_s = settings.hydraulic_step_s
    changes: list[edits.Edit] = []
    values: dict[str, str | None] = {**_demand_model(network, options)}

    if options.demand_factor != 1:
        values["DEMAND MULTIPLIER"] = number(settings.demand_multiplier * options.demand_factor)

    if options.pattern:
        pattern = pattern_for_model(network, Path(options.pattern), options.encoding)
        changes.append(edits.SetDemandPattern(tuple(pattern.factors.tolist())))
        pattern_step_s = pattern.step_s
        hydraulic_step_s = min(pattern_step_s, hydraulic_step_s)
        values["PATTERN TIMESTEP"] = clock(pattern_step_s)
        if not settings.duration_s:
            values["DURATION"] = "24:00"
        if _has_demand_patterns(network):
            warnings.append("--pattern replaces the demand patterns that the file has.")

    if options.duration is not None:
        values["DURATION"] = clock(options.duration * HOUR)

    if step_s := _step_for_pattern_start(settings.pattern_start_s, pattern_step_s, hydraulic_step_s):
        values["HYDRAULIC TIMESTEP"] = values["REPORT TIMESTEP"] = clock(step_s)
        warnings.append(
            "Plain EPANET 2.3.5 changes demands late with this PATTERN START. "
            f"A time step of {clock(step_s)} h avoids that."
        )

    closed = [link for name in options.close for link in link_or_source(network, name, "--close")]
    if closed:
        changes.append(edits.CloseLinks(tuple(network.link_ids[link] for link in dict.fromkeys(closed))))
    return [*changes, edits.SetOptions(values)]


def _has_demand_patterns(network: Network) -> bool:
    names = {demand.pattern or network.settings.default_pattern for demand in network.demands}
    return any(len(set(network.patterns.get(name, ()))) > 1 for name in names)


def _step_for_pattern_start(start_s: int, pattern_step_s: int, hydraulic_step_s: int) -> int | None:
    """A hydraulic step that meets every change of the patterns, where EPANET's own steps would miss some."""
    starts_between_steps = start_s % pattern_step_s != 0
    steps_drift_apart = start_s != 0 and pattern_step_s % hydraulic_step_s != 0
    if starts_between_steps or steps_drift_apart:
        return math.gcd(start_s, pattern_step_s, hydraulic_step_s)
    return None


def _demand_model(network: Network, options: CommonOptions) -> dict[str, str]:
    """The lines of [OPTIONS] that must change."""
    settings = network.settings
    if options.demand_model == "dda":
        if options.required_pressure is not None:
            raise InputError(
                "--required-pressure: it has no meaning with fixed demands. Drop it, or use --demand-model pda."
            )
        return {"DEMAND MODEL": "DDA"} if settings.pressure_driven else {}
    if settings.pressure_driven and options.required_pressure is None:
        return {}

    units = network.units
    file_unit_m = units.factor("pressure")
    lowest = settings.no_flow_pressure_m / file_unit_m if settings.pressure_driven else 0.0
    if options.required_pressure is None:
        required = units.parse(options.min_pressure, "pressure", "--min-pressure") / file_unit_m
    else:
        required = units.parse(options.required_pressure, "pressure", "--required-pressure") / file_unit_m
        if required < lowest + _LEAST_PDA_SPAN:
            raise InputError(
                f"--required-pressure: '{options.required_pressure}' is too low. "
                f"Give at least {lowest + _LEAST_PDA_SPAN:g} {units.pressure}."
            )
    values = {
        "DEMAND MODEL": "PDA",
        "MINIMUM PRESSURE": number(lowest),
        "REQUIRED PRESSURE": number(max(required, lowest + _SAFE_PDA_SPAN)),
    }
    if not settings.pressure_driven:
        values["PRESSURE EXPONENT"] = _WAGNER_EXPONENT
    return values
