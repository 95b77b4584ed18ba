"""The answer and the notes, in sentences."""

import math

from pressure_tool.errors import counted
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.balance import balance_of
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.tariff import Tariff
from pressure_tool.network.model import Network
from pressure_tool.studies.common.results.violations import none_in_words, violations_in_words
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.emergency_connect.design import WrittenPlan
from pressure_tool.studies.emergency_connect.findings import EmergencyConnectFindings
from pressure_tool.studies.emergency_connect.outage_cases import OutageCase, OutageCases
from pressure_tool.studies.emergency_connect.rows import ServiceKept
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.plans import Plan
from pressure_tool.studies.emergency_connect.search.ties import Route, Tie
from pressure_tool.studies.emergency_connect.search.valve_place import ValvePlace
from pressure_tool.studies.emergency_connect.service_duration import ServiceDuration
from pressure_tool.studies.emergency_connect.service_table import service_kept
from pressure_tool.units import HOUR, Display, readable

_VALVES_IN_WORDS = {
    ValvePlace.NONE: "with no valve",
    ValvePlace.TIE: "with a PRV on the tie",
    ValvePlace.DONOR: "with a PRV at the donor's outlet",
    ValvePlace.PUMP: "with a PRV on the pump's delivery main",
    ValvePlace.PUMP_AND_TIE: "with PRVs on the pump's delivery main and on the tie",
}

# A change in pumping is named once it passes both.
_NOTICEABLE_PUMPING_KWH_PER_DAY = 1.0
_NOTICEABLE_PUMPING_SHARE = 0.01
_NOISE_PERCENT = 0.001  # of the solver, in the demand delivered


def answer(scenario: Scenario, cases: OutageCases, design: WrittenPlan, tariff: Tariff) -> str:
    """`design` is for the most harmful outage."""
    worst = cases.most_harmful
    violations = design.violations
    about_the_plan = _limits_unmet(scenario, worst, design) if violations else _limits_met(scenario, worst)
    if about_pumping := _about_pumping(worst.outage, design.run, tariff, scenario.display):
        about_the_plan += f" {about_pumping}"
    if not cases.is_of_every_source:
        return about_the_plan

    about_harm = "No one source's loss does harm."
    if worst.outage.harmed.any():
        about_harm = f"The loss of {worst.name} does most harm."

    sentences = [about_harm, about_the_plan]
    if cases.others_unmet:
        none = none_in_words("plan", "meets the limits", scenario.search_is_complete)
        sentences.append(f"{none} for {', '.join(cases.others_unmet)}.")
    return " ".join(sentences)


def _limits_met(scenario: Scenario, case: OutageCase) -> str:
    plan = case.best_plan
    if not plan.ties:
        return f"With {case.name} out, every junction stays within the limits through the run. No tie is needed."

    price = (
        f"for a cost of {scenario.display.money(plan.cost)}" if plan.new_ties or plan.cost else "with nothing to build"
    )
    return (
        f"With {case.name} out, {_plan_in_words(scenario, plan)}. Every junction then stays within the limits, {price}."
    )


def _limits_unmet(scenario: Scenario, case: OutageCase, design: WrittenPlan) -> str:
    plan = case.best_plan
    left = violations_in_words(design.violations, scenario.display)
    if plan.shortfalls.are_trifling:
        start = (
            f"With {case.name} out, {_plan_in_words(scenario, plan)}. No" if plan.ties else f"With {case.name} out, no"
        )
        worst = scenario.display.show(plan.shortfalls.worst_m.max(), "pressure")
        return f"{start} junction is short by more than {worst}, which is not worth a new tie. That leaves {left}."

    if plan.ties:
        none = "no tie was found that meets the limits"
        if not scenario.search_is_complete:
            none = "a tie that meets the limits was not found in the time"
        return (
            f"With {case.name} out, {none}. The best partial plan is to {_plan_in_words(scenario, plan)}. "
            f"It {kept_in_words(service_kept(design.run, scenario.limits))}, and leaves {left}."
        )
    if not case.outage.harmed.any():
        return f"The loss of {case.name} leaves no junction shorter than usual, but the limits are not met: {left}."
    none = "no tie within reach helps" if scenario.search_is_complete else "a tie that helps was not found in the time"
    return f"With {case.name} out, {none}. That leaves {left}."


def kept_in_words(kept: ServiceKept) -> str:
    junctions = percent_in_words(kept.junctions_percent)
    return (
        f"serves {junctions} of the junctions in full, delivers {percent_in_words(kept.demand_percent)} of the demand"
    )


def percent_in_words(percent: float) -> str:
    """Rounded down, so that 100 % means all."""
    tenths = math.floor(10 * (percent + _NOISE_PERCENT))
    return f"{readable(tenths / 10)} %"


def _plan_in_words(scenario: Scenario, plan: Plan) -> str:
    ties = " and ".join(_tie_in_words(scenario, tie) for tie in plan.ties)
    if not plan.new_ties and not plan.rule_curve:
        return ties
    return f"{ties}, {_VALVES_IN_WORDS[plan.valve_place]}"


def _tie_in_words(scenario: Scenario, tie: Tie) -> str:
    route = route_in_words(scenario.network, tie.route)
    if tie.route.is_pump and tie.route.setting:
        return f"{route} at {readable(100 * tie.route.setting)} % speed"
    if not tie.route.is_new:
        return route

    length = scenario.display.show(tie.route.length_m, "length")
    diameter = scenario.display.show(scenario.display.nominal(tie.diameter_m), "diameter")
    return f"lay {length} of {diameter} pipe from {route}"


