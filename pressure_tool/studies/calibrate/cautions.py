"""The warnings of calibrate."""

from collections.abc import Iterator

import numpy as np

from pressure_tool.errors import listing
from pressure_tool.studies.calibrate.outcome import Outcome
from pressure_tool.studies.calibrate.score import Comparison
from pressure_tool.studies.calibrate.search.unknowns import Part
from pressure_tool.units import HOUR, Display

_LOG_NEAR_A_BOUND = 0.1
_SHIFTS_H = (-2, -1, 1, 2)  # as of summer time, or of a logger that keeps UTC
_SHORTEST_SERIES_S = 20 * HOUR
_FEWEST_READINGS = 12
_SHIFTED_SHARE = 0.5  # of the variance that the model leaves unexplained, which a shift must leave at most
_NOTICEABLE_SHARE = 0.05  # of a sensor's variance


def about_the_clock(comparison: Comparison) -> Iterator[str]:
    """By how the readings rise and fall with the model's, whatever their level and their range."""
    if np.ptp(comparison.survey.times.seconds) < _SHORTEST_SERIES_S:
        return
    unshifted = _unexplained_share(comparison, 0)
    least, shift_h = min((_unexplained_share(comparison, each), each) for each in _SHIFTS_H)
    if unshifted > _NOTICEABLE_SHARE and least < _SHIFTED_SHARE * unshifted:
        yield (
            f"The readings rise and fall {abs(shift_h)} h {'later' if shift_h > 0 else 'earlier'} than the model. If their "
            "clock is off, as with summer time, the fit may name false faults: see --timezone and --model-start."
        )


def _unexplained_share(comparison: Comparison, shift_h: int) -> float:
    """The median over the sensors."""
    survey = comparison.survey
    seconds = survey.times.seconds
    shares = []
    for gauge in range(len(survey.gauges.sensors)):
        read = survey.values[:, gauge]
        modelled = np.interp(
            seconds - shift_h * HOUR, seconds, comparison.modelled[:, gauge], left=np.nan, right=np.nan
        )
        both = ~np.isnan(read + modelled)
        if both.sum() >= _FEWEST_READINGS and np.ptp(read[both]) and np.ptp(modelled[both]):
            shares.append(1 - np.corrcoef(read[both], modelled[both])[0, 1] ** 2)
    return float(np.median(shares)) if shares else 1.0


def about_the_fit(outcome: Outcome, display: Display) -> Iterator[str]:
    survey = outcome.before.survey
    if survey.unlogged_tanks:
        yield (
            f"These tanks are not logged: {listing(survey.unlogged_tanks)}. Their levels are the model's, and where the real "
            "ones differ, no fit can mend that. Add their levels."
        )
    if survey.unlogged_links:
        yield f"These links are not logged: {listing(survey.unlogged_links)}. Each is on or off as the model has it, or as fits."
    yield from _about_tank_datums(outcome, display)
    if outcome.has_fit:
        yield from _about_the_roughest(outcome)
        if Part.PATTERN in outcome.calibration.fit.values.of and not survey.model.network.settings.duration_s:
            yield "design.inp runs for 24 h, since it now has a day's pattern."


def _about_tank_datums(outcome: Outcome, display: Display) -> Iterator[str]:
    for name, rise_m in outcome.calibration.wrong_datums_m.items():
        yield (
            f"The other sensors put the water in tank {name} {display.show(abs(rise_m), 'head')} "
            f"{'above' if rise_m > 0 else 'below'} its logged level. Check its level sensor and its elevation, and run again."
        )


def _about_the_roughest(outcome: Outcome) -> Iterator[str]:
    unknowns = outcome.calibration.problem.unknowns
    network, roughness = unknowns.network, unknowns.roughness
    if Part.EACH_PIPE not in outcome.calibration.fit.values.of:
        return
    fitted = unknowns.written_roughness(outcome.calibration.fit.values)
    roughest = roughness.least if network.settings.headloss == "H-W" else roughness.most
    is_at_bound = np.abs(np.log(fitted / roughest)) < _LOG_NEAR_A_BOUND
    has_moved = np.abs(np.log(fitted / roughness.own)) > _LOG_NEAR_A_BOUND
    if names := listing(network.link_ids[pipe] for pipe in unknowns.groups.pipes[is_at_bound & has_moved]):
        yield f"These pipes come out as rough as a pipe can be: {names}. A valve or a wrong diameter is likelier."
