"""The answer and the notes of site-pat, in sentences."""

from collections.abc import Sequence

from pressure_tool.errors import counted
from pressure_tool.studies.common.results.violations import Violation, violations_in_words
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.site_pat.choice import Choice
from pressure_tool.studies.site_pat.economics import Appraisal
from pressure_tool.studies.site_pat.search.scheme import Scheme
from pressure_tool.studies.site_pat.siting import AppraisedScheme, Siting
from pressure_tool.units import readable


def answer(scenario: Scenario, choice: Choice, violations: Sequence[Violation]) -> str:
    if choice.front:
        text = f"{_what_is_built(choice.picked)} {_whether_it_pays(choice)}"
    elif scenario.time_budget.was_cut_short:
        text = "No turbine was placed before the time limit."
    else:
        text = _no_turbine(choice.picked.scheme)

    if violations:
        broken = violations_in_words(violations, scenario.display)
        return f"No design meets the limits; the closest leaves {broken}. {text}"
    return text


def _no_turbine(scheme: Scheme) -> str:
    instead = "Nothing is changed."
    if scheme.sites:
        instead = f"The design has {counted(len(scheme.new_valves), 'new valve')} alone."
    return f"Turbines do not pay: none was found that recovers energy within the limits. {instead}"


def _what_is_built(picked: AppraisedScheme) -> str:
    scheme, appraisal = picked
    devices = counted(len(scheme.turbines), "turbine")
    if scheme.new_valves:
        devices += f" and {counted(len(scheme.new_valves), 'new valve')}"
    energy = readable(appraisal.energy_kwh_per_day)
    return f"With {devices}, {energy} kWh a day are generated for a capital cost of {appraisal.cost:,.0f}."


def _whether_it_pays(choice: Choice) -> str:
    appraisal = choice.picked.appraisal
    worth = f"a net present value of {appraisal.npv:,.0f}"
    if choice.turbines_pay:
        if appraisal.payback_years is None:
            return f"It beats valves alone, with {worth}."
        return f"It pays back in {readable(appraisal.payback_years)} years, with {worth}."

    rival = choice.prv_only
    if rival.scheme.sites and rival.scheme.meets_limits:
        return f"These turbines do not pay beside valves alone: {worth} against {rival.appraisal.npv:,.0f}."
    return f"These turbines do not pay: they have {worth}."


def notes(siting: Siting, choice: Choice) -> list[str]:
    appraisal = choice.picked.appraisal
    sentences = []
    if siting.scenario.network.pumps and appraisal.energy_kwh_per_day:
        sentences.append(_about_pumping(appraisal))
    if siting.equipment.scope.given:
        sentences.append("The file's own PRVs get hourly settings too, at no cost in these figures.")

    best = choice.best_with_turbines
    if best and best.appraisal.is_worth_more_than(appraisal):
        sentences.append(
            f"Another design with turbines has a net present value of {best.appraisal.npv:,.0f}: see --pick npv."
        )
    return sentences


def _about_pumping(appraisal: Appraisal) -> str:
    return f"After any extra pumping, the net energy is {readable(appraisal.net_energy_kwh_per_day)} kWh a day."
