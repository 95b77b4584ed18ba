"""The common options turned into limits, and into edits of the model."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from pressure_tool.errors import InputError
from pressure_tool.hydraulics.leak_share import calibrate
from pressure_tool.hydraulics.leakage import Leakage, Model
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.network import edits
from pressure_tool.network.draft import number
from pressure_tool.network.model import Network
from pressure_tool.network.patch import has_added_emitters, patched
from pressure_tool.studies.common import inputs
from pressure_tool.studies.common.options import CommonOptions
from pressure_tool.units import DAY, HOUR, Display, clock, parse_share

_LEAST_PDA_SPAN = 0.1001  # in the file's pressure units: EPANET refuses less


def service_limits(network: Network, options: CommonOptions, display: Display, warnings: list[str]) -> Limits:
    low = network.units.parse(options.min_pressure, "pressure", "--min-pressure")
    high = (
        math.inf
        if options.max_pressure is None
        else network.units.parse(options.max_pressure, "pressure", "--max-pressure")
    )
    if low < 0:
        raise InputError(f"--min-pressure: '{options.min_pressure}' is negative. Give zero or more.")
    holds = network.is_users_junction.copy()
    if options.limits_at == "demand" and network.has_demand.any():
        holds &= network.has_demand
    elif options.limits_at == "demand":
        warnings.append("No junction has a demand, so the limits hold at all junctions.")
    min_m, max_m = np.where(holds, low, 0.0), np.where(holds, high, np.inf)
    listed = inputs.read_limits(Path(options.limits), network, options.encoding, warnings) if options.limits else {}
    for node, (least, most) in listed.items():
        holds[node], min_m[node], max_m[node] = True, low if least is None else least, high if most is None else most
    if high <= low or (max_m <= min_m).any():
        node = int(np.argmax(max_m <= min_m))
        place = "--max-pressure" if high <= low else f"{options.limits}, junction '{network.node_ids[node]}'"
        shown = [
            display.show(value, "pressure") for value in ((high, low) if high <= low else (max_m[node], min_m[node]))
        ]
        raise InputError(f"{place}: the maximum, {shown[0]}, is not above the minimum, {shown[1]}. Change one of them.")
    return Limits(holds, min_m, max_m)


def operating_edits(network: Network, options: CommonOptions, warnings: list[str]) -> list[edits.Edit]:
    settings = network.settings
    values: dict[str, str | None] = {**_demand_model(network, options)}
    changes: list[edits.Edit] = []
    if options.demand_factor != 1:
        values["DEMAND MULTIPLIER"] = number(settings.demand_multiplier * options.demand_factor)
    if options.pattern:
        step, factors = _fitted_pattern(network, Path(options.pattern), options.encoding)
        changes.append(edits.SetDemandPattern(factors))
        values |= {"PATTERN TIMESTEP": clock(step)} | ({} if settings.duration_s else {"DURATION": "24:00"})
        settings = replace(settings, pattern_step_s=step, hydraulic_step_s=min(step, settings.hydraulic_step_s))
        if any(
            len(set(network.patterns.get(d.pattern or settings.default_pattern, (1.0,)))) > 1 for d in network.demands
        ):
            warnings.append("--pattern replaces the demand patterns that the file has.")
    if options.duration is not None:
        values["DURATION"] = clock(options.duration * HOUR)
    if settings.pattern_start_s % settings.pattern_step_s or (
        settings.pattern_start_s and settings.pattern_step_s % settings.hydraulic_step_s
    ):
        step = math.gcd(settings.pattern_start_s, settings.pattern_step_s, settings.hydraulic_step_s)
        values |= {"HYDRAULIC TIMESTEP": clock(step), "REPORT TIMESTEP": clock(step)}
        warnings.append(
            f"Plain EPANET 2.3.5 changes demands late with this PATTERN START. A time step of {clock(step)} h avoids that."
        )
    closed = [link for name in options.close for link in inputs.link_or_source(network, name, "--close")]
    if closed:
        changes.append(edits.CloseLinks(tuple(network.link_ids[link] for link in dict.fromkeys(closed))))
    return [*changes, edits.SetOptions(values)]


def _demand_model(network: Network, options: CommonOptions) -> dict[str, str]:
    settings, units = network.settings, network.units
    if options.demand_model == "dda":
        if options.required_pressure is not None:
            raise InputError(
                "--required-pressure: it has no meaning with fixed demands. Drop it, or use --demand-model pda."
            )
        return {"DEMAND MODEL": "DDA"} if settings.pressure_driven else {}
    unit = units.factor("pressure")
    lowest = settings.no_flow_pressure_m / unit if settings.pressure_driven else 0.0
    if options.required_pressure is not None:
        required = units.parse(options.required_pressure, "pressure", "--required-pressure") / unit
        if required < lowest + 0.1:
            raise InputError(
                f"--required-pressure: '{options.required_pressure}' is too low. "
                f"Give at least {lowest + 0.1:g} {units.pressure}."
            )
    elif settings.pressure_driven:
        return {}
    else:
        required = units.parse(options.min_pressure, "pressure", "--min-pressure") / unit
    values = {
        "DEMAND MODEL": "PDA",
        "MINIMUM PRESSURE": number(lowest),
        "REQUIRED PRESSURE": number(max(required, lowest + _LEAST_PDA_SPAN)),
    }
    return values if settings.pressure_driven else values | {"PRESSURE EXPONENT": "0.5"}


def _fitted_pattern(network: Network, path: Path, encoding: str | None) -> tuple[int, tuple[float, ...]]:
    """The table's factors go by the clock; the model's patterns go by its own step and start."""
    settings = network.settings
    step, factors = inputs.read_day_pattern(path, encoding)
    offset = settings.start_clock_s - settings.pattern_start_s
    own_step = math.gcd(step, offset)
    others = [*network.head_patterns.values(), *(pump.pattern for pump in network.pumps.values() if pump.pattern)]
    if any(len(set(network.patterns[name])) > 1 for name in others):
        if own_step % settings.pattern_step_s:
            raise InputError(
                f"{path}: its step of {clock(own_step)} h does not fit the {clock(settings.pattern_step_s)} h of the "
                "model's reservoir or pump patterns. Give the pattern in whole steps of the model."
            )
        own_step = settings.pattern_step_s
    return own_step, tuple(factors[(np.arange(0, DAY, own_step) + offset) % DAY // step].tolist())


def with_leakage(network: Network, options: CommonOptions, warnings: list[str]) -> tuple[Model, float | None]:
    """The model, and the coefficient of its background leakage if it has one."""
    if options.leak_coefficient is not None and options.leak_share is not None:
        raise InputError("--leak-coefficient and --leak-share both set the leakage. Give only one of them.")
    if options.leak_in_demand and options.leak_share is None:
        raise InputError("--leak-in-demand: it needs the share to take out. Add --leak-share, such as 25%.")
    if not options.leak_coefficient and options.leak_share is None:
        return Model(network), None
    if has_added_emitters(network):
        warnings.append("The leakage that an earlier run wrote into this file is replaced, not added to.")
        network = patched(network, [edits.RemoveAddedEmitters()])
    if Model(network).leaks:
        warnings.append(
            "The file has emitters or [LEAKAGE] of its own, and the options add background leakage on top of them. "
            "If they already stand for it, leave the leak options out."
        )
    law = Leakage(
        "pipe" if options.leak_model == "pipe" else "node",
        options.leak_coefficient or 1e-9,
        options.leak_exponent,
        network.emitters,
        network.settings.emitter_exponent,
    )
    changes: list[edits.Edit] = []
    if options.leak_share is not None:
        share = parse_share(options.leak_share, "--leak-share")
        if share == 0 and not Model(network).leaks:
            return Model(network), None
        if share > 0.95:
            raise InputError(f"--leak-share: '{options.leak_share}' leaves no water for demand. Give 95% or less.")
        law, multiplier = calibrate(_leaking(network, law, []), law, share, options.leak_in_demand)
        changes += [edits.SetOptions({"DEMAND MULTIPLIER": number(multiplier)})] if options.leak_in_demand else []
    return _leaking(network, law, changes), law.coefficient


def _leaking(network: Network, law: Leakage, changes: list[edits.Edit]) -> Model:
    coefficients = dict(zip(network.node_ids, law.first_emitters(network).tolist(), strict=False))
    network = patched(network, [*changes, edits.SetEmitters(coefficients, law.exponent)])
    return Model(network, None if law.fits_emitters else law)
