from pressure_tool.studies.common.results.violations import Violation, violations_in_words
from pressure_tool.studies.common.scenario import Scenario
from pressure_tool.studies.emergency_connect.findings import EmergencyConnectFindings
from pressure_tool.studies.emergency_connect.search.outage import Outage
from pressure_tool.studies.emergency_connect.search.tie_plans import Plan, Tie
from pressure_tool.studies.emergency_connect.tables import tie_in_words
from pressure_tool.units import HOUR, readable

_VALVES = {"none": "with no valve", "tie": "with a PRV on the tie", "donor": "with a PRV at the donor's outlet"}


def answer(scenario: Scenario, name: str, outage: Outage, plan: Plan, violations: list[Violation]) -> str:
    def described(tie: Tie) -> str:
        route = tie_in_words(scenario.network, tie)
        if tie.route.link is not None:
            return route
        show = scenario.display.show
        return f"lay {show(tie.route.length_m, 'length')} of {show(tie.diameter_m, 'diameter')} pipe from {route}"

    steps = f"{' and '.join(map(described, plan.ties))}, {_VALVES[plan.valve]}"
    if not violations:
        if not plan.ties:
            return f"With {name} out, every junction stays within the limits through the run. No tie is needed."
        return f"With {name} out, {steps}. Every junction then stays within the limits, for a cost of {plan.cost:,.0f}."
    left = violations_in_words(violations, scenario.display)
    if not outage.harmed.any() and not plan.ties:
        return f"The loss of {name} leaves no junction shorter than usual, but the limits are not met: {left}."
    if not plan.ties and scenario.time_budget.was_cut_short:
        return f"With {name} out, no helpful tie was found before the time limit. That leaves {left}."
    if not plan.ties:
        return f"With {name} out, no tie within reach helps. That leaves {left}."
    return f"With {name} out, no tie was found that meets the limits. The best partial plan is to {steps}. It leaves {left}."


def notes(scenario: Scenario, findings: EmergencyConnectFindings, looked_h: float) -> list[str]:
    found, show = [], scenario.display.show
    carried, duration_h = findings.service_fails_after_h, scenario.network.settings.duration_s / HOUR
    if scenario.network.tanks and carried:
        longer = f" To plan for a longer outage, give --duration above {carried:.0f}." if carried > duration_h else ""
        found.append(f"Without a tie, storage carries the service for {readable(carried)} h.{longer}")
    elif scenario.network.tanks and carried is None and looked_h:
        found.append(f"Without a tie, service holds for at least {looked_h:g} h.")
    if findings.plan_fails_after_h:
        found.append(
            f"If the outage outlasts the run, this plan fails after {readable(findings.plan_fails_after_h)} h: see --duration."
        )
    if findings.fixed_settings_m:
        found.append(
            f"One fixed setting would do: {' and '.join(show(each, 'pressure') for each in findings.fixed_settings_m)}."
        )
    elif findings.valves:
        found.append("No fixed setting does as well: the valve needs the rule curve in schedule.csv.")
    if booster := findings.booster:
        flow = f" at {show(booster.flow, 'flow')}" if booster.flow else ", before friction,"
        found.append(
            f"A booster would need {show(booster.head, 'head')} of head{flow} to bring the junctions that it feeds to the minimum."
        )
    usual = findings.normal
    if usual.nodes_below or usual.nodes_above:
        found.append(
            f"Normal service already has {usual.nodes_below} junctions below the minimum and {usual.nodes_above} above "
            "the maximum. Set the limits, or give --limits, to judge the outage alone."
        )
    return found