def route_in_words(network: Network, route: Route) -> str:
    """Such as "H19 to L4", "pipe P27 to L4", "open GATE", "start STANDBY" or "start pump 10"."""
    if route.closed_link is not None:
        action = "start" if route.is_pump else "open"
        name = network.link_ids[route.closed_link]
        noun = "pump" if route.is_pump else "link"
        return f"{action} {noun} {name}" if name.isdigit() else f"{action} {name}"

    donor = network.node_ids[route.donor]
    receiver = network.node_ids[route.receiver]
    if not route.tap:
        return f"{donor} to {receiver}"

    pipe = f"pipe {network.link_ids[route.tap.pipe]}"
    return f"{pipe} to {receiver}" if route.tap.at_donor else f"{donor} to {pipe}"


def changes_pumping(outage: Outage, run: Run) -> bool:
    """By enough for the answer to say what that costs."""
    unaided_kwh = metrics.pumping_kwh(outage.unaided)
    change_kwh = abs(metrics.pumping_kwh(run) - unaided_kwh)
    return change_kwh >= max(_NOTICEABLE_PUMPING_KWH_PER_DAY, _NOTICEABLE_PUMPING_SHARE * unaided_kwh)


def _about_pumping(outage: Outage, run: Run, tariff: Tariff, display: Display) -> str | None:
    if not changes_pumping(outage, run):
        return None

    unaided_kwh = metrics.pumping_kwh(outage.unaided)
    planned_kwh = metrics.pumping_kwh(run)
    change_kwh = abs(planned_kwh - unaided_kwh)
    moves = "rises" if planned_kwh > unaided_kwh else "falls"
    normal_kwh = metrics.pumping_kwh(outage.normal)
    extra_cost = balance_of(run, tariff).pumping_cost_per_day - balance_of(outage.unaided, tariff).pumping_cost_per_day
    return (
        f"Pumping {moves} by {change_kwh:,.0f} kWh a day, to {planned_kwh:,.0f}, and costs {display.price(abs(extra_cost))} "
        f"a day {'more' if extra_cost > 0 else 'less'}; normal service takes {normal_kwh:,.0f} kWh."
    )


def notes(scenario: Scenario, findings: EmergencyConnectFindings, case: OutageCase, run: Run) -> list[str]:
    """`run` is the plan's."""
    sentences = [
        _about_controls(findings),
        *_about_supply_lost(case.outage, run, scenario.display),
        _about_storage(scenario.network, case.unaided_duration),
        _about_a_longer_outage(findings),
        _about_fixed_settings(findings, scenario.display),
        _about_a_booster(findings, scenario.display),
        _about_normal_service(findings),
    ]
    return [sentence for sentence in sentences if sentence]


def _about_controls(findings: EmergencyConnectFindings) -> str | None:
    links = [step.link for step in findings.steps if step.overrides_controls]
    if not links:
        return None
    return f"Switch {' and '.join(links)} to manual for the outage: design.inp sets the automatic control aside."


def _about_supply_lost(outage: Outage, run: Run, display: Display) -> list[str]:
    sentences = []
    for loss in outage.spared_supply.losses(run):
        who = f"Reservoir {loss.reservoir} gets" if loss.reservoir else "The junctions that the outage spares get"
        volume = display.show(loss.m3_per_day, "daily")
        sentences.append(f"{who} {volume} ({100 * loss.share:.1f} %) less with this plan.")
    return sentences


def _about_storage(network: Network, unaided: ServiceDuration) -> str | None:
    if not network.tanks:
        return None

    carried_h = unaided.fails_after_h
    if carried_h is None and unaided.horizon_h:
        return f"Without a tie, service holds for at least {unaided.horizon_h:g} h."
    if not carried_h:
        return None

    text = f"Without a tie, storage carries the service for {readable(carried_h)} h."
    if carried_h > network.settings.duration_s / HOUR:
        text += f" To plan for a longer outage, give --duration above {carried_h:.0f}."
    return text


def _about_a_longer_outage(findings: EmergencyConnectFindings) -> str | None:
    if not findings.plan_fails_after_h:
        return None
    hours = readable(findings.plan_fails_after_h)
    return f"If the outage outlasts the run, this plan fails after {hours} h: see --duration."


def _about_fixed_settings(findings: EmergencyConnectFindings, display: Display) -> str | None:
    if findings.fixed_settings_m:
        settings = " and ".join(display.show(setting_m, "pressure") for setting_m in findings.fixed_settings_m)
        return f"One fixed setting would do: {settings}."
    if findings.valves:
        return "No fixed setting does as well: the valve needs the rule curve in schedule.csv."
    return None


def _about_a_booster(findings: EmergencyConnectFindings, display: Display) -> str | None:
    booster = findings.booster
    if not booster:
        return None

    head = display.show(booster.head, "head")
    duty = f"{head} of head, before friction,"
    if booster.flow:
        duty = f"{head} of head at {display.show(booster.flow, 'flow')}"
    return f"A booster would need {duty} to bring the junctions that it feeds to the minimum."


def _about_normal_service(findings: EmergencyConnectFindings) -> str | None:
    normal = findings.normal
    if not normal.nodes_below and not normal.nodes_above:
        return None
    counts = {"below the minimum": normal.nodes_below, "above the maximum": normal.nodes_above}
    outside = " and ".join(f"{counted(count, 'junction')} {where}" for where, count in counts.items() if count)
    return f"Normal service already has {outside}. Set the limits, or give --limits, to judge the outage alone."
