"""The answer and the notes of site-pat, in sentences."""

from collections.abc import Sequence

from pressure_tool.errors import counted
from pressure_tool.studies.common.economics.wording import years_in_words
from pressure_tool.studies.common.results.violations import Violation, unmet_in_words
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.site_pat.appraisal import Appraisal, TurbinesAdd
from pressure_tool.studies.site_pat.choice import Choice
from pressure_tool.studies.site_pat.search.scheme import Scheme
from pressure_tool.studies.site_pat.siting import AppraisedScheme, Siting
from pressure_tool.units import Display, readable


def answer(scenario: Scenario, choice: Choice, violations: Sequence[Violation]) -> str:
    display = scenario.display
    if choice.front:
        text = (
            f"{_what_is_built(choice.picked, display)} {_whether_it_pays(choice, display, scenario.search_is_complete)}"
        )
    else:
        text = _no_turbine(choice.picked.scheme, scenario.search_is_complete)

    if violations:
        return f"{unmet_in_words(violations, display, scenario.search_is_complete)} {text}"
    return text


def _no_turbine(scheme: Scheme, is_complete: bool) -> str:
    instead = "Nothing is changed."
    if scheme.new_valves:
        instead = f"The design has {counted(len(scheme.new_valves), 'new valve')} alone."
    elif scheme.sites:
        instead = "The design only retunes the file's own PRVs."
    if not is_complete:
        return f"A turbine that recovers energy was not found in the time. {instead}"
    return f"Turbines do not pay: none was found that recovers energy within the limits. {instead}"


def _what_is_built(picked: AppraisedScheme, display: Display) -> str:
    scheme, appraisal = picked
    devices = counted(len(scheme.turbines), "turbine")
    if scheme.new_valves:
        devices += f" and {counted(len(scheme.new_valves), 'new valve')}"
    energy = readable(appraisal.energy_kwh_per_day)
    return f"With {devices}, {energy} kWh a day are generated for a capital cost of {display.money(appraisal.cost)}."


def _whether_it_pays(choice: Choice, display: Display, is_complete: bool) -> str:
    """Where either search was cut short, the two are set side by side, and neither is said to win."""
    appraisal = choice.picked.appraisal
    rival = choice.prv_only
    worth = f"a net present value of {display.money(appraisal.npv)}"
    against = f"{worth} against {display.money(rival.appraisal.npv)}"
    if rival.scheme.sites and not is_complete:
        return f"It has {against} for the best valves alone that were found in the time."

    if not choice.turbines_pay:
        if rival.scheme.sites and rival.appraisal.npv >= appraisal.npv:
            return f"These turbines do not pay beside valves alone: {against}."
        return f"These turbines do not pay: they have {worth}."

    if appraisal.payback_years is None or appraisal.npv < 0:
        return f"It does not pay by itself, but beats valves alone, with {against}."
    pays_back = f"It pays back in {years_in_words(appraisal.payback_years)}"
    return (
        f"{pays_back} and beats valves alone, with {against}." if rival.scheme.sites else f"{pays_back}, with {worth}."
    )


def notes(siting: Siting, choice: Choice) -> list[str]:
    display = siting.scenario.display
    appraisal = choice.picked.appraisal
    sentences = []
    if choice.turbines_add and choice.prv_only.scheme.sites:
        sentences.append(_what_turbines_add(choice.turbines_add, display))
    if siting.scenario.network.pumps and appraisal.energy_kwh_per_day:
        sentences.append(_about_pumping(appraisal))
    if siting.equipment.scope.given:
        sentences.append("The file's own PRVs get hourly settings too, at no cost in these figures.")

    best = choice.best_with_turbines
    if best and best.appraisal.is_worth_more_than(appraisal):
        npv = display.money(best.appraisal.npv)
        sentences.append(f"Another design with turbines has a net present value of {npv}: see --pick npv.")
    return sentences


def _what_turbines_add(added: TurbinesAdd, display: Display) -> str:
    income = f"{display.money(abs(added.income_per_year))} a year {'more' if added.income_per_year >= 0 else 'less'}"
    change = f"{'raise' if added.npv >= 0 else 'lower'} the net present value by {display.money(abs(added.npv))}"
    return (
        f"Against plain PRVs at the same places, the turbines by themselves cost {display.money(added.cost)}, "
        f"earn {income}, and {change}."
    )


def _about_pumping(appraisal: Appraisal) -> str:
    return f"After any extra pumping, the net energy is {readable(appraisal.net_energy_kwh_per_day)} kWh a day."
