"""The answer of calibrate in words."""

from collections.abc import Iterator

from pressure_tool.errors import listing
from pressure_tool.studies.calibrate.findings import CalibrateFindings, FaultySensor, FitScore, Throttled
from pressure_tool.studies.calibrate.outcome import Outcome
from pressure_tool.studies.common.results import checks
from pressure_tool.studies.common.results.checks import Check
from pressure_tool.units import Display, readable

# The shares of readings within 0.5, 0.75 and 2 m at which we aim.
_AIM_PERCENTS = (85.0, 95.0, 100.0)
_BANDS_M = (0.5, 0.75, 2.0)
_MOST_EQUALS_NAMED = 4


def answer(outcome: Outcome, findings: CalibrateFindings, display: Display) -> str:
    sentences = list(_about_the_score(outcome, findings, display))
    if findings.poor_fit:
        sentences.append(
            "So much is left unexplained that no valve, sensor or leakage is named: check the heads of the sources, "
            "the tanks' levels, the elevations and the clock."
        )
    if findings.throttled:
        sentences.append(f"Check in the field: {'; '.join(map(_throttled_in_words, findings.throttled))}.")
    sentences += [fault_in_words(sensor, display) for sensor in findings.faulty_sensors]
    for inlet in findings.inlets:
        side = "higher" if inlet.change > 0 else "lower"
        sentences.append(
            f"The head at {inlet.id} is {display.show(abs(inlet.change), 'head')} {side} than the model had."
        )
    if leakage := findings.leakage:
        amount = (
            f"{display.show(leakage.leakage, 'daily')} ± {display.show(2 * leakage.standard_error, 'daily')} (at 95 %)"
        )
        sentences.append(f"Leakage is {amount}, or {leakage.share_percent:.0f} % of the supply.")
    return " ".join(sentences)


def _about_the_score(outcome: Outcome, findings: CalibrateFindings, display: Display) -> Iterator[str]:
    before = findings.fit_before
    stretch = "the readings that it was fitted to"
    if before.held_out:
        stretch = f"the {readable(findings.held_out_h)} h that were kept out of the fit"

    if findings.improved:
        yield f"On {stretch}, {_change(before, findings.fit_after, display)}."
    else:
        change = _change(before, outcome.fitted.score(outcome.faulty), display).replace(" goes ", " would go ")
        yield f"The fit is no better, so the model is left as it is: on {stretch}, {change}."
    if findings.improved and not outcome.has_fit:
        yield "That is from the logged heads of the reservoirs alone: the fit adds nothing, and is not written."
    if bands := bands_in_words(findings.fit_after, display):
        yield f"Of the pressures{'' if findings.improved else ' as it is'}, {bands}."
    if not before.held_out:
        yield "No readings were held out, so this flatters the fit."


def _change(before: FitScore, after: FitScore, display: Display) -> str:
    parts = []
    if before.rmse is not None and after.rmse is not None:
        text = f"the error of pressures goes from {display.show(before.rmse, 'pressure')} to {display.show(after.rmse, 'pressure')}"
        if after.sound_rmse is not None and after.sound_rmse != after.rmse:
            text += f" ({display.show(after.sound_rmse, 'pressure')} at the sound loggers)"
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
        f"{int(percent)} % {'lie ' * (band_m == _BANDS_M[0])}within {display.show(band_m, 'pressure')}"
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
        return f"The logger at {sensor.id} reads {display.show(abs(sensor.offset), 'pressure')} too {side}: check it, and its elevation."
    if sensor.fault == "drift":
        return f"The logger at {sensor.id} drifts."
    return f"The logger at {sensor.id} has errors that no other shares: check it, its clock, and the model near it."


def notes(outcome: Outcome, findings: CalibrateFindings, display: Display) -> Iterator[str]:
    fitted = findings.fitted
    yield f"{'Fitted' if outcome.has_fit else 'Tried'}: {', '.join(fitted)}. Errors are roots of mean squares."
    if outcome.has_fit and "roughness" in fitted and "demand" not in fitted:
        yield "Demand is not fitted, so roughness takes up any error in it. Meters on the inflows, and the tanks' levels, tell them apart."
    if leakage := findings.leakage:
        exponent = f"{leakage.exponent:.2f}{'' if leakage.exponent_is_fitted else ', which is assumed'}"
        yield (
            "Leakage is the flow that the demand pattern leaves unexplained at night. If consumers use "
            "more at night than the model says, it is less. "
            f"Its coefficient is {leakage.coefficient:.3g} and its exponent {exponent}. "
            "design.inp holds it, so give other commands no --leak-share."
        )
    elif "leakage" in fitted and outcome.has_fit:
        yield "The readings show no leakage beyond the model's own, or cannot tell it from demand."
    if findings.uarl is not None:
        index = "The model has no leakage to compare with them."
        if findings.ili is not None:
            source = "" if findings.leakage else ", from the model's own leakage, which is not fitted"
            index = f"The leakage index (ILI) is {findings.ili:.1f}{source}."
        yield f"The unavoidable losses (UARL) are {display.show(findings.uarl, 'daily')}. {index}"


def own_checks(findings: CalibrateFindings, display: Display) -> Iterator[Check]:
    score = findings.fit_after
    if not score.held_out:
        yield Check("Better on held-out readings", checks.Outcome.NOT_CHECKED, "none are left over: see --train")
    elif findings.improved:
        yield Check("Better on held-out readings", checks.Outcome.PASSED, f"{score.readings:,} of them")
    else:
        yield Check("Better on held-out readings", checks.Outcome.CAUTION, "no, so the model is left as it is")
    if percents := _percents(score):
        is_close = all(percent >= least for percent, least in zip(percents, _AIM_PERCENTS, strict=True))
        aim = "; the aim is 85, 95 and 100 %"
        yield Check(
            "Close to the loggers",
            checks.Outcome.PASSED if is_close else checks.Outcome.CAUTION,
            bands_in_words(score, display) + aim,
        )
    if findings.throttled:
        yield Check(
            "Throttled valves",
            checks.Outcome.CAUTION,
            "design.inp has them, but nobody has seen them: see field_check.csv",
        )
