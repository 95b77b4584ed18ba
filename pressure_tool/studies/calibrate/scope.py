"""What the readings allow to be fitted."""

import numpy as np

from pressure_tool.errors import InputError
from pressure_tool.studies.calibrate.options import FITTED, CalibrateOptions
from pressure_tool.studies.calibrate.search.inlets import Inlet
from pressure_tool.studies.calibrate.search.responses import Responses
from pressure_tool.studies.calibrate.search.unknowns import ROUGHNESS, Part, Unknowns, Values

_PARTS = {
    "roughness": ROUGHNESS,
    "demand": (Part.DEMAND, Part.CONSUMERS),
    "pattern": (Part.PATTERN,),
    "leakage": (Part.LEAKAGE,),
}
_NEEDS_A_METER = ("demand", "pattern", "leakage")
_LEAST_METERED_SHARE = 0.5  # of the pipes' length
_METERED_FLOW_SHARE = 0.5  # of a junction's outflow, which the meters must see
_LEAST_SINGULAR_SHARE = 0.01  # of the largest: meters that differ by less read the same water
_MOST_NIGHT_SHARE = 0.8  # of the greatest demand
_FEWEST_LOGGERS_OF_AN_INLET = 3
_FOLLOWING_SHARE = 0.3  # of an inlet's rise, which a logger that follows it shows


def what_to_fit(
    options: CalibrateOptions, unknowns: Unknowns, responses: Responses, warnings: list[str]
) -> tuple[str, ...]:
    """Without a meter, more demand cannot be told from rougher pipes."""
    obstacles = {}
    if not len(unknowns.groups.pipes):
        obstacles["roughness"] = "the model has no pipes"
    if not unknowns.can_fit_pattern:
        obstacles["pattern"] = "the model's pattern step does not divide a day"
    if len(set(unknowns.slots(responses.bins.survey.times.model_s[responses.bins.solved_at]))) == 1:
        obstacles |= dict.fromkeys(("pattern", "leakage"), "the readings are all of one time of day")
    demand = np.maximum(responses.run.required, 0.0).sum(axis=1)
    if "leakage" not in obstacles and demand.min() > _MOST_NIGHT_SHARE * demand.max():
        obstacles["leakage"] = "the model's demand hardly varies over these hours, so night use cannot be told from it"
    if _metered_share(responses) < _LEAST_METERED_SHARE:
        obstacles |= dict.fromkeys(_NEEDS_A_METER, "the inflow is not metered, or a tank's level is not logged")

    fitted = tuple(name for name in FITTED if name in (options.fit or FITTED) and name not in obstacles)
    refused = [f"{name} cannot be fitted: {obstacles[name]}" for name in options.fit if name in obstacles]
    if not fitted:
        raise InputError(f"--fit: {refused[0]}. Add such readings, or fit something else.")
    warnings += [f"--fit: {each}." for each in refused]
    return fitted


def _metered_share(responses: Responses) -> float:
    """Of the pipes' length: where a leak would show in the best sum of the flows that are read."""
    bins = responses.bins
    gauges = bins.survey.gauges
    length_m = responses.run.network.served_length_m
    if not gauges.is_meter.any() or not length_m.any():
        return 0.0
    shares = []
    for number in range(len(bins.members)):
        seen = responses.to_outflow[(bins.bin_of == number) & ~gauges.is_logger[bins.gauge_of]].T
        weights = np.sqrt(length_m)
        best_sum, *_ = np.linalg.lstsq(seen * weights[:, None], weights, rcond=_LEAST_SINGULAR_SHARE)
        shares.append(length_m[seen @ best_sum > _METERED_FLOW_SHARE].sum() / length_m.sum())
    return float(np.median(shares))


def first_values(fitted: tuple[str, ...], unknowns: Unknowns, responses: Responses) -> Values:
    """All that is fitted, as the model has it."""
    values = unknowns.as_modelled([part for name in fitted for part in _PARTS.get(name, ())])
    for inlet in unknowns.inlets if "inlets" in fitted else ():
        if inlet.is_adjustable and _is_witnessed(inlet, responses):
            values = values.with_(inlet)
    return values


def _is_witnessed(inlet: Inlet, responses: Responses) -> bool:
    """One or two loggers are more likely to be off themselves."""
    bins = responses.bins
    is_following = bins.survey.gauges.is_logger[bins.gauge_of] & (responses.to_inlet(inlet) > _FOLLOWING_SHARE)
    return len(set(bins.gauge_of[is_following])) >= _FEWEST_LOGGERS_OF_AN_INLET
