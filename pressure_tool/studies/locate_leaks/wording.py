"""What locate-leaks says: its answer, notes, warnings and checks."""

import numpy as np

from pressure_tool.errors import counted
from pressure_tool.network.model import Network
from pressure_tool.search.leaks.alternatives import MOST_LISTED
from pressure_tool.studies.common.results.checks import Check, Outcome, passed_if
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.locate_leaks.options import LocateLeaksOptions
from pressure_tool.studies.locate_leaks.search.diagnosis import Diagnosis
from pressure_tool.studies.locate_leaks.search.faulty_sensor import Blame, Suspect
from pressure_tool.studies.locate_leaks.search.next_sensor import SensorAdvice
from pressure_tool.units import Display, readable

_NOTICEABLE_MISFIT = 1e-3  # in χ²; explanations closer than this fit equally well


def answer(scenario: Scenario, diagnosis: Diagnosis) -> str:
    if not diagnosis.trusted_fit:
        text = "Leaks that explain the readings within their noise were not found in the time."
        if diagnosis.suspect:
            text = (
                "No leaks explain the readings within their noise: "
                f"the model or a sensor is off (worst: {diagnosis.suspect_id})."
            )
        if diagnosis.leaks:
            text += f" The closest is {_leaks_in_words(scenario, diagnosis)}, but that is too doubtful to dig on."
        return text

    if diagnosis.sensor_left_out:
        return _answer_without_sensor(scenario, diagnosis)
    if not diagnosis.leaks:
        return "The readings show no leak: the model explains them within their noise."

    text = f"The best estimate is {_leaks_in_words(scenario, diagnosis)}. {_doubt_in_words(scenario, diagnosis)}"
    if diagnosis.suspect:
        text += f" A fault in sensor {diagnosis.suspect_id} would explain the readings too, with fewer leaks."
    return text


def _answer_without_sensor(scenario: Scenario, diagnosis: Diagnosis) -> str:
    text = f"Sensor {diagnosis.suspect_id} disagrees with the rest: the model or a sensor is off there."
    if not diagnosis.leaks:
        return f"{text} The other sensors show no leak."
    leaks = _leaks_in_words(scenario, diagnosis)
    return f"{text} From the others, the best estimate is {leaks}. {_doubt_in_words(scenario, diagnosis)}"


def _leaks_in_words(scenario: Scenario, diagnosis: Diagnosis) -> str:
    """Such as "2 leaks: 3.67 L/s at 23 and 1.33 L/s at 15"."""
    phrases = []
    for leak in diagnosis.leaks:
        flow = scenario.display.show(leak.flow, "flow")
        phrases.append(f"{flow} at {scenario.network.node_ids[leak.node]}")
    return f"{counted(len(phrases), 'leak')}: {' and '.join(phrases)}"


def _doubt_in_words(scenario: Scenario, diagnosis: Diagnosis) -> str:
    others = len(diagnosis.shortlist.explanations) - 1
    if others == 0:
        return "No other place fits." if scenario.search_is_complete else "No other place was found in the time."
    verb = "fits" if others == 1 else "fit"
    return f"It is ambiguous: {counted(others, 'other explanation')} also {verb}."


def notes(display: Display, diagnosis: Diagnosis) -> list[str]:
    sentences = []
    if diagnosis.next_sensor:
        sentences.append(_advice_in_words(display, diagnosis.next_sensor))

    shortlist = diagnosis.shortlist
    if shortlist.estimate.misfit > shortlist.misfits.min() + _NOTICEABLE_MISFIT:
        sentences.append("Others fit a little better. The estimate is the one that lies nearest to all of them.")
    return sentences


def _advice_in_words(display: Display, advice: SensorAdvice) -> str:
    if advice.sensor.is_flow:
        device = f"flow meter on link {advice.sensor.id}"
        spread = display.show(advice.spread, "flow")
    else:
        device = f"pressure logger at node {advice.sensor.id}"
        spread = display.show(advice.spread, "pressure")
    return f"One more {device} would best tell the alternatives apart: they differ there by up to {spread}."


def warnings(network: Network, options: LocateLeaksOptions, diagnosis: Diagnosis) -> list[str]:
    sentences = []
    asked = options.leaks_asked
    found = len(diagnosis.leaks)
    if asked and found < asked:
        sentences.append(f"No set of {counted(asked, 'leak')} explains the readings better than {found}.")

    if diagnosis.suspect:
        sentences.append(_suspect_in_words(diagnosis.suspect, diagnosis.shortlist.inflation))

    if len(diagnosis.shortlist.explanations) > MOST_LISTED:
        verb = "fit" if diagnosis.trusted_fit else "come as close"
        sentences.append(
            f"More than {MOST_LISTED} explanations {verb}. Only those are listed, so the search areas may be too small."
        )

    for pipe in _pipes_between_leaks(network, diagnosis):
        sentences.append(f"Leaks at both ends of pipe '{pipe}' may be one leak along it.")

    if not diagnosis.trusted_fit and options.method == "evolution":
        sentences.append("Evolution may have missed the leaks. Try more --generations, or --method gradient.")
    return sentences


def _suspect_in_words(suspect: Suspect, inflation: float) -> str:
    sensor = suspect.sensor.id
    rivals = ""
    if suspect.rivals:
        rivals = f" The fault could as well be in {' or '.join(repr(each.id) for each in suspect.rivals)}."

    if suspect.blame is Blame.FAULTY:
        return f"Sensor '{sensor}' was left out. Check it, and what the model says of its place.{rivals}"
    if suspect.blame is Blame.AS_LIKELY:
        return f"A fault in sensor '{sensor}' would explain the readings with fewer leaks. Check it first.{rivals}"
    return (
        f"Nothing fits within the noise: the model or a sensor is off, and the worst sensor is '{sensor}'.{rivals} "
        f"Intervals and search areas assume {np.sqrt(inflation):.1f} times the stated noise. "
        "For an uncalibrated model, see --onset, --roughness-error and --demand-error."
    )


def checks(diagnosis: Diagnosis, is_complete: bool) -> list[Check]:
    misfit = readable(diagnosis.shortlist.estimate.misfit)
    detail = f"a misfit of {misfit}, where noise could give up to {readable(diagnosis.most_misfit)}"
    if diagnosis.sensor_left_out:
        detail += f", without sensor {diagnosis.suspect_id}"
    fit = Check("Fit to the readings", passed_if(diagnosis.trusted_fit), detail)

    if diagnosis.suspect is None and not is_complete:
        return [fit, Check("Sensors", Outcome.NOT_CHECKED)]
    if diagnosis.suspect is None:
        return [fit, Check("Sensors", Outcome.PASSED, "no single fault explains the readings as well")]
    outcome = Outcome.FAILED if diagnosis.sensor_left_out else Outcome.CAUTION
    return [fit, Check("Sensors", outcome, f"check {diagnosis.suspect_id} first")]


def _pipes_between_leaks(network: Network, diagnosis: Diagnosis) -> list[str]:
    nodes = diagnosis.shortlist.estimate.nodes
    leaks_at_both_ends = np.isin(network.start, nodes) & np.isin(network.end, nodes)
    return [network.link_ids[pipe] for pipe in np.flatnonzero(leaks_at_both_ends & network.is_pipe)]
