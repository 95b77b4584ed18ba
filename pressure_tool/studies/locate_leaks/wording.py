"""What locate-leaks says: its answer, its notes and its warnings."""

import numpy as np

from pressure_tool.errors import counted
from pressure_tool.network.model import Network
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.locate_leaks.options import LocateLeaksOptions
from pressure_tool.studies.locate_leaks.search.alternatives import MOST_LISTED
from pressure_tool.studies.locate_leaks.search.diagnosis import Diagnosis
from pressure_tool.studies.locate_leaks.search.next_sensor import SensorAdvice
from pressure_tool.units import Display

_NOTICEABLE_MISFIT = 1e-3  # in χ²; explanations closer than this fit equally well


def answer(scenario: Scenario, diagnosis: Diagnosis) -> str:
    if not diagnosis.fits:
        text = (
            "No leaks explain the readings within their noise: "
            f"the model or a sensor is off (worst: {diagnosis.suspect_id})."
        )
        if diagnosis.leaks:
            text += f" The closest is {_leaks_in_words(scenario, diagnosis)}."
        return text

    if not diagnosis.leaks:
        return "The readings show no leak: the model explains them within their noise."
    return f"The best estimate is {_leaks_in_words(scenario, diagnosis)}. {_doubt_in_words(diagnosis)}"


def _leaks_in_words(scenario: Scenario, diagnosis: Diagnosis) -> str:
    """Such as "2 leaks: 3.67 L/s at 23 and 1.33 L/s at 15"."""
    phrases = []
    for leak in diagnosis.leaks:
        flow = scenario.display.show(leak.flow, "flow")
        phrases.append(f"{flow} at {scenario.network.node_ids[leak.node]}")
    return f"{counted(len(phrases), 'leak')}: {' and '.join(phrases)}"


def _doubt_in_words(diagnosis: Diagnosis) -> str:
    others = len(diagnosis.shortlist.explanations) - 1
    if others == 0:
        return "No other place fits."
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

    if diagnosis.suspect_sensor:
        sentences.append(_suspect_in_words(diagnosis))

    if len(diagnosis.shortlist.explanations) > MOST_LISTED:
        sentences.append(
            f"More than {MOST_LISTED} explanations fit. Only those are listed, so the search areas may be too small."
        )

    for pipe in _pipes_between_leaks(network, diagnosis):
        sentences.append(f"Leaks at both ends of pipe '{pipe}' may be one leak along it.")

    if not diagnosis.fits and options.method == "evolution":
        sentences.append("Evolution may have missed the leaks. Try more --generations, or --method gradient.")
    return sentences


def _suspect_in_words(diagnosis: Diagnosis) -> str:
    sensor = diagnosis.suspect_id
    if diagnosis.fits:
        return f"A fault in sensor '{sensor}' would explain the readings with fewer leaks. Check it first."

    noise_factor = np.sqrt(diagnosis.shortlist.inflation)
    return (
        f"Nothing fits within the noise: the model or a sensor is off, and the worst sensor is '{sensor}'. "
        f"Intervals and search areas assume {noise_factor:.1f} times the stated noise. "
        "For an uncalibrated model, see --onset, --roughness-error and --demand-error."
    )


def _pipes_between_leaks(network: Network, diagnosis: Diagnosis) -> list[str]:
    nodes = diagnosis.shortlist.estimate.nodes
    leaks_at_both_ends = np.isin(network.start, nodes) & np.isin(network.end, nodes)
    return [network.link_ids[pipe] for pipe in np.flatnonzero(leaks_at_both_ends & network.is_pipe)]
