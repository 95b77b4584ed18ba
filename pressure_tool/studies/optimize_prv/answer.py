"""The answer of optimize-prv, in a sentence or two."""

from collections.abc import Sequence

from pressure_tool.errors import counted
from pressure_tool.network.valves import Site
from pressure_tool.studies.common.economics import saving_in_words
from pressure_tool.studies.common.results.violations import violations_in_words
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.common.valves.design import WrittenDesign


def answer(scenario: Scenario, written: WrittenDesign) -> str:
    sentences = []
    if written.violations:
        broken = violations_in_words(written.violations, scenario.display)
        sentences.append(f"No design meets the limits; the closest leaves {broken}.")

    if written.design.policy.sites:
        sentences.append(_what_the_valves_save(scenario, written))
    elif not written.violations:
        sentences.append(_why_no_valve(scenario))
    return " ".join(sentences)


def _what_the_valves_save(scenario: Scenario, written: WrittenDesign) -> str:
    valves = _valves_in_words(written.design.policy.sites)
    return f"With {valves}, {saving_in_words(written.assessment.saving, scenario.display)}."


def _valves_in_words(sites: Sequence[Site]) -> str:
    """Such as "2 new valves and 1 retuned valve"."""
    new = sum(site.is_new for site in sites)
    retuned = len(sites) - new

    parts = []
    if new:
        parts.append(counted(new, "new valve"))
    if retuned:
        parts.append(counted(retuned, "retuned valve"))
    return " and ".join(parts)


def _why_no_valve(scenario: Scenario) -> str:
    if scenario.time_budget.was_cut_short:
        return "No helpful valve was found before the time limit."
    return "No valve helps: the search found none that gains anything within the limits."
