"""The answer of calibrate in words."""

from collections.abc import Iterator

import numpy as np

from pressure_tool.errors import listing
from pressure_tool.studies.calibrate.findings import CalibrateFindings, FaultySensor, FitScore, Throttled
from pressure_tool.studies.calibrate.logged_inlets import logged_heads_m
from pressure_tool.studies.calibrate.outcome import Outcome
from pressure_tool.studies.calibrate.search.unknowns import Part
from pressure_tool.studies.common.results import checks
from pressure_tool.studies.common.results.checks import Check
from pressure_tool.units import Display, readable

# The shares of readings within 0.5, 0.75 and 2 m that a calibrated model is usually asked for.
_USUAL_PERCENTS = (85.0, 95.0, 100.0)
_BANDS_M = (0.5, 0.75, 2.0)
_NEAR_A_BOUND = 1.1  # as a factor
_NOTICEABLE_INLET_M = 0.25
_MOST_EQUALS_NAMED = 4


def answer(outcome: Outcome, findings: CalibrateFindings, display: Display) -> str:
    before = findings.fit_before
    stretch = (
        f"the {readable(findings.held_out_h)} h that were kept out of the fit"
        if before.held_out
        else "the readings that it was fitted to"
    )
    change = _change(before, outcome.fitted.score(outcome.faulty), display)
    if findings.improved:
        sentences = [f"On {stretch}, {change}."]
    else:
        sentences = [
            f"The fit is no better, so the model is left as it is: on {stretch}, {change.replace(' goes ', ' would go ')}."
        ]
    if bands := bands_in_words(findings.fit_after, display):
        sentences.append(f"Of those readings, {bands}.")
    if not before.held_out:
        sentences.append("No readings were held out, so this flatters the fit.")
    if findings.throttled:
        sentences.append(f"Check in the field: {'; '.join(map(_throttled_in_words, findings.throttled))}.")
    sentences += [fault_in_words(sensor, display) for sensor in findings.faulty_sensors]
    for inlet in findings.inlets:
        side = "higher" if inlet.change > 0 else "lower"
        sentences.append(
            f"The head at {inlet.id} is {display.show(abs(inlet.change), 'head')} {side} than the model had."
        )
    if leakage := findings.leakage:
        amount = f"{display.show(leakage.leakage, 'daily')} ± {display.show(2 * leakage.standard_error, 'daily')}"
        sentences.append(f"Leakage is {amount}, or {leakage.share_percent:.0f} % of the supply.")
    return " ".join(sentences)


def _change(before: FitScore, after: FitScore, display: Display) -> str:
    parts = []
    if before.rmse is not None and after.rmse is not None:
        text = f"the error of pressures goes from {display.show(before.rmse, 'head')} to {display.show(after.rmse, 'head')}"
        if after.sound_rmse is not None and after.sound_rmse != after.rmse:
            text += f" ({display.show(after.sound_rmse, 'head')} at the sound loggers)"
        parts.append(text)
    if before.flow_rmse is not None and after.flow_rmse is not None:
        subject = "that of flows" if parts else "the error of flows goes"
        parts.append(
            f"{subject} from {display.show(before.flow_rmse, 'flow')} to {display.show(after.flow_rmse, 'flow')}"
        )
    return ", and ".join(parts)


def _percents(score: FitScore) -> list[float]:
    percents = (score.within_0_5_m_percent, score.within_0_75_m_percent, score.within_2_m_percent)
    return [each for each in percents if each is not None]


def bands_in_words(score: FitScore, display: Display) -> str:
    """Empty without any logger. A share is rounded down, so that 100 % means all."""
    if not _percents(score):
        return ""
    first, second, third = (
        f"{int(percent)} % {'lie ' * (band_m == _BANDS_M[0])}within {display.show(band_m, 'head')}"
        for percent, band_m in zip(_percents(score), _BANDS_M, strict=True)
    )
    return f"{first}, {second} and {third}"


def _throttled_in_words(each: Throttled) -> str:
    others = f" (or else {listing(each.equals, _MOST_EQUALS_NAMED)})" if each.equals else ""
    return f"{each.link}{others} seems {each.state}"


def fault_in_words(sensor: FaultySensor, display: Display) -> str:
    if sensor.error_percent is not None:
        side = "high" if sensor.error_percent > 0 else "low"
        return f"The meter on {sensor.id} reads {abs(sensor.error_percent):.0f} % too {side}."
    if sensor.fault == "offset" and sensor.offset is not None:
        side = "high" if sensor.offset > 0 else "low"
        return f"The logger at {sensor.id} reads {display.show(abs(sensor.offset), 'head')} too {side}: check it, and its elevation."
    if sensor.fault == "drift":
        return f"The logger at {sensor.id} drifts."
    return f"The logger at {sensor.id} has errors that no other shares: check it, its clock, and the model near it."


def notes(findings: CalibrateFindings, display: Display) -> Iterator[str]:
    fitted = findings.fitted
    yield f"Fitted: {', '.join(fitted)}. Errors are roots of mean squares; parameters.csv says which values the readings determine."
    if leakage := findings.leakage:
        exponent = f"{leakage.exponent:.2f}{'' if leakage.exponent_is_fitted else ', which is assumed'}"
        yield (
            "Leakage is the flow that the demand pattern leaves unexplained at night, with two standard errors. If consumers use "
            "more at night than the model says, it is less. "
            f"Its coefficient is {leakage.coefficient:.3g} and its exponent {exponent}. "
            "design.inp holds it, so give other commands no --leak-share."
        )
    elif "leakage" in fitted and findings.improved:
        yield "The readings show no leakage beyond the model's own, or cannot tell it from demand."
    if findings.uarl is not None:
        index = "The model has no leakage to compare with them."
        if findings.ili is not None:
            source = "" if findings.leakage else ", from the model's own leakage, which is not fitted"
            index = f"The leakage index (ILI) is {findings.ili:.1f}{source}."
        yield f"The unavoidable losses (UARL) are {display.show(findings.uarl, 'daily')}. {index}"


def warnings(outcome: Outcome, display: Display) -> Iterator[str]:
    calibration = outcome.calibration
    unknowns, values = calibration.problem.unknowns, calibration.fit.values
    network, survey = unknowns.network, outcome.before.survey
    if survey.is_guessed:
        yield "Some tanks or switched links are not logged, so their states are the model's, or those that fit. Log them for a surer fit."
    if not outcome.is_improved:
        for node, heads_m in logged_heads_m(survey).items():
            difference_m = float(heads_m.mean() - network.reservoir_head_m(node).mean())
            if abs(difference_m) > _NOTICEABLE_INLET_M:
                difference = display.show(abs(difference_m), "head")
                yield f"The score uses the logged head of {network.node_ids[node]}, which is {difference} from the file's."
        return

    if Part.EACH_PIPE in values.of:
        roughness = unknowns.roughness
        fitted = unknowns.written_roughness(values)
        roughest = roughness.least if network.settings.headloss == "H-W" else roughness.most
        is_at_bound = (np.abs(np.log(fitted / roughest)) < np.log(_NEAR_A_BOUND)) & (
            np.abs(np.log(fitted / roughness.own)) > np.log(_NEAR_A_BOUND)
        )
        if is_at_bound.any():
            names = listing(network.link_ids[pipe] for pipe in unknowns.groups.pipes[is_at_bound])
            yield f"These pipes come out as rough as a pipe can be: {names}. A valve or a wrong diameter is likelier."
    if Part.PATTERN in values.of and not network.settings.duration_s:
        yield "design.inp runs for 24 h, since it now has a day's pattern."


def own_checks(findings: CalibrateFindings, display: Display) -> Iterator[Check]:
    score = findings.fit_after
    if not score.held_out:
        yield Check("Better on held-out readings", checks.Outcome.NOT_CHECKED, "none are left over: see --train")
    elif findings.improved:
        yield Check("Better on held-out readings", checks.Outcome.PASSED, f"{score.readings:,} of them")
    else:
        yield Check("Better on held-out readings", checks.Outcome.CAUTION, "no, so the model is left as it is")
    if percents := _percents(score):
        is_close = all(percent >= usual for percent, usual in zip(percents, _USUAL_PERCENTS, strict=True))
        usual = "; 85, 95 and 100 % are usually asked for"
        yield Check(
            "Close to the loggers",
            checks.Outcome.PASSED if is_close else checks.Outcome.CAUTION,
            bands_in_words(score, display) + usual,
        )
    if findings.throttled:
        yield Check(
            "Throttled valves",
            checks.Outcome.CAUTION,
            "design.inp has them, but nobody has seen them: see field_check.csv",
        )
